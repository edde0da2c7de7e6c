"""A small box around a set, and a point inside it. Proofs rest on the box, so it is verified."""

import itertools
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.narrowing import narrowed
from sipcore.graph.arithmetic.tails import tail_bound
from sipcore.graph.nodes import as_node
from sipcore.graph.structure.quadrics import degrees_in_t
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.far import Warp
from sipcore.model.sets.implied import ellipsoid_bounds, polytope_bounds
from sipcore.model.sets.quadratic import QuadraticSet
from sipcore.model.sets.region import NO_X, Cut, Region
from sipcore.tolerances import SUM_ROUNDING

Box = tuple[Array, Array]
_PAD = 0.01  # of the width: a bound that touched the set would make its edge seem a corner
_FEW_AXES = 4
_CELLS, _MOST_SHAVINGS = 1000, 40
_RADII = 1e3 ** np.arange(0, 7)
_STARTS, _MOST_BOXES = 32, 20_000


@quietly
def extent(cuts: Sequence[Cut], axes: list[int], box: Box, x_bounds: Box) -> Box | None:
    """Within `box`, which is that of all t. None if the set is shown to be empty."""
    rows = [(cut.expr, cut.is_equality) for cut in cuts]
    if (found := narrowed(rows, x_bounds, *box)) is None:
        return None
    own = box[0][axes], box[1][axes]
    lower, upper = _padded(found[0][axes], found[1][axes], own)
    if fixed := [cut for cut in cuts if not cut.expr.degree]:
        for bounded in (_by_ellipsoids, _by_planes, _by_tails):
            if not np.isfinite(upper - lower).all():
                lower, upper = bounded(Region(fixed, axes, lower, upper))
            if (lower > upper).any():
                return None
        if len(axes) <= _FEW_AXES and np.isfinite(upper - lower).all():
            if (found := _shaved(Region(fixed, axes, lower, upper))) is None:
                return None
            lower, upper = found
    new = box[0].copy(), box[1].copy()
    new[0][axes], new[1][axes] = lower, upper
    return new


def _padded(lower: Array, upper: Array, within: Box) -> Box:
    sizes = np.abs(np.nan_to_num([lower, upper], posinf=0.0, neginf=0.0)).max(axis=0)
    pad = _PAD * np.where(upper - lower < np.inf, np.abs(upper - lower), sizes)
    pad += SUM_ROUNDING * sizes
    return np.fmax(within[0], lower - pad), np.fmin(within[1], upper + pad)


def _by_ellipsoids(region: Region) -> Box:
    lower, upper = region.lower.copy(), region.upper.copy()
    for cut in region.cuts:
        own = [i for i, axis in enumerate(region.axes) if cut.expr.t_bits >> axis & 1]
        if np.isfinite(upper - lower)[own].all():
            continue
        if (ends := ellipsoid_bounds(cut, [region.axes[i] for i in own])) is not None:
            lower[own], upper[own] = _padded(ends[0], ends[1], (lower[own], upper[own]))
    return lower, upper


def _by_planes(region: Region) -> Box:
    lower, upper = region.lower, region.upper
    if (form := region.quadratic) is None:
        degrees = degrees_in_t([cut.expr for cut in region.cuts])
        planes = [row for row in region.rows if degrees.get(row[0]) == 1]
        form = QuadraticSet.of(planes, region.axes, lower, upper) if planes else None
    if form is None:
        return lower, upper
    # On an axis that lacks an end, the form's coordinate is t itself.
    is_open = ~np.isfinite(upper - lower)
    low, high = np.where(is_open, polytope_bounds(form)[:, : len(lower)], [lower, upper])
    return _padded(low, high, (lower, upper))


def _by_tails(region: Region) -> Box:
    """The first of ever larger boxes beyond which the cuts leave nothing."""
    lower, upper = region.lower, region.upper
    warp = Warp.of(lower, upper)
    for radius in _RADII if len(lower) <= _FEW_AXES else ():
        assert warp
        tail = warp.tail(region.axes)._replace(reach=np.full(len(lower), radius))
        if tail_bound(as_node(1.0), region.rows, NO_X, tail, 0.0, _MOST_BOXES) <= 0:
            ways = np.array([tail.lower, tail.upper])
            ends = np.where(tail.is_far, tail.origin + radius * ways, ways)
            return _padded(ends[0], ends[1], (lower, upper))
    return lower, upper


def _shaved(region: Region) -> Box | None:
    """The hull of the cells that intervals cannot exclude, again while that shrinks it much."""
    lower, upper = region.lower, region.upper
    count = round(_CELLS ** (1 / len(lower)))
    places = np.array(list(itertools.product(range(count), repeat=len(lower))))
    for _ in range(_MOST_SHAVINGS):
        ticks = Axes.of(lower, upper).at(np.linspace(0, 1, count + 1)[:, None])
        low, high = (np.take_along_axis(ticks, places + k, axis=0) for k in (0, 1))
        is_left = ~region.excludes(region.ranges(NO_X, low, high))
        if not is_left.any():
            return None
        new = _padded(low[is_left].min(axis=0), high[is_left].max(axis=0), (lower, upper))
        if not (new[1] - new[0] < 0.7 * (upper - lower)).any():
            break
        lower, upper = new
    return lower, upper


@quietly
def inner_point(region: Region) -> tuple[Array | None, bool]:
    """A point of a set without x, if one is found; and if not, whether it is surely empty."""
    lower, upper = region.lower[None], region.upper[None]
    axes, spent = Axes.of(region.lower, region.upper), 0
    starts = axes.at(np.random.default_rng(0).random((_STARTS, len(region.axes))))
    for t in (axes.middles(lower, upper), starts):
        t, is_found = region.restored(NO_X, t)
        if is_found.any():
            return t[is_found][0], False
    while spent < _MOST_BOXES // len(region.axes):
        is_left = ~region.excludes(region.ranges(NO_X, lower, upper))
        if not is_left.any():
            return None, True
        lower, upper, spent = lower[is_left], upper[is_left], spent + 1 + len(lower)
        middles = axes.middles(lower, upper)
        t, is_found = region.restored(NO_X, middles[:: 1 + len(middles) // _STARTS])
        if is_found.any():
            return t[is_found][0], False
        is_cut = np.eye(len(region.axes), dtype=bool)[
            ((upper - lower) / axes.spans(lower)).argmax(1)
        ]
        lower, upper = (
            np.vstack([lower, np.where(is_cut, middles, lower)]),
            np.vstack([np.where(is_cut, middles, upper), upper]),
        )
    return None, False
