"""The gradient of a peak that sits on a switch whose place depends on x, as in `if t < u`.

There g's own gradient holds for one side only, and can make a point look stationary that is not.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.search.ascent import climb
from sipcore.tolerances import NEARLY_ACTIVE

_WIDTH = 2e-5  # how near to a switch a point counts as on it, as a share of the box
_STEP = 1e-6
_BREAK = 1e-4


def follow_kinks(g: InfiniteConstraint, x: Array, t: Array, gradients: Array) -> None:
    """Replace the `gradients` at points on a switch by differences of the peak's height."""
    values, on_switch = g.value(x, t), np.zeros(len(t), dtype=bool)
    sizes = np.maximum(1.0, np.abs(gradients).max(axis=1))
    for offset in np.diag(_WIDTH * (g.upper - g.lower)):
        sides = t - offset, t + offset
        inside = ((sides[0] >= g.lower) & (sides[1] <= g.upper)).all(axis=1)
        crease = np.abs(sum(g.jacobian(x, side) for side in sides) - 2 * gradients).max(axis=1)
        jump = np.abs(sum(g.value(x, side) for side in sides) - 2 * values)
        on_switch |= inside & (np.maximum(crease, jump) > _BREAK * sizes)
    on_switch &= values > -NEARLY_ACTIVE
    if on_switch.any():
        for j, move in enumerate(np.diag(_STEP * np.maximum(1.0, np.abs(x)))):
            up, down = (_height_near(g, x + sign * move, t[on_switch]) for sign in (1, -1))
            gradients[on_switch, j] = (up - down) / (2 * move[j])


def _height_near(g: InfiniteConstraint, x: Array, t: Array) -> Array:
    """Climbs from both sides too, since a jump may have moved past t."""
    offsets = np.diag(_WIDTH * (g.upper - g.lower))
    starts = np.clip([t, *(t + o for o in offsets), *(t - o for o in offsets)], g.lower, g.upper)
    heights: Array = climb(g, x, starts.reshape(-1, g.dimension), _WIDTH)[1].reshape(-1, len(t))
    return np.asarray(heights.max(axis=0))
