"""Finite programs: what a method hands to an NLP backend, and what it gets back."""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

from sipcore._arrays import Array, Mask
from sipcore.model.functions import excesses


class FiniteProgram(Protocol):
    """Minimise f(x) subject to c(x) <= 0, with = 0 in the `is_equality` rows, and bounds.

    Any function may give NaN or inf at a bad x. A row's key names it from one program to the next,
    and a backend that keeps a warm start may take equal keys for equal rows. A backend should stop
    after `seconds_left()`.
    """

    lower: Array
    upper: Array
    is_equality: Mask
    is_linear: bool
    seconds_left: Callable[[], float]

    @property
    def row_keys(self) -> Sequence[Hashable]: ...
    def objective(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def constraints(self, x: Array) -> Array: ...
    def jacobian(self, x: Array) -> Array: ...
    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        """The Hessian of objective_weight * f + multipliers @ c."""
        ...


class NlpStatus(enum.Enum):
    """What a backend believes. A method checks the point itself."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass(frozen=True)
class NlpSolution:
    """One multiplier per row, >= 0 for an inequality: grad f + J^T multipliers = 0 off bounds."""

    status: NlpStatus
    x: Array
    multipliers: Array
    message: str = ""


Solve = Callable[[FiniteProgram, Array], NlpSolution]


def violation(program: FiniteProgram, x: Array) -> float:
    """The worst row at x, at least 0; inf if a row has no value."""
    return float(excesses(program.constraints(x), program.is_equality).max(initial=0.0))
