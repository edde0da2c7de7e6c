"""The points of T that a large problem is held at: a grid, and the peaks of every round."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sipcore.model import Array, InfiniteConstraint, Problem
from sipcore.numerics import Multipliers, Peaks, climb, nearest, points_in, scattered, spread_grid
from sipcore.solving import Context
from sipcore_exchange.progress import Point

# Rows per variable: at least, usually, where they are curved in x, and over two or three t.
_FEWEST_ROWS, _ROWS, _CURVED_ROWS, _SURFACE_ROWS = 4, 6, 8, 24
_DENSE_WORK = 50_000_000  # rows times n^2 that cost about as much as the rest of an iteration
_FEW_CONSTRAINTS = 8
_FEWEST_POINTS, _PER_WIGGLE = 5, 16
_BESIDE = 2e-3  # of the gap to the next peak: a nearer point would only split the peak's multiplier
_CROWDED = np.arange(1, 12) ** 2 / 17  # places near an end, in cells of the grid
_FLANK = 0.5, 0.05  # of a wiggle, and at most of the box
_RING, _MOST_RING_AXES = 1e-3, 3  # of a wiggle
_SAME = 1e-8  # a linear row may share its multiplier, and keeping it prevents cycles
_IDLE, _FELT = 1e-4, 1e-7  # of the largest multiplier: in a rough round, and in an accurate one


class Pool:
    """`points` may be only some of all that it has.

    While the peaks alone hold x, it is thinned to them, as in Remez's method. Otherwise it leaves
    out the flanks of a concave row's active peaks. A Newton step has their curvature already, and
    a peak that slides along would catch on each point there.
    """

    def __init__(
        self, problem: Problem, known: Sequence[Array], context: Context, x: Array
    ) -> None:
        self._problem = problem
        n, count = problem.n, max(1, len(problem.infinite))
        dimension = max((g.dimension for g in problem.infinite), default=1)
        is_curved = any(g.degree > 1 for g in problem.infinite)
        per_variable = (
            _SURFACE_ROWS if dimension in (2, 3) else _CURVED_ROWS if is_curved else _ROWS
        )
        if not problem.is_sparse:
            work = _DENSE_WORK if problem.is_linear else 0  # a curved row costs a Hessian as well
            per_variable = min(per_variable, max(_FEWEST_ROWS * dimension, work // n**3))
        if count > _FEW_CONSTRAINTS and context.has_start and dimension <= 3:
            grids = _nearest_to_active(problem, x, n * per_variable, context)
        else:
            grids = [_grid(g, n * per_variable // count, context) for g in problem.infinite]
        grids = [points_in(g, x, t) for g, t in zip(problem.infinite, grids, strict=True)]
        self.points = self._all = [np.vstack(pair) for pair in zip(grids, known, strict=True)]
        self._may_thin, self._may_trim = dimension == 1, True
        self.is_thinned = False
        self._concave: dict[InfiniteConstraint, bool] = {}

    def restore(self) -> bool:
        """Go back to all points for good. Says whether there were more."""
        had_more = self.is_thinned or sum(map(len, self.points)) < sum(map(len, self._all))
        self._may_trim = self._may_trim and self.is_thinned
        self.points, self._may_thin, self.is_thinned = self._all, False, False
        return had_more

    def surround(self, point: Point) -> None:
        """Add points all about each active peak, among which its multiplier can shift."""
        for i, (g, maximisers) in enumerate(
            zip(self._problem.infinite, point.maximisers(), strict=True)
        ):
            if g.dimension <= _MOST_RING_AXES:
                ways = np.diag((g.upper - g.lower) * _RING / g.detail ** (1 / g.dimension))
                ring = np.clip(
                    np.vstack([maximisers + way for way in (*ways, *-ways)]), g.lower, g.upper
                )
                ring = points_in(g, point.x, ring)
                self.points[i], self._all[i] = (
                    np.vstack([t[i], ring]) for t in (self.points, self._all)
                )

    def exchange(
        self, point: Point, held: Multipliers, step: Array, has_risen: bool, is_far: bool
    ) -> tuple[Multipliers, Array]:
        """Add the peaks, in place of any points beside them.

        If the error `has_risen`, a thinned pool keeps its points, and any pool those with a
        multiplier. If x `is_far` from a solution, no curvature stands in for the flanks.
        Gives the multipliers as they gather on the peaks, and as a guess for the new rows.
        """
        maximisers, gathered, guesses = [maximisers.t for maximisers in point.peaks], [], []
        self.is_thinned = self._may_thin and sum(map(len, maximisers)) >= self._problem.n
        idle = _IDLE * max((w.max(initial=0.0) for w in held.weights), default=0.0)
        every, self._all, self.points = self._all, [], []
        for g, t, top, used, weights in zip(
            self._problem.infinite, every, maximisers, *held[1:], strict=True
        ):
            which, gaps = _nearest(g, t, top)
            is_whole = len(used) == len(t)
            owners = which if is_whole else _nearest(g, used, top)[0]
            masses = np.bincount(owners, weights, len(top)).astype(float)
            spacing = _spacing(g, t, top)
            is_kept = gaps > _BESIDE * spacing
            if is_whole and (g.degree <= 1 or has_risen):
                is_kept |= (gaps > _SAME * spacing) & (weights > idle)
            self._all.append(np.concatenate([t[is_kept], top]))
            if g.degree > 1 and g not in self._concave and (masses > idle).any():
                self._concave[g] = _is_concave(g, point.x, top[masses > idle], step)
            if self._may_trim and self._concave.get(g) and not is_far:
                flank = min(_FLANK[0] * g.detail ** (-1 / g.dimension), _FLANK[1])
                is_kept &= (gaps > flank) | (masses <= idle)[which]
            t = t[is_kept] if not self.is_thinned else used if has_risen else t[:0]
            self.points.append(np.concatenate([t, top]))
            gathered.append(masses)
            if is_whole and not self.is_thinned and are_corners(g, top):
                # Several corners stay active together, whereas the points about a peak do not.
                guesses += [weights[is_kept], np.bincount(owners, weights * ~is_kept, len(top))]
            else:
                guesses += [np.zeros(len(t)), masses]
        return Multipliers(held.finite, maximisers, gathered), np.concatenate(
            [held.finite, *guesses]
        )


def with_hidden_peaks(problem: Problem, point: Point, held: Multipliers) -> Point:
    """A multiplier that is far from every peak marks one that the grid of the search has missed."""
    idle = _FELT * max((w.max(initial=0.0) for w in held.weights), default=0.0)
    peaks = list(point.peaks)
    for i, (g, t, weights) in enumerate(zip(problem.infinite, *held[1:], strict=True)):
        if g.degree <= 1 or not len(strays := t[weights > idle]):
            continue
        (maximisers, values), near = peaks[i], _BESIDE * _spacing(g, t, peaks[i].t)
        strays, heights = climb(g, point.x, strays[_nearest(g, strays, maximisers)[1] > near], near)
        if len(strays) and (is_new := _nearest(g, strays, maximisers)[1] > near).any():
            found = np.vstack([maximisers, strays[is_new]]), np.append(values, heights[is_new])
            peaks[i] = Peaks.ranked(g, *found)
    return point._replace(peaks=peaks, violation=max([point.violation, *(p.worst for p in peaks)]))


def _spacing(g: InfiniteConstraint, t: Array, maximisers: Array) -> float:
    return float(max(len(maximisers), len(t) / 8) ** (-1 / g.dimension))


def are_corners(g: InfiniteConstraint, t: Array) -> bool:
    return not np.count_nonzero((t > g.lower) & (t < g.upper))


def _is_concave(g: InfiniteConstraint, x: Array, t: Array, step: Array) -> bool:
    """Whether g bends downwards along the step at all these points, as a distance to keep does."""
    samples = g.at(t)
    return bool((samples.value(x + step) + samples.value(x - step) < 2 * samples.value(x)).all())


def _grid(g: InfiniteConstraint, count: int, context: Context) -> Array:
    count = min(max(count, _FEWEST_POINTS), (_PER_WIGGLE * max(2, g.detail)) ** g.dimension)
    if g.dimension > 3:  # corners bind more than the points between them
        t = scattered(g.lower, g.upper, count, context.rng)
        return np.vstack([t[-1:], context.rng.permutation(t[:-count])[: count // 4 + 1]])
    t = spread_grid(g.lower, g.upper, int(np.ceil(count ** (1 / g.dimension))))
    if g.dimension > 1 or len(t) < 2 * _CROWDED.max():
        return t
    # The peaks of a fit crowd the ends of its interval.
    cells = np.append(_CROWDED, len(t) - 1 - _CROWDED)
    return np.vstack([t, np.interp(cells, np.arange(len(t)), t[:, 0])[:, None]])


def _nearest_to_active(problem: Problem, x: Array, rows: int, context: Context) -> list[Array]:
    """Of many constraints each matters on a small part of T: where x is nearest to breaking it.

    Half of the rows are shared out evenly, and half go to the nearest points of all.
    """
    grids, distances = [], []
    for g in problem.infinite:
        t = points_in(g, x, _grid(g, rows // 2, context))
        values = np.nan_to_num(g.value(x, t))
        best = np.argsort(-values, kind="stable")  # which is quick on long runs in order
        slope = np.abs(g.jacobian(x, t[best[:1]])).max()
        grids.append(t[best])
        distances.append(-values[best] / (slope if 0 < slope < np.inf else 1.0))
    every = np.concatenate(distances)
    farthest = np.partition(every, last := min(rows // 2, len(every) - 1))[last]
    return [
        t[: max(_FEWEST_POINTS, rows // 2 // len(grids), int((d <= farthest).sum()))].copy()
        for t, d in zip(grids, distances, strict=True)
    ]


def _nearest(g: InfiniteConstraint, t: Array, maximisers: Array) -> tuple[NDArray[np.intp], Array]:
    span = np.maximum(g.upper - g.lower, 1e-300)
    return nearest((t - g.lower) / span, (maximisers - g.lower) / span)
