"""The exchange loop: solve on the working set, find every peak, add the violated ones."""

import dataclasses

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import LAST_DIGITS, Step, StepKind, Subproblems
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange import ExchangeOptions
from sipcore_exchange.expedition import Expedition
from sipcore_exchange.newton import refine
from sipcore_exchange.progress import Point, Progress, Round
from sipcore_exchange.recovery import Recovery
from sipcore_exchange.stopping import Stopping
from sipcore_exchange.working_set import WorkingSet

_MARGIN = 0.02  # aim this far inside the tolerances, which leaves room for the verdict's proof
_PLAINLY_VIOLATED = 1e-6  # a peak this high is added wherever exactly its top is
_POOR_ROUNDS = 3
_GROSS = 1e-2  # a known violation this large was missed, not merely left unpolished
_LEVEL = 1e-9  # a relative change of the objective that a backend's inaccuracy can explain


def run(problem: Problem, options: ExchangeOptions, context: Context) -> Candidate:
    context.stats.update(rounds=0, points=0, newton_steps=0)
    candidate = _Exchange(problem, context.start, options, context).run()
    if candidate.outcome is Outcome.INFEASIBLE and len(candidate.x) > problem.n:
        # That least violation also relaxed the rows that stand for kinks, which must hold.
        start = np.append(candidate.x[: problem.n], 0.0)
        candidate = _Exchange(problem.elastic_form, start, options, context).run()
        if candidate.outcome is Outcome.CONVERGED:
            candidate = dataclasses.replace(candidate, outcome=Outcome.INFEASIBLE)
    ray = None if candidate.ray is None else candidate.ray[: problem.n]
    return dataclasses.replace(candidate, x=candidate.x[: problem.n], ray=ray)


class _Exchange:
    def __init__(
        self, problem: Problem, start: Array, options: ExchangeOptions, context: Context
    ) -> None:
        start = problem.smooth_form.lift(start)
        self._problem = problem = problem.smooth_form.problem
        self._options = options
        self._context = context
        self._working = WorkingSet(problem, context)
        self._subproblems = Subproblems(problem, start, context)
        expedition = Expedition(problem, self._subproblems, context.feastol)
        self._stopping = Stopping(problem, context, expedition)
        self._recovery = Recovery(problem, self._working, self._subproblems, expedition)
        was_dodged = any(
            g.degree > 1 and len(t) and g.value(start, t).max() > _GROSS
            for g, t in zip(problem.infinite, context.points, strict=True)
        )
        self._progress = Progress(start, _MARGIN * context.feastol, follows=was_dodged)

    def run(self) -> Candidate:
        progress, stopping, recovery = self._progress, self._stopping, self._recovery
        self._add_peaks_of_start()
        for _ in range(self._options.max_rounds):
            step = self._solve_subproblem()
            point = self._find_peaks(step)
            refined = self._take_newton_steps(step, point)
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
        context.stats.update(rounds=context.stats["rounds"] + 1, points=size)
        context.iteration(point.x[: len(context.start)], violation=point.violation, points=size)
        return point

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
        self._context.stats["newton_steps"] += found.steps
        if np.abs(found.x - point.x).max() > LAST_DIGITS * np.abs(point.x).max():
            point = self._working.measure(
                found.x, found.active.points if found.is_settled else None
            )
        return point._replace(is_regular=found.is_regular)

    def _is_nearby(self, step: Step, point: Point, x: Array) -> bool:
        """Whether x costs no more than the violation explains; else it is another KKT point."""
        before, after = (self._problem.objective.value(z) for z in (point.x, x))
        weights = np.concatenate([step.multipliers.finite, *step.multipliers.weights])
        allowance = 10 * np.abs(weights).sum() * point.violation
        return bool(after <= before + allowance + _LEVEL * max(1.0, abs(after)))

    def _exchange_points(self, step: Step, point: Point, refined: Point | None) -> Round:
        """Drop idle points, and add the violated peaks."""
        progress, objective = self._progress, self._problem.objective.value(point.x)
        # While the objective stands still, dropping points could send the method round in circles.
        has_risen = objective > progress.highest + _LEVEL * max(1, abs(objective))
        if step.kind is StepKind.SOLVED and has_risen:
            progress.highest = objective
            self._working.drop_idle(step.multipliers)
        floor = step.violation if step.kind is StepKind.CONFLICT else 0.0
        added = self._working.add(point.peaks, above=floor + 0.1 * progress.target)
        if refined:
            self._working.add(refined.peaks, above=-self._context.feastol)
        return Round(step, point, refined, added)
