"""The points of T that a large problem is held at: a grid, and the peaks of every round."""

from collections.abc import Sequence

import numpy as np

from sipcore.model import Array, InfiniteConstraint, Problem
from sipcore.numerics import Multipliers, Peaks, scattered, spread_grid
from sipcore.solving import Context

_FEWEST_ROWS, _ROWS = 4, (8, 24)  # per variable: at least, and over one t or several
_DENSE_WORK = 50_000_000  # rows times n^2 that cost about as much as the rest of an iteration
_FEW_CONSTRAINTS = 8
_FEWEST_POINTS = 5
_BESIDE = 2e-3  # of the gap to the next peak: a nearer point would only split the peak's multiplier
_MOST_GAPS = 2_000_000  # distances to hold at once


class Pool:
    """While the peaks alone hold x, a dense problem is thinned to them, as in Remez's method."""

    def __init__(
        self, problem: Problem, known: Sequence[Array], context: Context, x: Array
    ) -> None:
        self._problem = problem
        n, count = problem.n, max(1, len(problem.infinite))
        dimension = max((g.dimension for g in problem.infinite), default=1)
        per_variable = _ROWS[dimension > 1]
        if not problem.is_sparse:
            per_variable = min(per_variable, max(_FEWEST_ROWS, _DENSE_WORK // n**3))
        if count > _FEW_CONSTRAINTS and context.has_start and dimension <= 3:
            grids = _nearest_to_active(problem, x, n * per_variable, context)
        else:
            grids = [_grid(g, n * per_variable // count, context) for g in problem.infinite]
        self.points = self._all = [np.vstack(pair) for pair in zip(grids, known, strict=True)]
        self._may_thin = True

    @property
    def is_thinned(self) -> bool:
        return self.points is not self._all

    def restore(self) -> bool:
        """Go back to all points for good. Says whether there were more."""
        was_thinned, self.points, self._may_thin = self.is_thinned, self._all, False
        return was_thinned

    def exchange(self, peaks: Sequence[Peaks], held: Multipliers) -> tuple[Multipliers, Array]:
        """Add the peaks, in place of any points beside them.

        Gives the multipliers as they gather on the peaks, and as a guess for the new rows.
        """
        tops, gathered, guesses, kept = [tops.t for tops in peaks], [], [], []
        for i, g in enumerate(self._problem.infinite):
            t, weights = self._all[i], held.weights[i]
            nearest, gaps = _nearest(g, t, tops[i])
            is_kept = gaps > _BESIDE * max(len(tops[i]), len(t) / 8) ** (-1 / g.dimension)
            kept.append(t[is_kept])
            nearest = _nearest(g, held.points[i], tops[i])[0] if self.is_thinned else nearest
            gathered.append(np.bincount(nearest, weights, len(tops[i])).astype(float))
            guesses.append(np.append(np.zeros(len(kept[i])), gathered[i]))
        self.points = self._all = [np.vstack(pair) for pair in zip(kept, tops, strict=True)]
        if self._may_thin and sum(map(len, tops)) >= self._problem.n:
            self.points, guesses = tops, gathered
        return Multipliers(held.finite, tops, gathered), np.concatenate([held.finite, *guesses])


def _grid(g: InfiniteConstraint, count: int, context: Context) -> Array:
    count = max(count, _FEWEST_POINTS)
    if g.dimension > 3:  # corners bind more than the points between them
        t = scattered(g.lower, g.upper, count, context.rng)
        return np.vstack([t[-1:], context.rng.permutation(t[:-count])[: count // 4 + 1]])
    return spread_grid(g.lower, g.upper, int(np.ceil(count ** (1 / g.dimension))))


def _nearest_to_active(problem: Problem, x: Array, rows: int, context: Context) -> list[Array]:
    """Of many constraints each matters on a small part of T: where x is nearest to breaking it."""
    grids, distances = [], []
    for g in problem.infinite:
        t = _grid(g, rows, context)
        values = np.nan_to_num(g.value(x, t))
        best = np.argsort(-values)
        slope = np.abs(g.jacobian(x, t[best[:1]])).max()
        grids.append(t[best])
        distances.append(-values[best] / (slope if 0 < slope < np.inf else 1.0))
    every = np.concatenate(distances)
    farthest = np.partition(every, last := min(2 * rows, len(every) - 1))[last]
    return [
        t[: max(_FEWEST_POINTS, int((d <= farthest).sum()))].copy()
        for t, d in zip(grids, distances, strict=True)
    ]


def _nearest(g: InfiniteConstraint, t: Array, tops: Array) -> tuple[Array, Array]:
    """For each point, which of `tops` is nearest, and how far off as a share of the box."""
    span = np.maximum(g.upper - g.lower, 1e-300)
    if g.dimension == 1:
        order = np.argsort(tops[:, 0])
        nearest = order[np.searchsorted((tops[order[1:], 0] + tops[order[:-1], 0]) / 2, t[:, 0])]
    else:
        a, b = (t - g.lower) / span, (tops - g.lower) / span
        parts = np.array_split(a, 1 + len(a) * len(b) // _MOST_GAPS)
        nearest = np.concatenate([((b**2).sum(1) - 2 * p @ b.T).argmin(axis=1) for p in parts])
    return nearest, (np.abs(t - tops[nearest]) / span).max(axis=1, initial=0.0)
