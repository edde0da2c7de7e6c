"""What an infinite interval holds beyond the horizon of the search."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.tails import Tail, tail_bound
from sipcore.model.row import Row
from sipcore.model.sets.charts import Chart
from sipcore.tolerances import SUM_ROUNDING

_FACTORS = 10.0 ** np.array([1, 2, 4, 8, 16, 32, 64, 128, 250])[:, None, None]


def bound_beyond(stated: Row, tail: Tail, x: Array, target: float, boxes: int) -> float:
    """`stated` and x are as the model has them."""
    return tail_bound(stated.expr, stated.set.rows, x, tail, target, 2 * boxes)


@quietly
def seen_beyond(stated: Row, chart: Chart, tail: Tail, x: Array, s: Array) -> Array:
    """For each point at the horizon, the highest that g is seen to be further out; else -inf.

    It is a share of the size of g's terms. A limit may be neared as slowly as 1 / log(t) is.
    """
    is_end, t = np.isinf(chart.named(s)), chart.stated(s)
    further = np.where(is_end, tail.origin + _FACTORS * (t - tail.origin), t).reshape(
        -1, s.shape[1]
    )
    values = stated.value(x, further) / stated.term_sizes(x, further) - SUM_ROUNDING
    is_seen = np.isfinite(values + further.sum(axis=1)) & stated.set.surely_contains(x, further)
    highest = np.where(is_seen, values, -np.inf).reshape(len(_FACTORS), -1).max(axis=0)
    return np.where(is_end.any(axis=1), highest, -np.inf)
