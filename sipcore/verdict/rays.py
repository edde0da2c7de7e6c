"""The evidence that a problem is unbounded: a ray that stays feasible while f falls."""

import itertools

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.model.internals import row_of, rows_of
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import RAY_ERROR, SUM_ROUNDING
from sipcore.verdict.feasibility.crossings import Crossing, Crossings
from sipcore.verdict.feasibility.proof import rounding_allowance
from sipcore.verdict.standards import Standards

_DISTANCES = 10.0 ** np.arange(0, 31, 5)
_BEYOND = (1e30, 1e70, 1e120)  # times the last of those: what does not overflow there must agree
_BOXES = 20_000
_FAR, _DEEP = 1e20, 1e8  # times their sizes: no model means its x and its objective to be so large
_STEADY = 0.99  # a fall that is this much of the one before is not levelling off


def far_points(x: Array, ray: Array) -> list[Array]:
    """Points along the ray, out to 1e30 times the size of x."""
    stride = ray / np.abs(ray).max() * max(1.0, float(np.abs(x).max()))
    return [x + distance * stride for distance in _DISTANCES]


def descends_for_ever(problem: Problem, x: Array, ray: Array, feastol: float) -> bool:
    """Whether f falls without slowing down along the ray, and a search finds no violation on it."""
    if not descends_at_far_points(problem, x, ray, feastol):
        return False
    return crossing_on(problem, x, ray, Standards(feastol, 0.0, 0, _BOXES)).share is None


def crossing_on(problem: Problem, x: Array, ray: Array, standards: Standards) -> Crossing:
    """The first that is found between the far points."""
    crossings, is_proven = Crossings(problem, standards, is_ray=True), True
    for start, end in itertools.pairwise([x, *far_points(x, ray)]):
        if (found := crossings.between(start, end, standards.feastol)).share is not None:
            return found
        is_proven &= found.is_proven
    return Crossing(is_proven=is_proven)


@quietly
def descends_at_far_points(problem: Problem, x: Array, ray: Array, feastol: float) -> bool:
    if not np.abs(ray).max() > 0:
        return False
    if np.isfinite(np.where(ray > 0, problem.x_upper, problem.x_lower)[ray != 0]).any():
        return False
    points = far_points(x, ray)
    values = np.array([problem.objective.value(point) for point in (x, *points)])
    drops = -np.diff(values[values != -np.inf])
    if np.isnan(values).any() or not (drops > 0).all():
        return False
    if values[-1] > -np.inf and drops[-1] < _STEADY * drops[-2]:
        return False
    beyond = [x + (points[-1] - x) * factor for factor in _BEYOND]
    levels = np.array([problem.objective.value(point) for point in (points[-1], *beyond)])
    if (np.diff(levels[np.isfinite(levels)]) > 0).any():
        return False
    rows = _Rows(problem, x, feastol)
    return all(map(rows.hold, points[::-1])) and all(rows.hold(far, True) for far in beyond)


def has_run_away(problem: Problem, x: Array) -> bool:
    """The weaker sign, for a nonlinear problem whose way down is no straight line."""
    is_open = np.isinf(np.where(x > 0, problem.x_upper, problem.x_lower))
    size, objective = np.abs(x[is_open]).max(initial=0.0), problem.objective.value(x)
    is_curved = problem.constraints_type != "linear"  # else a ray is there to be found
    return bool(is_curved and objective < -_DEEP and size >= _FAR)


class _Rows:
    """Along a ray no row may rise above its violation at the start, however little that is."""

    def __init__(self, problem: Problem, x: Array, feastol: float) -> None:
        self._problem = problem
        self._searches = [PeakSearch(g) for g in problem.infinite]
        self._finite = np.clip(problem.finite.violations(x), 0.0, feastol)
        self._infinite = [np.clip(search.peaks(x).worst, 0.0, feastol) for search in self._searches]

    def hold(self, far: Array, may_overflow: bool = False) -> bool:
        problem, finite = self._problem, self._problem.finite
        linear = np.array([row.degree <= 1 for row in rows_of(finite).roots], dtype=bool)
        allowance = RAY_ERROR * np.abs(finite.jacobian(far)) @ np.abs(far)
        allowance = np.where(linear, allowance, 0.0) + SUM_ROUNDING * rows_of(
            problem.finite
        ).term_sizes(far)
        excess = [finite.violations(far) - self._finite - allowance]
        for g, search, first in zip(problem.infinite, self._searches, self._infinite, strict=True):
            t, heights = search.peaks(far)
            allowance = rounding_allowance(g, far, t) + SUM_ROUNDING * row_of(g).term_sizes(far, t)
            excess.append(heights - first - allowance)
        worst = np.concatenate(excess)
        return bool((worst[np.isfinite(worst) | (not may_overflow)] <= 0).all())
