"""Stands between every method and its backend, and chooses the frame of each finite program."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.model.functions import excesses
from sipcore.model.internals import variable_sizes
from sipcore.programs.algebra import independent_rows
from sipcore.programs.finite import FiniteProgram, NlpSolution, NlpStatus, violation
from sipcore.programs.frames import Frame, FramedLinearProgram, FramedProgram
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.tolerances import LAST_DIGITS, LEAST_VARIABLE, ROW_NOISE, SUBPROBLEM_FEASIBLE

Solve = Callable[[FiniteProgram, Array], NlpSolution]

_ORDINARY = 1e3  # a column, a row or a condition number within this factor of 1 does no harm
_ILL_CONDITIONED = (
    1e4  # its square is the spread of curvatures that a quasi-Newton method can learn
)
_MAGNIFICATION = 1e6  # brings a backend's tolerance of about 1e-10 down to rounding
_CHEAP, _SETTLED = (
    5e-9,
    1e-10,
)  # relative errors of the objective and of a row, well within opttol's
_CONSISTENT = 2e-8  # by which an implied equality may miss: shared out, it is within feastol
_FAR_OUT = 2.0**200  # where a linear row's constant term is nothing beside the others
_MOST_REFINEMENTS = 3
_MOST_RESTARTS = 3
_MOST_CURVED = 200  # variables, beyond which a Hessian costs more than it saves
_MOST_STRETCH = 100.0


class Conditioned:
    """A backend's `solve` for programs in any units. Its multipliers are those of the program."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        # Linear programs keep their frame, so that the backend can keep its warm start.
        self._plain: Frame | None = None
        self._frame: Frame | None = None

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        start = np.minimum(np.maximum(start, program.lower), program.upper)
        return (self._linear if program.is_linear else self._nonlinear)(program, start)

    def _linear(self, program: FiniteProgram, start: Array) -> NlpSolution:
        """Iterative refinement: shift to the solution, magnify what is left, and solve again."""
        rows = program.jacobian(start)
        if not np.isfinite(rows).all():
            return NlpSolution(
                NlpStatus.FAILED, start, np.zeros(len(rows)), "a slope is not finite"
            )
        if self._plain is None or self._frame is None or len(self._plain.units) != len(start):
            self._plain = self._frame = _linear_frame(program, rows)
        linear = _Linear(program, rows, self._plain, self._solve)
        solution = linear.solved(self._frame, start) if self._frame is not self._plain else None
        if solution is None or solution.status is not NlpStatus.SOLVED:
            self._plain = self._frame = linear.within_reach()
            solution = linear.solved(self._frame, start)
        for _ in range(_MOST_REFINEMENTS if solution.status is NlpStatus.SOLVED else 0):
            if linear.is_loose(solution.x):
                frame = replace(
                    self._frame, centre=solution.x, units=self._frame.units / _MAGNIFICATION
                )
            elif linear.overlooks_a_cost(solution):
                frame = self._frame
            else:
                break
            finer = linear.solved(frame, solution.x)
            if finer.status is not NlpStatus.SOLVED:
                break
            solution, self._frame = finer, frame
        return _checked(program, solution, linear.kept, rows)

    def _nonlinear(self, program: FiniteProgram, x: Array) -> NlpSolution:
        """Restarts in a fresh frame until a run ends at about the scale that it began with."""
        for _ in range(_MOST_RESTARTS + 1):
            rows = _finite(program.jacobian(x))
            frame, unit = _nonlinear_frame(program, x, rows)
            kept, norms = _kept(program, rows), np.abs(frame.rows(rows)).max(axis=1, initial=0.0)
            # A row that is flat at the start must not be blown up.
            row_units = np.maximum(norms, min(1.0, norms.max(initial=0.0) or 1.0))
            framed = FramedProgram(program, frame, unit, kept, row_units)
            found = framed.unframed(self._solve(framed, frame.w(x)))
            solution = _checked(program, found, kept, rows)
            fits = unit <= _MOST_STRETCH or _slope(program, found.x) * _ORDINARY > unit
            is_over = found.status is NlpStatus.UNBOUNDED or program.seconds_left() <= 0
            is_stuck = np.array_equal(found.x, x) or not np.isfinite(found.x).all()
            if (solution.status is NlpStatus.SOLVED and fits) or is_over or is_stuck:
                break
            x = found.x
        return (
            self._magnified(program, solution) if solution.status is NlpStatus.SOLVED else solution
        )

    def _magnified(self, program: FiniteProgram, solution: NlpSolution) -> NlpSolution:
        """Again about the solution, if its objective is as small as the error of a close fit."""
        x, slope = solution.x, _slope(program, solution.x)
        zoom = _ORDINARY * abs(program.objective(x)) / slope if slope else np.inf
        if not (_SETTLED < zoom < 1 / _MOST_STRETCH and solution.multipliers.any()):
            return solution
        rows = _finite(program.jacobian(x))
        frame = Frame(x, zoom * _sizes(program, x))
        frame = frame.orthogonalised(rows / zoom, program.lower < program.upper, _MOST_STRETCH)
        kept, norms = _kept(program, rows), np.abs(frame.rows(rows)).max(axis=1)
        unit = float(np.abs(frame.rows(_finite(program.gradient(x)))).max())
        framed = FramedProgram(program, frame, unit, kept, np.maximum(norms, zoom))
        found = _checked(program, framed.unframed(self._solve(framed, 0 * x)), kept, rows)
        before, after = (violation(program, z) for z in (x, found.x))
        gain = program.objective(x) - program.objective(found.x) + 10 * slope * before
        is_better = gain >= 0 and after <= max(before, SUBPROBLEM_FEASIBLE * zoom, ROW_NOISE)
        return replace(found, status=NlpStatus.SOLVED) if is_better else solution


class _Linear:
    """One linear program. Its rows have their units from the `plain`, unmagnified frame."""

    def __init__(self, program: FiniteProgram, rows: Array, plain: Frame, solve: Solve) -> None:
        self._program, self._rows, self._plain, self._solve = program, rows, plain, solve
        self.kept = _kept(program, rows)
        self._costs = program.gradient(plain.centre)
        self._cost_unit = float(np.abs(plain.rows(self._costs)).max()) or 1.0
        norms = np.abs(plain.rows(rows)).max(axis=1, initial=0.0)
        self._norms = np.where(norms > 0, norms, np.inf)
        least: Array | float = 1 / _ORDINARY
        if isinstance(program, SampledProgram) and (norms < least).any():
            # Magnified, a row of rounding noise would become a constraint.
            least = term_sizes(program, _FAR_OUT * plain.units) / _FAR_OUT / _ORDINARY
        norms = np.where(norms < 1 / _ORDINARY, np.maximum(norms, least), norms)
        self._row_units = np.where(norms > 0, norms / np.clip(norms, 1.0, _ORDINARY), 1.0)

    def within_reach(self) -> Frame:
        """The plain frame, enlarged if the program's solution lies very far out in it."""
        program, frame = self._program, self._plain
        misses = excesses(program.constraints(frame.centre), program.is_equality) / self._row_units
        outside = np.maximum(program.lower, -program.upper) / frame.units
        distance = max(misses[np.isfinite(misses)].max(initial=0.0), outside.max())
        if distance > _MAGNIFICATION:
            self._plain = replace(frame, units=frame.units * distance)
            self._row_units, self._cost_unit = (
                self._row_units * distance,
                self._cost_unit * distance,
            )
            self._norms = self._norms * distance
        return self._plain

    def solved(self, frame: Frame, start: Array) -> NlpSolution:
        zoom = float(frame.units[0] / self._plain.units[0])
        units = self._cost_unit * zoom, self.kept, self._row_units * zoom
        framed = FramedLinearProgram(self._program, frame, *units)
        return framed.unframed(self._solve(framed, frame.w(start)))

    def is_loose(self, x: Array) -> bool:
        """Whether a row is violated by more than rounding, and by enough to matter."""
        program, kept = self._program, self.kept
        values = program.constraints(x)
        terms = np.abs(self._rows) @ np.abs(x) + np.abs(values - self._rows @ x)
        misses = (excesses(values, program.is_equality) - 2 * LAST_DIGITS * terms)[kept]
        if not (misses > 0).any():
            return False
        floors = (
            LEAST_VARIABLE * np.abs(self._rows) @ np.minimum(self._plain.units, np.abs(x).max())
        )
        costs = (
            self._cost_unit * misses / np.maximum(self._norms, self._row_units / _ORDINARY)[kept]
        )
        is_dear = costs.max() > _CHEAP * abs(program.objective(x))
        return bool(is_dear or (misses > _SETTLED * (terms + floors)[kept]).any())

    def overlooks_a_cost(self, solution: NlpSolution) -> bool:
        """Whether a cost that is faint beside another could still be lowered. If so, it leads."""
        costs, program, x = np.abs(self._costs * self._plain.units), self._program, solution.x
        is_faint = (costs > 0) & (costs * _MAGNIFICATION < self._cost_unit)
        if not is_faint.any() or len(self._plain.mixed):
            return False
        signed = np.where(
            program.is_equality, solution.multipliers, np.maximum(solution.multipliers, 0)
        )
        reduced = self._costs + signed @ self._rows
        is_open = np.where(reduced > 0, x > program.lower, x < program.upper)
        totals = np.abs(self._costs) + np.abs(signed) @ np.abs(self._rows)
        is_faint &= is_open & (np.abs(reduced) > totals / _MAGNIFICATION)
        if is_faint.any():
            self._cost_unit = float(costs[is_faint].max())
        return bool(is_faint.any())


def _kept(program: FiniteProgram, rows: Array) -> Indices:
    """The inequalities, and of the equalities enough to imply the others."""
    is_kept, equalities = ~program.is_equality, np.flatnonzero(program.is_equality)
    if len(equalities):
        movable = rows[equalities][:, program.lower < program.upper]
        is_kept[equalities[independent_rows(movable)]] = True
    return np.flatnonzero(is_kept)


def _checked(program: FiniteProgram, found: NlpSolution, kept: Indices, rows: Array) -> NlpSolution:
    """The solution, unless it breaks an equality that was left out."""
    if len(kept) == len(rows) or found.status is not NlpStatus.SOLVED:
        return found
    misses = np.abs(program.constraints(found.x))
    sizes = np.abs(rows) @ np.abs(found.x) + np.abs(rows).max(axis=1) + ~rows.any(axis=1)
    allowed = (_CONSISTENT if program.is_linear else SUBPROBLEM_FEASIBLE) * sizes
    if np.delete(misses <= allowed, kept).all():
        return found
    return replace(found, status=NlpStatus.INFEASIBLE, message="the equalities conflict")


def _linear_frame(program: FiniteProgram, rows: Array) -> Frame:
    sizes = np.abs(rows).max(axis=0, initial=0.0)
    is_ordinary = (sizes == 0) | ((sizes > 1 / _ORDINARY) & (sizes < _ORDINARY))
    frame = Frame(np.zeros(len(sizes)), 1 / np.where(is_ordinary, 1.0, sizes))
    if not len(rows):
        return frame
    # Where rows differ in size by decades, it is their directions that must be told apart.
    norms = np.abs(frame.rows(rows)).max(axis=1, keepdims=True)
    rows = rows / np.maximum(norms / _ORDINARY, np.minimum(1.0, norms.max()) or 1.0)
    return frame.orthogonalised(rows, program.lower < program.upper, _ORDINARY)


def _nonlinear_frame(program: FiniteProgram, x: Array, rows: Array) -> tuple[Frame, float]:
    """With the unit of the objective, whose gradient and curvature are then about 1."""
    frame, slope = Frame(np.zeros(len(x)), _sizes(program, x)), _slope(program, x)
    if len(x) > _MOST_CURVED:
        return frame, max(slope, min(1.0, _MAGNIFICATION * slope)) or 1.0
    hessian = _finite(program.hessian(x, 1.0, np.zeros(len(rows))))
    hessian = frame.rows(frame.rows(hessian).T)
    unit = max(slope, min(1.0, float(np.abs(hessian).max()))) or 1.0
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
    return frame, unit


def _sizes(program: FiniteProgram, x: Array) -> Array:
    if isinstance(program, SampledProgram):
        return variable_sizes(program.problem, x)
    return np.maximum(1.0, np.abs(x))


def _slope(program: FiniteProgram, x: Array) -> float:
    return float(np.abs(_finite(program.gradient(x)) * _sizes(program, x)).max())


def _finite(derivatives: Array) -> Array:
    return np.where(np.isfinite(derivatives), derivatives, 0.0)
