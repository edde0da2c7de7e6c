"""Interval arithmetic on arrays, rounded outwards.

An interval encloses the exact real result. A NaN in either bound means that nothing is known,
which includes that the function may have no value somewhere on its arguments.

NumPy has no directed rounding, so each result is widened by more than its error can be.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph import circular, operators, sinc
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Lanes, Weights, plain_dot

_ROUNDOFF = 2.0**-53  # the largest relative error of one rounded operation
_SUM = 3 * _ROUNDOFF  # the sum's rounding, the widening's own, and one to spare
_PRODUCT = 6 * _ROUNDOFF  # also covers a rounded constant such as pi in a derivative's formula
_ELEMENTARY = 18 * _ROUNDOFF  # 8 ulp for NumPy's function, and the widening's own rounding
_UNDERFLOW = 1e-300  # covers a result below 2e-308, whose error is no longer relative
_LARGEST = float(np.finfo(float).max)
# This little outside a closed domain is on its edge: the widening of a few operations near 1.
_DOMAIN_EDGE = 1e-14
_OUTWARDS = np.array([-1.0, 1.0])[:, None, None, None]
# Nine roundoffs, for the five in a count of half turns: phase, pi, difference, ratio, widening.
_TURNS_ERROR = 1e-15
_CRESTS = np.array([np.pi / 2, 0.0])[:, None, None]
# n roundings compound to less than this times n roundoffs, for any n below 1e13.
_HIGHER_ORDERS = 1.01


class Interval:
    """`bounds` has shape (2, layers, lanes, points), or (1, ...) for exact numbers."""

    __slots__ = ("bounds",)

    def __init__(self, bounds: Array) -> None:
        self.bounds = bounds

    @staticmethod
    def exact(values: Any) -> Interval:
        return _interval(values)

    @staticmethod
    def between(lower: Array, upper: Array) -> Interval:
        return Interval(np.array([lower, upper]).reshape(2, 1, -1, lower.shape[-1]))

    @property
    def lower(self) -> Array:
        return self.bounds[0]  # type: ignore[no-any-return]

    @property
    def upper(self) -> Array:
        return self.bounds[-1]  # type: ignore[no-any-return]

    @property
    def is_unknown(self) -> Mask:
        return np.isnan(self.lower) | np.isnan(self.upper)

    @property
    def may_be_zero(self) -> Mask:
        return ~((self.lower > 0) | (self.upper < 0))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.bounds.shape[1:]

    def __getitem__(self, layers: Any) -> Interval:
        return Interval(self.bounds[:, layers])

    def __setitem__(self, layers: Any, value: Any) -> None:
        self.bounds[:, layers] = _interval(value).bounds

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any) -> Interval:
        return _UFUNCS[ufunc](*map(_interval, args))

    def __neg__(self) -> Interval:
        return Interval(-self.bounds[::-1])

    def __add__(self, other: Any) -> Interval:
        a, b = self.bounds, _interval(other).bounds
        total = a + b
        error = np.abs(total)
        if len(total) == 1:  # an integer exponent less one must stay an integer
            error *= (total - a != b) | (total - b != a)
        return Interval(total + error * _outwards(_SUM))

    def __sub__(self, other: Any) -> Interval:
        return self + -_interval(other)

    def __rsub__(self, other: Any) -> Interval:
        return -self + _interval(other)

    def __mul__(self, other: Any) -> Interval:
        if type(other) is float:
            return _widened((self.bounds[::-1] if other < 0 else self.bounds) * other, _PRODUCT)
        return _widened(_corners(np.multiply, self, _interval(other)), _PRODUCT)

    def __truediv__(self, other: Any) -> Interval:
        divisor = _interval(other)
        quotients = _corners(np.divide, self, divisor)
        return _widened(np.where(divisor.may_be_zero, np.nan, quotients), _PRODUCT)

    def __rtruediv__(self, other: Any) -> Interval:
        return _interval(other) / self

    def __pow__(self, other: Any) -> Interval:
        return _square(self) if isinstance(other, int) and other == 2 else _power(self, other)

    __radd__ = __add__
    __rmul__ = __mul__


def _interval(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    return Interval(np.array(value, dtype=float, ndmin=4, copy=None))


@cache
def _outwards(error: float) -> Array:
    return np.asarray(_OUTWARDS * error)


def _widened(bounds: Array, error: float) -> Interval:
    margin = np.abs(bounds)
    margin += _UNDERFLOW / error
    if len(bounds) == 1:
        return Interval(bounds + margin * _outwards(error))
    margin *= _outwards(error)
    margin += bounds
    return Interval(margin)


def _elementary(bounds: Array, least: float = -np.inf, most: float = np.inf) -> Interval:
    """The widened values of a library function whose range is known."""
    if len(bounds) == 2:  # an overflow only shows that the number is large
        np.minimum(bounds[0], _LARGEST, out=bounds[0])
        np.maximum(bounds[1], -_LARGEST, out=bounds[1])
    widened = _widened(bounds, _ELEMENTARY)
    if least > -np.inf:
        np.maximum(widened.bounds, least, out=widened.bounds)
    if most < np.inf:
        np.minimum(widened.bounds, most, out=widened.bounds)
    return widened


def _hull(values: Array) -> Array:
    if len(values) == 1:
        return values
    bounds = np.empty((2, *values.shape[1:]))
    if len(values) == 2:
        np.minimum(values[0], values[1], out=bounds[0])
        np.maximum(values[0], values[1], out=bounds[1])
    else:
        np.minimum.reduce(values, out=bounds[0])
        np.maximum.reduce(values, out=bounds[1])
    return bounds


def _corners(function: Callable[[Array, Array], Array], a: Interval, b: Interval) -> Array:
    """The range of a function that is monotone in each argument."""
    if len(a.bounds) == 1 or len(b.bounds) == 1:
        return _hull(function(a.bounds, b.bounds))
    values = function(a.bounds[:, None], b.bounds)
    return _hull(values.reshape(4, *values.shape[2:]))


def _both(u: Interval) -> Array:
    return u.bounds if len(u.bounds) == 2 else np.concatenate([u.bounds, u.bounds])


def _magnitude(u: Interval) -> Interval:
    lower, upper = u.lower, u.upper
    return Interval(
        np.array([np.maximum(np.maximum(lower, -upper), 0.0), np.maximum(-lower, upper)])
    )


def _square(u: Interval) -> Interval:
    return _elementary(np.square(_magnitude(u).bounds), least=0.0)


def _onto(bounds: Array, low: float, high: float) -> Array:
    inside = np.clip(bounds, low, high)
    return np.where(np.abs(bounds - inside) <= _DOMAIN_EDGE, inside, bounds)


def _monotone(
    function: Callable[[Array], Array],
    least: float = -np.inf,
    most: float = np.inf,
    domain: tuple[float, float] | None = None,
    direction: int = 1,
) -> Callable[[Interval], Interval]:
    def enclose(u: Interval) -> Interval:
        bounds = _both(u) if domain is None else _onto(_both(u), *domain)
        return _elementary(function(bounds)[::direction], least, most)

    return enclose


def _half_turns(u: Interval, phase: Array | float) -> tuple[Array, Array]:
    """u may hold phase + k * pi for the integers k from the first result up to the second."""
    turns = (_both(u) - phase) / np.pi
    turns += _OUTWARDS * ((np.abs(turns) + 1.0) * _TURNS_ERROR)
    return np.ceil(turns[0]), turns[1]


def _wave(function: np.ufunc, top: float) -> Callable[[Interval], Interval]:
    return lambda u: _crested(function(_both(u)), u, top)


def _crested(at_ends: Array, u: Interval, top: Array | float) -> Interval:
    """The range of a wave with these values at the ends of u, and a crest at `top`."""
    bounds = _hull(at_ends)
    # The wave is 1 where this count of half turns is even, and -1 where it is odd.
    first, last = _half_turns(u, top)
    is_odd = np.floor(first * 0.5) * 2.0 != first
    several = first + 1 <= last
    one = first <= last
    np.copyto(bounds[0], -1.0, where=several | (one & is_odd))
    np.copyto(bounds[1], 1.0, where=several | (one > is_odd))
    return _elementary(bounds, -1.0, 1.0)


@circular.circle.register
def _(u: Interval) -> tuple[Interval, Interval]:
    """As two layers, which share the work. u must have one."""
    ends = _both(u)
    both = _crested(np.concatenate([np.sin(ends), np.cos(ends)], axis=1), u, _CRESTS)
    return both[:1], both[1:]


def _tan(u: Interval) -> Interval:
    first, last = _half_turns(u, np.pi / 2)
    return _elementary(np.where(first <= last, np.nan, np.tan(_both(u))))


def _evenness(power: Interval) -> Mask | None:
    """None unless the exponents are positive whole numbers that are the same at every point."""
    exponents = power.bounds
    if exponents.shape[-1] > 1 or not all(k > 0 and k % 1 == 0 for k in exponents.ravel().tolist()):
        return None
    return np.asarray(exponents % 2 == 0)


def _natural_power(base: Interval, exponents: Array, is_even: Mask) -> Interval:
    """It rises with the base if it is odd, and with the base's magnitude if it is even."""
    ends = _both(base)
    if ends.min() >= 0:
        return _elementary(ends**exponents, least=0.0)
    ends = np.where(is_even, _magnitude(base).bounds, ends)
    result = _elementary(np.copysign(np.abs(ends) ** exponents, ends))
    np.maximum(result.lower, 0.0, out=result.lower, where=ends[0] >= 0)
    return result


def _power(base: Interval, exponent: Any) -> Interval:
    power = _interval(exponent)
    if len(power.bounds) == 1 and (is_even := _evenness(power)) is not None:
        return _natural_power(base, power.bounds, is_even)
    if base.bounds.min() >= 0 and power.bounds.min() >= 0:
        return _elementary(_corners(np.power, Interval(_both(base)), power), least=0.0)
    is_integer = (power.lower == power.upper) & (power.lower % 1 == 0)
    ends = _both(base)
    if not is_integer.all():
        ends = np.where(is_integer, ends, _onto(ends, 0.0, np.inf))
    is_even = is_integer & (power.lower % 2 == 0)
    bounds = _corners(operators.power, Interval(ends), power)
    bounds[0] = np.where(is_even & (power.lower > 0) & base.may_be_zero, 0.0, bounds[0])
    undefined = (base.may_be_zero & (power.lower < 0)) | (~is_integer & (ends[0] < 0))
    result = _elementary(np.where(undefined | base.is_unknown | power.is_unknown, np.nan, bounds))
    np.maximum(result.lower, 0.0, out=result.lower, where=is_even | (ends[0] >= 0))
    return result


def _angle(y: Interval, x: Interval) -> Interval:
    on_cut = y.may_be_zero & (x.lower <= 0) & ~(y.is_unknown | x.is_unknown)
    return _elementary(np.where(on_cut, _OUTWARDS * np.pi, _corners(np.arctan2, y, x)))


def _exactly(function: np.ufunc) -> Callable[..., Interval]:
    """For a function that never falls as an argument rises, and that rounds nothing."""
    return lambda *args: Interval(function(*(arg.bounds for arg in args)))


_UFUNCS: dict[np.ufunc, Callable[..., Interval]] = {
    np.multiply: Interval.__mul__,
    np.divide: Interval.__truediv__,
    np.power: _power,
    np.arctan2: _angle,
    np.absolute: _magnitude,
    np.square: _square,
    np.sqrt: _monotone(np.sqrt, least=0.0, domain=(0.0, np.inf)),
    np.exp: _monotone(np.exp, least=0.0),
    np.log: _monotone(np.log),
    np.expm1: _monotone(np.expm1, least=-1.0),
    np.log1p: _monotone(np.log1p),
    np.log10: _monotone(np.log10),
    np.sin: _wave(np.sin, np.pi / 2),
    np.cos: _wave(np.cos, 0.0),
    np.tan: _tan,
    np.arcsin: _monotone(np.arcsin, domain=(-1.0, 1.0)),
    np.arccos: _monotone(np.arccos, least=0.0, domain=(-1.0, 1.0), direction=-1),
    np.arctan: _monotone(np.arctan),
    np.sinh: _monotone(np.sinh),
    np.cosh: lambda u: _elementary(np.cosh(_magnitude(u).bounds), least=1.0),
    np.tanh: _monotone(np.tanh, -1.0, 1.0),
    np.arcsinh: _monotone(np.arcsinh),
    np.arccosh: _monotone(np.arccosh, least=0.0, domain=(1.0, np.inf)),
    np.arctanh: _monotone(np.arctanh),
    **{f: _exactly(f) for f in (np.sign, np.floor, np.ceil, np.minimum, np.maximum)},
}
operators.erf.register(Interval, _monotone(operators.erf, -1.0, 1.0))


@sinc.sinc.register
def _(u: Interval, order: int = 0) -> Interval:
    """The series where it reaches, the quotient elsewhere, and never beyond 1 / (order + 1)."""
    z = Interval(_both(u * np.pi))
    most = (1 + _PRODUCT) / (order + 1)
    lower, upper = np.full(z.shape, most), np.full(z.shape, -most)
    for low, high in ((-np.inf, -sinc.NEAR), (-sinc.NEAR, sinc.NEAR), (sinc.NEAR, np.inf)):
        if (meets := (z.lower <= high) & (z.upper >= low)).any():
            piece = Interval(np.clip(z.bounds, max(low, -_LARGEST), min(high, _LARGEST)))
            found = (sinc.series if low == -high else sinc.quotient)(piece, order)
            # The series' coefficients are rounded, and its terms add up to less than twice its sum.
            found = _widened(found.bounds + _OUTWARDS * sinc.LEFT_OUT, _PRODUCT)
            lower = np.where(meets, np.minimum(lower, np.fmax(found.lower, -most)), lower)
            upper = np.where(meets, np.maximum(upper, np.fmin(found.upper, most)), upper)
    return Interval(np.where(z.is_unknown, np.nan, np.array([lower, upper]))) * np.pi**order


@operators.impulse.register
def _(u: Interval) -> Interval:
    return Interval(np.where(u.may_be_zero, np.nan, 0.0)[None])


@operators.zero_wins.register
def _(product: Interval, a: Any, b: Any) -> Interval:
    for factor in (a, b):
        if isinstance(factor, Interval) and not factor.bounds.all():
            product = Interval(np.where(factor.bounds.any(axis=0), product.bounds, 0.0))
    return product


def _truth(surely: Mask, possibly: Mask, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(a.is_unknown | b.is_unknown, np.nan, np.array([surely, possibly])))


def _choose(condition: Interval, a: Interval, b: Interval) -> Interval:
    either = np.array([np.minimum(a.lower, b.lower), np.maximum(a.upper, b.upper)])
    chosen = np.where(
        condition.lower == 1, a.bounds, np.where(condition.upper == 0, b.bounds, either)
    )
    return Interval(np.where(condition.is_unknown, np.nan, chosen))


_LOGIC: dict[str, Callable[..., Interval]] = {
    "lt": lambda a, b: _truth(a.upper < b.lower, a.lower < b.upper, a, b),
    "le": lambda a, b: _truth(a.upper <= b.lower, a.lower <= b.upper, a, b),
    "eq": lambda a, b: _truth(
        (a.upper <= b.lower) & (b.upper <= a.lower),
        (a.lower <= b.upper) & (b.lower <= a.upper),
        a,
        b,
    ),
    "if": _choose,
}


class Intervals:
    """Tape arithmetic on intervals. Run it with NumPy's warnings off."""

    sees_jumps = True

    def take(self, value: Any, lanes: Lanes) -> Interval:
        return Interval(_interval(value).bounds[..., lanes, :])

    def weigh(self, value: Any, weights: Weights) -> Interval:
        factors, starts = weights
        if len(factors) == 1 and factors.item() == -1:
            return -_interval(value)
        terms = _interval(value).bounds * factors
        if len(terms) == 2 and len(factors) == 1:
            terms = terms[::-1] if factors.item() < 0 else terms
        elif len(terms) == 2:
            terms = np.where(factors < 0, terms[::-1], terms)
        if len(starts) == len(factors):
            return _widened(terms, _PRODUCT)
        # Rounding each term, and adding them in any order, errs by this share of their sizes.
        count = len(factors) if len(starts) == 1 else np.diff(starts, append=len(factors)).max()
        error = _HIGHER_ORDERS * (count + 3) * _ROUNDOFF
        if len(starts) == 1:
            sizes, totals = (np.add.reduce(a, -2, keepdims=True) for a in (np.abs(terms), terms))
        else:
            sizes, totals = (np.add.reduceat(a, starts, -2) for a in (np.abs(terms), terms))
        return Interval(totals + _OUTWARDS * (sizes * error + _UNDERFLOW))

    def add(self, a: Any, b: Any) -> Interval:
        return _interval(a) + _interval(b)

    def apply(self, op: str, args: Sequence[Any]) -> Interval:
        return _LOGIC.get(op, operators.OPERATORS[op].value)(*map(_interval, args))

    def joined(self, lanes: list[Any]) -> Interval:
        return Interval(np.concatenate([lane.bounds for lane in lanes], axis=-2))

    def dot(self, in_x: Any, in_t: Any) -> Interval:
        """By midpoints and radii, which takes three matrix products."""
        a, b = _interval(in_x), _interval(in_t)
        count = b.shape[-2]
        # Twice the midpoint and twice the radius of each. The error covers the rounding of these.
        a_mid, a_rad = (v.swapaxes(-1, -2) for v in (a.upper + a.lower, a.upper - a.lower))
        b_mid, b_rad = b.upper + b.lower, b.upper - b.lower
        error = _HIGHER_ORDERS * (count + 6) * _ROUNDOFF
        radius = (a_rad + error * np.abs(a_mid)) @ np.abs(b_mid) + (np.abs(a_mid) + a_rad) @ b_rad
        if not np.isfinite(radius).all():
            return plain_dot(self, a, b, count)  # type: ignore[no-any-return]
        return Interval((a_mid @ b_mid + _OUTWARDS * (radius * (1 + 2 * error) + _UNDERFLOW)) / 4)

    def spline(self, spline: Spline, u: Any, x: Any) -> Interval:
        return self.spline_derivatives(spline, u, x, 1)[0]

    def spline_derivatives(self, spline: Spline, u: Any, x: Any, count: int = 3) -> list[Interval]:
        u = _interval(u)
        return list(map(Interval, spline.enclosures(u.lower, u.upper, x[:, 0], count)))

    def numbers(self, values: Sequence[Any]) -> Sequence[Interval]:
        return list(map(_interval, values))

    def layers(self, value: Any, count: int) -> Interval:
        bounds = np.zeros((2, count, *value.shape[-2:]))
        bounds[:, :1] = _interval(value).bounds
        return Interval(bounds)


INTERVALS = Intervals()
