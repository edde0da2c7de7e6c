"""The rows and bounds that hold a point, with the multipliers that best cancel the gradient."""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.model.functions import excesses
from sipcore.model.internals import has_moving_kinks
from sipcore.programs.algebra import signed_least_squares
from sipcore.programs.sampled import SampledProgram
from sipcore.search.moving_kinks import follow_kinks
from sipcore.tolerances import NEARLY_ACTIVE

_STEEPEST = 1e6
_NOISE = 1e-13


class Binding(NamedTuple):
    """`normals`, `slacks` and `weights` >= 0 are per nearly active row or bound."""

    normals: Array
    slacks: Array
    weights: Array
    per_row: Array  # a multiplier for each row of the program
    on_bounds: Array  # and one for each variable, negative at a lower bound
    mending: float  # the objective that the dearest violated row would cost to meet
    cliffs: Array  # per variable, the way in which an infinite slope helps: -1, 0 or 1


def bind(program: SampledProgram, x: Array, gradient: Array, slack_weight: float) -> Binding:
    """Minimise the residual and `slack_weight` times the complementarity together.

    An infinite slope, as of sqrt(x) at its bound, is capped, also in `gradient`.
    """
    values, jacobian = program.constraints(x), program.jacobian(x)
    near = (values >= -NEARLY_ACTIVE) | program.is_equality
    cliffs = -np.sign(_cap(gradient[None], np.ones(1, bool)) + _cap(jacobian, near))
    finite, infinite = program.split(values)
    blocks = program.split(jacobian)[1]
    for g, t, block in zip(program.problem.infinite, program.points, blocks, strict=True):
        if len(t) and has_moving_kinks(g):
            follow_kinks(g, x, t, block)
    norms = np.abs(jacobian).max(axis=1, initial=0.0)
    near |= values >= -NEARLY_ACTIVE * norms
    rows = (near & (norms > 0) & np.isfinite(values)).nonzero()[0]
    walls, room = _near_bounds(program, x)
    normals = np.concatenate([jacobian[rows], walls])
    # Mending a constraint's worst violation costs objective at each of its multipliers.
    distances = [np.abs(finite), *(v.max(initial=0.0) + np.maximum(-v, 0.0) for v in infinite)]
    slacks = np.concatenate([np.concatenate(distances)[rows], room])
    either_sign = np.zeros(len(normals), dtype=bool)
    either_sign[: len(rows)] = program.is_equality[rows]
    weights = _fit(normals, slack_weight * slacks, gradient, either_sign)
    per_row = np.zeros(len(values))
    per_row[rows] = weights[: len(rows)]
    missed = excesses(values, program.is_equality)[rows] - _NOISE
    mending = 0.0
    if (missed > 0).any():
        costs = np.abs(jacobian[rows] @ gradient) / (jacobian[rows] ** 2).sum(axis=1)
        mending = float((missed * costs).max())
    signed = normals * np.where(weights < 0, -1.0, 1.0)[:, None]
    # An equality holds x to its tangent plane even when its multiplier is zero.
    sizes = np.where(either_sign, np.maximum(np.abs(weights), 1e-300), weights)
    return Binding(signed, slacks, sizes, per_row, weights[len(rows) :] @ walls, mending, cliffs)


def _cap(rows: Array, counted: Mask) -> Array | float:
    """Make infinite entries finite in place, and add up their signs in the `counted` rows."""
    is_infinite = np.isinf(rows)
    if not is_infinite.any():
        return 0.0
    signs = np.sign(rows) * is_infinite
    rows[is_infinite] = signs[is_infinite] * _STEEPEST
    return np.asarray(np.nansum(signs[counted], axis=0))


def _near_bounds(program: SampledProgram, x: Array) -> tuple[Array, Array]:
    """The outward normals of the bounds that x nearly touches, and its distances from them."""
    room = np.array([x - program.lower, program.upper - x])
    sides, variables = (room <= NEARLY_ACTIVE * np.maximum(1.0, np.abs(x))).nonzero()
    normals = np.zeros((len(sides), len(x)))
    normals[range(len(sides)), variables] = 2.0 * sides - 1
    return normals, np.abs(room[sides, variables])


def _fit(normals: Array, penalties: Array, gradient: Array, either_sign: Mask) -> Array:
    columns = np.concatenate([normals.T, penalties[None]])
    weights = signed_least_squares(columns, np.concatenate([-gradient, [0.0]]), either_sign)
    # The penalty has chosen the rows. Left in, it would trade their slack for some residual.
    residual = np.abs(gradient + weights @ normals).max()
    if np.abs(weights) @ penalties > 0 and residual > _NOISE * np.abs(gradient).max():
        chosen = (weights != 0) | either_sign
        weights[chosen] = signed_least_squares(normals[chosen].T, -gradient, either_sign[chosen])
    return weights
