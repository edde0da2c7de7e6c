"""What to do when there is no step, or the steps run away: go on from a feasible point, or stop."""

import numpy as np

from sipcore.model import Array
from sipcore.numerics import SUM_ROUNDING, ElasticProgram, SampledProgram, even_grid
from sipcore.solving import Candidate, Context, Outcome
from sipcore_sqp.linearisation import Linearisation

# Past the solution of any sanely scaled model, while x keeps four digits at the start's scale.
_RUNAWAY_GROWTH = 1e12
# Above what a backend may leave, `SUBPROBLEM_FEASIBLE`, and below the default `pf_preco`.
_FEASIBLE_VIOLATION = 1e-6
_MOST_RESTARTS = 5
_RANDOM_STARTS = 3
_GRID_POINTS = 33
_MOST_ROUNDS = 8

_STALLED = (
    "No step reduced the merit function, even after restarts. "
    "Try another starting point, --pf_int graded, a larger --pf_preco or --method exchange."
)


class Recovery:
    def __init__(self, start: Linearisation, context: Context) -> None:
        self._start = self._good = start
        self._context = context
        self._restarts = 0

    def note(self, point: Linearisation) -> None:
        """Remember the latest iterate that is feasible, or else the least violated one."""
        if point.violation <= max(_FEASIBLE_VIOLATION, self._good.violation):
            self._good = point

    def has_diverged(self, point: Linearisation) -> bool:
        lowest = -(_RUNAWAY_GROWTH**3) * max(1.0, abs(self._start.f))
        return point.size > _RUNAWAY_GROWTH * self._start.size or point.f < lowest

    def after(self, stuck: Linearisation) -> Linearisation | Candidate:
        """A point to go on from, or the method's answer."""
        self._restarts += 1
        point = self._restored(stuck)
        if self.has_diverged(point) and point.f < self._start.f and _is_feasible(point):
            return Candidate(point.x, Outcome.UNBOUNDED)
        # Far out a violated constraint may be flat, and show no way back.
        if self.has_diverged(point) or not _is_feasible(point):
            point = self._restored(self._good)
        for _ in range(_RANDOM_STARTS):
            if not _is_feasible(point):
                other = self._restored(point.at(self._near(point)))
                point = other if other.violation < point.violation and other.is_finite() else point
        if not _is_feasible(point):
            return Candidate(point.x, Outcome.INFEASIBLE)
        if self._restarts > _MOST_RESTARTS:
            return Candidate(point.x, Outcome.FAILED, _STALLED)
        return point

    def _near(self, point: Linearisation) -> Array:
        x = point.x + 2 * point.size * self._context.rng.standard_normal(len(point.x))
        return np.clip(x, point.problem.x_lower, point.problem.x_upper)

    def _restored(self, point: Linearisation) -> Linearisation:
        """The least violated point that the NLP backend finds from here."""
        problem, best = point.problem, point
        places = [even_grid(g.lower, g.upper, _GRID_POINTS) for g in problem.infinite]
        for _ in range(_MOST_ROUNDS):
            if _is_feasible(best) or not point.is_finite():
                break
            pairs = zip(places, point.tangents, strict=True)
            places = [np.vstack([t, g.peaks_of_g.t]) for t, g in pairs]
            program = ElasticProgram(SampledProgram(problem, places, self._context.seconds_left))
            found = self._context.nlp().solve(program, program.start(point.x)).x
            if not np.isfinite(found).all():
                break
            point = point.at(np.clip(found[:-1], problem.x_lower, problem.x_upper))
            if point.violation < best.violation and point.is_finite():
                best = point
            self._context.iteration(best.x[: len(self._context.start)], violation=best.violation)
            if found[-1] > point.violation / 2:
                break
        return best


def _is_feasible(point: Linearisation) -> bool:
    """Far out, rounding x alone changes a constraint."""
    return point.violation <= max(_FEASIBLE_VIOLATION, SUM_ROUNDING * point.size)
