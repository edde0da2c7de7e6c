"""The verdict on a candidate: its claim is checked, and a status is put to it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import GLANCE_GRACE, VERDICT_GRACE, Stop, StopError, until
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.structure import is_compactified
from sipcore.plugin.candidate import Candidate, Outcome, stop_of
from sipcore.programs.branching import LowerBound, level_of
from sipcore.programs.convexity import is_convex
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.search.maxima import Peaks
from sipcore.search.over_grid import MOST_COVERED_AXES
from sipcore.tolerances import LEAST_VARIABLE, OBJECTIVE_WEIGHT, PROOF_ROUNDING
from sipcore.verdict.assessment import Assessment, assess, with_dual_bound
from sipcore.verdict.feasibility.definedness import at_a_glance, glance, undefined
from sipcore.verdict.feasibility.holding import Holding, holding
from sipcore.verdict.feasibility.measurement import Measurement, measure
from sipcore.verdict.infeasibility import Conflict, conflict
from sipcore.verdict.optimality.attempts import Hints
from sipcore.verdict.optimality.escapes import CLEARLY_LOWER
from sipcore.verdict.optimality.kkt import Optimality
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.support import joined
from sipcore.verdict.unboundedness import Descent, descent

_log = logging.getLogger("sipcore")

_LOWEST_GUESS = 1e-11  # below it, a row that is active everywhere would use up the proof's boxes
_SHARE_OF_BOXES = 5  # the second proof only looks for peaks, as the first has decided on `proven`
_SIZE_DOUBT = 16.0  # a row is as large as its unit only to within this factor


@dataclass(frozen=True)
class Judged:
    """`problem` is a normal form, in whose units the candidate and the assessment are."""

    problem: Problem
    standards: Standards
    candidate: Candidate
    assessment: Assessment
    conflict: Conflict = Conflict()  # noqa: RUF009
    descent: Descent = Descent(False)  # noqa: RUF009
    is_hurried: bool = False  # whether there was time for no more than a glance
    bound: LowerBound | None = None  # the method's claim, which the verdict can only refute

    @property
    def status(self) -> Status:
        outcome = self.candidate.outcome
        if outcome in (Outcome.LIMIT, Outcome.FAILED):
            return Status(outcome.value)
        if self.is_hurried:
            return Status.LIMIT
        if outcome is Outcome.CONVERGED:
            is_optimal = self.assessment.is_optimal and not self.overflows
            return Status.OPTIMAL if is_optimal else Status.APPROXIMATE
        if outcome is Outcome.INFEASIBLE and self.is_shown_empty:
            return Status.INFEASIBLE
        # A conflict with the integers held says nothing of other integers.
        is_conflict = self.conflict.points and not held_integers(self.problem)
        return Status(outcome.value) if is_conflict or self.descent.holds else Status.FAILED

    @property
    def stop(self) -> Stop | None:
        """What ended the run or its verdict from outside, unless the method had given up."""
        if self.candidate.outcome in (Outcome.LIMIT, Outcome.FAILED):
            return stop_of(self.candidate)
        return Stop.TIME if self.is_hurried else None

    @cached_property
    def overflows(self) -> bool:
        """Whether the point or its objective is too large for a double in the model's units."""
        return not (np.isfinite(self.minimised) and np.isfinite(self.x).all())

    @property
    def is_bound_sound(self) -> bool:
        """Whether there is a bound, and the point is no feasible one below it."""
        if self.bound is None or not self.bound.value > -np.inf:
            return False
        objective = self.problem.objective.value(self.assessment.x)
        slack = CLEARLY_LOWER * level_of(objective)
        return not (self.assessment.is_feasible and objective < self.bound.value - slack)

    @property
    def is_shown_empty(self) -> bool:
        return self.is_bound_sound and self.bound is not None and self.bound.value == np.inf

    @property
    def ends(self) -> tuple[float | None, float | None]:
        """Between which the least objective of the normal form lies."""
        objective = float(self.problem.objective.value(self.assessment.x))
        is_earned = self.status is Status.OPTIMAL or not self.assessment.is_flattered
        is_attained = self.assessment.is_feasible and self.covers_all_t and is_earned
        upper = objective if is_attained else None
        lower = self.assessment.dual.value if self.assessment.dual else -np.inf
        if self.bound and self.is_bound_sound and self.bound.value < np.inf:
            lower = self.bound.value
        elif self.status is Status.OPTIMAL and self.is_global and not self.assessment.proven:
            lower = max(lower, objective - self.assessment.optimality.gap)
        if lower == -np.inf or self.overflows:
            return None, None
        return min(lower, objective) if self.assessment.is_feasible else lower, upper

    @property
    def optimality(self) -> Literal["proven", "measured"] | None:
        """What `optimal` or `infeasible` rests on."""
        if self.status is Status.OPTIMAL:
            return "proven" if self.assessment.proven and self.covers_all_t else "measured"
        if self.status is Status.INFEASIBLE:
            return "proven" if self.conflict.is_proven else "measured"
        return None

    @property
    def covers_all_t(self) -> bool:
        """Whether each infinite constraint was proven, or else searched on a fine grid."""
        rows, units = self.problem.infinite, units_of(self.problem).infinite
        heights = self.assessment.measurement.heights or [np.inf] * len(rows)
        return not self.is_hurried and all(
            g.dimension <= MOST_COVERED_AXES or height * unit <= self.standards.feastol
            for g, height, unit in zip(rows, heights, units, strict=True)
        )

    @property
    def violation(self) -> float:
        found = self.assessment.measurement.violation
        return at_a_glance(self.problem, found) if self.is_hurried else found

    @property
    def x(self) -> Array:
        """The point in the model's units."""
        return self.assessment.x * units_of(self.problem).x + 0.0

    @property
    def minimised(self) -> float:
        """The objective in the model's units, negated if the model maximises it."""
        return (
            float(self.problem.objective.value(self.assessment.x))
            * units_of(self.problem).objective
        )

    @property
    def objective(self) -> float:
        return (-self.minimised if self.problem.maximize else self.minimised) + 0.0

    @property
    def ray(self) -> Array | None:
        """The direction of unbounded descent in the model's units, with a largest entry of 1."""
        if self.descent.ray is None:
            return None
        ray = self.descent.ray * units_of(self.problem).x
        return np.asarray(ray / np.abs(ray).max() + 0.0)

    @property
    def is_proven(self) -> bool:
        bound = self.assessment.measurement.bound
        return bound is not None and bound <= self.standards.feastol

    @property
    def wants_room(self) -> bool:
        """Whether all that the point lacks is a feasibility margin."""
        found, feastol = self.assessment, self.standards.feastol
        if self.status not in (Status.OPTIMAL, Status.APPROXIMATE) or not found.is_stationary:
            return False
        bound = found.measurement.inequality_bound or 0.0
        # Over an infinite interval, rounding in a leading coefficient grows without bound.
        is_unproven = feastol < bound and (bound < np.inf or is_compactified(self.problem))
        lacks = not found.is_feasible or (is_unproven and found.holding.is_coarse)
        return lacks and found.holding.relative <= feastol

    @property
    def is_unconfirmed(self) -> bool:
        """The method made a claim, and the point does not bear it out."""
        status = self.status
        claimed = self.candidate.outcome is not Outcome.FAILED and not self.conflict.points
        return status is Status.APPROXIMATE or (status is Status.FAILED and claimed)

    @property
    def violated_points(self) -> list[Array]:
        is_gross = self.assessment.measurement.level > self.standards.feastol
        least = self.standards.feastol if is_gross else 0.0
        peaks = self.assessment.measurement.peaks
        return self.descent.obstacles or [t[values > least] for t, values in peaks]

    @cached_property
    def is_global(self) -> bool:
        if self.bound and self.status is Status.OPTIMAL:
            objective = self.problem.objective.value(self.assessment.x)
            return self.is_bound_sound and self.bound.is_closed_by(objective)
        if self.status is Status.INFEASIBLE and self.is_shown_empty:
            return True
        if self.status is Status.OPTIMAL:
            is_free = not held_integers(self.problem)
            reaches_far = self.assessment.proven or self.assessment.reaches_far
            return bool(is_free and reaches_far and is_convex(self.problem))
        if self.status is Status.INFEASIBLE:
            return self.conflict.is_proven
        return self.descent.is_proven and self.problem.smooth_form.problem.is_linear


def judge(
    problem: Problem,
    candidate: Candidate,
    standards: Standards,
    start: Array,
    known: Sequence[Array] | None = None,
) -> Judged:
    """Raises an error if the model has no value on part of T. `known` t were violated before."""
    try:
        with until(standards.deadline + VERDICT_GRACE):
            return _judge_in_full(problem, candidate, standards, start, known)
    except StopError:
        return hurried(problem, candidate, standards)


def with_bound(judged: Judged) -> Judged:
    """A point that is no answer still tells how good one can be."""
    is_open = judged.status in (Status.APPROXIMATE, Status.LIMIT)
    if not is_open or judged.is_hurried or judged.assessment.dual:
        return judged
    return replace(
        judged, assessment=with_dual_bound(judged.problem, judged.assessment, judged.standards)
    )


def hurried(problem: Problem, candidate: Candidate, standards: Standards) -> Judged:
    """What a glance shows of the point, if there is time even for that."""
    x = candidate.x
    try:
        with until(standards.deadline + GLANCE_GRACE):
            seen = glance(problem, x)
            held = holding(problem, x, seen, replace(standards, strict=False))
    except StopError:
        unseen = [Peaks(g.lower[None], np.full(1, -np.inf)) for g in problem.infinite]
        seen, held = (
            Measurement(np.nan, None, unseen),
            Holding(False, np.inf, None, [], False, False),
        )
    none = Optimality(np.inf, Multipliers(np.zeros(0), [], []), 0 * x)
    found = Assessment(x, seen, held, none, (), False, False)
    return Judged(problem, standards, candidate, found, is_hurried=True)


def _judge_in_full(
    problem: Problem,
    candidate: Candidate,
    standards: Standards,
    start: Array,
    known: Sequence[Array] | None,
) -> Judged:
    x, outcome = candidate.x, candidate.outcome
    _log.info("verdict: %s the point over all of T", "proving" if standards.boxes else "sampling")
    seeds = joined(candidate.points, known) or None
    hints = Hints(seeds, candidate.multipliers)
    measurement = measure(problem, x, seeds, standards, _first_aims(problem, x, standards))
    if error := undefined(problem, x, measurement, "the point reached"):
        # A method that broke down may have strayed; the model is at fault if the start is bad too.
        at_start = measure(problem, start, [t[:1] for t, _ in measurement.peaks], standards)
        if outcome is Outcome.CONVERGED or at_start.violation == np.inf:
            raise error
    assessment = assess(problem, x, measurement, hints, standards)
    if aims := _finer_aims(problem, assessment, standards):
        brief = replace(standards, boxes=1 + standards.boxes // _SHARE_OF_BOXES)
        closer = measure(problem, x, [t for t, _ in measurement.peaks], brief, aims)
        closer = closer._replace(
            bound=min(closer.bound or 0.0, measurement.bound or 0.0),
            inequality_bound=min(
                closer.inequality_bound or 0.0, measurement.inequality_bound or 0.0
            ),
        )
        closer = closer._replace(heights=measurement.heights)
        assessment = assess(problem, x, closer, hints, standards)
    if outcome is Outcome.CONVERGED and assessment.is_feasible:
        assessment = with_dual_bound(problem, assessment, standards)
    judged = (problem, standards, candidate, assessment)
    if outcome is Outcome.INFEASIBLE:
        return Judged(*judged, conflict=conflict(problem, assessment, hints, standards))
    if outcome is Outcome.UNBOUNDED:
        ray = x - start if candidate.ray is None else candidate.ray
        return Judged(*judged, descent=descent(problem, assessment, ray, standards))
    return Judged(*judged)


def _first_aims(problem: Problem, x: Array, standards: Standards) -> list[float]:
    """A guess at what `_finer_aims` will ask, which saves a second proof where f is small."""
    slope = float(np.abs(problem.objective.gradient(x)).max())
    worth = standards.opttol * abs(problem.objective.value(x)) / 2 / slope if slope > 0 else np.inf
    return [min(standards.feastol, max(_LOWEST_GUESS, worth))] * len(problem.infinite)


def _finer_aims(
    problem: Problem, assessment: Assessment, standards: Standards
) -> list[float] | None:
    """A peak that the proof let pass may be large beside its row, or be worth much objective."""
    heights = assessment.measurement.heights
    sizes = [max(size, LEAST_VARIABLE) for size in assessment.holding.sizes]
    is_settled = assessment.is_feasible and assessment.is_stationary
    if not is_settled or not heights or max(heights) > standards.feastol:
        return None
    total = sum(float(w.sum()) for w in assessment.optimality.multipliers.weights)
    worth = (
        standards.opttol * abs(problem.objective.value(assessment.x)) / total if total else np.inf
    )
    # Less than the rounding of intervals cannot be proven.
    matters = [
        max(min(worth, _SIZE_DOUBT * standards.feastol * size), PROOF_ROUNDING * size)
        for size in sizes
    ]
    if all(height <= limit for height, limit in zip(heights, matters, strict=True)):
        return None
    return [
        min(max(limit / OBJECTIVE_WEIGHT, PROOF_ROUNDING * size), standards.feastol)
        for limit, size in zip(matters, sizes, strict=True)
    ]
