"""The rows and bounds that hold a point, with the multipliers that best cancel the gradient."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.algebra.least_squares import signed_least_squares
from sipcore.model.functions import excesses
from sipcore.programs.sampled import SampledProgram, follow_switches
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, SUM_ROUNDING

_STEEPEST = 1e6  # stands for an infinite slope: the finite ones beside it are then below opttol
_FAINT = 1e-4  # of the gradient: a larger residual is no effect of conditioning
_OPPOSED = 100.0  # forces of its square times the gradient are huge; the margin on their angle
_UNFELT = 1e-8  # a hundredth of the default opttol
_UNDERFLOW = 1e-150  # the square of a smaller slope is 0
_IDLE = 1e-13  # of the gradient: a row that pushes by less may owe its multiplier to rounding


class Binding(NamedTuple):
    """The first five are per nearly active row, and then per nearly active bound."""

    normals: Array
    slacks: Array
    misses: Array  # how far it is violated
    weights: Array  # at least 0
    is_strongly_active: Mask  # whether it holds x to its tangent plane
    rows: Indices  # where in the program the rows are
    per_row: Array  # a multiplier for each row of the program
    on_bounds: Array  # and one for each variable, negative at a lower bound
    cliffs: Array  # per variable, the way in which an infinite slope helps: -1, 0 or 1
    dependence: float  # the angle up to which rows count as parallel


def bind(program: SampledProgram, x: Array, gradient: Array, slack_weight: float) -> Binding:
    """Minimise the residual and `slack_weight` times the complementarity together.

    An infinite slope, as of sqrt(x) at its bound, is capped, also in `gradient`.
    """
    values, jacobian = program.constraints(x), program.jacobian(x)
    near = (values >= -NEARLY_ACTIVE) | program.is_equality
    cliffs = -np.sign(_cap(gradient[None], np.ones(1, bool)) + _cap(jacobian, near))
    finite, infinite = program.split(values)
    follow_switches(program, x, jacobian)
    sizes = np.maximum(1.0, np.abs(x))
    norms = (np.abs(jacobian) * sizes).max(axis=1, initial=0.0)
    near |= values >= -NEARLY_ACTIVE * norms
    rows = (near & (norms > _UNDERFLOW) & np.isfinite(values)).nonzero()[0]
    bound_rows, room = _near_bounds(program, x)
    normals = np.concatenate([jacobian[rows], bound_rows])
    # Mending a constraint's worst violation costs objective at each of its multipliers.
    distances = [np.abs(finite), *(v.max(initial=0.0) + np.maximum(-v, 0.0) for v in infinite)]
    slacks = np.concatenate([np.concatenate(distances)[rows], np.abs(room)])
    misses = np.concatenate([excesses(values, program.is_equality)[rows], -room])
    either_sign = np.zeros(len(normals), dtype=bool)
    either_sign[: len(rows)] = program.is_equality[rows]
    # A slack that is rounding, or that the objective does not feel, must not sway the choice.
    penalties = slack_weight * (slacks - 2 * LAST_DIGITS * np.abs(normals) @ np.abs(x))
    penalties = np.maximum(penalties - _UNFELT * np.abs(gradient * sizes).max(), 0.0)
    weights = _fit(normals * sizes, penalties, gradient * sizes, either_sign)
    per_row = np.zeros(len(values))
    shares = np.abs(weights[:, None] * normals * sizes)
    totals = np.abs(gradient * sizes) + shares.sum(axis=0)
    # Beside a far larger cost, a small one is still held by its row.
    is_strongly_active = (shares > _IDLE * np.where(gradient != 0, totals, totals.max())).any(
        axis=1
    )
    per_row[rows] = (weights * is_strongly_active)[: len(rows)]
    # Huge forces that all but cancel are those of rows that touch, and x may slip between them.
    cancelled = float(np.abs(gradient * sizes).max() / totals.max()) if totals.any() else 1.0
    return Binding(
        normals=normals * np.where(weights < 0, -1.0, 1.0)[:, None],
        slacks=slacks,
        misses=misses,
        weights=np.abs(weights),
        is_strongly_active=is_strongly_active | either_sign,
        rows=rows,
        per_row=per_row,
        on_bounds=(weights * is_strongly_active)[len(rows) :] @ bound_rows,
        cliffs=cliffs,
        dependence=_OPPOSED * cancelled if cancelled < 1 / _OPPOSED**2 else 0.0,
    )


def _cap(rows: Array, counted: Mask) -> Array | float:
    """Make infinite entries finite in place, and add up their signs in the `counted` rows."""
    is_infinite = np.isinf(rows)
    if not is_infinite.any():
        return 0.0
    signs = np.sign(rows) * is_infinite
    rows[is_infinite] = signs[is_infinite] * _STEEPEST
    return np.asarray(np.nansum(signs[counted], axis=0))


def _near_bounds(program: SampledProgram, x: Array) -> tuple[Array, Array]:
    """The outward normals of the bounds that x nearly touches, and how far it is inside them."""
    room = np.array([x - program.lower, program.upper - x])
    sides, variables = (room <= NEARLY_ACTIVE * np.maximum(1.0, np.abs(x))).nonzero()
    normals = np.zeros((len(sides), len(x)))
    normals[range(len(sides)), variables] = 2.0 * sides - 1
    return normals, room[sides, variables]


def _fit(normals: Array, penalties: Array, gradient: Array, either_sign: Mask) -> Array:
    weights = _chosen_fit(normals, penalties, gradient, either_sign)
    left = np.abs(gradient + weights @ normals).max()
    if len(normals) < len(gradient) or not SUM_ROUNDING < left / np.abs(gradient).max() < _FAINT:
        return weights
    # In nearly dependent variables a faint residual seems cheap, and hides the row that mends it.
    _, singular, axes = np.linalg.svd(normals, full_matrices=False)
    is_felt = singular > SUM_ROUNDING * singular[0]
    mixing = axes.T * np.where(is_felt, singular[0] / singular, 1.0)
    other = _chosen_fit(normals @ mixing, penalties, gradient @ mixing, either_sign)
    other = _refined(normals, other, gradient, either_sign)
    return other if np.abs(gradient + other @ normals).max() < left / 2 else weights


def _chosen_fit(normals: Array, penalties: Array, gradient: Array, either_sign: Mask) -> Array:
    columns = np.concatenate([normals.T, penalties[None]])
    weights = signed_least_squares(columns, np.concatenate([-gradient, [0.0]]), either_sign)
    totals = np.abs(gradient) + np.abs(weights) @ np.abs(normals)
    if not (np.abs(gradient + weights @ normals) > SUM_ROUNDING * totals).any():
        return weights
    if np.abs(weights) @ penalties > 0:
        # The penalty has chosen the rows. Left in, it would trade their slack for some residual.
        chosen = (weights != 0) | either_sign | (penalties == 0)
        weights[chosen] = signed_least_squares(normals[chosen].T, -gradient, either_sign[chosen])
    return _refined(normals, weights, gradient, either_sign)


def _refined(normals: Array, weights: Array, gradient: Array, either_sign: Mask) -> Array:
    """One step of iterative refinement, after which a small component is as well met as a large."""
    chosen, residual = (weights != 0) | either_sign, gradient + weights @ normals
    if chosen.any() and np.isfinite(residual).all():
        norms = np.abs(normals[chosen]).max(axis=1)
        weights[chosen] -= np.linalg.lstsq(normals[chosen].T / norms, residual)[0] / norms
    return np.where(either_sign, weights, np.maximum(weights, 0.0))
