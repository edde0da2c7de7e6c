"""The cuts and bounds that hold a point back from rising, with their multipliers."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.sets.moves import least_move
from sipcore.model.sets.region import Held, Region, unit_rows

TOUCHING = 1e-10  # of the box
_DEPENDENT = 1e-7  # the angle below which normals count as parallel
# Where a bound and a cut coincide, the cut is to hold the point: it has the curvature. And of two
# cuts the one that moves with x. So the others get this much room, as a share of the slope.
_ROOM = 1e-7
_NEVER = 1e3


class Face(NamedTuple):
    """In coordinates that make the box a unit cube.

    `along` projects onto the face. `inverse` @ v is the shortest move that changes the held cuts
    by v, and keeps to the held bounds.
    """

    held: Held
    values: Array  # (N, K)
    multipliers: Array  # (N, K)
    along: Array  # (N, d, d)
    inverse: Array  # (N, d, K)


def face_at(
    region: Region,
    x: Array,
    t: Array,
    slopes: Array,
    near: Mask | None = None,
    reach: Array | float = TOUCHING,
) -> Face:
    """`slopes` are g's, times the spans.

    Cuts that are `near` count as touching, as do bounds in `reach`.
    """
    spans = region.spans(t)
    values, gradients = region.slopes(x, t)
    gradients = gradients * spans[:, None]
    distances, normals = unit_rows(values, gradients)
    near = distances > -TOUCHING if near is None else near
    target = np.nan_to_num(slopes / np.sqrt((slopes**2).sum(axis=1, keepdims=True)))
    room = np.where(near, _ROOM * ~region.uses_x * region.moves, _NEVER) * ~region.is_equality
    below = np.where(t - region.lower <= reach * spans, -2 * _ROOM, -_NEVER)
    above = np.where(region.upper - t <= reach * spans, 2 * _ROOM, _NEVER)
    is_wide = region.upper > region.lower
    is_held = np.broadcast_to(region.is_equality, values.shape)
    move = least_move(target, -room, normals, is_held, below * is_wide, above * is_wide)
    is_free = ~move.sides
    rows = normals * move.rows[:, :, None] * is_free[:, None]
    used = np.flatnonzero(move.rows.any(axis=0))
    inverse = np.zeros(rows.transpose(0, 2, 1).shape)
    if len(used):
        left, singular, right = np.linalg.svd(rows[:, used], full_matrices=False)
        singular = np.where(singular > _DEPENDENT, singular, np.inf)
        inverse[:, :, used] = (left / singular[:, None] @ right).transpose(0, 2, 1)
    along = is_free[:, :, None] * np.eye(t.shape[1]) - inverse @ rows
    lengths = np.sqrt((gradients**2).sum(axis=2))
    inverse /= np.where(normals.any(axis=2), lengths, np.inf)[:, None]
    multipliers = (np.nan_to_num(slopes)[:, None] @ inverse)[:, 0]
    return Face(Held(move.rows, move.sides), values, multipliers, along, inverse)
