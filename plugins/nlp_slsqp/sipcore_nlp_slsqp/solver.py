"""Adapts a finite program to SLSQP, which wants it free of NaN."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from sipcore.model import Array
from sipcore.numerics import (
    ROW_NOISE,
    SUBPROBLEM_FEASIBLE,
    FiniteProgram,
    NlpSolution,
    NlpStatus,
    ignoring,
    violation,
)

_ACCURACY = 1e-13  # any nearer to rounding, and it seldom sees that it has converged
_WALL = 1e20  # stands in for NaN and overflow, so that the line search backs away
_STEEP = 1e4  # stands in for an infinite derivative, as of sqrt at 0
_DIVERGED = 1e20  # times the start; further out, its own least squares break down
_STILL, _MOST_STILL = 1e-10, 5  # so many steps this short gain nothing that Newton's will not
# SciPy's exit modes. The second is how SLSQP usually ends when it can gain no more.
_CONVERGED, _NO_DESCENT, _INCOMPATIBLE, _STOPPED = 0, 8, 4, 99


class Slsqp:
    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        x, none = np.clip(start, program.lower, program.upper), np.zeros(len(program.is_equality))
        if (program.lower == program.upper).all():
            holds = violation(program, x) <= SUBPROBLEM_FEASIBLE
            return NlpSolution(NlpStatus.SOLVED if holds else NlpStatus.INFEASIBLE, x, none)
        if program.is_equality.sum() > len(x):  # SciPy 1.17 would write outside its memory
            return NlpSolution(NlpStatus.FAILED, x, none, "more equalities than variables")
        solution = _Run(program, x).solve()
        has_jammed = solution.status is NlpStatus.FAILED and not np.array_equal(solution.x, x)
        if has_jammed and program.seconds_left() > 0:
            return _Run(program, solution.x).solve()  # with a fresh quasi-Newton matrix
        return solution


class _Run:
    def __init__(self, program: FiniteProgram, start: Array) -> None:
        self._program = program
        self._start = start
        noise = getattr(program, "noise", 0.0)
        self._accuracy, self._short = max(_ACCURACY, noise), max(_STILL, noise ** (2 / 3))
        self._far = _DIVERGED * max(1.0, np.abs(start).max())
        self._last, self._still, self._is_far = start, 0, False
        self._values_at = self._jacobian_at = b""
        self._values, self._jacobian = np.zeros(0), np.zeros(0)

    def solve(self) -> NlpSolution:
        program, equal = self._program, self._program.is_equality
        groups = [
            (kind, slice(None) if count == len(rows) else rows)
            for kind, rows in (("eq", equal), ("ineq", ~equal))
            if (count := np.count_nonzero(rows))
        ]
        with ignoring(RuntimeWarning, "Values in x were outside bounds"):  # by an ulp
            found = minimize(
                self._objective,
                self._start.copy(),
                jac=self._gradient,
                method="SLSQP",
                bounds=Bounds(program.lower, program.upper),
                constraints=[
                    {"type": kind, "fun": self._rows, "jac": self._normals, "args": (rows,)}
                    for kind, rows in groups
                ],
                callback=self._watch,
                options={"ftol": self._accuracy, "maxiter": 200 + 10 * len(self._start)},
            )
        multipliers = np.zeros(len(equal))
        multipliers[np.argsort(~equal, kind="stable")] = _finite(found.multipliers)
        x = self._inside(self._last if found.status == _STOPPED else found.x)
        if not np.isfinite(program.objective(x) + violation(program, x) + x.sum()):
            return NlpSolution(NlpStatus.FAILED, self._start, 0 * multipliers, found.message)
        return NlpSolution(self._status(found.status, x), x, multipliers, found.message)

    def _status(self, mode: int, x: Array) -> NlpStatus:
        if np.abs(x).max() > self._far:
            return NlpStatus.UNBOUNDED
        ended = mode in (_CONVERGED, _NO_DESCENT) or self._still >= _MOST_STILL
        allowed = max(SUBPROBLEM_FEASIBLE, 10 * self._accuracy, ROW_NOISE * np.abs(x).max())
        if ended and violation(self._program, x) <= allowed:
            return NlpStatus.SOLVED
        return NlpStatus.INFEASIBLE if mode == _INCOMPATIBLE else NlpStatus.FAILED

    def _inside(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self._program.lower), self._program.upper)

    def _objective(self, x: Array) -> float:
        value = self._program.objective(self._inside(x))
        # Without the second test a step to where a row has no value could be accepted.
        is_defined = math.isfinite(value) and not np.count_nonzero(self._all_rows(x) <= -_WALL)
        return value if is_defined else _WALL

    def _all_rows(self, x: Array) -> Array:
        """SLSQP wants rows >= 0."""
        if x.tobytes() != self._values_at:
            values = -self._program.constraints(self._inside(x))
            self._values = np.fmin(np.fmax(values, -_WALL), _WALL)
            self._values_at = x.tobytes()
        return self._values

    def _rows(self, x: Array, rows: Any) -> Any:
        return self._all_rows(x)[rows]

    def _normals(self, x: Array, rows: Any) -> Any:
        if x.tobytes() != self._jacobian_at:
            self._jacobian = -_finite(self._program.jacobian(self._inside(x)))
            self._jacobian_at = x.tobytes()
        return self._jacobian[rows]

    def _gradient(self, x: Array) -> Array:
        """Asked for at each accepted point, unlike the callback, which sees trial points."""
        self._still = self._still + 1 if np.abs(x - self._last).max() < self._short else 0
        self._last = x.copy()
        self._is_far = np.abs(x).max() > self._far
        return _finite(self._program.gradient(self._inside(x)))

    def _watch(self, x: Array) -> None:
        # Where rounding keeps the rows above its accuracy, SLSQP would mark time to its limit.
        is_over = self._still >= _MOST_STILL or self._is_far
        if is_over or self._program.seconds_left() <= 0:
            raise StopIteration


def _finite(derivatives: Array) -> Array:
    if np.count_nonzero(np.isfinite(derivatives)) == derivatives.size:
        return derivatives
    return np.nan_to_num(derivatives, nan=0.0, posinf=_STEEP, neginf=-_STEEP)
