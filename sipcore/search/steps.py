"""The parts of one step uphill that a climb over a box and a climb within cuts share."""

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.infinite import InfiniteConstraint
from sipcore.tolerances import LAST_DIGITS

MAX_STEPS = 80
SMALLEST_RADIUS = 1e-16  # the spacing of doubles, as a share of the box
# After a Newton step this short, in the box and in g, the next would be below rounding.
_LAST_STEP, LAST_RISE = 2e-5, 1e-8
_FEW_WIGGLES = 32  # with more, a step must be shorter in proportion
_STEEPEST = 1e100  # stands for an infinite slope, and can still be squared
_CROSSING_ERROR = 1e-3  # by which the tangents at a step's ends may cross outside it, at a kink
_LEAST_SHRINK = 1e-8, 1e-3  # of the radius in one step: at the foot of a root, and elsewhere


def last_step_of(g: InfiniteConstraint) -> float:
    return float(_LAST_STEP * min(1.0, _FEW_WIGGLES / g.detail ** (1 / g.dimension)))


def measure(g: InfiniteConstraint, x: Array, t: Array, span: Array) -> tuple[Array, Array, Array]:
    """Value and derivatives in coordinates that make the box a unit cube."""
    values, slopes, curvatures = g.t_derivatives(x, t)
    if not np.isfinite(slopes.sum() + curvatures.sum()):
        inwards = np.where(t < (g.lower + g.upper) / 2, 1.0, -1.0)
        slopes = np.clip(np.where(np.isnan(slopes), inwards, slopes), -_STEEPEST, _STEEPEST)
        curvatures = np.where(np.isfinite(curvatures), curvatures, 0.0)
    return values, slopes * span, curvatures * span[..., None, :] * span[..., None]


def newton_step(slopes: Array, curvatures: Array, free: Mask, radii: Array) -> Array:
    """Newton's step where g is concave, and the full radius uphill in any other direction."""
    slopes = slopes * free
    if slopes.shape[1] == 1:
        return slopes / np.maximum(-curvatures[:, 0], np.abs(slopes) / radii[:, None] + 1e-300)
    eigenvalues, axes = np.linalg.eigh(-curvatures * (free[:, :, None] & free[:, None, :]))
    along = np.einsum("kij,ki->kj", axes, slopes)
    least = np.linalg.norm(slopes, axis=1, keepdims=True) / radii[:, None] + 1e-300
    return np.einsum("kij,kj->ki", axes, along / np.maximum(eigenvalues, least)) * free  # type: ignore[no-any-return]


def radius_factor(better: Mask, gain: Array, rise_before: Array, rise_after: Array) -> Array:
    """After an overshoot, aim where the two tangents cross: that finds a kink in a few steps."""
    crossing = (gain - rise_after) / (rise_before - rise_after)
    overshot = (rise_after < -0.2 * rise_before) & (np.abs(crossing - 0.5) < 0.5 + _CROSSING_ERROR)
    # A slope that is all but infinite, as at the foot of a root, says little of where the peak is.
    least = np.where(rise_before < -1e3 * rise_after, *_LEAST_SHRINK)
    aimed = np.maximum(np.where(better, 1 - crossing, np.minimum(crossing, 0.9)), least)
    return np.where(overshot, aimed, np.where(better, 3.0, 0.25))


def share_to_top(gain: Array, rise_before: Array, rise_after: Array, bend_after: Array) -> Array:
    """Of a step that overshot, the share up to the top of the parabola at its end; or else NaN.

    Where a level stretch ends in a bend, as a spline's can, the tangents would only halve the step.
    """
    back = rise_after / bend_after
    top = gain - back * rise_after / 2
    fits = (top > -LAST_DIGITS) & (top <= rise_before * (1 - back) + LAST_DIGITS)
    return np.where((bend_after < 0) & (back > 0) & (back < 1) & fits, 1 - back, np.nan)
