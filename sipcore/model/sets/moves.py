"""The shortest move that meets a few linear rows and a box, for many points at once."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask

_GIVE = 1e-9  # rows are stiff springs, which give way by this times their force
_FULL_STEPS, _MOST_STEPS = 8, 40


class Move(NamedTuple):
    """`rows` and `sides` say which rows, and which axes' bounds, stop it."""

    d: Array  # (N, d)
    rows: Mask  # (N, K)
    sides: Mask  # (N, d)


def least_move(
    target: Array, values: Array, normals: Array, is_held: Mask, below: Array, above: Array
) -> Move:
    """The d nearest to `target` with values + normals @ d <= 0, or = 0 where held, in its bounds.

    `normals` have length 1 or 0, and shape (N, K, d). Where the rows conflict, it splits the miss.
    """
    most = 3 * target.shape[1] + 4
    if values.shape[1] <= most:
        return _least_move(target, values, normals, is_held, below, above)
    nearest = np.argsort(-np.where(is_held, np.inf, values), axis=1)[:, :most]
    chosen = np.arange(len(target))[:, None], nearest
    move = _least_move(target, values[chosen], normals[chosen], is_held[chosen], below, above)
    rows = np.zeros(values.shape, dtype=bool)
    rows[chosen] = move.rows
    return move._replace(rows=rows)


def _least_move(
    target: Array, values: Array, normals: Array, is_held: Mask, below: Array, above: Array
) -> Move:
    """Newton's method on the energy of the springs. It ends when the same ones stay stretched."""
    d, unit = target, _GIVE * np.eye(values.shape[1])
    misses, sides = values + _times(normals, d), np.sign(d - np.clip(d, below, above))
    for count in range(_MOST_STEPS):
        rows, is_stopped = is_held | (misses > 0), (sides != 0) | (below == above)
        stretched, ease = normals * rows[:, :, None], np.where(is_stopped, _GIVE, 1.0)
        ends = np.where(is_stopped, np.where(sides > 0, above, below), target)
        rest = ends + ease * (target - ends)
        gram = (stretched * ease[:, None]) @ stretched.transpose(0, 2, 1) + unit
        forces = np.linalg.solve(gram, (values * rows + _times(stretched, rest))[:, :, None])
        free = target - (forces * stretched).sum(axis=1)
        new = ends + ease * (free - ends)
        if count < _FULL_STEPS:
            d, misses = new, np.where(rows, forces[:, :, 0], values + _times(normals, new))
            now = np.sign(free - np.clip(free, below, above))
            # A bound that lets go is not at once exchanged for the one across from it.
            now = np.where(now * sides < 0, 0.0, now)
        else:  # shorter steps break a cycle
            d = (d + new) / 2
            misses, now = values + _times(normals, d), np.sign(d - np.clip(d, below, above))
        is_same = ((is_held | (misses > 0)) == rows).all() and (now == sides)[below < above].all()
        if is_same:
            break
        sides = now
    return Move(np.clip(np.where(is_stopped, ends, new), below, above), rows, is_stopped)


def _times(normals: Array, d: Array) -> Array:
    return np.asarray((normals @ d[:, :, None])[:, :, 0])
