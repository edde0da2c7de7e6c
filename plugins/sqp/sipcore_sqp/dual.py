"""The dual function (6.21), minimised over the jumps h and slopes w for given points.

With u = (finite multipliers, h, w) and the rows (A, c) that belong to the points s,

    L*(s, u) = (b + A'u)' H^-1 (b + A'u) / 2 - c'u,        d = -H^-1 (b + A'u).

This is a convex quadratic in u >= 0, so u is found exactly and only s is left to search.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from sipcore.model import Array
from sipcore_sqp.linearisation import Linearisation

# d is a difference of terms as long as H^-1 b. At this many times |x|, half its digits are left.
_LONGEST_FREE_STEP = 1e8
# Eigenvalues err by a few ulp of the largest, so a smaller share may even have the wrong sign.
_LEAST_EIGENVALUE_SHARE = 1e-14
# The squared residual of NNLS is 0 if no step exists. It is at most 1, so this is its rounding.
_INCONSISTENT_RESIDUAL = 1e-14


class InconsistentError(Exception):
    """The dual is unbounded: no step meets the linearised constraints."""


class Subproblem:
    """Minimise d'Hd / 2 + b'd subject to the constraints linearised at `point`: (6.3)."""

    def __init__(self, point: Linearisation, hessian: Array) -> None:
        self.point = point
        sizes, axes = np.linalg.eigh(hessian)
        least = np.linalg.norm(point.gradient) / (_LONGEST_FREE_STEP * point.size)
        sizes = np.maximum(sizes, max(least, _LEAST_EIGENVALUE_SHARE * sizes[-1]))
        self.hessian: Array = axes * sizes @ axes.T
        self.inverse_root: Array = axes / np.sqrt(sizes)


class Dual:
    """The best multipliers for the points `s`, with the direction `d` (6.22) and L* as `value`."""

    def __init__(self, subproblem: Subproblem, s: Array) -> None:
        point, root = subproblem.point, subproblem.inverse_root
        self.subproblem = subproblem
        self.s: Array = np.sort(s)
        self.rows = point.rows(self.s)
        normals, values = self.rows[:, :-1] @ root, self.rows[:, -1]
        self.multipliers, step = _solve_quadratic(normals, values, point.gradient @ root)
        self.d: Array = root @ step
        self.curvature = float(step @ step)
        residual = self.multipliers @ (normals @ step + values)
        self.value = float(-(self.curvature / 2 + point.gradient @ self.d + residual))
        self.jumps, self.slopes = self._split(self.multipliers)

    def lagrangian_gradient(self, point: Linearisation) -> Array:
        """(6.2) at `point`, for these multipliers."""
        rows = self.rows if point is self.subproblem.point else point.rows(self.s)
        return np.asarray(point.gradient + self.multipliers @ rows[:, :-1])

    def strongest(self, count: int) -> Array:
        """The places that act hardest on d. A slope acts as a jump in the middle of its piece."""
        pulls = self.multipliers * np.linalg.norm(self.rows[:, :-1], axis=1)
        edges = np.concatenate([[0.0], self.s, [1.0]])
        places = np.append(self.s, (edges[:-1] + edges[1:]) / 2)
        order = np.argsort(-np.hstack(self._split(pulls)).sum(axis=0), kind="stable")
        return np.resize(places[order], count)

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """The gradient and Hessian of `value` in s. They are not finite at an infinite slope.

        With r_j the linearised constraint at d, the gradient is
        -sum_j (h_ij r_j'(s_i) + (w_ij - w_i+1,j) r_j(s_i)).
        """
        point, count = self.subproblem.point, len(self.s)
        step, each = np.append(self.d, 1.0), np.arange(count)
        row_rates = np.zeros((len(self.rows), count))  # of each row's product with (d, 1)
        sum_rates, curvatures = np.zeros((count, len(step))), np.zeros(count)  # of u'(A, c)
        places = zip(*self._split(np.arange(len(self.rows))), strict=True)
        for tangent, (at, pieces) in zip(point.tangents, places, strict=True):
            h, drops = self.multipliers[at], -np.diff(self.multipliers[pieces])
            if not (h.any() or drops.any()):
                continue
            first, second = tangent.derivatives(self.s)
            first[(h == 0) & (drops == 0)], second[h == 0] = 0.0, 0.0
            row_rates[at, each] = first @ step
            row_rates[pieces[:-1], each] = self.rows[at] @ step
            row_rates[pieces[1:], each] = -self.rows[at] @ step
            sum_rates += h[:, None] * first + drops[:, None] * self.rows[at]
            curvatures += (h[:, None] * second + drops[:, None] * first) @ step
        return -sum_rates @ step, self._hessian(row_rates, sum_rates[:, :-1], curvatures)

    def _hessian(self, row_rates: Array, sum_rates: Array, curvatures: Array) -> Array:
        """L*_ss - L*_su L*_uu^-1 L*_us, over the positive multipliers."""
        root, active = self.subproblem.inverse_root, self.multipliers > 0
        normals, turns = self.rows[active, :-1] @ root, sum_rates @ root
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        mixed = (normals @ turns.T - row_rates[active]) / lengths
        eliminated = np.linalg.pinv(normals / lengths) @ mixed
        return np.asarray(turns @ turns.T - np.diag(curvatures) - eliminated.T @ eliminated)

    def _split(self, per_row: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The entries of the jumps, shape (m, l), and of the slopes, shape (m, l + 1)."""
        count = len(self.s)
        table = per_row[len(self.subproblem.point.finite_rows) :].reshape(-1, 2 * count + 1)
        return table[:, :count], table[:, count:]


def _solve_quadratic(normals: Array, values: Array, b: Array) -> tuple[Array, Array]:
    """The u >= 0 that minimises |b + normals'u|^2 / 2 - values'u, and -(b + normals'u).

    This is Lawson and Hanson's reduction of a least distance problem to NNLS.
    """
    excess, lengths = values - normals @ b, np.linalg.norm(normals, axis=1)
    if not np.isfinite(excess.sum() + lengths.sum()) or (excess[lengths == 0] > 0).any():
        raise InconsistentError
    if not (excess > 0).any():
        return np.zeros(len(values)), -b
    unit = max(np.max(excess[excess > 0] / lengths[excess > 0]), np.linalg.norm(b))
    columns = np.vstack([normals.T, excess / unit])
    sizes = np.hypot(lengths, excess / unit)
    sizes[sizes == 0] = 1.0
    target = np.append(np.zeros(len(b)), 1.0)
    weights, distance = nnls(columns / sizes, target, maxiter=30 * sum(columns.shape))
    if distance**2 < _INCONSISTENT_RESIDUAL:
        raise InconsistentError
    u = unit * weights / sizes / distance**2
    step, active = -(b + u @ normals), u > 0
    # The sum cancels, so put the step back onto the active rows.
    misses = (normals @ step + values)[active] / lengths[active]
    return u, step - np.linalg.lstsq(normals[active] / lengths[active, None], misses)[0]
