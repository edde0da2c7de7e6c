"""What is worked out from an object is kept on it, and is no part of its state."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

_Owner = TypeVar("_Owner")
_Found = TypeVar("_Found")


def own_state(part: object) -> dict[str, Any]:
    """Its attributes, without those of a `cached_property` or of a `remembered` function."""
    kind, entries = type(part), list(vars(part).items())
    return {
        key: value
        for key, value in entries
        if key.isidentifier() and not isinstance(getattr(kind, key, None), cached_property)
    }


def remembered(function: Callable[[_Owner], _Found], key: str = "") -> Callable[[_Owner], _Found]:
    """A `cached_property` for a class of a lower layer. It lives as long as its argument does."""
    key = key or f"{function.__module__}:{function.__name__}"

    @wraps(function)
    def recalled(owner: _Owner) -> _Found:
        known: dict[str, _Found] = owner.__dict__
        if key not in known:
            known[key] = function(owner)
        return known[key]

    return recalled
