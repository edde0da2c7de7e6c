"""Chooses the frame of each linear program, and refines its solution."""

from dataclasses import replace

import numpy as np

from sipcore._arrays import Array
from sipcore.model.functions import excesses
from sipcore.programs.equalities import kept_rows, with_all_rows
from sipcore.programs.finite import FiniteProgram, NlpSolution, NlpStatus, Solve
from sipcore.programs.frames import Frame, FramedLinearProgram
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.tolerances import LAST_DIGITS, LEAST_VARIABLE

_ORDINARY = 1e3  # a column, a row or a condition number within this factor of 1 does no harm
_MAGNIFICATION = 1e6  # brings a backend's tolerance of about 1e-10 down to rounding
_CHEAP, _SETTLED = (
    5e-9,
    1e-10,
)  # relative errors of the objective and of a row, well within opttol's
_FAR_OUT = 2.0**200  # where a linear row's constant term is nothing beside the others
_MOST_REFINEMENTS = 3


class LinearSolver:
    """Keeps its frame from one program to the next, so that the backend can keep its warm start."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._plain: Frame | None = None
        self._frame: Frame | None = None

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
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
        return with_all_rows(program, solution, linear.kept, rows)


class _Linear:
    """One linear program. Its rows have their units from the `plain`, unmagnified frame."""

    def __init__(self, program: FiniteProgram, rows: Array, plain: Frame, solve: Solve) -> None:
        self._program, self._rows, self._plain, self._solve = program, rows, plain, solve
        self.kept = kept_rows(program, rows)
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


def _linear_frame(program: FiniteProgram, rows: Array) -> Frame:
    sizes = np.abs(rows).max(axis=0, initial=0.0)
    is_ordinary = (sizes == 0) | ((sizes > 1 / _ORDINARY) & (sizes < _ORDINARY))
    frame = Frame(np.zeros(len(sizes)), 1 / np.where(is_ordinary, 1.0, sizes))
    if not len(rows):
        return frame
    # Where rows differ in size by decades, it is their directions that must be told apart.
    norms = np.abs(frame.rows(rows)).max(axis=1, keepdims=True)
    rows = rows / np.maximum(norms / _ORDINARY, np.minimum(1.0, norms.max()) or 1.0)
    # Bounds nearby leave dependent variables little room to cancel, and would turn into dense rows.
    room = np.minimum(np.abs(program.lower), np.abs(program.upper)) / frame.units
    return frame.orthogonalised(
        rows, (program.lower < program.upper) & (room >= _ORDINARY), _ORDINARY
    )
