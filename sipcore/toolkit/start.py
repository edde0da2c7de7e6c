"""A starting point for a model that gives none."""

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.plugin.context import Context
from sipcore.programs.finite import NlpStatus
from sipcore.programs.sampled import SampledProgram
from sipcore.search.grids import even_grid

_POINTS_PER_AXIS = 5
_FARTHEST = 1e6  # times the random start: a solution beyond is taken for a point on a ray


def starting_point(problem: Problem, context: Context) -> Array:
    """The model's own start, or else the solution on five points per axis of T.

    That program starts from the context's seeded random point, which is also the answer if the
    program has no solution or no backend is installed.
    """
    if context.has_start:
        return context.start
    try:
        solver = context.nlp()
    except SipError:
        return context.start
    points = [
        set_of(g).sample(context.start, even_grid(g.lower, g.upper, _POINTS_PER_AXIS))
        for g in problem.infinite
    ]
    found = solver.solve(SampledProgram(problem, points, context.seconds_left), context.start)
    # A local backend may call a point solved that is only far along an unbounded ray.
    nearby = np.abs(found.x).max() <= _FARTHEST * max(1.0, np.abs(context.start).max())
    if found.status is NlpStatus.SOLVED and nearby:
        return np.clip(found.x, problem.x_lower, problem.x_upper)
    return context.start
