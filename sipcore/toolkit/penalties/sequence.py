"""The outer iterations, steps (a), (b) and (g): raise mu until feasible, then shrink eps."""

from dataclasses import replace

import numpy as np

from sipcore._quiet import quietly
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.plugin.context import Context
from sipcore.plugin.shared_options import PenaltyOptions
from sipcore.toolkit.penalties.descent import Descent, descend
from sipcore.toolkit.penalties.function import Penalty, PenaltyPoint
from sipcore.toolkit.penalties.safeguards import Safeguards
from sipcore.toolkit.start import starting_point

# The manual gives none. This gains a digit a round, and the last minimiser is still a good start.
_EPS_FACTOR = 0.1
# Ends at 1e-12, where the rounding of a row shows. The 2 allows for the rounding of eps itself.
_SMALLEST_EPS = 2e-12

_NO_VALUE = (
    "The penalty function or its gradient has no value at the starting point. "
    "Start where the model and its derivatives are defined, or nearer to a feasible point."
)
_LIMIT = (
    "The stopping rule was not met in {} outer iterations. "
    "Raise --maxitero, --maxiteri or --muf, or try --method exchange."
)


@quietly
def minimise_penalties(
    problem: Problem, penalty: Penalty, options: PenaltyOptions, context: Context
) -> Candidate:
    """Algorithm 6, from the first penalty function. It keeps the counters of section 5.9."""
    context.stats.update(ti=0, no=0, npf=0, ngpf=0, miu=penalty.mu, eps=penalty.eps)
    point = PenaltyPoint(problem, context, penalty, starting_point(problem, context))
    if not point.is_defined:
        return Candidate(point.x, Outcome.FAILED, _NO_VALUE)
    safeguards = Safeguards(point)
    solved: PenaltyPoint | None = None
    for outer in range(1, options.maxitero + 1):
        context.stats.update(no=outer, miu=penalty.mu, eps=penalty.eps)
        point, descent = descend(point, options, safeguards.has_diverged)
        if descent is Descent.DIVERGED or not point.is_feasible:
            if (ending := safeguards.ending(point, solved)) is not None:
                return ending
            if descent is Descent.SETTLED:
                penalty = penalty.with_new_multipliers(point.integrals)
            penalty = replace(penalty, mu=penalty.mu * options.muf)
        elif descent is Descent.SETTLED:
            if solved is not None and _is_final(point, solved, options.pf_preco):
                return Candidate(point.x)
            solved, penalty = point, replace(penalty, eps=penalty.eps * _EPS_FACTOR)
        point = safeguards.restart(point, penalty)
    return Candidate(point.x, Outcome.LIMIT, _LIMIT.format(options.maxitero))


def _is_final(point: PenaltyPoint, previous: PenaltyPoint, tolerance: float) -> bool:
    """Whether a smaller eps made no difference. A steep f can change much while x hardly does."""
    x_change = float(np.linalg.norm(point.x - previous.x)) / point.size
    f_change = max(abs(point.f - previous.f), abs(point.term)) / max(1.0, abs(point.f))
    return max(x_change, f_change) < tolerance or point.penalty.eps < _SMALLEST_EPS
