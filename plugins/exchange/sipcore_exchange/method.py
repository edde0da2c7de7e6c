"""The exchange loop: solve on the working set, find every peak, add the violated ones."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import LAST_DIGITS, SampledProgram, Step, StepKind, Subproblems, violation
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange import ExchangeOptions
from sipcore_exchange.expedition import Expedition
from sipcore_exchange.following import on_moving_kinks, stacked
from sipcore_exchange.newton import Refined, refine
from sipcore_exchange.progress import Point, Progress, Round
from sipcore_exchange.recovery import Recovery
from sipcore_exchange.stopping import Stopping
from sipcore_exchange.working_set import WorkingSet

_MARGIN = 0.02  # aim this far inside the tolerances, which leaves room for the verdict's proof
_PLAINLY_VIOLATED = 1e-6  # a peak this high is added wherever exactly its top is
_FLAT = 1e-5  # a relative change of the objective that Newton's method will make up
_POOR_ROUNDS = 3
_MOST_CONFLICTS = 3
_MOST_EXTENSIONS = 3
_GROSS = 1e-2  # a known violation this large was missed, not merely left unpolished
_LEVEL = 1e-9  # a relative change of the objective that a backend's inaccuracy can explain


def run(problem: Problem, options: ExchangeOptions, context: Context) -> Candidate:
    context.stats.update(rounds=0, points=0, newton_steps=0)
    start, known = context.start, context.points
    for _ in range(_MOST_CONFLICTS):
        candidate = _Exchange(problem, start, known, options, context).run()
        if candidate.outcome is not Outcome.INFEASIBLE:
            break
        # The rows of a subproblem conflict. Their least violation is a problem like any other.
        start = candidate.x[: problem.n]
        known = stacked(context.points, candidate.points or context.points)
        first = np.append(start, violation(SampledProgram(problem, known), start))
        least = _Exchange(problem.elastic_form, first, known, options, context).run()
        is_feasible = least.x[problem.n] <= _MARGIN * context.feastol
        if least.outcome is not Outcome.CONVERGED or not is_feasible:
            outcome = Outcome.INFEASIBLE if least.outcome is Outcome.CONVERGED else least.outcome
            candidate = dataclasses.replace(least, outcome=outcome)
            break
        start, known = least.x[: problem.n], stacked(known, least.points or known)
    ray = None if candidate.ray is None else candidate.ray[: problem.n]
    return dataclasses.replace(candidate, x=candidate.x[: problem.n], ray=ray)


class _Exchange:
    def __init__(
        self,
        problem: Problem,
        start: Array,
        known: Sequence[Array],
        options: ExchangeOptions,
        context: Context,
    ) -> None:
        start = problem.smooth_form.lift(start)
        self._problem = problem = problem.smooth_form.problem
        self._options = options
        self._context = context
        self._working = WorkingSet(problem, known, context)
        self._subproblems = Subproblems(problem, start, context)
        expedition = Expedition(problem, self._subproblems, context.feastol)
        self._stopping = Stopping(problem, context, expedition)
        self._recovery = Recovery(problem, self._working, self._subproblems, expedition)
        was_dodged = any(
            g.degree > 1 and len(t) and g.value(start, t).max() > _GROSS
            for g, t in zip(problem.infinite, known, strict=True)
        )
        self._progress = Progress(start, follows=was_dodged)

    def run(self) -> Candidate:
        progress, stopping, recovery = self._progress, self._stopping, self._recovery
        self._add_peaks_of_start()
        for _ in range(self._options.max_rounds):
            step = self._solve_subproblem()
            point = self._find_peaks(step)
            refined = self._take_newton_steps(step, self._centred(step, point))
            if refined and stopping.is_plainly_solved(progress, refined):
                return Candidate(refined.x, points=refined.tops())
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
        return self._subproblems.solve(program, progress.x)

    def _find_peaks(self, step: Step) -> Point:
        context, violations, size = self._context, self._progress.violations, len(self._working)
        is_rough = step.kind is StepKind.SOLVED and len(violations) < _POOR_ROUNDS
        point = self._working.measure(step.x, plain=_PLAINLY_VIOLATED if is_rough else np.inf)
        violations.append(point.violation)
        self._progress.aim = self._aim(step)
        context.stats.update(rounds=context.stats["rounds"] + 1, points=size)
        context.iteration(point.x[: len(context.start)], violation=point.violation, points=size)
        return point

    def _aim(self, step: Step) -> float:
        """A violation that is well within `feastol`, and worth little of the objective."""
        context, price = self._context, _price(step)
        worth = _MARGIN**2 * context.opttol * abs(self._problem.objective.value(step.x))
        is_priced = step.kind is StepKind.SOLVED and worth < price * _MARGIN * context.feastol
        return worth / price if is_priced else _MARGIN * context.feastol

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
        if len(level) < _POOR_ROUNDS:
            return point
        weights = [each.violation**-0.5 for each in level]
        mean = self._working.measure(np.average([each.x for each in level], 0, weights))
        return mean if mean.violation < point.violation else point

    def _take_newton_steps(self, step: Step, point: Point) -> Point | None:
        """Tried ever less often while it fails."""
        progress = self._progress
        rounds = len(progress.violations)
        due = rounds >= progress.next_newton or point.violation <= self._context.feastol
        fits = step.kind in (StepKind.SOLVED, StepKind.UNSOLVED) and point.violation < np.inf
        if not (self._options.newton and due and fits):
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
        allowance = 10 * _price(step) * point.violation
        return bool(after <= before + allowance + _LEVEL * max(1.0, abs(after)))

    def _exchange_points(self, step: Step, point: Point, refined: Point | None) -> Round:
        """Drop idle points, and add the violated peaks."""
        progress, objective = self._progress, self._problem.objective.value(point.x)
        # While the objective stands still, dropping points could send the method round in circles.
        has_risen = objective > progress.highest + _LEVEL * abs(objective) + LAST_DIGITS
        if step.kind is StepKind.SOLVED and has_risen:
            progress.highest = objective
            self._working.drop_idle(step.multipliers)
        added = self._working.add(point.peaks, above=progress.target / 10)
        if refined:
            self._working.add(refined.peaks, above=-self._context.feastol)
        progress.follows = progress.follows or any(
            len(on_moving_kinks(g, point.x, t))
            for g, t in zip(self._problem.infinite, point.tops(), strict=True)
        )
        # A backend that returns its start has not felt the points that were added last.
        has_moved = np.abs(point.x - progress.x).max() > LAST_DIGITS * np.abs(point.x).max()
        return Round(
            step, point, refined, added if has_moved or len(progress.violations) < 2 else 0
        )


def _price(step: Step) -> float:
    """What it would cost the objective if every row had to be lower by 1."""
    return float(np.abs(np.concatenate([step.multipliers.finite, *step.multipliers.weights])).sum())
