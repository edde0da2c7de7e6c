"""Neighbouring constraints of one shape as one, so that their rows cost one evaluation."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.structure.templates import template_of
from sipcore.model.infinite import InfiniteConstraint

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


def singly(constraints: Sequence[InfiniteConstraint]) -> list[Batch]:
    return [Batch(slice(i, i + 1), g) for i, g in enumerate(constraints)]


def batches(constraints: Sequence[InfiniteConstraint]) -> list[Batch]:
    found: list[Batch] = []
    for _, run in groupby(singly(constraints), lambda each: (each.g._place, each.g.t_names)):
        alone = list(run)
        members = slice(alone[0].members.start, alone[-1].members.stop)
        batch = _batch(members, constraints[members]) if len(alone) >= _FEWEST_MEMBERS else None
        found += [batch] if batch else alone
    return found


def _batch(members: slice, alike: Sequence[InfiniteConstraint]) -> Batch | None:
    first, (lower, upper) = alike[0], alike[0]._box
    is_plain = all(g._is_over_a_box and g._box[0] is lower for g in alike) and not first._bilinear
    template = template_of([g._expr for g in alike], len(lower)) if is_plain else None
    if template is None:
        return None
    expr, numbers = template
    box = np.append(lower, numbers.min(axis=0)), np.append(upper, numbers.max(axis=0))
    g = InfiniteConstraint(first.name, expr, 1.0, [""] * len(box[0]), *box, first._place)
    return Batch(members, g, numbers) if g.dimension == first.dimension + len(numbers.T) else None
