"""The picture of a solve: the constraints at the answer, above the convergence history."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sipcore.model.problem import Problem
from sipcore.plotting.contour import draw_contour
from sipcore.plotting.curves import draw_curves, draw_slices
from sipcore.plotting.figures import new_figure
from sipcore.plotting.history import draw_history
from sipcore.plotting.selection import Constraint, constraints_at, panels_of
from sipcore.plotting.style import ACTIVE, FAINT, INK, shown
from sipcore.plugin.context import Iteration
from sipcore.reformulation.compact import compact_form_of
from sipcore.solving.result import Result

_WIDTH = 9.0
_HEADING, _CURVE_ROW, _CONTOUR_ROW, _HISTORY_ROW = 0.7, 2.5, 4.2, 2.4  # heights, in inches
_MOST_FULL_WIDTH = 3


@np.errstate(all="ignore")  # the iterates of a failed solve may overflow
def solution_figure(problem: Problem, result: Result, iterations: Sequence[Iteration]) -> Figure:
    problem = compact_form_of(problem).problem
    constraints = constraints_at(problem, result)
    panels = panels_of(problem, constraints)
    rows = _rows(panels)
    heights = [_CONTOUR_ROW if any(map(_is_contour, row)) else _CURVE_ROW for row in rows]
    heights = [_HEADING, *heights, _HISTORY_ROW]
    figure = new_figure(_WIDTH * (1.3 if len(panels) > _MOST_FULL_WIDTH else 1), sum(heights))
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.06)
    # Each row is laid out alone, so that one panel's legend does not narrow the others.
    strips = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    heading, *middle, bottom = (figure.add_subfigure(strips[i]) for i in range(len(heights)))
    for strip, row in zip(middle, rows, strict=True):
        for column, panel in enumerate(row, start=1):
            _draw_panel(strip.add_subplot(1, len(row), column), panel)
    objectives, violations = (bottom.add_subplot(1, 2, column) for column in (1, 2))
    draw_history(objectives, violations, problem, result, iterations, constraints)
    title = f"{shown(problem.name)}: {result.status}"
    heading.text(0.012, 0.58, title, size=14, weight="bold", color=INK)
    heading.text(0.012, 0.2, _summary(result, panels, constraints), size=9.5, color=FAINT)
    _explain_marks(figure, result)
    return figure


def _is_contour(panel: list[Constraint]) -> bool:
    return len(panel[0].free_axes) == 2


def _rows(panels: list[list[Constraint]]) -> list[list[list[Constraint]]]:
    is_paired = len(panels) > _MOST_FULL_WIDTH or all(map(_is_contour, panels))
    columns = 2 if is_paired else 1
    return [panels[first : first + columns] for first in range(0, len(panels), columns)]


def _draw_panel(axes: Axes, panel: list[Constraint]) -> None:
    if _is_contour(panel):
        draw_contour(axes, panel[0])
    elif len(panel[0].free_axes) > 2:
        draw_slices(axes, panel[0])
    else:
        draw_curves(axes, panel)


def _summary(result: Result, panels: list[list[Constraint]], constraints: list[Constraint]) -> str:
    violation = f"{result.violation:.2g} ({result.feasibility})"
    figures = f"Objective {result.objective:.8g}, violation {violation}."
    drawn, count = (
        len({constraint.g.name for constraint in group})
        for group in ([member for panel in panels for member in panel], constraints)
    )
    if drawn < count:
        return f"{figures} Showing the {drawn} tightest of {count} infinite constraints."
    return figures if count else f"{figures} The model has no infinite constraint."


def _explain_marks(figure: Figure, result: Result) -> None:
    lines = {gid: line for axes in figure.axes for line in axes.lines if (gid := line.get_gid())}
    renamed = {ACTIVE: "conflicting point"} if result.status == "infeasible" else {}
    names = [renamed.get(gid, gid) for gid in lines]
    figure.legend(
        lines.values(),
        names,
        loc="outside lower center",
        ncols=len(lines),
        frameon=False,
        fontsize=9,
    )
