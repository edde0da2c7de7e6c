"""The merit functions (7.15) and (7.16), and their penalty parameter."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sipcore_intp.iterate import Iterate
from sipcore_intp.newton import Direction

# On the small side: beta grows tenfold at no cost, while too large a one shortens the steps.
_FIRST_BETA = 0.1
# Only ends the growth where rho is all but 0: past any useful beta, and far from overflow.
_LARGEST_BETA = 1e40


@dataclass(frozen=True)
class Merit:
    """f - mu sum log(slacks) + beta/2 |rho|^2, less multipliers . rho if `augmented`."""

    augmented: bool
    mu: float = 0.0
    beta: float = 0.0

    def __call__(self, at: Iterate) -> float:
        value = at.point.f - self.mu * np.log(at.slacks).sum() + self.beta / 2 * (at.rho @ at.rho)
        return float(value - at.multipliers @ at.rho if self.augmented else value)

    def slope(self, at: Iterate, direction: Direction) -> float:
        """Along a Newton direction, on which rho has the derivative -rho."""
        slope = at.point.gradient @ direction.x - self.mu * (direction.slacks / at.slacks).sum()
        if self.augmented:
            slope += (at.multipliers - direction.multipliers) @ at.rho
        return float(slope - self.beta * (at.rho @ at.rho))

    def descending(self, at: Iterate, direction: Direction) -> Self:
        """Algorithm 18: raise beta until half of it would make the direction descend."""
        unpenalised = replace(self, beta=0.0).slope(at, direction)
        beta, squares = self.beta, at.rho @ at.rho
        while squares and beta < _LARGEST_BETA and unpenalised >= beta / 2 * squares:
            beta = 10 * beta or _FIRST_BETA
        return replace(self, beta=beta)
