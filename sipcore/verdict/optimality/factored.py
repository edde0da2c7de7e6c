"""The fit of multipliers by a few factorisations, which are as sparse as the problem is.

Multipliers are guessed, and corrected until they cancel the gradient but for what the curvature
holds.
"""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.algebra.interior import on_bounds, solve_quadratic, system_of
from sipcore.algebra.matrices import Matrix
from sipcore.algebra.quadratic import largest, row_norms
from sipcore.model.multipliers import Multipliers
from sipcore.programs.convexity import is_convex
from sipcore.programs.expansions import hessian_of, peak_curvature, quadratic_at
from sipcore.programs.sampled import SampledProgram
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, SUM_ROUNDING
from sipcore.verdict.optimality.binding import Binding, Tangents, contacts_of, room_at
from sipcore.verdict.optimality.decrease import MOST_WAYS

_TOUCHING = 1e-9  # a slack, as a step in x, that the first guess does not tell from 0
_SOFTNESS = 1e-7  # a step in x for which a multiplier may change by its own size
_MOST_PASSES = 6


class Guess(NamedTuple):
    """What the fit starts from: `held` for each constraint's first points, or the central path."""

    held: Multipliers | None = None
    is_central: bool = False


class Factored:
    """Here a multiplier is that of a row of the program, or after those of a finite bound."""

    def __init__(self, program: SampledProgram, x: Array, guess: Guess) -> None:
        self._program, self._x = program, x
        self._count, self._sizes = len(program.is_equality), np.maximum(1.0, np.abs(x))
        self._model = model = quadratic_at(program, x, np.zeros(self._count))
        self._system, self._values, self._is_equality = system_of(model)
        norms = np.append(row_norms(model.rows), np.ones(len(self._values) - self._count))
        self._norms = np.where(norms > 0, norms, np.inf)
        self._slope = float(np.abs(model.gradient * self._sizes).max())
        self._is_convex = is_convex(program.problem)
        # In one t, a method's own points lie so close about a peak that they stand for its bend.
        self._follows = not guess.held or any(g.dimension > 1 for g in program.problem.infinite)
        self._following: Matrix | None = None
        self._curve(multipliers := self._given(guess.held) if guess.held else self._least_squares())
        if guess.is_central:
            self._curve(multipliers := self._central())
        multipliers, self._step, self._left = self._corrected(multipliers)
        self.gradient, self.binding = model.gradient, self._binding(multipliers)

    @property
    def hessian(self) -> Matrix | None:
        return self._model.hessian

    def downhill(self) -> Tangents | None:
        """Only the Newton step."""
        if self.hessian is None or not (length := np.linalg.norm(self._step / self._sizes)) > 0:
            return None
        axis = self._step / length
        return Tangents(np.abs([axis @ (self.hessian @ axis)]), axis[:, None], False)

    def leftovers(self) -> tuple[Array, Array | float]:
        if self._following is None or not self._is_convex:
            return self._left, 0.0
        return self._left, -(self._following @ self._step)

    def softest(self, held: Mask) -> Tangents | None:
        """A few axes by inverse iteration, with stiff springs in place of the contacts."""
        from sipcore.algebra.systems import BoundRows, System  # SciPy is slow to import

        rows, sizes, hessian = self.binding.contacts.normals[held], self._sizes, self.hessian
        curvature = largest(hessian) or self._stiffness()
        springs = curvature / _SOFTNESS / row_norms(rows) ** 2
        system = System(hessian, rows, BoundRows(np.zeros(0, np.intp), np.zeros(0)))
        shift = least = _SOFTNESS * curvature
        while not system.factor(springs, shift / sizes**2):
            if not (shift := 4 * shift) < np.inf:
                return Tangents(np.full(1, -np.inf), np.zeros((len(sizes), 1)), False)
        ways = np.random.default_rng(0).normal(size=(len(sizes), min(MOST_WAYS, len(sizes))))
        # If the shift had to grow, an axis that curves downwards gains a third on the rest a pass.
        for _ in range(3 if shift == least else 60):
            solved = [system.solve(way / sizes) / sizes for way in ways.T]
            ways = np.linalg.qr(np.transpose(solved))[0]
        ways = ways * sizes[:, None]
        stretched = np.sqrt(springs)[:, None] * (rows @ ways)
        bent = 0.0 if hessian is None else ways.T @ (hessian @ ways)
        curvatures, axes = np.linalg.eigh(stretched.T @ stretched + bent)
        return Tangents(curvatures, ways @ axes, False)

    def _signed(self, multipliers: Array) -> Array:
        return np.where(self._is_equality, multipliers, np.maximum(multipliers, 0.0))

    def _least_squares(self) -> Array:
        """On the rows that x touches, which is all that a regular point needs."""
        is_touched = self._is_equality | (self._values >= -_TOUCHING * self._norms)
        weights = is_touched / self._norms**2 * self._stiffness() / _SOFTNESS
        multipliers = np.zeros(len(weights))
        if self._system.factor(weights, self._stiffness(), SUM_ROUNDING):
            for _ in range(2):
                left = self._model.gradient + self._system.combined(multipliers)
                multipliers -= weights * self._system.times(self._system.solve(left))
        return self._signed(multipliers)

    def _given(self, held: Multipliers) -> Array:
        """A bound near x takes up what is left."""
        multipliers = np.zeros(len(self._values))
        finite, infinite = self._program.split(multipliers)
        for part, given in zip([finite, *infinite], [held.finite, *held.weights], strict=True):
            part[: len(given)] = given
        left = self._model.gradient + self._system.combined(multipliers)
        is_near = self._values[self._count :] >= -NEARLY_ACTIVE
        multipliers[self._count :] = -self._system.times(left)[self._count :] * is_near
        return self._signed(multipliers)

    def _central(self) -> Array:
        """Where many rows are nearly active, the multipliers of the quadratic model's optimum."""
        found = solve_quadratic(self._model, seconds_left=self._program.seconds_left)
        of_bounds = self._system.times(found.on_bounds)[self._count :]
        multipliers = self._signed(np.append(found.multipliers, of_bounds))
        is_near = self._is_equality | (self._values >= -NEARLY_ACTIVE * self._norms)
        return np.asarray(multipliers * (is_near | self._is_convex))

    def _forces(self, multipliers: Array) -> Array:
        return np.abs(multipliers) * np.where(self._norms < np.inf, self._norms, 0.0)

    def _stiffness(self) -> float:
        return max(self._slope, largest(self._model.hessian)) or 1.0

    def _curve(self, multipliers: Array) -> None:
        """Give the model the Hessian of this Lagrangian, with its points following their peaks."""
        program, own = self._program, multipliers[: self._count]
        is_vertex = np.count_nonzero(multipliers) == len(self._x)
        if program.problem.is_linear and is_vertex:
            return
        finite, weights = program.split(
            own * (self._values[: self._count] > -NEARLY_ACTIVE) * self._follows
        )
        self._following = following = peak_curvature(
            program.problem, self._x, Multipliers(finite, program.points, weights)
        )
        parts = [
            part for part in (hessian_of(program, self._x, own), following) if part is not None
        ]
        hessian: Matrix | None = sum(parts[1:], parts[0]) if parts else None
        self._model = self._model._replace(hessian=hessian)
        self._system = system_of(self._model)[0]

    def _corrected(self, multipliers: Array) -> tuple[Array, Array, Array]:
        """With a step, and what is left of the gradient when the curvature has bent it by that.

        Each multiplier changes in proportion to itself, and one that would change sign drops.
        """
        system, hessian, gradient = self._system, self._model.hessian, self._model.gradient
        step, is_stale = np.zeros(len(gradient)), True
        for count in range(_MOST_PASSES + 1):
            bent = 0.0 * step if hessian is None else hessian @ step
            left = gradient + system.combined(multipliers) + bent
            if count == _MOST_PASSES or (np.abs(left) <= self._noise(multipliers) / 2).all():
                break
            if is_stale:
                forces = (
                    self._is_equality
                    * max(self._slope, self._forces(multipliers).max(initial=0.0))
                    / self._norms
                )
                weights = np.maximum(multipliers, forces) / self._norms / _SOFTNESS
                if not system.factor(weights, 1e-30 * self._stiffness(), SUM_ROUNDING):
                    break
            change = -system.solve_closely(left, weights)
            step, multipliers = step + change, multipliers + weights * system.times(change)
            is_stale = bool((is_reversed := (multipliers < 0) & ~self._is_equality).any())
            multipliers[is_reversed] = 0.0
        return multipliers, step, left

    def _noise(self, multipliers: Array) -> Array:
        """The rounding of each entry of the Lagrangian's gradient, and what that of x stirs up."""
        model, forces = self._model, np.abs(multipliers)
        sizes = np.abs(model.gradient) + forces[: self._count] @ abs(model.rows)
        sizes += np.abs(on_bounds(model, self._system, forces))
        slope_rounding = 0.0 if model.hessian is None else abs(model.hessian) @ np.abs(self._x)
        return np.asarray(2 * SUM_ROUNDING * sizes + LAST_DIGITS * np.minimum(slope_rounding, 1e5))

    def _binding(self, multipliers: Array) -> Binding:
        """Every slack row may have a multiplier that is all but 0."""
        program, model, own = self._program, self._model, multipliers[: self._count]
        pushes = np.outer([-1, 1], on_bounds(model, self._system, multipliers))
        is_near = program.is_equality | (model.values >= -NEARLY_ACTIVE)
        is_touched = room_at(program, self._x) <= NEARLY_ACTIVE
        rows = (is_near | (own != 0)) & (self._norms[: self._count] < np.inf)
        sides = is_touched | ~(pushes <= 0)
        contacts = contacts_of(program, self._x, model.values, model.rows, rows, sides)
        weights = np.append(own[rows], np.maximum(pushes[sides], 0.0))
        is_near = np.append(is_near[rows], is_touched[sides])
        is_firm = np.abs(weights) > _SOFTNESS * np.nanmax(np.abs(weights), initial=0.0)
        return Binding(contacts, weights, is_near, is_near & (is_firm | contacts.is_equality))
