"""Which KKT tests a large problem gets, and in what order."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import row_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.sets.axes import Axes
from sipcore.programs.convexity import is_convex
from sipcore.programs.sampled import SampledProgram
from sipcore.reformulation.smooth import smooth_form_of
from sipcore.search.grids import spread_grid
from sipcore.search.maxima import Peaks
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.optimality.certificate import Trial
from sipcore.verdict.optimality.kkt import KktTest, on_peaks

_RINGS = (1e-2, 1e-3, 1e-4)  # of a wiggle
_MOST_RING_AXES = 3
_GRID_ROWS = 4, 16  # per variable: of a dense problem, and of a sparse one


class Hints(NamedTuple):
    """Where a method expects multipliers, and what it takes them to be. Neither is believed."""

    points: Sequence[Array] | None = None
    multipliers: Multipliers | None = None


def large_tests(
    normal: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    hints: Hints,
    rounding: float,
    deadline: float,
) -> Iterator[KktTest]:
    """Unless the problem is convex, only a peak may carry a multiplier."""
    form = smooth_form_of(normal)
    smooth, z = form.problem, form.lift(x)

    def trial(points: Sequence[Array]) -> Trial:
        return Trial(
            SampledProgram(smooth, points, lambda: deadline - time.monotonic()), z, rounding
        )

    def guesses() -> Iterator[tuple[Trial, Array]]:
        held, convex = hints.multipliers, is_convex(normal)
        maximisers = [t if convex else t[values > -NEARLY_ACTIVE] for t, values in peaks]
        if convex and held and _fits(smooth, held):
            # The worst violation goes along. In several t, too few points lie about a peak to
            # stand for its curvature.
            quick = trial(_joined(held.points, [t[:1] for t in maximisers]))
            first = quick.given_guess(held, any(g.dimension > 1 for g in normal.infinite))
        else:
            quick = trial(on_peaks(normal, x, maximisers))
            first = quick.first_guess()
        yield quick, first
        if convex and normal.infinite:
            # Rows may be active on a whole stretch, and slack ones can cancel a faint slope.
            wide = trial(_joined(_rings(normal, peaks), _grids(normal), hints.points))
            wide.first_guess()
            yield wide, wide.central_guess(None)
        else:
            yield quick, quick.central_guess(first)

    return (each.test(guess).inverted(form) for each, guess in guesses())


def _fits(problem: Problem, held: Multipliers) -> bool:
    if len(held.finite) != len(problem.finite) or len(held.points) != len(problem.infinite):
        return False
    return all(
        len(t := row_of(g).points(points)) == len(w)
        and bool(((t >= g.lower) & (t <= g.upper)).all())
        for g, points, w in zip(problem.infinite, held.points, held.weights, strict=True)
    )


def _joined(*sets: Sequence[Array] | None) -> list[Array]:
    return [np.vstack(parts) for parts in zip(*filter(None, sets), strict=True)]


def _rings(problem: Problem, peaks: Sequence[Peaks]) -> list[Array]:
    """The peaks, and points near those that may be active."""
    rings = []
    for g, (t, values) in zip(problem.infinite, peaks, strict=True):
        near = t[values > -NEARLY_ACTIVE] if g.dimension <= _MOST_RING_AXES else t[:0]
        spans = Axes.of(g.lower, g.upper).spans(near) / g.detail ** (1 / g.dimension)
        ways = np.vstack([np.eye(g.dimension), -np.eye(g.dimension)]) if len(near) else ()
        moved = (np.clip(near + r * way * spans, g.lower, g.upper) for r in _RINGS for way in ways)
        rings.append(np.vstack([t, *moved]))
    return rings


def _grids(problem: Problem) -> list[Array]:
    count = _GRID_ROWS[problem.is_sparse] * problem.n // len(problem.infinite)
    return [
        spread_grid(g.lower, g.upper, max(1, int(count ** (1 / g.dimension))))
        for g in problem.infinite
    ]
