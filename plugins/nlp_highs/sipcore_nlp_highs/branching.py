"""A linear program with integers, by HiGHS's branch and cut."""

import math
from typing import Any

import highspy
import numpy as np

from sipcore.numerics import Branched, BranchProgram

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)


def branch(program: BranchProgram) -> Branched:
    highs = _model(program)
    with program.watched() as must_stop:

        def watch(event: Any) -> None:
            event.data_in.user_interrupt = must_stop(event.data_out.mip_dual_bound)

        highs.cbMipInterrupt.subscribe(watch)
        highs.run()
        highs.resetGlobalScheduler(False)  # or on Windows this thread may hang as it ends
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Branched(program.cutoff)
    if status not in _STOPPED:
        return Branched(-math.inf)
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    x = np.array(highs.getSolution().col_value) if has_point else None
    if program.is_integer.any():
        return Branched(min(info.mip_dual_bound, program.cutoff), x)
    return Branched(info.objective_function_value if status == _STATUS.kOptimal else -math.inf, x)


def _model(program: BranchProgram) -> highspy.Highs:
    highs, n = highspy.Highs(), len(program.costs)
    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": program.gap,
        "mip_feasibility_tolerance": program.tolerance,
        "primal_feasibility_tolerance": program.tolerance,
        "small_matrix_value": 1e-12,
        "time_limit": max(program.seconds_left(), 0.0),
        "mip_max_nodes": program.most_nodes or highspy.kHighsIInf,
    }
    # The cutoff is a row, so that "infeasible" has one meaning.
    rows, sides = np.vstack([program.rows, program.costs]), np.append(program.sides, program.cutoff)
    lower = np.where(np.append(program.is_equality, False), sides, -np.inf)
    (row_of, column_of), columns = np.nonzero(rows), np.arange(n, dtype=np.int32)
    starts = np.searchsorted(row_of, np.arange(len(rows))).astype(np.int32)
    entries = len(row_of), starts, column_of.astype(np.int32), rows[row_of, column_of]
    codes = [
        *(highs.setOptionValue(name, value) for name, value in options.items()),
        highs.addVars(n, program.lower, program.upper),
        highs.changeColsCost(n, columns, program.costs),
        highs.changeColsIntegrality(n, columns, program.is_integer.astype(np.uint8)),
        highs.addRows(len(rows), lower, sides, *entries),
    ]
    if highspy.HighsStatus.kError in codes:
        raise ValueError("HiGHS refused a part of the program")
    return highs
