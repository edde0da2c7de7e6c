"""Regular sets of points in a box."""

import math
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.model.sets.axes import Axes

_MOST_CORNERS = 256
_MOST_GAPS = 2_000_000  # distances to hold at once


def tensor_grid(axes: Sequence[Array]) -> Array:
    """Every combination of the axes' values, shape (N, len(axes)). The last axis runs fastest."""
    if len(axes) == 1:
        return np.array(axes[0], dtype=float).reshape(-1, 1)
    # Flat from the start, as an array can have only 64 axes.
    grid, before = np.empty((math.prod(map(len, axes)), len(axes))), 1
    for i, axis in enumerate(axes if len(grid) else ()):
        grid.reshape(before, len(axis), -1, len(axes))[..., i] = np.asarray(axis)[:, None]
        before *= len(axis)
    return grid


def even_grid(lower: Array, upper: Array, per_axis: int) -> Array:
    """Equally spaced points that include the corners."""
    steps = np.arange(per_axis) / max(1, per_axis - 1)
    axes = [
        np.minimum(np.maximum(a * (1 - steps) + b * steps, a), b) if b > a else np.array([a])
        for a, b in zip(lower.tolist(), upper.tolist(), strict=True)
    ]
    return tensor_grid(axes)


def spread_grid(lower: Array, upper: Array, per_axis: int) -> Array:
    """Like `even_grid`, but an axis that spans decades gets as many again, even in log t."""
    return tensor_grid(Axes.of(lower, upper).ticks(np.arange(per_axis) / max(1, per_axis - 1)))


def cells(lower: Array, upper: Array, per_axis: int) -> tuple[Array, Array]:
    """The lower and the upper corners of boxes that cover the box without gaps."""
    ticks = Axes.of(lower, upper).ticks(np.arange(per_axis + 1) / per_axis)
    cuts = [axis if len(axis) > 1 else np.repeat(axis, 2) for axis in ticks]
    return tensor_grid([c[:-1] for c in cuts]), tensor_grid([c[1:] for c in cuts])


def scattered(lower: Array, upper: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` random points and the corners, or random corners where there are too many."""
    dimension = len(lower)
    if 2**dimension <= _MOST_CORNERS:
        corners = even_grid(lower, upper, 2)
    else:
        corners = np.where(rng.random((_MOST_CORNERS, dimension)) < 0.5, lower, upper)
    return np.vstack([corners, Axes.of(lower, upper).at(rng.random((count, dimension)))])


def nearest(points: Array, others: Array) -> tuple[Indices, Array]:
    """For each point, which of `others` is nearest, and how far off on the farthest axis."""
    if len(others) == 1:
        which = np.zeros(len(points), dtype=np.intp)
    elif others.shape[1] == 1:
        order = np.argsort(others[:, 0])
        middles = (others[order[1:], 0] + others[order[:-1], 0]) / 2
        which = order[middles.searchsorted(points[:, 0])]
    else:
        parts = np.array_split(points, 1 + len(points) * len(others) // _MOST_GAPS)
        squares = (others**2).sum(axis=1)
        which = np.concatenate([(squares - 2 * part @ others.T).argmin(axis=1) for part in parts])
    return which, np.abs(points - others[which]).max(axis=1, initial=0.0)
