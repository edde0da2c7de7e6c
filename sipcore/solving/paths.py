"""Looks for a feasible path between two feasible points."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.search.peaks import PeakSearch
from sipcore.solving.loosening import has_way_over
from sipcore.trace import timed
from sipcore.verdict.feasibility.crossings import Crossing, Crossings
from sipcore.verdict.feasibility.inward import step_inside
from sipcore.verdict.feasibility.measurement import Measurement, worst_of
from sipcore.verdict.standards import Standards

BARELY_VIOLATED = 1e-6  # relative; such a point is nearer to the answer than the start is
_MOST_BENDS = 30
_DEEPEST = 3  # bends within bends that gain little
_MOST_PUSHES = 4
_LONGEST_DETOUR = 10.0  # times the way that it replaces
# Twice what a parabola needs, whose tangents meet as far beyond it as its chord falls short.
_OVERSHOOT = 2.0
_LEAST_OVERSHOOT = 1e-2


class _Leg(NamedTuple):
    """A straight part of the way that is barred. `before` is the violation that it was to avoid."""

    start: Array
    end: Array
    crossing: Crossing
    before: float = 0.0
    depth: int = 0


class Paths:
    """The straight way is tried first. Where it leaves the set, it is bent to the inside."""

    def __init__(self, problem: Problem, standards: Standards) -> None:
        self._problem, self._feastol = problem, standards.feastol
        self._crossings = Crossings(problem, standards, is_ray=False)

    @timed("way from the start")
    def obstacle(self, start: Array, end: Array) -> float | None:
        """None if there is a path. Otherwise, a share of the straight way that is infeasible."""
        if has_way_over(self._problem, start, end):
            return None
        found = self._crossings.between(start, end, self._feastol)
        if found.share is None:
            return None
        at_ends = min(max(self._measured(x, found).level for x in (start, end)), BARELY_VIOLATED)
        if (level := 2 * max(self._feastol, at_ends)) > 2 * self._feastol:
            found = self._crossings.between(start, end, level)
        return None if self._is_passed(start, end, found, level) else found.share

    def _is_passed(self, start: Array, end: Array, found: Crossing, level: float) -> bool:
        """Bends that halve the violation go on, as the way into a cusp needs many."""
        legs = [_Leg(start, end, found)]
        for _ in range(_MOST_BENDS):
            start, end, found, before, depth = legs.pop()
            assert found.share is not None
            x = start + found.share * (end - start)
            seen = self._measured(x, found)
            if not self._is_like_an_equality(x, seen):
                depth += not seen.level < before / 2
                corner = None if depth > _DEEPEST else self._pushed_inside(x, seen, found, level)
                # A push from a crest goes anywhere, and on so long a detour it is too thin to see.
                longest = _LONGEST_DETOUR * np.abs(end - start).max()
                if corner is None or np.abs(corner - x).max() > longest:
                    return False
                for a, b in ((corner, end), (start, corner)):
                    if (crossing := self._crossings.between(a, b, level)).share is not None:
                        legs.append(_Leg(a, b, crossing, seen.level, depth))
            if not legs:
                return True
        return False

    def _pushed_inside(
        self, x: Array, seen: Measurement, found: Crossing, level: float
    ) -> Array | None:
        for _ in range(_MOST_PUSHES):
            if not seen.level < np.inf:
                break
            if (moved := step_inside(self._problem, x, seen.peaks, 0.0, 0.0, _OVERSHOOT)) is None:
                break
            x, seen = moved, self._measured(moved, found)
            if seen.level <= level:
                return x
        return None

    def _is_like_an_equality(self, x: Array, seen: Measurement) -> bool:
        """Whether rows from both sides leave no room, so that no chord can keep to the set."""
        problem = self._problem
        return (
            seen.level < np.inf
            and step_inside(problem, x, seen.peaks, 0.0, 0.0, _LEAST_OVERSHOOT) is None
            and step_inside(problem, x, seen.peaks, 0.0) is not None
        )

    @cached_property
    def _searches(self) -> list[PeakSearch]:
        return [PeakSearch(g) for g in self._problem.infinite]

    def _measured(self, x: Array, found: Crossing) -> Measurement:
        seeds = dict([found.seed]) if found.seed else {}
        peaks = [
            search.peaks(x, seeds[i][None] if i in seeds else None)
            for i, search in enumerate(self._searches)
        ]
        return worst_of(self._problem, x, peaks)
