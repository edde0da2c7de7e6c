"""A primal-dual point: how it starts, moves and passes to a smaller eps, and when it is solved."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sipcore.model import Array
from sipcore_intp.newton import Direction, NewtonSystem
from sipcore_intp.transcription import Point

# Wide enough for rows of unlike scale, but not for the estimates from a J that is almost 0.
_CREDIBLE_FACTOR = 1e2
# At the default `int_prec`, a row may then miss by a tenth of tau or of its slack.
_RESIDUAL_FACTOR = 100
# Above 0, as grad f vanishes at an inner minimum; below 1, or a flat f would stop early.
_LEAST_STEEPNESS = 0.01


@dataclass(frozen=True)
class Iterate:
    """`slacks` are the manual's s + tau, and positive. `multipliers` are negative."""

    point: Point
    slacks: Array
    multipliers: Array

    @classmethod
    def first(cls, point: Point, theta: float) -> Iterate:
        """(7.21) and (7.22). A bound's slack is its true distance, so that no step crosses it."""
        slacks = np.maximum(np.abs(point.c + point.tau), theta) + point.tau
        bounds = slice(point.transcription.first_bound, None)
        slacks[bounds] = -point.c[bounds]
        estimates = -np.linalg.lstsq(point.jacobian, point.gradient)[0]
        usual = max(1.0, float(np.linalg.norm(point.gradient))) / np.maximum(1.0, slacks)
        credible = (estimates > usual / _CREDIBLE_FACTOR) & (estimates < usual * _CREDIBLE_FACTOR)
        return cls(point, slacks, -np.where(credible, estimates, usual))

    @cached_property
    def rho(self) -> Array:
        """The primal infeasibility."""
        return self.point.c + self.slacks

    @cached_property
    def sigma(self) -> Array:
        """The dual infeasibility."""
        return self.point.jacobian @ self.multipliers - self.point.gradient

    @property
    def gap(self) -> float:
        """The complementarity, which estimates what the barrier adds to f."""
        return float(-self.multipliers @ self.slacks)

    def allowed_gap(self, precision: float) -> float:
        return precision * math.sqrt(self.point.eps) * max(1.0, abs(self.point.f))

    def is_solved(self, precision: float) -> bool:
        """(7.30) and (7.31), in proportion to what they measure, and complementarity."""
        point, steepness = self.point, float(np.linalg.norm(self.point.gradient))
        allowed_rho = _RESIDUAL_FACTOR * precision * np.maximum(point.tau, self.slacks)
        return bool(
            (np.abs(self.rho) <= allowed_rho).all()
            and np.linalg.norm(self.sigma) <= precision * max(_LEAST_STEEPNESS, steepness)
            and self.gap <= self.allowed_gap(precision)
        )

    def newton_system(self, hessian: Array) -> NewtonSystem:
        jacobian = self.point.jacobian
        return NewtonSystem(hessian, jacobian, self.slacks, self.multipliers, self.sigma, self.rho)

    def moved(self, direction: Direction, alpha: float) -> Iterate:
        """(7.14)."""
        point = self.point.at(self.point.x + alpha * direction.x)
        # A row with more room than its slack claims is no cause for a penalty.
        slacks = np.maximum(self.slacks + alpha * direction.slacks, -point.c)
        return Iterate(point, slacks, self.multipliers + alpha * direction.multipliers)

    def carried_to(self, point: Point) -> Iterate:
        """The start of the next problem: (7.21) with the old slacks in place of theta."""
        return Iterate(point, np.maximum(np.abs(point.c), self.slacks), self.multipliers)

    def gradient_change(self, before: Iterate) -> Array:
        """How the Lagrangian's gradient changed since `before`, at the present multipliers."""
        return before.point.jacobian @ self.multipliers - before.point.gradient - self.sigma
