"""The residuals A x + b of many readings, kept as a matrix for as long as they can be.

Their sum of squares is then that of a triangle's few rows, whatever the number of readings.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Term, apply, weighted_sum

_FEWEST_CELLS = 2000  # a smaller matrix is quick enough term by term


def products(matrix: Array, terms: Sequence[Term]) -> list[Term]:
    """matrix @ terms."""
    return [weighted_sum(zip(row.tolist(), terms, strict=True)) for row in matrix]


@dataclass(frozen=True, eq=False)
class Residuals:
    """`table` @ (*terms, 1), or the square of each entry of that."""

    table: Array
    terms: Sequence[Term]
    is_squared: bool = False

    @staticmethod
    def of(matrix: Array, terms: Sequence[Term]) -> Residuals | None:
        """None unless the matrix is tall, and large."""
        if matrix.size < _FEWEST_CELLS or len(matrix) <= len(terms) + 1:
            return None
        return Residuals(np.column_stack([matrix, np.zeros(len(matrix))]), terms)

    def after(self, op: str, other: Any = None) -> Residuals | None:
        """The result of `self op other`, for numbers; None if it is of another kind."""
        if op == "square" or (op == "pow" and np.shape(other) == () and other == 2):
            return None if self.is_squared else replace(self, is_squared=True)
        numbers = np.asarray(other)
        if numbers.dtype.kind not in "fiu" or numbers.shape not in ((), (len(self.table),)):
            return None
        numbers = numbers.astype(float)  # the root of an int8 would be a float16
        if op in ("mul", "div"):
            factors = numbers if op == "mul" else 1 / numbers
            factors = np.sqrt(factors) if self.is_squared else factors
            return replace(self, table=self.table * np.reshape(factors, (-1, 1)))
        if op not in ("add", "sub", "rsub") or self.is_squared:
            return None
        table = -self.table if op == "rsub" else self.table.copy()
        table[:, -1] += -numbers if op == "sub" else numbers
        return replace(self, table=table)


@dataclass(frozen=True, eq=False)
class SumOfSquares:
    """A constraint gets the sum `as_written`, term by term, so that its proof is of that."""

    residuals: Residuals
    squares: Any  # the expression

    def as_written(self) -> Term:
        return weighted_sum((1.0, term) for term in self.squares._terms.tolist())

    def compressed(self) -> Term:
        table, terms = self.residuals.table, self.residuals.terms
        if not np.isfinite(table).all():
            return self.as_written()
        rows = products(np.asarray(np.linalg.qr(table, mode="r")), [*terms, 1.0])
        return weighted_sum((1.0, apply("square", row)) for row in rows)
