"""Makes an interior point look as callers expect: on its bounds, with no idle multipliers.

At the end of a barrier solve, each slack times its multiplier is tiny, but neither is zero. Of the
two, the smaller is the one that is on its way there.
"""

import numpy as np

from sipcore.model import Array
from sipcore.numerics import FiniteProgram, violation

# Ipopt ends with products of 1e-11 or less. The smaller factor is then about this at most.
_NEGLIGIBLE_SHARE = 1e-6
# What Ipopt itself may leave: its `constr_viol_tol`.
_HARMLESS_VIOLATION = 1e-10
# A scale where grad f vanishes: below ordinary slopes, and far above the barrier's idle pulls.
_LEAST_PULL = 1e-3


def onto_bounds(program: FiniteProgram, x: Array, below: Array, above: Array) -> Array:
    """x on the bounds that hold it, given their multipliers, unless that breaks a row."""
    reach = _NEGLIGIBLE_SHARE * np.maximum(1.0, np.abs(x))
    moved = np.where(x - program.lower <= np.minimum(below, reach), program.lower, x)
    moved = np.where(program.upper - x <= np.minimum(above, reach), program.upper, moved)
    is_feasible = violation(program, moved) <= max(violation(program, x), _HARMLESS_VIOLATION)
    return moved if is_feasible and np.isfinite(program.objective(moved)) else x


def without_idle(program: FiniteProgram, x: Array, multipliers: Array) -> Array:
    """Zero for each inequality that is slack and adds next to nothing to stationarity."""
    norms = np.abs(program.jacobian(x)).max(axis=1, initial=0.0)
    with np.errstate(all="ignore"):
        pulls = multipliers * norms
        strongest = np.abs(pulls).max(initial=_LEAST_PULL)
        shares = pulls / max(np.abs(program.gradient(x)).max(), strongest)
        distances = -program.constraints(x) / norms
    is_idle = (multipliers < 0) | (shares < np.minimum(distances, _NEGLIGIBLE_SHARE))
    return np.where(is_idle & ~program.is_equality, 0.0, multipliers)
