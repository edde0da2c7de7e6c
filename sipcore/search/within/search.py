"""The search within cuts: from a grid that is fitted to the set, or from scattered points."""

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.search.ascent import climb
from sipcore.search.grids import scattered
from sipcore.search.maxima import Peaks
from sipcore.search.over_grid import RANDOM_STARTS, Grid, sample_count

_STARTS = 32
_MOST_SAMPLED_AXES = 30


class _Search:
    _radius = 0.25

    def __init__(self, g: InfiniteConstraint) -> None:
        self._g, self._set = g, set_of(g)
        self._latest: tuple[bytes, Array, Mask] | None = None

    def peaks(self, x: Array, seeds: Array | None) -> Peaks:
        g, starts = self._g, self._starts(x)
        starts = starts if seeds is None else np.concatenate([seeds, starts])
        t, values = climb(g, x, starts if len(starts) else g.lower[None], self._radius)
        is_kept = values != -np.inf
        is_kept[0] |= not is_kept.any()  # the set seems empty
        return Peaks.ranked(g, t[is_kept], values[is_kept])

    def estimates(self, x: Array, known: Array, plain: float) -> Peaks:
        return self.peaks(x, known)

    def _starts(self, x: Array) -> Array:
        raise NotImplementedError

    def _projected(self, x: Array) -> tuple[Array, Mask]:
        """The samples, as near as the cuts allow, and which of them lie in the set."""
        raise NotImplementedError

    def _samples(self, x: Array) -> tuple[Array, Mask]:
        key = x.tobytes() * self._set.moves
        if self._latest is None or self._latest[0] != key:
            self._latest = key, *self._projected(x)
        return self._latest[1:]


class FittedGridSearch(_Search):
    def __init__(self, g: InfiniteConstraint, density: float) -> None:
        super().__init__(g)
        self._grid = Grid(g, sample_count(g, density))

    def _starts(self, x: Array) -> Array:
        while True:
            (t, is_filled), self._radius = self._samples(x), self._grid.radius
            inside = self._g.value(x, t[is_filled])
            if not (len(inside) and inside.max() < np.inf):
                return self._set.sample(x, t[is_filled][~(inside < np.inf)][:1])
            values = np.full(len(t), inside.min() - 1e-3 * (np.ptp(inside) + 1))
            values[is_filled] = inside
            if (maximisers := self._grid.maxima(x, values)) is not None:
                maximisers = maximisers[is_filled[maximisers]]
                return np.asarray(
                    t[maximisers[np.argsort(-values[maximisers])[: self._grid.most_peaks]]]
                )
            self._latest = None

    def _projected(self, x: Array) -> tuple[Array, Mask]:
        """Points beside the set move onto its edge, into the cell that they come to."""
        axes, ticks, grid = self._grid.axes, self._grid.ticks, self._grid.points
        moved, is_found = self._set.project(x, grid)
        moved, ways = moved[is_found], np.abs(axes.shares(moved) - axes.shares(grid))[is_found]
        places = [
            ((axis[1:] + axis[:-1]) / 2).searchsorted(along)
            for axis, along in zip(ticks, moved.T, strict=True)
        ]
        cells = np.ravel_multi_index(places, [len(axis) for axis in ticks])
        # Of those that come to a cell, the one from nearest by stays.
        order = np.argsort(ways.max(axis=1), kind="stable")
        cells, first = np.unique(cells[order], return_index=True)
        grid, is_filled = grid.copy(), np.zeros(len(grid), dtype=bool)
        grid[cells], is_filled[cells] = moved[order[first]], True
        return grid, is_filled


class ScatteredSearch(_Search):
    """Over many t. A formula for the maximiser comes first."""

    def __init__(self, g: InfiniteConstraint, density: float, seed: int) -> None:
        super().__init__(g)
        self._density, self._seed = density, seed

    def peaks(self, x: Array, seeds: Array | None) -> Peaks:
        if found := row_of(self._g).maximiser(x):
            return Peaks.ranked(self._g, found.t, self._g.value(x, found.t))
        return super().peaks(x, seeds)

    def _starts(self, x: Array) -> Array:
        t, is_filled = self._samples(x)
        count = int(_STARTS * self._density**0.5 * min(1.0, 12 / self._g.dimension)) + 1
        order = np.argsort(-np.fmin(self._g.value(x, t[is_filled]), np.inf))
        return np.vstack([t[:1][is_filled[:1]], t[is_filled][order[:count]]])

    def _projected(self, x: Array) -> tuple[Array, Mask]:
        g, count = self._g, RANDOM_STARTS
        if g.dimension <= _MOST_SAMPLED_AXES:
            count = int(sample_count(g, self._density) / 4)
        random = scattered(g.lower, g.upper, count, np.random.default_rng(self._seed))[-count:]
        return self._set.project(x, np.vstack([_along_axes(g), random]))


def _along_axes(g: InfiniteConstraint) -> Array:
    """The middle of the box and of each of its faces, from which a budget's corners are reached."""
    middle, is_own = (g.lower + g.upper) / 2, np.eye(g.dimension, dtype=bool)
    return np.vstack([middle, *(np.where(is_own, end, middle) for end in (g.lower, g.upper))])
