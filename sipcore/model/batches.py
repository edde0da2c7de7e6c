"""Neighbouring constraints of one shape as one, so that their rows cost one evaluation."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.structure.templates import template_of
from sipcore.model.caches import remembered
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.sets.box import IndexSet
from sipcore.model.sparsity import LARGE

_FEWEST_MEMBERS = 4


class Batch(NamedTuple):
    """`g` stands for the constraints at `members`. Its last t are each member's `numbers`."""

    members: slice
    g: InfiniteConstraint
    numbers: Array | None = None

    def points(self, each: Sequence[Array]) -> Array:
        """Those of `g`, from the points of each member."""
        if self.numbers is None:
            return each[0]
        return np.hstack([np.vstack(each), self.numbers.repeat([len(t) for t in each], axis=0)])


@remembered
def batches_of(problem: Problem) -> list[Batch]:
    """All infinite constraints in order, with those of one shape as one."""
    singles = [Batch(slice(i, i + 1), g) for i, g in enumerate(problem.infinite)]
    if problem.n < LARGE or problem._source.is_opaque:
        return singles
    found: list[Batch] = []
    for _, run in groupby(singles, lambda each: (each.g._place, each.g.t_names)):
        alone = list(run)
        members = slice(alone[0].members.start, alone[-1].members.stop)
        batch = (
            _batch(members, problem.infinite[members]) if len(alone) >= _FEWEST_MEMBERS else None
        )
        found += [batch] if batch else alone
    return found


def _batch(members: slice, alike: Sequence[InfiniteConstraint]) -> Batch | None:
    first, rows = alike[0], [g._row for g in alike]
    lower, upper = rows[0].set.hull
    is_plain = all(row.set.is_finite_box and row.set.hull[0] is lower for row in rows)
    if not is_plain or rows[0].bilinear:
        return None
    if (template := template_of([row.expr for row in rows], len(lower))) is None:
        return None
    expr, numbers = template
    hull = np.append(lower, numbers.min(axis=0)), np.append(upper, numbers.max(axis=0))
    row = Row(expr, IndexSet.box(expr.t_bits, hull))
    g = InfiniteConstraint(first.name, row, 1.0, [""] * row.dimension, first._place)
    return Batch(members, g, numbers) if g.dimension == first.dimension + len(numbers.T) else None
