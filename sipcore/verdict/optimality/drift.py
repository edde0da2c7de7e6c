"""Whether a point only looks like a local minimum because it lies so far out.

A quotient levels off as its coefficients grow together. What is left to gain there is below
rounding, so no slope shows it, and yet no minimum is near.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import normal_form_of, units_of
from sipcore.model.problem import Problem
from sipcore.programs.convexity import is_convex
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.feasibility.definedness import glance

_FAR_OUT = 1e6  # times its size in the model: nearer in, the KKT test still feels the slope


def is_adrift(normal: Problem, x: Array) -> bool:
    """Whether the variables that have outgrown the model could be doubled, and nothing tell."""
    units = units_of(normal)
    growth = np.abs(x) * units.x / units_of(normal_form_of(units.problem)).x
    if growth.max() < _FAR_OUT or is_convex(normal):
        return False
    doubled = np.where(growth**2 >= growth.max(), 2 * x, x)
    here, there = normal.objective.value(x), normal.objective.value(doubled)
    is_level = abs(there - here) <= NEARLY_ACTIVE * abs(here)
    return bool(here and is_level and glance(normal, doubled).level <= NEARLY_ACTIVE)
