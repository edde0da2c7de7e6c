"""The values that `--param` gives a parameter, in spite of whatever the model gives it."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, product
from typing import Any, TypeAlias

import numpy as np

from sipmod_parser import limits
from sipmod_parser.evaluation.entities import Parameter
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.stores import out_of_range
from sipmod_parser.evaluation.values import Atom, Key, member_name, spelt_key
from sipmod_parser.faults import ReadError

_Nested: TypeAlias = "Atom | list[_Nested]"
_LONGEST_SHOWN = 40


def override(parameter: Parameter, value: Any, scope: Scope) -> None:
    """`scope` has compiled the parameter's indexing, and nothing else."""
    store = parameter.store
    if not parameter.domain.dimension:
        scalar = parameter.override = _scalar(parameter, value)
        store.overrides = lambda: {(): scalar}
    elif isinstance(value, Mapping):
        entries = parameter.override = _by_key(parameter, value)
        store.overrides = lambda: entries
    else:
        nested = parameter.override = _array(parameter, value)
        # The index set may get its members later, or change them.
        placed = scope.symbols.new_store(parameter.name, scope.symbols.scalar)
        placed.formula = lambda env: _placed(parameter, nested)
        placed.sources = set(scope.usage.stores)
        store.overrides = lambda: placed.get((), parameter.at)
    parameter.is_overridden = not isinstance(value, Mapping)


def check(parameter: Parameter) -> None:
    """Every entry must fit the declaration, even one that the model never reads."""
    store, domain = parameter.store, parameter.domain
    if not store.overrides or not domain.dimension:
        return
    for key in store.overrides():
        if key not in store.known and domain.bind(key) is None:
            cause = out_of_range(parameter.name, key, domain, parameter.at).message
            raise _refusal(parameter, f"does not fit the model. {cause}")
        store.get(key, parameter.at)


def _refusal(parameter: Parameter, fault: str) -> ReadError:
    return ReadError(f"--param {parameter.name} {fault}", parameter.at, "option")


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def _scalar(parameter: Parameter, value: Any) -> Atom:
    """Text may spell a number, as it does on a command line."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = value if math.isnan(number := float(value)) else number
    elif getattr(value, "size", None) == 1 and hasattr(value, "item"):
        value = _unwrapped(value)
    return _value(parameter, value, "")


def _unwrapped(array: Any) -> Any:
    """Its one entry. `item` alone would give the number under a mask."""
    return array if np.ma.is_masked(array) else array.item()


def _atom(value: Any) -> Atom | None:
    """None for what is neither a string nor a real number."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        return str(value)
    try:
        number = float(value) if hasattr(value, "__float__") else math.nan
    except (TypeError, ValueError, OverflowError):
        return None
    return None if math.isnan(number) else number


def _value(parameter: Parameter, value: Any, where: str) -> Atom:
    atom = _atom(value)
    if atom is None or (isinstance(atom, str) and not parameter.is_symbolic):
        wanted = "a number or a string" if parameter.is_symbolic else "a number"
        raise _refusal(parameter, f"needs {wanted}{where}, not {_shown(value)}.")
    return atom


def _by_key(parameter: Parameter, given: Mapping[Any, Any]) -> dict[Key, Atom]:
    entries, dimension = {}, parameter.domain.dimension
    for written, value in given.items():
        parts = written if isinstance(written, tuple) else (written,)
        key = tuple([atom for atom in map(_atom, parts) if atom is not None])
        if not len(key) == len(parts) == dimension:
            wanted = f"tuples of {dimension} " * (dimension > 1) + "numbers or strings"
            raise _refusal(parameter, f"needs {wanted} as subscripts, not {_shown(written)}.")
        entries[key] = _value(parameter, value, f" for {member_name(parameter.name, key)}")
    return entries


def _array(parameter: Parameter, value: Any) -> list[_Nested]:
    """As plain lists, which later changes to the caller's array cannot reach."""

    def plain(part: Any, path: str) -> _Nested:
        if (inner := _listed(part)) is None:
            return _value(parameter, part, f" at position {path}")
        return [plain(entry, f"{path}[{k}]") for k, entry in enumerate(inner)]

    if _size(value) > limits.SET_MEMBERS:
        raise limits.exceeded(f"values for '{parameter.name}'", limits.SET_MEMBERS, parameter.at)
    if (rows := _listed(value)) is None:
        fault = (
            f"is indexed, so it cannot be {_shown(value)}. Give it a data file, or from Python "
            "an array, a list or a dict."
        )
        raise _refusal(parameter, fault)
    return [plain(row, f"[{k}]") for k, row in enumerate(rows)]


def _size(value: Any) -> int:
    """Judged by the first rows, so that nothing is copied."""
    if isinstance(value, list | tuple | range):
        return len(value) * _size(value[0]) if value else 0
    return int(getattr(value, "size", 1))


def _listed(value: Any) -> Sequence[Any] | None:
    if hasattr(value, "__array__"):
        value = (value if hasattr(value, "tolist") else value.__array__()).tolist()
    return value if isinstance(value, Sequence) and not isinstance(value, str | bytes) else None


def _placed(parameter: Parameter, nested: list[_Nested]) -> dict[Key, Atom]:
    """A level of nesting for each set of the indexing, or one flat list for all that remain."""
    domain = parameter.domain
    keys = list(domain.keys({}))
    sides = [list(dict.fromkeys(atoms)) for atoms in zip(*keys, strict=True)]
    is_grid = math.prod(map(len, sides)) == len(keys) and list(product(*sides)) == keys
    by_axis = list(accumulate(axis.dimension for axis in domain.axes))
    widths = list(range(1, domain.dimension + 1)) if is_grid else by_axis
    entries: dict[Key, Atom] = {}

    def place(values: list[_Nested], members: list[Key], level: int, prefix: Key) -> None:
        atoms = [value for value in values if not isinstance(value, list)]
        if len(atoms) == len(values) == len(members):
            entries.update(zip(members, atoms, strict=True))
            return
        rows = [value for value in values if isinstance(value, list)]
        for depth, width in enumerate(widths[level:-1] if rows and not atoms else (), level):
            groups: dict[Key, list[Key]] = {}
            for key in members:
                groups.setdefault(key[:width], []).append(key)
            if len(groups) == len(rows):
                for row, (start, group) in zip(rows, groups.items(), strict=True):
                    place(row, group, depth + 1, start)
                return
        if is_grid and (shape := _shape(nested)):
            fault = f"has the shape {shape}, but its index set has {tuple(map(len, sides))}."
        else:
            where = f" that start with {spelt_key(prefix)}" if prefix else ""
            found = f"{len(rows)} row(s) and " * bool(rows) + f"{len(atoms)} value(s)"
            fault = f"has {found} for the {len(members)} member(s) of its index set{where}."
        raise _refusal(parameter, fault)

    place(nested, keys, 0, ())
    return entries


def _shape(nested: _Nested) -> tuple[int, ...] | None:
    """None if its rows differ."""
    if not isinstance(nested, list):
        return ()
    inner, *others = set(map(_shape, nested)) or {()}
    return None if others or inner is None else (len(nested), *inner)
