"""Whether a model has a value at a point, and the error to raise if it has none."""

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError
from sipcore.model.internals import constraint_place, is_affine_in_t, objective_place
from sipcore.model.problem import Problem
from sipcore.search.grids import scattered, spread_grid
from sipcore.search.peaks import Peaks, PeakSearch
from sipcore.search.screening import screen
from sipcore.search.within.points import points_in
from sipcore.search.within.quadratic import summit_of
from sipcore.verdict.feasibility.measurement import Measurement, worst_of


def glance(problem: Problem, x: Array) -> Measurement:
    """A rough measure from a few hundred points, for choosing among points and not for judging."""
    peaks, glimpses = [], screen(problem, x)
    for i, g in enumerate(problem.infinite):
        if i in glimpses:
            peaks.append(glimpses[i].top)
            continue
        if g.dimension > 3 and (is_affine_in_t(g) or summit_of(g, x)):
            peaks.append(PeakSearch(g).peaks(x))
            continue
        if g.dimension <= 4:
            t = spread_grid(g.lower, g.upper, int(300 ** (1 / g.dimension)) | 1)
        else:
            t = scattered(g.lower, g.upper, 500, np.random.default_rng(0))
        if not len(t := points_in(g, x, t)):
            peaks.append(Peaks(g.lower[None], np.full(1, -np.inf)))
            continue
        values = g.value(x, t)
        top = int(values.argmax())  # the first NaN, if there is one
        peaks.append(Peaks.ranked(g, t[top : top + 1], values[top : top + 1]))
    return worst_of(problem, x, peaks)


def at_a_glance(problem: Problem, violation: float) -> float:
    """That so few samples show no violation does not make it 0."""
    return np.nan if violation == 0 and problem.infinite else violation


def undefined(
    problem: Problem, x: Array, measurement: Measurement, at: str, advice: str = ""
) -> SipError | None:
    """The error to raise if a function has no finite value at x, which is `at` in words."""
    if not np.isfinite(problem.objective.value(x)):
        what, place = f"The objective '{problem.objective.name}'", objective_place(problem)
        mend = advice
    elif measurement.violation == np.inf and measurement.worst is not None:
        name, t = measurement.worst
        place = constraint_place(problem, name)
        what = f"The constraint '{name}'{str(measurement.worst).removeprefix(name)}"
        guard = " Narrow the interval, or guard the term with 'if'." if t else ""
        mend = guard + advice
    else:
        return None
    cause = "as from a logarithm or root of a negative number, a division by zero or an overflow"
    return SipError("model", f"{what} has no finite value at {at}, {cause}.{mend}", place)
