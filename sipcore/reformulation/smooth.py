"""The problem with a variable in place of each kink in x."""

from functools import cached_property

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, Term, as_node, x_variable
from sipcore.graph.structure.kinks import lifted
from sipcore.model.functions import Rows
from sipcore.model.problem import Problem
from sipcore.model.structure import has_x_switches, roots_of
from sipcore.reformulation.interface import Reformulation, once_per_problem


class Smoothing(Reformulation):
    """One more variable for each kink that depends on x alone. The minima are the same."""

    name = "kinks as variables"

    def __init__(self, original: Problem) -> None:
        super().__init__(original)
        self._ceilings: dict[Term, Expr] = {}
        self._added: list[Expr] = []
        bounds = (original.x_lower, original.x_upper), (original.t_lower, original.t_upper)
        sign_of = Ranges(*bounds).sign
        is_equality = [False, *original.finite.is_equality, *[False] * len(original.infinite)]
        self._roots = [
            as_node(lifted(root, self._ceiling, sign_of)) if root.has_x_kink and not stays else root
            for root, stays in zip(roots_of(original), is_equality, strict=True)
        ]

    def applies(self) -> bool:
        return bool(self._ceilings)

    def apply(self) -> Problem:
        (objective, *rows), count = self._roots, len(self.original.finite)
        finite = self.original.finite._with(
            Rows([*rows[:count], *self._added]), [*range(count), *[-1] * len(self._added)]
        )
        pairs = zip(self.original.infinite, rows[count:], strict=True)
        infinite = tuple(g._with(g._row.rewritten(expr)) for g, expr in pairs)
        names = [f"kink {i + 1}" for i in range(len(self._ceilings))]
        return self._extended(names, objective, finite, infinite)

    def lift(self, x: Array) -> Array:
        return np.concatenate([x, self._kinks.values(x)])

    @cached_property
    def _kinks(self) -> Rows:
        return Rows([as_node(kink) for kink in self._ceilings])

    def _ceiling(self, kink: Term, branches: list[Term]) -> Expr:
        if kink not in self._ceilings:
            self._ceilings[kink] = variable = x_variable(self.original.n + len(self._ceilings))
            self._added += [as_node(branch - variable) for branch in branches]
        return self._ceilings[kink]


smooth_form_of = once_per_problem(Smoothing)


def has_smooth_graph(problem: Problem) -> bool:
    """Whether its smooth form is a graph with no kink or jump that depends on x."""
    return not (problem._source.is_opaque or has_x_switches(smooth_form_of(problem).problem))
