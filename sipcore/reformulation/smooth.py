"""The problem with a variable in place of each kink in x."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, Term, as_node, x_variable
from sipcore.graph.structure.kinks import lifted
from sipcore.model.functions import Rows
from sipcore.reformulation.extending import extended

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


class SmoothForm:
    """One more variable for each kink that depends on x alone.

    `problem` has the same minima as the original, whose variables and rows come first. It is the
    original itself where there is nothing to lift.
    """

    def __init__(self, original: Problem) -> None:
        self._n = original.n
        self._ceilings: dict[Term, Expr] = {}
        self._added: list[Expr] = []
        x_bounds = original.x_lower, original.x_upper
        self._sign_of = Ranges(x_bounds, (original.t_lower, original.t_upper)).sign
        finite = original.finite
        objective = self._lift(original.objective._expr)
        rows = [
            expr if is_equality else self._lift(expr)
            for expr, is_equality in zip(finite._exprs, finite.is_equality, strict=True)
        ]
        infinite = tuple(g._with(self._lift(g._expr)) for g in original.infinite)
        self._kinks = Rows([as_node(kink) for kink in self._ceilings])
        self.problem = original
        if self._ceilings:
            names = [f"kink {i + 1}" for i in range(len(self._ceilings))]
            finite = finite._with(
                Rows([*rows, *self._added]), [*range(len(rows)), *[-1] * len(self._added)]
            )
            self.problem = extended(original, names, objective, finite, infinite)

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""
        return np.concatenate([x, self._kinks.values(x)])

    def _lift(self, expr: Expr) -> Expr:
        return as_node(lifted(expr, self._ceiling, self._sign_of)) if expr.has_x_kink else expr

    def _ceiling(self, kink: Term, branches: list[Term]) -> Expr:
        if kink not in self._ceilings:
            self._ceilings[kink] = variable = x_variable(self._n + len(self._ceilings))
            self._added += [as_node(branch - variable) for branch in branches]
        return self._ceilings[kink]
