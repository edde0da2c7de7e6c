"""The local reduction: near x, each active peak acts as one smooth finite constraint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import expansion
from sipcore.model.problem import Problem
from sipcore.search.ascent import free_axes

_FLAT = 1e-10
_NEAR_PEAK = 1e-6


class Multipliers(NamedTuple):
    """One multiplier per finite row, and `weights` at the `points` of each infinite constraint."""

    finite: Array
    points: Sequence[Array]
    weights: Sequence[Array]


class Reduction(NamedTuple):
    """The heights of the peaks near some points, to second order in x.

    After a step dx the peaks lie at `t + drift @ dx`. Where `is_smooth` is false a point could not
    be moved to a peak, as on a kink, and is left where it is.
    """

    heights: Array  # (N,)
    gradients: Array  # (N, n)
    hessian: Array  # (n, n), of the heights weighted
    t: Array  # (N, d)
    drift: Array  # (N, d, n)
    is_smooth: Mask  # (N,)


@quietly
def reduce_to_peaks(
    g: InfiniteConstraint,
    x: Array,
    t: Array,
    weights: Array,
    reach: float = _NEAR_PEAK,
    curvature: bool = True,
) -> Reduction:
    """A peak inside T adds g_xt (-g_tt)^-1 g_tx to the usual Hessian g_xx.

    A point counts as near its peak if Newton's step in t would gain less than `reach`. Without
    `curvature`, the Hessian and the drift may be left at zero.
    """
    value, in_x, slopes, bends, mixed, hessian = expansion(g, x, t, weights, curvature)
    free = free_axes(g, t, slopes)
    if not free.any():
        return Reduction(value, in_x, hessian, t, np.zeros(mixed.shape), np.ones(len(t), bool))
    unit = free * (g.upper - g.lower)
    sides = np.concatenate([slopes[:, :, None], mixed], axis=2)
    if not np.isfinite(sides.sum() + bends.sum()):
        sides, bends = (np.where(np.isfinite(a), a, 0.0) for a in (sides, bends))
    if g.dimension == 1:
        bends, axes = -bends[:, 0] * unit**2, unit[:, :, None]
    else:
        bends, axes = np.linalg.eigh(-bends * unit[:, :, None] * unit[:, None, :])
        axes = axes * unit[:, :, None]
    sides = axes.transpose(0, 2, 1) @ sides  # along the principal axes
    squares = sides[:, :, 0] ** 2
    moves = (bends > _FLAT) & (squares <= reach * bends)
    shifts = sides * np.where(moves, 1 / bends, 0.0)[:, :, None]
    lift = (sides[:, :, :1] * shifts).sum(axis=1)
    weighted = (shifts[:, :, 1:] * weights[:, None, None]).reshape(-1, len(x))
    if curvature:
        hessian = hessian + sides[:, :, 1:].reshape(-1, len(x)).T @ weighted
    shifts = axes @ shifts
    is_smooth = np.asarray((moves | (squares < _FLAT**2)).all(axis=1))
    heights, gradients = value + lift[:, 0] / 2, in_x + lift[:, 1:]
    return Reduction(heights, gradients, hessian, t + shifts[:, :, 0], shifts[:, :, 1:], is_smooth)


def reduced_hessian(problem: Problem, x: Array, multipliers: Multipliers) -> Array:
    """The Hessian of the Lagrangian when the active points follow their peaks."""
    hessian = problem.objective.hessian(x) + problem.finite.hessian(x, multipliers.finite)
    for g, t, weights in zip(problem.infinite, *multipliers[1:], strict=True):
        if len(t):
            hessian += reduce_to_peaks(g, x, t, weights).hessian
    return np.where(np.isfinite(hessian), hessian, 0.0)
