"""The maximum over a box of a constraint that is affine in t, which lies at a corner."""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.search.maxima import Peaks


def with_neighbours(g: InfiniteConstraint, corner: Array) -> Array:
    """The corner, and then the one across each axis from it."""
    across = np.where(corner == g.lower, g.upper, g.lower)
    return np.vstack([corner, np.where(np.eye(g.dimension, dtype=bool), across, corner)])


class CornerSearch:
    def __init__(self, g: InfiniteConstraint) -> None:
        self._g, self._form = g, row_of(g).bilinear
        if not self._form:
            self._samples = g.at(with_neighbours(g, g.lower))

    def peaks(self, x: Array, seeds: Array | None) -> Peaks:
        return Peaks.ranked(self._g, *self.highest(x))

    def estimates(self, x: Array, known: Array, plain: float) -> Peaks:
        return self.peaks(x, known)

    def highest(self, x: Array) -> tuple[Array, Array]:
        """The corner and its value, with shapes (1, d) and (1,)."""
        if self._form:
            line = self._form.in_t(np.asarray(x, dtype=float))
            corner = np.where(line[1:] > 0, self._g.upper, self._g.lower)[None]
            return corner, line[0] + corner @ line[1:]
        values = self._samples.value(x)
        rises = values[1:] - values[0]
        corner = np.where(rises > 0, self._g.upper, self._g.lower)
        return corner[None], values[:1] + np.maximum(rises, 0.0).sum()
