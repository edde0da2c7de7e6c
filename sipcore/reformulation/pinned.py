"""The problem held on the kinks in x that a point lies on, along which it is smooth.

A kink is the length of a vector p(x): `abs`, a norm, or through a - b the `max` or `min` of two.
Wherever it stands in the graph, it becomes a variable fixed at 0, and p = 0 a few equalities.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, as_node, rebuilt, walk, weighted_sum, x_variable
from sipcore.model.functions import Rows
from sipcore.reformulation.extending import extended, roots_of

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


class PinnedForm:
    """The variables and rows of `original` come first in `problem`. `heights` are each |p|."""

    def __init__(self, original: Problem, kinks: list[Expr], heights: Array) -> None:
        self.original, self.heights = original, heights
        lengths = {kink: x_variable(original.n + k) for k, kink in enumerate(kinks)}
        new: dict[Expr, Expr] = {}
        vectors: dict[Expr, list[Expr]] = {}
        for node in walk(roots := roots_of(original)):
            args = tuple(new[arg] for arg in node.args)
            new[node] = node if args == node.args else rebuilt(node.op, args, node.data)
            if node in lengths:
                vectors[node] = _vector(new[node])
                new[node] = _with_length(new[node], lengths[node])
        self._owners = np.repeat(range(len(kinks)), [len(vectors[kink]) for kink in kinks])
        end, added = 1 + len(original.finite), [p for kink in kinks for p in vectors[kink]]
        rows = Rows([*(new[root] for root in roots[1:end]), *added])
        finite = original.finite._with(rows, [*range(end - 1), *[-1] * len(added)])
        finite.is_equality[end - 1 :] = True
        infinite = tuple(g._with(new[g._expr]) for g in original.infinite)
        names = [f"length {k + 1}" for k in range(len(kinks))]
        self.problem = extended(original, names, new[roots[0]], finite, infinite)
        self.problem.x_lower[original.n :] = self.problem.x_upper[original.n :] = 0.0

    @staticmethod
    def at(problem: Problem, x: Array, within: float) -> PinnedForm | None:
        """On the kinks that are no further than `within` from x, if there are any."""
        if problem._is_opaque or not problem._has_x_switches:
            return None
        nodes = [node for node in walk(roots_of(problem)) if node.degree and not node.t_bits]
        vectors = {node: vector for node in nodes if (vector := _vector(node))}
        values = iter(Rows([p for vector in vectors.values() for p in vector]).values(x).tolist())
        heights = {node: math.hypot(*(next(values) for _ in p)) for node, p in vectors.items()}
        near = {node: height for node, height in heights.items() if height <= within}
        return PinnedForm(problem, list(near), np.array(list(near.values()))) if near else None

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""
        return np.append(x, np.zeros(len(self.heights)))

    def forces(self, finite: Array, on_bounds: Array) -> tuple[Array, Array]:
        """From the multipliers of `problem`: each length's cost, and the pull on its vector."""
        pulls = np.bincount(self._owners, finite[len(self.original.finite) :] ** 2)
        return -on_bounds[self.original.n :], np.sqrt(pulls)


def _vector(node: Expr) -> list[Expr]:
    """The p of a kink; empty for any other node."""
    if node.op == "abs":
        return [node.args[0]]
    if node.op in ("max", "min"):
        return [as_node(_plain(node.args[0]) - _plain(node.args[1]))]
    is_root = node.op == "sqrt" or (node.op == "pow" and node.args[1] is as_node(0.5))
    squares = _squares(node.args[0], 1.0) if is_root else None
    return [as_node(math.sqrt(weight) * p) for weight, p in squares or ()]


def _squares(node: Expr, weight: float) -> list[tuple[float, Expr]] | None:
    """The weights and bases of a sum of squares."""
    if node.op == "square":
        return [(weight, node.args[0])]
    if node.op == "div" and node.args[1].op == "const" and node.args[1].data > 0:
        return _squares(node.args[0], weight / node.args[1].data)
    if node.op != "sum" or node.data[0] or min(node.data[1]) < 0:
        return None
    parts = [_squares(arg, weight * w) for w, arg in zip(node.data[1], node.args, strict=True)]
    return [square for part in parts for square in part or ()] if all(parts) else None


def _with_length(kink: Expr, length: Expr) -> Expr:
    if kink.op not in ("max", "min"):
        return length
    halves = [(0.5, _plain(arg)) for arg in kink.args]
    return as_node(weighted_sum([*halves, (0.5 if kink.op == "max" else -0.5, length)]))


def _plain(node: Expr) -> Expr | float:
    return node.data if node.op == "const" else node
