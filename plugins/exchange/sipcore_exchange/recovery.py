"""Where to go on from after a round that did not end the run, and how to end one that is stuck."""

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import LAST_DIGITS, Optimality, StepKind, Subproblems, has_run_away
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange.progress import Move, Progress, Round
from sipcore_exchange.unboundedness import UnboundednessTest
from sipcore_exchange.working_set import WorkingSet

_MOST_HALVINGS = 40
_MOST_GAINS = 30  # a backend that stops short more often than this is not doing its work
_CLEAR_GAIN = 1e-3  # relative; at less a round, all the rounds allowed would not gain much


class Recovery:
    def __init__(
        self,
        problem: Problem,
        context: Context,
        working: WorkingSet,
        subproblems: Subproblems,
        unboundedness: UnboundednessTest,
    ) -> None:
        self._problem = problem
        self._context = context
        self._working = working
        self._subproblems = subproblems
        self._unboundedness = unboundedness

    def next_move(self, progress: Progress, latest: Round, flaw: Optimality | None) -> Move:
        step, point, _, added = latest
        if point.violation == np.inf:
            self._context.note("the model has no value at the new point, so the step is shortened")
            return Move(self._retreat(progress.x, point.x), is_stall=not added)
        if step.kind is StepKind.CONFINED:
            self._unboundedness.press_on(point.x)
            return Move(point.x)
        if flaw is not None:
            self._context.note(f"the point is feasible, but its KKT error is {flaw.error:.1e}")
            is_news = self._aim_closer(progress, latest) | self._has_gained(progress, point.x)
            return Move(self._onward(point.x, flaw), is_stall=not is_news)
        return Move(point.x, is_stall=not added or point.violation <= progress.attainable(point.x))

    def give_up(self, progress: Progress, latest: Round) -> Candidate:
        best = progress.best
        if best and not best.is_stationary and has_run_away(self._problem, best.candidate.x):
            return Candidate(best.candidate.x, Outcome.UNBOUNDED)
        candidate = best.candidate if best else Candidate(progress.x, points=latest.support())
        if latest.step.kind is StepKind.SOLVED or (best and best.is_stationary):
            return candidate
        message = (
            "The NLP backend could not solve the subproblem. Try another start, bounds on the "
            "variables, or another backend with --nlp."
        )
        return Candidate(candidate.x, Outcome.FAILED, message)

    def _retreat(self, good: Array, bad: Array) -> Array:
        """Shorten a step that ended where a function has no value."""
        for _ in range(_MOST_HALVINGS):
            bad = (good + bad) / 2
            if self._working.measure(bad).violation < np.inf:
                return bad
        return good

    def _has_gained(self, progress: Progress, x: Array) -> bool:
        """Whether this feasible point is clearly the best yet, as along a curved valley."""
        objective, before = self._problem.objective.value(x), progress.lowest
        progress.lowest = min(before, objective)
        progress.gains += 1
        is_clear = objective + _CLEAR_GAIN * abs(objective) < before < np.inf
        return bool(is_clear and progress.gains <= _MOST_GAINS)

    def _aim_closer(self, progress: Progress, latest: Round) -> bool:
        """Take up violations below the target, which can still matter. Says if there were any."""
        point = latest.point
        has_room = point.violation > 0 and progress.ceiling > LAST_DIGITS
        if not (has_room and self._working.add(point.peaks, 0.0)):
            return False
        progress.ceiling = max(LAST_DIGITS, min(progress.ceiling, point.violation / 10))
        return True

    def _onward(self, x: Array, flaw: Optimality) -> Array:
        """The better point that the test suggests, if the model has a value there."""
        onward = flaw.onward
        if onward is None or self._working.measure(onward).violation == np.inf:
            return x
        self._subproblems.include(onward)
        return onward
