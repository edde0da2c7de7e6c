"""A finite program to second order, in sparse matrices where its problem is sparse."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.matrices import Matrix, dense_hessian, identity, sparse_hessian, sparse_matrix
from sipcore.algebra.quadratic import Quadratic, QuadraticStep
from sipcore.graph.arithmetic.sparse import Entries
from sipcore.model.batches import batches_of
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, rows_of, set_of, source_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.sets.axes import Axes
from sipcore.model.structure import is_large, objective_size
from sipcore.programs.finite import FiniteProgram
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.search.reduction import reduce_to_peaks
from sipcore.tolerances import LAST_DIGITS

_DIFFERENCE = 1e-4  # of the width of a wiggle, for the derivative in t of the gradient in x
_FLAT = 1e-11  # a bend over a wiggle: such a peak is part of a stretch that is active as a whole


class NewtonProgram(SampledProgram):
    """A sampled program whose objective also has the curvature of the `peaks` at x.

    A peak moves with x, and so rises faster than g does at any fixed t. With that in the
    objective, solving this program is a Newton step. A backend need solve it only to `accuracy`,
    relative to the objective, and may start from the multipliers and the step of `guess`.
    """

    def __init__(
        self,
        problem: Problem,
        points: Sequence[Array],
        seconds_left: Callable[[], float],
        x: Array,
        peaks: Multipliers | None = None,
        accuracy: float = 1e-10,
        guess: QuadraticStep | None = None,
        damping: float = 0.0,
    ) -> None:
        super().__init__(problem, points, seconds_left)
        self.accuracy, self.guess = accuracy, guess
        self._centre = x
        self._peak_curvature = None if peaks is None else peak_curvature(problem, x, peaks)
        if damping:
            unit = identity(len(x), problem.is_sparse) * damping
            self._peak_curvature = (
                unit if self._peak_curvature is None else self._peak_curvature + unit
            )

    def objective(self, x: Array) -> float:
        return super().objective(x) + float(self._lift(x) @ (x - self._centre)) / 2

    def gradient(self, x: Array) -> Array:
        return super().gradient(x) + self._lift(x)

    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        own = super().hessian(x, objective_weight, multipliers)
        return (
            own
            if self._peak_curvature is None
            else np.asarray(own + objective_weight * self._peak_curvature)
        )

    def rounding(self, x: Array, multipliers: Array) -> float:
        """How much of the objective is in doubt for the rounding of its terms and the rows'."""
        held = np.abs(multipliers) @ term_sizes(self, x) if multipliers.any() else 0.0
        return 2 * LAST_DIGITS * (objective_size(self.problem, x) + float(held))

    def _lift(self, x: Array) -> Array:
        return (
            0.0 * x if self._peak_curvature is None else self._peak_curvature @ (x - self._centre)
        )


@quietly
def quadratic_at(program: FiniteProgram, x: Array, multipliers: Array) -> Quadratic:
    """The step from x, with the Hessian of the Lagrangian for these multipliers."""
    rows, hessian = jacobian_of(program, x), hessian_of(program, x, multipliers)
    objective, gradient = program.objective(x), program.gradient(x)
    rounding = LAST_DIGITS * float(np.abs(gradient) @ np.abs(x))
    return Quadratic(
        objective,
        gradient,
        hessian,
        program.constraints(x),
        rows,
        program.is_equality,
        program.lower - x,
        program.upper - x,
        rounding + LAST_DIGITS * float(np.abs(multipliers) @ np.abs(rows @ x)),
    )


def jacobian_of(program: FiniteProgram, x: Array) -> Matrix:
    if not (isinstance(program, SampledProgram) and program.problem.is_sparse):
        return np.ascontiguousarray(program.jacobian(x))
    finite = [rows_of(program.problem.finite).entries(x)] if len(program.problem.finite) else []
    blocks = [*finite, *(samples._entries(x) for samples in program._samples)]
    return sparse_matrix(Entries.stacked(blocks), len(x))


def hessian_of(program: FiniteProgram, x: Array, multipliers: Array) -> Matrix | None:
    if (
        not isinstance(program, SampledProgram)
        or source_of(program.problem).is_opaque
        or not is_large(program.problem)
    ):
        hessian = program.hessian(x, 1.0, multipliers)
        return hessian if hessian.any() else None
    problem, end = program.problem, len(program.problem.finite)
    factors = rows_of(problem.objective).curvature(x, np.ones(1))
    factors += rows_of(problem.finite).curvature(x, multipliers[:end])
    for samples in program._samples:
        weights, end = multipliers[end : end + len(samples.t)], end + len(samples.t)
        factors += samples._curvature(x, weights) if weights.any() else []
    assembled = sparse_hessian if problem.is_sparse else dense_hessian
    parts = [assembled(factors, len(x))] if factors else []
    if isinstance(program, NewtonProgram) and program._peak_curvature is not None:
        parts.append(program._peak_curvature)
    return sum(parts[1:], parts[0]) if parts else None


@quietly
def peak_curvature(problem: Problem, x: Array, peaks: Multipliers) -> Matrix | None:
    """The sum over the smooth peaks inside T of their weight times g_xt (-g_tt)^-1 g_tx."""
    blocks, whole = [], []
    for batch in batches_of(problem):
        g = problem.infinite[batch.members.start]
        if row_of(g).is_affine_in_t:
            continue
        weights = np.concatenate(peaks.weights[batch.members])
        if not set_of(g).takes_a_grid and (is_held := weights > 0).any():
            t = peaks.points[batch.members.start][is_held]
            whole.append(_on_faces(g, x, t, weights[is_held]))
        elif g.degree and (is_held := weights > 0).any():
            t = batch.points(peaks.points[batch.members])[is_held]
            sides, factors = _across_peaks(g, batch.g, x, t, weights[is_held])
            if len(factors):
                blocks.append(_differences(batch.g, x, sides, factors, problem.is_sparse))
    if not problem.is_sparse and any(part.any() for part in whole):
        return sum(whole, sum(block.T @ block for block in blocks))
    if not blocks:
        return None
    if not problem.is_sparse:
        roots = np.concatenate(blocks)
        return roots.T @ roots
    roots = sparse_matrix(Entries.stacked(blocks), len(x))
    return (roots.T @ roots).tocsr()


def _on_faces(g: InfiniteConstraint, x: Array, t: Array, weights: Array) -> Array:
    return reduce_to_peaks(g, x, t, weights).hessian - g.hessian(x, t, weights)


def _across_peaks(
    g: InfiniteConstraint, batch: InfiniteConstraint, x: Array, points: Array, weights: Array
) -> tuple[Array, Array]:
    """Points ahead and then behind on each principal axis, and the factor of their difference.

    They are those of the `batch`, of which g is a member.
    """
    d = g.dimension
    t = points[:, :d]
    spans = Axes.of(g.lower, g.upper).spans(t)
    share = _DIFFERENCE / g.detail ** (1 / g.dimension)
    units = spans * ((t - share * spans > g.lower) & (t + share * spans < g.upper))
    _, slopes, curvatures = batch.t_derivatives(x, points)
    slopes, curvatures = slopes[:, :d], curvatures[:, :d, :d]
    curvatures = np.nan_to_num(
        -curvatures * units[:, :, None] * units[:, None, :], posinf=0.0, neginf=0.0
    )
    if g.dimension == 1:
        curvatures, axes = curvatures[:, 0], units[:, :, None]
    else:
        curvatures, axes = np.linalg.eigh(curvatures)
        axes = axes * units[:, :, None]
    # On a kink, or on the flank of a peak, the slope is not nearly 0.
    is_top = np.abs(np.einsum("ki,kij->kj", slopes, axes)) <= curvatures * share / _DIFFERENCE / 10
    owners, which = np.nonzero((curvatures * (share / _DIFFERENCE) ** 2 > _FLAT) & is_top)
    steps = share * axes[owners, :, which]
    sides = np.clip(np.concatenate([t[owners] + steps, t[owners] - steps]), g.lower, g.upper)
    sides = np.hstack([sides, np.tile(points[owners, d:], (2, 1))])
    return sides, np.sqrt(weights[owners] / curvatures[owners, which]) / (2 * share)


def _differences(
    g: InfiniteConstraint, x: Array, sides: Array, factors: Array, sparse: bool
) -> Matrix:
    count = len(factors)
    if not sparse:
        both = g.jacobian(x, sides)
        return np.nan_to_num((both[:count] - both[count:]) * factors[:, None])
    rows, columns, values, _ = g.at(sides)._entries(x)
    values = np.nan_to_num(values * np.append(factors, -factors)[rows])
    return Entries(rows % count, columns, values, count)
