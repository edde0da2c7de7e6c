"""From a subproblem's solution to full precision: when to try Newton's method, and from where."""

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import LAST_DIGITS, Step, StepKind
from sipcore.solving import Candidate, Context
from sipcore_exchange.newton import Refined, follow, refine
from sipcore_exchange.progress import LEVEL, Point, Progress, multiplier_norm_of
from sipcore_exchange.working_set import WorkingSet

_FLAT = 1e-5  # a relative change of the objective that Newton's method will make up
_FEWEST_LEVEL = 3
_MOST_EXTENSIONS = 3


class Finish:
    def __init__(
        self, problem: Problem, context: Context, working: WorkingSet, progress: Progress
    ) -> None:
        self._problem = problem
        self._context = context
        self._working = working
        self._progress = progress

    def newton_steps(self, step: Step, point: Point) -> Point | None:
        """Tried ever less often while it fails."""
        progress, point = self._progress, self._centred(step, point)
        rounds = len(progress.violations)
        due = rounds >= progress.next_newton or point.violation <= self._context.feastol
        fits = step.kind in (StepKind.SOLVED, StepKind.UNSOLVED) and point.violation < np.inf
        if not (due and fits):
            return None
        progress.newton_tries += 1
        progress.next_newton = rounds + 1 + progress.newton_tries // 3
        found = refine(self._problem, point.x, point.peaks, step.multipliers)
        if found is None or not self._is_nearby(step, point, found.x):
            return None
        refined = self._measured(found, point)
        # Other peaks may have risen, or x have settled before a small objective has.
        for _ in range(_MOST_EXTENSIONS):
            aim = progress.attainable(refined.x)
            if not (found.is_settled and aim < refined.violation < np.inf):
                break
            again = refine(self._problem, found.x, refined.peaks, found.active, also_above=aim)
            if again is None or not self._is_nearby(step, point, again.x):
                break
            found, closer = again, self._measured(again, refined)
            if not closer.violation < refined.violation:
                break
            refined = closer
        return refined

    def from_earlier(self) -> Candidate | None:
        """The answer of a nearby problem mostly has the same active set, so it needs no round.

        Nor a search: the verdict makes one, and has the point polished if another peak has risen.
        """
        problem, x, earlier = self._problem, self._progress.x, self._context.earlier
        self._context.earlier = None
        if not earlier or (len(x), len(problem.finite)) != (
            len(self._context.start),
            len(earlier.finite),
        ):
            return None
        found = follow(problem, x, earlier)
        if found is None or not found.is_settled:
            return None
        self._context.stats["newton_steps"] += found.steps
        return Candidate(found.x, points=found.active.points)

    def _centred(self, step: Step, point: Point) -> Point:
        """Among many optima each vertex breaks a row somewhere new, but their mean does not."""
        problem, level = self._problem, self._progress.level
        objective = problem.objective.value(point.x)
        if not (
            problem.is_linear and step.kind is StepKind.SOLVED and 0 < point.violation < np.inf
        ):
            return point
        if level and abs(objective - problem.objective.value(level[0].x)) > _FLAT * abs(objective):
            level.clear()
        level.append(point)
        if len(level) < _FEWEST_LEVEL:
            return point
        weights = [each.violation**-0.5 for each in level]
        mean = self._working.measure(np.average([each.x for each in level], 0, weights))
        return mean if mean.violation < point.violation else point

    def _measured(self, found: Refined, point: Point) -> Point:
        self._context.stats["newton_steps"] += found.steps
        if np.abs(found.x - point.x).max() > LAST_DIGITS * np.abs(point.x).max():
            point = self._working.measure(
                found.x, found.active.points if found.is_settled else None
            )
        return point._replace(is_regular=found.is_regular)

    def _is_nearby(self, step: Step, point: Point, x: Array) -> bool:
        """Whether x costs no more than the violation explains; else it is another KKT point."""
        before, after = (self._problem.objective.value(z) for z in (point.x, x))
        allowance = 10 * multiplier_norm_of(step) * point.violation
        return bool(after <= before + allowance + LEVEL * max(1.0, abs(after)))
