"""The problem in variables, rows and an objective of size about 1.

Every unit is a power of two, so the form is exact, and what is proven of it holds for the model.
"""

import dataclasses

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.rewriting.rescaling import Rescaling
from sipcore.model.callables import CallableRow, rescaled_rows
from sipcore.model.functions import Objective, Rows
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.structure import conditions_of, roots_of
from sipcore.reformulation.interface import Reformulation
from sipcore.reformulation.sizes.from_graph import GraphSizes
from sipcore.reformulation.sizes.from_slopes import sizes_from_slopes
from sipcore.trace import timed

# Sizes are logarithms to base 2.
NEAR_ONE = 4  # within a factor of 16 of 1, a quantity keeps its unit, which saves a new graph
_EXTREME = 900  # leaves a weight room below overflow
_KINKS = frozenset({"abs", "min", "max", "sqrt"})  # these may become variables, so need a size
_PRODUCTS = frozenset({"x", "mul", "div", "square"})  # whose unit follows from their factors'

_Functions = tuple[Rows, Rows, list[Row]]


class Scaling(Reformulation):
    """`sizes` are those of x, and of the objective, the finite rows and the infinite ones.

    Without them, they are read off the problem.
    """

    name = "units of size 1"

    @timed("sizing")
    @quietly
    def __init__(self, original: Problem, sizes: tuple[Array, Array] | None = None) -> None:
        super().__init__(original)
        self._graph = None
        if original._source.is_opaque:
            self._take(*(sizes or sizes_from_slopes(original)))
            return
        self._graph = graph = GraphSizes(original, roots := roots_of(original))
        if sizes:
            graph.settle(sizes[0])
        self._take(*(sizes or (graph.x, np.array([*map(graph.of, roots)]))))

    def _take(self, x: Array, rows: Array) -> None:
        self._x_exponents = [*map(_exponent, x.tolist())]
        self._exponents = [*map(_exponent, rows.tolist())]
        for j in (*self.original._integers, *self.original._held):
            self._x_exponents[j] = 0
        units, end = np.ldexp(1.0, self._exponents), 1 + len(self.original.finite)
        self.x_units, self.objective_unit = np.ldexp(1.0, self._x_exponents), float(units[0])
        self.finite_units, self.infinite_units = units[1:end], units[end:]
        self.x_sizes = np.exp2(np.clip(x - self._x_exponents, -NEAR_ONE, NEAR_ONE))

    def applies(self) -> bool:
        graph = self._graph
        kinks = (graph.of(node) for node in graph.nodes if node.op in _KINKS) if graph else ()
        return any(self._x_exponents) or any(self._exponents) or any(map(_exponent, kinks))

    @quietly
    def apply(self) -> Problem:
        problem = self.original
        try:
            objective, rows, infinite = (
                self._graphs(self._graph) if self._graph else self._callables()
            )
        except OverflowError:  # the model spans more than the doubles do
            self._take(np.zeros(problem.n), np.zeros(len(self._exponents)))
            return problem
        finally:
            self._graph = None  # as large as the model, and of no more use
        finite = problem.finite._with(rows, range(len(problem.finite)))
        finite.factors /= self.finite_units
        parts = zip(problem.infinite, infinite, self.infinite_units.tolist(), strict=True)
        return dataclasses.replace(
            problem,
            x_lower=problem.x_lower / self.x_units,
            x_upper=problem.x_upper / self.x_units,
            start=problem.start / self.x_units,
            objective=Objective(problem.objective.name, objective, problem.objective._place),
            finite=finite,
            infinite=tuple(g._with(row, unit) for g, row, unit in parts),
        )

    def lift(self, x: Array) -> Array:
        return x / self.x_units

    def invert(self, x: Array) -> Array:
        return x * self.x_units

    def invert_multipliers(self, multipliers: Multipliers) -> Multipliers:
        (finite, points, weights), unit = multipliers, self.objective_unit
        weights = [w * unit / own for w, own in zip(weights, self.infinite_units, strict=True)]
        return Multipliers(finite * unit / self.finite_units, points, weights)

    def invert_bound_multipliers(self, multipliers: Array) -> Array:
        return multipliers * self.objective_unit / self.x_units

    def _callables(self) -> _Functions:
        problem, infinite = self.original, []
        for g, unit in zip(problem.infinite, self.infinite_units, strict=True):
            assert isinstance(g._row, CallableRow)
            infinite.append(g._row.rescaled(self.x_units, unit))
        objective = rescaled_rows(
            problem.objective._rows, self.x_units, np.full(1, self.objective_unit)
        )
        return (
            objective,
            rescaled_rows(problem.finite._rows, self.x_units, self.finite_units),
            infinite,
        )

    def _graphs(self, graph: GraphSizes) -> _Functions:
        problem, nodes, end = self.original, graph.nodes, 1 + len(self.original.finite)
        inner = {node: _exponent(graph.of(node)) for node in nodes if node.op not in _PRODUCTS}
        if graph.matrices and any(self._x_exponents):
            nodes = [
                node for node in walk(roots_of(problem) + conditions_of(problem)) if node.degree
            ]
        rescaling = Rescaling(nodes, self._x_exponents, inner)
        roots = list(map(rescaling.divided, roots_of(problem), self._exponents))

        def rescaled(cut: Expr) -> Expr:
            return rescaling.divided(cut, _exponent(graph.of(cut))) if cut.degree else cut

        rows = [g._row for g in problem.infinite]
        sets = {own: own.rewritten(rescaled) for own in {row.set for row in rows}}
        infinite = []
        for old, root, unit in zip(rows, roots[end:], self.infinite_units.tolist(), strict=True):
            infinite.append(row := old.rewritten(root, sets[old.set]))
            is_new = row is not old
            if is_new and old.bilinear and (matrix := old.bilinear.rescaled(self.x_units, unit)):
                row.bilinear = matrix
        return Rows(roots[:1]), Rows(roots[1:end]), infinite


def _exponent(size: float) -> int:
    if not abs(size) > NEAR_ONE:
        return 0
    return round(size) if abs(size) < _EXTREME else _EXTREME if size > 0 else -_EXTREME
