"""Measures a point: is it feasible, is it stationary, and what holds it in place?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.search.grids import even_grid
from sipcore.search.peaks import Peaks
from sipcore.search.reduction import Multipliers
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.feasibility import Measurement, locate
from sipcore.verdict.kkt import Optimality, optimality
from sipcore.verdict.standards import Standards

_NEIGHBOURS = 10.0 ** -np.arange(2.5, 7.0, 0.5)
_SAME_PEAK = 5e-3


class ActivePoint(NamedTuple):
    """`multiplier` is the objective's gain per unit by which the constraint is relaxed there.

    An equality counts as an upper side, and its multiplier may have either sign.
    """

    constraint: str
    t: dict[str, float]
    multiplier: float
    side: Literal["lower", "upper"]


@dataclass(frozen=True)
class Assessment:
    x: Array
    measurement: Measurement
    optimality: Optimality
    active: tuple[ActivePoint, ...]
    is_feasible: bool
    is_optimal: bool


def assess(
    problem: Problem,
    x: Array,
    measurement: Measurement,
    hints: Sequence[Array] | None,
    standards: Standards,
) -> Assessment:
    """`hints` are points at which a method expects multipliers. They are checked like any other."""
    feastol, opttol = standards.feastol, standards.opttol
    tops = [peaks.t[peaks.values > -NEARLY_ACTIVE] for peaks in measurement.peaks]
    best = optimality(problem, x, tops)
    is_feasible = measurement.violation <= feastol
    if best.error > opttol and is_feasible and problem.infinite:
        # Where x is a little off, or a peak is flat, the multiplier spreads around the peak.
        wider = [
            np.vstack([t, *_around(g, t), *([hints[i]] if hints else [])])
            for i, (g, t) in enumerate(zip(problem.infinite, tops, strict=True))
        ]
        best = min(best, optimality(problem, x, wider), key=lambda found: found.error)
    found = list(_active_points(problem, measurement.peaks, best.multipliers))
    names = {name: i for i, name in enumerate(dict.fromkeys(point.constraint for point in found))}
    active = tuple(sorted(found, key=lambda point: (names[point.constraint], *point.t.values())))
    return Assessment(
        x, measurement, best, active, is_feasible, is_feasible and best.error <= opttol
    )


def _around(g: InfiniteConstraint, t: Array) -> Iterator[Array]:
    if len(t):
        yield even_grid(g.lower, g.upper, max(1, int(200 ** (1 / g.dimension))))
    for axis in np.diag(g.upper - g.lower):
        for offset in (*_NEIGHBOURS, *-_NEIGHBOURS):
            yield np.clip(t + offset * axis, g.lower, g.upper)


def _active_points(
    problem: Problem, peaks: Sequence[Peaks], multipliers: Multipliers
) -> Iterator[ActivePoint]:
    for g, tops, points, weights in zip(
        problem.infinite, peaks, multipliers.points, multipliers.weights, strict=True
    ):
        if not len(points):
            continue
        span = np.maximum(g.upper - g.lower, 1e-300)
        gathered: dict[tuple[float, ...], float] = {}
        for point, weight in zip(points, weights.tolist(), strict=True):
            distances = (np.abs(tops.t - point) / span).max(axis=1)
            nearest = int(np.argmin(distances))
            same = distances[nearest] < _SAME_PEAK and tops.values[nearest] > -NEARLY_ACTIVE
            key = tuple(tops.t[nearest] if same else point)
            gathered[key] = gathered.get(key, 0.0) + weight * abs(g.factor)
        for key, weight in gathered.items():
            yield ActivePoint(*locate(g, np.array(key)), weight, side_of(g.factor))
    for row in np.flatnonzero(multipliers.finite):
        factor = problem.finite.factors[row]
        weight = float(multipliers.finite[row] * abs(factor))
        yield ActivePoint(problem.finite.names[row], {}, weight, side_of(factor))


def side_of(sign: float) -> Literal["lower", "upper"]:
    return "lower" if sign < 0 else "upper"
