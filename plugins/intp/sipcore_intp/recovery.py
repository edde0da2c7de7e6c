"""What to do when the steps jam or run away: start again from a feasible point, or say why not."""

import math

import numpy as np

from sipcore.solving import Candidate, Outcome
from sipcore_intp.iterate import Iterate
from sipcore_intp.transcription import Point

# Past the solution of any sanely scaled model, while x keeps six digits at the start's scale.
_RUNAWAY_GROWTH = 1e10
_MOST_RESTARTS = 4
_MOST_RESTORING_STEPS = 200
# Far above rounding, and small enough to let the steps creep out of a flat region.
_LEAST_PROGRESS = 1e-6
# A violation this small beside the gain would take a multiplier of 1,000 to explain it.
_HARMLESS_SHARE = 1e-3
# The customary start of Levenberg-Marquardt: nearly a Gauss-Newton step.
_FIRST_DAMPING = 1e-3
# Successes shrink the damping without end, and climbing all the way back would waste steps.
_LEAST_RETRY_DAMPING = 1e-6
# The step is then at most 1e-12 of the undamped one, too short to show progress.
_MOST_DAMPING = 1e12

_STALLED = (
    "No step reduced the merit function, even after restarts. "
    "Try another starting point, --pf_int graded or --method exchange."
)
_STALLED_LATE = "The steps stalled as tau shrank further, so this is the solution for tau = {:g}."


class Recovery:
    """`solved` last met the stopping rule, and `ceiling` bounds |rho| after a restart."""

    def __init__(self, start: Point, theta: float) -> None:
        self.solved: Iterate | None = None
        self.ceiling = math.inf
        self._start = start
        self._theta = theta
        self._restarts = 0

    def has_diverged(self, point: Point) -> bool:
        farthest = _RUNAWAY_GROWTH * self._start.size
        lowest = -(_RUNAWAY_GROWTH**3) * max(1.0, abs(self._start.f))
        return bool(np.linalg.norm(point.x) > farthest or point.f < lowest)

    def after(self, stuck: Iterate) -> tuple[Iterate, Candidate | None]:
        """An iterate to go on from, or the last one together with the method's answer."""
        self._restarts += 1
        point = _restored(stuck.point)
        if self.has_diverged(stuck.point) and self._shows_unbounded(point, stuck.point):
            return stuck, Candidate(point.model_x, Outcome.UNBOUNDED)
        if self.has_diverged(point) or not _is_feasible(point):
            # Far out a violated constraint may be flat, and show no way back.
            good = self.solved.point if self.solved else self._start
            point = _restored(point.at(good.x))
            self.ceiling = min(self.ceiling, max(_excess(stuck.point), point.tau)) / 10
        if self._restarts <= _MOST_RESTARTS and _is_feasible(point):
            point = point.at(point.transcription.inside_bounds(point.x, margin=point.tau))
            fresh = Iterate.first(point, min(self._theta, self.ceiling / 10, math.sqrt(point.tau)))
            self.ceiling = max(self.ceiling, 2 * float(np.linalg.norm(fresh.rho)))
            return fresh, None
        if self.solved is not None:
            message = _STALLED_LATE.format(self.solved.point.tau)
            return self.solved, Candidate(self.solved.point.model_x, message=message)
        if not _is_feasible(point):
            return stuck, Candidate(point.model_x, Outcome.INFEASIBLE)
        return stuck, Candidate(point.model_x, Outcome.FAILED, _STALLED)

    def _shows_unbounded(self, restored: Point, runaway: Point) -> bool:
        """Whether half of the runaway's gain is left, with no violation that could explain it."""
        gain = self._start.f - restored.f
        kept = gain > max(0.0, self._start.f - runaway.f) / 2
        return kept and _is_feasible(restored) and restored.highest_peak < _HARMLESS_SHARE * gain


def _excess(point: Point) -> float:
    return float(np.linalg.norm(np.maximum(point.c, 0.0)))


def _is_feasible(point: Point) -> bool:
    return _excess(point) <= point.tau


def _restored(point: Point) -> Point:
    """Levenberg-Marquardt steps on the violated rows, until none is left or they stop falling."""
    lower, upper = point.transcription.lower, point.transcription.upper
    damping = _FIRST_DAMPING
    for _ in range(_MOST_RESTORING_STEPS):
        is_stuck = damping > _MOST_DAMPING
        if _is_feasible(point) or is_stuck or point.transcription.context.seconds_left() <= 0:
            break
        excess, rows = point.c[point.c > 0], point.jacobian.T[point.c > 0]
        uphill = excess @ rows
        rows = rows * np.where(uphill > 0, point.x > lower, point.x < upper)
        left, sizes, right = np.linalg.svd(rows, full_matrices=False)
        if not sizes.any():
            break
        step = -(excess @ left * sizes / (sizes**2 + damping * sizes[0] ** 2)) @ right
        step *= np.minimum(1.0, point.size / np.linalg.norm(step))
        trial = point.at(point.x + step)
        if _excess(trial) < (1 - _LEAST_PROGRESS) * _excess(point) and trial.is_finite():
            point, damping = trial, damping / 10
        else:
            damping = max(10 * damping, _LEAST_RETRY_DAMPING)
    return point
