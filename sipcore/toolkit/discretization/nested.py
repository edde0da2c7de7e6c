"""Ever finer sets of points in T, each within the next, that are never built whole."""

import math
from typing import Protocol

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.errors import SipError
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.plugin import GridOptions

_MOST_SCANNED = 1e8


class NestedPoints(Protocol):
    """The sets of one constraint. Set number `level` has the positions 0 to size(level) - 1."""

    levels: int

    def size(self, level: int) -> int: ...
    def points(self, level: int, positions: Indices) -> Array:
        """Shape (N, dimension)."""
        ...

    def final_positions(self, level: int, positions: Indices) -> Indices:
        """Where the same points are in the last set."""
        ...


class RefinedGrid:
    """The grids of step h, h/2, h/6, h/18, ... from the lower ends, with the upper ends added."""

    def __init__(self, g: InfiniteConstraint, h: Array, options: GridOptions) -> None:
        self.levels = options.disc_k + 1
        self._g = g
        self._finest = self.divisor(options.disc_k)
        self._step = h / self._finest
        span = g.upper - g.lower
        # A point within `zero` of the upper end is that end. Floats, as the count may be huge.
        steps = np.ceil((span - np.minimum(options.zero, self._step / 2)) / self._step)
        self._steps = np.where(span > 0, np.maximum(steps, 1.0), 0.0)

    @staticmethod
    def divisor(level: int) -> int:
        """The first step divided by that of grid `level`."""
        return 2 * int(3 ** (level - 1)) if level else 1

    @classmethod
    def for_each(cls, problem: Problem, options: GridOptions) -> list["RefinedGrid"]:
        """One for each infinite constraint. Raises an error if they are too large to scan."""
        if problem.p and len(options.disc_h) not in (1, problem.p):
            message = (
                f"Option disc_h has {len(options.disc_h)} steps. Give one, or one for each "
                f"infinite variable: {', '.join(problem.t_names)}."
            )
            raise SipError("option", message)
        h = dict(zip(problem.t_names, np.resize(options.disc_h, problem.p), strict=True))
        grids = [cls(g, np.array([h[t] for t in g.t_names]), options) for g in problem.infinite]
        total = sum(float(np.prod(grid._steps + 1)) for grid in grids)
        if total > _MOST_SCANNED:
            message = (
                f"The final grid is too large to scan: {total:.3g} points over all constraints, "
                f"and the limit is {_MOST_SCANNED:.0e}. Raise --disc_h or lower --disc_k, or use "
                "a method that needs no grid."
            )
            raise SipError("limit", message)
        return grids

    def size(self, level: int) -> int:
        return math.prod(self._shape(level))

    def points(self, level: int, positions: Indices) -> Array:
        g = self._g
        axes = zip(self._counts(level, positions), self._step, self._steps, strict=True)
        columns = [
            np.where(count == last, b, a + count * step)
            for (count, step, last), a, b in zip(axes, g.lower, g.upper, strict=True)
        ]
        return np.array(columns).T

    def final_positions(self, level: int, positions: Indices) -> Indices:
        final_shape = self._shape(self.levels - 1)
        return np.asarray(np.ravel_multi_index(self._counts(level, positions), final_shape))

    def _stride(self, level: int) -> int:
        return self._finest // self.divisor(level)

    def _shape(self, level: int) -> tuple[int, ...]:
        return tuple(math.ceil(last / self._stride(level)) + 1 for last in self._steps)

    def _counts(self, level: int, positions: Indices) -> list[Indices]:
        """For each axis, the number of final steps from its lower end."""
        axes = np.unravel_index(positions, self._shape(level))
        return [
            np.minimum(along * self._stride(level), int(last))
            for along, last in zip(axes, self._steps, strict=True)
        ]
