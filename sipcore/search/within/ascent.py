"""Local maximisation of g(x, .) within cuts, from many points at once. No step leaves the set."""

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import afford
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.sets.quadratic import MANY_AXES
from sipcore.model.sets.region import Held, Region
from sipcore.search.steps import (
    LAST_RISE,
    MAX_STEPS,
    SMALLEST_RADIUS,
    last_step_of,
    measure,
    newton_step,
    radius_factor,
)
from sipcore.search.within.faces import face_at
from sipcore.tolerances import LAST_DIGITS, SUM_ROUNDING

_WIDEST = 1.0  # a radius, in boxes


def climb_within(
    region: Region, g: InfiniteConstraint, x: Array, t: Array, radius: float
) -> tuple[Array, Array]:
    """Newton's step along the face that holds each point, and from there back into the set."""
    if g.dimension > MANY_AXES and (found := row_of(g).maximiser(x)):
        return np.tile(found.t[0], (len(t), 1)), g.value(x, found.t[0]).repeat(len(t))
    t, is_found = region.project(x, t)
    moving, radii = np.flatnonzero(is_found), np.full(len(t), radius)
    heights = np.full(len(t), -np.inf)
    heights[moving] = g.value(x, t[moving])
    for _ in range(MAX_STEPS):
        if not len(moving := moving[np.isfinite(heights[moving])]):
            break
        afford()
        here, spans = t[moving], region.spans(t[moving])
        _, slopes, curvatures = measure(g, x, here, spans)
        face = face_at(region, x, here, slopes)
        if face.multipliers.any():
            of_cuts = np.nan_to_num(
                region.curvatures(x, here, face.multipliers), posinf=0.0, neginf=0.0
            )
            curvatures = curvatures - of_cuts * spans[:, :, None] * spans[:, None]
        uphill = (face.along @ slopes[:, :, None])[:, :, 0]
        step = newton_step(
            uphill, face.along @ curvatures @ face.along, ~face.held.sides, radii[moving]
        )
        step = (face.along @ step[:, :, None])[:, :, 0]
        rise, length = (uphill * step).sum(axis=1), np.abs(step).max(axis=1)
        lands = (length < np.minimum(last_step_of(g), radii[moving] / 4)) & (rise < LAST_RISE)
        goes = np.flatnonzero(lands | (rise > LAST_DIGITS))
        moving = moving[goes]
        here, spans, rise, length = (a[goes] for a in (here, spans, rise, length))
        held = Held(face.held.cuts[goes], face.held.sides[goes])
        trial, is_found = region.project(x, here + step[goes] * spans, held)
        gain = np.where(is_found, g.value(x, trial), -np.inf) - heights[moving]
        # Where g has no value inside the set, that point is the answer.
        better = ~(gain <= 0) | (lands[goes] & (gain > -SUM_ROUNDING))
        t[moving[better]] = trial[better]
        heights[moving[better]] += gain[better]
        # The slope at the end of the step is not known, so a parabola stands in for it.
        factors = radius_factor(better, gain, rise, 2 * gain - rise)
        radii[moving] = np.minimum(length * np.where(is_found, factors, 0.25), _WIDEST)
        moving = moving[~lands[goes] & (radii[moving] > SMALLEST_RADIUS)]
    return t, heights
