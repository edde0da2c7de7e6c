"""The points of T at which the subproblem holds each constraint."""

from collections.abc import Sequence

import numpy as np

from sipcore.model import Array, InfiniteConstraint, Problem
from sipcore.numerics import (
    Multipliers,
    Peaks,
    SampledProgram,
    climb,
    points_in,
    scattered,
    spread_grid,
)
from sipcore.solving import Context
from sipcore_exchange.following import FollowingProgram, on_moving_kinks
from sipcore_exchange.progress import Point
from sipcore_exchange.searching import Searches
from sipcore_exchange.vanishing import WatchedProgram

_PATIENCE = 3  # rounds that a point may lie idle before it goes
_SMALL_SET = 40
_CLEARANCE = 0.1  # of the box: how far a kink can go in one round
_MOST_FOLLOWED = 6
_FIRST_CLIMB = 0.1  # of the box
_SAME_POINT = 1e-14  # of the box: a point nearer than this gives the very same row


class WorkingSet:
    def __init__(
        self, problem: Problem, known: Sequence[Array], context: Context, x: Array
    ) -> None:
        self._problem = problem
        self._context = context
        self._searches = Searches(problem, known)
        stride = 1 + len(problem.infinite) // self._searches.most_constraints
        self._following: FollowingProgram | None = None
        self._points = [
            t if i % stride else np.vstack([_inside(g, x, _first_points(g, problem, context)), t])
            for i, (g, t) in enumerate(zip(problem.infinite, known, strict=True))
        ]
        # The first points stay: they keep a subproblem from running away between the peaks.
        self._idle = [np.full(len(t), -np.inf) for t in self._points]

    def __len__(self) -> int:
        return sum(map(len, self._points))

    def program(self, x: Array, follow: bool) -> SampledProgram:
        """With `follow`, it also holds the highest peaks at x, wherever they move."""
        problem, seconds_left = self._problem, self._context.seconds_left
        if any(g.has_moving_set for g in problem.infinite):
            return WatchedProgram(problem, self._points, seconds_left)
        if not follow:
            return SampledProgram(problem, self._points, seconds_left)
        found = self.search(x)
        floor = self._searches.floor(found)
        peaks = [
            t[np.isfinite(values)][: _MOST_FOLLOWED if g.degree > 1 and values[0] > floor else 0]
            for g, (t, values) in zip(problem.infinite, found, strict=True)
        ]
        for i, g in enumerate(problem.infinite):
            self._clear_the_way(i, on_moving_kinks(g, x, peaks[i]))
        self._following = FollowingProgram(problem, list(self._points), peaks, x, seconds_left)
        return self._following

    def _clear_the_way(self, i: int, tips: Array) -> None:
        """A kink that moves with x catches on any fixed point that it has to pass."""
        if len(tips):
            g = self._problem.infinite[i]
            gaps = np.abs(self._points[i][:, None] - tips) - _CLEARANCE * (g.upper - g.lower)
            kept = gaps.max(axis=2).min(axis=1) > 0
            self._points[i], self._idle[i] = self._points[i][kept], self._idle[i][kept]

    def search(self, x: Array, plain: float = np.inf) -> list[Peaks]:
        return self._up_to_date().search(x, None, plain)

    def measure(
        self, x: Array, known: Sequence[Array] | None = None, plain: float = np.inf
    ) -> Point:
        return self._up_to_date().measure(x, known, plain)

    def _up_to_date(self) -> Searches:
        if self._following:
            self._searches.track(self._following.peaks)
            self._following = None
        return self._searches

    def add(self, peaks: Sequence[Peaks], above: float) -> int:
        """Add the new peaks higher than `above` of the worst constraints, and count them."""
        before, above = len(self), max(above, self._searches.floor(peaks))
        most = max(_SMALL_SET, 2 * self._problem.n)
        for i, (g, maximisers) in enumerate(zip(self._problem.infinite, peaks, strict=True)):
            if maximisers.worst > above:
                t = maximisers.t[maximisers.values > above][:most]
                gaps = np.abs(t[:, None] - self._points[i]) - _SAME_POINT * (g.upper - g.lower)
                t = t[gaps.max(axis=2).min(axis=1, initial=np.inf) > 0]
                self._points[i] = np.vstack([self._points[i], t])
                self._idle[i] = np.append(self._idle[i], np.zeros(len(t)))
        return len(self) - before

    def carry(self, points: Sequence[Array]) -> None:
        """Call before `add`, with the last program's points where its solution has left them."""
        for i, g in enumerate(self._problem.infinite):
            if g.has_moving_set:
                self._points[i] = points[i][: len(self._points[i])]

    def drop_idle(self, multipliers: Multipliers) -> None:
        """Call before `add`, with the multipliers of the last program."""
        crowded = len(self) > _SMALL_SET + 6 * self._problem.n
        for i, weights in enumerate(multipliers.weights):
            if not len(weights):
                continue
            is_active = weights[: len(self._idle[i])] > 0
            idle = np.where(is_active, np.minimum(self._idle[i], 0), self._idle[i] + 1)
            kept = idle <= (_PATIENCE if crowded else np.inf)
            self._points[i], self._idle[i] = self._points[i][kept], idle[kept]


def _inside(g: InfiniteConstraint, x: Array, t: Array) -> Array:
    """Only a peak keeps a firm hold on a set that moves."""
    t = points_in(g, x, t)
    return points_in(g, x, climb(g, x, t, _FIRST_CLIMB)[0]) if g.has_moving_set else t


def _first_points(g: InfiniteConstraint, problem: Problem, context: Context) -> Array:
    """Enough points that the first subproblem is usually bounded."""
    share = max(1, min(len(problem.infinite), 4) // 2)
    count = max(9, 2 * problem.n // share + 1)
    if g.dimension == 1 and problem.is_linear:  # more rows cost less than a Newton step more
        count = max(33, min(2 * count - 1, count + _SMALL_SET))
    elif g.dimension == 1:
        # A curved row can bend round a few points, and lead x into a valley that T does not have.
        count = max(17 if g.degree <= 2 else 33, count)
    if len(problem.infinite) > 8:
        count = max(3, min(count, 8 * problem.n // len(problem.infinite)), 5)
    if g.dimension > 3:
        return scattered(g.lower, g.upper, count, context.rng)[-4 * count :]
    per_axis = int(np.ceil(count ** (1 / g.dimension))) + (g.dimension > 1)
    return spread_grid(g.lower, g.upper, per_axis)
