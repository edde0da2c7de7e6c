"""The least violation of a finite program."""

from collections.abc import Hashable, Sequence

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.programs.finite import FiniteProgram, violation
from sipcore.reformulation.elastic import one_sided


class ElasticProgram:
    """Least violation: minimise s >= 0 over (x, s) with every row of `program` at most s.

    It is `Problem.elastic_form` for a program that has no graph, and has the same rows.
    """

    def __init__(self, program: FiniteProgram) -> None:
        self._program = program
        self._origins, self._signs = one_sided(program.is_equality)
        self.lower = np.append(program.lower, 0.0)
        self.upper = np.append(program.upper, np.inf)
        self.is_equality: Mask = np.zeros(len(self._origins), bool)
        self.is_linear = program.is_linear
        self.seconds_left = program.seconds_left

    @property
    def row_keys(self) -> Sequence[Hashable]:
        keys = self._program.row_keys
        pairs = zip(self._origins.tolist(), self._signs.tolist(), strict=True)
        return [("+" if sign > 0 else "-", keys[row]) for row, sign in pairs]

    def start(self, x: Array) -> Array:
        """A feasible point of this program."""
        return np.append(x, violation(self._program, x))

    def folded(self, multipliers: Array) -> Array:
        """One multiplier per row of the original program."""
        count = len(self._program.is_equality)
        return np.bincount(self._origins, self._signs * multipliers, count).astype(float)

    def objective(self, x: Array) -> float:
        return float(x[-1])

    def gradient(self, x: Array) -> Array:
        return np.append(np.zeros(len(x) - 1), 1.0)

    def constraints(self, x: Array) -> Array:
        values = self._program.constraints(x[:-1])
        return self._signs * values[self._origins] - float(x[-1])

    def jacobian(self, x: Array) -> Array:
        rows = self._program.jacobian(x[:-1])[self._origins] * self._signs[:, None]
        return np.column_stack([rows, np.full(len(rows), -1.0)])

    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        return np.pad(self._program.hessian(x[:-1], 0.0, self.folded(multipliers)), (0, 1))
