"""What an infinite interval holds beyond the horizon of the search."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.tails import tail_bound
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import axes_of, graph_of, region_of, sizes_at
from sipcore.model.sets.far import Warp
from sipcore.tolerances import SUM_ROUNDING

_FACTORS = 10.0 ** np.array([1, 2, 4, 8, 16, 32, 64, 128, 250])[:, None, None]


def bound_beyond(
    stated: InfiniteConstraint, warp: Warp, x: Array, target: float, boxes: int
) -> float:
    """`stated` and x are as the model has them."""
    region = region_of(stated)
    cuts = region.rows if region else []
    return tail_bound(graph_of(stated), cuts, x, warp.tail(axes_of(stated)), target, 2 * boxes)


@quietly
def seen_beyond(stated: InfiniteConstraint, warp: Warp, x: Array, s: Array) -> Array:
    """For each point at the horizon, the highest that g is seen to be further out; else -inf.

    It is a share of the size of g's terms. A limit may be neared as slowly as 1 / log(t) is.
    """
    is_end, t = np.isinf(warp.named(s)), warp.stated(s)
    further = np.where(is_end, warp.origin + _FACTORS * (t - warp.origin), t).reshape(
        -1, s.shape[1]
    )
    values = stated.value(x, further) / sizes_at(stated, x, further) - SUM_ROUNDING
    is_seen = np.isfinite(values + further.sum(axis=1))
    if region := region_of(stated):
        is_seen &= (region.values(x, further) <= 0).all(axis=1) & ~region.is_equality.any()
    highest = np.where(is_seen, values, -np.inf).reshape(len(_FACTORS), -1).max(axis=0)
    return np.where(is_end.any(axis=1), highest, -np.inf)
