"""Local maximisation of g(x, .) over T, from many starting points at once."""

from functools import singledispatch

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.box import IndexSet
from sipcore.model.sets.region import Region
from sipcore.search.steps import (
    LAST_RISE,
    MAX_STEPS,
    SMALLEST_RADIUS,
    last_step_of,
    measure,
    newton_step,
    radius_factor,
    share_to_top,
)
from sipcore.search.within.ascent import climb_within
from sipcore.search.within.faces import face_at
from sipcore.tolerances import LAST_DIGITS, SUM_ROUNDING

_JAMMED = 1e-4  # a slope that is left at the end of a climb, far more than a landing leaves
_RIDGE_STEP, _RIDGE_GAIN = 1e-11, 1e-13  # end a walk once the proof's smallest boxes hold its peak
_STEPS_AWAY = 4.0
_MOST_RIDGE_WALKS = 4


@quietly
def climb(g: InfiniteConstraint, x: Array, t: Array, radius: float) -> tuple[Array, Array]:
    """Move each point uphill to a local maximiser; return the points and their values.

    Projected Newton steps within a trust region, whose `radius` is a fraction of the box. With
    cuts, a point is first moved into the index set, and has the value -inf if none is found near
    it.
    """
    if not len(t):
        return t, np.zeros(0)
    t, values = _climb(set_of(g), g, x, t, radius)
    # A slope that has faded below rounding still leads to the end of an infinite interval.
    if (ends := set_of(g).chart.horizons_near(t)) is not None:
        heights = np.where(g.contains(x, ends), g.value(x, ends), np.nan)
        is_level = heights >= values - SUM_ROUNDING
        t[is_level], values[is_level] = ends[is_level], heights[is_level]
    return t, values


@singledispatch
def _climb(
    box: IndexSet, g: InfiniteConstraint, x: Array, t: Array, radius: float
) -> tuple[Array, Array]:
    span = spans = Axes.of(g.lower, g.upper).spans(t)
    t, heights, slopes_at = t.copy(), np.empty(len(t)), np.zeros(t.shape)
    moving, here, radii = np.arange(len(t)), t.copy(), np.full(len(t), radius)
    values, slopes, curvatures = measure(g, x, here, span)
    before_landing = t.copy()
    last_step = last_step_of(g)
    for count in range(MAX_STEPS + 1):
        free = free_axes(box, here, slopes)
        step = newton_step(slopes, curvatures, free, radii)
        trial = np.minimum(np.maximum(here + step * span, g.lower), g.upper)
        rise, length = (slopes * step).sum(axis=1), np.abs(step).max(axis=1)
        # A short Newton step lands on the peak, and needs no second look at the derivatives.
        lands = (length < np.minimum(last_step, radii / 4)) & (rise < LAST_RISE)
        goes_on = ~lands & (rise > LAST_DIGITS) & (radii > SMALLEST_RADIUS)
        goes_on &= (trial != here).any(axis=1) & np.isfinite(values) & (count < MAX_STEPS)
        if not goes_on.all():
            t[moving] = np.where((lands & np.isfinite(values))[:, None], trial, here)
            before_landing[moving], heights[moving], slopes_at[moving] = here, values, slopes * free
            if not goes_on.any():
                break
            moving, here, trial, radii = (a[goes_on] for a in (moving, here, trial, radii))
            values, slopes, curvatures = (a[goes_on] for a in (values, slopes, curvatures))
            span = span[goes_on] if span.ndim == 2 else span
        new = measure(g, x, trial, span)
        step, gain = (trial - here) / span, new[0] - values
        rises = (slopes * step).sum(axis=1), (new[1] * step).sum(axis=1)
        # Close to the top, rounding hides the gain but the slope still shows the progress.
        better = ~(gain <= 0) | ((gain > -SUM_ROUNDING) & (np.abs(rises[1]) < 0.1 * rises[0]))
        radii = np.abs(step).max(axis=1) * radius_factor(better, gain, *rises)
        if not better.all():
            shares = share_to_top(gain, *rises, np.einsum("ki,kij,kj->k", step, new[2], step))
            radii = np.where(better | np.isnan(shares), radii, np.abs(step).max(axis=1) * shares)
            trial[~better] = here[~better]
            for fresh, old in zip(new, (values, slopes, curvatures), strict=True):
                fresh[~better] = old[~better]
        here, (values, slopes, curvatures) = trial, new
    landed = g.value(x, t)
    if g.has_kinks:
        fell = landed < heights - LAST_DIGITS  # over a kink or a jump
        t[fell], landed[fell] = before_landing[fell], heights[fell]
        if row_of(g).difference_step:
            _onto_kinks(g, x, t, landed)
        if g.dimension > 1:
            reaches = np.broadcast_to(radius * spans, t.shape)
            _walk_ridges(g, x, t, landed, slopes_at * (t == before_landing), reaches)
    return t, landed


_climb.register(Region, climb_within)


@singledispatch
def tangential(box: IndexSet, x: Array, t: Array, slopes: Array) -> Array:
    """Of g's slopes times the spans, the part that the edges of the set do not hold back."""
    return slopes * free_axes(box, t, slopes)


@tangential.register
def _(region: Region, x: Array, t: Array, slopes: Array) -> Array:
    return (face_at(region, x, t, slopes).along @ slopes[:, :, None])[:, :, 0]


def free_axes(box: IndexSet, t: Array, slopes: Array) -> Mask:
    return ((t > box.lower) | (slopes > 0)) & ((t < box.upper) | (slopes < 0))


def _onto_kinks(g: InfiniteConstraint, x: Array, t: Array, values: Array) -> None:
    """Differences round a kink off, so try where its sides meet, seen from a few steps off."""
    for axis, unit in enumerate(np.eye(g.dimension)):
        step = unit * _STEPS_AWAY * row_of(g).difference_step * Axes.of(g.lower, g.upper).spans(t)
        sides = np.clip([t - step, t + step], g.lower, g.upper)
        heights, slopes, curvatures = g.t_derivatives(x, sides.reshape(-1, g.dimension))
        ways, slopes = (t - sides)[:, :, axis].ravel(), slopes[:, axis]
        turns = curvatures[:, axis, axis] * ways
        left, right = (heights + ways * (slopes + turns / 2)).reshape(2, -1)
        rising, falling = (slopes + turns).reshape(2, -1)
        shifts = np.where((rising > 0) & (falling < 0), (right - left) / (rising - falling), 0.0)
        trial = np.clip(t + shifts[:, None] * unit, sides[0], sides[1])
        found = g.value(x, trial)
        t[found > values], values[found > values] = trial[found > values], found[found > values]


def _walk_ridges(
    g: InfiniteConstraint, x: Array, t: Array, values: Array, slopes: Array, reaches: Array
) -> None:
    """Newton steps jam on a crease of g. The highest jammed points go on without derivatives."""
    jammed = np.flatnonzero((np.abs(slopes).max(axis=1) > _JAMMED) & np.isfinite(values))
    if not len(jammed):
        return
    from scipy.optimize import Bounds, minimize

    for index in jammed[np.argsort(-values[jammed])][:_MOST_RIDGE_WALKS]:
        reach = reaches[index]
        edges = np.diag(np.where(t[index] + reach <= g.upper, reach, -reach))
        found = minimize(
            lambda point: -np.nan_to_num(g.value(x, point)[0], nan=np.inf),
            t[index],
            method="Nelder-Mead",
            bounds=Bounds(g.lower, g.upper),
            options={
                "initial_simplex": np.vstack([t[index], t[index] + edges]),
                "xatol": _RIDGE_STEP * Axes.of(g.lower, g.upper).spans(t[[index]]).min(),
                "fatol": _RIDGE_GAIN,
            },
        )
        if -found.fun > values[index]:
            t[index], values[index] = found.x, g.value(x, found.x)[0]
