"""Gives each infinite constraint its index set, from the model's cuts and its own condition."""

from collections.abc import Callable, Sequence

import numpy as np

from sipcore.graph.nodes import Expr
from sipcore.model.bounds import stated_bound
from sipcore.model.sets.box import Box, Cut, IndexSet
from sipcore.model.sets.charts import CompactChart
from sipcore.model.sets.cuts import smoothed
from sipcore.model.sets.extent import extent, inner_point
from sipcore.model.sets.region import Region


class EmptySetError(Exception):
    def __init__(self, cuts: Sequence[Cut], is_sure: bool) -> None:
        self.cuts, self.is_sure = cuts, is_sure


class IndexSets:
    """`box` is narrowed to what the cuts imply."""

    def __init__(
        self, cuts: Sequence[Cut], box: Box, x_bounds: Box, sign_of: Callable[[Expr], int | None]
    ) -> None:
        self.box, self._x_bounds, self._sign_of = box, x_bounds, sign_of
        self._groups: dict[int, list[Cut]] = {}  # of cuts that share t, by those t
        self._known: dict[tuple[int, tuple[Cut, ...]], IndexSet | None] = {}
        for cut in smoothed(cuts, sign_of):
            bits, tied = self._tied(cut.expr.t_bits)
            self._groups = {key: group for key, group in self._groups.items() if not key & bits}
            self._groups[bits] = [*tied, cut]
        for bits, group in self._groups.items():
            found = self._known[bits, ()] = self._made(bits, group, self.box)
            if found is None or found.moves:
                raise EmptySetError(group, found is None)
            self.box = found.hull

    def unused(self, bits: int) -> list[Cut]:
        """The cuts that are tied to none of these t."""
        return [cut for key, group in self._groups.items() if not key & bits for cut in group]

    def of(self, bits: int, condition: Sequence[Cut]) -> IndexSet | None:
        """For a constraint that uses these t. None if no t meets its condition."""
        if not (self._groups or condition):
            if (bits, ()) not in self._known:
                self._known[bits, ()] = IndexSet.box(bits, self.box)
            return self._known[bits, ()]
        for cut in condition:
            bits |= cut.expr.t_bits
        bits, cuts = self._tied(bits)
        key = bits, tuple(cut._replace(name="") for cut in condition)
        if key not in self._known:
            box, others = _with_bounds(self.box, smoothed(condition, self._sign_of))
            is_empty = (box[0] > box[1]).any()
            self._known[key] = None if is_empty else self._made(bits, [*cuts, *others], box)
        return self._known[key]

    def _tied(self, bits: int) -> tuple[int, list[Cut]]:
        keys = [key for key in self._groups if key & bits]
        return bits | sum(keys), [cut for key in keys for cut in self._groups[key]]

    def _made(self, bits: int, cuts: Sequence[Cut], box: Box) -> IndexSet | None:
        whole = IndexSet.box(bits, box)
        if not cuts:
            return whole
        if (found := extent(cuts, whole.axes, box, self._x_bounds)) is None:
            return None
        region = Region.within(IndexSet.box(bits, found), cuts)
        if region.uses_x.any():
            return region.with_inner(None)
        if chart := CompactChart.of(region.axes, region.lower, region.upper):
            inner = inner_point(region.in_chart(chart))[0]
            return region.with_inner(None if inner is None else chart.stated(inner))
        inner, is_empty = inner_point(region)
        return None if is_empty else region.with_inner(inner)


def _with_bounds(box: Box, cuts: Sequence[Cut]) -> tuple[Box, list[Cut]]:
    """The box within those cuts that only bound one t, and the others."""
    lower, upper, others = box[0].copy(), box[1].copy(), []
    for cut in cuts:
        bound = stated_bound(0.0 if cut.is_equality else -np.inf, cut.expr, 0.0)
        if bound is None or bound.leaf.op != "t":
            others.append(cut)
        else:
            i = bound.leaf.data
            lower[i], upper[i] = max(lower[i], bound.lower), min(upper[i], bound.upper)
    return (lower, upper), others
