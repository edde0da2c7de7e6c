"""Which infinite constraints to draw, and which of them share a panel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.model.sets.charts import CompactChart
from sipcore.search.maxima import Peaks
from sipcore.search.peaks import PeakSearch
from sipcore.search.screening import screen
from sipcore.solving.result import Result

_MOST_PANELS = 6
_MOST_CURVES = 6
_DENSITY = 8.0


@dataclass(frozen=True, eq=False)
class Constraint:
    """A constraint of the model at the answer `x`.

    It has one row, or one for each of its sides and each branch of an `abs` or `max`. `active`
    and `worst` are the verdict's points on it, shape (N, dimension).
    """

    rows: list[InfiniteConstraint]
    x: Array
    sides: tuple[float, float]
    active: Array
    worst: Array

    @property
    def g(self) -> InfiniteConstraint:
        """A row, for the name and the box that all share."""
        return self.rows[0]

    @property
    def chart(self) -> CompactChart | None:
        """If it has an infinite interval, the coordinates in which that is drawn."""
        chart = set_of(self.g).chart
        return chart if isinstance(chart, CompactChart) else None

    @property
    def free_axes(self) -> list[int]:
        return [axis for axis in range(self.g.dimension) if self.g.upper[axis] > self.g.lower[axis]]

    @property
    def is_band(self) -> bool:
        """Whether its rows are just an upper side and a lower side."""
        is_divided = any(set_of(g).chart.weight is not None for g in self.rows)
        return len(self.rows) == 2 and not is_divided and bool(np.isfinite(self.sides).all())

    @property
    def marked(self) -> Array:
        return np.vstack([self.active, self.worst])

    @cached_property
    def peaks(self) -> Peaks:
        """The verdict's points are seeds, since only its proof can find a very narrow peak."""
        found = [PeakSearch(g, _DENSITY).peaks(self.x, self.marked) for g in self.rows]
        return Peaks.ranked(self.g, *map(np.concatenate, zip(*found, strict=True)))

    def excesses(self, t: Array) -> Array:
        """By how much each row is exceeded, in the model's units; NaN off the set or its domain."""
        values = np.array([g.value(self.x, t) / abs(g.factor) for g in self.rows])
        return np.where(np.isfinite(values) & self.g.contains(self.x, t), values, np.nan)

    def excess(self, t: Array) -> Array:
        return np.asarray(self.excesses(t).max(axis=0))


def constraints_at(problem: Problem, result: Result) -> list[Constraint]:
    """In order of declaration."""
    rows: dict[tuple[str, ...], list[InfiniteConstraint]] = {}
    for g in problem.infinite:
        rows.setdefault((g.name, *g.t_names), []).append(g)
    active: dict[tuple[str, ...], list[list[float]]] = {}
    for name, t, *_ in result.active:
        active.setdefault((name, *t), []).append(list(t.values()))
    worst = {}
    if result.worst and result.status != "optimal":
        worst[result.worst.constraint, *result.worst.t] = list(result.worst.t.values())
    sides = {each.name: (each.lower, each.upper) for each in problem.declared}
    return [
        Constraint(
            members,
            result.x,
            sides[key[0]],
            active=_placed(members[0], active.get(key, [])),
            worst=_placed(members[0], worst.get(key, [])),
        )
        for key, members in rows.items()
    ]


def _placed(g: InfiniteConstraint, points: object) -> Array:
    return set_of(g).chart.placed(np.array(points, dtype=float).reshape(-1, g.dimension))


def panels_of(problem: Problem, constraints: list[Constraint]) -> list[list[Constraint]]:
    """The most relevant, as many as stay legible. An indexed constraint's curves go together."""
    panels: dict[object, list[Constraint]] = {}
    for constraint in _by_relevance(problem, constraints):
        g = constraint.g
        is_curve = len(constraint.free_axes) <= 1
        chart = constraint.chart
        scales = chart and (*chart.scales, *chart.origin)
        key = (stem(g.name), g.t_names, constraint.is_band, scales) if is_curve else constraint
        if key in panels or len(panels) < _MOST_PANELS:
            panels.setdefault(key, []).append(constraint)
    declared = [sorted(panel[:_MOST_CURVES], key=constraints.index) for panel in panels.values()]
    return sorted(declared, key=lambda panel: constraints.index(panel[0]))


def stem(name: str) -> str:
    return name.partition("[")[0]


def _by_relevance(problem: Problem, constraints: list[Constraint]) -> list[Constraint]:
    """The worst violated, then the active ones, then the rest by their highest value."""
    if len(constraints) <= min(_MOST_PANELS, _MOST_CURVES):
        return constraints
    glimpses = screen(problem, constraints[0].x)
    heights = {problem.infinite[i]: glimpse.top.worst for i, glimpse in glimpses.items()}

    def relevance(constraint: Constraint) -> tuple[int, int, float]:
        is_screened = constraint.g in heights
        height = max(heights[g] for g in constraint.rows) if is_screened else constraint.peaks.worst
        return len(constraint.worst), len(constraint.active), height

    return sorted(constraints, key=relevance, reverse=True)
