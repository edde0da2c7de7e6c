"""The Newton system (7.11), and the three orderings that solve it.

    |  H    0       -J | | dx      |   | sigma |
    |  0   -Lambda  -S | | dslacks | = | gamma |
    | -J^T -I        0 | | dlambda |   | rho   |

S holds the slacks s + tau, which are positive, and Lambda the multipliers, which are negative.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore.model import Array

# Below 1 to keep the signs, and near it so that a slack can still fall twentyfold in a step.
_TO_BOUNDARY = 0.95
# Shares of the diagonal, from its rounding error up to where it swamps the matrix.
_DIAGONAL_SHIFTS = (0.0, *(10.0**power for power in range(-15, 4)))


class Direction(NamedTuple):
    x: Array
    slacks: Array
    multipliers: Array


@dataclass(frozen=True)
class NewtonSystem:
    hessian: Array
    jacobian: Array
    slacks: Array
    multipliers: Array
    sigma: Array
    rho: Array

    def primal(self, mu: float) -> Direction:
        """(7.24): eliminate dx, and factorise a matrix with one row per constraint."""
        jacobian, gamma = self.jacobian, self._gamma(mu)
        solve = _modified_cholesky(self.hessian)
        reduced = jacobian.T @ solve(jacobian) - np.diag(self.slacks / self.multipliers)
        right = gamma / self.multipliers - self.rho - jacobian.T @ solve(self.sigma)
        multipliers = _modified_cholesky(reduced)(right)
        x = solve(self.sigma + jacobian @ multipliers)
        return Direction(x, -(self.slacks * multipliers + gamma) / self.multipliers, multipliers)

    def dual(self, mu: float | Array) -> Direction:
        """(7.25): eliminate dlambda, and factorise a matrix with one row per variable."""
        gamma = self._gamma(mu)
        right = self.sigma + self.jacobian @ ((self.multipliers * self.rho - gamma) / self.slacks)
        x = self._solve_dual(right)
        slacks = -self.rho - self.jacobian.T @ x
        return Direction(x, slacks, -(self.multipliers * slacks + gamma) / self.slacks)

    def predictor_corrector(self, corrections: int, least_mu: float) -> tuple[Direction, float]:
        """Algorithm 19, on one factorisation. Also returns the mu that it chose."""
        direction, mu = self.dual(0.0), least_mu
        for _ in range(corrections):
            alpha = self.longest_step(direction)
            slacks = self.slacks + alpha * direction.slacks
            multipliers = self.multipliers + alpha * direction.multipliers
            mu = max(least_mu, float(-multipliers @ slacks) / max(1, len(slacks)))
            direction = self.dual(mu + direction.slacks * direction.multipliers)
        return direction, mu

    def longest_step(self, direction: Direction, full: float = 1.0) -> float:
        """(7.20): at most `full`, and short of where a slack or a multiplier would change sign."""
        rates = np.append(direction.slacks / self.slacks, direction.multipliers / self.multipliers)
        return _TO_BOUNDARY / max(_TO_BOUNDARY / full, -float(rates.min(initial=0.0)))

    def _gamma(self, mu: float | Array) -> Array:
        return mu + self.slacks * self.multipliers

    @cached_property
    def _solve_dual(self) -> Callable[[Array], Array]:
        weighted = self.jacobian * (self.multipliers / self.slacks)
        return _modified_cholesky(self.hessian - weighted @ self.jacobian.T)


def _modified_cholesky(matrix: Array) -> Callable[[Array], Array]:
    """A solver for the matrix, its diagonal raised as far as a Cholesky factor needs."""
    diagonal = np.diag(np.abs(matrix.diagonal()) + 1e-300)
    for shift in _DIAGONAL_SHIFTS:
        try:
            inverse = np.linalg.inv(np.linalg.cholesky(matrix + shift * diagonal))
        except np.linalg.LinAlgError:
            continue
        break
    else:
        inverse = np.full_like(matrix, np.nan)
    return lambda right: inverse.T @ (inverse @ right)
