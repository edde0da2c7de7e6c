"""Steps (d) to (f) of Algorithm 14: the direction, from dual problems with ever more points."""

import math

import numpy as np

from sipcore.model import Array
from sipcore.numerics import LAST_DIGITS, backtrack
from sipcore.solving import Context
from sipcore_sqp import SqpOptions
from sipcore_sqp.dual import Dual, Subproblem

_MOST_NEWTON_STEPS = 4
_MOST_HALVINGS = 3
_MOST_RESTARTS = 25
# Of what more points would gain. Near 0 the search would crawl on, and near 1 l would grow early.
_LEAST_GAIN_SHARE = 0.2
# Of the interval. L* is not convex in the points, so a Newton step holds only nearby.
_LONGEST_MOVE = 0.25
# Lets directions agree as they vanish: above the rounding of x, far below the default `pf_preco`.
_NEGLIGIBLE_STEP = 1e-10


class DirectionSearch:
    """`count` is l, the number of points. It carries over from one subproblem to the next."""

    def __init__(self, options: SqpOptions, context: Context) -> None:
        self.count = 1
        self._options, self._context = options, context
        self._solutions: dict[int, Array] = {}

    def solve(self, subproblem: Subproblem) -> Dual:
        n, previous = len(subproblem.point.x), None
        for remaining in reversed(range(self._options.maxiteri)):
            dual, is_exact = self._minimise(subproblem, previous)
            self._solutions[self.count] = dual.s
            self._context.stats["ni"] += 1
            self._context.stats["l"] = self.count
            if is_exact or self.count == n or (previous and self._agree(previous, dual)):
                break
            self.count += 1
            if not remaining or self._context.seconds_left() <= 0:
                return dual
            previous = dual
        if self.count < n:
            self.count = max(1, self.count - 1)
        return dual

    def _minimise(self, subproblem: Subproblem, previous: Dual | None) -> tuple[Dual, bool]:
        """A solution of (6.21), and whether more points would leave its direction as it is."""
        start = np.arange(1, self.count + 1) / (self.count + 1)
        if not self._options.dual_ini:
            start = self._solutions.get(self.count, start)
        best = self._descend(Dual(subproblem, start))
        for _ in range(_MOST_RESTARTS):
            peaks = [g.violated_peaks(best.d) for g in subproblem.point.tangents]
            if not any(map(len, peaks)):
                return best, True
            known = [best.s, previous.s] if previous else [best.s]
            wider = Dual(subproblem, np.unique(np.concatenate([*known, *peaks])))
            if self._agree(best, wider):
                return best, True
            restarted = self._descend(Dual(subproblem, wider.strongest(self.count)), wider.value)
            # Gaining little of what more points would gain shows that l is too small.
            wanted = _LEAST_GAIN_SHARE * (best.value - wider.value) * (self.count < len(best.d))
            gain = best.value - restarted.value
            best = restarted if gain > 0 else best
            if gain <= wanted or self._context.seconds_left() <= 0:
                break
        return best, False

    def _descend(self, dual: Dual, goal: float = math.inf) -> Dual:
        """Newton's method on the points. It gives up once its gains are small beside a `goal`."""
        point = dual.subproblem.point
        noise = LAST_DIGITS * np.abs(point.gradient) @ (np.abs(point.x) + np.abs(dual.d))
        for _ in range(_MOST_NEWTON_STEPS):
            self._context.stats["nd"] += 1
            move, slope = _newton_move(dual)
            negligible = self._options.pf_preci**2 * dual.curvature + noise
            if -slope <= max(negligible, _LEAST_GAIN_SHARE * (dual.value - goal)):
                break

            def trial(alpha: float, dual: Dual = dual, move: Array = move) -> tuple[float, Dual]:
                moved = Dual(dual.subproblem, np.clip(dual.s + alpha * move, 0.0, 1.0))
                return moved.value, moved

            if (found := backtrack(trial, dual.value, slope, tries=_MOST_HALVINGS)) is None:
                break
            dual = found[1]
        return dual

    def _agree(self, earlier: Dual, later: Dual) -> bool:
        allowed = self._options.pf_preci * np.linalg.norm(later.d)
        allowed += _NEGLIGIBLE_STEP * later.subproblem.point.size
        return bool(np.linalg.norm(later.d - earlier.d) <= allowed)


def _newton_move(dual: Dual) -> tuple[Array, float]:
    """A downhill move of the points that are free to move, and the slope of L* along it."""
    gradient, hessian = dual.derivatives
    free = np.where(gradient > 0, dual.s > 0, dual.s < 1) & (gradient != 0)
    free &= np.isfinite(gradient + hessian.diagonal())
    curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
    along = gradient[free] @ axes
    move = np.zeros(len(free))
    move[free] = -axes @ (
        along / np.maximum(np.abs(curvatures), np.abs(along) / _LONGEST_MOVE + 1e-300)
    )
    return move, float(gradient[free] @ move[free])
