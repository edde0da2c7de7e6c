"""A first look at many constraints at once, to tell which deserve a search of their own."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.families import families_of
from sipcore.model.problem import Problem
from sipcore.search.grids import spread_grid
from sipcore.search.maxima import Peaks

_POINTS = 400
_WELL_BELOW = 0.02  # of the lowest sample: more than a smooth peak rises between so many points


class Glimpse(NamedTuple):
    """A constraint's highest sample, and whether that lies well below zero."""

    top: Peaks
    is_clear: bool


def screen(problem: Problem, x: Array) -> dict[int, Glimpse]:
    """By position in `problem.infinite`. It leaves out constraints that share their t with few."""
    glimpses = {}
    for family in families_of(problem):
        t = spread_grid(family.lower, family.upper, int(_POINTS ** (1 / len(family.lower))) | 1)
        values = np.fmin(family.values(x, t), np.inf)
        highest, maximisers = values.max(axis=1), t[values.argmax(axis=1)]
        is_clear = (highest < _WELL_BELOW * values.min(axis=1)).tolist()
        for row, i in enumerate(family.members):
            glimpses[i] = Glimpse(
                Peaks(maximisers[row : row + 1], highest[row : row + 1]), is_clear[row]
            )
    return glimpses
