"""Tangent planes of a convex problem, which every feasible point satisfies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.algebra.matrices import sparse_matrix
from sipcore.algebra.verified import ROUNDOFF, Ball
from sipcore.graph.arithmetic.sparse import Entries
from sipcore.model.caches import remembered
from sipcore.model.internals import row_of, rows_of
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.verdict.duality.functions import NO_T, Functions, Tangents
from sipcore.verdict.duality.members import members

_MOST_CELLS = 2_000_000  # of the planes beside x


class Planes(NamedTuple):
    """In the step d from a point: minimise row 0, with the other rows at most 0, or equal to it.

    A row is `values` + `slopes` @ d, plus weights[k] * (squares[k] @ d)^2 for each k that it owns.
    """

    values: Ball
    slopes: Ball
    squares: Ball
    weights: Array
    owners: Indices
    is_equality: Mask
    guess: Array  # at the multipliers

    def only(self, rows: Mask) -> Planes:
        if rows.all():
            return self
        is_kept = rows[self.owners]
        return Planes(
            self.values.rows(rows),
            self.slopes.rows(rows),
            self.squares.rows(is_kept),
            self.weights[is_kept],
            (np.cumsum(rows) - 1)[self.owners[is_kept]],
            self.is_equality[rows],
            self.guess[rows],
        )

    def in_variables(self, columns: Mask) -> Planes:
        return self._replace(
            slopes=self.slopes.columns(columns), squares=self.squares.columns(columns)
        )

    def blurred(self, share: float) -> Planes:
        """For coefficients that may be off by this share."""
        slopes = self.slopes._replace(radius=self.slopes.radius + share * self.slopes.magnitude)
        return self._replace(slopes=slopes)


class Support(NamedTuple):
    """Where to take planes: each constraint's `points`, with a guess at every multiplier.

    A curved function with a multiplier also gets planes at these `offsets` from x along each axis,
    as shares of a variable's size.
    """

    points: Sequence[Array]
    weights: Sequence[Array]
    finite: Array
    on_bounds: Array
    offsets: tuple[float, ...]


def planes_of(problem: Problem, x: Array, support: Support) -> Planes | None:
    """x must lie within its bounds. None if the objective has no plane there."""
    return _Collection(problem, x, support.offsets).planes(support)


@remembered
def _finite_functions(problem: Problem) -> Functions:
    objective = rows_of(problem.objective)
    if not len(problem.finite):
        return Functions(objective.roots, (), lambda: objective.sparse)
    return Functions([*objective.roots, *rows_of(problem.finite).roots])


@remembered
def _functions_of(row: Row) -> Functions:
    return Functions([row.expr], row.set.axes, lambda: row.sparse)


class _Collection:
    def __init__(self, problem: Problem, x: Array, offsets: tuple[float, ...]) -> None:
        self._problem, self._x, self._offsets = problem, x, offsets
        self._is_sparse = problem.is_sparse
        self._parts: list[Tangents] = []
        self._guesses: list[Array] = []

    def planes(self, support: Support) -> Planes | None:
        problem, x, finite = self._problem, self._x, _finite_functions(self._problem)
        of_objective = self._add(finite, NO_T, NO_T, np.append(1.0, support.finite))
        for g, t, weights in zip(problem.infinite, support.points, support.weights, strict=True):
            if len(t):
                lower, upper, is_in = members(row_of(g).set, t)
                if is_in.any():
                    self._add(_functions_of(row_of(g)), lower[is_in], upper[is_in], weights[is_in])
        is_fixed = self._add_bounds(support.on_bounds)
        starts = np.cumsum([0, *map(len, self._guesses)])
        is_equality = np.zeros(starts[-1], dtype=bool)
        is_equality[1 : 1 + len(problem.finite)] = problem.finite.is_equality
        is_equality[starts[-1] - len(is_fixed) :] = is_fixed
        values, slopes, squares, factors, owners = zip(*self._parts, strict=True)
        planes = Planes(
            Ball.stacked(list(values)),
            Ball.stacked(list(slopes)),
            Ball.stacked(list(squares)),
            np.concatenate(factors),
            np.concatenate([own + start for own, start in zip(owners, starts, strict=False)]),
            is_equality,
            np.concatenate(self._guesses),
        )
        if of_objective:
            rows = np.append(0, starts[1] + np.arange(of_objective))
            planes = _with_epigraph(planes, rows, float(problem.objective.value(x)))
        is_known = np.isfinite(planes.values.centre + planes.values.radius)
        return planes.only(is_known) if is_known[0] else None

    def _add(self, functions: Functions, lower: Array, upper: Array, guess: Array) -> int:
        """Gives the number of planes beside x of the first function, which follow those at x."""
        self._parts.append(functions.tangents(self._x, lower, upper, self._is_sparse))
        self._guesses.append(guess := guess.copy())
        curved, table = list(functions.curved), guess.reshape(-1, len(lower))
        held = np.flatnonzero(table[curved].any(axis=0))
        count = 2 * len(self._offsets) * len(functions.curved_variables) if len(held) else 0
        if not 0 < count * len(held) * len(curved) * len(self._x) <= _MOST_CELLS:
            return 0
        at, is_paired = self._beside(functions.curved_variables)
        lower, upper = (np.repeat(end[held], count, axis=0) for end in (lower, upper))
        at = np.tile(at, (len(held), 1))
        self._parts.append(
            functions.only_curved.tangents(self._x, lower, upper, self._is_sparse, at)
        )
        shares = is_paired / (1 + is_paired.sum())
        self._guesses.append((table[curved][:, held, None] * shares).ravel())
        table[curved] /= 1 + is_paired.sum()
        return count * (0 in curved)

    def _beside(self, variables: Indices) -> tuple[Array, Mask]:
        """Points either way along each axis, and whether the bounds leave room for both."""
        x, problem = self._x, self._problem
        axes = np.zeros((len(variables), len(x)))
        axes[np.arange(len(variables)), variables] = np.maximum(1.0, np.abs(x[variables]))
        steps = np.concatenate([offset * axes for offset in self._offsets])
        wanted = np.array([x + steps, x - steps])
        at = np.clip(wanted, problem.x_lower, problem.x_upper)
        return at.reshape(-1, len(x)), np.tile((at == wanted).all(axis=(0, 2)), 2)

    def _add_bounds(self, guess: Array) -> Mask:
        """Gives which of their rows are equalities."""
        problem, x = self._problem, self._x
        if np.isinf([problem.x_lower, problem.x_upper]).all():
            return np.zeros(0, dtype=bool)
        is_fixed = problem.x_lower == problem.x_upper
        below = np.flatnonzero((problem.x_lower > -np.inf) & ~is_fixed)
        above = np.flatnonzero(problem.x_upper < np.inf)
        columns, signs = np.append(below, above), np.repeat([-1.0, 1.0], [len(below), len(above)])
        values = np.append((problem.x_lower - x)[below], (x - problem.x_upper)[above])
        entries = Entries(np.arange(len(signs)), columns, signs, len(signs))
        rows = sparse_matrix(entries, len(x)) if self._is_sparse else entries.dense(len(x))
        slopes, heights = Ball(rows, 0 * rows), Ball(values, 2 * ROUNDOFF * np.abs(values))
        self._parts.append(Tangents(heights, slopes, slopes.rows(slice(0)), signs[:0], columns[:0]))
        multipliers = guess[columns] * signs
        self._guesses.append(np.where(is_fixed[columns], multipliers, np.maximum(multipliers, 0.0)))
        return np.asarray(is_fixed[columns])


def _with_epigraph(planes: Planes, rows: Indices, level: float) -> Planes:
    """The objective becomes `level` plus one more variable, which lies above each of these rows."""
    column = np.zeros((1 + len(planes.guess), 1))
    column[0], column[1 + rows] = 1.0, -1.0
    centre, radius = (np.append(0.0, part) for part in planes.values)
    centre[1 + rows] -= level
    radius[1 + rows] += 2 * ROUNDOFF * np.abs(centre[1 + rows])
    centre[0] = level
    slopes = Ball.stacked([planes.slopes.rows(slice(1)).scaled(np.zeros(1)), planes.slopes])
    return Planes(
        Ball(centre, radius),
        _widened(slopes, column),
        _widened(planes.squares, np.zeros((len(planes.weights), 1))),
        planes.weights,
        planes.owners + 1,
        np.append(False, planes.is_equality),
        np.append(1.0, planes.guess),
    )


def _widened(matrix: Ball, column: Array) -> Ball:
    if isinstance(matrix.centre, np.ndarray):
        return Ball(np.hstack([matrix.centre, column]), np.hstack([matrix.radius, 0 * column]))
    from scipy.sparse import csr_array, hstack

    pairs = zip(matrix, (column, 0 * column), strict=True)
    return Ball(*(hstack([part, csr_array(more)], format="csr") for part, more in pairs))
