"""What an earlier result tells a solve of the same problem, or of a nearby one."""

from collections import Counter

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import set_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.solving.result import Result, problem_of
from sipcore.verdict.assessment import side_of


def active_set(normal: Problem, z: Array, earlier: Result) -> Multipliers:
    """Its active points and their multipliers, in the normal form."""
    unit, finite = units_of(normal).objective, normal.finite
    held: dict[tuple[str, str], list[tuple[dict[str, float], float]]] = {}
    for name, at, multiplier, side in earlier.active:
        held.setdefault((name, side), []).append((at, multiplier / unit))
    of_rows = [
        sum(w for t, w in held.get((name, side_of(factor)), ()) if not t) / abs(factor)
        for name, factor in zip(finite.names, finite.factors.tolist(), strict=True)
    ]
    keys = [_key(g) for g in normal.infinite]
    sharing = Counter(keys)
    # The pieces of one constraint share its name, and a point belongs to the one that was highest.
    before = problem_of(earlier)
    before = before and normal_form_of(before)
    if before and keys == [_key(g) for g in before.infinite]:
        pieces, z = before.infinite, earlier.x / units_of(before).x
    else:
        pieces = normal.infinite
    points, weights, heights = [], [], []
    for key, g, piece in zip(keys, normal.infinite, pieces, strict=True):
        own = held.get(key, [])
        points.append(_points(g, own))
        weights.append(np.array([w / abs(g.factor) for _, w in own]))
        is_shared = own and sharing[key] > 1
        values = piece.value(z, _points(piece, own)) / abs(piece.factor) if is_shared else 0.0
        heights.append(np.where(np.isfinite(points[-1]).all(axis=1), values, np.nan))
    highest = dict(zip(keys, heights, strict=True))
    for key, own_heights in zip(keys, heights, strict=True):
        highest[key] = np.fmax(highest[key], own_heights)
    for i, key in enumerate(keys):
        kept = heights[i] >= highest[key]
        points[i], weights[i] = points[i][kept], weights[i][kept]
    return Multipliers(np.array(of_rows), points, weights)


def _key(g: InfiniteConstraint) -> tuple[str, str]:
    return g.name, side_of(g.factor)


def _points(g: InfiniteConstraint, held: list[tuple[dict[str, float], float]]) -> Array:
    named = [[at.get(name, np.nan) for name in g.t_names] for at, _ in held]
    t = np.reshape(named, (-1, g.dimension))
    return np.clip(set_of(g).chart.placed(t), g.lower, g.upper)
