"""The KKT test of a large problem, by a few factorisations that are as sparse as it is.

Multipliers are guessed, and corrected until they cancel the gradient but for what the curvature
holds. The losses that they leave are then measured, so a poor guess can only fail the test.
"""

from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.interior import on_bounds, solve_quadratic, system_of
from sipcore.algebra.matrices import Matrix
from sipcore.algebra.quadratic import QuadraticStep, largest, row_norms
from sipcore.model.functions import excesses
from sipcore.model.multipliers import Multipliers
from sipcore.model.structure import objective_size
from sipcore.programs.convexity import is_convex
from sipcore.programs.expansions import hessian_of, peak_curvature, quadratic_at
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, SUM_ROUNDING
from sipcore.verdict.optimality.decrease import DETOUR, SHORT
from sipcore.verdict.optimality.escapes import lower_beside
from sipcore.verdict.optimality.kkt import (
    PLAINLY_SMALL,
    KktTest,
    Optimality,
    excused,
    relative_loss,
)

_TOUCHING = 1e-9  # a slack, as a step in x, that the first guess does not tell from 0
_SOFTNESS = 1e-7  # a step in x for which a multiplier may change by its own size
_SLIGHT = 5e-3  # of the terms of an entry of the gradient
_MOST_PASSES = 6
_SECOND_ORDER = 10.0  # a margin on the square of a shift, which stands for what first order omits
_GAP = 1e-10  # relative, of the multipliers that an interior point method is asked for
_MARGIN = 1e-14  # of the diagonal: rows need not span every direction
_FIRM = 1e-7  # of the largest force: a row that pushes less does not hold x to its tangent plane
_PENALTY, _FLAT = 1e6, 1e-9  # times the largest curvature: what holds x, and what is no curvature


class _Fit(NamedTuple):
    """gradient + multipliers @ rows + `bent` = `left`, where `bent` is the Hessian times `step`."""

    multipliers: Array
    step: Array
    bent: Array
    left: Array


class Trial:
    """x in a smooth problem. A guess has a multiplier for each row, and then each finite bound."""

    def __init__(self, program: SampledProgram, x: Array, row_rounding: float) -> None:
        self._program, self._x, self._row_rounding = program, x, row_rounding
        self._count, self._sizes = len(program.is_equality), np.maximum(1.0, np.abs(x))
        self._model = model = quadratic_at(program, x, np.zeros(self._count))
        self._system, self._values, self._is_equality = system_of(model)
        norms = np.append(row_norms(model.rows), np.ones(len(self._values) - self._count))
        self._norms = np.where(norms > 0, norms, np.inf)
        self._slope = float(np.abs(model.gradient * self._sizes).max())
        self._follows = True  # whether the points move with their peaks
        self._following: Matrix | None = None
        self._is_convex = is_convex(program.problem)

    def first_guess(self) -> Array:
        """By least squares on the rows that x touches, which is all that a regular point needs."""
        is_touched = self._is_equality | (self._values >= -_TOUCHING * self._norms)
        weights = is_touched / self._norms**2 * self._stiffness() / _SOFTNESS
        multipliers = np.zeros(len(weights))
        if self._system.factor(weights, self._stiffness(), _MARGIN):
            for _ in range(2):
                left = self._model.gradient + self._system.combined(multipliers)
                multipliers -= weights * self._system.times(self._system.solve(left))
        multipliers = np.where(self._is_equality, multipliers, np.maximum(multipliers, 0.0))
        self._curve(multipliers)
        return multipliers

    def given_guess(self, held: Multipliers, follows: bool) -> Array:
        """`held` are for each constraint's first points. A bound near x takes up what is left."""
        self._follows = follows
        multipliers = np.zeros(len(self._values))
        finite, infinite = self._program.split(multipliers)
        for part, given in zip([finite, *infinite], [held.finite, *held.weights], strict=True):
            part[: len(given)] = given
        left = self._model.gradient + self._system.combined(multipliers)
        is_near = self._values[self._count :] >= -NEARLY_ACTIVE
        multipliers[self._count :] = -self._system.times(left)[self._count :] * is_near
        multipliers = np.where(self._is_equality, multipliers, np.maximum(multipliers, 0.0))
        self._curve(multipliers)
        return multipliers

    def central_guess(self, first: Array | None) -> Array:
        """Where many rows are nearly active, the multipliers of the quadratic model's optimum."""
        model, system = self._model, self._system
        guess = None
        if first is not None:
            reach, bound_multipliers = np.full(1, _SOFTNESS), on_bounds(model, system, first)
            guess = QuadraticStep(reach, first[: self._count], bound_multipliers, 0.0)
        found = solve_quadratic(model, _GAP, guess, self._program.seconds_left)
        bound_rows = system.times(found.on_bounds)[self._count :]
        bound_rows = np.where(
            self._is_equality[self._count :], bound_rows, np.maximum(bound_rows, 0.0)
        )
        multipliers = np.append(found.multipliers, bound_rows)
        if not self._is_convex:
            multipliers *= self._is_equality | (self._values >= -NEARLY_ACTIVE * self._norms)
        self._curve(multipliers)
        return multipliers

    def test(self, guess: Array) -> KktTest:
        fit = self._fitted(guess)
        multipliers, bound_multipliers = self._reported(fit.multipliers)
        if not np.isfinite(fit.left.sum() + fit.step.sum() + self._values.sum()):
            return KktTest(Optimality(np.inf, multipliers, bound_multipliers))
        objective, noise = self._model.objective, self._noise(fit.multipliers)
        excess = self._excess(fit, noise)
        # What neither the rows nor the curvature hold may go on falling for a long way.
        loose = np.maximum(np.abs(fit.left) - noise, 0.0)
        if (np.abs(fit.step) > SHORT * self._sizes).any() and not self._is_quadratic():
            loose = loose + np.abs(fit.bent)
        if self._is_convex and self._following is not None:
            # A peak that would have to move so far to cancel a slope is no longer that peak.
            aside = np.abs(self._following @ fit.step)
            loose = loose + np.where(aside > _SLIGHT * noise / SUM_ROUNDING, aside, 0.0)
        gap, rounding, of_rows = self._gap(fit.multipliers)
        excuse = rounding + excused(of_rows, objective, self._model.gradient)
        decrease = abs(float(fit.bent @ fit.step)) / 2
        near = max(gap, decrease + DETOUR * float((loose * self._sizes).max()))
        if loose.any() and self._program.problem.is_linear:
            near = np.inf  # nothing bends the slope back
        error = max(excess, relative_loss(near - excuse, objective))
        if not self._is_convex and error < 1 and not self._is_minimum(fit.multipliers):
            return KktTest(Optimality(np.inf, multipliers, bound_multipliers))
        rounding += of_rows + LAST_DIGITS / SUM_ROUNDING * float(noise @ np.abs(self._x))
        gap = np.inf if loose.any() else gap + 2 * decrease + rounding
        found = Optimality(error, multipliers, bound_multipliers, gap)
        return KktTest(found, np.inf if loose.any() else error, rounding=rounding)

    def _excess(self, fit: _Fit, noise: Array) -> float:
        """The residual. In a convex problem, a multiplier may lie a little beside its peak."""
        sizes, aside = self._sizes / max(1.0, self._slope), 0.0 * fit.step
        if self._is_convex and self._following is not None:
            aside = self._following @ fit.step
        residual = (np.abs(fit.left - fit.bent + aside) - noise) * sizes
        return max(float(residual.max()), (_SECOND_ORDER * float(np.abs(aside * sizes).max())) ** 2)

    def _is_quadratic(self) -> bool:
        problem = self._program.problem
        return not problem.infinite and max(problem.objective.degree, problem.finite.degree) <= 2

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

    def _fitted(self, multipliers: Array) -> _Fit:
        """Each multiplier changes in proportion to itself, and one that would change sign drops."""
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
                if not system.factor(weights, 1e-30 * self._stiffness(), _MARGIN):
                    break
            change = -system.solve_closely(left, weights)
            step, multipliers = step + change, multipliers + weights * system.times(change)
            is_stale = bool((is_reversed := (multipliers < 0) & ~self._is_equality).any())
            multipliers[is_reversed] = 0.0
        return _Fit(multipliers, step, bent, left)

    def _noise(self, multipliers: Array) -> Array:
        """The rounding of each entry of the Lagrangian's gradient, and what that of x stirs up."""
        model, forces = self._model, np.abs(multipliers)
        sizes = np.abs(model.gradient) + forces[: self._count] @ abs(model.rows)
        sizes += np.abs(on_bounds(model, self._system, forces))
        slope_rounding = 0.0 if model.hessian is None else abs(model.hessian) @ np.abs(self._x)
        return np.asarray(2 * SUM_ROUNDING * sizes + LAST_DIGITS * np.minimum(slope_rounding, 1e5))

    def _gap(self, multipliers: Array) -> tuple[float, float, float]:
        """What the slacks and violations are worth; and the rounding of f, and of the rows."""
        program, model, forces = self._program, self._model, np.abs(multipliers)
        finite, infinite = program.split(model.values)
        # Mending a constraint's worst violation costs objective at each of its multipliers.
        slacks = [np.abs(finite), *(v.max(initial=0.0) + np.maximum(-v, 0.0) for v in infinite)]
        gap = float(forces @ np.concatenate([*slacks, np.abs(self._values[self._count :])]))
        misses = np.maximum(excesses(self._values, self._is_equality), 0.0)
        costs = np.abs(self._system.times(model.gradient)) / self._norms**2
        if (
            relative_loss(max(gap, (misses * costs).max(initial=0.0)), model.objective)
            <= PLAINLY_SMALL
        ):
            return gap, SUM_ROUNDING * abs(model.objective), 0.0
        tolerances = np.abs(self._system.times(self._x)) * LAST_DIGITS
        tolerances[: self._count] = self._row_rounding * term_sizes(program, self._x)
        gap = max(gap, float(((misses - tolerances) * costs).max(initial=0.0)))
        return (
            gap,
            LAST_DIGITS * objective_size(program.problem, self._x),
            float(forces @ tolerances),
        )

    def _is_minimum(self, multipliers: Array) -> bool:
        """Whether the Lagrangian curves upwards along the rows that push, and no probe is lower."""
        forces = self._forces(multipliers)
        is_firm = (forces > _FIRM * forces.max(initial=0.0)) | self._is_equality
        is_firm &= np.abs(self._values) <= NEARLY_ACTIVE * self._norms
        curvature = largest(self._model.hessian) or self._stiffness()
        if not self._system.factor(
            is_firm * _PENALTY * curvature / self._norms**2, -_FLAT * curvature
        ):
            return False
        way = np.random.default_rng(0).normal(size=len(self._x))
        for _ in range(3):
            way = self._system.solve(way / np.abs(way).max())
        way /= np.abs(way / self._sizes).max()
        return lower_beside(self._program.problem, self._x, [way], float(forces.sum())) is None

    def _reported(self, multipliers: Array) -> tuple[Multipliers, Array]:
        """Without those that are all but 0, which every slack row has."""
        is_near = self._is_equality | (self._values >= -NEARLY_ACTIVE)
        forces = np.nan_to_num(np.abs(multipliers))
        multipliers = np.where(
            is_near & (forces > _FIRM * forces.max(initial=0.0)), multipliers, 0.0
        )
        finite, weights = self._program.split(multipliers[: self._count])
        points = [t[w > 0] for t, w in zip(self._program.points, weights, strict=True)]
        found = Multipliers(finite, points, [w[w > 0] for w in weights])
        return found, on_bounds(self._model, self._system, multipliers)
