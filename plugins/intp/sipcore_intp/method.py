"""Algorithm 21: quasi-Newton steps on the barrier problem, for ever smaller eps and tau."""

from dataclasses import replace

import numpy as np

from sipcore.model import Problem
from sipcore.numerics import Bfgs, starting_point
from sipcore.solving import Candidate, Context, Outcome
from sipcore_intp import IntpOptions
from sipcore_intp.iterate import Iterate
from sipcore_intp.newton import Direction, NewtonSystem
from sipcore_intp.recovery import Recovery
from sipcore_intp.step import StepSearch
from sipcore_intp.transcription import Point, Transcription

_NO_VALUE = (
    "The objective, a constraint or a derivative has no value at the starting point. "
    "Give a start at which all are defined, or bounds that keep x there."
)
_LIMIT = (
    "The stopping rule was not met in {} iterations. "
    "Raise --int_maxit or --int_prec, or try --method exchange."
)
# By default tau then ends at 1e-12, where the rounding of a row begins to show.
_SMALLEST_TAU_SHARE = 1e-4
# Far above the rounding of repeated products, and far below a real cut of eps.
_EPS_ROUNDING = 1e-9
# An ordinary active end is violated by about sqrt(eps), so a few times that marks a steep peak.
_STEEP_PEAK_FACTOR = 5


@np.errstate(all="ignore")
def run(problem: Problem, options: IntpOptions, context: Context) -> Candidate:
    context.stats.update(iter=0, nlag=0, nmer=0, rho=0.0, sigma=0.0, mu=0.0, eps=options.int_eps)
    transcription = Transcription(problem, context)
    x = starting_point(problem, context)[transcription.free]
    start = Point(transcription, transcription.inside_bounds(x), options.int_eps, options.int_eps)
    if not start.is_finite():
        return Candidate(start.model_x, Outcome.FAILED, _NO_VALUE)
    iterate = Iterate.first(start, options.theta)
    bfgs = Bfgs(len(x), options, options.bfgsskip)
    search = StepSearch(options, bfgs, context.stats)
    recovery = Recovery(start, options.theta)
    _record(context, iterate)
    while True:
        while iterate.is_solved(options.int_prec):
            if (tighter := _tightened(iterate.point, options)) is None:
                return Candidate(iterate.point.model_x)
            recovery.solved = iterate
            iterate = iterate.carried_to(tighter)
            search.forget()
            _record(context, iterate)
        if context.stats["iter"] >= options.int_maxit:
            return Candidate(iterate.point.model_x, Outcome.LIMIT, _LIMIT.format(options.int_maxit))
        direction, mu = _direction(iterate, iterate.newton_system(bfgs.matrix), search, options)
        following = search.step(iterate, direction, mu)
        if following is None or recovery.has_diverged(following.point):
            following, ending = recovery.after(following or iterate)
            if ending is not None:
                _record(context, following)
                return ending
            search.restart(recovery.ceiling)
        iterate = following
        context.stats.update(iter=context.stats["iter"] + 1, mu=mu)
        context.iteration(iterate.point.model_x, mu=mu, **_record(context, iterate))


def _direction(
    iterate: Iterate, system: NewtonSystem, search: StepSearch, options: IntpOptions
) -> tuple[Direction, float]:
    """The Newton direction in the chosen ordering, and its barrier parameter (7.23)."""
    share = options.delta / max(1, len(iterate.slacks))
    # A smaller mu than the stopping rule needs would only press x against the boundary.
    least_mu = share * iterate.allowed_gap(options.int_prec)
    mu = max(least_mu, share * iterate.gap)
    plain = system.primal(mu) if options.int_ord == "p" else system.dual(mu)
    if options.int_ord == "pc":
        corrected, corrected_mu = system.predictor_corrector(options.int_corr, least_mu)
        descends = replace(search.merit, mu=corrected_mu).slope(iterate, corrected) < 0
        if descends and system.longest_step(corrected) >= system.longest_step(plain) / 2:
            return corrected, corrected_mu
    return plain, mu


def _tightened(point: Point, options: IntpOptions) -> Point | None:
    """The same x in the next problem of the sequence, or None after the last."""
    if point.eps > options.int_epslimit * (1 + _EPS_ROUNDING):
        eps = max(point.eps * options.int_epsfactor, options.int_epslimit)
        return Point(point.transcription, point.x, eps, eps)
    # A steep or narrow peak has little area, so it can stay high while its integral is within tau.
    tau = point.tau * options.int_epsfactor
    is_high = point.highest_peak > _STEEP_PEAK_FACTOR * np.sqrt(point.eps)
    if is_high and tau >= _SMALLEST_TAU_SHARE * point.eps:
        return Point(point.transcription, point.x, point.eps, tau)
    return None


def _record(context: Context, iterate: Iterate) -> dict[str, float]:
    figures = {
        "rho": float(np.linalg.norm(iterate.rho)),
        "sigma": float(np.linalg.norm(iterate.sigma)),
        "eps": iterate.point.eps,
    }
    context.stats.update(figures)
    return figures
