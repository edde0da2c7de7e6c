"""What a run that was cut short has gained."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.verdict.feasibility.definedness import glance
from sipcore.verdict.feasibility.inward import step_inside
from sipcore.verdict.feasibility.measurement import worst_of

_MOST_GLANCES = 32
_NEARLY_FEASIBLE = 0.2  # of a row's size; to mend more would be to solve, and not to report
_MOST_MENDS = 8
_MARGIN = 1e-10  # enough to absorb the second order of a last step of 1e-5
_HALVINGS = 12


class _Rank(NamedTuple):
    violation: float  # in the normal form, and no less than feastol
    objective: float


def best_so_far(problem: Problem, start: Array, iterates: Sequence[Array], feastol: float) -> Array:
    """The feasible point of least objective that the iterates offer, or else the least infeasible.

    Most methods approach from outside, so an iterate that is nearly feasible is moved inside.
    `problem` is a normal form. If nothing is better, the answer is `start` itself.
    """
    picks = np.unique(np.linspace(len(iterates) - 1, 0, min(len(iterates), _MOST_GLANCES)).round())
    points = [iterates[int(i)] for i in picks]
    if not points:
        return start
    judge = _Judge(problem, feastol)
    if problem.is_integer.any():  # no step may mend such a point
        offers = [(judge.searched(x), x) for x in (start, *points[-_MOST_MENDS:])]
        return min(offers, key=lambda offer: offer[0])[1]
    glanced = [judge.rank(x, glance(problem, x).level) for x in points]
    chosen = {len(points) - 1, min(range(len(points)), key=glanced.__getitem__)}
    offers = [(judge.searched(start), start), *(judge.mended(points[i]) for i in sorted(chosen))]
    rank, best = min(offers, key=lambda offer: offer[0])
    if best is start and rank.violation <= feastol and glanced[-1].objective < rank.objective:
        return judge.on_the_way(start, points[-1])
    return best


class _Judge:
    def __init__(self, problem: Problem, feastol: float) -> None:
        self._problem, self._feastol = problem, feastol
        self._searches = [PeakSearch(g) for g in problem.infinite]

    def rank(self, x: Array, level: float) -> _Rank:
        objective = self._problem.objective.value(x)
        if not np.isfinite(objective):
            return _Rank(np.inf, np.inf)
        return _Rank(max(self._feastol, level), objective)

    def searched(self, x: Array) -> _Rank:
        peaks = [search.peaks(x) for search in self._searches]
        return self.rank(x, worst_of(self._problem, x, peaks).level)

    def mended(self, iterate: Array) -> tuple[_Rank, Array]:
        """By Newton's method on the violated rows; the iterate itself unless that succeeds."""
        x, ranks = iterate, []
        for _ in range(_MOST_MENDS):
            peaks = [search.peaks(x) for search in self._searches]
            ranks.append(self.rank(x, worst_of(self._problem, x, peaks).level))
            if ranks[-1].violation <= self._feastol:
                return ranks[-1], x
            if ranks[-1].violation > _NEARLY_FEASIBLE:
                break
            if (inside := step_inside(self._problem, x, peaks, _MARGIN)) is None:
                break
            x = inside
        return ranks[0], iterate

    def on_the_way(self, start: Array, far: Array) -> Array:
        """The best feasible point that bisection finds from a feasible start towards `far`."""
        best = near = start
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            is_feasible = glance(self._problem, middle).level <= 0
            near, far = (middle, far) if is_feasible else (near, middle)
        rank, x = self.mended(near)
        return x if rank < self.searched(best) else best
