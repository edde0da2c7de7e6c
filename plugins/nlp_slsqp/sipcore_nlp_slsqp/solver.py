"""Adapts a finite program to SLSQP, which wants it well scaled and free of NaN."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from sipcore.model import Array
from sipcore.numerics import SUBPROBLEM_FEASIBLE, FiniteProgram, NlpSolution, NlpStatus, violation

_ACCURACY = 1e-13
_WALL = 1e20  # stands in for NaN and overflow, so that the line search backs away
_DIVERGED = 1e30
_MOST_RESTARTS = 3
_MOST_CURVED = 200
_MOST_STRETCH = 100.0
_STILL, _MOST_STILL = 1e-10, 5
# SciPy's exit modes. The second is how SLSQP usually ends when it can gain no more.
_CONVERGED, _NO_DESCENT, _INCOMPATIBLE, _STOPPED = 0, 8, 4, 99


class Slsqp:
    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        """Restarts with fresh scales until a run ends at about the scale that it began with."""
        x = np.clip(start, program.lower, program.upper)
        if (program.lower == program.upper).all():
            status = NlpStatus.SOLVED if violation(program, x) <= 1e-9 else NlpStatus.INFEASIBLE
            return NlpSolution(status, x, np.zeros(len(program.is_equality)))
        for _ in range(_MOST_RESTARTS + 1):
            scaled = _Scaled(program, x)
            solution = scaled.solve()
            settled = solution.status is NlpStatus.SOLVED and scaled.still_fits(solution.x)
            stuck = np.array_equal(solution.x, x) or solution.status is NlpStatus.UNBOUNDED
            if settled or stuck or program.seconds_left() <= 0:
                break
            x = solution.x
        return solution


class _Scaled:
    """The program in z = x / units, with gradients of about unit size at the start."""

    def __init__(self, program: FiniteProgram, start: Array) -> None:
        self._program = program
        self._start = start
        self._units = np.maximum(1.0, np.abs(start))
        self._objective_unit = self._unit_of_objective(start)
        self._fit_units_to_curvature()
        self._last, self._still = start / self._units, 0
        self._values_at = self._jacobian_at = b""
        self._values, self._jacobian = np.zeros(0), np.zeros(0)
        norms = np.abs(_finite(program.jacobian(start)) * self._units).max(axis=1, initial=0.0)
        typical = norms.max(initial=0.0) or 1.0
        # SLSQP wants rows >= 0. A row that is flat at the start must not be blown up.
        self._row_units = -np.maximum(norms, min(1.0, typical))

    def still_fits(self, x: Array) -> bool:
        unit = self._objective_unit
        return unit <= 1e2 or self._unit_of_objective(x) > 1e-3 * unit

    def solve(self) -> NlpSolution:
        program, units, equal = self._program, self._units, self._program.is_equality
        groups = [(kind, rows) for kind, rows in (("eq", equal), ("ineq", ~equal)) if rows.any()]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # "x was outside bounds", by an ulp
            found = minimize(
                self._objective,
                self._start / units,
                jac=self._gradient,
                method="SLSQP",
                bounds=Bounds(program.lower / units, program.upper / units),
                constraints=[
                    {"type": kind, "fun": self._rows, "jac": self._normals, "args": (rows,)}
                    for kind, rows in groups
                ],
                callback=self._watch,
                options={"ftol": _ACCURACY, "maxiter": 200 + 10 * len(units)},
            )
        multipliers = np.zeros(len(equal))
        multipliers[np.argsort(~equal, kind="stable")] = found.multipliers
        x = self._x(self._last if found.status == _STOPPED else found.x)
        if not np.isfinite(program.objective(x) + violation(program, x) + x.sum()):
            return NlpSolution(NlpStatus.FAILED, self._start, 0 * multipliers, found.message)
        multipliers = _finite(multipliers * self._objective_unit / -self._row_units)
        return NlpSolution(self._status(found.status, x), x, multipliers, found.message)

    def _status(self, mode: int, x: Array) -> NlpStatus:
        if np.abs(x).max() > _DIVERGED:
            return NlpStatus.UNBOUNDED
        ended = mode in (_CONVERGED, _NO_DESCENT) or self._still >= _MOST_STILL
        if ended and violation(self._program, x) <= max(
            SUBPROBLEM_FEASIBLE, 1e-12 * np.abs(x).max()
        ):
            return NlpStatus.SOLVED
        return NlpStatus.INFEASIBLE if mode == _INCOMPATIBLE else NlpStatus.FAILED

    def _fit_units_to_curvature(self) -> None:
        """SLSQP begins with a unit Hessian. Make that true of the objective's diagonal."""
        if len(self._start) > _MOST_CURVED or self._program.is_linear:
            return
        none = np.zeros(len(self._program.is_equality))
        bends = np.diag(self._program.hessian(self._start, 1 / self._objective_unit, none))
        stretch = 1 / np.sqrt(np.maximum(bends, 1e-300)) / self._units
        if (stretch > 1 / _MOST_STRETCH).all() and (stretch < _MOST_STRETCH).all():
            self._units = self._units * stretch

    def _unit_of_objective(self, x: Array) -> float:
        slope = np.abs(_finite(self._program.gradient(x)) * np.maximum(1.0, np.abs(x))).max()
        return float(max(slope, min(1.0, 1e6 * slope), 1e-3))

    def _x(self, z: Array) -> Array:
        return np.minimum(np.maximum(z * self._units, self._program.lower), self._program.upper)

    def _objective(self, z: Array) -> float:
        value = self._program.objective(self._x(z)) / self._objective_unit
        # Without the second test a step to where a row has no value could be accepted.
        return value if np.isfinite(value) and self._all_rows(z).min(initial=0) > -_WALL else _WALL

    def _all_rows(self, z: Array) -> Array:
        if z.tobytes() != self._values_at:
            values = self._program.constraints(self._x(z)) / self._row_units
            self._values = np.fmin(np.fmax(values, -_WALL), _WALL)
            self._values_at = z.tobytes()
        return self._values

    def _rows(self, z: Array, rows: Any) -> Any:
        return self._all_rows(z)[rows]

    def _normals(self, z: Array, rows: Any) -> Any:
        if z.tobytes() != self._jacobian_at:
            jacobian = _finite(self._program.jacobian(self._x(z)))
            self._jacobian = jacobian * self._units / self._row_units[:, None]
            self._jacobian_at = z.tobytes()
        return self._jacobian[rows]

    def _gradient(self, z: Array) -> Array:
        """Asked for at each accepted point, unlike the callback, which sees trial points."""
        self._still = self._still + 1 if np.abs(z - self._last).max() < _STILL else 0
        self._last = z.copy()
        return _finite(self._program.gradient(self._x(z))) * self._units / self._objective_unit

    def _watch(self, z: Array) -> None:
        # Where rounding keeps the rows above its accuracy, SLSQP would mark time to its limit.
        is_over = self._still >= _MOST_STILL or np.abs(self._last * self._units).max() > _DIVERGED
        if is_over or self._program.seconds_left() <= 0:
            raise StopIteration


def _finite(derivatives: Array) -> Array:
    if np.isfinite(derivatives).all():
        return derivatives
    return np.nan_to_num(derivatives, nan=0.0, posinf=1e4, neginf=-1e4)
