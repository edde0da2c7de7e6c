"""The exchange loop: solve on the working set, find every peak, add the violated ones."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import (
    LAST_DIGITS,
    Counterpart,
    SampledProgram,
    Step,
    StepKind,
    Subproblems,
    close_gap,
    violation,
)
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange import ExchangeOptions
from sipcore_exchange.central import CentralExchange
from sipcore_exchange.finishing import Finish
from sipcore_exchange.following import on_moving_kinks, stacked
from sipcore_exchange.progress import LEVEL, Point, Progress, Round, multiplier_norm_of
from sipcore_exchange.recovery import Recovery
from sipcore_exchange.stopping import Stopping
from sipcore_exchange.unboundedness import UnboundednessTest
from sipcore_exchange.vanishing import SetVanishesError
from sipcore_exchange.working_set import WorkingSet

_MARGIN = 0.02  # aim this far inside the tolerances, which leaves room for the verdict's proof
_PLAINLY_VIOLATED = 1e-6  # a peak this high is added wherever exactly its top is
_INTEGER_GAP = 1e-4  # it aims closer, but a backend's tolerances may not allow that
_POOR_ROUNDS = 3
_VERTEX_ROUNDS = 3  # before central rounds get a turn
_CENTRAL_SHARE = 8  # that turn takes one in so many of the rounds that are left
_WIDE = 8  # variables: with fewer, a face has too few vertices to matter
_MOST_CONFLICTS = 3
_GROSS = 1e-2  # a known violation this large was missed, not merely left unpolished
_MOST_DENSE = 5000  # variables
_TOO_LARGE = (
    "The sparse subproblems could not be solved, and may be unbounded. Bound the variables, or "
    "try another start."
)


def run(problem: Problem, options: ExchangeOptions, context: Context) -> Candidate:
    context.stats.update(rounds=0, points=0, newton_steps=0)
    if problem.is_integer.any():
        return close_gap(problem, context, _INTEGER_GAP, options.max_rounds, aim=context.opttol)
    start, known = context.start, context.points
    for _ in range(_MOST_CONFLICTS):
        candidate = _solve(problem, start, known, options, context)
        if candidate.outcome is not Outcome.INFEASIBLE:
            break
        # The rows of a subproblem conflict. Their least violation is a problem like any other.
        context.note("the rows conflict, so their least violation is sought")
        start = candidate.x[: problem.n]
        known = stacked(context.points, candidate.points or context.points)
        first = np.append(start, violation(SampledProgram(problem, known), start))
        least = _solve(problem.elastic_form, first, known, options, context, is_elastic=True)
        is_feasible = least.x[problem.n] <= _MARGIN * context.feastol
        if least.outcome is not Outcome.CONVERGED or not is_feasible:
            outcome = Outcome.INFEASIBLE if least.outcome is Outcome.CONVERGED else least.outcome
            candidate = dataclasses.replace(least, outcome=outcome)
            break
        start, known = least.x[: problem.n], stacked(known, least.points or known)
    if len(candidate.x) == problem.n:
        return candidate
    ray = None if candidate.ray is None else candidate.ray[: problem.n]
    return dataclasses.replace(candidate, x=candidate.x[: problem.n], ray=ray)


def _solve(
    problem: Problem,
    start: Array,
    known: Sequence[Array],
    options: ExchangeOptions,
    context: Context,
    is_elastic: bool = False,
) -> Candidate:
    if form := Counterpart.of(problem):
        dual = _solve(
            form.problem, form.lift(start), form.kept(known), options, context, is_elastic
        )
        return dataclasses.replace(dual, points=None)
    if solver := context.central_nlp():
        smooth, first = problem.smooth_form.problem, problem.smooth_form.lift(start)
        if found := CentralExchange(smooth, first, known, options, context, solver).run(is_elastic):
            return found
        if problem.n > _MOST_DENSE:
            return Candidate(start, Outcome.FAILED, _TOO_LARGE)
        context.note("central rounds cannot cope, so vertex rounds start again")
    return _Exchange(problem, start, known, options, context, is_elastic).run(not solver)


class _Exchange:
    def __init__(
        self,
        problem: Problem,
        start: Array,
        known: Sequence[Array],
        options: ExchangeOptions,
        context: Context,
        is_elastic: bool = False,
    ) -> None:
        self._is_elastic, self._known = is_elastic, known
        start = problem.smooth_form.lift(start)
        self._problem = problem = problem.smooth_form.problem
        self._options, self._rounds_left = options, options.max_rounds
        self._context = context
        self._working = WorkingSet(problem, known, context, start)
        self._subproblems = Subproblems(problem, start, context)
        unboundedness = UnboundednessTest(problem, self._subproblems, context.feastol)
        self._stopping = Stopping(problem, context, unboundedness)
        self._recovery = Recovery(problem, context, self._working, self._subproblems, unboundedness)
        was_dodged = any(
            g.degree > 1 and len(t) and g.value(start, t).max() > _GROSS
            for g, t in zip(problem.infinite, known, strict=True)
        )
        self._progress = Progress(start, follows=was_dodged)
        self._finish = Finish(problem, context, self._working, self._progress)

    def run(self, may_go_central: bool) -> Candidate:
        progress, stopping, recovery = self._progress, self._stopping, self._recovery
        if self._options.newton and (moved := self._finish.from_earlier()):
            return moved
        self._add_peaks_of_start()
        while self._rounds_left > 0:
            is_slow = may_go_central and len(progress.violations) == _VERTEX_ROUNDS
            if is_slow and (found := self._centrally()):
                return found
            self._rounds_left -= 1
            try:
                step = self._solve_subproblem()
            except SetVanishesError as error:
                return Candidate(progress.x, Outcome.FAILED, error.message)
            point = self._find_peaks(step)
            refined = self._finish.newton_steps(step, point) if self._options.newton else None
            if refined and stopping.is_plainly_solved(progress, refined):
                return Candidate(refined.x, points=refined.maximisers())
            latest = self._exchange_points(step, point, refined)
            answer, flaw = stopping.test(progress, latest)
            if answer:
                return answer
            progress.advance(recovery.next_move(progress, latest, flaw))
            if not progress.stalls_left:
                return recovery.give_up(progress, latest)
        message = f"No optimum in {self._options.max_rounds} rounds. Raise --max_rounds to go on."
        x = progress.best.candidate.x if progress.best else progress.x
        return Candidate(x, Outcome.LIMIT, message)

    def _centrally(self) -> Candidate | None:
        """Where the optima form a face, each of its vertices breaks a row somewhere new."""
        problem, context = self._problem, self._context
        is_moving = any(g.has_moving_set for g in problem.infinite)
        if context.is_polish or problem.n < _WIDE or self._is_curved or is_moving:
            return None
        if not (solver := context.central_nlp(if_small=True)):
            return None
        context.note("vertex rounds are slow, so central rounds get a turn")
        turn = dataclasses.replace(self._options, max_rounds=self._rounds_left // _CENTRAL_SHARE)
        self._rounds_left -= turn.max_rounds
        central = CentralExchange(problem, self._progress.x, self._known, turn, context, solver)
        found = central.run(self._is_elastic)
        return found if found and found.outcome is Outcome.CONVERGED else None

    @property
    def _is_curved(self) -> bool:
        return any(g.degree > 1 for g in self._problem.infinite)

    def _add_peaks_of_start(self) -> None:
        if self._context.has_start and self._is_curved:
            peaks = self._working.search(self._progress.x, plain=-np.inf)
            self._working.add(peaks, above=-np.inf)

    def _solve_subproblem(self) -> Step:
        """Where progress is poor, peaks may be escaping the fixed points, so rows follow them."""
        progress = self._progress
        early, late = progress.violations[:-_POOR_ROUNDS], progress.violations[-_POOR_ROUNDS:]
        is_slow = bool(early) and min(late) > max(min(early) / 4, self._context.feastol)
        progress.follows |= is_slow and self._is_curved
        program = self._working.program(progress.x, progress.follows)
        step = self._subproblems.solve(program, progress.x)
        self._working.carry(step.multipliers.points)
        return step

    def _find_peaks(self, step: Step) -> Point:
        context, violations, size = self._context, self._progress.violations, len(self._working)
        is_rough = step.kind is StepKind.SOLVED and len(violations) < _POOR_ROUNDS
        point = self._working.measure(step.x, plain=_PLAINLY_VIOLATED if is_rough else np.inf)
        violations.append(point.violation)
        self._progress.aim = self._aim(step)
        context.stats.update(rounds=context.stats["rounds"] + 1, points=size)
        n = len(context.start)
        shown = point.violation + (point.x[n] if self._is_elastic else 0.0)
        context.iteration(point.x[:n], violation=shown, points=size)
        return point

    def _aim(self, step: Step) -> float:
        """A violation that is well within `feastol`, and worth little of the objective."""
        context, multiplier_norm = self._context, multiplier_norm_of(step)
        worth = _MARGIN**2 * context.opttol * abs(self._problem.objective.value(step.x))
        is_tighter = (
            step.kind is StepKind.SOLVED and worth < multiplier_norm * _MARGIN * context.feastol
        )
        return worth / multiplier_norm if is_tighter else _MARGIN * context.feastol

    def _exchange_points(self, step: Step, point: Point, refined: Point | None) -> Round:
        """Drop idle points, and add the violated peaks."""
        progress, objective = self._progress, self._problem.objective.value(point.x)
        # While the objective stands still, dropping points could send the method round in circles.
        has_risen = objective > progress.highest + LEVEL * abs(objective) + LAST_DIGITS
        if step.kind is StepKind.SOLVED and has_risen:
            progress.highest = objective
            self._working.drop_idle(step.multipliers)
        added = self._working.add(point.peaks, above=progress.target / 10)
        if refined:
            self._working.add(refined.peaks, above=-self._context.feastol)
        progress.follows = progress.follows or any(
            len(on_moving_kinks(g, point.x, t))
            for g, t in zip(self._problem.infinite, point.maximisers(), strict=True)
        )
        # A backend that returns its start has not felt the points that were added last.
        has_moved = np.abs(point.x - progress.x).max() > LAST_DIGITS * np.abs(point.x).max()
        return Round(
            step, point, refined, added if has_moved or len(progress.violations) < 2 else 0
        )
