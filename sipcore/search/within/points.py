"""Points of an index set, from points of its box."""

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import region_of
from sipcore.model.samples import Samples
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.quadratic import MANY_AXES
from sipcore.model.sets.region import NO_X, Region
from sipcore.search.within.carried import CarriedSamples

_FEW_POINTS = 8
_SAME = 1e-8  # of the box


def points_in(g: InfiniteConstraint, x: Array, t: Array) -> Array:
    """Points of the box moved into g's index set at x, each once. Over many t only the last few.

    There are none if the set is empty.
    """
    if (region := region_of(g)) is None:
        return t
    t, is_found = region.restored(x, t[-_FEW_POINTS:] if g.dimension > MANY_AXES else t)
    t = t[is_found] if is_found.any() or region.inner is None else region.inner[None]
    cells = np.rint(Axes.of(g.lower, g.upper).shares(t) / _SAME)
    return np.asarray(t[np.sort(np.unique(cells, axis=0, return_index=True)[1])])


def held_inside(g: InfiniteConstraint, t: Array) -> Array:
    """As many points, of a set that does not move. No row is ever made of one outside it."""
    region = region_of(g)
    if region is None or region.inner is None or (is_in := region.contains(NO_X, t)).all():
        return t
    moved, is_found = region.restored(NO_X, t[~is_in])
    t = t.copy()
    t[~is_in] = np.where(is_found[:, None], moved, region.inner)
    return t


def samples_of(g: InfiniteConstraint, t: Array) -> Samples:
    """Rows that hold for every feasible x. The points of a set that does not move lie in it."""
    return CarriedSamples(g, t) if g.has_moving_set else g.at(t)


def fitted_grid(region: Region, x: Array, ticks: list[Array], grid: Array) -> tuple[Array, Mask]:
    """The grid with the points beside the set moved onto its edge, and which cells hold one."""
    axes = Axes.of(region.lower, region.upper)
    moved, is_found = region.restored(x, grid)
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
