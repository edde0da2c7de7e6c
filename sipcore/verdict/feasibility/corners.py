"""The proof for a constraint that is affine in t: one formula, however many t there are."""

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import bilinear_of, tape_of
from sipcore.search.corners import with_neighbours
from sipcore.tolerances import SUM_ROUNDING


def bound_from(g: InfiniteConstraint, x: Array, corner: Array) -> float:
    """g at the corner, plus whatever crossing each axis may add; NaN if nothing is known."""
    if form := bilinear_of(g):
        return form.bound(x, g.lower, g.upper)
    tape, t = tape_of(g), with_neighbours(g, corner).T
    prepared = tape.prepare(INTERVALS, map(Interval.exact, t))
    (values,) = INTERVALS.numbers(tape.finish(INTERVALS, x[:, None], prepared))
    lower, upper = values.lower.ravel(), values.upper.ravel()
    rise = float(np.maximum(upper[1:] - lower[0], 0.0).sum())
    return float(upper[0] + rise + SUM_ROUNDING * len(t) * (abs(upper[0]) + rise) + 0 * lower.sum())
