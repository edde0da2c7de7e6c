"""Reads sizes off the graph: the terms of a sum are alike, and the argument of exp is about 1.

Sizes are logarithms to base 2. Rescaling a model shifts them by exactly that much.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.nodes import Expr, as_node, walk
from sipcore.graph.splines import Spline
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.structure import conditions_of
from sipcore.reformulation.sizes.balance import ONE, LogSize, Weights, known, product
from sipcore.reformulation.sizes.samples import sampled_sizes
from sipcore.reformulation.sizes.variables import VariableSizes

# A term may well be small beside its sum, but not large.
_TERM = Weights(1.0, 0.25)
_COST = Weights(
    0.3, 0.075
)  # a term of the objective, where weights say what matters and not how large
_OFFSET = Weights(1.0, 0.12)  # the 1 of exp(u) - 1 says less than the side of a row does
_ARGUMENT = Weights(0.5, 0.25)
_AT_MOST = Weights(0.5, 0.01)
_LOGARITHM = Weights(0.01, 0.01)  # in other units, its argument only adds a constant
_EXPONENTIAL = Weights(0.05, 0.05)  # any size is in its reach
_EXTREME = 10.0  # a log-size of an exponential whose argument, 7, is no longer about 1

_POWERS = {"square": 2.0, "sqrt": 0.5, "abs": 1.0, "floor": 1.0, "ceil": 1.0}
_COMPARING = frozenset({"lt", "le", "eq", "atan2"})
_LOGARITHMS = frozenset({"log", "log10", "asinh", "acosh"})

_Terms = list[tuple[float, LogSize]]
_Chains = dict[Expr, tuple[Expr, Expr]]


class GraphSizes:
    """`nodes` are those that hold an x, arguments first, and `x` the variables' log-sizes.

    A row that is held as a matrix is sized from that. It is among `matrices`, and not `nodes`.
    """

    def __init__(self, problem: Problem, roots: Sequence[Expr]) -> None:
        matrices = {g._row.expr: g._row for g in problem.infinite if g._row.bilinear}
        roots = [*roots, *conditions_of(problem)]
        everything = walk(roots, known=matrices)
        self.matrices = list(matrices)
        self.nodes = [node for node in everything if node.degree]
        parts = {arg for node in self.nodes for arg in node.args if not arg.degree}
        wanted = [node for node in parts.union(roots) if node.t_bits and not node.degree]
        plain = [node for node in everything if not node.degree]
        self._chains = _chains(self.nodes)
        if products := [factor for _, factor in self._chains.values()]:
            wanted, plain = [*wanted, *products], walk([*plain, *products])
        sampled = _sampled(problem, plain, wanted, self._chains)
        self._sampled = sampled | {node: node.data for node in plain if node.op == "const"}
        self._sizes = {node: known(size) for node, size in self._sampled.items()}
        self._objective, self._roots = roots[0], set(roots)
        variables = VariableSizes(problem.x_lower, problem.x_upper, problem.start)
        self._balance = variables.balance
        self._sums: list[tuple[int, _Terms]] = []
        self._rows: list[tuple[int, Indices, Array, float]] = []  # sums of variables alone
        self._exponentials: list[
            tuple[int, int]
        ] = []  # the unknown, and the equation on its argument
        for node, row in matrices.items():
            self._sizes[node] = self._of_matrix(row)
        for node in self.nodes:
            self._sizes[node] = self._size(node)
        solution = variables.solve()
        # An exponential that has to be 1e12, or 1e-12, has an argument of 28.
        extreme = [(abs(solution[j]), equation) for j, equation in self._exponentials]
        if extreme := [(size, equation) for size, equation in extreme if size > _EXTREME]:
            for size, equation in extreme:
                self._balance.raise_aim(equation, math.log2(size * math.log(2)))
            solution = variables.solve()
        self.x: Array = solution[: problem.n]
        self._solution: list[float] = solution.tolist()
        self.settle(self.x)

    def settle(self, x: Array) -> None:
        """With the variables of these log-sizes, make each sum as large as its largest term."""
        self._solution[: len(x)] = x.tolist()
        for unknown, columns, shifts, constant in self._rows:
            self._solution[unknown] = max(constant, float((shifts + x[columns]).max()))
        for unknown, terms in self._sums:
            self._solution[unknown] = max([shift + self._value(size) for shift, size in terms])

    def of(self, node: Expr) -> float:
        """The log-size of a node; for a comparison, that of its arguments."""
        if node.op in _COMPARING:
            return max(map(self.of, node.args))
        size = self._sizes[node]
        return 0.0 if size is None else self._value(size)

    def _value(self, size: LogSize) -> float:
        value = size[0]
        for j, c in size[1]:
            value += c * self._solution[j]
        return value

    def _size(self, node: Expr) -> LogSize | None:
        op, args, ask = node.op, node.args, self._balance.ask
        if op == "x":
            return 0.0, ((node.data, 1.0),)
        if op == "sum":
            offset, weights = node.data
            if node is self._objective:  # a constant changes no optimum
                return self._alike(zip(weights, args, strict=True), 0.0, _COST)
            return self._alike(
                zip(weights, args, strict=True), offset, _TERM, node not in self._roots
            )
        if op == "spline":
            return self._of_spline(node.data)
        if op in ("min", "max", "if") or op in _COMPARING:
            size = self._alike(((1.0, arg) for arg in args[-2:]), 0.0, _TERM)
            return ONE if op in _COMPARING else size
        if node in self._chains:
            op, args = "mul", self._chains[node]
        first, last = self._sizes[args[0]], self._sizes[args[-1]]
        if first is None or last is None:
            return None
        if op in ("mul", "div"):
            return product(first, last, 1.0 if op == "mul" else -1.0)
        if op in ("expm1", "log1p"):  # they are chosen for small arguments, which they pass on
            ask(first, ONE, _AT_MOST)
            return first
        if op in _POWERS:
            return product(ONE, first, _POWERS[op])
        if op == "pow" and not args[1].degree:
            return product(ONE, first, self._sampled[args[1]])
        if op in _LOGARITHMS or op == "pow":
            ask(first, ONE, _LOGARITHM)
        if op in _LOGARITHMS:
            return ONE
        # b^u is exp(u log b), which for a b near 1 lets u be large.
        rate = known(first[0] * math.log(2)) if op == "pow" and not args[0].degree else None
        equation = ask(last, ONE, _ARGUMENT, rate[0] if rate else 0.0)
        if op not in ("exp", "pow"):
            return ONE
        size = self._balance.unknown()
        ask(size, ONE, _EXPONENTIAL)
        self._exponentials.append((size[1][0][0], equation))
        return size

    def _alike(
        self,
        weighted: Iterable[tuple[float, Expr]],
        offset: float,
        weights: Weights,
        is_inner: bool = False,
    ) -> LogSize | None:
        """The size of a sum."""
        terms: _Terms = [
            (math.log2(abs(weight)), size)
            for weight, arg in weighted
            if (size := self._sizes[arg]) and 0 < abs(weight) < math.inf
        ]
        return self._of_terms(terms, offset, weights, is_inner)

    def _of_spline(self, spline: Spline) -> LogSize | None:
        offset = np.abs(spline.offsets * spline.heights).max()
        return self._of_row(np.abs(spline.weights) * spline.heights, spline.columns, offset, True)

    def _of_matrix(self, row: Row) -> LogSize | None:
        assert row.bilinear
        terms = row.bilinear.terms(row.set.lower, row.set.upper)
        return self._of_row(terms[1:], row.bilinear.columns, terms[0], False)

    def _of_row(
        self, factors: Array, columns: Indices, offset: float, is_inner: bool
    ) -> LogSize | None:
        """The size of a sum of factors * x[columns], which may be thousands."""
        is_known = (factors > 0) & (factors < np.inf)
        shifts, columns = np.log2(factors[is_known]), columns[is_known]
        if len(columns) < 2:
            terms: _Terms = [(float(s), (0.0, ((int(columns[0]), 1.0),))) for s in shifts]
            return self._of_terms(terms, offset, _TERM, is_inner)
        total, constant = self._balance.unknown(), known(offset)
        number = total[1][0][0]
        self._balance.ask_each(columns, shifts, number, _TERM)
        if constant:
            self._balance.ask(constant, total, _OFFSET if is_inner else _TERM)
        self._rows.append((number, columns, shifts, constant[0] if constant else -math.inf))
        return total

    def _of_terms(
        self, terms: _Terms, offset: float, weights: Weights, is_inner: bool
    ) -> LogSize | None:
        # However many terms without x there are, the largest speaks for them.
        fixed = [shift + size[0] for shift, size in terms if not size[1]]
        if fixed:
            terms = [term for term in terms if term[1][1]]
        if constant := known(offset):
            fixed.append(constant[0])
        known_part = [(max(fixed), ONE)] if fixed else []
        if len(every := terms + known_part) < 2:
            return (every[0][0] + every[0][1][0], every[0][1][1]) if every else None
        total = self._balance.unknown()
        number = total[1][0][0]
        self._balance.ask_all(terms, number, weights)
        if fixed:
            self._balance.ask_all(known_part, number, _OFFSET if is_inner else weights)
        self._sums.append((number, every))
        return total


def _chains(nodes: Sequence[Expr]) -> _Chains:
    """Each product with several factors or a divisor in t alone, as its parts in x and in t.

    Factors may peak in different places, as t^i and (1 - t)^j do, and a divisor counts where least.
    """
    parts: _Chains = {}
    for node in nodes:
        if node.op not in ("mul", "div"):
            continue
        inner, factor = node.args
        if node.op == "mul" and not inner.degree:
            inner, factor = factor, inner
        if factor.t_bits and not factor.degree:
            factor = as_node(1.0 / factor) if node.op == "div" else factor
            if inner in parts:
                inner, factor = parts[inner][0], as_node(parts[inner][1] * factor)
            parts[node] = inner, factor
    return {node: part for node, part in parts.items() if part[1] not in node.args}


def _sampled(
    problem: Problem, plain: list[Expr], wanted: list[Expr], chains: _Chains
) -> dict[Expr, float]:
    """Each part is sampled on the index sets of the constraints that it stands in."""
    groups: dict[object, list[Row]] = {}
    for row in (g._row for g in problem.infinite):
        groups.setdefault((row.set.cuts and row.set, id(row.set.hull[0])), []).append(row)
    sizes: dict[Expr, float] = {}
    for members in groups.values() if wanted else ():
        index_set, nodes, parts = members[0].set, plain, wanted
        if len(groups) > 1:
            own = set(walk([*(row.expr for row in members), *(cut.expr for cut in index_set.cuts)]))
            own.update(walk([chains[node][1] for node in own.intersection(chains)]))
            nodes, parts = ([node for node in each if node in own] for each in (plain, wanted))
        box = np.array(index_set.hull)
        box[:, index_set.axes] = index_set.chart.core(index_set.lower, index_set.upper)
        box = np.where(np.isfinite(box), box, 0.0)
        for node, size in sampled_sizes(nodes, parts, box[0], box[1], index_set).items():
            sizes[node] = max(size, sizes.get(node, 0.0))
    return sizes
