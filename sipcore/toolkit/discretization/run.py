"""What every discretization method does: scan a point set, solve on some of it, and count."""

from collections.abc import Callable, Mapping, Sequence, Set

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.plugin.context import Context
from sipcore.programs.finite import violation
from sipcore.programs.sampled import SampledProgram
from sipcore.tolerances import ROW_NOISE
from sipcore.toolkit.discretization.nested import NestedPoints
from sipcore.toolkit.discretization.scanning import RowScanner
from sipcore.toolkit.start import starting_point
from sipcore.toolkit.subproblems import Step, StepKind, Subproblems
from sipcore.verdict.optimality.kkt import optimality

_MOST_ATTEMPTS = 60
_MOST_STALLS = 3
_CONFINED_ATTEMPTS = 3
# Past the solution of any sanely scaled model, while a row of size 1 still keeps three digits.
_FARTHEST_BOX = 1e13
_MOST_RETREATS = 60


class _NoSolutionError(Exception):
    """Unwinds an algorithm whose subproblem has no solution, whatever points are put back."""

    def __init__(self, x: Array, outcome: Outcome, message: str = "") -> None:
        self.x, self.outcome, self.message = x, outcome, message


class Discretization:
    """One run over nested point sets, `sets[i]` being those of infinite constraint i.

    A row, one constraint at one point, is known by a number that is the same on every level.
    `held` gives g at the latest solution for each row of the latest subproblem. The counters
    ig, fg, avg and nsub of NSIPS are kept in `context.stats`.
    """

    def __init__(self, problem: Problem, sets: Sequence[NestedPoints], context: Context) -> None:
        self._original_size = problem.n
        self._problem = problem.smooth_form.problem
        self._context = context
        self._rows = RowScanner(self._problem.infinite, sets)
        self.levels = self._rows.levels
        self.held: dict[int, float] = {}
        first, final = self._rows.size(0), self._rows.size(self.levels - 1)
        context.stats.update(ig=first, fg=final, avg=0.0, nsub=0)
        start = context.start if self._problem.is_linear else starting_point(problem, context)
        self._x = self._start = problem.smooth_form.lift(start)
        self._subproblems = Subproblems(self._problem, self._start, context)
        self._backend_error = 0.0
        self._support: list[Array] | None = None
        self._later_rows = 0

    def run(self, algorithm: Callable[[], bool]) -> Candidate:
        """Solve on the first set, then call `algorithm`, which says if it solved the last one."""
        try:
            self._solve_first()
            if algorithm():
                return self._candidate(self._x, Outcome.CONVERGED, "")
        except _NoSolutionError as end:
            return self._candidate(end.x, end.outcome, end.message)
        message = "The last point set is still violated. Raise --disc_inner to go on."
        return self._candidate(self._x, Outcome.LIMIT, message)

    @property
    def objective(self) -> float:
        """f at the latest solution."""
        return self._problem.objective.value(self._x)

    def points(self, rows: Set[int]) -> list[Array]:
        """The t of these rows for each constraint, in the order of their numbers."""
        return self._rows.points(rows)

    def scan(self, level: int, floor: float) -> dict[int, float]:
        """The rows with g >= floor at the latest solution, and their g.

        Very many are thinned, but never by the worst or by a held one.
        """
        found = self._rows.scan(self._x, level, floor, self._check_time)
        return found | {row: value for row, value in self.held.items() if value >= floor}

    def satisfies(self, scanned: Mapping[int, float], tolerance: float = 0.0) -> bool:
        """Whether no row is above the tolerance, or clearly above what the backend left."""
        allowed = max(tolerance, 2 * self._backend_error + ROW_NOISE)
        return max(scanned.values(), default=0.0) <= allowed

    def solve(self, rows: Set[int]) -> None:
        """Solve the subproblem on these rows, and on more of them if it has no solution."""
        start, confined, stalls = self._x, 0, 0
        for _ in range(_MOST_ATTEMPTS):
            step = self._attempt(rows, start)
            if step.kind is StepKind.SOLVED:
                return
            if step.kind is StepKind.CONFLICT:
                raise _NoSolutionError(step.x, Outcome.INFEASIBLE)
            more = self._rows_to_put_back(rows, step.x)
            rows = rows | more
            if step.kind is StepKind.CONFINED:
                confined += 1
                if not more or confined >= _CONFINED_ATTEMPTS:
                    self._widen(step.x)
                    start, confined = step.x, 0
            elif not more:
                start, stalls = step.x, stalls + 1
                if stalls >= _MOST_STALLS:
                    break
        message = (
            "The NLP backend could not solve a subproblem, even with points put back. Try another "
            "start, bounds on the variables, or another backend with --nlp."
        )
        raise _NoSolutionError(start, Outcome.FAILED, message)

    def _solve_first(self) -> None:
        """A backend stays at a start where the gradient vanishes, even if that is a saddle."""
        self.solve(self._rows.first())
        if not self._problem.is_linear:
            active = {row for row, value in self.held.items() if value >= -self._context.opttol}
            found = optimality(self._problem, self._x, self.points(active))
            if found.is_saddle and found.onward is not None:
                self._x = found.onward
                self._subproblems.include(self._x)
                self.solve(self.held.keys())

    def _attempt(self, rows: Set[int], start: Array) -> Step:
        program = SampledProgram(self._problem, self.points(rows), self._context.seconds_left)
        step = self._subproblems.solve(program, self._where_defined(program, start))
        _, points, weights = step.multipliers
        self._support = [t[masses > 0] for t, masses in zip(points, weights, strict=True)]
        if step.kind is StepKind.SOLVED:
            values = program.constraints(step.x)[len(self._problem.finite) :]
            self._x, self._backend_error = step.x, float(values.max(initial=0.0))
            self.held = dict(zip(sorted(rows), values.tolist(), strict=True))
        self._count(len(rows))
        self._context.iteration(step.x[: self._original_size], points=len(rows))
        return step

    def _where_defined(self, program: SampledProgram, x: Array) -> Array:
        """x, moved back towards the run's start if a new row has no value there."""
        for _ in range(_MOST_RETREATS):
            if np.isfinite(violation(program, x) + program.objective(x)):
                break
            x = (x + self._start) / 2
        return x

    def _rows_to_put_back(self, rows: Set[int], x: Array) -> set[int]:
        """Those that held earlier subproblems, or else the coarsest new ones that cut off x."""
        if dropped := self._rows.first().union(self.held).difference(rows):
            return dropped
        for level in range(self.levels):
            violated = self._rows.scan(x, level, self._context.feastol, self._check_time)
            if new := set(violated).difference(rows):
                return new
        return set()

    def _widen(self, x: Array) -> None:
        if self._subproblems.radius > _FARTHEST_BOX:
            raise _NoSolutionError(x, Outcome.UNBOUNDED)
        self._subproblems.widen(x)

    def _count(self, rows: int) -> None:
        stats = self._context.stats
        if stats["nsub"]:
            self._later_rows += rows
            stats["avg"] = self._later_rows / stats["nsub"]
        stats["nsub"] += 1

    def _check_time(self) -> None:
        if self._context.seconds_left() <= 0:
            self._context.iteration(self._x[: self._original_size])

    def _candidate(self, x: Array, outcome: Outcome, message: str) -> Candidate:
        return Candidate(x[: self._original_size], outcome, message, self._support)
