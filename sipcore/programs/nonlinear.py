"""Chooses the frame of each nonlinear program, from its derivatives at the start."""

from dataclasses import replace

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import variable_sizes
from sipcore.programs.equalities import kept_rows, with_all_rows
from sipcore.programs.finite import FiniteProgram, NlpSolution, NlpStatus, Solve, violation
from sipcore.programs.frames import Frame, FramedProgram
from sipcore.programs.sampled import SampledProgram
from sipcore.tolerances import LAST_DIGITS, ROW_NOISE, SUBPROBLEM_FEASIBLE

_ORDINARY = 1e3  # a scale within this factor of 1 does no harm
_ILL_CONDITIONED = (
    1e4  # its square is the spread of curvatures that a quasi-Newton method can learn
)
_MAGNIFICATION = 1e6  # the most that a faint objective is raised, where its curvature is unknown
_SETTLED = 1e-10  # a zoom beyond this would magnify only rounding
_MOST_RESTARTS = 3
_MOST_CURVED = 200  # variables, beyond which a Hessian costs more than it saves
_MOST_STRETCH = 100.0


def solve_nonlinear(solve: Solve, program: FiniteProgram, x: Array) -> NlpSolution:
    """Restarts in a fresh frame until a run ends at about the scale that it began with."""
    for _ in range(_MOST_RESTARTS + 1):
        rows = _finite(program.jacobian(x))
        frame, unit = _nonlinear_frame(program, x, rows)
        kept, norms = kept_rows(program, rows), np.abs(frame.rows(rows)).max(axis=1, initial=0.0)
        # A row that is flat at the start must not be blown up.
        row_units = np.maximum(norms, min(1.0, norms.max(initial=0.0) or 1.0))
        framed = FramedProgram(program, frame, unit, kept, row_units)
        found = framed.unframed(solve(framed, frame.w(x)))
        solution = with_all_rows(program, found, kept, rows)
        fits = unit <= _MOST_STRETCH or _slope(program, found.x) * _ORDINARY > unit
        is_over = found.status is NlpStatus.UNBOUNDED or program.seconds_left() <= 0
        is_stuck = np.array_equal(found.x, x) or not np.isfinite(found.x).all()
        if (solution.status is NlpStatus.SOLVED and fits) or is_over or is_stuck:
            break
        x = found.x
    return _magnified(solve, program, solution) if solution.status is NlpStatus.SOLVED else solution


def _magnified(solve: Solve, program: FiniteProgram, solution: NlpSolution) -> NlpSolution:
    """Again about the solution, if its objective is as small as the error of a close fit."""
    x, slope = solution.x, _slope(program, solution.x)
    zoom = _ORDINARY * abs(program.objective(x)) / slope if slope else np.inf
    if not (_SETTLED < zoom < 1 / _MOST_STRETCH and solution.multipliers.any()):
        return solution
    rows = _finite(program.jacobian(x))
    frame = Frame(x, zoom * _sizes(program, x))
    frame = frame.orthogonalised(rows / zoom, program.lower < program.upper, _MOST_STRETCH)
    kept, norms = kept_rows(program, rows), np.abs(frame.rows(rows)).max(axis=1)
    unit = float(np.abs(frame.rows(_finite(program.gradient(x)))).max())
    framed = FramedProgram(program, frame, unit, kept, np.maximum(norms, zoom))
    found = with_all_rows(program, framed.unframed(solve(framed, 0 * x)), kept, rows)
    before, after = (violation(program, z) for z in (x, found.x))
    gain = program.objective(x) - program.objective(found.x) + 10 * slope * before
    is_better = gain >= 0 and after <= max(before, SUBPROBLEM_FEASIBLE * zoom, ROW_NOISE)
    return replace(found, status=NlpStatus.SOLVED) if is_better else solution


def _nonlinear_frame(program: FiniteProgram, x: Array, rows: Array) -> tuple[Frame, float]:
    """With the unit of the objective, whose gradient and curvature are then about 1."""
    frame, slope = Frame(np.zeros(len(x)), _sizes(program, x)), _slope(program, x)
    if len(x) > _MOST_CURVED:
        return frame, max(slope, min(1.0, _MAGNIFICATION * slope)) or 1.0
    hessian = _finite(program.hessian(x, 1.0, np.zeros(len(rows))))
    hessian = frame.rows(frame.rows(hessian).T)
    pulls = np.maximum(
        np.abs(frame.rows(_finite(program.gradient(x)))), np.abs(hessian).max(axis=0)
    )
    unit = max(slope, float(pulls[pulls > 0].min(initial=1.0)))
    felt = frame.rows(rows) / max(np.abs(frame.rows(rows)).max(initial=0.0), 1e-300)
    # A Jacobian that changes with x may be nearly singular here alone, unlike a firm curvature.
    may_mix = isinstance(program, SampledProgram) and program.problem.constraints_type == "linear"
    if hessian.any():
        bends, axes = np.linalg.eigh(hessian)
        may_mix |= bool(bends[0] > LAST_DIGITS * bends[-1])
        felt = np.vstack([felt, (axes * np.sqrt(np.abs(bends) / np.abs(bends).max())).T])
    if may_mix and len(felt):
        mixed = frame.orthogonalised(
            felt / frame.units, program.lower < program.upper, _ILL_CONDITIONED
        )
        if mixed is not frame:
            mixed = replace(mixed, centre=x)
            bend = np.abs(
                mixed.rows(mixed.rows(hessian / frame.units / frame.units[:, None]).T)
            ).max()
            steepest = np.abs(mixed.rows(_finite(program.gradient(x)))).max()
            return mixed, float(max(steepest, min(1.0, bend))) or 1.0
    stretch = np.sqrt(unit / np.maximum(np.diag(hessian), 1e-300))
    if (stretch > 1 / _MOST_STRETCH).all() and (stretch < _MOST_STRETCH).all():
        return replace(frame, units=frame.units * stretch), unit
    if (is_stiff := stretch < 1 / _ORDINARY).any():
        return Frame(x * is_stiff, frame.units * np.where(is_stiff, stretch, 1.0)), unit
    return frame, unit


def _sizes(program: FiniteProgram, x: Array) -> Array:
    if isinstance(program, SampledProgram):
        return variable_sizes(program.problem, x)
    return np.maximum(1.0, np.abs(x))


def _slope(program: FiniteProgram, x: Array) -> float:
    return float(np.abs(_finite(program.gradient(x)) * _sizes(program, x)).max())


def _finite(derivatives: Array) -> Array:
    return np.where(np.isfinite(derivatives), derivatives, 0.0)
