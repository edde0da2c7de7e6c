"""The inner iterations, steps (c) to (f): BFGS on one penalty function, within the bounds on x."""

import enum
import math
from collections.abc import Callable

import numpy as np

from sipcore._arrays import Array
from sipcore.plugin.shared_options import LineSearchOptions
from sipcore.tolerances import LAST_DIGITS
from sipcore.toolkit.bfgs import Bfgs
from sipcore.toolkit.line_search import scale_factor
from sipcore.toolkit.penalties.function import PenaltyPoint

_IDLE_STEPS = 5
# Beside the curvature that an update adds, the rest of the matrix then keeps four digits.
_LEAST_CURVATURE_SHARE = 1e-12
_MOST_TRIALS = 80
# A bracket that fixes the step to four digits has closed on a jump or a corner of phi.
_NARROWEST_BRACKET = 1e-4
# Of the gain promised by the slope: between a parabola's 0.5 at its lowest point and a line's 1.
_NEARLY_LINEAR_SHARE = 0.7
# The customary limit: a parabola through a point high on the penalty's wall would cut too much.
_DEEPEST_CUT = 0.1


class Descent(enum.Enum):
    SETTLED = enum.auto()
    DIVERGED = enum.auto()
    UNFINISHED = enum.auto()


def descend(
    point: PenaltyPoint, options: LineSearchOptions, has_diverged: Callable[[PenaltyPoint], bool]
) -> tuple[PenaltyPoint, Descent]:
    """Where the steps from `point` ended, and why."""
    context, penalty = point.context, point.penalty
    bfgs = Bfgs(len(point.x), options, skip=0.0)
    # Far from the origin, the plain identity would promise no gain along a gentle slope.
    stretch = max(1.0, point.size**2 / max(1.0, abs(point.f)))
    idle = 0
    for _ in range(options.maxiteri):
        direction = stretch * _direction(point, bfgs)
        promised = -float(point.gradient @ direction)
        if options.scale:
            direction = direction * scale_factor(direction)
        following = _armijo_step(point, direction, options.armijo)
        context.stats["ti"] += 1
        context.iteration(following.x, mu=penalty.mu, eps=penalty.eps, phi=following.value)
        if has_diverged(following):
            return following, Descent.DIVERGED
        step = following.x - point.x
        # In the narrow valley of a large mu, steps are short long before its lowest point.
        negligible = options.pf_preci**2 * max(1.0, abs(point.value))
        is_short = np.linalg.norm(step) < options.pf_preci * following.size
        # Where an adaptive rule makes phi jump, the promise is never kept.
        idle = idle + 1 if is_short and point.value - following.value <= negligible else 0
        is_jammed = following is point or idle > _IDLE_STEPS + len(step)
        if is_jammed or (is_short and promised <= negligible):
            return following, Descent.SETTLED
        _update(bfgs, step / stretch, following.gradient - point.gradient)
        point = following
    return point, Descent.UNFINISHED


def _update(bfgs: Bfgs, step: Array, change: Array) -> None:
    """Beside the curvature of a huge mu, rounding would erase the rest of the matrix."""
    change = np.where(step == 0, 0.0, change)
    least = _LEAST_CURVATURE_SHARE * np.linalg.norm(change) / np.linalg.norm(step)
    if bfgs.matrix.max() < least < math.inf:
        bfgs.matrix = least * np.eye(len(step))
    bfgs.update(step, change)


def _direction(point: PenaltyPoint, bfgs: Bfgs) -> Array:
    """-H grad phi in the variables that no bound holds."""
    gradient = point.gradient
    free = ~point.is_blocked(-gradient)
    while gradient[free].any():
        direction = np.zeros_like(gradient)
        try:
            direction[free] = -np.linalg.solve(bfgs.matrix[np.ix_(free, free)], gradient[free])
        except np.linalg.LinAlgError:
            break
        if not -math.inf < gradient @ direction < 0:
            break
        blocked = point.is_blocked(direction)
        if not blocked.any():
            return direction
        free &= ~blocked
    # Rounding has spoilt the matrix, or the point is stationary.
    bfgs.restart()
    return np.where(point.is_blocked(-gradient), 0.0, -gradient)


def _armijo_step(point: PenaltyPoint, direction: Array, armijo: float) -> PenaltyPoint:
    """A point along the direction that meets Armijo's rule, or else `point` itself.

    A step over which phi is still nearly linear is lengthened: a penalty has no curvature where
    the constraints hold, so BFGS learns nothing from a step that stops short of them.
    """
    length, slope = float(np.linalg.norm(direction)), float(point.gradient @ direction)
    if not (0 < length < math.inf and -math.inf < slope < 0):
        return point
    ahead = point.bounds_ahead(direction)
    room = np.where(direction == 0, math.inf, (ahead - point.x) / direction)
    longest = min(float(room.min()), point.size / length)
    best, low, high, alpha = point, 0.0, math.inf, min(1.0, longest)
    for _ in range(_MOST_TRIALS):
        trial = point.at(np.where(alpha >= room, ahead, point.x + alpha * direction))
        share = (trial.value - point.value) / (alpha * slope)
        is_last = share <= max(_NEARLY_LINEAR_SHARE, (1 + armijo) / 2) or alpha == longest
        if share < armijo or (is_last and not trial.is_defined):
            high = alpha
        elif is_last:
            return trial
        else:
            best, low = trial, alpha
        is_noise = (high - low) * -slope <= LAST_DIGITS * abs(point.value)
        if is_noise or high - low <= _NARROWEST_BRACKET * low or (trial.x == point.x).all():
            break
        if high == math.inf:
            alpha = min(4 * alpha, longest)
        elif low == 0:
            alpha *= max(
                _DEEPEST_CUT, 0.5 / (1 - min(share, 0.0))
            )  # the lowest point of a parabola
        else:
            alpha = (low + high) / 2
    return best if best.is_defined else point
