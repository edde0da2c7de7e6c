"""The sentences for a verdict."""

import numpy as np

from sipcore.plugin.candidate import TIME_UP, Outcome
from sipcore.verdict.feasibility import Location
from sipcore.verdict.judging import Judged
from sipcore.verdict.status import Status

_MOST_NAMED = 6


def message(judged: Judged, subject: str = "The method converged, but its point") -> str:
    status, outcome = judged.status, judged.candidate.outcome
    if outcome in (Outcome.LIMIT, Outcome.FAILED):
        return judged.candidate.message
    if status is Status.LIMIT:
        return TIME_UP
    if status is Status.OPTIMAL:
        return _optimal(judged) + open_doubt(judged)
    if status is Status.APPROXIMATE:
        return f"{subject} {_shortfall(judged)}. {judged.candidate.message}".rstrip()
    if status is Status.INFEASIBLE:
        return _infeasible(judged)
    if status is Status.UNBOUNDED:
        return _unbounded(judged)
    return f"The method took the problem for {outcome.value}, but its point does not show that."


def _optimal(judged: Judged) -> str:
    best = "maximum" if judged.problem.maximize else "minimum"
    if judged.is_global:
        kind = "linear" if judged.problem.is_linear else "convex"
        return f"This is a global {best}, since the problem is {kind}."
    return f"This is a local {best}; --multistart looks for others."


def open_doubt(judged: Judged) -> str:
    """A warning to append if the point looks feasible, but that was not proven."""
    bound = judged.assessment.measurement.bound
    if bound is None:
        return " Feasibility was only sampled."
    if bound <= judged.standards.feastol:
        return ""
    extent = "" if bound == np.inf else f" of up to {bound:.0e}"
    return f" No violation was found, but the proof could not rule one out{extent}."


def _shortfall(judged: Judged) -> str:
    measurement, optimality = judged.assessment.measurement, judged.assessment.optimality
    if not judged.assessment.is_feasible:
        is_rounding = measurement.violation < 1e-14 * np.abs(judged.assessment.x).sum()
        hint = "; at this size of x that is rounding, so rescale or raise it" * bool(is_rounding)
        return (
            f"violates {measurement.worst} by {measurement.violation:.1e} "
            f"(feastol is {judged.standards.feastol:g}{hint})"
        )
    if optimality.is_saddle:
        return "is a saddle, not an optimum"
    return f"has a KKT error of {optimality.error:.1e} (opttol is {judged.standards.opttol:g})"


def _infeasible(judged: Judged) -> str:
    names = [str(Location(point.constraint, point.t)) for point in judged.conflict]
    listed = "; ".join(names[:_MOST_NAMED]) + ("; and more" if names[_MOST_NAMED:] else "")
    least = judged.assessment.measurement.violation
    if judged.is_global:
        return f"No point is feasible: the least violation is {least:.6g}. In conflict: {listed}."
    return (
        f"No feasible point was found: the violation has a local minimum of {least:.6g}. "
        f"In conflict: {listed}. Another start, or --multistart, may yet find one."
    )


def _unbounded(judged: Judged) -> str:
    moves = "rises" if judged.problem.maximize else "falls"
    ray = judged.descent.ray
    if ray is None:
        return (
            f"The objective still {moves} at a feasible point of enormous size. That is "
            "local evidence only. Bound the variables, or look for a missing constraint."
        )
    order = [j for j in np.argsort(-np.abs(ray), kind="stable") if ray[j]][:_MOST_NAMED]
    along = ", ".join(f"{judged.problem.x_names[j]} {ray[j]:+.3g}" for j in order)
    extent = "without limit" if judged.is_global else "as far as it was followed (a factor of 1e30)"
    doubt = "" if judged.descent.is_proven else " That the ray is feasible was only sampled."
    return (
        f"The objective {moves} {extent} along a feasible ray from this point: {along}.{doubt} "
        "Bound the variables, or look for a missing constraint."
    )
