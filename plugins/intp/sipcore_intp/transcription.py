"""The finite problem (7.1) for one eps and tau: minimise f(x) subject to c(x) <= 0.

The rows of c are the mean of each smoothed infinite constraint less tau, each finite constraint
less tau, and the bounds. Here x leaves out the variables that their bounds fix.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import Integral, Integrand, SmoothPlus
from sipcore.solving import Context

# Far enough in that the barrier is not steep, and near enough to keep the start that was given.
_BOUND_MARGIN = 1e-2


class Transcription:
    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem = problem
        self.context = context
        self.free = problem.x_lower < problem.x_upper
        self.lower, self.upper = problem.x_lower[self.free], problem.x_upper[self.free]
        limits = np.append(-self.lower, self.upper)
        identity = np.eye(len(self.lower))
        self.bound_rows = np.vstack([-identity, identity])[np.isfinite(limits)]
        self.bound_limits = limits[np.isfinite(limits)]
        self.first_bound = len(problem.infinite) + len(problem.finite)

    def inside_bounds(self, x: Array, margin: float = _BOUND_MARGIN) -> Array:
        """x moved off its bounds by a relative margin. From then on the barrier keeps it inside."""
        room = margin * np.minimum(np.maximum(1.0, np.abs(x)), self.upper - self.lower)
        return np.clip(x, self.lower + room, self.upper - room)


class Point:
    """f and c at one x. Derivatives are computed only if they are asked for."""

    def __init__(self, transcription: Transcription, x: Array, eps: float, tau: float) -> None:
        problem, rule = transcription.problem, transcription.context.quadrature
        self.transcription = transcription
        self.eps, self.tau = eps, tau
        self.x = np.clip(x, transcription.lower, transcription.upper)
        self.model_x = problem.x_lower.copy()
        self.model_x[transcription.free] = self.x
        self._integrals = [
            Integral(Integrand(g, self.model_x, SmoothPlus(eps)), rule) for g in problem.infinite
        ]
        self.f = float(problem.objective.value(self.model_x))
        self.c: Array = np.concatenate(
            [
                [integral.value / integral.length - tau for integral in self._integrals],
                problem.finite.values(self.model_x) - tau,
                transcription.bound_rows @ self.x - transcription.bound_limits,
            ]
        )

    def at(self, x: Array) -> Point:
        """Another point of the same problem."""
        return Point(self.transcription, x, self.eps, self.tau)

    @property
    def size(self) -> float:
        """What a change of x is measured against."""
        return max(1.0, float(np.linalg.norm(self.x)))

    @property
    def highest_peak(self) -> float:
        """The worst value of an infinite constraint at the quadrature nodes."""
        return max((integral.highest_g for integral in self._integrals), default=0.0)

    @cached_property
    def gradient(self) -> Array:
        objective = self.transcription.problem.objective
        return objective.gradient(self.model_x)[self.transcription.free]

    @cached_property
    def jacobian(self) -> Array:
        """One column per row of c, as in (7.10)."""
        transcription, slope = self.transcription, SmoothPlus(self.eps).slope
        transcription.context.stats["nlag"] += 1
        means = [integral.gradient(slope) / integral.length for integral in self._integrals]
        rows = np.vstack([*means, transcription.problem.finite.jacobian(self.model_x)])
        return np.vstack([rows[:, transcription.free], transcription.bound_rows]).T

    def is_finite(self) -> bool:
        """Whether every value and derivative exists."""
        return bool(np.isfinite(self.f + self.c.sum() + self.gradient.sum() + self.jacobian.sum()))
