"""Follows x outwards while the trust box, and not T, is what holds it back."""

from collections.abc import Iterator

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import Subproblems, descends_for_ever, has_run_away
from sipcore.solving import Candidate, Outcome

_ROUNDS_PER_BOX = 3
_ROUNDS_FOR_A_BASE = 40
_LARGEST_LINEAR = 1e13  # beyond it rounding swamps an LP solver's absolute tolerances
_LARGEST = 1e27  # a few widenings beyond where a feasible point counts as having run away
_NEGLIGIBLE = 1e-9  # a share of a step that is a backend's inaccuracy
_MOST_AXES = 6


class UnboundednessTest:
    def __init__(self, problem: Problem, subproblems: Subproblems, feastol: float) -> None:
        self._problem = problem
        self._subproblems = subproblems
        self._feastol = feastol
        self._rounds = 0
        self._is_outgrown = False
        self._visited: list[Array] = []  # where each box ended
        self._base: Array | None = None  # a feasible point, for a ray to start from

    def ending(self, x: Array, violation: float) -> Candidate | None:
        """Once T has had its chance to stop x, look for the evidence that nothing will."""
        self._rounds += 1
        is_feasible = violation <= self._feastol
        if is_feasible and self._base is None:
            self._base = x
        needs_base = self._base is None and len(self._visited) == 1
        patience = _ROUNDS_FOR_A_BASE if needs_base else _ROUNDS_PER_BOX
        self._is_outgrown = is_feasible or self._rounds >= patience
        if not self._is_outgrown:
            return None
        if self._visited and self._base is not None:
            for ray in _rays(x - self._visited[-1]):
                if descends_for_ever(self._problem, self._base, ray, self._feastol):
                    return Candidate(self._base, Outcome.UNBOUNDED, ray=ray)
        if is_feasible and not self._problem.is_linear and has_run_away(self._problem, x):
            return Candidate(x, Outcome.UNBOUNDED)
        if self._subproblems.radius > (_LARGEST_LINEAR if self._problem.is_linear else _LARGEST):
            message = (
                f"The objective still improves at variables of size {np.abs(x).max():.0e}, but "
                "cannot be shown to be unbounded. Bound the variables."
            )
            return Candidate(x, Outcome.FAILED, message)
        return None

    def press_on(self, x: Array) -> None:
        """Widen the box, if that is due."""
        if self._is_outgrown:
            self._subproblems.widen(x)
            self._visited.append(x)
            self._rounds = 0


def _rays(step: Array) -> Iterator[Array]:
    """The step, and its largest entries alone: a curved row forgives no error in a ray."""
    step = np.where(np.abs(step) < _NEGLIGIBLE * np.abs(step).max(), 0.0, step)
    yield step
    for j in np.argsort(-np.abs(step))[: min(_MOST_AXES, np.count_nonzero(step))]:
        yield np.where(np.arange(len(step)) == j, step, 0.0)
