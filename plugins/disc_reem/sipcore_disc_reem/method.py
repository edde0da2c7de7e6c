"""Reemtsen's algorithm: on each grid, solve on the points that are violated or nearly active."""

from sipcore.model import Problem
from sipcore.numerics import Discretization, RefinedGrid
from sipcore.solving import Candidate, Context
from sipcore_disc_reem import ReemOptions

# A smaller relative rise may be the backend's error. Too large a value only keeps more points.
_LEAST_RISE = 1e-10


def run(problem: Problem, options: ReemOptions, context: Context) -> Candidate:
    grids = Discretization(problem, RefinedGrid.for_each(problem, options), context)
    p = max((g.dimension for g in problem.infinite), default=1)
    return grids.run(lambda: _reemtsen(grids, p, options))


def _reemtsen(grids: Discretization, p: int, options: ReemOptions) -> bool:
    """Algorithm 4 of NSIPS after its first subproblem. Says whether it solved the last grid."""
    for level in range(grids.levels):
        eps = options.disc_eps * RefinedGrid.divisor(level) ** -float(p)
        stalled = False
        for solved in range(options.disc_inner + 1):
            before = grids.objective
            selected = grids.scan(level, -max(eps * abs(before), options.zero))
            if grids.satisfies(selected, options.zero) or solved == options.disc_inner:
                break
            # Only a rising objective keeps dropped points from coming back in a cycle.
            grids.solve(selected.keys() | grids.held.keys() if stalled else selected.keys())
            stalled = grids.objective <= before + _LEAST_RISE * max(1.0, abs(before))
    return grids.satisfies(selected, options.zero)
