"""The KKT test where an index set is a single point, or is about to come into being."""

from sipcore._arrays import Array
from sipcore.reformulation.interface import Points, Reformulation
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.optimality.kkt import KktTest, kkt_test

_PLAINLY_VIOLATED = 1e-3  # no margin that passes for 0 explains so high a g


def closure_test(form: Reformulation, x: Array, points: Points, rounding: float) -> KktTest:
    """The closure has more feasible points, so a feasible minimum of it is one of the problem."""
    normal, closure, maximisers = form.original, form.problem, list(form.lift_points(points))
    for i, (stated, g) in enumerate(zip(normal.infinite, closure.infinite, strict=True)):
        if g is not stated:
            t, values = PeakSearch(g).peaks(x, maximisers[i])
            maximisers[i] = t[values > -NEARLY_ACTIVE]
    found = kkt_test(closure, x, maximisers, rounding).inverted(form).optimality
    pairs = zip(normal.infinite, found.multipliers.points, strict=True)
    is_unattained = any((g.value(x, t) > _PLAINLY_VIOLATED).any() for g, t in pairs)
    return KktTest(found, is_unattained=is_unattained)
