"""The test at the end of a round: is its point the answer?"""

import numpy as np

from sipcore.model import Problem
from sipcore.numerics import Optimality, StepKind, optimality
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange.following import stacked
from sipcore_exchange.progress import Best, Finding, Point, Progress, Round
from sipcore_exchange.unboundedness import UnboundednessTest


class Stopping:
    def __init__(
        self, problem: Problem, context: Context, unboundedness: UnboundednessTest
    ) -> None:
        self._problem = problem
        self._context = context
        self._unboundedness = unboundedness

    def is_plainly_solved(self, progress: Progress, refined: Point) -> bool:
        """The verdict will test the point in full. Only a polish must not leave that to it."""
        is_solved = refined.is_regular and refined.violation <= progress.attainable(refined.x)
        return is_solved and not self._context.is_polish

    def test(self, progress: Progress, latest: Round) -> Finding:
        step, point, _, _ = latest
        if point.violation == np.inf:
            return Finding()
        if step.kind is StepKind.CONFLICT:
            return Finding(Candidate(point.x, Outcome.INFEASIBLE, points=latest.support()))
        if step.kind is StepKind.CONFINED:
            return Finding(self._unboundedness.ending(point.x, point.violation))
        return self._test_optimum(progress, latest)

    def _test_optimum(self, progress: Progress, latest: Round) -> Finding:
        for trial in (latest.refined, latest.point):
            if trial is not None and trial.violation <= self._context.feastol:
                found, candidate = self._check(progress, trial, latest)
                accurate = trial.violation <= progress.attainable(trial.x) or not latest.added
                # A linear problem has a bound for every x, so one more round may find it.
                is_bounded = found.gap < np.inf or not self._problem.is_linear
                if found.error <= self._context.opttol and accurate and is_bounded:
                    return Finding(candidate)
                if found.is_saddle or (trial is latest.point and accurate):
                    return Finding(flaw=found)
        return Finding()

    def _check(
        self, progress: Progress, point: Point, latest: Round
    ) -> tuple[Optimality, Candidate]:
        """Test a feasible point, and remember the best."""
        problem, opttol = self._problem, self._context.opttol
        found = optimality(problem, point.x, point.maximisers())
        if found.error > opttol and point.peaks:
            found = optimality(problem, point.x, stacked(point.maximisers(), latest.support()))
        candidate = Candidate(point.x, points=stacked(point.maximisers(), found.multipliers.points))
        tested = Best(candidate, found.error <= opttol, problem.objective.value(point.x))
        if progress.best is None or tested.rank < progress.best.rank:
            progress.best = tested
        return found, candidate
