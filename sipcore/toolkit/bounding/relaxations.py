"""Finite programs whose optimum is no higher than the problem's: it at a few t, or its tangents."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.clock import afford
from sipcore.graph.arithmetic.narrowing import narrowed
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, as_node, walk, x_variable
from sipcore.graph.rewriting.substitution import at_point
from sipcore.graph.rewriting.taming import tamed
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, rows_of, set_of
from sipcore.model.problem import Problem
from sipcore.programs.branching import BranchProgram
from sipcore.programs.convexity import is_convex
from sipcore.programs.counterpart import Counterpart
from sipcore.search.grids import scattered, spread_grid
from sipcore.search.peaks import PeakSearch, points_in

_ROWS_PER_VARIABLE = 4  # at first, of a linear constraint
_CURVED_POINTS = 5  # each of these is dear to branch on
_MOST_PEAKS = 4
_SAME_POINT = 1e-9  # of the box
_MOST_RETREATS = 30
_NO_BOX = np.zeros(0), np.zeros(0)
_PAD = 1e-6
_VIOLATED = 1e-10


class Relaxation:
    """Its variables are those of `problem`, a form of the given one, and last the objective.

    A convex row is replaced by tangents, so that the program `is_linear`. Any other keeps its
    graph.
    """

    def __init__(self, given: Problem, start: Array, rng: np.random.Generator) -> None:
        self.is_linear, self._counterpart = is_convex(given), Counterpart.of(given)
        self._plain = self._counterpart.problem if self._counterpart else given
        self.problem = problem = self._plain.smooth_form.problem if self.is_linear else self._plain
        self._searches = [PeakSearch(g) for g in problem.infinite]
        self._points = [np.zeros((0, g.dimension)) for g in problem.infinite]
        self._rows: dict[bytes, tuple[Array, bool]] = {}  # each with its side as its last entry
        self._curved: dict[tuple[Expr, bool], None] = {}
        self._tamed = cache(
            partial(
                tamed,
                ranges=Ranges(
                    (np.append(problem.x_lower, -np.inf), np.append(problem.x_upper, np.inf)),
                    _NO_BOX,
                ),
            )
        )
        self._has_linear_rows = False  # those of the objective and the finite constraints
        self._sound = self.lift(start)  # where every function has a value
        self.lower, self.upper = (
            np.append(problem.x_lower, -np.inf),
            np.append(problem.x_upper, np.inf),
        )
        self.add(self._sound, [self._first_points(g, rng) for g in problem.infinite])

    def lift(self, x: Array) -> Array:
        x = self._counterpart.lift(x) if self._counterpart else x
        return self._plain.smooth_form.lift(x) if self.is_linear else x

    def program(self) -> BranchProgram:
        table = np.reshape([row for row, _ in self._rows.values()], (-1, self.problem.n + 2))
        return BranchProgram(
            costs=np.eye(1, self.problem.n + 1, self.problem.n)[0],
            rows=table[:, :-1],
            sides=table[:, -1],
            is_equality=np.array([both for _, both in self._rows.values()], dtype=bool),
            lower=self.lower,
            upper=self.upper,
            is_integer=np.append(self.problem.is_integer, False),
            curved=[(self._tamed(row), is_equality) for row, is_equality in self._curved],
        )

    def narrow(self, most: float) -> None:
        """Tighten the bounds to what the curved rows allow, for an objective of at most `most`."""
        rows = list(self._curved)
        if self.problem.objective.degree <= 1:
            rows.append(
                (
                    as_node(rows_of(self.problem.objective).roots[0] - x_variable(self.problem.n)),
                    False,
                )
            )
        upper = np.append(self.upper[:-1], most)
        if rows and (found := narrowed(rows, _NO_BOX, self.lower, upper, leaf="x")):
            low, high = found[0], found[1][:-1]
            self.lower[:] = np.maximum(self.lower, low - _PAD * (1 + np.abs(low)))
            self.upper[:-1] = np.minimum(self.upper[:-1], high + _PAD * (1 + np.abs(high)))

    def merit(self, x: Array) -> tuple[float, float]:
        """How far a point of the given problem violates the inequalities so far, and its cost."""
        afford()
        problem, z = self.problem, self.lift(x)
        rows = [
            g.value(z, t) for g, t in zip(problem.infinite, self._points, strict=True) if len(t)
        ]
        rows.append(problem.finite.values(z)[~problem.finite.is_equality])
        return float(np.concatenate(rows).max(initial=0.0)), float(problem.objective.value(z))

    def __len__(self) -> int:
        return len(self._rows) + len(self._curved)

    def add_local(self, x: Array, points: Sequence[Array]) -> None:
        """A point of the given problem, with the t that hold it."""
        self.add(self.lift(x), self._counterpart.kept(points) if self._counterpart else points)

    def cut_off(self, z: Array, unit: float) -> None:
        """Add the peaks that a solution violates. Where it has no value, those on the way to it.

        `unit` is the size of a violation that counts as 1.
        """
        for _ in range(_MOST_RETREATS):
            peaks = [search.peaks(z) for search in self._searches]
            values = [self.problem.objective.value(z), *self.problem.finite.values(z)]
            if (
                not self.is_linear
                or np.isfinite([*values, *(max(0.0, top.worst) for top in peaks)]).all()
            ):
                break
            z = (z + self._sound) / 2
        most = [_MOST_PEAKS if g.degree > 1 else None for g in self.problem.infinite]
        self.add(
            z,
            [
                t[heights > _VIOLATED * unit][:count]
                for (t, heights), count in zip(peaks, most, strict=True)
            ],
        )

    @quietly
    def add(self, z: Array, points: Sequence[Array]) -> None:
        problem, finite = self.problem, self.problem.finite
        if problem.objective.degree > 1 and not self.is_linear:
            self._curved[
                as_node(rows_of(problem.objective).roots[0] - x_variable(problem.n)), False
            ] = None
        elif problem.objective.degree > 1 or not self._has_linear_rows:
            value, gradient = problem.objective.value(z), problem.objective.gradient(z)
            self._add_tangent(z, value, gradient, is_objective=True)
        rows = zip(
            rows_of(finite).roots,
            finite.values(z),
            finite.jacobian(z),
            finite.is_equality.tolist(),
            strict=True,
        )
        for graph, value, gradient, is_equality in rows:
            if graph.degree > 1 and not self.is_linear:
                self._curved[graph, is_equality] = None
            elif graph.degree > 1 or not self._has_linear_rows:
                self._add_tangent(z, value, gradient, is_equality)
        self._has_linear_rows = True
        for i, (g, t) in enumerate(zip(problem.infinite, points, strict=True)):
            t = t if self.is_linear and g.degree > 1 else self._new_points(i, t)
            if g.degree > 1 and not self.is_linear:
                self._add_graphs(g, t)
            elif len(t):
                at = z if g.degree > 1 else 0 * z
                for value, gradient in zip(g.value(at, t), g.jacobian(at, t), strict=True):
                    self._add_tangent(at, value, gradient)

    def _add_tangent(
        self,
        z: Array,
        value: float,
        gradient: Array,
        is_equality: bool = False,
        is_objective: bool = False,
    ) -> None:
        row = np.append(gradient, [-1.0 * is_objective, gradient @ z - value])
        if np.isfinite(row).all():
            self._rows[row.tobytes()] = row, is_equality

    def _add_graphs(self, g: InfiniteConstraint, t: Array) -> None:
        nodes = walk([row_of(g).expr])
        for point in t.tolist():
            row = as_node(at_point(nodes, dict(zip(set_of(g).axes, point, strict=True))))
            if not any(_has_no_value(node) for node in walk([row])):
                self._curved[row, False] = None

    def _new_points(self, i: int, t: Array) -> Array:
        g, known = self.problem.infinite[i], len(self._points[i])
        for point in t[g.contains(self._sound, t)]:
            if (
                not (np.abs(point - self._points[i]) <= _SAME_POINT * (g.upper - g.lower))
                .all(axis=1)
                .any()
            ):
                self._points[i] = np.vstack([self._points[i], point])
        return self._points[i][known:]

    def _first_points(self, g: InfiniteConstraint, rng: np.random.Generator) -> Array:
        count = (
            _CURVED_POINTS
            if g.degree > 1
            else max(17, _ROWS_PER_VARIABLE * self.problem.n // len(self.problem.infinite))
        )
        if g.dimension > 3:
            return set_of(g).sample(self._sound, scattered(g.lower, g.upper, 4, rng)[-8:])
        return points_in(
            g, self._sound, spread_grid(g.lower, g.upper, max(2, round(count ** (1 / g.dimension))))
        )


def _has_no_value(node: Expr) -> bool:
    numbers = (
        [node.data]
        if node.op == "const"
        else [node.data[0], *node.data[1]]
        if node.op == "sum"
        else []
    )
    return not np.isfinite(numbers).all()
