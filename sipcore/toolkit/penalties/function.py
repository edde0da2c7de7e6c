"""A penalty function, and its value and gradient at one point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.problem import Problem
from sipcore.plugin.context import Context
from sipcore.plugin.integrand import Integrand
from sipcore.toolkit.integrals import Integral


@dataclass(frozen=True)
class Penalty:
    """phi = f + term(G), where G[i] is the integral over t of density(g_eps) for constraint i.

    g_eps is max(g, 0) with its corner rounded between -eps and eps, formula (5.4). For a finite
    constraint G[i] is density(g_eps) itself, and those come last. As it stands this class is
    (5.11), f + mu sum G; a subclass overrides what differs.
    """

    mu: float
    eps: float

    def density(self, excess: Array) -> tuple[Array, Array]:
        """What is integrated where g_eps is `excess`, and its derivative."""
        return excess, np.ones_like(excess)

    def term(self, integrals: Array) -> tuple[float, Array]:
        """What is added to f, and its derivative in each integral."""
        return self.mu * float(integrals.sum()), np.full_like(integrals, self.mu)

    def with_new_multipliers(self, integrals: Array) -> Self:
        """The penalty that follows a minimiser with these integrals, before mu is raised."""
        return self

    @staticmethod
    def guarded_expm1(z: Array, cap: float) -> tuple[Array, Array]:
        """exp(z) - 1 and its derivative. Beyond `cap` it goes on as a parabola."""
        capped = np.minimum(z, cap)
        slope, beyond = np.exp(capped), z - capped
        return np.expm1(capped) + slope * beyond * (1 + beyond / 2), slope * (1 + beyond)


class PenaltyPoint:
    """A penalty function at one x. The gradient is computed only if it is asked for."""

    def __init__(self, problem: Problem, context: Context, penalty: Penalty, x: Array) -> None:
        context.stats["npf"] += 1
        self.problem, self.context, self.penalty = problem, context, penalty
        self.x = np.clip(x, problem.x_lower, problem.x_upper)
        self._infinite = [
            Integral(Integrand(g, self.x, self._density), context.quadrature)
            for g in problem.infinite
        ]
        self._finite = problem.finite.values(self.x)
        self.integrals: Array = np.append(
            [integral.value for integral in self._infinite], self._density(self._finite)
        )
        highest = [integral.highest_g for integral in self._infinite]
        self.violation = float(np.max([0.0, *highest, *self._finite]))
        self.f = float(problem.objective.value(self.x))
        self.term, self._weights = penalty.term(self.integrals)
        self.value = self.f + self.term if math.isfinite(self.f + self.term) else math.inf

    def at(self, x: Array) -> PenaltyPoint:
        return PenaltyPoint(self.problem, self.context, self.penalty, x)

    def under(self, penalty: Penalty) -> PenaltyPoint:
        return PenaltyPoint(self.problem, self.context, penalty, self.x)

    @property
    def size(self) -> float:
        """What a change of x is measured against."""
        return max(1.0, float(np.linalg.norm(self.x)))

    @property
    def is_feasible(self) -> bool:
        """Whether no constraint exceeds eps at a quadrature node."""
        return self.violation <= self.penalty.eps

    @property
    def is_defined(self) -> bool:
        return math.isfinite(self.value) and bool(np.isfinite(self.gradient).all())

    @cached_property
    def gradient(self) -> Array:
        """An infinite slope that only presses x against its bound counts as none."""
        self.context.stats["ngpf"] += 1
        problem, count = self.problem, len(self._infinite)
        gradient = problem.objective.gradient(self.x).copy()
        for weight, integral in zip(self._weights[:count], self._infinite, strict=True):
            if integral.value:
                gradient += weight * integral.gradient(self._slope)
        factors = self._weights[count:] * self._slope(self._finite)
        if factors.any():
            gradient += factors[factors != 0] @ problem.finite.jacobian(self.x)[factors != 0]
        return np.where(np.isinf(gradient) & self.is_blocked(-gradient), 0.0, gradient)

    def bounds_ahead(self, direction: Array) -> Array:
        return np.where(direction > 0, self.problem.x_upper, self.problem.x_lower)

    def is_blocked(self, direction: Array) -> Mask:
        """The variables that this direction presses against a bound."""
        return np.asarray((self.x == self.bounds_ahead(direction)) & (direction != 0))

    def _density(self, g: Array) -> Array:
        return self.penalty.density(_rounded_plus(g, self.penalty.eps)[0])[0]

    def _slope(self, g: Array) -> Array:
        excess, slope = _rounded_plus(g, self.penalty.eps)
        return self.penalty.density(excess)[1] * slope


def _rounded_plus(g: Array, eps: float) -> tuple[Array, Array]:
    """g_eps of (5.4), and its derivative in g."""
    slope = np.clip((g + eps) / (2 * eps), 0.0, 1.0)
    return np.where(g > eps, g, eps * slope**2), slope
