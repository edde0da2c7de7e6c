"""The search over T: every local maximiser of a constraint that a grid can see."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import is_affine_in_t, region_of, sizes_at, warp_of, width_of
from sipcore.model.sets.axes import Axes
from sipcore.search.ascent import climb
from sipcore.search.corners import CornerSearch
from sipcore.search.grids import nearest, scattered, tensor_grid
from sipcore.search.within.points import fitted_grid, points_in
from sipcore.search.within.quadratic import summit_of
from sipcore.tolerances import LAST_DIGITS, ROW_NOISE

_GRID_POINTS = {1: 256, 2: 1100, 3: 2200}
_GRID_POINTS_BEYOND = 4000
MOST_COVERED_AXES = max(_GRID_POINTS)  # with more t, a grid has too few points along each
_MOST_GRID_POINTS = 300_000
_MOST_GRID_DIMENSIONS = 7
_POINTS_PER_PEAK = 6
_RANDOM_STARTS, _STARTS_WITHIN = 12, 32
_MOST_WARPED_POINTS = 20_000  # a wave over an infinite interval is never resolved
_MOST_SAMPLED_AXES = 30
_MOST_KEPT_CELLS = 30_000_000
_FEW_FAINT, _FEW_PEAKS = 8, 30
_SAME_POINT = 1e-8  # of the box: values place a smooth peak no better than the root of rounding
_BESIDE = 0.5  # of the grid's spacing, within which a sample and a known peak are the same peak
_WELL_BELOW = 0.05  # of the lowest sample; six points to a peak estimate its height better
_TRIO = np.array([[-1], [0], [1]])
_NEAR_ENDS = 4.0 ** -np.arange(1, 9)


class Peaks(NamedTuple):
    """Local maximisers, highest first. Where g has no value, that point comes first with inf.

    An empty index set has one point of its box, with -inf.
    """

    t: Array
    values: Array

    @property
    def worst(self) -> float:
        return float(self.values[0])

    @staticmethod
    def ranked(g: InfiniteConstraint, t: Array, values: Array) -> "Peaks":
        """These points in order, each once."""
        values = np.fmin(values, np.inf)  # NaN becomes inf
        if len(values) == 1:
            return Peaks(t, values)
        order = (-values).argsort(kind="stable")
        cells = np.rint(Axes.of(g.lower, g.upper).shares(t[order]) / _SAME_POINT)
        if g.dimension == 1 and len(cells) > _FEW_PEAKS:
            order = order[np.sort(np.unique(cells[:, 0], return_index=True)[1])]
        else:
            keys = list(map(tuple, cells.tolist()))
            if len(set(keys)) < len(keys):
                first = {key: index for index, key in reversed(list(enumerate(keys)))}
                order = order[sorted(first.values())]
        return Peaks(t[order], values[order])


class PeakSearch:
    """Samples one constraint on a grid, and climbs from each sample that tops its neighbours.

    The grid is refined until it has several points per peak, and is kept for the next x.
    `density` multiplies its size. A peak narrower than its spacing can still be missed. A g that is
    affine in several t needs no grid, nor does a quadratic one over an ellipsoid or a polytope.
    """

    def __init__(self, g: InfiniteConstraint, density: float = 1.0, seed: int = 0) -> None:
        self._g = g
        self._corners = CornerSearch(g) if g.dimension > 1 and is_affine_in_t(g) else None
        if self._corners:
            return
        self._axes, self._region = Axes.of(g.lower, g.upper), region_of(g)
        self._is_curve = g.dimension == 1 and not (g.has_kinks or g.has_cuts)
        self._most_points = _MOST_WARPED_POINTS if warp_of(g) else _MOST_GRID_POINTS
        self._most_peaks = max(4000 // g.dimension**2, 4 * g.detail)
        # A long sum is dear to sample, and a coarse grid sees enough of its wiggles to be refined.
        terms, spans = width_of(g), g.detail * (g.detail > width_of(g))
        wanted = max(8 * spans, min(8 * terms, 400 + 2 * terms))
        wanted = max(wanted, min(30 * terms, 6000)) if g.dimension == 2 else wanted
        size = max(_GRID_POINTS.get(g.dimension, _GRID_POINTS_BEYOND), wanted) * density
        self._depth = np.inf  # of the lowest sample below zero
        self._random: Array | None = None
        self._inside: tuple[bytes, Array, Mask] | None = None
        self._starts_within = int(_STARTS_WITHIN * density**0.5 * min(1.0, 12 / g.dimension)) + 1
        if g.has_cuts and g.dimension > 3:
            count = int(size / 4) if g.dimension <= _MOST_SAMPLED_AXES else _RANDOM_STARTS
            self._random = scattered(g.lower, g.upper, count, np.random.default_rng(seed))[-count:]
            self._per_axis = 1
            return
        if g.dimension > 3:
            self._random = scattered(g.lower, g.upper, int(size / 4), np.random.default_rng(seed))
        per_axis = max(3, round(size ** (1 / g.dimension))) | (g.dimension <= 3)
        self._lay_grid(per_axis if g.dimension <= _MOST_GRID_DIMENSIONS else 1)

    def peaks(self, x: Array, seeds: Array | None = None) -> Peaks:
        """The peaks of g(x, .). The search also climbs from `seeds`, shape (N, dimension)."""
        if self._corners:
            return Peaks.ranked(self._g, *self._corners.highest(x))
        if self._region and self._g.dimension > 3 and (summit := summit_of(self._g, x)):
            return Peaks.ranked(self._g, summit.t, self._g.value(x, summit.t))
        return self._climbed(x, self._starts(x), seeds)

    def estimates(self, x: Array, known: Array, plain: float) -> Peaks:
        """The same, but with a peak left at the grid's estimate where that is enough.

        It is if g is higher than `plain`, or if the peak lies well below zero, at an end of the
        interval, or at one of `known`, which the caller has placed exactly.
        """
        if self._corners or self._region:
            return self.peaks(x, known)
        g, starts = self._g, self._starts(x)
        if not self._is_curve and plain > -np.inf:
            if len(known) > _FEW_PEAKS:
                gaps = nearest(self._axes.shares(starts), self._axes.shares(known))[1]
                starts = starts[gaps * self._per_axis > _BESIDE]
            return self._climbed(x, starts, known)
        t = np.concatenate([known, starts])
        values, count = g.value(x, t), len(known)
        is_new = np.ones(len(t), dtype=bool)
        if count and self._is_curve:
            gaps = np.abs(self._axes.shares(starts) - self._axes.shares(known).T)
            is_beside = gaps.min(axis=1) < _BESIDE / self._per_axis
            is_new[count:] = ~(
                is_beside & (values[count:] <= values[gaps.argmin(axis=1)] + ROW_NOISE)
            )
        if values.max() > plain:
            return Peaks.ranked(g, t[is_new], values[is_new])
        is_inside = (starts[:, 0] > g.lower[0]) & (starts[:, 0] < g.upper[0])
        others = values[count:][is_new[count:] & is_inside]
        if (others < -_WELL_BELOW * self._depth).all():
            return Peaks.ranked(g, t[is_new], values[is_new])
        return self._climbed(x, starts, known)

    def _starts(self, x: Array) -> Array:
        if self._region and self._random is not None:
            t, is_filled = self._points_inside(x)
            order = np.argsort(-np.fmin(self._g.value(x, t[is_filled]), np.inf))
            return np.vstack([t[:1][is_filled[:1]], t[is_filled][order[: self._starts_within]]])
        starts = self._grid_starts_within(x) if self._region else self._grid_starts(x)
        if self._random is None:
            return starts
        order = np.argsort(-np.fmin(self._g.value(x, self._random), np.inf))
        return np.concatenate([starts, self._random[order[:_RANDOM_STARTS]]])

    def _climbed(self, x: Array, starts: Array, seeds: Array | None) -> Peaks:
        starts = starts if seeds is None else np.concatenate([seeds, starts])
        if not len(starts):  # the set seems empty
            starts = self._g.lower[None]
        t, values = climb(self._g, x, starts, min(0.25, 1 / self._per_axis))
        if not self._region:
            return Peaks.ranked(self._g, t, values)
        is_kept = values != -np.inf
        is_kept[0] |= not is_kept.any()
        return Peaks.ranked(self._g, t[is_kept], values[is_kept])

    def _points_inside(self, x: Array) -> tuple[Array, Mask]:
        """The grid or the random points, as near as the cuts allow, and which of them are."""
        region, key = self._region, x.tobytes() * self._g.has_moving_set
        assert region
        if self._inside is None or self._inside[0] != key:
            if self._random is None:
                self._inside = key, *fitted_grid(region, x, self._ticks, self._grid)
            else:
                self._inside = (
                    key,
                    *region.restored(x, np.vstack([_along_axes(self._g), self._random])),
                )
        return self._inside[1:]

    def _grid_starts_within(self, x: Array) -> Array:
        while True:
            grid, is_filled = self._points_inside(x)
            inside = self._g.value(x, grid[is_filled])
            if not (len(inside) and inside.max() < np.inf):
                return points_in(self._g, x, grid[is_filled][~(inside < np.inf)][:1])
            values = np.full(len(grid), inside.min() - 1e-3 * (np.ptp(inside) + 1))
            values[is_filled] = inside
            tops, most_turns = _local_maxima(values.reshape(self._shape), partial(self._noise, x))
            if self._is_resolved(most_turns):
                tops = tops[is_filled[tops]]
                return np.asarray(grid[tops[np.argsort(-values[tops])[: self._most_peaks]]])
            self._lay_grid(2 * self._per_axis - 1)

    def _is_resolved(self, most_turns: int) -> bool:
        d = self._g.dimension
        is_fine = (most_turns - (d > 2)) * _POINTS_PER_PEAK <= self._per_axis
        return is_fine or len(self._grid) * 2**d > self._most_points

    def _noise(self, x: Array, where: Mask) -> Array:
        noise = np.zeros(self._shape)
        noise[where] = LAST_DIGITS * sizes_at(self._g, x, self._grid[where.ravel()])
        return noise

    def _lay_grid(self, per_axis: int) -> None:
        g = self._g
        axes = self._axes.ticks(_fractions(per_axis, g.dimension == 1))
        self._per_axis, self._ticks, self._inside = per_axis, axes, None
        self._shape = tuple(map(len, axes))
        self._grid = tensor_grid(axes) if per_axis > 1 else ((g.lower + g.upper) / 2)[None]
        fits = len(self._grid) * width_of(g) <= _MOST_KEPT_CELLS and not g.has_cuts
        self._samples = g.at(self._grid) if fits else None

    def _grid_starts(self, x: Array) -> Array:
        while True:
            values = self._samples.value(x) if self._samples else self._g.value(x, self._grid)
            if self._per_axis == 1 or not values.max() < np.inf:
                return self._grid[[values.argmax()]]  # the first NaN, if there is one
            tops, most_turns = _local_maxima(values.reshape(self._shape), partial(self._noise, x))
            self._depth = -float(values.min())
            if self._is_resolved(most_turns):
                if len(tops) > self._most_peaks:
                    tops = tops[np.argsort(-values[tops])[: self._most_peaks]]
                return (
                    _vertices(self._grid[:, 0], values, tops)
                    if self._is_curve
                    else self._grid[tops]
                )
            self._lay_grid(2 * self._per_axis - 1)


@cache
def _fractions(count: int, crowd_ends: bool) -> Array:
    fractions = np.linspace(0.0, 1.0, count)
    if not crowd_ends or count == 1:
        return fractions
    # The peaks of a polynomial fit, and of anything with an infinite slope, crowd the ends.
    ends = np.concatenate([_NEAR_ENDS, np.arange(1, 13) ** 2 / 36 + 0.01]) * fractions[1]
    return np.sort(np.concatenate([fractions, ends, 1 - ends]))


@quietly
def _vertices(t: Array, values: Array, tops: Indices) -> Array:
    """The top of the parabola through each local maximum and its neighbours, shape (N, 1)."""
    trio = tops + _TRIO
    places, heights = t.take(trio, mode="clip"), values.take(trio, mode="clip")
    middle, height = places[1], heights[1]
    left, right = places[0] - middle, places[2] - middle
    left_drop, right_drop = height - heights[0], height - heights[2]
    a, b = left * right_drop, right * left_drop
    shift = 0.5 * (a * left - b * right) / (a - b)
    return np.asarray(middle + np.where((shift > left) & (shift < right), shift, 0.0))[:, None]


def _local_maxima(values: Array, rounding: Callable[[Mask], Array]) -> tuple[Indices, int]:
    """The flat indices of the grid's local maxima, and the most inner ones on any grid line.

    A level stretch counts once, and the `rounding` of the values makes no peaks.
    """
    top, most_turns = np.ones(values.shape, dtype=bool), 0
    highest, lowest = values.argmax(), values.argmin()
    doubtful = ROW_NOISE * max(1.0, values.item(highest), -values.item(lowest))
    for axis in range(values.ndim):
        lines, along = values.swapaxes(axis, 0), top.swapaxes(axis, 0)
        rises = lines[1:] - lines[:-1]
        up, down = rises > doubtful, rises < -doubtful
        # A few faint rises, as between the crowded points at an end, hide no peak that matters.
        if np.count_nonzero(rises) - np.count_nonzero(up != down) > _FEW_FAINT:
            where = np.zeros(values.shape, dtype=bool)
            where.swapaxes(axis, 0)[1:] = (up == down) & (rises != 0)
            noise = rounding(where).swapaxes(axis, 0)[1:]
            up, down = rises > noise, rises < -noise
        along[1:] &= up
        along[:-1] &= ~up
        turns = up[:-1] & down[1:]
        most = np.count_nonzero(turns) if values.ndim == 1 else turns.sum(axis=0).max()
        most_turns = max(most_turns, int(most))
    top.flat[highest] = True
    return top.ravel().nonzero()[0], most_turns


def _along_axes(g: InfiniteConstraint) -> Array:
    """The middle of the box and of each of its faces, from which a budget's corners are reached."""
    middle, is_own = (g.lower + g.upper) / 2, np.eye(g.dimension, dtype=bool)
    return np.vstack([middle, *(np.where(is_own, end, middle) for end in (g.lower, g.upper))])
