"""Algorithm 6 on the penalty functions with multipliers, (5.14) and (5.15)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import Penalty, minimise_penalties
from sipcore.solving import Candidate, Context
from sipcore_penalty_m import MultiplierOptions

# Raising mu multiplies the exponent. Uncapped, it throws x far inside the feasible set.
# Up to this cap, an update can still raise a multiplier twentyfold.
_LARGEST_EXPONENT = 3.0
# An update then shrinks a multiplier by exp(-0.1) at most, so that it does not die out.
_MOST_MU_TAU = 0.1


@dataclass(frozen=True)
class WithMultipliers(Penalty):
    """A penalty for the constraints G <= tau, with G the integrals of g_eps."""

    multipliers: Array

    @property
    def tau(self) -> float:
        """Below 1 / mu, since a multiplier would die out if mu tau grew with mu."""
        return min(self.eps**2, _MOST_MU_TAU / self.mu)

    def with_new_multipliers(self, integrals: Array) -> Self:
        """(5.16) and (5.17) are both the derivative of the term in G."""
        return replace(self, multipliers=self.term(integrals)[1])


class AugmentedLagrangian(WithMultipliers):
    """(5.14): f + sum lambda (G - tau) + mu / 2 sum G^2."""

    def term(self, integrals: Array) -> tuple[float, Array]:
        value = self.multipliers @ (integrals - self.tau) + self.mu / 2 * integrals @ integrals
        return float(value), self.multipliers + self.mu * integrals


class Exponential(WithMultipliers):
    """(5.15): f + sum lambda (exp(mu (G - tau)) - 1) / mu."""

    def term(self, integrals: Array) -> tuple[float, Array]:
        growth, slopes = self.guarded_expm1(self.mu * (integrals - self.tau), _LARGEST_EXPONENT)
        return float(self.multipliers @ growth) / self.mu, self.multipliers * slopes


_PENALTIES = {"p1": AugmentedLagrangian, "p3": Exponential}


def run(problem: Problem, options: MultiplierOptions, context: Context) -> Candidate:
    multipliers = np.ones(len(problem.infinite) + len(problem.finite))
    first = _PENALTIES[options.pf_type](options.mu0, options.pf_eps, multipliers)
    return minimise_penalties(problem, first, options, context)
