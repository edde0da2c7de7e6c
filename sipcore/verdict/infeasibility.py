"""Checks a claim that no point is feasible."""

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import Peaks
from sipcore.verdict.assessment import ActivePoint, assess, side_of
from sipcore.verdict.feasibility import Measurement, bound_name
from sipcore.verdict.standards import Standards


def conflict(
    problem: Problem,
    x: Array,
    measurement: Measurement,
    hints: Sequence[Array] | None,
    standards: Standards,
) -> tuple[ActivePoint, ...]:
    """The few constraints whose gradients cancel, if x minimises the worst violation; else none.

    Their multipliers add up to 1, apart from those of bounds.
    """
    least = measurement.violation
    if not standards.feastol < least < np.inf:
        return ()
    lowered = [Peaks(t, values - least) for t, values in measurement.peaks]
    elastic = problem.elastic_form
    found = assess(elastic, np.append(x, least), Measurement(0.0, None, lowered), hints, standards)
    if not found.is_optimal or least - found.optimality.gap <= standards.feastol:
        return ()
    weights = found.optimality.bound_multipliers[: problem.n]
    bounds = [
        ActivePoint(bound_name(problem, j), {}, abs(float(weights[j])), side_of(weights[j]))
        for j in np.flatnonzero(weights).tolist()
    ]
    return (*found.active, *bounds)
