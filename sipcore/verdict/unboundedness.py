"""Checks a claim that the objective falls without limit, against all of T."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.verdict.assessment import Assessment
from sipcore.verdict.feasibility.proof import prove
from sipcore.verdict.rays import crossing_on, descends_at_far_points, far_points, has_run_away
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
    ran_away = Descent(not problem.is_linear and has_run_away(problem, x))
    if ray is None or not descends_at_far_points(problem, x, ray, standards.feastol):
        return ran_away
    if (crossing := crossing_on(problem, x, ray, standards)).share is not None:
        return ran_away
    bounds = [0.0, *assessment.measurement.heights] if standards.boxes else [np.inf]
    if standards.boxes:
        # A row that is proven between the far points, or is convex, needs only the last of them.
        points = far_points(x, ray)
        for far in points[-1:] if crossing.is_proven else points:
            proofs = [
                prove(g, far, PeakSearch(g).peaks(far), standards, far_out=True)
                for g in problem.infinite
            ]
            if any(proof.is_refuted or proof.timed_out for proof in proofs):
                return Descent(False, obstacles=[proof.peaks.t[:1] for proof in proofs])
            bounds += [proof.bound for proof in proofs]
    is_proven = crossing.is_proven and max(bounds) <= standards.feastol
    return Descent(True, ray / np.abs(ray).max(), is_proven=is_proven)
