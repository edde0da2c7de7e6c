"""Takes a call of NumPy to the rule for that very function, or refuses it by name."""

import difflib
import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from sipcore.errors import SipError
from sipcore.frontend.symbolic.expressions import Comparison
from sipcore.frontend.symbolic.numpy_functions import RULES, SPECIAL_RULES
from sipcore.frontend.symbolic.rules import Rule

_Function = Callable[..., Any]
_REALLY_CLOSE = 0.85
_MODULES = {"numpy.lib.scimath": "numpy.emath", "numpy.lib._scimath_impl": "numpy.emath"}
# Older releases of NumPy have no signature for the functions that are written in C.
_SIGNATURES: dict[_Function, _Function] = {
    np.concatenate: lambda arrays, axis=0, out=None, *, dtype=None, casting="same_kind": None,
    np.dot: lambda a, b, out=None: None,
    np.inner: lambda a, b: None,
    np.vdot: lambda a, b: None,
    np.where: lambda condition, x=None, y=None: None,
}


def call(function: _Function, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
    rule = _rule(function)
    positions, defaults = _parameters(function)
    given = dict(zip(positions, args, strict=False))
    if len(given) < len(args) or not given.keys().isdisjoint(options):
        raise _refusal(function, "so many arguments")
    given.update(options)
    if missing := [name for name in positions[: rule.operands] if name not in given]:
        message = f"With an expression, {_name(function)} needs {' and '.join(missing)}."
        raise SipError("unsupported", message)
    operands = [given.pop(name) for name in positions[: rule.operands]]
    chosen = {k: v for k, v in given.items() if k not in defaults or v is not defaults[k]}
    return _run(function, rule, operands, chosen)


def call_ufunc(
    ufunc: np.ufunc, method: str, args: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    if method != "__call__":
        raise SipError("unsupported", f"{_name(ufunc)}.{method} cannot take an expression.")
    return _run(ufunc, _rule(ufunc), args, dict(options))


def _run(function: _Function, rule: Rule, operands: Sequence[Any], options: dict[str, Any]) -> Any:
    dtype = None if "dtype" in rule.options else options.pop("dtype", None)
    if unknown := [name for name in options if name not in rule.options]:
        in_place = ", so it cannot work in place as += does" * ("out" in unknown)
        raise _refusal(function, ", ".join(unknown) + in_place)
    try:
        result = rule.run(*operands, **options)
        keeps_values = dtype is None or _holds(np.dtype(dtype), result)
    except SipError as error:
        raise SipError(error.kind, f"{_name(function)}: {error.message}") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise SipError("model", f"{_name(function)} has a bad argument: {cause}.") from None
    if not keeps_values:
        raise _refusal(function, f"dtype={np.dtype(dtype)}")
    return result


def _holds(dtype: np.dtype[Any], result: Any) -> bool:
    """Whether NumPy would convert nothing to get this dtype."""
    return not isinstance(result, Comparison) and (
        dtype in (object, complex if np.iscomplexobj(result) else float)
    )


def _rule(function: _Function) -> Rule:
    if rule := RULES.get(function):
        return rule
    if _is_special(function) and function.__name__ in SPECIAL_RULES:
        return SPECIAL_RULES[function.__name__]
    known = {each.__name__: each for each in reversed(RULES)}
    close = difflib.get_close_matches(function.__name__, known, 1, _REALLY_CLOSE)
    hint = "".join(f" Did you mean {_name(known[name])}?" for name in close)
    message = f"{_name(function)} cannot take an expression.{hint}"
    raise SipError("unsupported", f"{message} sipcore.from_functions takes any code.")


def _is_special(function: _Function) -> bool:
    """`scipy.special` is slow to import, and whoever calls one of its functions has done so."""
    return getattr(sys.modules.get("scipy.special"), function.__name__, None) is function


@cache
def _parameters(function: _Function) -> tuple[list[str], dict[str, Any]]:
    """The names that may be given by position, and the defaults."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        parameters = inspect.signature(_SIGNATURES[function]).parameters.values()
    positions = [p.name for p in parameters if p.kind <= p.VAR_POSITIONAL]
    return positions, {p.name: p.default for p in parameters if p.default is not p.empty}


def _name(function: _Function) -> str:
    """As a user writes it."""
    name, module = function.__name__, getattr(function, "__module__", None) or ""
    if getattr(np, name, None) is function:
        return f"np.{name}"
    module = "scipy.special" if _is_special(function) else _MODULES.get(module, module)
    return f"{module}.{name}".replace("numpy.", "np.", 1).lstrip(".")


def _refusal(function: _Function, what: str) -> SipError:
    return SipError("unsupported", f"With an expression, {_name(function)} cannot take {what}.")
