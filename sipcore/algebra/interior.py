"""Mehrotra's interior point method, without crossover.

Where the optimum is not unique it ends in the middle of the optimal face. A vertex would break an
infinite constraint somewhere new in every round.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.algebra.quadratic import Quadratic, QuadraticStep, largest, row_norms
from sipcore.algebra.vertex import vertex
from sipcore.algebra.whitening import Whitened
from sipcore.clock import afford
from sipcore.tolerances import LAST_DIGITS

if TYPE_CHECKING:
    from sipcore.algebra.systems import System

_MOST_STEPS = 80
_PATIENCE = 3, 15  # steps in which the gap or the residuals must halve: near the end, and before
_LEAST_MARGIN, _MOST_MARGIN = 1e-15, 1e-7  # shares of the diagonal that cover its rounding
_ROUNDING_MARGIN = 1e-12  # if this is not enough, the Hessian is at fault
_FIRST_SHIFT = 1e-4  # of the Hessian's largest entry
_STIFFNESS = 1e6  # an equality is a spring as stiff as any row, and this much beyond the objective
_NEAR_THE_END = 1e-6
_NEAR_MISS = 1e3  # times the accuracy: a warm start that ends further off is given up
_DUAL_ROUNDING = 1e-8  # of the gradient: about what ill-conditioned steps leave of the residual
_VANISHED = 1e-24  # of its derivatives: an objective this small has reached an optimum of 0
_FARTHEST = 100.0  # the longest step that a cold start expects
_FAINT_ROW = 1e-8  # of the largest: such a row may be rounding, and must not be blown up


@quietly
def solve_quadratic(
    program: Quadratic,
    accuracy: float = 1e-10,
    guess: QuadraticStep | None = None,
    seconds_left: Callable[[], float] = lambda: math.inf,
) -> QuadraticStep:
    """To an `error` of `accuracy`, or as near as it gets; an infeasible program leaves it large.

    `guess` holds multipliers that are about right, and a step of about the right length.
    """
    path = _Path(program)
    if guess is not None and (corner := vertex(program, guess.multipliers)):
        found = path.measured(*corner, accuracy)
        if found.error <= accuracy:
            return found
    found = path.follow(accuracy, guess, seconds_left)
    if guess is not None and found.error > max(accuracy, _DUAL_ROUNDING) * _NEAR_MISS:
        found = min(found, path.follow(accuracy, None, seconds_left), key=_error_of)
    is_short = found.error > max(accuracy, _DUAL_ROUNDING) and seconds_left() > 0
    if is_short and (whitened := Whitened.of(program)):
        again = _Path(whitened.program).follow(accuracy, None, seconds_left)
        found = min(found, whitened.restored(again), key=_error_of)
    return found


@quietly
def central_path(program: Quadratic, gap: float) -> list[tuple[Array, float]]:
    """The multipliers of each iterate, with its duality gap, down to this one."""
    return _Path(program).iterates(gap)


def _error_of(step: QuadraticStep) -> float:
    return step.error


def system_of(program: Quadratic) -> tuple[System, Array, Mask]:
    """Its rows and then its finite bounds, with their values and which are equalities."""
    from sipcore.algebra.systems import BoundRows, System  # SciPy is slow to import

    is_fixed = program.lower == program.upper
    below = np.flatnonzero((program.lower > -np.inf) & ~is_fixed)
    above = np.flatnonzero(program.upper < np.inf)
    bound_rows = BoundRows(
        np.append(below, above), np.repeat([-1.0, 1.0], [len(below), len(above)])
    )
    values = np.concatenate([program.values, program.lower[below], -program.upper[above]])
    is_equality = np.concatenate([program.is_equality, is_fixed[below], is_fixed[above]])
    return System(program.hessian, program.rows, bound_rows), values, is_equality


def on_bounds(program: Quadratic, system: System, multipliers: Array) -> Array:
    """One for each variable, from those of `system_of`."""
    only_bounds = multipliers.copy()
    only_bounds[: len(program.values)] = 0.0
    return system.combined(only_bounds)


class _Point(NamedTuple):
    """Rows have slacks s and multipliers z. An equality has no slack, and z of either sign."""

    d: Array
    s: Array
    z: Array


class _Residuals(NamedTuple):
    primal: Array
    dual: Array
    gap: float
    value: float  # of the objective
    rounding: float
    forces: Array  # the multipliers without their signs


class _Path:
    def __init__(self, program: Quadratic) -> None:
        self._program = program
        self._system, self._values, self._is_equality = system_of(program)
        self._is_open = ~self._is_equality
        self._equalities = np.flatnonzero(self._is_equality)
        self._count = max(1, int(self._is_open.sum()))
        norms = row_norms(program.rows)
        norms = np.maximum(norms, _FAINT_ROW * norms.max(initial=0.0) or 1.0)
        self._norms = np.append(norms, np.ones(len(self._values) - len(norms)))
        self._curvature = largest(program.hessian)
        self._slope = float(np.abs(program.gradient).max()) or self._curvature or 1.0
        self._shift, self._margin = 0.0, _LEAST_MARGIN
        # With no objective at all, any feasible point will do.
        is_level = not (self._curvature or program.gradient.any())
        self._floor = np.inf if is_level else _VANISHED * max(self._curvature, self._slope)

    def follow(
        self, accuracy: float, guess: QuadraticStep | None, seconds_left: Callable[[], float]
    ) -> QuadraticStep:
        self._shift, self._margin = 0.0, _LEAST_MARGIN
        point: _Point | None = self._start(guess)
        best, least, idle, marks = point, np.inf, 0, [np.inf, np.inf]
        for _ in range(_MOST_STEPS):
            if point is None:
                break
            left = self._residuals(point)
            error, standing = self._error(point, left, accuracy)
            best, least = (point, error) if error < least else (best, least)
            new = [a if a < b / 2 else b for a, b in zip(standing, marks, strict=True)]
            idle, marks = (idle + 1 if new == marks else 0), new
            patience = _PATIENCE[not least < min(_NEAR_MISS * accuracy, _NEAR_THE_END)]
            if error <= accuracy or idle >= patience or seconds_left() <= 0:
                break
            point = self._step(point, left)
        assert best is not None
        z, count = best.z * (self._floor < np.inf), len(self._program.values)
        bound_multipliers = on_bounds(self._program, self._system, z)
        return QuadraticStep(best.d, z[:count], bound_multipliers, least, self._shift)

    def iterates(self, gap: float) -> list[tuple[Array, float]]:
        point: _Point | None = self._start(None)
        found, least, idle = list[tuple[Array, float]](), np.inf, 0
        while point is not None and len(found) < _MOST_STEPS and idle < _PATIENCE[1]:
            afford()
            left = self._residuals(point)
            loss = left.gap + float(np.abs(left.primal) @ left.forces + abs(left.dual @ point.d))
            found.append((point.z, loss))
            if not loss > gap:
                break
            least, idle = (loss, 0) if loss < least / 2 else (least, idle + 1)
            point = self._step(point, left)
        return found

    def measured(self, d: Array, multipliers: Array, accuracy: float) -> QuadraticStep:
        """A solution from elsewhere, in which no bound pulls."""
        z = np.append(multipliers, np.zeros(len(self._values) - len(multipliers)))
        s = np.maximum(-self._values - self._system.times(d), 0.0) * self._is_open
        point = _Point(d, s, z)
        error = self._error(point, self._residuals(point), accuracy)[0]
        return QuadraticStep(d, multipliers, 0.0 * d, error)

    def _residuals(self, point: _Point) -> _Residuals:
        d, s, z = point
        changes, slope = self._system.times(d), self._program.gradient + self._bent(d)
        value = self._program.objective + float((self._program.gradient + slope) @ d) / 2
        forces = np.abs(z) if len(self._equalities) else z
        rounding = self._program.rounding + LAST_DIGITS * float(forces @ np.abs(changes))
        dual = slope + self._system.combined(z)
        return _Residuals(changes + self._values + s, dual, float(s @ z), value, rounding, forces)

    def _error(self, point: _Point, left: _Residuals, accuracy: float) -> tuple[float, list[float]]:
        """With the gap and the worst residual, by which progress is told."""
        level = abs(left.value) + max(left.rounding, self._floor) / accuracy
        misses = np.abs(left.primal)
        worth = float(misses @ left.forces)
        loss = max(left.gap, worth, abs(float(left.dual @ point.d)))
        missed = _highest(misses / self._norms)
        unbalanced = _highest(np.abs(left.dual)) / self._slope
        error = max(loss / level if loss else 0.0, unbalanced * _share(accuracy), missed)
        # Far below what was asked, a gap that goes on falling is no progress.
        gap = max(left.gap, min(accuracy * level, 1.0) / _NEAR_MISS)
        return error, [gap, max(unbalanced, missed)]

    def _fit(self) -> tuple[Array, float]:
        """The step that brings all rows nearest to 0, and how near. It all but solves a fit."""
        program, system, count = self._program, self._system, len(self._program.values)
        weights = 1 / self._norms**2
        weights[count:] = np.where(self._is_open[count:], _FAINT_ROW, 1.0)
        if self._curvature or count < len(program.gradient) or not self._factor(weights):
            return np.zeros(len(program.gradient)), 1.0
        d = system.solve(
            -system.combined(np.append(weights[:count] * program.values, 0 * weights[count:]))
        )
        misses = np.abs((program.rows @ d + program.values) / self._norms[:count])
        if misses.max() < 1 and (np.clip(d, program.lower, program.upper) == d).all():
            return d, float(misses.max())
        return 0 * d, float(
            np.clip(np.median(np.abs(program.values) / self._norms[:count]), 1, _FARTHEST)
        )

    def _start(self, guess: QuadraticStep | None) -> _Point:
        """Each row lies about as far inside as the step is long, and all on the central path."""
        d, reach = np.zeros(len(self._program.gradient)), 0.0
        d, reach = self._fit() if guess is None else (d, float(np.abs(guess.d).max()))
        values, norms = self._values + self._system.times(d), self._norms
        missed = np.where(self._is_equality, np.abs(values), values) / norms
        reach = max(reach, float(missed.max(initial=0.0)), 1e-15)
        s = np.where(self._is_open, np.maximum(-values, 0.0) + reach * norms, 1.0)
        z, force = np.zeros(len(s)), self._slope
        if guess is not None:
            program, pull = self._program, guess.on_bounds
            is_fixed = program.lower == program.upper
            below, above = (program.lower > -np.inf) & ~is_fixed, program.upper < np.inf
            z = np.concatenate([guess.multipliers, -pull[below], pull[above]])
            forces = np.maximum(z, 0.0) * norms * self._is_open
            force = float(forces @ forces / forces.sum()) if forces.any() else force
        elif d.any():  # as in a fit, the rows may share the gradient between them
            gradient = self._program.gradient
            felt = -float(gradient @ self._system.combined(self._is_open * reach / s))
            force = min(force, 3 * float(gradient @ gradient) / felt) if felt > 0 else force
        z = np.where(self._is_open, np.maximum(z, reach * force / s), z)
        return _Point(d, s * self._is_open, z)

    def _bent(self, d: Array) -> Array:
        hessian = self._program.hessian
        if hessian is None or self._shift:
            return self._shift * d + (0.0 if hessian is None else hessian @ d)
        return hessian @ d  # type: ignore[no-any-return]

    def _step(self, point: _Point, left: _Residuals) -> _Point | None:
        """A predictor, which tells how far the gap can fall, and then a corrector."""
        (d, s, z), (misses, residual, gap, *_) = point, left
        system, equalities, shift = self._system, self._equalities, self._shift
        per_s, per_z = 1.0 / s, 1.0 / z
        per_s[equalities] = per_z[equalities] = 0.0
        weights, give = z * per_s, s * per_z
        if len(equalities):
            least = _STIFFNESS * max(self._curvature, self._slope)
            squares = self._norms**2
            weights[equalities] = max(least, _highest(weights * squares)) / squares[equalities]
        if not self._factor(weights):
            return None
        downhill = (shift - self._shift) * d - residual

        def direction(aim: Array) -> tuple[Array, Array, Array]:
            pushes = weights * (misses + aim)
            dd = system.solve(downhill - system.combined(pushes))
            dz = pushes + weights * system.times(dd)
            return dd, aim - give * dz, dz

        def lengths(ds: Array, dz: Array, share: float) -> tuple[float, float]:
            primal = share / max(share, -_lowest(ds * per_s))
            dual = share / max(share, -_lowest(dz * per_z))
            return (primal, dual) if not self._curvature else (min(primal, dual),) * 2

        _, ds, dz = direction(-s)
        primal, dual = lengths(ds, dz, 1.0)
        fall = float((s + primal * ds) @ (z + dual * dz)) / gap if gap else 0.0
        dd, ds, dz = direction((fall**3 * gap / self._count - ds * dz) * per_z - s)
        primal, dual = lengths(ds, dz, 1.0 - min(0.05, max(fall / 10, 1e-4)))
        return _Point(d + primal * dd, s + primal * ds, z + dual * dz)

    def _factor(self, weights: Array) -> bool:
        """With whatever it takes: a margin for rounding, or a shift for a nonconvex objective."""
        while not self._system.factor(weights, self._shift + 1e-300, self._margin):
            is_curved = self._curvature > 0 and self._shift <= len(weights) + 1e3 * self._curvature
            if is_curved and self._margin >= _ROUNDING_MARGIN:
                self._shift = max(4 * self._shift, _FIRST_SHIFT * self._curvature)
            elif self._margin < _MOST_MARGIN:
                self._margin *= 32
            else:
                return False
        return True


def _share(accuracy: float) -> float:
    """The residual need not fall below its own rounding, however small the gap is to be."""
    return min(1.0, accuracy / _DUAL_ROUNDING / 10)


def _highest(values: Array) -> float:
    """Like `max`, which on short arrays takes three times as long. It is 0 if there are none."""
    return values.item(values.argmax()) if len(values) else 0.0


def _lowest(values: Array) -> float:
    return values.item(values.argmin()) if len(values) else 0.0
