"""At which t the KKT test may put multipliers: first at the peaks, and then all around them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import row_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.structure import is_large
from sipcore.programs.convexity import is_convex
from sipcore.reformulation.closure import closure_form_of
from sipcore.reformulation.counterpart import counterpart_of
from sipcore.reformulation.smooth import has_smooth_graph, smooth_form_of
from sipcore.search.maxima import Peaks
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE
from sipcore.trace import note_once, timed
from sipcore.verdict.optimality.closure import closure_test
from sipcore.verdict.optimality.factored import Guess
from sipcore.verdict.optimality.kkt import KktTest, kkt_test
from sipcore.verdict.support import around_peaks, joined

_RINGS = 1e-2, 1e-3, 1e-4, 1e-5, 1e-6  # of a wiggle
_LEAST_GRID = 200
_MOST_FOR_ACTIVE_SET = 600  # variables; it is slower than factors, but loses half as many digits


class Hints(NamedTuple):
    """Where a method expects multipliers, and what it takes them to be. Neither is believed."""

    points: Sequence[Array] | None = None
    multipliers: Multipliers | None = None


@timed("KKT test")
def best_test(
    problem: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    hints: Hints,
    wanted: float,
    rounding: float = LAST_DIGITS,
    deadline: float = np.inf,
) -> KktTest:
    """The second fit is made only if the error of the first is above `wanted`."""
    if (form := counterpart_of(problem)).applies():
        hints = Hints(hints.points and form.lift_points(hints.points), hints.multipliers)
        pairs = zip(problem.infinite, peaks, strict=True)
        kept = [own for g, own in pairs if g in form.problem.infinite]
        test = best_test(form.problem, form.lift(x), kept, hints, wanted, rounding, deadline)
        return test.inverted(form)
    # A central solution, known by its multipliers, is only near the bounds and rows that hold it.
    is_factored = bool(is_large(problem) or hints.multipliers) and has_smooth_graph(problem)
    note_once(f"verdict: multipliers by {'factorisations' if is_factored else 'an active set'}")
    # In a convex problem, a fit by factors may put multipliers on slack points too.
    is_spread, held = is_factored and is_convex(problem), hints.multipliers
    maximisers = [t if is_spread else t[values > -NEARLY_ACTIVE] for t, values in peaks]
    points, guess = maximisers, Guess() if is_factored else None
    if is_spread and held and _fits(problem, x, held):
        points, guess = joined(held.points, [t[:1] for t in maximisers]), Guess(held)
    best = kkt_test(problem, x, points, rounding, guess, deadline)
    if best.far_error > wanted and (problem.infinite or is_factored):
        # Where x is a little off, or a peak is flat, its multiplier spreads. Rows may be active on
        # a whole stretch, and slack ones can cancel a faint slope.
        around = around_peaks(problem, x, peaks, _RINGS, least=_LEAST_GRID)
        is_too_large = is_factored and smooth_form_of(problem).problem.n > _MOST_FOR_ACTIVE_SET
        guess = Guess(is_central=True) if is_too_large else None
        points = joined(maximisers, around, hints.points)
        wide = kkt_test(problem, x, points, rounding, guess, deadline)
        best = min(best, wide, key=lambda it: (max(it.optimality.error, wanted), it.far_error))
    if best.optimality.error > wanted and (form := closure_form_of(problem)).applies():
        test = closure_test(form, x, [t for t, _ in peaks], rounding)
        return test if test.optimality.error <= wanted else best
    return best


def _fits(problem: Problem, x: Array, held: Multipliers) -> bool:
    shape = len(smooth_form_of(problem).problem.finite), len(problem.infinite)
    return (len(held.finite), len(held.points)) == shape and all(
        len(t := row_of(g).points(points)) == len(w)
        and bool(((t >= g.lower) & (t <= g.upper)).all() and g.contains(x, t).all())
        for g, points, w in zip(problem.infinite, held.points, held.weights, strict=True)
    )
