"""The robust counterpart: a row that is affine in t over a polytope, as a few finite rows.

By duality, the maximum of b(x) + a(x) s over 0 <= s <= 1 and e + C s <= 0 is the least
b(x) - e mu + sum(alpha) over the mu >= 0 and alpha >= 0 with a(x) - mu C <= alpha.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, Term, as_node, weighted_sum, x_variable
from sipcore.graph.structure.quadrics import affine_parts
from sipcore.model.functions import Rows
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.region import NO_X
from sipcore.reformulation.extending import extended

if TYPE_CHECKING:
    from sipcore.model.problem import Problem

_FEW_AXES = 3  # over so few, an exchange of vertices ends as soon


class _Block(NamedTuple):
    """Where one constraint went: its mu and alpha, and its main row with one for each alpha."""

    variables: slice
    rows: slice
    norms: Array  # by which the cuts were divided
    ends: Array  # of its t, for s = 0 and s = 1


class CounterpartForm:
    """The variables and the finite rows of the original come first in `problem`.

    `blocks` are by position in the original's infinite constraints, and `kept` are the others.
    """

    def __init__(self, original: Problem, parts: Mapping[int, Mapping[int, Term]]) -> None:
        self._original, self.blocks = original, dict[int, _Block]()
        self.kept = [i for i in range(len(original.infinite)) if i not in parts]
        rows, lower = list(original.finite._exprs), original.x_lower.tolist()
        for i, own in parts.items():
            self.blocks[i] = _dualised(original.infinite[i], own, rows, lower)
        count = len(original.finite)
        finite = original.finite._with(Rows(rows), [*range(count), *[-1] * (len(rows) - count)])
        names = [f"dual {j + 1}" for j in range(len(lower) - original.n)]
        infinite = tuple(original.infinite[i] for i in self.kept)
        self.problem = extended(original, names, original.objective._expr, finite, infinite)
        self.problem.x_lower[:] = lower

    @staticmethod
    def of(problem: Problem) -> CounterpartForm | None:
        """None if no constraint is of this kind."""
        parts = {i: own for i, g in enumerate(problem.infinite) if (own := _parts(g))}
        return CounterpartForm(problem, parts) if parts else None

    def lift(self, x: Array, multipliers: Mapping[int, Array]) -> Array:
        """The point of `problem` for x, given those of each polytope's rows at its maximiser."""
        z = np.pad(x, (0, self.problem.n - len(x)))
        for i, mu in multipliers.items():
            z[self.blocks[i].variables][: len(mu)] = mu * self.blocks[i].norms
        z = np.concatenate([x, np.maximum(z, self.problem.x_lower)[len(x) :]])
        values = self.problem.finite.values(z)
        for block in self.blocks.values():
            z[block.variables][len(block.norms) :] = np.maximum(values[block.rows][1:], 0.0)
        return z

    def restored(
        self, finite: Array, points: Sequence[Array], weights: Sequence[Array]
    ) -> tuple[Array, list[Array], list[Array]]:
        """The multipliers of the original. Those of a block's rows tell its active point."""
        found = dict(zip(self.kept, zip(points, weights, strict=True), strict=True))
        for i, block in self.blocks.items():
            weight, (low, high) = finite[block.rows][:1], block.ends
            shares = np.clip(finite[block.rows][1 : 1 + len(low)] / (weight[0] or 1.0), 0.0, 1.0)
            t = np.where(shares < 1, low + shares * (high - low), high)[None]
            found[i] = t[weight > 0], weight[weight > 0]
        pairs = [found[i] for i in range(len(found))]
        return finite[: len(self._original.finite)], [t for t, _ in pairs], [w for _, w in pairs]


def _parts(g: InfiniteConstraint) -> Mapping[int, Term] | None:
    region = g._region
    if not region or region.moves or g.dimension <= _FEW_AXES:
        return None
    if not (region.quadratic and region.quadratic.is_polytope and g._quadric):
        return None
    if len(g._quadric.curved):
        return None
    parts = affine_parts(g._expr)
    is_linear = all(as_node(part).degree <= 1 for axis, part in parts.items() if axis >= 0)
    return parts if is_linear else None


def _dualised(
    g: InfiniteConstraint, parts: Mapping[int, Term], rows: list[Expr], lower: list[float]
) -> _Block:
    """It appends to the rows, and to the lower bounds of the variables."""
    assert g._region
    assert g._region.quadratic
    form, first, first_row = g._region.quadratic, len(lower), len(rows)
    linear = form.matrices(NO_X).linear
    table, offsets = linear[:, 1:] * (form.upper - form.lower), linear @ np.append(1.0, form.lower)
    norms = np.abs(table).max(axis=1, initial=1e-300)
    lower += [*np.where(form.is_equality, -np.inf, 0.0), *[0.0] * len(form.lower)]
    mu, alpha = np.split([x_variable(j) for j in range(first, len(lower))], [len(linear)])
    slopes = [parts.get(axis, 0.0) for axis in g._axes]
    main = [(1.0, parts[-1]), *zip(g.lower.tolist(), slopes, strict=True)]
    main += [*zip((-offsets / norms).tolist(), mu, strict=True), *((1.0, each) for each in alpha)]
    rows.append(as_node(weighted_sum(main)))
    widths = (g.upper - g.lower).tolist()
    for i, column in enumerate(-table.T / norms):
        terms = [(float(column[k]), mu[k]) for k in np.flatnonzero(column)]
        terms += [(widths[i], slopes[i])] if i < len(slopes) else []
        rows.append(as_node(weighted_sum([*terms, (-1.0, alpha[i])])))
    ends = np.array([g.lower, g.upper])
    return _Block(slice(first, len(lower)), slice(first_row, len(rows)), norms, ends)
