"""The local reduction: near x, each active peak acts as one smooth finite constraint."""

import math
from functools import singledispatch

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.box import IndexSet
from sipcore.model.sets.region import Region
from sipcore.search.ascent import free_axes
from sipcore.search.moving_kinks import are_on_switches, tip_at
from sipcore.search.reduced import Reduction
from sipcore.search.within.reduction import reduced_on_faces

_FLAT = 1e-12  # a bend over the whole box that may be rounding
_LEVEL = 1e-10  # a slope over the whole box that cannot raise a peak to feastol
_AT_AN_END = 1e-6  # of the box: a move of x that opttol does not resolve takes such a peak out of T
_NEAR_PEAK = 1e-6  # a gain below which a point is on the top of its peak, and not on its flank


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
    return _reduced(g, x, t, weights, reach, curvature, edge=0.0)


def _reduced(
    g: InfiniteConstraint,
    x: Array,
    t: Array,
    weights: Array,
    reach: float,
    curvature: bool,
    edge: float,
) -> Reduction:
    if not (row_of(g).has_moving_kinks and (on_switch := are_on_switches(g, x, t)).any()):
        return _smoothly_reduced(set_of(g), g, x, t, weights, reach, curvature, edge)
    found = _smoothly_reduced(set_of(g), g, x, t, weights * ~on_switch, reach, curvature, edge)
    heights, gradients, hessian, moved, drift = (np.array(part, dtype=float) for part in found[:5])
    heights[on_switch], moved[on_switch] = g.value(x, t[on_switch]), t[on_switch]
    for k in np.flatnonzero(on_switch):
        gradients[k], own, drift[k] = tip_at(g, x, t[k])
        hessian += weights[k] * own
    return Reduction(heights, gradients, hessian, moved, drift, found.is_smooth & ~on_switch)


@singledispatch
def _smoothly_reduced(
    box: IndexSet,
    g: InfiniteConstraint,
    x: Array,
    t: Array,
    weights: Array,
    reach: float,
    curvature: bool,
    edge: float,
) -> Reduction:
    value, in_x, slopes, curvatures, mixed, hessian = row_of(g).expansion(x, t, weights, curvature)
    free = free_axes(box, t, slopes)
    if edge:
        free &= np.abs(Axes.of(g.lower, g.upper).shares(t) - 0.5) < 0.5 - edge
    if not np.count_nonzero(free):
        return Reduction(value, in_x, hessian, t, np.zeros(mixed.shape), np.ones(len(t), bool))
    unit = free * Axes.of(g.lower, g.upper).spans(t)
    sides = np.concatenate([slopes[:, :, None], mixed], axis=2)
    if not math.isfinite(sides.sum() + curvatures.sum()):
        sides, curvatures = (np.where(np.isfinite(a), a, 0.0) for a in (sides, curvatures))
    if g.dimension == 1:
        curvatures, axes = -curvatures[:, 0] * unit**2, unit[:, :, None]
    else:
        curvatures, axes = np.linalg.eigh(-curvatures * unit[:, :, None] * unit[:, None, :])
        axes = axes * unit[:, :, None]
    sides = axes.transpose(0, 2, 1) @ sides  # along the principal axes
    squares = sides[:, :, 0] ** 2
    moves = (curvatures > _FLAT) & (squares <= reach * curvatures)
    shifts = sides * np.where(moves, 1 / curvatures, 0.0)[:, :, None]
    lift = (sides[:, :, :1] * shifts).sum(axis=1)
    if curvature:
        weighted = (shifts[:, :, 1:] * weights[:, None, None]).reshape(-1, len(x))
        hessian = hessian + sides[:, :, 1:].reshape(-1, len(x)).T @ weighted
    shifts = axes @ shifts
    is_smooth = np.asarray((moves | (squares < _LEVEL**2)).all(axis=1))
    heights, gradients = value + lift[:, 0] / 2, in_x + lift[:, 1:]
    return Reduction(heights, gradients, hessian, t + shifts[:, :, 0], shifts[:, :, 1:], is_smooth)


@_smoothly_reduced.register
def _(
    region: Region,
    g: InfiniteConstraint,
    x: Array,
    t: Array,
    weights: Array,
    reach: float,
    *_: object,
) -> Reduction:
    return reduced_on_faces(region, g, x, t, weights, reach)


@quietly
def reduced_hessian(problem: Problem, x: Array, multipliers: Multipliers) -> Array:
    """The Hessian of the Lagrangian when the active points follow their peaks.

    A peak at an end of T cannot follow both ways, so it counts as fixed, which bends less.
    """
    hessian = problem.objective.hessian(x) + problem.finite.hessian(x, multipliers.finite)
    for g, t, weights in zip(problem.infinite, *multipliers[1:], strict=True):
        if len(t):
            hessian += _reduced(g, x, t, weights, _NEAR_PEAK, True, _AT_AN_END).hessian
    return np.where(np.isfinite(hessian), hessian, 0.0)
