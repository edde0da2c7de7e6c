"""The KKT test where an index set is a single point, or is about to come into being."""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.optimality.kkt import KktTest, kkt_test

_PLAINLY_VIOLATED = 1e-3  # no margin that passes for 0 explains so high a g


def closure_test(
    normal: Problem, closure: Problem, x: Array, points: list[Array], rounding: float
) -> KktTest:
    """The closure has more feasible points, so a feasible minimum of it is one of the problem."""
    tops = list(points)
    for i, g in enumerate(closure.infinite):
        if g.has_moving_set:
            t, values = PeakSearch(g).peaks(x, np.pad(tops[i], [(0, 0), (0, 1)]))
            tops[i] = t[values > -NEARLY_ACTIVE]
    found = kkt_test(closure, x, tops, rounding).optimality
    pairs = zip(normal.infinite, found.multipliers.points, strict=True)
    held = found.multipliers._replace(points=[t[:, : g.dimension] for g, t in pairs])
    heights = (g.value(x, t) for g, t in zip(normal.infinite, held.points, strict=True))
    is_unattained = any((values > _PLAINLY_VIOLATED).any() for values in heights)
    return KktTest(found._replace(multipliers=held), is_unattained=is_unattained)
