"""What more can be said of a point from elsewhere that is not optimal."""

import dataclasses

import numpy as np

from sipcore.clock import VERDICT_GRACE, StopError, until
from sipcore.errors import SipError
from sipcore.plugin import Method, available
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.programs.convexity import is_convex
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.solving.polishing import Polisher
from sipcore.solving.settings import DEFAULT_METHOD, GeneralOptions, Settings, VerdictOptions
from sipcore.trace import note
from sipcore.verdict.assessment import bounded_by
from sipcore.verdict.duality.weak_duality import DualBound
from sipcore.verdict.infeasibility import conflict
from sipcore.verdict.judging import Judged, judge, with_bound
from sipcore.verdict.optimality.attempts import Hints
from sipcore.verdict.status import Status


def looked_into(judged: Judged, options: VerdictOptions) -> Judged:
    """It may be the point of least violation, or lie on a ray. Else it is held against a bound."""
    normal, standards, found = judged.problem, judged.standards, judged.assessment
    if judged.status is not Status.APPROXIMATE or held_integers(normal):
        return judged
    try:
        with until(standards.deadline + VERDICT_GRACE):
            if (rows := conflict(normal, found, Hints(), standards)).is_proven:
                least = Candidate(found.x, Outcome.INFEASIBLE)
                return dataclasses.replace(judged, candidate=least, conflict=rows)
    except StopError:
        return judged
    judged = with_bound(judged)
    if judged.assessment.is_tight or not (best := _solved_from(judged, options)):
        return judged
    units, own = units_of(best.problem), units_of(normal)
    if best.ray is not None and found.is_feasible:
        runs_off = Candidate(found.x, Outcome.UNBOUNDED, ray=best.ray / own.x)
        other = judge(normal, runs_off, standards, found.x)
        return other if other.status is Status.UNBOUNDED else judged
    ratio, (value, rounding, _) = (
        units.objective / own.objective,
        best.assessment.dual or DualBound(),
    )
    dual = max(judged.assessment.dual or DualBound(), DualBound(value * ratio, rounding * ratio))
    return dataclasses.replace(judged, assessment=bounded_by(normal, found, dual, standards))


def _solved_from(judged: Judged, options: VerdictOptions) -> Judged | None:
    """Planes at a poor point give a poor bound, so a convex problem is solved for a better one."""
    normal, method = judged.problem, available(Method).get(DEFAULT_METHOD)
    if not (method and judged.standards.boxes and is_convex(normal)):
        return None
    note("verdict: a solve from the point, for a closer bound")
    general = dataclasses.replace(GeneralOptions(**dataclasses.asdict(options)), strict=False)
    settings = Settings(general, method, method.options(), is_inner=True)
    polisher = Polisher(settings, dataclasses.replace(judged.standards, strict=False), judged.x)
    start = np.clip(judged.assessment.x, normal.x_lower, normal.x_upper)
    try:
        best = polisher.judged(normal, polisher.run(normal, start), None)
        return with_bound(polisher.polished(best) if best.is_unconfirmed else best)
    except SipError:  # a fault of the model elsewhere is none of this point
        return None
