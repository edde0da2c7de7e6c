"""Local maximisation of g(x, .) over the box, from many starting points at once."""

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.model.axes import Axes
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import blur_of
from sipcore.tolerances import LAST_DIGITS, SUM_ROUNDING

_MAX_STEPS = 80
_SMALLEST_RADIUS = 1e-16  # the spacing of doubles, as a share of the box
# After a Newton step this short, in the box and in g, the next would be below rounding.
_LAST_STEP, _LAST_RISE = 2e-5, 1e-8
_FEW_WIGGLES = 32  # with more, a step must be shorter in proportion
_STEEPEST = 1e100  # stands for an infinite slope, and can still be squared
_JAMMED = 1e-4  # a slope that is left at the end of a climb, far more than a landing leaves
_RIDGE_STEP, _RIDGE_GAIN = 1e-11, 1e-13  # end a walk once the proof's smallest boxes hold its peak
_CROSSING_ERROR = 1e-3  # by which the tangents at a step's ends may cross outside it, at a kink
_LEAST_SHRINK = 1e-8, 1e-3  # of the radius in one step: at the foot of a root, and elsewhere
_BEYOND_BLUR = 4.0
_MOST_RIDGE_WALKS = 4


@quietly
def climb(g: InfiniteConstraint, x: Array, t: Array, radius: float) -> tuple[Array, Array]:
    """Move each point uphill to a local maximiser; return the points and their values.

    Projected Newton steps within a trust region, whose `radius` is a fraction of the box.
    """
    if not len(t):
        return t, np.zeros(0)
    span = spans = Axes.of(g.lower, g.upper).spans(t)
    t, heights, slopes_at = t.copy(), np.empty(len(t)), np.zeros(t.shape)
    moving, here, radii = np.arange(len(t)), t.copy(), np.full(len(t), radius)
    values, slopes, curvatures = _measure(g, x, here, span)
    before_landing = t.copy()
    last_step = _LAST_STEP * min(1.0, _FEW_WIGGLES / g.detail ** (1 / g.dimension))
    for count in range(_MAX_STEPS + 1):
        free = free_axes(g, here, slopes)
        step = _newton_step(slopes, curvatures, free, radii)
        trial = np.minimum(np.maximum(here + step * span, g.lower), g.upper)
        rise, length = (slopes * step).sum(axis=1), np.abs(step).max(axis=1)
        # A short Newton step lands on the peak, and needs no second look at the derivatives.
        lands = (length < np.minimum(last_step, radii / 4)) & (rise < _LAST_RISE)
        goes_on = ~lands & (rise > LAST_DIGITS) & (radii > _SMALLEST_RADIUS)
        goes_on &= (trial != here).any(axis=1) & np.isfinite(values) & (count < _MAX_STEPS)
        if not goes_on.all():
            t[moving] = np.where((lands & np.isfinite(values))[:, None], trial, here)
            before_landing[moving], heights[moving], slopes_at[moving] = here, values, slopes * free
            if not goes_on.any():
                break
            moving, here, trial, radii = (a[goes_on] for a in (moving, here, trial, radii))
            values, slopes, curvatures = (a[goes_on] for a in (values, slopes, curvatures))
            span = span[goes_on] if span.ndim == 2 else span
        new = _measure(g, x, trial, span)
        step, gain = (trial - here) / span, new[0] - values
        rises = (slopes * step).sum(axis=1), (new[1] * step).sum(axis=1)
        # Close to the top, rounding hides the gain but the slope still shows the progress.
        better = ~(gain <= 0) | ((gain > -SUM_ROUNDING) & (np.abs(rises[1]) < 0.1 * rises[0]))
        radii = np.abs(step).max(axis=1) * _radius_factor(better, gain, *rises)
        if not better.all():
            trial[~better] = here[~better]
            for fresh, old in zip(new, (values, slopes, curvatures), strict=True):
                fresh[~better] = old[~better]
        here, (values, slopes, curvatures) = trial, new
    landed = g.value(x, t)
    if g.has_kinks:
        fell = landed < heights - LAST_DIGITS  # over a kink or a jump
        t[fell], landed[fell] = before_landing[fell], heights[fell]
        if blur_of(g):
            _onto_kinks(g, x, t, landed)
        if g.dimension > 1:
            reaches = np.broadcast_to(radius * spans, t.shape)
            _walk_ridges(g, x, t, landed, slopes_at * (t == before_landing), reaches)
    return t, landed


def _measure(g: InfiniteConstraint, x: Array, t: Array, span: Array) -> tuple[Array, Array, Array]:
    """Value and derivatives in coordinates that make the box a unit cube."""
    values, slopes, curvatures = g.t_derivatives(x, t)
    if not np.isfinite(slopes.sum() + curvatures.sum()):
        inwards = np.where(t < (g.lower + g.upper) / 2, 1.0, -1.0)
        slopes = np.clip(np.where(np.isnan(slopes), inwards, slopes), -_STEEPEST, _STEEPEST)
        curvatures = np.where(np.isfinite(curvatures), curvatures, 0.0)
    return values, slopes * span, curvatures * span[..., None, :] * span[..., None]


def free_axes(g: InfiniteConstraint, t: Array, slopes: Array) -> Mask:
    return ((t > g.lower) | (slopes > 0)) & ((t < g.upper) | (slopes < 0))


def _newton_step(slopes: Array, curvatures: Array, free: Mask, radii: Array) -> Array:
    """Newton's step where g is concave, and the full radius uphill in any other direction."""
    slopes = slopes * free
    if slopes.shape[1] == 1:
        return slopes / np.maximum(-curvatures[:, 0], np.abs(slopes) / radii[:, None] + 1e-300)
    bends, axes = np.linalg.eigh(-curvatures * (free[:, :, None] & free[:, None, :]))
    along = np.einsum("kij,ki->kj", axes, slopes)
    least = np.linalg.norm(slopes, axis=1, keepdims=True) / radii[:, None] + 1e-300
    return np.einsum("kij,kj->ki", axes, along / np.maximum(bends, least)) * free  # type: ignore[no-any-return]


def _radius_factor(better: Mask, gain: Array, rise_before: Array, rise_after: Array) -> Array:
    """After an overshoot, aim where the two tangents cross: that finds a kink in a few steps."""
    crossing = (gain - rise_after) / (rise_before - rise_after)
    overshot = (rise_after < -0.2 * rise_before) & (np.abs(crossing - 0.5) < 0.5 + _CROSSING_ERROR)
    # A slope that is all but infinite, as at the foot of a root, says little of where the peak is.
    least = np.where(rise_before < -1e3 * rise_after, *_LEAST_SHRINK)
    aimed = np.maximum(np.where(better, 1 - crossing, np.minimum(crossing, 0.9)), least)
    return np.where(overshot, aimed, np.where(better, 3.0, 0.25))


def _onto_kinks(g: InfiniteConstraint, x: Array, t: Array, values: Array) -> None:
    """Differences round a kink off, so try where its two sides meet, seen from beyond the blur."""
    for axis, unit in enumerate(np.eye(g.dimension)):
        step = unit * _BEYOND_BLUR * blur_of(g) * Axes.of(g.lower, g.upper).spans(t)
        sides = np.clip([t - step, t + step], g.lower, g.upper)
        heights, slopes, bends = g.t_derivatives(x, sides.reshape(-1, g.dimension))
        ways, slopes = (t - sides)[:, :, axis].ravel(), slopes[:, axis]
        turns = bends[:, axis, axis] * ways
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
