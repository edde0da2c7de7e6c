"""Algorithm 6 on the simple penalty functions (5.11) to (5.13)."""

from sipcore.model import Array, Problem
from sipcore.numerics import Penalty, minimise_penalties
from sipcore.solving import Candidate, Context
from sipcore_penalty import SimplePenaltyOptions

# exp(20) = 5e8 is wall enough, and leaves f half of phi's digits. exp overflows at 710.
_LARGEST_EXPONENT = 20.0


class Quadratic(Penalty):
    """(5.12): f + mu / 2 sum of the integrals of g_eps^2."""

    def density(self, excess: Array) -> tuple[Array, Array]:
        return excess**2 / 2, excess


class Exponential(Penalty):
    """(5.13): f + mu sum of the integrals of exp(g_eps) - 1."""

    def density(self, excess: Array) -> tuple[Array, Array]:
        return self.guarded_expm1(excess, _LARGEST_EXPONENT)


_PENALTIES = {"p1": Penalty, "p2": Quadratic, "p3": Exponential}


def run(problem: Problem, options: SimplePenaltyOptions, context: Context) -> Candidate:
    first = _PENALTIES[options.pf_type](options.mu0, options.pf_eps)
    return minimise_penalties(problem, first, options, context)
