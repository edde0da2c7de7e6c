"""The sentences for a verdict."""

import numpy as np

from sipcore.clock import Stop
from sipcore.model.internals import set_of, source_of
from sipcore.model.problem import Problem
from sipcore.model.structure import has_moving_sets
from sipcore.plugin.candidate import Outcome
from sipcore.programs.convexity import has_convex_constraints, is_convex, nonconvex_variables
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.verdict.feasibility.measurement import Location
from sipcore.verdict.feasibility.proof import FEW_AXES_WITHIN
from sipcore.verdict.gaps import Closure
from sipcore.verdict.judging import Judged
from sipcore.verdict.status import Status

_MOST_NAMED = 6
_HURRIED = (
    " There was no time for a full verdict: T was seen at only a few hundred samples, so the "
    "violation may be far greater, and optimality was not tested."
)


def message(judged: Judged, subject: str = "The method converged, but its point") -> str:
    status, outcome = judged.status, judged.candidate.outcome
    if outcome in (Outcome.LIMIT, Outcome.FAILED):
        return judged.candidate.message + _HURRIED * judged.is_hurried
    if status is Status.LIMIT:
        return Stop.TIME.value + _HURRIED * judged.is_hurried
    if status is Status.OPTIMAL:
        claim = _optimal(judged)
        if not judged.covers_all_t:
            claim = f"If the point is feasible, it{claim.removeprefix('This')}"
        return claim + _width_of_gap(judged) + open_doubt(judged)
    if status is Status.APPROXIMATE:
        return f"{subject} {_shortfall(judged)}. {judged.candidate.message}".rstrip()
    if status is Status.INFEASIBLE:
        return _infeasible(judged)
    if status is Status.UNBOUNDED:
        return _unbounded(judged)
    return f"The method took the problem for {outcome.value}, but its point does not show that."


def failed_polish(before: Judged, after: Judged) -> str:
    """What to add to the message on `before`, without saying the same twice."""
    cause = message(after)
    return f"Polishing it failed. {cause}" * (cause != message(before))


def _optimal(judged: Judged) -> str:
    best = "maximum" if judged.problem.maximize else "minimum"
    if judged.bound and judged.is_global:
        gap = judged.minimised - judged.bound.value * units_of(judged.problem).objective
        within = f"a relative gap of {judged.bound.gap:g}"
        if gap > judged.bound.gap * abs(judged.minimised):  # the objective is as good as 0
            within = f"an absolute gap of {gap:.2g}"
        return (
            f"This is a global {best} to within {within}, by the "
            f"bound that {judged.bound.source} computed in floating point."
        )
    held = f"This is a {best} for these integers" if held_integers(judged.problem) else ""
    if judged.bound:
        local = held or f"This is a local {best}"
        if judged.bound.value > -np.inf and not judged.is_bound_sound:
            return f"{local}. It refutes the bound from {judged.bound.source}, which is dropped."
        cause = judged.candidate.message or "The gap stalled."
        return f"{local}, and there may be a better one. {cause}"
    if held:
        return f"{held}. Whether others are better was not examined."
    if judged.is_global:
        kind = "linear" if judged.problem.is_linear else "convex"
        return f"This is a global {best}, since the problem is {kind}."
    if is_convex(judged.problem):
        return f"This is a local {best}. A faint slope is left, so far away it may be better."
    surely = ", and --method global finds the best" * _is_boxed_in(judged.problem)
    return f"This is a local {best}; --multistart looks for others{surely}."


def _width_of_gap(judged: Judged) -> str:
    found = judged.assessment
    closure, level = found.proven or found.measured, abs(judged.problem.objective.value(found.x))
    said = " The proof of its bound ran out of time." * bool(found.dual and found.dual.timed_out)
    if closure is Closure.BY_ROUNDING:
        low = judged.ends[0]
        gap = found.rounding if low is None else judged.problem.objective.value(found.x) - low
        return f" Rounding allows no relative gap below about {gap / level:.0e}.{said}"
    if closure is Closure.AT_ZERO and (level or judged.ends[0]):
        return f" Its value and the bound are both 0 to rounding.{said}"
    return said


def _is_boxed_in(problem: Problem) -> bool:
    """Whether the variables that would be branched on have bounds."""
    if source_of(problem).is_opaque or has_moving_sets(problem):
        return False
    is_bounded = np.isfinite(problem.x_upper - problem.x_lower)
    return bool(
        is_bounded.all() or (is_bounded.any() and is_bounded[nonconvex_variables(problem)].all())
    )


def open_doubt(judged: Judged) -> str:
    """A warning to append if the point looks feasible, but that was not proven."""
    bound = judged.assessment.measurement.bound
    if bound is None:
        return " Feasibility was only sampled."
    if bound <= judged.standards.feastol:
        return ""
    if judged.assessment.measurement.violation > judged.standards.feastol:
        return " The violation is the rounding of a row that leaves no room to step inside."
    extent = "" if bound == np.inf else f" of up to {bound:.0e}"
    return (
        " No violation was found, but the proof could not rule one "
        f"out{extent}.{_why_unproven(judged)}"
    )


def _why_unproven(judged: Judged) -> str:
    problem, measurement = judged.problem, judged.assessment.measurement
    rows = zip(problem.infinite, measurement.heights, units_of(problem).infinite, strict=False)
    g = next((g for g, top, unit in rows if top * unit > judged.standards.feastol), None)
    if measurement.timed_out:
        return " Its time ran out; raise --prove_time or --time-limit to go on."
    if g is None:
        return ""
    if set_of(g).is_finite_box:
        return (
            f" Its budget for '{g.name}' ran out; --prove-boxes allows more." * measurement.is_spent
        )
    if set_of(g).chart.tails():
        return f" Intervals cannot follow '{g.name}' closely enough on its way to infinity."
    if g.dimension > FEW_AXES_WITHIN:
        return (
            f" '{g.name}' has {g.dimension} infinite variables, too many for splitting its set "
            "into boxes, and no bound by duality fits it."
        )
    if measurement.bound == np.inf:
        return (
            f" '{g.name}' has no bound on some boxes, as where it has no value just outside "
            "its set."
        )
    return f" The boxes for '{g.name}' ran out; --prove-boxes allows more."


def _shortfall(judged: Judged) -> str:
    measurement, optimality = judged.assessment.measurement, judged.assessment.optimality
    held, standards = judged.assessment.holding, judged.standards
    if judged.overflows:
        return "has an objective or a variable too large for floating point: use larger units"
    if measurement.violation > standards.feastol and not held.is_feasible:
        hint = "; that is rounding, and a solve with the polish steps inside" * held.is_rounding
        return (
            f"violates {measurement.worst} by {measurement.violation:.1e} "
            f"(feastol is {standards.feastol:g}{hint})"
        )
    if held.relative > standards.feastol:
        return (
            f"violates {held.relatively_worst} by {held.relative:.1e} of the size of its terms "
            f"(feastol is {standards.feastol:g})"
        )
    if not held.is_feasible and judged.assessment.is_stationary:
        most = measurement.inequality_bound or measurement.violation
        return f"may violate an inequality by {most:.1e}, and --strict allows nothing"
    if judged.assessment.is_unattained:
        return (
            "only lies next to an infimum that is not attained: in the limit, the "
            "index set gains a "
            "t that breaks the constraint"
        )
    if judged.assessment.is_adrift:
        return "has drifted so far out that the model is level there: bound the variables"
    if judged.assessment.is_stationary:
        doubt = judged.assessment.rounding * units_of(judged.problem).objective
        return (
            f"has terms that cancel, whose rounding leaves {doubt:.1e} of the objective in doubt: "
            "use a better conditioned basis, such as Chebyshev polynomials for plain powers"
        )
    if optimality.is_saddle:
        return "is a saddle, not an optimum"
    return f"has a KKT error of {optimality.error:.1e} (opttol is {judged.standards.opttol:g})"


def _infeasible(judged: Judged) -> str:
    if judged.bound and judged.is_shown_empty:
        return (
            f"No point is feasible: {judged.bound.source} finds none even at a few t, in floating "
            "point. The one shown is only the last that was tried."
        )
    names = [str(Location(point.constraint, point.t)) for point in judged.conflict.points]
    listed = "; ".join(names[:_MOST_NAMED]) + ("; and more" if names[_MOST_NAMED:] else "")
    least = judged.assessment.measurement.violation
    units = units_of(judged.problem)
    if not judged.is_global and has_convex_constraints(judged.problem):
        return (
            f"No feasible point was found: the least violation seems to be {least:.6g}, but that "
            f"was not proven. In conflict: {listed}."
        )
    if len({*units.finite.tolist(), *units.infinite.tolist()}) > 1:
        opening = "No point is feasible" if judged.is_global else "No feasible point was found"
        nearest = "nearest" if judged.is_global else "nearest in its neighbourhood"
        doubt = "" if judged.is_global else " Another start, or --multistart, may yet find one."
        return (
            f"{opening}: this one comes {nearest}, each row measured by its own size. "
            f"In conflict: {listed}.{doubt}"
        )
    if judged.is_global:
        return f"No point is feasible: the least violation is {least:.6g}. In conflict: {listed}."
    return (
        f"No feasible point was found: the violation has a local minimum of {least:.6g}. "
        f"In conflict: {listed}. Another start, or --multistart, may yet find one."
    )


def _unbounded(judged: Judged) -> str:
    moves = "rises" if judged.problem.maximize else "falls"
    ray = judged.ray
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
