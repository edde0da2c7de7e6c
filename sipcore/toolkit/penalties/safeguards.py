"""What to do when a minimisation runs away or stays infeasible: go back, or say why not."""

import numpy as np

from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import SUM_ROUNDING
from sipcore.toolkit.penalties.function import Penalty, PenaltyPoint

# Past the solution of any sanely scaled model, while x keeps four digits at the start's scale.
_RUNAWAY_GROWTH = 1e12
# Leaves room for the overshoot of a small mu, and stops a runaway within a few steps.
_VIOLATION_GROWTH = 1e3
# f then shows only in the last half of phi's digits.
_DOMINANT_RATIO = 1e8
_MOST_STALLS = 3
# Past the largest `mu0`, 1e50, while the square of a gradient of this size is still finite.
_LARGEST_MU = 1e80
# A larger mu that helps at all cuts the violation by far more than this hundredth.
_STALLED_SHARE = 0.99

_MISSED = (
    "The points ran away through a violation that the quadrature rule does not see. "
    "Try --pf_int graded with a larger --int_scan, or --method exchange."
)
_STALLED = (
    "Raising mu did not bring the violation below eps. "
    "Try --pf_int graded, another starting point or --method exchange."
)
_STALLED_LATE = "The violation stopped falling with eps, so this is the solution for eps = {:g}."


class Safeguards:
    """Remembers the least violated point, to which a run that went astray can return."""

    def __init__(self, start: PenaltyPoint) -> None:
        self._start = self._safest = self._last = start
        self._stalls = 0

    def has_diverged(self, point: PenaltyPoint) -> bool:
        ceiling = _VIOLATION_GROWTH * max(1.0, self._start.violation)
        return point.violation > ceiling or self._is_far(point)

    def ending(self, point: PenaltyPoint, solved: PenaltyPoint | None) -> Candidate | None:
        """The answer, if a larger mu cannot help this point. `solved` is the last y_eps."""
        tolerance = point.penalty.eps + SUM_ROUNDING * point.size
        if self._is_far(point) and point.violation <= tolerance:
            peaks = [PeakSearch(g).peaks(point.x).worst for g in point.problem.infinite]
            if max(peaks, default=0.0) > 2 * tolerance:
                return Candidate(self._safest.x, Outcome.FAILED, _MISSED)
            return Candidate(point.x, Outcome.UNBOUNDED)
        if self._stalls < _MOST_STALLS and point.penalty.mu < _LARGEST_MU:
            return None
        if solved is not None:
            return Candidate(solved.x, message=_STALLED_LATE.format(solved.penalty.eps))
        if self._safest.is_feasible or not _is_least_violated(point):
            return Candidate(self._safest.x, Outcome.FAILED, _STALLED)
        return Candidate(point.x, Outcome.INFEASIBLE)

    def restart(self, point: PenaltyPoint, penalty: Penalty) -> PenaltyPoint:
        """Where to minimise the next penalty from, after a minimisation that ended at `point`."""
        if not self.has_diverged(point):
            is_no_better = point.violation > _STALLED_SHARE * self._last.violation
            is_stuck = is_no_better and _ignores_objective(point)
            self._stalls = self._stalls + 1 if is_stuck else 0
            self._last = point
            if point.violation <= self._safest.violation:
                self._safest = point
        onward = self._last.under(penalty)
        if self._safest is self._last:
            return onward
        # Where a violated constraint is flat, no mu leads back from the last point.
        return min(onward, self._safest.under(penalty), key=lambda start: start.value)

    def _is_far(self, point: PenaltyPoint) -> bool:
        lowest = -(_RUNAWAY_GROWTH**3) * max(1.0, abs(self._start.f))
        return point.size > _RUNAWAY_GROWTH * self._start.size or point.f < lowest


def _is_least_violated(point: PenaltyPoint) -> bool:
    """Whether the point is near a minimum of the violation, and the steps have not just jammed."""
    slope = float(np.linalg.norm(point.gradient[~point.is_blocked(-point.gradient)]))
    return _ignores_objective(point) and slope * point.size < point.term


def _ignores_objective(point: PenaltyPoint) -> bool:
    """Whether the penalty term so outweighs f that the point only minimises the violation."""
    slopes = np.nan_to_num(point.problem.objective.gradient(point.x), posinf=0.0, neginf=0.0)
    reach = max(1.0, abs(point.f), float(np.linalg.norm(slopes)) * point.size)
    return point.term > _DOMINANT_RATIO * reach
