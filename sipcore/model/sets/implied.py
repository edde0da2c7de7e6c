"""The bounds on t that an ellipsoid or a polytope implies.

Each is found in floating point, and then verified from enclosures of the cuts' matrices. One that
cannot be verified stays infinite.
"""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph.structure.quadrics import Frame, Quadrics
from sipcore.model.sets.quadratic import QuadraticSet
from sipcore.model.sets.region import NO_X, Cut

_ROUNDOFF = 2.0**-53
_CENTRINGS = 4  # each gains as many digits of an ellipsoid's centre as its condition allows
_BALANCINGS = 20
_MOST_ROUNDS = 6
_RESOLVED = 1e-3  # of a program's unit: the bounds of a smaller set may be its tolerance's doing
_ROOM = 1e-7  # the programs' tolerance, by which their rows are eased so that a flat set has points
_FAR = 1e9  # units: a plane further off is left at this distance
_SHORTFALL = 1e-9  # of the multipliers, so that an end's residual points at that end itself


def ellipsoid_bounds(cut: Cut, axes: list[int]) -> Array | None:
    """The ends of the cut's own t, shape (2, len(axes)), if it is an ellipsoid or its surface."""
    centre = np.zeros(len(axes))
    for _ in range(_CENTRINGS):
        # About its centre, the cut's value is not the small difference of large terms.
        frame = Frame(centre, np.ones(len(axes)))
        if (form := Quadrics.of([cut.expr], axes, frame)) is None or not len(form.curved):
            return None
        ((line,), (hessian,)), ((line_error,), (error,)) = form.enclosure(NO_X)
        if cut.is_equality and hessian[0, 0] < 0:
            line, hessian = -line, -hessian
        if not np.isfinite(root := _inverse_root(hessian)).all():
            return None
        slope = line[1:] @ root
        if slope @ slope <= abs(line[0]):
            break
        centre = centre - root @ slope
    # With t = centre + root @ y the cut is value + slope @ y + y @ (I + E) @ y / 2.
    rounding, sizes = _rounding(2 * len(axes)), np.abs(root)
    defect = np.abs(root.T @ hessian @ root - np.eye(len(axes)))
    defect += sizes.T @ (error + rounding * np.abs(hessian)) @ sizes
    bend = 1 - (1 + rounding) * max(defect.sum(axis=0).max(), defect.sum(axis=1).max()) - rounding
    if not bend > 0:
        return None
    steepest = np.abs(slope) + (line_error[1:] + rounding * np.abs(line[1:])) @ sizes
    steepest, depth = np.linalg.norm(steepest), max(line_error[0] - line[0], 0.0)
    radius = (steepest + np.sqrt(steepest**2 + 2 * bend * depth)) / bend
    reach = (1 + 4 * rounding) * radius * np.linalg.norm(root, axis=1)
    return _outwards(frame.centre + np.array([-reach, reach]))


def _inverse_root(hessian: Array) -> Array:
    """About the R with R' H R = I, whatever the units of H. NaN if H is not definite."""
    sizes = np.sqrt(np.diag(hessian))
    try:
        root = np.linalg.inv(np.linalg.cholesky(hessian / sizes / sizes[:, None])).T
    except np.linalg.LinAlgError:
        return np.full_like(hessian, np.nan)
    return np.asarray(root / sizes[:, None])


class _Planes(NamedTuple):
    """offsets + slopes @ d <= 0, where each number may be off by its error."""

    offsets: Array
    slopes: Array
    offset_errors: Array
    slope_errors: Array

    def about(self, centre: Array) -> "_Planes":
        terms = np.abs(self.offsets) + np.abs(self.slopes) @ np.abs(centre)
        errors = self.offset_errors + self.slope_errors @ np.abs(centre)
        rounding = _rounding(len(centre))
        return self._replace(
            offsets=self.offsets + self.slopes @ centre,
            offset_errors=(1 + rounding) * errors + rounding * terms,
        )


def polytope_bounds(form: QuadraticSet) -> Array:
    """The ends of all the form's axes, in its coordinates, by duality over its affine rows."""
    ends = _outwards(np.array([form.lower, form.upper]))
    is_wanted, planes = np.isinf(ends), _planes_of(form)
    if not planes.slopes.any() or not all(np.isfinite(part).all() for part in planes):
        return ends
    centre, scales = np.clip(0.0, *ends), _balancing(planes.slopes)
    norms = np.abs(planes.slopes * scales).max(axis=1)
    distances = np.abs(planes.about(centre).offsets[norms > 0]) / norms[norms > 0]
    scales *= distances.max() or 1.0
    for _ in range(_MOST_ROUNDS):
        own, reach = planes.about(centre), _outwards(ends - centre)
        multipliers, is_solved = _multipliers(own, reach / scales, scales, is_wanted)
        found = _outwards(centre + _verified(own, reach, scales, multipliers, is_solved))
        ends = np.array([np.fmax(ends[0], found[0]), np.fmin(ends[1], found[1])])
        widths = ends[1] - ends[0]
        if not (is_wanted.any(axis=0) & (widths > 0) & (widths < _RESOLVED * scales)).any():
            break
        is_bounded = (widths > 0) & (widths < np.inf)
        centre = np.where(is_bounded, ends[0] + widths / 2, centre)
        scales = np.where(is_bounded, widths, scales)
    return ends


def _planes_of(form: QuadraticSet) -> _Planes:
    (linear, _), (errors, _) = form.rows.enclosure(NO_X)
    # Along an axis with no end, only a slope that is exactly 0 is harmless.
    errors[:, 1:] *= form.rows.uses()
    which = np.delete(np.arange(len(linear)), form.rows.curved)
    mirrored = which[form.is_equality[which]]
    rows = np.vstack([linear[which], -linear[mirrored]])
    errors = np.vstack([errors[which], errors[mirrored]])
    return _Planes(rows[:, 0], rows[:, 1:], errors[:, 0], errors[:, 1:])


def _balancing(slopes: Array) -> Array:
    """Units for the axes that bring the entries near 1, first in the mean and then the largest."""
    is_used = slopes != 0
    logs, columns = np.log(np.abs(np.where(is_used, slopes, 1.0))), np.zeros(slopes.shape[1])
    for _ in range(_BALANCINGS):
        rows = ((logs + columns) * is_used).sum(axis=1) / np.maximum(is_used.sum(axis=1), 1)
        columns = ((rows[:, None] - logs) * is_used).sum(0) / np.maximum(is_used.sum(axis=0), 1)
    largest = np.abs(_unit_rows(slopes * np.exp(columns))[0]).max(axis=0)
    return np.asarray(np.exp(columns) / np.where(largest > 0, largest, 1.0))


def _unit_rows(slopes: Array) -> tuple[Array, Array]:
    norms = np.abs(slopes).max(axis=1)
    norms[norms == 0] = np.inf
    return slopes / norms[:, None], norms


def _multipliers(
    planes: _Planes, bounds: Array, scales: Array, is_wanted: Mask
) -> tuple[Array, Mask]:
    """For each lower and then each upper end, those of the program that goes furthest that way."""
    from scipy.optimize import linprog

    rows, norms = _unit_rows(planes.slopes * scales)
    limits = np.minimum((planes.offset_errors - planes.offsets) / norms + _ROOM, _FAR)
    multipliers, is_solved = np.zeros((*bounds.shape, len(rows))), np.zeros_like(is_wanted)
    for side, axis in np.argwhere(is_wanted):
        cost = (1.0 - 2 * side) * (np.arange(len(scales)) == axis)
        found = linprog(cost, rows, limits, bounds=np.sort(bounds, axis=0).T)
        if found.status == 0:
            own = np.maximum(-found.ineqlin.marginals, 0.0) * scales[axis] / norms
            multipliers[side, axis], is_solved[side, axis] = (1 - _SHORTFALL) * own, True
    return multipliers.reshape(-1, len(rows)), is_solved.ravel()


def _verified(
    planes: _Planes, ends: Array, scales: Array, multipliers: Array, is_solved: Mask
) -> Array:
    """The ends that these multipliers show, however wrong they are.

    Let u hold max(-d, 0) and then max(d, 0), for any point d of the set. Weak duality gives
    u <= max(value + residuals @ u, 0), which bounds u if the residuals are a contraction.
    """
    count, rounding = len(scales), _rounding(len(planes.offsets) + 2 * len(scales))
    sizes = planes.offset_errors + rounding * np.abs(planes.offsets)
    values = (1 + rounding) * (multipliers @ sizes) - multipliers @ planes.offsets
    left = np.vstack([-np.eye(count), np.eye(count)]) - multipliers @ planes.slopes
    doubt = multipliers @ (planes.slope_errors + rounding * np.abs(planes.slopes))
    doubt = (1 + rounding) * doubt + rounding * np.abs(left)
    residuals = np.maximum(np.hstack([doubt - left, doubt + left]), 0.0)
    reach = np.maximum(np.append(-ends[0], ends[1]), 0.0)
    is_open = np.isinf(reach)
    while (is_lost := is_solved & residuals[:, is_open & ~is_solved].any(axis=1)).any():
        is_solved = is_solved & ~is_lost
    is_sought, units = is_open & is_solved, np.tile(scales, 2)

    def bounds(u: Array) -> Array:
        rise = residuals @ u
        return np.asarray(values + rise + rounding * (np.abs(values) + rise))

    u = np.where(is_open, 0.0, reach)
    contraction = (1 + rounding) * (residuals @ (units * is_sought) / units)[is_sought]
    if not (contraction < 0.5).all():
        return ends
    u[is_sought] = 2 * (bounds(u) / units)[is_sought].max(initial=0.0) * units[is_sought]
    u[is_sought] = np.maximum(bounds((1 + rounding) * u), 0.0)[is_sought]
    found = np.where(is_solved, bounds(u), np.inf)
    return np.array([-found[:count], found[count:]])


def _rounding(terms: int) -> float:
    """The relative error of a sum of so many products, and of a few more operations."""
    return 1.01 * (terms + 8) * _ROUNDOFF


def _outwards(ends: Array) -> Array:
    """Past the rounding of the one operation that gave them."""
    return np.asarray(np.nextafter(ends, np.array([[-np.inf], [np.inf]])))
