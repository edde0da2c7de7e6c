"""Algorithm 14: line searches along the solutions of quadratic semi-infinite subproblems."""

from dataclasses import replace

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import Bfgs, PeakSearch, starting_point
from sipcore.solving import Candidate, Context, Outcome
from sipcore_sqp import SqpOptions
from sipcore_sqp.direction import DirectionSearch
from sipcore_sqp.dual import Dual, InconsistentError, Subproblem
from sipcore_sqp.linearisation import Linearisation
from sipcore_sqp.recovery import Recovery
from sipcore_sqp.step import StepSearch
from sipcore_sqp.stopping import StoppingRule

_NO_VALUE = (
    "The objective, a constraint or a derivative has no value at the starting point. "
    "Give a start at which all are defined, or bounds that keep x there."
)
_LIMIT = (
    "The stopping rule was not met in {} iterations. "
    "Raise --maxitero or --pf_preco, or try --method exchange."
)
# Far enough in that a slope like that of sqrt is moderate, and near enough to keep the start.
_BOUND_MARGIN = 1e-2


@np.errstate(all="ignore")
def run(problem: Problem, options: SqpOptions, context: Context) -> Candidate:
    context.stats.update(no=0, nmf=0, ngmf=0, nc=0, ngc=0, ni=0, nd=0, l=1, mu=1.0)
    smooth = problem.smooth_form
    searches = [PeakSearch(g) for g in smooth.problem.infinite]
    # A slope may be infinite on a bound, or at the five-point solution.
    for x in (starting_point(problem, context), _inside_bounds(problem, context.start)):
        point = Linearisation(smooth.problem, smooth.lift(x), searches, context.stats)
        if point.is_finite():
            answer = _iterate(point, options, context)
            return replace(answer, x=answer.x[: problem.n])
    return Candidate(context.start, Outcome.FAILED, _NO_VALUE)


def _iterate(point: Linearisation, options: SqpOptions, context: Context) -> Candidate:
    bfgs, recovery = Bfgs(len(point.x), options), Recovery(point, context)
    directions, steps = DirectionSearch(options, context), StepSearch(options, context)
    stopping = StoppingRule(options.pf_preco)
    while context.stats["no"] < options.maxitero:
        context.stats["no"] += 1
        context.iteration(point.x[: len(context.start)], violation=point.violation)
        try:
            dual = directions.solve(Subproblem(point, bfgs.matrix))
        except InconsistentError:
            following = None
        else:
            following = steps.step(point, dual.d)
            if stopping.is_met(dual, is_stuck=following is None):
                if following and following.violation <= options.pf_preco:
                    point = following
                return Candidate(point.x, points=_active_points(dual))
        if following is None or recovery.has_diverged(following):
            if isinstance(resumed := recovery.after(following or point), Candidate):
                return resumed
            point = resumed
            bfgs.restart()
            steps.restart()
            continue
        change = dual.lagrangian_gradient(following) - dual.lagrangian_gradient(point)
        bfgs.update(following.x - point.x, change)
        recovery.note(point := following)
    return Candidate(point.x, Outcome.LIMIT, _LIMIT.format(options.maxitero))


def _inside_bounds(problem: Problem, x: Array) -> Array:
    lower, upper = problem.x_lower, problem.x_upper
    margin = _BOUND_MARGIN * np.minimum(1.0, upper - lower)
    return np.clip(x, lower + margin, upper - margin)


def _active_points(dual: Dual) -> list[Array]:
    tangents = dual.subproblem.point.tangents
    return [g.t(dual.s[h > 0]) for g, h in zip(tangents, dual.jumps, strict=True)]
