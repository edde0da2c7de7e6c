"""Measures a point: is it feasible, is it stationary, and what holds it in place?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import set_of, source_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.sets.axes import Axes
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.search.grids import nearest
from sipcore.search.maxima import Peaks
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, OBJECTIVE_WEIGHT, PROOF_ROUNDING
from sipcore.verdict.duality.bound import proven_bound
from sipcore.verdict.duality.weak_duality import DualBound
from sipcore.verdict.feasibility.holding import Holding, holding
from sipcore.verdict.feasibility.measurement import Measurement, locate
from sipcore.verdict.gaps import Closure, closure
from sipcore.verdict.optimality.attempts import Hints, best_test
from sipcore.verdict.optimality.drift import is_adrift
from sipcore.verdict.optimality.kkt import Optimality
from sipcore.verdict.standards import Standards

_ROUNDING_DOUBT = 10.0  # a step inside the rows, for their proof, costs several roundings
_SAME_PEAK = 5e-3  # of the box: a multiplier this near to a peak is reported on it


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
    """`reaches_far` says that duality leaves no better objective open, however far from x.

    That and `measured` are by the KKT test, of which `rounding` is in doubt. `proven` is how
    `dual` closes the gap, and `is_tight` says that it does so without need of that test.
    `is_flattered` says that the objective owes more than `opttol` to a tolerated violation.
    """

    x: Array
    measurement: Measurement
    holding: Holding
    optimality: Optimality
    active: tuple[ActivePoint, ...]
    is_stationary: bool
    reaches_far: bool
    is_adrift: bool = False
    is_unattained: bool = False
    rounding: float = 0.0
    measured: Closure | None = None
    dual: DualBound | None = None  # None if no proof was tried
    proven: Closure | None = None
    is_tight: bool = False
    is_flattered: bool = False

    @property
    def is_feasible(self) -> bool:
        return self.holding.is_feasible

    @property
    def is_optimal(self) -> bool:
        is_closed = self.is_stationary and (self.measured or self.proven)
        return self.is_feasible and bool(is_closed or self.is_tight)


def assess(
    problem: Problem,
    x: Array,
    measurement: Measurement,
    hints: Hints,
    standards: Standards,
) -> Assessment:
    held, opttol = holding(problem, x, measurement, standards), standards.opttol
    rounding = PROOF_ROUNDING if held.is_coarse else LAST_DIGITS
    wanted = opttol if held.relative <= standards.feastol else np.inf
    found, far_error, is_unattained, doubt = best_test(
        problem, x, measurement.peaks, hints, wanted, rounding, standards.deadline
    )
    unit = units_of(problem).objective
    active = active_points(problem, measurement.peaks, found.multipliers, unit)
    adrift = found.error <= opttol and is_adrift(problem, x)
    is_stationary = found.error <= opttol and not (adrift or is_unattained)
    return Assessment(
        x,
        measurement,
        held,
        found,
        active,
        is_stationary,
        far_error <= opttol,
        adrift,
        is_unattained,
        doubt,
        closure(problem, x, found.multipliers, doubt, doubt, opttol) if is_stationary else None,
    )


def with_dual_bound(problem: Problem, found: Assessment, standards: Standards) -> Assessment:
    """With a proven bound, if the problem is convex and the proofs have time."""
    level = abs(float(problem.objective.value(found.x)))
    wanted = max(standards.opttol / OBJECTIVE_WEIGHT * level, LAST_DIGITS)
    dual = proven_bound(
        problem, found.x, found.measurement.peaks, found.optimality, wanted, standards
    )
    return bounded_by(problem, found, dual, standards)


def bounded_by(
    problem: Problem, found: Assessment, dual: DualBound, standards: Standards
) -> Assessment:
    if dual.value == -np.inf or not found.is_feasible:
        return replace(found, dual=dual)
    objective, held = float(problem.objective.value(found.x)), found.optimality.multipliers
    gap, rounding = abs(objective - dual.value), _ROUNDING_DOUBT * (found.rounding + dual.rounding)
    # A point may owe its objective to a violation that is too small to count.
    pairs = zip(held.weights, found.measurement.peaks, strict=True)
    owed = sum(w.sum() * max(peaks.worst, 0.0) for w, peaks in pairs)
    owed += np.abs(held.finite) @ np.maximum(problem.finite.violations(found.x), 0.0)
    return replace(
        found,
        dual=dual,
        proven=closure(problem, found.x, held, gap, rounding, standards.opttol),
        is_tight=bool(OBJECTIVE_WEIGHT * max(gap, owed) <= standards.opttol * abs(objective)),
        is_flattered=bool(owed > standards.opttol * abs(objective)),
    )


def active_points(
    problem: Problem, peaks: Sequence[Peaks], multipliers: Multipliers, unit: float
) -> tuple[ActivePoint, ...]:
    """By constraint, and then in order of t. `unit` is that of the objective."""
    found = list(_active_points(problem, peaks, multipliers, unit))
    names = {name: i for i, name in enumerate(dict.fromkeys(point.constraint for point in found))}
    return tuple(sorted(found, key=lambda point: (names[point.constraint], *point.t.values())))


def _active_points(
    problem: Problem, peaks: Sequence[Peaks], multipliers: Multipliers, unit: float
) -> Iterator[ActivePoint]:
    for g, maximisers, points, weights in zip(
        problem.infinite, peaks, multipliers.points, multipliers.weights, strict=True
    ):
        if not len(points):
            continue
        axes = Axes.of(g.lower, g.upper)
        active = maximisers.t[: max(1, int((maximisers.values > -NEARLY_ACTIVE).sum()))]
        which, gaps = nearest(axes.shares(points), axes.shares(active))
        is_same = (gaps < _SAME_PEAK) & (maximisers.values[which] > -NEARLY_ACTIVE)
        places = np.where(is_same[:, None], active[which], points)
        gathered: dict[tuple[float, ...], float] = {}
        weights = set_of(g).chart.stated_multipliers(weights, points, places)
        for key, weight in zip(map(tuple, places.tolist()), weights.tolist(), strict=True):
            gathered[key] = gathered.get(key, 0.0) + weight * abs(g.factor) * float(unit)
        for key, weight in gathered.items():
            yield ActivePoint(*locate(g, np.array(key)), weight, side_of(g.factor))
    for row in np.flatnonzero(multipliers.finite):
        factor = problem.finite.factors[row]
        weight = float(multipliers.finite[row] * abs(factor) * unit)
        yield ActivePoint(problem.finite.names[row], {}, weight, side_of(factor))


def on_bounds(problem: Problem, found: Optimality) -> tuple[ActivePoint, ...]:
    """The multipliers of the constraints that became bounds."""
    units, points = units_of(problem), []
    for (j, sign), (name, factor) in source_of(problem).bound_owners.items():
        multiplier = float(found.bound_multipliers[j] * units.objective / units.x[j])
        if multiplier * sign > 0 and j not in held_integers(problem):
            points.append(ActivePoint(name, {}, abs(multiplier / factor), side_of(sign * factor)))
    return tuple(points)


def side_of(sign: float) -> Literal["lower", "upper"]:
    return "lower" if sign < 0 else "upper"
