"""The fit of multipliers by an active set, on dense matrices, with every way along the rows."""

from functools import cached_property

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.algebra.least_squares import null_space, signed_least_squares
from sipcore.algebra.verified import TINY
from sipcore.clock import afford
from sipcore.programs.sampled import SampledProgram, follow_switches
from sipcore.search.reduction import reduced_hessian
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, OBJECTIVE_WEIGHT, SUM_ROUNDING
from sipcore.verdict.optimality.binding import Binding, Tangents, contacts_of, room_at
from sipcore.verdict.optimality.decrease import felt_sizes

_SMALLEST_OBJECTIVE = 1e-11  # beside a smaller one, the fit sees only the slacks
_STEEPEST = 1e6  # stands for an infinite slope: the finite ones beside it are then below opttol
_FAINT = 1e-4  # of the gradient: a larger residual is no effect of conditioning
_OPPOSED = 100.0  # forces of its square times the gradient are huge; the margin on their angle
_UNFELT = 1e-8  # a hundredth of the default opttol
_IDLE = 1e-13  # of the gradient: a row that pushes by less may owe its multiplier to rounding


class ActiveSet:
    """Minimises the residual and the complementarity together.

    An infinite slope, as of sqrt(x) at its bound, is capped.
    """

    def __init__(self, program: SampledProgram, x: Array, minds_slacks: bool = True) -> None:
        self._program, self._x = program, x
        self._sizes = sizes = np.maximum(1.0, np.abs(x))
        self.gradient = gradient = program.problem.objective.gradient(x)
        slope = float(np.abs(gradient * sizes)[np.isfinite(gradient)].max(initial=0.0))
        level = max(abs(program.objective(x)), _SMALLEST_OBJECTIVE * slope, 1e-300)
        values, jacobian = program.constraints(x), program.jacobian(x)
        near = (values >= -NEARLY_ACTIVE) | program.is_equality
        cliffs = -np.sign(_cap(gradient[None], np.ones(1, bool)) + _cap(jacobian, near))
        follow_switches(program, x, jacobian)
        norms = (np.abs(jacobian) * sizes).max(axis=1, initial=0.0)
        near |= values >= -NEARLY_ACTIVE * norms
        near &= (norms > TINY) & np.isfinite(values)
        sides = room_at(program, x) <= NEARLY_ACTIVE * sizes
        contacts = contacts_of(program, x, values, jacobian, near, sides)
        normals, scaled = contacts.normals * sizes, gradient * sizes
        # A slack that is rounding, or that the objective does not feel, must not sway the choice.
        penalties = contacts.slacks - 2 * LAST_DIGITS * np.abs(contacts.normals) @ np.abs(x)
        penalties *= minds_slacks * OBJECTIVE_WEIGHT * slope / level
        penalties = np.maximum(penalties - _UNFELT * np.abs(scaled).max(), 0.0)
        weights = _fit(normals, penalties, scaled, contacts.is_equality)
        shares = np.abs(weights[:, None] * normals)
        totals = np.abs(scaled) + shares.sum(axis=0)
        # Beside a far larger cost, a small one is still held by its row.
        is_firm = (shares > _IDLE * np.where(gradient != 0, totals, totals.max())).any(axis=1)
        is_firm |= contacts.is_equality
        self.binding = Binding(contacts, weights, np.ones(len(weights), bool), is_firm, cliffs)
        # Huge forces that all but cancel are those of rows that touch, and x may slip between them.
        cancelled = float(np.abs(scaled).max() / totals.max()) if totals.any() else 1.0
        self._dependence = _OPPOSED * cancelled if cancelled < 1 / _OPPOSED**2 else 0.0

    @cached_property
    def hessian(self) -> Array:
        multipliers = self.binding.firm_multipliers(self._program)[0]
        return reduced_hessian(self._program.problem, self._x, multipliers)

    def softest(self, held: Mask) -> Tangents | None:
        return self._along_firm if held is self.binding.is_firm else self._along(held)

    def downhill(self) -> Tangents | None:
        return self._along_firm

    def leftovers(self) -> tuple[float, float]:
        return 0.0, 0.0

    @cached_property
    def _along_firm(self) -> Tangents | None:
        return self._along(self.binding.is_firm)

    def _along(self, held: Mask) -> Tangents | None:
        sizes, normals = self._sizes, self.binding.contacts.normals[held]
        if self._program.problem.is_linear:
            sizes = np.maximum(sizes, felt_sizes(self._program, self._x))
        if not (basis := sizes[:, None] * null_space(normals * sizes, self._dependence)).size:
            return None
        afford(4.0 * len(sizes) * basis.size)
        curvatures, axes = np.linalg.eigh(basis.T @ self.hessian @ basis)
        rounding = np.minimum(np.abs(curvatures), LAST_DIGITS * np.abs(curvatures).max())
        return Tangents(curvatures - np.sign(curvatures) * rounding, basis @ axes)


def _cap(rows: Array, counted: Mask) -> Array | float:
    """Make infinite entries finite in place, and add up their signs in the `counted` rows."""
    is_infinite = np.isinf(rows)
    if not is_infinite.any():
        return 0.0
    signs = np.sign(rows) * is_infinite
    rows[is_infinite] = signs[is_infinite] * _STEEPEST
    return np.asarray(np.nansum(signs[counted], axis=0))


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
