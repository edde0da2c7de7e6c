"""Many constraints over the same t, such as the members of an indexed one, as one array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.floats import FLOATS
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.tape import Arithmetic, Tape
from sipcore.model.functions import chunks
from sipcore.model.infinite import InfiniteConstraint

_FEWEST_MEMBERS = 9
_MOST_DIMENSIONS = 3


class Family:
    """`members` are positions in `Problem.infinite`. Results have one row for each."""

    def __init__(self, members: list[int], constraints: Sequence[InfiniteConstraint]) -> None:
        first = constraints[members[0]]
        self.members = members
        self.lower, self.upper = first.lower, first.upper
        self._tape = Tape([constraints[i]._expr for i in members], first._axes)

    def values(self, x: Array, t: Array) -> Array:
        return self._table(FLOATS, x, len(t), lambda part: t[part].T[:, None], lambda v: v)

    def upper_bounds(self, x: Array, lower: Array, upper: Array) -> Array:
        """By plain interval evaluation over each box; inf where nothing is known."""

        def boxes(part: slice) -> list[Interval]:
            return [
                Interval.between(a, b) for a, b in zip(lower[part].T, upper[part].T, strict=True)
            ]

        def top(found: Interval) -> Array:
            return np.where(found.is_unknown, np.inf, found.upper)[0]  # type: ignore[no-any-return]

        return self._table(INTERVALS, x, len(lower), boxes, top)

    @quietly
    def _table(
        self,
        arithmetic: Arithmetic,
        x: Array,
        count: int,
        t: Callable[[slice], Any],
        plain: Callable[[Any], Array],
    ) -> Array:
        tape, table = self._tape, np.empty((len(self.members), count))
        for part in chunks(count, 8 * tape.width):
            outputs = tape.finish(arithmetic, x[:, None], tape.prepare(arithmetic, t(part)))
            for output, rows in zip(outputs, tape.positions, strict=True):
                table[rows, part] = plain(output)
        return table


def families(constraints: Sequence[InfiniteConstraint]) -> list[Family]:
    """Those large enough to be worth it."""
    groups: dict[tuple[tuple[str, ...], bytes], list[int]] = {}
    for i, g in enumerate(constraints):
        if g._is_over_a_box:
            groups.setdefault((g.t_names, g.lower.tobytes() + g.upper.tobytes()), []).append(i)
    return [
        Family(members, constraints)
        for (names, _), members in groups.items()
        if len(members) >= _FEWEST_MEMBERS and len(names) <= _MOST_DIMENSIONS
    ]
