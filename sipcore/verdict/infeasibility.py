"""Checks a claim that no point is feasible."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.programs.convexity import has_convex_constraints
from sipcore.programs.sampled import SampledProgram
from sipcore.reformulation.normal import units_of
from sipcore.search.maxima import Peaks
from sipcore.tolerances import ROW_NOISE
from sipcore.verdict.assessment import ActivePoint, Assessment, active_points, side_of
from sipcore.verdict.duality.bound import proven_bound
from sipcore.verdict.feasibility.measurement import bound_name
from sipcore.verdict.optimality.attempts import Hints, best_test
from sipcore.verdict.standards import Standards


class Conflict(NamedTuple):
    """The few constraints whose gradients cancel, and whether it is proven that no x meets them."""

    points: tuple[ActivePoint, ...] = ()
    is_proven: bool = False


def conflict(
    problem: Problem, assessment: Assessment, hints: Hints, standards: Standards
) -> Conflict:
    """None, unless x minimises the worst violation of the normal form.

    The multipliers add up to 1, apart from those of bounds.
    """
    least, peaks = assessment.measurement.level, assessment.measurement.peaks
    is_evident = assessment.holding.relative > ROW_NOISE and 0 < least < np.inf
    if assessment.is_feasible or not is_evident:
        return Conflict()
    lowered = [Peaks(t, values - least) for t, values in peaks]
    elastic, units = problem.elastic_form, units_of(problem)
    z = np.append(assessment.x, least)
    found = best_test(elastic, z, lowered, hints, standards.opttol, deadline=standards.deadline)
    error, multipliers, on_bounds, *_ = found.optimality
    if error > standards.opttol:
        return Conflict()
    if not has_convex_constraints(problem) and _is_a_plateau(elastic, z, multipliers):
        return Conflict()
    mirrored = np.append(units.finite, units.finite[problem.finite.is_equality])
    total = float(np.abs(multipliers.finite) @ (1 / mirrored))
    total += sum(
        w.sum() / unit for w, unit in zip(multipliers.weights, units.infinite, strict=True)
    )
    if not total:  # the least violation rests on its own bound, 0
        return Conflict()
    is_proven = proven_bound(elastic, z, lowered, found.optimality, least / 2, standards).value > 0
    if has_convex_constraints(problem) and not is_proven and found.far_error > standards.opttol:
        return Conflict()  # a faint slope is left, which may lead to a feasible point
    weights = on_bounds[: problem.n] / units.x / total
    bounds = [
        ActivePoint(bound_name(problem, j), {}, abs(float(weights[j])), side_of(weights[j]))
        for j in np.flatnonzero(weights).tolist()
    ]
    return Conflict((*active_points(elastic, lowered, multipliers, 1 / total), *bounds), is_proven)


def _is_a_plateau(elastic: Problem, z: Array, multipliers: Multipliers) -> bool:
    """Whether the rows do not feel x at all, as far out on the tail of an exponential."""
    program, sizes = SampledProgram(elastic, multipliers.points), np.maximum(1.0, np.abs(z[:-1]))
    weights = np.concatenate([multipliers.finite, *multipliers.weights])
    slopes = np.abs(program.jacobian(z)[weights != 0, :-1]) @ sizes
    curvatures = sizes @ np.abs(program.hessian(z, 0.0, weights)[:-1, :-1]) @ sizes
    return bool(max(slopes.max(initial=0.0), curvatures) <= ROW_NOISE * z[-1])
