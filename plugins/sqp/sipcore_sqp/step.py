"""Steps (h) and (i) of Algorithm 14: the penalty parameter and the line search."""

import math

import numpy as np

from sipcore.model import Array
from sipcore.numerics import backtrack, scale_factor
from sipcore.solving import Context
from sipcore_sqp import SqpOptions
from sipcore_sqp.linearisation import Linearisation
from sipcore_sqp.merit import Merit

# Short at first, as a small mu may leave phi unbounded. The most shows a runaway in a few steps.
_FIRST_REACH, _MOST_REACH = 2.0, 100.0
_MOST_HALVINGS = 30
# A shorter step changes only the last four digits of x, where the merit's change is mostly noise.
_ZERO_STEP = 1e-12


def penalty_parameter(mu: float, rise: float, squares: float) -> float | None:
    """Algorithm 13: a mu for which d descends, or None if its safeguard applies.

    `rise` is the quantity of its step (a), which by (6.8) equals d' grad f. `squares` is (6.18).
    """
    if rise < 0:
        return mu
    return 10 * max(rise / squares, mu) if squares > 0 else None


class StepSearch:
    """A step is at most `_reach` times max(1, |x|) long."""

    def __init__(self, options: SqpOptions, context: Context) -> None:
        self._options, self._context = options, context
        self._mu = self._least_mu = 1.0
        self._reach = _FIRST_REACH
        self._accepted: tuple[Linearisation, Merit] | None = None

    def restart(self) -> None:
        """Go on more warily than before."""
        self._mu = self._least_mu = 100 * self._least_mu
        self._reach = _FIRST_REACH / math.sqrt(self._least_mu)

    def step(self, point: Linearisation, d: Array) -> Linearisation | None:
        """The next iterate, or None if no step along d is good enough."""
        if np.linalg.norm(d) <= _ZERO_STEP * point.size:
            return None
        if self._accepted and self._accepted[0] is point:
            merit = self._accepted[1]
        else:
            merit = Merit(point.problem, point.x, self._context)
        mu = penalty_parameter(self._mu, float(d @ point.gradient), merit.squares)
        if mu is None and point.violation > 0:
            return self._reduce_violation(point, d)
        self._mu = self._context.stats["mu"] = mu or self._mu
        gradient = merit.gradient(self._mu)
        if mu is None:
            d = _within_bounds(point, -gradient) - point.x
        return self._armijo(point, d, merit.value(self._mu), float(d @ gradient))

    def _armijo(
        self, point: Linearisation, d: Array, value: float, slope: float
    ) -> Linearisation | None:
        """(6.20). A point where a derivative has no value fails it too."""
        armijo = self._options.armijo

        def trial(alpha: float) -> tuple[float, Linearisation]:
            x = _within_bounds(point, alpha * d)
            merit = Merit(point.problem, x, self._context)
            if merit.value(self._mu) <= value + armijo * alpha * slope:
                following = point.at(x)
                if following.is_finite():
                    self._accepted = following, merit
                    return merit.value(self._mu), following
            return math.inf, point

        if not slope < 0:
            return None
        longest = self._reach * point.size / float(np.linalg.norm(d))
        first = min(longest, scale_factor(d) if self._options.scale else 1.0)
        found = backtrack(trial, value, slope, first=first, armijo=armijo, tries=_MOST_HALVINGS)
        if found is None:
            return None
        if found[0] == longest:
            self._reach = min(2 * self._reach, _MOST_REACH)
        if found[0] < min(first, 1.0) / 2:
            # A mu made for a tiny violation would block every step along a curved boundary.
            self._mu = math.sqrt(self._mu * self._least_mu)
        return found[1]

    def _reduce_violation(self, point: Linearisation, d: Array) -> Linearisation | None:
        """The quadrature steps over the violation, so its height has to judge the step."""

        def trial(alpha: float) -> tuple[float, Linearisation]:
            following = point.at(_within_bounds(point, alpha * d))
            return following.violation if following.is_finite() else math.inf, following

        height, armijo = point.violation, self._options.armijo
        found = backtrack(trial, height, -height, armijo=armijo, tries=_MOST_HALVINGS)
        return found[1] if found else None


def _within_bounds(point: Linearisation, step: Array) -> Array:
    return np.clip(point.x + step, point.problem.x_lower, point.problem.x_upper)
