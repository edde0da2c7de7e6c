"""A result as text for people."""

import math

from sipcore.model.internals import source_of
from sipcore.model.listing import Section, as_html, as_text, first_rows, from_to
from sipcore.solving.multistart import Minimum
from sipcore.solving.result import Result
from sipcore.verdict.feasibility.measurement import Location

_MOST_VALUES = 6


def report(result: Result) -> str:
    return as_text(*_contents(result))


def html_report(result: Result) -> str:
    return as_html(*_contents(result))


def _contents(result: Result) -> tuple[str, list[Section]]:
    where = f", in {result.worst}" if result.worst else ""
    if result.relative_violation > result._feastol >= result.violation:
        where += f"; {result.relative_violation:.2g} relative to the size of its row"
    figures = [
        ("objective", f"{result.objective:.10g}"),
        ("violation", f"{_size(result.violation)}{where}"),
        ("feasibility", _feasibility(result)),
    ]
    if result.optimality:
        figures.append(("optimality", _optimality(result)))
    if result.gap is not None:
        ends = f"lower bound {result.lower_bound:.10g}, upper bound {result.upper_bound:.10g}"
        source = f"; the bound is {result.bound_source}'s" * bool(result.bound_source)
        figures.append(("gap", f"{result.gap:.1g} ({ends}{source})"))
    for label, end in (("lower bound", result.lower_bound), ("upper bound", result.upper_bound)):
        if result.gap is None and end is not None:
            source = f" ({result.bound_source}'s)" * bool(result.bound_source)
            figures.append((label, f"{end:.10g}{source}"))
    if result.method:
        figures.append(("method", f"{result.method}, {result.seconds:.2f} s"))
    for label, own in (("before polish", result.unpolished), ("last iterate", result.last_iterate)):
        if own:
            figures.append(
                (label, f"objective {own.objective:.10g}, violation {_size(own.violation)}")
            )
    variables = [(name, f"{value: .10g}") for name, value in result.variables.items()]
    active = [
        (str(Location(point.constraint, point.t)), f"{point.multiplier + 0.0: .6g}")
        for point in result.active
    ]
    sections: list[Section] = [("", figures), ("Variables", variables)]
    if (problem := result._problem) and problem.p:
        ends_of = map(from_to, problem.t_lower, problem.t_upper)
        ranges = list(zip(problem.t_names, ends_of, strict=True))
        if cuts := dict.fromkeys(name.partition("[")[0] for name in source_of(problem).cut_names):
            ranges.insert(0, ("cut by", ", ".join(cuts)))
        sections.append(("Infinite variables", ranges))
    if active:
        role = "Conflicting" if result.status == "infeasible" else "Active"
        sections.append((f"{role} constraints and their multipliers", active))
    if result.minima:
        sections.append(("Distinct optima", [_optimum(each) for each in result.minima]))
    heading = f"{result.status.capitalize()}. {result.message}"
    return heading, [
        (title, first_rows(rows, len(rows), " (--json lists all)")) for title, rows in sections
    ]


def _size(violation: float) -> str:
    return "unknown" if math.isnan(violation) else f"{violation:.2g}"


def _feasibility(result: Result) -> str:
    bound = result.violation_bound
    is_violated = max(result.violation, result.relative_violation) > result._feastol
    if is_violated and result.status != "optimal":
        at_most = "" if bound in (None, math.inf) else f" (by at most {_rounded_up(bound or 0.0)})"
        return f"violated{at_most}"
    if bound is None:
        return "sampled"
    if result.feasibility == "proven":
        return f"proven{' on all of T' * result._has_t} (violation at most {_rounded_up(bound)})"
    if bound == math.inf:
        return "sampled (the proof found no bound)"
    return f"sampled (the proof leaves open a violation of up to {_rounded_up(bound)})"


def _optimality(result: Result) -> str:
    if result.optimality == "measured":
        return "measured in floating point"
    if result.status == "infeasible":
        return "proven (no point is feasible)"
    return "proven (no feasible point is better than the bound)"


def _rounded_up(bound: float) -> str:
    return f"{bound * 1.05:.2g}"  # by more than printing two digits can take off


def _optimum(minimum: Minimum) -> tuple[str, str]:
    values = [f"{value:.5g}" for value in minimum.x.values()]
    shown = ", ".join([*values[:_MOST_VALUES], "..."] if values[_MOST_VALUES:] else values)
    return f"{minimum.objective: .10g}", f"from {minimum.starts} start(s), at ({shown})"
