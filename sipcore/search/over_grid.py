"""The search over a box: every local maximiser that a grid can see."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.charts import IDENTITY
from sipcore.search.ascent import climb
from sipcore.search.grids import nearest, scattered, tensor_grid
from sipcore.search.maxima import FEW_PEAKS, Peaks
from sipcore.tolerances import LAST_DIGITS, ROW_NOISE

_GRID_POINTS = {1: 256, 2: 1100, 3: 2200}
_GRID_POINTS_BEYOND = 4000
MOST_COVERED_AXES = max(_GRID_POINTS)  # with more t, a grid has too few points along each
_MOST_GRID_POINTS = 300_000
_MOST_GRID_DIMENSIONS = 7
_POINTS_PER_PEAK = 6
RANDOM_STARTS = 12
_MOST_FAR_POINTS = 20_000  # a wave over an infinite interval is never resolved
_MOST_KEPT_CELLS = 30_000_000
_FEW_FAINT = 8
_BESIDE = 0.5  # of the grid's spacing, within which a sample and a known peak are the same peak
_WELL_BELOW = 0.05  # of the lowest sample; six points to a peak estimate its height better
_TRIO = np.array([[-1], [0], [1]])
_NEAR_ENDS = 4.0 ** -np.arange(1, 9)


def sample_count(g: InfiniteConstraint, density: float) -> float:
    """A long sum is dear to sample, and a coarse grid sees enough of its wiggles to be refined."""
    terms = row_of(g).width
    wanted = max(8 * g.detail * (g.detail > terms), min(8 * terms, 400 + 2 * terms))
    wanted = max(wanted, min(30 * terms, 6000)) if g.dimension == 2 else wanted
    return max(_GRID_POINTS.get(g.dimension, _GRID_POINTS_BEYOND), wanted) * density


class Grid:
    """Points of g's box, which are refined until there are several for each peak of g."""

    def __init__(self, g: InfiniteConstraint, count: float) -> None:
        self._g, self.axes = g, Axes.of(g.lower, g.upper)
        self._most_points = _MOST_GRID_POINTS if set_of(g).chart is IDENTITY else _MOST_FAR_POINTS
        self.most_peaks = max(4000 // g.dimension**2, 4 * g.detail)
        per_axis = max(3, round(count ** (1 / g.dimension))) | (g.dimension <= 3)
        self._lay(per_axis if g.dimension <= _MOST_GRID_DIMENSIONS else 1)

    @property
    def radius(self) -> float:
        """For the first step of a climb from one of its points."""
        return min(0.25, 1 / self.per_axis)

    def maxima(self, x: Array, values: Array) -> Indices | None:
        """The local ones among g's values. None if the grid was too coarse, and is now finer."""
        g, d = self._g, self._g.dimension

        def rounding(where: Mask) -> Array:
            noise = np.zeros(self._shape)
            noise[where] = LAST_DIGITS * row_of(g).term_sizes(x, self.points[where.ravel()])
            return noise

        maxima, most_turns = _local_maxima(values.reshape(self._shape), rounding)
        is_fine = (most_turns - (d > 2)) * _POINTS_PER_PEAK <= self.per_axis
        if is_fine or len(self.points) * 2**d > self._most_points:
            return maxima
        self._lay(2 * self.per_axis - 1)
        return None

    def _lay(self, per_axis: int) -> None:
        g, self.per_axis = self._g, per_axis
        self.ticks = self.axes.ticks(_fractions(per_axis, g.dimension == 1))
        self._shape = tuple(map(len, self.ticks))
        self.points = tensor_grid(self.ticks) if per_axis > 1 else ((g.lower + g.upper) / 2)[None]


class GridSearch:
    """Climbs from each sample that tops its neighbours, and over many t from random points too."""

    def __init__(self, g: InfiniteConstraint, density: float, seed: int) -> None:
        self._g, count = g, sample_count(g, density)
        self._grid, self._is_curve = Grid(g, count), g.dimension == 1 and not g.has_kinks
        self._depth = np.inf  # of the lowest sample below zero
        self._random: Array | None = None
        if g.dimension > MOST_COVERED_AXES:
            self._random = scattered(g.lower, g.upper, int(count / 4), np.random.default_rng(seed))
        self._keep_samples()

    def peaks(self, x: Array, seeds: Array | None) -> Peaks:
        return self._climbed(x, self._starts(x), seeds)

    def estimates(self, x: Array, known: Array, plain: float) -> Peaks:
        g, starts = self._g, self._starts(x)
        if not self._is_curve and plain > -np.inf:
            if len(known) > FEW_PEAKS:
                gaps = nearest(self._grid.axes.shares(starts), self._grid.axes.shares(known))[1]
                starts = starts[gaps * self._grid.per_axis > _BESIDE]
            return self._climbed(x, starts, known)
        t = np.concatenate([known, starts])
        values, count = g.value(x, t), len(known)
        is_new = np.ones(len(t), dtype=bool)
        if count and self._is_curve:
            gaps = np.abs(self._grid.axes.shares(starts) - self._grid.axes.shares(known).T)
            is_beside = gaps.min(axis=1) < _BESIDE / self._grid.per_axis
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
        starts = self._grid_starts(x)
        if self._random is None:
            return starts
        order = np.argsort(-np.fmin(self._g.value(x, self._random), np.inf))
        return np.concatenate([starts, self._random[order[:RANDOM_STARTS]]])

    def _climbed(self, x: Array, starts: Array, seeds: Array | None) -> Peaks:
        starts = starts if seeds is None else np.concatenate([seeds, starts])
        return Peaks.ranked(self._g, *climb(self._g, x, starts, self._grid.radius))

    def _keep_samples(self) -> None:
        g, t = self._g, self._grid.points
        self._samples = g.at(t) if len(t) * row_of(g).width <= _MOST_KEPT_CELLS else None

    def _grid_starts(self, x: Array) -> Array:
        grid = self._grid
        while True:
            values = self._samples.value(x) if self._samples else self._g.value(x, grid.points)
            if grid.per_axis == 1 or not values.max() < np.inf:
                return grid.points[[values.argmax()]]  # the first NaN, if there is one
            self._depth = -float(values.min())
            if (maximisers := grid.maxima(x, values)) is not None:
                break
            self._keep_samples()
        if len(maximisers) > grid.most_peaks:
            maximisers = maximisers[np.argsort(-values[maximisers])[: grid.most_peaks]]
        return (
            _vertices(grid.points[:, 0], values, maximisers)
            if self._is_curve
            else grid.points[maximisers]
        )


@cache
def _fractions(count: int, crowd_ends: bool) -> Array:
    fractions = np.linspace(0.0, 1.0, count)
    if not crowd_ends or count == 1:
        return fractions
    # The peaks of a polynomial fit, and of anything with an infinite slope, crowd the ends.
    ends = np.concatenate([_NEAR_ENDS, np.arange(1, 13) ** 2 / 36 + 0.01]) * fractions[1]
    return np.sort(np.concatenate([fractions, ends, 1 - ends]))


@quietly
def _vertices(t: Array, values: Array, maximisers: Indices) -> Array:
    """The top of the parabola through each local maximum and its neighbours, shape (N, 1)."""
    trio = maximisers + _TRIO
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
