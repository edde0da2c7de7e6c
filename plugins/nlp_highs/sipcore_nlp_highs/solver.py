"""Keeps one HiGHS model alive, and changes only the rows that differ between programs."""

from collections.abc import Callable, Hashable, Mapping

import highspy
import numpy as np

from sipcore.model import Array
from sipcore.numerics import FiniteProgram, NlpSolution, NlpStatus

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    # The least that HiGHS allows of each.
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    # By default it would take 1e20 for infinite, and refuse a coefficient of 1e15.
    "infinite_bound": np.inf,
    "infinite_cost": np.inf,
    "large_matrix_value": np.inf,
}
# Large numbers put the tightest tolerances out of reach. The caller measures the point anyway.
_FALLBACKS: list[dict[str, object]] = [
    {"primal_feasibility_tolerance": 1e-8, "dual_feasibility_tolerance": 1e-8},
    {"primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-7, "solver": "ipm"},
]
_STATUSES = {
    highspy.HighsModelStatus.kOptimal: NlpStatus.SOLVED,
    highspy.HighsModelStatus.kInfeasible: NlpStatus.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: NlpStatus.UNBOUNDED,
}
_OUT_OF_TIME = highspy.HighsModelStatus.kTimeLimit
_SLICE = 0.25  # seconds


class _RefusedError(Exception):
    """HiGHS did not take a part of the program."""


def _require(code: highspy.HighsStatus, what: str) -> None:
    """A warning says that entries below `small_matrix_value` were dropped, or that bounds cross."""
    if code == highspy.HighsStatus.kError:
        raise _RefusedError(f"HiGHS refused {what}")


class Highs:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set(_OPTIONS)
        self._keys: dict[Hashable, None] = {}  # of the model's rows, in its order

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        none = np.zeros(len(program.is_equality))
        try:
            self._set_columns(program, np.zeros(len(start)))
            self._set_rows(program, np.zeros(len(start)))
        except _RefusedError as error:
            self._clear()
            return NlpSolution(NlpStatus.FAILED, start, none, str(error))
        status, message = self._run(program.seconds_left)
        if status is not NlpStatus.SOLVED:
            return NlpSolution(status, start, none, message)
        found = self._highs.getSolution()
        # HiGHS gives a row at its upper limit a negative dual.
        duals = dict(zip(self._keys, found.row_dual, strict=True))
        multipliers = np.array([-duals.pop(key, 0.0) for key in program.row_keys])
        x = np.clip(found.col_value, program.lower, program.upper)
        return NlpSolution(status, x, multipliers, message)

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}")

    def _clear(self) -> None:
        self._keys = {}
        _require(self._highs.clearModel(), "to clear its model")

    def _set_columns(self, program: FiniteProgram, origin: Array) -> None:
        highs, n, costs = self._highs, len(origin), program.gradient(origin)
        if not np.isfinite(costs).all():
            raise _RefusedError("a cost is not finite")
        if highs.getNumCol() != n:
            self._clear()
            _require(highs.addVars(n, program.lower, program.upper), "the variables")
        columns = np.arange(n, dtype=np.int32)
        _require(highs.changeColsCost(n, columns, costs), "the costs")
        _require(highs.changeColsBounds(n, columns, program.lower, program.upper), "the bounds")

    def _set_rows(self, program: FiniteProgram, origin: Array) -> None:
        positions = {key: row for row, key in enumerate(program.row_keys)}
        if stale := [row for row, key in enumerate(self._keys) if key not in positions]:
            code = self._highs.deleteRows(len(stale), np.array(stale, dtype=np.int32))
            _require(code, "to delete rows")
            self._keys = {key: None for key in self._keys if key in positions}
        new = {key: row for key, row in positions.items() if key not in self._keys}
        if not new:
            return
        chosen = list(new.values())
        rows, upper = program.jacobian(origin)[chosen], -program.constraints(origin)[chosen]
        if not (np.isfinite(rows).all() and (upper > -np.inf).all()):
            raise _RefusedError("a coefficient is not finite")
        row_of, column_of = np.nonzero(rows)
        code = self._highs.addRows(
            len(rows),
            np.where(program.is_equality[chosen], upper, -np.inf),
            upper,
            len(row_of),
            np.searchsorted(row_of, np.arange(len(rows))).astype(np.int32),
            column_of.astype(np.int32),
            rows[row_of, column_of],
        )
        _require(code, "the rows")
        self._keys.update(dict.fromkeys(new))

    def _run(self, seconds_left: Callable[[], float]) -> tuple[NlpStatus, str]:
        # In slices, because Python cannot see Ctrl-C while HiGHS runs.
        while self._run_for(min(_SLICE, seconds_left())) == _OUT_OF_TIME and seconds_left() > 0:
            pass
        for fallback in _FALLBACKS:
            if self._highs.getModelStatus() in _STATUSES or seconds_left() <= 0:
                break
            self._highs.clearSolver()  # the warm start may be what is at fault
            self._set(fallback)
            self._run_for(seconds_left())
            self._set(_OPTIONS)
        status = self._highs.getModelStatus()
        return _STATUSES.get(status, NlpStatus.FAILED), self._highs.modelStatusToString(status)

    def _run_for(self, seconds: float) -> object:
        # The limit is on the total over all runs of this model.
        self._set({"time_limit": self._highs.getRunTime() + max(seconds, 0.0)})
        if self._highs.run() == highspy.HighsStatus.kError:
            self._highs.clearSolver()  # which also forgets any status
        return self._highs.getModelStatus()
