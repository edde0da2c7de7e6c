"""How far to go along a direction."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sipcore._arrays import Array

_Point = TypeVar("_Point")
# The range of lengths that the option `scale` promises.
_SHORTEST, _LONGEST = 1e-2, 1e2
# The customary value: almost any decrease passes, and a full Newton step needs it below 1/2.
_ARMIJO_SHARE = 1e-4


def backtrack(
    trial: Callable[[float], tuple[float, _Point]],
    value: float,
    slope: float,
    *,
    first: float = 1.0,
    armijo: float = _ARMIJO_SHARE,
    tries: int = 50,
) -> tuple[float, _Point] | None:
    """The first of alpha = first, first/2, ... that meets Armijo's rule, with its point; or None.

    `trial(alpha)` gives the merit there and whatever the caller wants back. The rule is
    merit <= value + armijo * alpha * slope, and a merit that is NaN or infinite fails it.
    """
    for halvings in range(tries):
        alpha = first / 2**halvings
        merit, point = trial(alpha)
        if math.isfinite(merit) and merit <= value + armijo * alpha * slope:
            return alpha, point
    return None


def scale_factor(direction: Array) -> float:
    """What brings the direction's length into [0.01, 100]: the option `scale`."""
    length = float(np.linalg.norm(direction))
    return min(max(length, _SHORTEST), _LONGEST) / length if length else 1.0
