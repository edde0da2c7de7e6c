"""A spline as one node, which at each point touches only degree + 1 of its coefficients."""

from __future__ import annotations

from functools import cache, cached_property
from math import perm

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.knots import Basis

_ROUNDOFF = 2.0**-53
_ROUNDINGS = 13  # for each degree, at most: in the basis, the coefficients and two Horner schemes
_WORTH_KEEPING = 500  # points
_UNDERFLOW = 1e-300


class Spline:
    """The derivative of this `order`, for the coefficients weights * x[columns] + offsets.

    Points u have any shape, and x is a vector.
    """

    def __init__(
        self, basis: Basis, order: int, columns: Indices, weights: Array, offsets: Array
    ) -> None:
        self.basis, self.order = basis, order
        self.columns, self.weights, self.offsets = columns, weights, offsets
        self.holds_x = bool(weights.any())
        self._key = basis, order, columns.tobytes(), weights.tobytes(), offsets.tobytes()
        self._latest: tuple[bytes, Array] = b"", weights
        self._sampled: tuple[object, Array] = None, weights

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Spline) and self._key == other._key)

    @cached_property
    def slope(self) -> Spline:
        return Spline(self.basis, self.order + 1, self.columns, self.weights, self.offsets)

    @cached_property
    def has_kinks(self) -> bool:
        return bool(self.basis.smoothness.min() <= self.order)

    @cached_property
    def heights(self) -> Array:
        """For each coefficient, about the most that its B-spline's derivative can be."""
        basis, heights = self.basis, np.zeros(self.basis.count)
        if self.order <= basis.degree:
            at_centres = np.abs(basis.taylor[self.order]) * perm(self.order)
            np.maximum.at(heights, basis.places, at_centres)
        return heights

    @cached_property
    def _taylor(self) -> Array:
        return _differentiated(self.basis.taylor, self.order)

    def shapes(self, u: Array) -> tuple[Indices, Array]:
        """Which coefficients each point touches, and by what it multiplies them, along axis 0."""
        basis, spans = self.basis, self.basis.span_of(u)
        taylor = self._taylor.take(spans, axis=2)
        return basis.places.take(spans, axis=1), _horner(taylor, u - basis.centres[spans])

    def enclosed_shapes(self, lower: Array, upper: Array) -> tuple[Indices, Array]:
        """The same for any u between these, as (lower, upper). NaN if they lie in two spans."""
        basis, spans = self.basis, self.basis.span_of(lower)
        places, shapes = self.shapes(lower)
        reach = np.maximum(*(np.abs(end - basis.centres[spans]) for end in (lower, upper)))
        magnitudes = _differentiated(basis.magnitudes, self.order).take(spans, axis=2)
        spread = _ROUNDINGS * (basis.degree + 1) * _ROUNDOFF * _horner(magnitudes, reach)
        spread += 2 * (upper - lower) * _horner(_differentiated(magnitudes, 1), reach) + _UNDERFLOW
        spread = np.where(basis.span_of(upper) == spans, spread, np.nan)
        return places, np.array([shapes - spread, shapes + spread])

    def derivatives(self, u: Array, x: Array, count: int) -> list[Array]:
        """The value and the next `count` - 1 derivatives."""
        if count > 1 or u.size < _WORTH_KEEPING:
            return self._derivatives(u, x, count)
        # The members of an indexed constraint sample one spline on one grid, each in turn.
        key, latest = (u.shape, x.tobytes(), u.tobytes()), self._sampled
        if latest[0] != key:
            latest = self._sampled = key, self._derivatives(u, x, 1)[0]
        return [latest[1].copy()]

    def _derivatives(self, u: Array, x: Array, count: int) -> list[Array]:
        spans = self.basis.span_of(u)
        taylor, offsets = self._polynomials(x).take(spans, axis=1), u - self.basis.centres[spans]
        return [_horner(_differentiated(taylor, r), offsets) for r in range(count)]

    def enclosures(self, lower: Array, upper: Array, x: Array, count: int) -> list[Array]:
        """The same over intervals, as (lower, upper). A derivative across a jump is NaN."""
        basis, shape = self.basis, lower.shape
        is_known = np.isfinite(lower + upper).ravel()
        lower, upper = (np.where(is_known, end.ravel(), 0.0) for end in (lower, upper))
        # Each interval is cut into its pieces, one for each span that it meets.
        first = basis.span_of(lower)
        lengths = basis.span_of(upper) - first + 1
        starts, owners = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(first)), lengths)
        spans = np.arange(len(owners)) + (first - starts)[owners]
        left = np.maximum(lower[owners], basis.cuts[spans]) - basis.centres[spans]
        right = np.minimum(upper[owners], basis.cuts[spans + 1]) - basis.centres[spans]
        smoothness = basis.smoothness[spans]
        smoothness[starts] = basis.smoothness[0]
        smoothness = np.minimum.reduceat(smoothness, starts)
        found = []
        for r, (low, high) in enumerate(self._ranges(spans, left, right, x, count)):
            bounds = np.array([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])
            is_bounded = is_known & (smoothness >= self.order + r - 1) if r else is_known
            found.append(np.where(is_bounded, bounds, np.nan).reshape(2, *shape))
        return found

    def _ranges(
        self, spans: Indices, left: Array, right: Array, x: Array, count: int
    ) -> list[tuple[Array, Array]]:
        """Each polynomial is expanded about the middle of its piece, where it is tightest."""
        basis, middle, reach = self.basis, (left + right) / 2, np.maximum(-left, right)
        radius = (right - left) / 2 + 8 * _ROUNDOFF * reach
        shifted = self._polynomials(x).take(spans, axis=1)
        for lowest in range(len(shifted) - 1):
            for r in range(len(shifted) - 2, lowest - 1, -1):
                shifted[r] += middle * shifted[r + 1]
        sizes = np.abs(self.weights * x[self.columns]) + np.abs(self.offsets)
        magnitudes = np.einsum("rjs,js->rs", basis.magnitudes, sizes[basis.places])
        magnitudes = _differentiated(magnitudes, self.order).take(spans, axis=1)
        rounding = _ROUNDINGS * (basis.degree + 1) * _ROUNDOFF
        ranges = []
        for r in range(count):
            terms = _differentiated(shifted, r)
            spread = rounding * _horner(_differentiated(magnitudes, r), reach) + _UNDERFLOW
            if len(terms) > 1:
                spread += radius * _horner(np.abs(terms[1:]), radius)
            ranges.append((terms[0] - spread, terms[0] + spread))
        return ranges

    def _polynomials(self, x: Array) -> Array:
        """The Taylor coefficients on each span. Many constraints may ask for those of one x."""
        key, latest = x.tobytes(), self._latest
        if latest[0] != key:
            coefficients = self.weights * x[self.columns] + self.offsets
            table = np.einsum("rjs,js->rs", self._taylor, coefficients[self.basis.places])
            latest = self._latest = key, table
        return latest[1]


def _differentiated(taylor: Array, order: int) -> Array:
    """Polynomials have their coefficients along axis 0, the constant first."""
    if not order:
        return taylor
    if order >= len(taylor):
        return np.zeros((1, *taylor.shape[1:]))
    return taylor[order:] * _falling_factorials(order, len(taylor), taylor.ndim)


@cache
def _falling_factorials(order: int, count: int, axes: int) -> Array:
    factors = np.array([float(perm(r, order)) for r in range(order, count)])
    return factors.reshape(-1, *[1] * (axes - 1))


def _horner(taylor: Array, offsets: Array) -> Array:
    value: Array = taylor[-1] if len(taylor) > 1 else taylor[0] + 0.0 * offsets
    for r in range(len(taylor) - 2, -1, -1):
        value = value * offsets
        value += taylor[r]
    return value
