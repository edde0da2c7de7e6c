"""A peak that sits on a switch whose place depends on x, as in `abs(t - u)` or `if t < u`.

There g's own derivatives hold for one side only. The height of the peak, as a function of x, has
those of the blend of its sides in which the slopes in t cancel.
"""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.sets.axes import Axes
from sipcore.search.ascent import climb

# Distances are shares of the box.
_BESIDE = 1e-9  # well beyond the error of a climb, and so near that a smooth slope hardly changes
_SHARP = 0.3  # a crease shows this much of its break again at a tenth of the distance
_FAINT = 1e-7  # a break in a slope that is less than this is rounding
_JUMP_STEP, _JUMP_WIDTH = 1e-6, 2e-5  # a difference in x, and how far it may move a jump in t
_CANCELLED = 1e-4  # the share of the slopes that a blend may leave


class Tip(NamedTuple):
    """The height of one peak to second order in x. After a step dx it has moved by drift @ dx."""

    gradient: Array
    hessian: Array
    drift: Array


def are_on_switches(g: InfiniteConstraint, x: Array, t: Array) -> Mask:
    """Whether the slope or the value of g breaks at each point, however closely one looks."""
    sides = np.array([_beside(g, t, 10 * _distance(g)), _beside(g, t, _distance(g))])
    values, slopes, _ = g.t_derivatives(x, sides.reshape(-1, g.dimension))
    slopes = slopes.reshape(sides.shape) * Axes.of(g.lower, g.upper).spans(t)
    breaks = np.ptp(slopes, axis=1).max(axis=2) + np.ptp(values.reshape(sides.shape[:3]), axis=1)
    return np.asarray((breaks[1] > _SHARP * breaks[0]) & (breaks[1] > _FAINT))


def tip_at(g: InfiniteConstraint, x: Array, t: Array) -> Tip:
    """For one point, shape (d,), that is a peak on a switch."""
    sides, spans = _beside(g, t[None], _distance(g))[:, 0], Axes.of(g.lower, g.upper).spans(t[None])
    spans = np.ravel(spans) * ((t > g.lower) & (t < g.upper))
    around = row_of(g).expansion(x, sides, np.zeros(len(sides)))
    # Each side's derivatives, carried back to the point.
    slopes = (around.t + np.einsum("kij,kj->ki", around.tt, t - sides)) * spans
    in_x = around.x + np.einsum("kin,ki->kn", around.tx, t - sides)
    steepest = np.abs(slopes).max()
    is_jump = (
        np.ptp(around.value) > 10 * _distance(g) * np.abs(around.t * _span(g, t)).max() + _FAINT
    )
    shares = None if is_jump or not steepest > 0 else _cancelling(slopes / steepest)
    if shares is None:
        return Tip(_by_differences(g, x, t), np.zeros((len(x), len(x))), np.zeros((len(t), len(x))))
    gradient = shares @ in_x
    curvatures = np.tensordot(shares, around.tt, 1) * spans * spans[:, None]
    mixed = np.tensordot(shares, around.tx, 1) * spans[:, None]
    # The sides stay level with each other, and along the crease the blend stays at its top.
    level, apart = slopes[shares > 0] / steepest, (in_x - gradient)[shares > 0] / steepest
    across, singular, axes = np.linalg.svd(level)
    rank = int((singular > _CANCELLED).sum())
    drift = -axes[:rank].T @ (across[:, :rank].T @ apart / singular[:rank, None])
    if len(along := axes[rank:]):
        drift -= (
            along.T
            @ np.linalg.pinv(along @ curvatures @ along.T)
            @ along
            @ (mixed + curvatures @ drift)
        )
    hessian = g.hessian(x, sides, shares) + mixed.T @ drift + drift.T @ (mixed + curvatures @ drift)
    return Tip(gradient, hessian, drift * spans[:, None])


def _distance(g: InfiniteConstraint) -> float:
    return _BESIDE + 3 * row_of(g).difference_step


def _span(g: InfiniteConstraint, t: Array) -> Array:
    return np.ravel(Axes.of(g.lower, g.upper).spans(t[None]))


def _beside(g: InfiniteConstraint, t: Array, distance: float) -> Array:
    """Both ways along each axis from each point: shape (2 d, N, d)."""
    steps = distance * np.eye(g.dimension)[:, None] * Axes.of(g.lower, g.upper).spans(t)
    return np.asarray(np.clip(t + np.concatenate([steps, -steps]), g.lower, g.upper))


def _cancelling(slopes: Array) -> Array | None:
    """Shares of the rows, at least 0 and together 1, in which they add up to nothing."""
    from scipy.optimize import nnls

    if not np.isfinite(slopes).all():
        return None
    target = np.append(np.zeros(slopes.shape[1]), 1.0)
    shares, left = nnls(np.vstack([slopes.T, np.ones(len(slopes))]), target)
    return np.asarray(shares / shares.sum()) if left < _CANCELLED else None


def _by_differences(g: InfiniteConstraint, x: Array, t: Array) -> Array:
    """The gradient of the peak's height. It climbs from all sides, as a jump may move past t."""
    starts = np.vstack([t, _beside(g, t[None], _JUMP_WIDTH)[:, 0]])
    gradient = np.empty(len(x))
    for j, move in enumerate(np.diag(_JUMP_STEP * np.maximum(1.0, np.abs(x)))):
        up, down = (climb(g, x + sign * move, starts, _JUMP_WIDTH)[1].max() for sign in (1, -1))
        gradient[j] = (up - down) / (2 * move[j])
    return gradient
