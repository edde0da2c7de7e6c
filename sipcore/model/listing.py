"""A problem as text for people."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

from sipcore.graph.formulas import formula
from sipcore.graph.nodes import Expr, Term
from sipcore.model.problem import Problem
from sipcore.model.source import Sides

Section = tuple[str, Sequence[tuple[str, str]]]
"""A heading, and rows of a label and a text."""

_MOST_ROWS = 30


def sections(problem: Problem) -> list[Section]:
    def name_of(leaf: Expr) -> str:
        names = {"x": problem.x_names, "t": problem.t_names}.get(leaf.op)
        return names[leaf.data] if names else "a function"

    def spelt(term: Term) -> str:
        return formula(term, name_of, {"spline": "bspline"})

    def constraint(name: str, sides: Sides, conditions: Sequence[Sides]) -> tuple[str, str]:
        where = " and ".join(_compared(each, spelt) for each in conditions[:3])
        where += " and ..." * (len(conditions) > 3)
        return name, _compared(sides, spelt) + f" where {where}" * bool(where)

    (objective,) = problem.objective._rows.roots
    constraints = first_rows(
        (constraint(*each) for each in problem._source.statements), len(problem._source.statements)
    )
    functions = [
        (c.name, f"a function {'=' if c.lower == 0 else '<'}= 0") for c in problem.declared
    ]
    kinds = (", integer" * whole for whole in problem.is_integer.tolist())
    x_ranges = map(str.__add__, map(_range, problem.x_lower, problem.x_upper), kinds)
    t_ranges = map(_range, problem.t_lower, problem.t_upper)
    values = [(name, f"{value:.10g}") for name, value in problem._source.parameters.items()]
    found: list[Section] = [
        (
            "Maximise" if problem.maximize else "Minimise",
            [(problem.objective.name, spelt(-objective if problem.maximize else objective))],
        ),
        (
            "Subject to",
            first_rows(functions, len(functions)) if problem._source.is_opaque else constraints,
        ),
        ("For all", first_rows(zip(problem.t_names, t_ranges, strict=True), problem.p)),
        ("Variables", first_rows(zip(problem.x_names, x_ranges, strict=True), problem.n)),
        ("Parameters", first_rows(values, len(values))),
    ]
    return [section for section in found if section[1]]


def first_rows(
    rows: Iterable[tuple[str, str]], count: int, hint: str = ""
) -> list[tuple[str, str]]:
    more = [("", f"... and {count - _MOST_ROWS} more{hint}")] * (count > _MOST_ROWS)
    return [*islice(rows, _MOST_ROWS), *more]


def _compared(sides: Sides, spelt: Callable[[Term], str]) -> str:
    lower, body, upper = sides
    if lower == upper:
        return f"{spelt(body)} == {spelt(upper)}"
    if upper == math.inf:
        return f"{spelt(body)} >= {spelt(lower)}"
    if lower == -math.inf and not isinstance(body, Expr):
        return f"{spelt(upper)} >= {spelt(body)}"
    return f"{spelt(lower)} <= " * (lower != -math.inf) + f"{spelt(body)} <= {spelt(upper)}"


def _range(lower: float, upper: float) -> str:
    if math.isinf(lower) and math.isinf(upper):
        return "any real number"
    return from_to(lower, upper)


def from_to(lower: float, upper: float) -> str:
    return f"from {lower + 0.0:.10g} to {upper + 0.0:.10g}".replace("inf", "Infinity")


def as_text(heading: str, parts: Sequence[Section]) -> str:
    blocks = [heading]
    for title, rows in parts:
        width = max(len(label) for label, _ in rows) if rows else 0
        lines = [f"  {label:<{width}}  {text}" if label else f"  {text}" for label, text in rows]
        blocks.append("\n".join([title, *lines] if title else lines))
    return "\n\n".join(blocks)


def as_html(heading: str, parts: Sequence[Section]) -> str:
    from html import escape

    def cell(tag: str, text: str, span: str = "") -> str:
        return f'<{tag}{span} style="text-align:left">{escape(text)}</{tag}>'

    lines = []
    for title, rows in parts:
        lines += [cell("th", title, ' colspan="2"')] * bool(title)
        lines += [cell("td", label) + cell("td", text) for label, text in rows]
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    # These classes keep a notebook from typesetting what stands between two $ in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(heading)}</p>'
        f"<table>{table}</table></div>"
    )
