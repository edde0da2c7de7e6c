"""The robust counterpart: a row that is affine in t over a polytope, as a few finite rows.

By duality, the maximum of b(x) + a(x) s over 0 <= s <= 1 and e + C s <= 0 is the least
b(x) - e mu + sum(alpha) over the mu >= 0 and alpha >= 0 with a(x) - mu C <= alpha.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, Term, as_node, weighted_sum, x_variable
from sipcore.graph.structure.quadrics import affine_parts
from sipcore.model.functions import Rows
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.sets.box import NO_X, IndexSet
from sipcore.reformulation.interface import Points, Reformulation, once_per_problem


class _Block(NamedTuple):
    """Where one constraint went: its mu and alpha, and its main row with one for each alpha."""

    variables: slice
    rows: slice
    norms: Array  # by which the cuts were divided
    ends: Array  # of its t, for s = 0 and s = 1


class Dualising(Reformulation):
    name = "robust counterpart"

    def __init__(self, original: Problem) -> None:
        super().__init__(original)
        self._parts = {i: own for i, g in enumerate(original.infinite) if (own := _parts(g._row))}
        self._kept = [i for i in range(len(original.infinite)) if i not in self._parts]
        self._blocks: dict[int, _Block] = {}

    def applies(self) -> bool:
        return bool(self._parts)

    def apply(self) -> Problem:
        original, count = self.original, len(self.original.finite)
        rows, lower = list(original.finite._rows.roots), original.x_lower.tolist()
        for i, own in self._parts.items():
            self._blocks[i] = _dualised(original.infinite[i]._row.set, own, rows, lower)
        finite = original.finite._with(Rows(rows), [*range(count), *[-1] * (len(rows) - count)])
        names = [f"dual {j + 1}" for j in range(len(lower) - original.n)]
        infinite = tuple(original.infinite[i] for i in self._kept)
        problem = self._extended(names, original.objective._rows.roots[0], finite, infinite)
        problem.x_lower[:] = lower
        return problem

    def lift(self, x: Array) -> Array:
        """The mu are the multipliers of each polytope's rows at its maximiser."""
        z = super().lift(x)
        for i, block in self._blocks.items():
            if found := self.original.infinite[i]._row.maximiser(x):
                z[block.variables][: len(block.norms)] = found.multipliers * block.norms
        z = np.concatenate([x, np.maximum(z, self.problem.x_lower)[len(x) :]])
        values = self.problem.finite.values(z)
        for block in self._blocks.values():
            z[block.variables][len(block.norms) :] = np.maximum(values[block.rows][1:], 0.0)
        return z

    def lift_points(self, points: Points) -> Points:
        return [points[i] for i in self._kept]

    def invert_points(self, points: Points) -> Points:
        found = dict(zip(self._kept, points, strict=True))
        infinite = enumerate(self.original.infinite)
        return [found.get(i, np.zeros((0, g.dimension))) for i, g in infinite]

    def invert_multipliers(self, multipliers: Multipliers) -> Multipliers:
        """Those of a block's rows tell its active point."""
        finite, points, weights = multipliers
        found = dict(zip(self._kept, zip(points, weights, strict=True), strict=True))
        for i, block in self._blocks.items():
            weight, (low, high) = finite[block.rows][:1], block.ends
            shares = np.clip(finite[block.rows][1 : 1 + len(low)] / (weight[0] or 1.0), 0.0, 1.0)
            t = np.where(shares < 1, low + shares * (high - low), high)[None]
            found[i] = t[weight > 0], weight[weight > 0]
        points = [g._row.set.held_inside(found[i][0]) for i, g in enumerate(self.original.infinite)]
        weights = [found[i][1] for i in range(len(found))]
        return Multipliers(finite[: len(self.original.finite)], points, weights)


counterpart_of = once_per_problem(Dualising)


def _parts(row: Row) -> Mapping[int, Term] | None:
    own = row.set
    if own.takes_a_grid or own.moves:  # over few t, an exchange of vertices ends as soon
        return None
    if not (own.quadratic and own.quadratic.is_polytope and row.quadric) or len(row.quadric.curved):
        return None
    parts = affine_parts(row.expr)
    is_linear = all(as_node(part).degree <= 1 for axis, part in parts.items() if axis >= 0)
    return parts if is_linear else None


def _dualised(
    polytope: IndexSet, parts: Mapping[int, Term], rows: list[Expr], lower: list[float]
) -> _Block:
    """It appends to the rows, and to the lower bounds of the variables."""
    assert polytope.quadratic
    form, first, first_row = polytope.quadratic, len(lower), len(rows)
    linear = form.matrices(NO_X).linear
    table, offsets = linear[:, 1:] * (form.upper - form.lower), linear @ np.append(1.0, form.lower)
    norms = np.abs(table).max(axis=1, initial=1e-300)
    lower += [*np.where(form.is_equality, -np.inf, 0.0), *[0.0] * len(form.lower)]
    mu, alpha = np.split([x_variable(j) for j in range(first, len(lower))], [len(linear)])
    slopes = [parts.get(axis, 0.0) for axis in polytope.axes]
    main = [(1.0, parts[-1]), *zip(polytope.lower.tolist(), slopes, strict=True)]
    main += [*zip((-offsets / norms).tolist(), mu, strict=True), *((1.0, each) for each in alpha)]
    rows.append(as_node(weighted_sum(main)))
    widths = (polytope.upper - polytope.lower).tolist()
    for i, column in enumerate(-table.T / norms):
        terms = [(float(column[k]), mu[k]) for k in np.flatnonzero(column)]
        terms += [(widths[i], slopes[i])] if i < len(slopes) else []
        rows.append(as_node(weighted_sum([*terms, (-1.0, alpha[i])])))
    ends = np.array([polytope.lower, polytope.upper])
    return _Block(slice(first, len(lower)), slice(first_row, len(rows)), norms, ends)
