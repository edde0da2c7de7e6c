"""Every operator of the graph, with its first and second partial derivatives.

The formulas take the operator's result `y` and then its arguments. They are written once and
run on arrays and on intervals alike, so the helpers that tell the two apart dispatch on type.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, singledispatch
from typing import Any

import numpy as np

from sipcore._arrays import Array, has_nan
from sipcore.graph.circular import cosine, sine
from sipcore.graph.sinc import sinc

Formula = Callable[..., Any]
_WORTH_A_CHECK = 150
_MOST_WHOLE = 2**26  # its square is exact


@dataclass(frozen=True)
class Operator:
    """`first[i]` and `second[i, j]`, i <= j, are the partials; a missing one is zero."""

    arity: int
    value: Formula
    first: Mapping[int, Formula]
    second: Mapping[tuple[int, int], Formula] = field(default_factory=dict)


def times(a: Any, b: Any) -> Any:
    """a * b, where an exact zero wins over inf and NaN.

    This keeps the branch that an `if` did not take out of every derivative.
    """
    product = a * b
    if type(product) is np.ndarray and not has_nan(product):  # far the commonest case
        return product
    return zero_wins(product, a, b)


@singledispatch
def zero_wins(product: Any, a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, product) if np.isnan(product).any() else product


@singledispatch
def impulse(u: Any) -> Any:
    """The derivative of a function that jumps at u = 0: nothing at a point."""
    return np.zeros_like(u)


@singledispatch
def erf(u: Any) -> Any:
    return np.vectorize(math.erf, otypes=[float])(u)


def power(base: Any, exponent: Any) -> Any:
    """np.power, which on an array is thirty times slower for a negative base."""
    if not isinstance(base, np.ndarray) or not isinstance(exponent, np.ndarray):
        return np.power(base, exponent)
    if base.size * exponent.size < _WORTH_A_CHECK or not (base < 0).any():
        return base**exponent
    parity = exponent % 2
    signs = np.where(parity == 0, 1.0, np.where(parity == 1, -1.0, np.nan))
    return np.abs(base) ** exponent * np.where(base < 0, signs, 1.0)


def whole_power(base: Any, exponents: Array) -> tuple[Any, Any, Any] | None:
    """It and its two derivatives in one pass, if each lane's exponent is a whole number."""
    if (table := _lowered(exponents.tobytes())) is None:
        return None
    powers = power(base, table[0])
    derivatives = powers[1:] * table[1]
    return powers[:1], derivatives[:1], derivatives[1:]


@lru_cache(maxsize=64)
def _lowered(exponents: bytes) -> tuple[Array, Array] | None:
    """The exponents and the factors, where they are exact and no factor is 0."""
    b = np.frombuffer(exponents)[:, None]
    if not all(k % 1 == 0 and abs(k) < _MOST_WHOLE and k not in (0, 1) for k in b[:, 0].tolist()):
        return None
    return np.array([b, b - 1, b - 2]), np.array([b, b * (b - 1)])


def _step(u: Any) -> Any:
    return (np.sign(u) + 1.0) * 0.5


def _smooth(value: Formula, slope: Formula, curvature: Formula) -> Operator:
    return Operator(1, value, {0: slope}, {(0, 0): curvature})


def _staircase(value: Formula) -> Operator:
    def jump(y: Any, u: Any) -> Any:
        return impulse(np.sin(np.pi * u))

    return _smooth(value, jump, jump)


def _kink(y: Any, a: Any, b: Any) -> Any:
    return impulse(a - b)


_KINKED = {(0, 0): _kink, (0, 1): _kink, (1, 1): _kink}


def _comparison(test: Formula) -> Operator:
    def value(a: Any, b: Any) -> Any:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))

    return Operator(2, value, {0: _kink, 1: _kink}, _KINKED)


def _choose(condition: Any, a: Any, b: Any) -> Any:
    return np.where(condition == 1, a, np.where(condition == 0, b, np.nan))


def _radius2(a: Any, b: Any) -> Any:
    return np.square(a) + np.square(b)


def _cut(a: Any, b: Any) -> Any:
    """The jump of atan2(a, b) across the negative b axis."""
    return times(impulse(a), _step(-b))


_LN10 = math.log(10)
_ERF_SLOPE = 2 / math.sqrt(math.pi)

OPERATORS: Mapping[str, Operator] = {
    "square": _smooth(np.square, lambda y, u: u + u, lambda y, u: 2.0),
    "sqrt": _smooth(np.sqrt, lambda y, u: 0.5 / y, lambda y, u: -0.25 / (y * u)),
    "exp": _smooth(np.exp, lambda y, u: y, lambda y, u: y),
    "log": _smooth(np.log, lambda y, u: 1.0 / u, lambda y, u: -1.0 / np.square(u)),
    "expm1": _smooth(np.expm1, lambda y, u: np.exp(u), lambda y, u: np.exp(u)),
    "log1p": _smooth(
        np.log1p, lambda y, u: 1.0 / (1.0 + u), lambda y, u: -1.0 / np.square(1.0 + u)
    ),
    "sinc": _smooth(sinc, lambda y, u: sinc(u, 1), lambda y, u: sinc(u, 2)),
    "log10": _smooth(
        np.log10, lambda y, u: 1.0 / (_LN10 * u), lambda y, u: -1.0 / (_LN10 * np.square(u))
    ),
    "sin": _smooth(sine, lambda y, u: cosine(u), lambda y, u: -y),
    "cos": _smooth(cosine, lambda y, u: -sine(u), lambda y, u: -y),
    "tan": _smooth(
        np.tan, lambda y, u: 1.0 + np.square(y), lambda y, u: 2.0 * y * (1.0 + np.square(y))
    ),
    "asin": _smooth(
        np.arcsin,
        lambda y, u: (1.0 - np.square(u)) ** -0.5,
        lambda y, u: u * (1.0 - np.square(u)) ** -1.5,
    ),
    "acos": _smooth(
        np.arccos,
        lambda y, u: -((1.0 - np.square(u)) ** -0.5),
        lambda y, u: -u * (1.0 - np.square(u)) ** -1.5,
    ),
    "atan": _smooth(
        np.arctan,
        lambda y, u: 1.0 / (1.0 + np.square(u)),
        lambda y, u: -2.0 * u / np.square(1.0 + np.square(u)),
    ),
    "sinh": _smooth(np.sinh, lambda y, u: np.cosh(u), lambda y, u: y),
    "cosh": _smooth(np.cosh, lambda y, u: np.sinh(u), lambda y, u: y),
    "tanh": _smooth(
        np.tanh, lambda y, u: 1.0 - np.square(y), lambda y, u: -2.0 * y * (1.0 - np.square(y))
    ),
    "asinh": _smooth(
        np.arcsinh,
        lambda y, u: (np.square(u) + 1.0) ** -0.5,
        lambda y, u: -u * (np.square(u) + 1.0) ** -1.5,
    ),
    "acosh": _smooth(
        np.arccosh,
        lambda y, u: (np.square(u) - 1.0) ** -0.5,
        lambda y, u: -u * (np.square(u) - 1.0) ** -1.5,
    ),
    "atanh": _smooth(
        np.arctanh,
        lambda y, u: 1.0 / (1.0 - np.square(u)),
        lambda y, u: 2.0 * u / np.square(1.0 - np.square(u)),
    ),
    "erf": _smooth(
        erf,
        lambda y, u: _ERF_SLOPE * np.exp(-np.square(u)),
        lambda y, u: -2.0 * _ERF_SLOPE * u * np.exp(-np.square(u)),
    ),
    "abs": _smooth(np.abs, lambda y, u: np.sign(u), lambda y, u: impulse(u)),
    "floor": _staircase(np.floor),
    "ceil": _staircase(np.ceil),
    "mul": Operator(
        2, np.multiply, {0: lambda y, a, b: b, 1: lambda y, a, b: a}, {(0, 1): lambda y, a, b: 1.0}
    ),
    "div": Operator(
        2,
        np.divide,
        {0: lambda y, a, b: 1.0 / b, 1: lambda y, a, b: -y / b},
        {
            (0, 1): lambda y, a, b: -1.0 / np.square(b),
            (1, 1): lambda y, a, b: 2.0 * y / np.square(b),
        },
    ),
    "pow": Operator(
        2,
        power,
        {0: lambda y, a, b: times(b, power(a, b - 1.0)), 1: lambda y, a, b: times(y, np.log(a))},
        {
            (0, 0): lambda y, a, b: times(b * (b - 1.0), power(a, b - 2.0)),
            (0, 1): lambda y, a, b: times(power(a, b - 1.0), 1.0 + b * np.log(a)),
            (1, 1): lambda y, a, b: times(y, np.square(np.log(a))),
        },
    ),
    "atan2": Operator(
        2,
        np.arctan2,
        {
            0: lambda y, a, b: b / _radius2(a, b) + _cut(a, b),
            1: lambda y, a, b: -a / _radius2(a, b),
        },
        {
            (0, 0): lambda y, a, b: -2.0 * a * b / np.square(_radius2(a, b)) + _cut(a, b),
            (0, 1): lambda y, a, b: (np.square(a) - np.square(b)) / np.square(_radius2(a, b)),
            (1, 1): lambda y, a, b: 2.0 * a * b / np.square(_radius2(a, b)),
        },
    ),
    "min": Operator(
        2, np.minimum, {0: lambda y, a, b: _step(b - a), 1: lambda y, a, b: _step(a - b)}, _KINKED
    ),
    "max": Operator(
        2, np.maximum, {0: lambda y, a, b: _step(a - b), 1: lambda y, a, b: _step(b - a)}, _KINKED
    ),
    "lt": _comparison(np.less),
    "le": _comparison(np.less_equal),
    "eq": _comparison(np.equal),
    "if": Operator(
        3,
        _choose,
        {0: lambda y, c, a, b: a - b, 1: lambda y, c, a, b: c, 2: lambda y, c, a, b: 1.0 - c},
        {(0, 1): lambda y, c, a, b: 1.0, (0, 2): lambda y, c, a, b: -1.0},
    ),
}

SWITCHES = frozenset({"abs", "min", "max", "floor", "ceil", "lt", "le", "eq", "if", "atan2"})
"""Those that can make a crease or a jump."""
