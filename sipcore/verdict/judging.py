"""The verdict on a candidate: its claim is checked, and a status is put to it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.verdict.assessment import ActivePoint, Assessment, assess
from sipcore.verdict.convexity import has_convex_constraints, is_convex
from sipcore.verdict.definedness import undefined
from sipcore.verdict.feasibility import measure
from sipcore.verdict.infeasibility import conflict
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.unboundedness import Descent, descent

_log = logging.getLogger("sipcore")


@dataclass(frozen=True)
class Judged:
    problem: Problem
    standards: Standards
    candidate: Candidate
    assessment: Assessment
    conflict: tuple[ActivePoint, ...] = ()
    descent: Descent = Descent(False)  # noqa: RUF009

    @property
    def status(self) -> Status:
        outcome = self.candidate.outcome
        if outcome in (Outcome.LIMIT, Outcome.FAILED):
            return Status(outcome.value)
        if self.assessment.measurement.timed_out:
            return Status.LIMIT
        if outcome is Outcome.CONVERGED:
            return Status.OPTIMAL if self.assessment.is_optimal else Status.APPROXIMATE
        return Status(outcome.value) if self.conflict or self.descent.holds else Status.FAILED

    @property
    def is_unconfirmed(self) -> bool:
        """The method made a claim, and the point does not bear it out."""
        status = self.status
        claimed = self.candidate.outcome is not Outcome.FAILED
        return status is Status.APPROXIMATE or (status is Status.FAILED and claimed)

    @property
    def violated_points(self) -> list[Array]:
        least = 0.0 if self.assessment.is_feasible else self.standards.feastol
        peaks = self.assessment.measurement.peaks
        return self.descent.obstacles or [t[values > least] for t, values in peaks]

    @cached_property
    def is_global(self) -> bool:
        if self.status is Status.OPTIMAL:
            return is_convex(self.problem)
        if self.status is Status.INFEASIBLE:
            return has_convex_constraints(self.problem)
        return self.descent.is_proven and self.problem.smooth_form.problem.is_linear


def judge(
    problem: Problem,
    candidate: Candidate,
    standards: Standards,
    start: Array,
    known: Sequence[Array] | None = None,
) -> Judged:
    """Raises an error if the model has no value on part of T. `known` t were violated before."""
    x, outcome = candidate.x, candidate.outcome
    _log.info("verdict: %s the point over all of T", "proving" if standards.boxes else "sampling")
    hints = joined(candidate.points, known)
    measurement = measure(problem, x, hints, standards)
    if error := undefined(problem, x, measurement, "the point reached"):
        # A method that broke down may have strayed; the model is at fault if the start is bad too.
        at_start = measure(problem, start, [t[:1] for t, _ in measurement.peaks], standards)
        if outcome is Outcome.CONVERGED or at_start.violation == np.inf:
            raise error
    assessment = assess(problem, x, measurement, hints, standards)
    if finer := _finer_tolerance(problem, assessment, standards):
        closer = measure(
            problem, x, [t for t, _ in measurement.peaks], replace(standards, feastol=finer)
        )
        closer = closer._replace(bound=min(closer.bound or 0.0, measurement.bound or 0.0))
        assessment = assess(problem, x, closer, hints, standards)
    judged = (problem, standards, candidate, assessment)
    if outcome is Outcome.INFEASIBLE:
        return Judged(*judged, conflict=conflict(problem, x, measurement, hints, standards))
    if outcome is Outcome.UNBOUNDED:
        ray = x - start if candidate.ray is None else candidate.ray
        return Judged(*judged, descent=descent(problem, assessment, ray, standards))
    return Judged(*judged)


def _finer_tolerance(
    problem: Problem, assessment: Assessment, standards: Standards
) -> float | None:
    """Where multipliers are large, a peak that the proof let pass could still move the optimum."""
    bound, weights = assessment.measurement.bound, assessment.optimality.multipliers.weights
    if not assessment.is_optimal or bound is None or not 0 < bound <= standards.feastol:
        return None
    size = max(1.0, abs(problem.objective.value(assessment.x)))
    matters = standards.opttol * size / max(1.0, sum(float(w.sum()) for w in weights))
    return matters / 20 if bound > matters else None


def joined(a: Sequence[Array] | None, b: Sequence[Array] | None) -> Sequence[Array] | None:
    return [np.vstack(pair) for pair in zip(a, b, strict=True)] if a and b else a or b
