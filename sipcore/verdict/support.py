"""Where multipliers may lie if the peaks alone do not hold a point."""

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.search.grids import scattered, spread_grid
from sipcore.search.maxima import Peaks
from sipcore.search.over_grid import MOST_COVERED_AXES
from sipcore.tolerances import NEARLY_ACTIVE

_POINTS_PER_VARIABLE = 4
_MOST_CELLS = 20_000_000  # of the rows in the rings


def around_peaks(
    problem: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    offsets: tuple[float, ...],
    held: Sequence[Array] | None = None,
    least: int = 0,
) -> list[Array]:
    """Rings around the active peaks and the `held` t, and a few t for each variable, or `least`."""
    points, rng, shares = [], np.random.default_rng(0), max(1, len(problem.infinite))
    count = max(_POINTS_PER_VARIABLE * (2 + problem.n // shares), least // shares)
    for i, (g, (t, values)) in enumerate(zip(problem.infinite, peaks, strict=True)):
        near = t[values > -NEARLY_ACTIVE]
        near = np.unique(np.vstack([held[i], near]), axis=0) if held else near
        width = max(g.detail if problem.is_sparse else problem.n, g.dimension)
        is_affordable = 2 * len(offsets) * near.size * width < _MOST_CELLS / shares
        rings = [beside(g, near, step).reshape(-1, g.dimension) for step in offsets * is_affordable]
        if set_of(g).takes_a_grid and g.dimension <= MOST_COVERED_AXES:
            grid = spread_grid(g.lower, g.upper, 1 + int(count ** (1 / g.dimension)))
        else:
            grid = scattered(g.lower, g.upper, count, rng)
        # Over many t only the last are kept, and the rings matter most.
        points.append(set_of(g).sample(x, np.clip(np.vstack([grid, *rings]), g.lower, g.upper)))
    return points


def beside(g: InfiniteConstraint, t: Array, offset: float) -> Array:
    """Ahead and behind on each axis, by a share of a wiggle. Shape (2, points, axes, axes)."""
    spans = set_of(g).spans(t) * offset / g.detail ** (1 / g.dimension)
    steps = spans[:, :, None] * np.eye(g.dimension)
    return np.array([t[:, None] + steps, t[:, None] - steps])


def joined(*sets: Sequence[Array] | None) -> list[Array]:
    """For each constraint, its points in all the sets that are given."""
    return [np.vstack(parts) for parts in zip(*filter(None, sets), strict=True)]
