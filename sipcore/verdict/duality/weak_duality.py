"""The lower bound that any multipliers give, if they come near enough to cancelling the slopes.

Let the rows be b + A d <= 0 with slacks s and multipliers y >= 0, and r = c + A'y. At a feasible d,

    f >= f0 + y'b + r'd + y's + |q|^2,

where |q|^2 is what the squares add. Take weights 0 <= W <= y, and a number k. If
|r'd| <= theta |(W A d, k q)| for every d, then as |W A d| <= y's + |W b| and if theta <= 1,

    f >= f0 + y'b - theta |W b| - (theta k)^2 / 4.

So the residual need not be 0. An equality has no slack, and may take any weight. The idea of
bounding a program by its verified dual is from C. Jansson, SIAM J. Optim. 14 (2004).
"""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.quadratic import row_norms
from sipcore.algebra.verified import ROUNDOFF, TINY, UP, Ball, dense_dual_norm, sparse_dual_norm
from sipcore.verdict.duality.planes import Planes
from sipcore.verdict.duality.presolve import without_dependent_variables, without_unused_variables

_EVENNESS = 1e-4  # of the largest multiplier: the most weight, which keeps B'B well conditioned
_MOST_DENSE_CELLS = 4_000_000


class DualBound(NamedTuple):
    """No feasible point has an objective below `value`. Intervals took `rounding` off it."""

    value: float = -np.inf
    rounding: float = 0.0
    timed_out: bool = False


def verified_bound(planes: Planes, multipliers: Array, allowance: float) -> DualBound:
    """The squares may cost up to `allowance` for their help in cancelling the residual."""
    multipliers = np.where(planes.is_equality, multipliers, np.maximum(multipliers, 0.0))
    multipliers[0] = 1.0
    if not np.isfinite(multipliers).all():
        return DualBound()
    planes = planes._replace(guess=multipliers).only((multipliers != 0) | planes.is_equality)
    planes = without_unused_variables(planes)
    found = _bound(planes, allowance)
    if found.value == -np.inf and (fewer := without_dependent_variables(planes)):
        return _bound(fewer, allowance)
    return found


def _bound(planes: Planes, allowance: float) -> DualBound:
    multipliers, stiffness = planes.guess, 2 * np.sqrt(allowance)
    theta, weights = _dual_norm(planes, stiffness)
    if not theta <= 1:
        return DualBound()
    value, rounding = map(float, planes.values.combined(multipliers))
    slacks = weights * planes.values.magnitude
    loss = theta * (np.sqrt(slacks @ slacks) + TINY)
    loss += (theta * stiffness) ** 2 / 4 if len(planes.weights) else 0.0
    bound = float(np.nextafter(value - UP * (rounding + loss), -np.inf))
    return DualBound(bound, rounding) if np.isfinite(bound) else DualBound()


def _dual_norm(planes: Planes, stiffness: float) -> tuple[float, Array]:
    """theta, and the weights W."""
    multipliers, (height, n) = planes.guess, planes.slopes.centre.shape
    if not n:
        return 0.0, 0 * multipliers
    residual, norms = planes.slopes.combined(multipliers), row_norms(planes.slopes.centre) + TINY
    largest = float((np.abs(multipliers) * norms).max())
    weights = np.where(planes.is_equality, largest / np.maximum(norms, ROUNDOFF), multipliers)
    weights[0] = 0.0
    curved = stiffness * np.sqrt(multipliers[planes.owners] * planes.weights) / UP

    def weighted(weights: Array) -> Ball:
        rows = planes.slopes.scaled(weights)
        return Ball.stacked([rows, planes.squares.scaled(curved)]) if len(curved) else rows

    if height + len(curved) <= n:
        return np.inf, weights
    if isinstance(planes.slopes.centre, np.ndarray):
        return dense_dual_norm(weighted(weights), residual), weights
    even = np.minimum(weights, _EVENNESS * largest / norms)
    # Fewer rows only weaken the bound, and a long one would fill all of B'B.
    rows = weighted(even)
    is_short = np.diff(rows.centre.indptr) <= 2 * np.sqrt(rows.centre.nnz)
    is_short[0] = False
    if (theta := sparse_dual_norm(rows.rows(is_short), residual)) <= 1:
        return theta, even
    if (height + len(curved)) * n > _MOST_DENSE_CELLS:
        return np.inf, weights
    return dense_dual_norm(Ball(*(m.toarray() for m in weighted(weights))), residual), weights
