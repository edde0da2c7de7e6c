"""Checks a claim that the objective falls without limit, against all of T."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.verdict.assessment import Assessment
from sipcore.verdict.proof import prove
from sipcore.verdict.rays import descends_for_ever, far_points, has_run_away
from sipcore.verdict.standards import Standards


class Descent(NamedTuple):
    """With no `ray`, the evidence is only that x ran away. `obstacles` are t that block the ray."""

    holds: bool
    ray: Array | None = None
    obstacles: list[Array] | None = None
    is_proven: bool = False


def descent(
    problem: Problem, assessment: Assessment, ray: Array | None, standards: Standards
) -> Descent:
    x = assessment.x
    if assessment.holding.relative > standards.feastol or assessment.is_stationary:
        return Descent(False)
    if ray is None or not descends_for_ever(problem, x, ray, standards.feastol):
        return Descent(not problem.is_linear and has_run_away(problem, x))
    bounds = [0.0, *assessment.measurement.heights] if standards.boxes else [np.inf]
    if standards.boxes:
        # A convex constraint that holds at both ends holds between them. Any other is checked
        # at the points on the way too.
        points = far_points(x, ray)
        for far in points[-1:] if problem.constraints_type == "linear" else points:
            proofs = [
                prove(g, far, PeakSearch(g).peaks(far), standards, far_out=True)
                for g in problem.infinite
            ]
            if any(proof.is_refuted or proof.timed_out for proof in proofs):
                return Descent(False, obstacles=[proof.peaks.t[:1] for proof in proofs])
            bounds += [proof.bound for proof in proofs]
    return Descent(True, ray / np.abs(ray).max(), is_proven=max(bounds) <= standards.feastol)
