"""Rigorous upper bounds on g over the part of each box that lies within the cuts.

There g <= g - mu h - rho h^2, for mu >= 0 and a rho that is small enough. At a peak on the edge the
right mu levels g's slope, and rho bends it down across the edge, so that the bound is tight.
"""

from functools import partial
from typing import Any

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import jets
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.sets.region import Held, Region
from sipcore.search.steps import measure
from sipcore.search.within.faces import face_at
from sipcore.verdict.feasibility.enclosure import (
    Bounds,
    bound,
    expanded,
    in_chunks,
    jet_of,
    layers_of,
    reach_of,
)

_FIRMNESS = 4.0  # times the curvature that there is already


@quietly
def bound_within(
    region: Region,
    g: InfiniteConstraint,
    x: Array,
    boxes: tuple[Array, Array],
    anchors: Array,
    tight: bool,
) -> tuple[Bounds, Array]:
    """With the anchors, as they were moved.

    Outside the set, a bound or an anchor's value is -inf.
    """
    lower, upper = boxes
    ranges = region.ranges(x, lower, upper)
    crosses = ~(ranges[1] <= 0) | region.is_equality
    is_left, anchors = ~region.excludes(ranges), anchors.copy()
    # Across an edge, a slope says nothing of where the maximum lies.
    slopes = np.array([-1.0, 1.0])[:, None, None] / region.spans(lower)
    found = Bounds(np.full(len(lower), -np.inf), np.full((2, len(lower)), -np.inf), slopes)
    if len(inner := np.flatnonzero(is_left & ~crosses.any(axis=1))):
        own = bound(row_of(g), x, lower[inner], upper[inner], anchors[inner], tight, in_full=True)
        found.upper[inner], found.at_anchor[:, inner], found.slopes[:, inner] = own
    if len(edge := np.flatnonzero(is_left & crosses.any(axis=1))):
        low, high = lower[edge], upper[edge]
        anchors[edge], is_inside, mu, rho = _on_the_edge(
            g, region, x, low, high, anchors[edge], crosses[edge]
        )
        rho = np.where(region.is_equality, rho, np.fmin(rho, 0.99 * mu / np.abs(ranges[0, edge])))
        rho = np.where(np.isfinite(rho + ranges[0, edge]), rho, 0.0)
        parts: list[Any] = [low, high, anchors[edge], crosses[edge], mu, rho]
        own = in_chunks(
            row_of(g), len(edge), lambda part: _bound(g, region, x, *(a[part] for a in parts))
        )
        found.upper[edge] = own.upper
        found.at_anchor[:, edge] = np.where(is_inside, own.at_anchor, -np.inf)
    return found, anchors


def _on_the_edge(
    g: InfiniteConstraint,
    region: Region,
    x: Array,
    lower: Array,
    upper: Array,
    anchors: Array,
    crosses: Mask,
) -> tuple[Array, Mask, Array, Array]:
    """Anchors on the cuts that g pushes against, whether each is in the set, and mu and rho."""
    spans = region.spans(anchors)
    reach = (upper - lower) / spans
    face_of = partial(face_at, region, x, near=crosses, reach=reach)
    held = face_of(anchors, measure(g, x, anchors, spans)[1]).held
    moved, is_found = region.project(x, anchors, Held(held.cuts, np.zeros_like(held.sides)))
    is_found &= (np.abs(moved - anchors) / spans).max(axis=1) <= reach.max(axis=1)
    anchors = np.where(is_found[:, None], moved, anchors)
    _, slopes, curvatures = measure(g, x, anchors, spans)
    face = face_of(anchors, slopes)
    mu = np.where(region.is_equality, face.multipliers, np.maximum(face.multipliers, 0.0))
    mu = np.where(np.isfinite(mu), mu, 0.0)
    curvatures = curvatures - region.curvatures(x, anchors, mu) * spans[:, :, None] * spans[:, None]
    rho = _FIRMNESS * np.abs(curvatures).sum(axis=(1, 2))[:, None] * (face.inverse**2).sum(axis=1)
    return anchors, is_found, mu, rho


def _bound(
    g: InfiniteConstraint,
    region: Region,
    x: Array,
    lower: Array,
    upper: Array,
    anchors: Array,
    crosses: Mask,
    mu: Array,
    rho: Array,
) -> Bounds:
    lower, upper = np.minimum(lower, anchors), np.maximum(upper, anchors)
    arithmetic, reach = jets(INTERVALS, g.dimension), reach_of(lower, upper, anchors)
    ends = np.concatenate([lower, anchors]), np.concatenate([upper, anchors])
    total = jet_of(row_of(g), x, *ends, arithmetic)
    own = expanded(layers_of(total, arithmetic), reach, in_full=True)
    highest = own.upper
    for k in np.flatnonzero(crosses.any(axis=0)).tolist():
        which = np.flatnonzero(crosses[:, k])
        both = np.concatenate([which, len(lower) + which])
        h = arithmetic.as_jet(
            jet_of(region.cut_rows[k], x, ends[0][both], ends[1][both], arithmetic)
        )
        h = Interval(h.bounds + np.zeros(len(both)))
        for side in (-h, h) if region.is_equality[k] else (-h,):
            top = expanded(
                layers_of(Interval(side.bounds.copy()), arithmetic), reach[:, which]
            ).upper
            highest[which[top < 0]] = -np.inf
        weights, firmness = (Interval.exact(np.tile(a[which, k], 2)) for a in (mu, rho))
        penalty = h * weights + arithmetic.apply("square", [h]) * firmness
        is_used = np.tile((mu[which, k] != 0) | (rho[which, k] != 0), 2)
        lowered = Interval(total.bounds[..., both]) - penalty
        total.bounds[..., both[is_used]] = lowered.bounds[..., is_used]
    lowered_bounds = expanded(layers_of(total, arithmetic), reach, in_full=True).upper
    return own._replace(upper=np.fmin(highest, lowered_bounds))
