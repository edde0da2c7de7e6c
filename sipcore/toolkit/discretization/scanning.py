"""The nested sets of all constraints under one numbering, and the scan of them in chunks.

A row is one constraint at one point of its last set, and is known by a number. Points that
the cuts leave out make no rows.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import set_of
from sipcore.model.sets.box import NO_X
from sipcore.toolkit.discretization.nested import NestedPoints

_CHUNK = 2**15
_MOST_FIRST = 20_000
_MOST_FOUND = 2000


class RowScanner:
    def __init__(
        self, constraints: Sequence[InfiniteConstraint], sets: Sequence[NestedPoints]
    ) -> None:
        self.levels = max((nested.levels for nested in sets), default=1)
        self._constraints = constraints
        self._sets = sets
        self._offsets = np.cumsum([0, *(nested.size(self.levels - 1) for nested in sets)])

    def size(self, level: int) -> int:
        """The points of a level. Constraints over the same infinite variables share theirs."""
        pairs = zip(self._constraints, self._sets, strict=True)
        return sum({g.t_names: nested.size(level) for g, nested in pairs}.values())

    def first(self) -> set[int]:
        """The rows of the first level, or an even sample of them if a subproblem would be huge."""
        rows: set[int] = set()
        for g, nested, offset in zip(self._constraints, self._sets, self._offsets, strict=False):
            size = nested.size(0)
            positions = np.linspace(0, size - 1, min(size, _MOST_FIRST)).round().astype(np.intp)
            positions = positions[_inside(g, nested.points(0, positions))[0]]
            rows.update((offset + nested.final_positions(0, positions)).tolist())
        return rows

    def points(self, rows: Collection[int]) -> list[Array]:
        """The t of these rows for each constraint, in the order of their numbers."""
        ordered = np.array(sorted(rows), dtype=np.intp)
        parts = np.split(ordered, np.searchsorted(ordered, self._offsets[1:-1]))
        return [
            nested.points(self.levels - 1, part - offset)
            for nested, part, offset in zip(self._sets, parts, self._offsets, strict=False)
        ]

    def scan(
        self, x: Array, level: int, floor: float, check_time: Callable[[], None]
    ) -> dict[int, float]:
        """The rows of a level with g >= floor, and their g; inf where g has no value."""
        found: dict[int, float] = {}
        for g, nested, offset in zip(self._constraints, self._sets, self._offsets, strict=False):
            size, parts = nested.size(level), []
            for begin in range(0, size, _CHUNK):
                check_time()
                positions = np.arange(begin, min(begin + _CHUNK, size))
                is_inside, t = _inside(g, nested.points(level, positions))
                positions, values = positions[is_inside], g.value(x, t[is_inside])
                values[np.isnan(values)] = np.inf
                high = values >= floor
                parts.append(_thinned(positions[high], values[high]))
            positions, values = _thinned(*map(np.concatenate, zip(*parts, strict=True)))
            rows = offset + nested.final_positions(level, positions)
            found.update(zip(rows.tolist(), values.tolist(), strict=True))
        return found


def _inside(g: InfiniteConstraint, t: Array) -> tuple[Mask, Array]:
    """Which points make rows, and where. No grid meets an equality, so there they are moved."""
    if not set_of(g).has_volume:
        return np.ones(len(t), dtype=bool), set_of(g).held_inside(t)
    return g.contains(NO_X, t), t


def _thinned(positions: Indices, values: Array) -> tuple[Indices, Array]:
    """Of too many points, the highest in each run of successive ones, so that all peaks stay."""
    if len(values) <= _MOST_FOUND:
        return positions, values
    length = -(-len(values) // _MOST_FOUND)
    runs = np.pad(values, (0, -len(values) % length), constant_values=-np.inf).reshape(-1, length)
    kept = runs.argmax(axis=1) + length * np.arange(len(runs))
    return positions[kept], values[kept]
