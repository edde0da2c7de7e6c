"""Gauss panels that shrink geometrically towards each place where the integrand can be rough.

A penalty on g is concentrated at the peaks of g and has a corner at its roots, and g itself may
have an infinite slope at an end of the interval.
"""

from functools import cache

import numpy as np

from sipcore.model import Array
from sipcore.numerics import Integrand, PanelRule
from sipcore_quad_graded import GradedOptions
from sipcore_quad_graded.landmarks import landmarks

_GAUSS_POINTS = 6
# Each panel stays a third of its width from the rough place, where Gauss still converges fast.
_SHRINK = 4.0


def nodes(integrand: Integrand, options: GradedOptions) -> tuple[Array, Array]:
    marks = landmarks(integrand, options.int_scan)
    graded = marks[:-1, None] + np.diff(marks)[:, None] * _grading(options.int_levels)
    even = np.linspace(integrand.lower, integrand.upper, options.int_n + 1)
    edges = np.unique(np.append(graded, even))
    return PanelRule.gauss(_GAUSS_POINTS).on(edges[:-1], edges[1:])


@cache
def _grading(levels: int) -> Array:
    """The left edges of panels on [0, 1] that shrink towards both ends."""
    near = 0.5 * _SHRINK ** -np.arange(1, levels + 1)
    return np.concatenate([[0.0, 0.5], near, 1 - near])
