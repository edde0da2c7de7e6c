"""A finite program in coordinates that suit a backend, and the way back.

Backends work to absolute tolerances, drop tiny coefficients and begin with a unit Hessian. So none
may see a row of size 1e9, a monomial basis of high degree, or an equality that others imply.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.clock import afford
from sipcore.programs.finite import FiniteProgram, NlpSolution, NlpStatus
from sipcore.tolerances import LAST_DIGITS, SUBPROBLEM_FEASIBLE

_DENSE = 0.5  # mixing columns that have fewer entries than this would fill in a banded program
_numbers = count()


@dataclass(frozen=True)
class Frame:
    """x = centre + units * w, except that the `mixed` variables go through `mixing` first."""

    centre: Array
    units: Array
    mixed: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    mixing: Array = field(default_factory=lambda: np.zeros((0, 0)))
    number: int = field(default_factory=lambda: next(_numbers), init=False)

    def orthogonalised(self, rows: Array, is_movable: Mask, condition: float) -> Frame:
        """Mixed so that the dense columns of `rows` are orthogonal, if they are far from it."""
        chosen = np.flatnonzero(is_movable & ((rows != 0).sum(axis=0) >= _DENSE * len(rows)))
        if not 1 < len(chosen) <= len(rows):
            return self
        afford(4.0 * len(rows) * len(chosen) ** 2)
        columns = rows[:, chosen] * self.units[chosen]
        sizes = np.abs(columns).max(axis=0)
        squares = np.linalg.eigvalsh((columns / sizes).T @ (columns / sizes))
        if squares[0] * condition**2 >= squares[-1]:
            return self
        _, singular, axes = np.linalg.svd(np.linalg.qr(columns / sizes, mode="r"))
        singular = np.where(singular > LAST_DIGITS * singular[0], singular, singular[0])
        if singular.min() * condition >= singular[0]:
            return self
        mixing = axes.T * (np.sqrt(len(rows)) / singular) / sizes[:, None]
        return replace(self, mixed=chosen, mixing=mixing)

    def rows(self, in_x: Array) -> Array:
        """Rows of coefficients of x, as coefficients of w."""
        in_w = in_x * self.units
        if len(self.mixed):
            in_w[..., self.mixed] = in_w[..., self.mixed] @ self.mixing
        return in_w

    def x(self, w: Array) -> Array:
        if len(self.mixed):
            w = w.copy()
            w[self.mixed] = self.mixing @ w[self.mixed]
        return self.centre + w * self.units

    def w(self, x: Array) -> Array:
        w = (x - self.centre) / self.units
        if len(self.mixed):
            w[self.mixed] = np.linalg.solve(self.mixing, w[self.mixed])
        return w


class FramedProgram:
    """The `kept` rows of a program over their `row_units`, then the bounds on mixed variables."""

    def __init__(
        self,
        program: FiniteProgram,
        frame: Frame,
        objective_unit: float,
        kept: Indices,
        row_units: Array,
    ) -> None:
        self._program, self._frame, self._objective_unit = program, frame, objective_unit
        self._kept, self._row_units = kept, row_units[kept]
        self._picked = slice(None) if len(kept) == len(row_units) else kept
        self._latest = b"", frame.centre
        self.lower = (program.lower - frame.centre) / frame.units
        self.upper = (program.upper - frame.centre) / frame.units
        self.is_equality: Mask = program.is_equality[kept]
        self._sides = self._bounded = kept[:0]
        self._bound_rows, self._limits = np.zeros((0, len(self.lower))), np.zeros(0)
        if len(frame.mixed):
            self._turn_bounds_into_rows()
        self.is_linear = program.is_linear
        self.seconds_left = program.seconds_left

    def _turn_bounds_into_rows(self) -> None:
        mixed = self._frame.mixed
        limits = np.array([-self.lower, self.upper])[:, mixed]
        self._sides, self._bounded = np.nonzero(np.isfinite(limits))
        bound_rows = (2.0 * self._sides[:, None] - 1) * self._frame.mixing[self._bounded]
        norms = np.abs(bound_rows).max(axis=1)
        self._bound_rows = np.zeros((len(bound_rows), len(self.lower)))
        self._bound_rows[:, mixed] = bound_rows / norms[:, None]
        self._limits = limits[self._sides, self._bounded] / norms
        self.lower[mixed], self.upper[mixed] = -np.inf, np.inf
        self.is_equality = np.append(self.is_equality, np.zeros(len(bound_rows), dtype=bool))

    @property
    def points(self) -> Sequence[Array]:
        """Those of a `SampledProgram`, for a backend that looks where its rows come from."""
        return self._program.points  # type: ignore[attr-defined, no-any-return]

    @cached_property
    def row_keys(self) -> Sequence[Hashable]:
        keys, number = self._program.row_keys, self._frame.number
        bound_rows = zip(
            self._sides.tolist(), self._bounded.tolist(), self._limits.tolist(), strict=True
        )
        return [
            *((number, keys[row]) for row in self._kept.tolist()),
            *((number, "bound", *wall) for wall in bound_rows),
        ]

    def objective(self, x: Array) -> float:
        return self._program.objective(self._x(x)) / self._objective_unit

    def gradient(self, x: Array) -> Array:
        return self._slopes(self._program.gradient(self._x(x))) / self._objective_unit

    def constraints(self, x: Array) -> Array:
        return self._values(self._program.constraints(self._x(x)), x)

    def jacobian(self, x: Array) -> Array:
        return self._normals(self._program.jacobian(self._x(x)))

    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        weight, per_row = objective_weight / self._objective_unit, self._per_row(multipliers)
        return self._slopes(self._slopes(self._program.hessian(self._x(x), weight, per_row)).T)

    def unframed(self, solution: NlpSolution) -> NlpSolution:
        """A variable that a bound holds comes back exactly on it."""
        program, mixed, w = self._program, self._frame.mixed, solution.x
        x = np.where(w <= self.lower, program.lower, self._x(w))
        x = np.where(w >= self.upper, program.upper, x)
        if len(self._limits):
            holds = (solution.multipliers[len(self._kept) :] > 0) & (
                self._bound_rows @ w - self._limits
                >= -LAST_DIGITS * np.abs(self._bound_rows) @ np.abs(w)
            )
            held = mixed[self._bounded[holds]]
            x[held] = np.where(self._sides[holds], program.upper[held], program.lower[held])
        outside = np.maximum(self.lower - w, w - self.upper) / np.maximum(1.0, np.abs(w))
        if solution.status is NlpStatus.SOLVED and outside.max() > SUBPROBLEM_FEASIBLE:
            solution = replace(solution, status=NlpStatus.FAILED, message="it ignored a bound")
        multipliers = self._per_row(solution.multipliers) * self._objective_unit
        multipliers = np.where(np.isfinite(multipliers), multipliers, 0.0)
        return NlpSolution(solution.status, x, multipliers, solution.message)

    def _x(self, w: Array) -> Array:
        """A backend asks for several things at each point in turn."""
        if (key := w.tobytes()) != self._latest[0]:
            x = np.maximum(self._frame.x(w), self._program.lower)
            self._latest = key, np.minimum(x, self._program.upper)
        return self._latest[1]

    def _slopes(self, in_x: Array) -> Array:
        is_safe = not len(self._frame.mixed) or np.isfinite(in_x).all()
        return self._frame.rows(in_x if is_safe else np.where(np.isfinite(in_x), in_x, 0.0))

    def _values(self, values: Array, w: Array) -> Array:
        values = values[self._picked] / self._row_units
        return (
            np.append(values, self._bound_rows @ w - self._limits) if len(self._limits) else values
        )

    def _normals(self, jacobian: Array) -> Array:
        rows = self._slopes(jacobian[self._picked]) / self._row_units[:, None]
        return np.vstack([rows, self._bound_rows]) if len(self._limits) else rows

    def _per_row(self, multipliers: Array) -> Array:
        per_row = np.zeros(len(self._program.is_equality))
        per_row[self._kept] = multipliers[: len(self._kept)] / self._row_units
        return per_row


class FramedLinearProgram(FramedProgram):
    """Evaluated once, at the centre: a magnified frame would also magnify the rounding in x."""

    def __init__(
        self,
        program: FiniteProgram,
        frame: Frame,
        objective_unit: float,
        kept: Indices,
        row_units: Array,
    ) -> None:
        super().__init__(program, frame, objective_unit, kept, row_units)
        self._costs = frame.rows(program.gradient(frame.centre)) / objective_unit
        self._matrix = self._normals(program.jacobian(frame.centre))
        self._offsets = self._values(program.constraints(frame.centre), 0 * frame.centre)

    def objective(self, x: Array) -> float:
        return float(self._costs @ x)

    def gradient(self, x: Array) -> Array:
        return self._costs.copy()

    def constraints(self, x: Array) -> Array:
        return self._offsets + self._matrix @ x

    def jacobian(self, x: Array) -> Array:
        return self._matrix.copy()

    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        return np.zeros((len(x), len(x)))
