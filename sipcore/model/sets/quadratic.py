"""Cuts that are all at most quadratic in t, as matrices: balls, ellipsoids, polytopes, budgets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.narrowing import range_of
from sipcore.graph.nodes import Expr, Term, as_node, t_variable, walk
from sipcore.graph.structure.kinks import lifted
from sipcore.graph.structure.quadrics import Frame, Matrices, Quadrics

MANY_AXES = 8
"""With more, derivatives in t come from matrices, and a set is sampled at a few points only."""

_KINKS = frozenset({"abs", "max", "min"})


class QuadraticSet:
    """Each `abs` or `max` of a budget has one more axis, after the region's own, and more rows.

    Rows are in the coordinates d of `frame`, which lie from `lower` to `upper`.
    """

    def __init__(
        self, rows: Quadrics, is_equality: Mask, box: Array, own: int, uses_x: bool
    ) -> None:
        self.rows, self.frame, self.is_equality = rows, rows.frame, is_equality
        self.lower, self.upper = self.frame.d_of(box)
        self.is_smooth, self.is_polytope = len(self.lower) == own, not len(rows.curved)
        self._own, self._uses_x = own, uses_x
        self._latest: tuple[bytes, Matrices] | None = None

    @staticmethod
    @quietly
    def of(
        rows: Sequence[tuple[Expr, bool]], axes: Sequence[int], lower: Array, upper: Array
    ) -> QuadraticSet | None:
        ends = dict(zip(axes, zip(lower.tolist(), upper.tolist(), strict=True), strict=True))
        uses_x = any(row.degree for row, _ in rows)
        if not uses_x and any(node.op in _KINKS for node in walk(row for row, _ in rows)):
            rows = _without_kinks(rows, ends)
        box = np.array(list(ends.values())).T
        found = Quadrics.of([row for row, _ in rows], list(ends), Frame.around(*box))
        is_equality = np.array([is_equality for _, is_equality in rows])
        return QuadraticSet(found, is_equality, box, len(axes), uses_x) if found else None

    def matrices(self, x: Array) -> Matrices:
        key, latest = x.tobytes() * self._uses_x, self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = key, self.rows.matrices(x)
        return latest[1]

    def slopes(self, x: Array, t: Array) -> Array:
        """Of the rows of a smooth set in t, shape (N, K, d)."""
        linear, curved = self.matrices(x)
        slopes = np.tile(linear[:, 1:], (len(t), 1, 1))
        slopes[:, self.rows.curved] += (self.frame.d_of(t) @ curved).swapaxes(0, 1)
        return slopes / self.frame.radii

    def curvatures(self, x: Array, weights: Array) -> Array:
        """The Hessian in t of the weighted cuts, shape (N, d, d)."""
        own, radii = slice(self._own), self.frame.radii[: self._own]
        curved = self.matrices(x).curved[:, own, own]
        return np.tensordot(weights[:, self.rows.curved], curved, 1) / radii / radii[:, None]


def _without_kinks(
    rows: Sequence[tuple[Expr, bool]], ends: dict[int, tuple[float, float]]
) -> list[tuple[Expr, bool]]:
    """It enters the range of each new axis in `ends`."""
    ceilings: dict[Term, Expr] = {}
    added: list[tuple[Expr, bool]] = []

    def ceiling(kink: Term, branches: list[Term]) -> Expr:
        if kink not in ceilings:
            axis = max(ends) + 1
            ends[axis], ceilings[kink] = range_of(as_node(kink), ends), t_variable(axis)
            added.extend((as_node(branch - ceilings[kink]), False) for branch in branches)
        return ceilings[kink]

    smooth = [
        (row if is_equality else as_node(lifted(row, ceiling, lambda _: None, True)), is_equality)
        for row, is_equality in rows
    ]
    return smooth + added
