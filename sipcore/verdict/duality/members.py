"""Boxes that surely hold a t of the index set. A plane from a t outside it would prove nothing."""

from functools import singledispatch

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.algebra.verified import ROUNDOFF, TINY, UP, Ball
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import jets
from sipcore.model.sets.box import NO_X, IndexSet
from sipcore.model.sets.moves import least_move
from sipcore.model.sets.region import Region, unit_rows
from sipcore.tolerances import PROOF_ROUNDING


@singledispatch
def members(box: IndexSet, t: Array) -> tuple[Array, Array, Mask]:
    """The ends of a tiny box near each point, and whether it is shown to meet the set."""
    t = np.clip(t, box.lower, box.upper)
    return t, t, np.ones(len(t), dtype=bool)


@members.register
def _(region: Region, t: Array) -> tuple[Array, Array, Mask]:
    lower = np.clip(t, region.lower, region.upper)
    upper, ranges = lower.copy(), region.ranges(NO_X, lower, lower)
    is_in = (ranges[1] <= 0).all(axis=1) & region.has_volume
    if (rest := ~is_in).any():
        moved = _stepped_inside(region, lower[rest], (ranges[1] - ranges[0])[rest])
        low, high, is_met = _on_equalities(region, moved)
        is_met &= (region.ranges(NO_X, low, high)[1][:, ~region.is_equality] <= 0).all(axis=1)
        is_met &= ((low >= region.lower) & (high <= region.upper)).all(axis=1)
        lower[rest], upper[rest], is_in[rest] = low, high, is_met
    return lower, upper, is_in


def _stepped_inside(region: Region, t: Array, rounding: Array) -> Array:
    """With room for the rounding of a cut, and for a box around an equality."""
    spans, is_open = region.spans(t), ~region.is_equality
    room = PROOF_ROUNDING * spans * (not region.has_volume)
    low, high = region.lower + room, region.upper - room
    t = np.clip(t, np.minimum(low, high), np.maximum(low, high))
    values, slopes = region.slopes(NO_X, t)
    distances, normals = unit_rows(values + 2 * rounding * is_open, slopes * spans[:, None])
    held = np.broadcast_to(region.is_equality, values.shape)
    ends = ((side - t) / spans for side in (low, high))
    step = least_move(0 * t, distances + PROOF_ROUNDING * is_open, normals, held, *ends).d
    return np.asarray(np.clip(t + np.nan_to_num(step) * spans, region.lower, region.upper))


def _on_equalities(region: Region, t: Array) -> tuple[Array, Array, Mask]:
    """Krawczyk's test: z - h(t + P z) maps a box into itself, so by Brouwer h has a zero there."""
    if region.has_volume:
        return t, t, np.ones(len(t), dtype=bool)
    is_equality, spans = region.is_equality, region.spans(t)[:, None]
    slopes = np.nan_to_num(region.slopes(NO_X, t)[1][:, is_equality] * spans)
    inverse = np.linalg.pinv(slopes) * spans.swapaxes(1, 2)
    misses = np.abs(region.ranges(NO_X, t, t)[:, :, is_equality]).max(axis=0)
    radii = np.nan_to_num(2 * misses + TINY, nan=np.inf)[:, :, None]
    reach = np.nan_to_num(UP * (np.abs(inverse) @ radii)[:, :, 0])
    lower, upper = np.nextafter(t - reach, -np.inf), np.nextafter(t + reach, np.inf)
    centre, radius = _slopes_over(region, lower, upper)
    centre, radius = centre[:, is_equality], radius[:, is_equality]
    radius = radius + (region.dimension + 2) * ROUNDOFF * np.abs(centre)
    skew = np.abs(np.eye(len(radii[0])) - centre @ inverse) + radius @ np.abs(inverse)
    return lower, upper, (UP * (skew @ radii) < radii / 2).all(axis=(1, 2))


def _slopes_over(region: Region, lower: Array, upper: Array) -> Ball:
    """The gradients of the cuts over each box, shape (N, K, d)."""
    tape, arithmetic = region.tape, jets(INTERVALS, region.dimension, False, False)
    arithmetic, t = arithmetic.seeded(map(Interval.between, lower.T, upper.T))
    outputs = tape.finish(arithmetic, NO_X[:, None], tape.prepare(arithmetic, t))
    slopes = np.empty((2, region.dimension, len(region.cuts), len(lower)))
    for output, cuts in zip(outputs, tape.positions, strict=True):
        slopes[:, :, cuts] = arithmetic.as_jet(output).bounds[:, 1:]
    return Ball.between(slopes[0].T, slopes[1].T)
