"""Newton's method on the local reduction: x, the active peaks and their multipliers together.

Exchange rounds close in on a tangent point only linearly. Once the active peaks are known, this
reaches full precision in two or three steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore.model import Array, InfiniteConstraint, Mask, Problem
from sipcore.numerics import SUM_ROUNDING, Multipliers, Peaks, Reduction, climb, reduce_to_peaks

_MOST_STEPS = 10
_MOST_SLOW_STEPS = 120  # at a singular solution each step gains a fixed factor, such as 2/3 for x^4
# Lengths are relative to the size of x, or to the box.
_AT_BOUND = 1e-9  # as near as a backend without crossover leaves a variable to its bound
_CONVERGED = 1e-12  # a step that no tolerance notices
_SHORT = 1e-4  # from here on Newton's method converges, quadratically or not
_NEAR = 1e-2  # steps this short are worth going on with, however slowly they shrink
_STALLED = 1e-6  # steps that stop shrinking below this are rounding, magnified by the system
_LONGEST = 10.0
_SLOWEST = 0.8, 0.95  # ratios of successive steps that are still progress: long ones, and short
_CLIMB_RADIUS = 1e-2  # a few spacings of the search's grid
_KINK_GAIN = 1e-5  # a point whose slope promises more than this may be sitting on a kink
# Only a point that is far from any doubt may skip the KKT test.
_WELL_CURVED, _WELL_HELD = 1e-6, 1e-7
_IDLE = 1e-9  # a multiplier this small beside the largest is the rounding of 0
_SINGULAR = 1e10  # a solution that the matrix magnifies by more has few digits left


class Refined(NamedTuple):
    """`is_regular` if Newton's own last step shows a strict local minimum of the active rows."""

    x: Array
    active: Multipliers
    is_regular: bool
    steps: int
    is_settled: bool = False


def refine(
    problem: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    multipliers: Multipliers,
    also_above: float = np.inf,
) -> Refined | None:
    """The KKT point of the active peaks near x, or None if the iteration does not settle.

    Peaks that are higher than `also_above` are held at 0 too, even without a multiplier.
    """
    return _iterate(problem, x, _gathered(problem, peaks, multipliers, also_above))


def follow(problem: Problem, x: Array, active: Multipliers) -> Refined | None:
    """From the solution of a nearby problem. Its peaks reappear only once x has caught up."""
    system = _System(problem, x, active, holds_t=True)
    if (step := system.solve()) is not None:
        x, active = np.clip(x + step, problem.x_lower, problem.x_upper), system.moved(step)
    return _iterate(problem, x, active)


def _iterate(problem: Problem, x: Array, active: Multipliers) -> Refined | None:
    lower, upper, size = problem.x_lower, problem.x_upper, np.maximum(1.0, np.abs(x))
    x = np.where(
        x - lower <= _AT_BOUND * size, lower, np.where(upper - x <= _AT_BOUND * size, upper, x)
    )
    last_length = np.inf
    for steps in range(1, _MOST_SLOW_STEPS + 1):
        system = _System(problem, x, active)
        step = system.solve()
        if step is None:
            return None
        length = float(np.abs(step / size).max())
        if length > min(_SLOWEST[length < _NEAR] * last_length, _LONGEST):
            return Refined(x, active, False, steps) if last_length < _STALLED else None
        x, active = np.minimum(np.maximum(x + step, lower), upper), system.moved(step)
        # With quadratic convergence, the last two steps foretell the length of the next.
        next_length = length * _SHORT if steps == 1 else length**3 / last_length**2
        if next_length < _CONVERGED and length < _SHORT:
            return Refined(x, active, system.shows_a_minimum(), steps, is_settled=True)
        if steps >= _MOST_STEPS and length > _NEAR:
            break
        last_length = length
    return Refined(x, active, False, steps)


def _gathered(
    problem: Problem, peaks: Sequence[Peaks], multipliers: Multipliers, also_above: float
) -> Multipliers:
    """Move each point's multiplier to the nearest peak."""
    points, weights = [], []
    idle = _IDLE * max((masses.max(initial=0.0) for masses in multipliers.weights), default=0.0)
    for g, maximisers, t, masses in zip(problem.infinite, peaks, *multipliers[1:], strict=True):
        if not masses.any() and maximisers.worst <= also_above:
            points.append(t[:0])
            weights.append(masses[:0])
            continue
        span = np.maximum(g.upper - g.lower, 1e-300)
        distances = (np.abs(t[masses > 0, None] - maximisers.t) / span).sum(axis=2)
        totals = np.bincount(distances.argmin(axis=1), masses[masses > 0], len(maximisers.t))
        is_held = (totals > idle) | (maximisers.values > also_above)
        points.append(maximisers.t[is_held])
        weights.append(totals[is_held].astype(float))
    return Multipliers(multipliers.finite, points, weights)


class _System:
    """[[W, J^T], [J, 0]] [dx, lambda] = -[grad f, c], over the variables off their bounds."""

    def __init__(
        self, problem: Problem, x: Array, active: Multipliers, holds_t: bool = False
    ) -> None:
        self._problem, self._x, self._active = problem, x, active
        finite = problem.finite
        self._free = (x > problem.x_lower) & (x < problem.x_upper)
        self._rows: Mask = finite.is_equality | (active.finite != 0)
        self._held = int(np.count_nonzero(self._rows))
        count = self._held + sum(map(len, active.points))
        values, jacobian, implied = np.zeros(0), np.zeros((0, len(x))), 0
        if self._held:
            values, jacobian = finite.values(x)[self._rows], finite.jacobian(x)[self._rows]
            equalities = jacobian[finite.is_equality[self._rows]][:, self._free]
            implied = len(equalities) - _rank(equalities) if len(equalities) > 1 else 0
        # Curvature cannot move a vertex.
        self._is_vertex = count - implied >= np.count_nonzero(self._free)
        self._peaks = {
            i: (_held if holds_t else _reduced)(g, x, t, weights, not self._is_vertex)
            for i, (g, t, weights) in enumerate(zip(problem.infinite, *active[1:], strict=True))
            if len(t)
        }
        peaks = self._peaks.values()
        self._values = np.concatenate([values, *[p.heights for p in peaks]])
        self._jacobian = np.concatenate([jacobian, *[p.gradients for p in peaks]])
        self._gradient = problem.objective.gradient(x)
        self._weights = np.zeros(count)
        self._hessian = np.zeros((0, 0))

    def solve(self) -> Array | None:
        """The step, or None if a multiplier turns negative or a derivative has no value."""
        problem, x, free, values = self._problem, self._x, self._free, self._values
        jacobian, gradient = self._jacobian[:, free], self._gradient[free]
        if not np.isfinite(jacobian.sum() + values.sum() + gradient.sum()):
            return None
        step, size = np.zeros(len(x)), len(gradient)
        if self._is_vertex:
            step[free], self._weights = _solve(jacobian, -values), _solve(jacobian.T, -gradient)
        else:
            hessian = problem.objective.hessian(x)
            if self._held:
                hessian = hessian + problem.finite.hessian(x, self._active.finite)
            hessian = sum((peaks.hessian for peaks in self._peaks.values()), hessian)[free][:, free]
            self._hessian = np.where(np.isfinite(hessian), hessian, 0.0)
            matrix = np.zeros((size + len(values),) * 2)
            matrix[:size, :size], matrix[size:, :size] = self._hessian, jacobian
            matrix[:size, size:] = jacobian.T
            solution = _solve(matrix, -np.concatenate([gradient, values]))
            step[free], self._weights = solution[:size], solution[size:]
        least = self._least_signed_weight()
        return step if least >= 0 or least >= -_IDLE * np.abs(self._weights).max() else None

    def moved(self, step: Array) -> Multipliers:
        """The active points and their multipliers after the step."""
        finite, end = np.zeros(len(self._rows)), self._held
        finite[self._rows] = self._weights[:end]
        points, weights = list(self._active.points), list(self._active.weights)
        idle = _IDLE * max(self._weights.tolist(), default=0.0)
        for i, peaks in self._peaks.items():
            g = self._problem.infinite[i]
            points[i] = np.minimum(np.maximum(peaks.t + peaks.drift @ step, g.lower), g.upper)
            found = self._weights[end : end + len(peaks.t)]
            weights[i] = np.where(found > idle, found, 0.0)
            end += len(peaks.t)
        return Multipliers(finite, points, weights)

    def shows_a_minimum(self) -> bool:
        """Multipliers well above zero that cancel the gradient, and curvature along the rest."""
        free, x = self._free, self._x
        residual = self._gradient + self._weights @ self._jacobian
        pressure = np.where(x <= self._problem.x_lower, residual, -residual)[~free]
        least = _WELL_HELD * np.abs(self._gradient).max()
        if min(self._least_signed_weight(), pressure.min(initial=np.inf)) <= least:
            return False
        if self._is_vertex:
            return bool(np.abs(residual[free]).max(initial=0.0) <= _WELL_CURVED * least)
        rows = self._jacobian[:, free]
        # Positive definite along the rows if and only if it is so with a large enough penalty.
        penalty = 1e3 * (1 + np.abs(self._hessian).max()) / max(1e-300, (rows**2).sum())
        return bool(np.linalg.eigvalsh(self._hessian + penalty * rows.T @ rows)[0] > _WELL_CURVED)

    def _least_signed_weight(self) -> float:
        weights = self._weights
        if self._held:
            weights = weights.copy()
            weights[: self._held][self._problem.finite.is_equality[self._rows]] = np.inf
        return float(weights.min(initial=np.inf))


def _reduced(
    g: InfiniteConstraint, x: Array, t: Array, weights: Array, curvature: bool
) -> Reduction:
    """Each point takes a Newton step to its peak, or where that is unsafe climbs there first."""
    if g.has_cuts:  # a step along a curved edge leaves it
        t, heights = climb(g, x, t, _CLIMB_RADIUS)
        found = reduce_to_peaks(g, x, t, weights, curvature=curvature)
        return found._replace(heights=np.where(heights > -np.inf, found.heights, np.nan))
    found = reduce_to_peaks(g, x, t, weights, _KINK_GAIN if g.has_kinks else np.inf, curvature)
    is_near = np.abs(found.t - t) <= _CLIMB_RADIUS * (g.upper - g.lower)
    is_near &= (found.t >= g.lower) & (found.t <= g.upper) & found.is_smooth[:, None]
    if np.count_nonzero(is_near) == is_near.size:
        return found
    return reduce_to_peaks(g, x, climb(g, x, t, _CLIMB_RADIUS)[0], weights, curvature=curvature)


def _held(g: InfiniteConstraint, x: Array, t: Array, weights: Array, curvature: bool) -> Reduction:
    samples, n = g.at(t), len(x)
    return Reduction(
        t=t,
        heights=samples.value(x),
        gradients=samples.jacobian(x),
        hessian=g.hessian(x, t, weights) if curvature else np.zeros((n, n)),
        drift=np.zeros((*t.shape, n)),
        is_smooth=np.ones(len(t), dtype=bool),
    )


def _rank(rows: Array) -> int:
    return int(np.linalg.matrix_rank(rows)) if rows.size and np.isfinite(rows).all() else 0


def _solve(matrix: Array, target: Array) -> Array:
    """The solution, or the shortest of the best fits where the matrix is singular."""
    if matrix.shape[0] == matrix.shape[1] and matrix.size:
        try:
            solution = np.linalg.solve(matrix, target)
            if np.abs(solution).max() * np.abs(matrix).max() <= _SINGULAR * np.abs(target).max():
                return np.asarray(solution, dtype=float)
        except np.linalg.LinAlgError:
            pass
    return np.asarray(np.linalg.lstsq(matrix, target, SUM_ROUNDING)[0], dtype=float)
