"""Operations on a column: the values of one expression in many passes of a loop.

Each gives the very bits that the operation gives on one value at a time, or else raises.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sipmod_parser.evaluation.arithmetic import ELEMENTARY, FUNCTIONS, OPERATORS

Column: TypeAlias = "np.ndarray[Any, Any]"
"""Of floats if all the values are numbers, and otherwise of objects."""

# Only those that IEEE 754 fixes to the last bit. NumPy's `sin` or `power` may round otherwise.
_EXACT: Mapping[str, Callable[[Column, Column], Column]] = {
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "mod": lambda a, b: _remainder(a, b),
    "<": np.less,
    "<=": np.less_equal,
    "=": np.equal,
    "!=": np.not_equal,
    ">=": np.greater_equal,
    ">": np.greater,
}
_WHOLE = 2.0**52


def column(values: Sequence[Any]) -> Column:
    is_plain = set(map(type, values)) <= {float}
    return np.fromiter(values, float if is_plain else object, len(values))


def repeated(value: Any, size: int) -> Column:
    return column([value]).repeat(size)


def is_numeric(values: Column) -> bool:
    return bool(values.dtype.kind == "f")


def operated(name: str, a: Column, b: Column) -> Column:
    if name in _EXACT and is_numeric(a) and is_numeric(b):
        result = _EXACT[name](a, b).astype(float, copy=False)
        if np.isfinite(result).all():  # else Python decides whether that is an error
            return result
    return _mapped(OPERATORS[name], [a, b])


def called(name: str, arguments: Sequence[Column]) -> Column:
    if name in ELEMENTARY and all(map(is_numeric, arguments)):
        values = map(getattr(math, name), *[argument.tolist() for argument in arguments])
        return np.fromiter(values, float, len(arguments[0]))
    return _mapped(FUNCTIONS[name][2], arguments)


def _mapped(function: Callable[..., Any], operands: Sequence[Column]) -> Column:
    return column(list(map(function, *[operand.tolist() for operand in operands])))


def _remainder(a: Column, b: Column) -> Column:
    """`fmod` is slow. On whole numbers below 2^52, as subscripts are, this formula is exact."""
    if np.abs(a).max() < _WHOLE and (a == np.trunc(a)).all() and (b == np.trunc(b)).all():
        return np.copysign(a - b * np.trunc(a / b), a)  # type: ignore[no-any-return]
    return np.fmod(a, b)
