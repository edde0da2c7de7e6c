"""The maximum of an affine or quadratic g over an ellipsoid or a polytope, in any dimension.

Over an ellipsoid it is a trust region problem, which eigenvalues solve even if g is not concave.
Over a polytope it is one linear or convex quadratic program.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.algebra.interior import solve_quadratic
from sipcore.algebra.matrices import sparse_if_thin
from sipcore.algebra.quadratic import Quadratic
from sipcore.clock import EIGEN_WORK, afford
from sipcore.graph.structure.quadrics import Quadrics
from sipcore.model.sets.quadratic import MANY_AXES, QuadraticSet

_ACCURACY, _GOOD_ENOUGH = 1e-14, 1e-8
_FLAT = 1e-13  # of the largest entry: an eigenvalue that may be 0
_ON_A_BOUND = 1e-11
_MOST_STEPS = 100
_LEVELS = -28.0, 12.0  # the logarithms between which a multiplier is sought, in its own units
_MOST_RIVALS, _NEAR_TOP = 8, 0.2  # how many eigenvalues, within what share of their range
_EVEN = 1e-3  # of the farthest one's distance: nearer ones weigh alike in a mixture


class Maximiser(NamedTuple):
    """`t` holds the maximiser, and then any other points that are stationary on the edge.

    `d` is the maximiser in the coordinates of the set's rows, which have these `multipliers`.
    """

    t: Array
    d: Array
    multipliers: Array


@quietly
def maximisers(quadric: Quadrics, form: QuadraticSet, x: Array) -> tuple[Array, Array] | None:
    """The points d of a `Maximiser`, and its multipliers. None if no formula fits."""
    (own,), bent = quadric.matrices(x)
    dimension, extra = len(own) - 1, len(form.lower) + 1 - len(own)  # a budget has further axes
    slope, hessian = np.pad(own[1:], (0, extra)), np.pad(bent[0], (0, extra)) if len(bent) else None
    linear, curved = form.matrices(x)
    if not np.isfinite(slope.sum() + linear.sum() + curved.sum()):
        return None
    if hessian is not None:
        afford(EIGEN_WORK * len(hessian) ** 3)
    found = None
    if form.is_polytope and hessian is None and len(linear) == 1:
        found = _on_a_budget(slope, linear[0], form)
    elif form.is_polytope:
        found = _on_a_polytope(slope, hessian, linear, form.is_equality, form)
    elif len(curved) == 1 and form.is_smooth:
        found = _on_an_ellipsoid(slope, hessian, linear, curved[0], form)
    if found is None and len(curved) == 1 and dimension > MANY_AXES:
        found = _on_both(slope, hessian, linear, curved[0], form)
    return found


def _on_a_budget(slope: Array, row: Array, form: QuadraticSet) -> tuple[Array, Array] | None:
    """With one row, each axis gives way in turn, the cheapest first."""
    d = np.where(np.where(slope == 0, -row[1:], slope) > 0, form.upper, form.lower)
    excess = float(row[0] + row[1:] @ d)
    if excess == 0 or (excess < 0 and not form.is_equality[0]):
        return d[None], np.zeros(1)
    sign = np.sign(excess)
    costs = sign * row[1:]
    others = np.where(costs > 0, form.lower, form.upper)
    reliefs = costs * (d - others)
    order = np.flatnonzero(reliefs > 0)
    order = order[np.argsort(slope[order] / costs[order], kind="stable")]
    totals = np.cumsum(reliefs[order])
    if (count := int(totals.searchsorted(sign * excess))) == len(order):
        return None
    last = order[count]
    d[order[: count + 1]] = others[order[: count + 1]]
    d[last] += (totals[count] - sign * excess) / costs[last]
    return d[None], np.array([slope[last] / row[1 + last]])


def _on_a_polytope(
    slope: Array, hessian: Array | None, rows: Array, is_equality: Mask, form: QuadraticSet
) -> tuple[Array, Array] | None:
    size = float(np.abs(slope).sum() + (0.0 if hessian is None else np.abs(hessian).sum())) or 1.0
    if not size < np.inf or (
        hessian is not None and np.linalg.eigvalsh(hessian)[-1] > _FLAT * size
    ):
        return None
    norms = np.abs(rows[:, 1:]).max(axis=1, initial=1e-300)
    rows, curvatures = rows / norms[:, None], None if hessian is None else -hessian / size
    matrix = rows[:, 1:] if hessian is not None else sparse_if_thin(rows[:, 1:])
    program = Quadratic(
        -2.0, -slope / size, curvatures, rows[:, 0], matrix, is_equality, form.lower, form.upper
    )
    found = solve_quadratic(program, _ACCURACY)
    if not found.error <= _GOOD_ENOUGH:
        return None
    d = np.where(found.d - form.lower < _ON_A_BOUND, form.lower, found.d)
    d = np.where(form.upper - d < _ON_A_BOUND, form.upper, d)
    return d[None], found.multipliers * size / norms


def _on_an_ellipsoid(
    slope: Array, hessian: Array | None, linear: Array, shape: Array, form: QuadraticSet
) -> tuple[Array, Array] | None:
    """The box and any other rows must leave the answer alone."""
    k = int(form.rows.curved[0])
    sign = -1.0 if form.is_equality[k] and shape[0, 0] < 0 else 1.0
    if (inverse := _inverse_root(sign * shape)) is None:
        return None
    centre = -inverse @ (sign * linear[k, 1:] @ inverse)
    square = -sign * (2 * linear[k, 0] + linear[k, 1:] @ centre)
    if not square > 0 or (hessian is not None and not np.isfinite(hessian).all()):
        return None
    axes, curvatures = inverse * np.sqrt(square), 0 * slope  # d = centre + axes @ y, with |y| <= 1
    if hessian is not None:
        slope = slope + hessian @ centre
        curvatures, turn = np.linalg.eigh(axes.T @ hessian @ axes)
        axes = axes @ turn
    y, force = _on_a_ball(slope @ axes, curvatures, bool(form.is_equality[k]))
    d = centre + np.vstack([y, _rivals(y, curvatures, force)]) @ axes.T
    misses = np.delete(linear[:, 0] + linear[:, 1:] @ d[0], k)
    misses = np.where(np.delete(form.is_equality, k), np.abs(misses), misses)
    if (misses > 0).any() or np.abs(d[0] - np.clip(d[0], form.lower, form.upper)).max() > _FLAT:
        return None
    return d, np.eye(len(linear))[k] * sign * force / square


def _on_both(
    slope: Array, hessian: Array | None, linear: Array, shape: Array, form: QuadraticSet
) -> tuple[Array, Array] | None:
    """A concave g, where an ellipsoid meets a polytope: the ellipsoid's multiplier is a root."""
    from scipy.optimize import brentq

    k, own = int(form.rows.curved[0]), 0 * shape if hessian is None else hessian
    if form.is_equality[k] or not (np.linalg.eigvalsh([shape, -own])[:, 0] >= -_FLAT).all():
        return None
    rows, is_equality = np.delete(linear, k, axis=0), np.delete(form.is_equality, k)
    is_separable = not len(rows) and np.count_nonzero(shape - own) == np.count_nonzero(
        np.diag(shape)
    ) == len(shape)
    unit = np.abs(slope).sum() / np.abs(shape).sum()

    @cache
    def maximiser(level: float) -> tuple[Array, Array, float]:
        mu = unit * np.exp(level)
        uphill, curvatures = slope - mu * linear[k, 1:], own - mu * shape
        if is_separable:
            d, others = np.clip(-uphill / np.diag(curvatures), form.lower, form.upper), np.zeros(0)
        elif found := _on_a_polytope(uphill, curvatures, rows, is_equality, form):
            (d,), others = found
        else:
            raise ValueError
        return (
            d,
            np.insert(others, k, mu),
            float(linear[k, 0] + d @ (linear[k, 1:] + shape @ d / 2)),
        )

    try:
        is_slack = maximiser(_LEVELS[0])[2] <= 0
        level = _LEVELS[0] if is_slack else brentq(lambda v: maximiser(v)[2], *_LEVELS, xtol=1e-12)
    except ValueError:  # no t is left, or g is level
        return None
    d, multipliers, _ = maximiser(level)
    return d[None], multipliers


def _inverse_root(matrix: Array) -> Array | None:
    """R with R' matrix R = I, if the matrix is positive definite."""
    diagonal = np.diag(matrix)
    if np.count_nonzero(matrix) == len(matrix) and (diagonal > 0).all():
        return np.diag(diagonal**-0.5)
    afford(EIGEN_WORK * len(matrix) ** 3)
    try:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(matrix)).T, dtype=float)
    except np.linalg.LinAlgError:
        return None


def _on_a_ball(slope: Array, curvatures: Array, is_sphere: bool) -> tuple[Array, float]:
    """The maximiser of slope @ y + curvatures @ y^2 / 2, and the multiplier of |y|^2 / 2."""
    top = float(curvatures[-1] if is_sphere else max(curvatures[-1], 0.0))
    gaps, size = (
        top - curvatures,
        max(float(np.abs(slope).max()), float(np.abs(curvatures).max()), 1e-300),
    )
    lift = max(float((np.abs(slope) - gaps).max()), 1e-17 * size)  # the multiplier, less `top`
    y = slope / (gaps + lift)
    for _ in range(_MOST_STEPS):  # Newton's method on 1/|y|, which rises to its root from the left
        length = float(np.linalg.norm(y))
        if length <= 1 + 1e-15:
            break
        lift += (length - 1) * length**2 / float(y @ (y / (gaps + lift)))
        y = slope / (gaps + lift)
    if (is_sphere or top > 0) and y @ y < 1:  # the rest of the way is along the steepest bend
        y[-1] = np.copysign(np.sqrt(np.maximum(0.0, 1 - y[:-1] @ y[:-1])), slope[-1])
    return y, top + lift


def _rivals(y: Array, curvatures: Array, force: float) -> Array:
    """Where several eigenvalues are active together, so are their mixtures with the first."""
    others = np.flatnonzero(force - curvatures <= _NEAR_TOP * np.ptp(curvatures))[-_MOST_RIVALS:]
    length = float(np.linalg.norm(y[others]))
    if not (length and curvatures.any()):
        return np.zeros((0, len(y)))
    # The same seed would give the same few planes in every round.
    rng = np.random.default_rng(np.frombuffer(curvatures.tobytes(), np.uint32))
    shares = rng.normal(size=(2 * len(others) ** 2, len(others)))
    shares /= np.sqrt(force - curvatures[others] + _EVEN * (force - curvatures[others[0]]) + 1e-300)
    shares = np.vstack([np.eye(len(others)), shares])
    rivals = np.tile(y, (len(shares), 1))
    rivals[:, others] = length * shares / np.linalg.norm(shares, axis=1, keepdims=True)
    return rivals
