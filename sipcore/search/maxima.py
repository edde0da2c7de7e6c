"""The local maximisers of a constraint, in order."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.axes import Axes

_SAME_POINT = 1e-8  # of the box: values place a smooth peak no better than the root of rounding
FEW_PEAKS = 30


class Peaks(NamedTuple):
    """Local maximisers, highest first. Where g has no value, that point comes first with inf.

    An empty index set has one point of its box, with -inf.
    """

    t: Array
    values: Array

    @property
    def worst(self) -> float:
        return float(self.values[0])

    @staticmethod
    def ranked(g: InfiniteConstraint, t: Array, values: Array) -> "Peaks":
        """These points in order, each once."""
        values = np.fmin(values, np.inf)  # NaN becomes inf
        if len(values) == 1:
            return Peaks(t, values)
        order = (-values).argsort(kind="stable")
        cells = np.rint(Axes.of(g.lower, g.upper).shares(t[order]) / _SAME_POINT)
        if g.dimension == 1 and len(cells) > FEW_PEAKS:
            order = order[np.sort(np.unique(cells[:, 0], return_index=True)[1])]
        else:
            keys = list(map(tuple, cells.tolist()))
            if len(set(keys)) < len(keys):
                first = {key: index for index, key in reversed(list(enumerate(keys)))}
                order = order[sorted(first.values())]
        return Peaks(t[order], values[order])
