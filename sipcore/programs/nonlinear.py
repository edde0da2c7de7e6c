"""Chooses the frame of each nonlinear program, from its derivatives at the start."""

from dataclasses import replace

import numpy as np

from sipcore._arrays import Array
from sipcore.programs.equalities import kept_rows, with_all_rows
from sipcore.programs.finite import FiniteProgram, NlpSolution, NlpStatus, Solve, violation
from sipcore.programs.frames import Frame, FramedProgram
from sipcore.programs.sampled import SampledProgram
from sipcore.reformulation.normal import variable_sizes
from sipcore.tolerances import LAST_DIGITS, ROW_NOISE, SUBPROBLEM_FEASIBLE

_ORDINARY = 1e3  # a scale within this factor of 1 does no harm
_ILL_CONDITIONED = (
    1e4  # its square is the spread of curvatures that a quasi-Newton method can learn
)
_MAGNIFICATION = 1e6  # the most that a faint objective is raised, where its curvature is unknown
_SETTLED = 1e-10  # a zoom beyond this would magnify only rounding
_DOMINANT = 1.99  # a Hessian whose columns sum to less times its diagonal is well conditioned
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
    x = solution.x
    if abs(program.objective(x)) * _ORDINARY > 1 / _MOST_STRETCH:
        return solution
    slope = _slope(program, x)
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
    sizes, gradient = _sizes(program, x), _finite(program.gradient(x))
    slopes = np.abs(gradient) * sizes
    slope = float(slopes.max())
    if len(x) > _MOST_CURVED:
        return Frame(0 * x, sizes), max(slope, min(1.0, _MAGNIFICATION * slope)) or 1.0
    in_x = _objective_hessian(program, x)
    hessian = in_x * sizes * sizes[:, None]
    if mixed := _mixed_frame(program, Frame(x, sizes), rows, hessian):
        bend = np.abs(mixed.rows(mixed.rows(in_x).T)).max()
        return mixed, float(max(np.abs(mixed.rows(gradient)).max(), min(1.0, bend))) or 1.0
    pulls = np.maximum(slopes, np.abs(hessian).max(axis=0))
    unit = max(slope, float(pulls[pulls > 0].min(initial=1.0)))
    stretch = np.sqrt(unit / np.maximum(hessian.diagonal(), 1e-300))
    if stretch.min() > 1 / _MOST_STRETCH and stretch.max() < _MOST_STRETCH:
        return Frame(0 * x, sizes * stretch), unit
    is_stiff = stretch < 1 / _ORDINARY
    return Frame(x * is_stiff, sizes * np.where(is_stiff, stretch, 1.0)), unit


def _objective_hessian(program: FiniteProgram, x: Array) -> Array:
    if isinstance(program, SampledProgram):
        return _finite(program.problem.objective.hessian(x))
    return _finite(program.hessian(x, 1.0, np.zeros(len(program.is_equality))))


def _mixed_frame(program: FiniteProgram, frame: Frame, rows: Array, hessian: Array) -> Frame | None:
    """One that parts nearly dependent variables, if there are any."""
    if (np.abs(hessian).sum(axis=0) < _DOMINANT * hessian.diagonal()).all():
        return None
    # A Jacobian that changes with x may be nearly singular here alone, unlike a firm curvature.
    may_mix = isinstance(program, SampledProgram) and program.problem.constraints_type == "linear"
    felt = rows / max(np.abs(frame.rows(rows)).max(initial=0.0), 1e-300)
    if hessian.any():
        curvatures, axes = np.linalg.eigh(hessian)
        may_mix |= bool(curvatures[0] > LAST_DIGITS * curvatures[-1])
        roots = (axes * np.sqrt(np.abs(curvatures) / np.abs(curvatures).max())).T
        felt = np.vstack([felt, roots / frame.units])
    if not (may_mix and len(felt)):
        return None
    mixed = frame.orthogonalised(felt, program.lower < program.upper, _ILL_CONDITIONED)
    return None if mixed is frame else mixed


def _sizes(program: FiniteProgram, x: Array) -> Array:
    if isinstance(program, SampledProgram):
        return variable_sizes(program.problem, x)
    return np.maximum(1.0, np.abs(x))


def _slope(program: FiniteProgram, x: Array) -> float:
    return float(np.abs(_finite(program.gradient(x)) * _sizes(program, x)).max())


def _finite(derivatives: Array) -> Array:
    is_finite = np.isfinite(derivatives)
    return derivatives if is_finite.all() else np.where(is_finite, derivatives, 0.0)
