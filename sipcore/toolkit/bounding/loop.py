"""Closes the gap between a relaxation that is solved globally, and local solves from its point."""

import dataclasses
import math

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import TIME_UP, StopError
from sipcore.errors import SipError
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.plugin.context import Context
from sipcore.programs.branching import Branched, BranchProgram, LowerBound, level_of
from sipcore.programs.convexity import nonconvex_variables
from sipcore.reformulation.integers import rounded
from sipcore.toolkit.bounding.relaxations import Relaxation, largest_part

_RESERVE, _MOST_RESERVE = 0.1, 5.0  # of the time, and seconds: kept for the verdict
_WITHIN = 0.9  # of the gap: where the cutoff lies, so that the polish cannot reopen it
_ROUGH = 0.02  # of the gap that is left: how closely a relaxation is solved
_PATIENCE = 20  # rounds in which the gap must halve, unless there are integers to work through
_TOLERANCES = 1e-9, 1e-6  # of a backend's rows: the finest that it can meet, and its usual one
_BOUNDING_NODES, _SEARCH_NODES = 50, 2000
_LARGEST = 1e9  # SCIP has given false bounds where a part of a term could be larger
_TOO_LARGE = "Within the bounds a term may exceed 1e9, where no bound is trusted: tighten them."
_RANDOM_STARTS = 3
_FARTHEST = 1e9  # a bound beyond this is no use to branch in


def close_gap(
    problem: Problem, context: Context, gap: float, max_rounds: int, aim: float | None = None
) -> Candidate:
    """The best point, with `context.bound`. It goes on to the relative gap `aim` if it can."""
    return _Bounding(problem, context, gap, aim or gap).run(max_rounds)


class _Bounding:
    def __init__(self, problem: Problem, context: Context, gap: float, aim: float) -> None:
        self._problem, self._context, self._gap, self._aim = problem, context, gap, aim
        self._relaxation = Relaxation(problem, context.start, context.rng)
        self._source, self._branch = context.brancher(self._relaxation.is_linear)
        self._reserve = min(_RESERVE * max(context.seconds_left(), 0.0), _MOST_RESERVE)
        self._best: Candidate | None = None
        self._latest = Candidate(context.start)
        self._lower, self._upper = -math.inf, math.inf
        self._gaps: list[float] = []
        self._is_trusted = True
        self._narrowed_for = math.nan
        self._tried: set[bytes] = set()
        context.stats.update(rounds=0, points=0)

    def run(self, max_rounds: int) -> Candidate:
        if ending := self._begin():
            return ending
        for _ in range(max_rounds):
            size = len(self._relaxation)
            found = self._solve_relaxation()
            self._raise_bound(found.bound)
            if found.x is not None and not self._is_closed and self._seconds_left() > 0:
                self._relaxation.cut_off(found.x[:-1])
                self._search_from(found.x[: self._problem.n])
            if self._is_closed and not self._relaxation.is_linear:
                self._cross_examine()
            self._report()
            if self._latest.outcome is Outcome.UNBOUNDED or self._is_closed:
                return self._answer()
            if self._seconds_left() <= 0:
                return self._cut_short(TIME_UP)
            if self._has_stalled(size):
                return self._answer()
        return self._cut_short(f"The gap is open after {max_rounds} rounds. Raise --max_rounds.")

    def _begin(self) -> Candidate | None:
        """A local solve, first without the integers. For a convex problem it gives a bound."""
        context, is_mixed = self._context, self._problem.is_integer.any()
        first = context.local(context.start, relax=True)
        self._latest = first.candidate
        self._relaxation.add_local(first.candidate.x, first.candidate.points or [])
        if is_mixed and first.bound < math.inf:
            self._search_from(first.candidate.x)
        elif first.is_feasible:
            self._keep(first.candidate)
        if not is_mixed and (first.bound > -math.inf or self._latest.outcome is Outcome.UNBOUNDED):
            context.iteration(self._latest.x)
            return self._latest  # the verdict can show this itself
        self._relaxation.lower[-1] = first.bound if first.bound < math.inf else -math.inf
        self._raise_bound(-math.inf)
        self._report()
        if self._latest.outcome is Outcome.UNBOUNDED:
            return self._latest
        if not self._relaxation.is_linear:
            self._bound_variables()
        return None

    @property
    def _is_closed(self) -> bool:
        if self._best is None:
            return self._lower == math.inf
        return self._upper - self._lower <= self._aim * level_of(self._upper)

    def _seconds_left(self) -> float:
        return self._context.seconds_left() - self._reserve

    def _program(self) -> BranchProgram:
        wanted = self._aim * level_of(self._upper) if self._best else math.inf
        left = self._upper - self._lower
        return dataclasses.replace(
            self._relaxation.program(),
            cutoff=self._upper - _WITHIN * wanted if self._best else math.inf,
            gap=_ROUGH * (left if left < math.inf else min(wanted / self._aim, 1.0) * _ROUGH),
            tolerance=float(np.clip(_ROUGH * wanted, *_TOLERANCES)),
            seconds_left=self._seconds_left,
        )

    def _solve_relaxation(self) -> Branched:
        self._context.stats["rounds"] += 1
        if not self._relaxation.is_linear and self._upper != self._narrowed_for:
            self._relaxation.narrow(self._upper)
            self._narrowed_for = self._upper
        program = self._program()
        self._is_trusted = not program.curved or largest_part(program) < _LARGEST
        if self._is_trusted:
            return self._branch(dataclasses.replace(program, watch=self._watch))
        return Branched(
            -math.inf, self._branch(dataclasses.replace(program, most_nodes=_SEARCH_NODES)).x
        )

    def _watch(self, bound: float) -> None:
        if bound > self._lower and bound < self._upper:
            self._raise_bound(bound)
            self._report()

    def _raise_bound(self, bound: float) -> None:
        self._lower = max(self._lower, bound)
        self._context.bound = LowerBound(self._lower, self._source, self._gap)

    def _search_from(self, x: Array) -> None:
        problem, x = self._problem, rounded(self._problem, x)
        if self._relaxation.is_linear:  # the same integers would lead to the same point
            if (key := x[problem.is_integer].tobytes()) in self._tried:
                return
            self._tried.add(key)
        try:
            found = self._context.local(x)
        except SipError as error:  # the relaxation may stray to where the model has no value
            if error.kind != "model":
                raise
            return
        self._latest = found.candidate
        is_better = found.is_feasible and self._keep(found.candidate)
        if is_better or self._relaxation.is_linear:
            self._relaxation.add_local(found.candidate.x, found.candidate.points or [])

    def _cross_examine(self) -> None:
        """A bound in floating point may be wrong, which a feasible point below it would show."""
        n, rng = self._problem.n, self._context.rng
        lower, upper = self._relaxation.lower[:n], self._relaxation.upper[:n]
        is_boxed = np.isfinite(upper - lower)
        for _ in range(_RANDOM_STARTS):
            if self._seconds_left() > 0:
                x = self._latest.x.copy()
                x[is_boxed] = rng.uniform(lower[is_boxed], upper[is_boxed])
                self._search_from(x)

    def _keep(self, feasible: Candidate) -> bool:
        if is_better := (objective := self._problem.objective.value(feasible.x)) < self._upper:
            self._best, self._upper = feasible, float(objective)
        return bool(is_better)

    def _bound_variables(self) -> None:
        """The least and the greatest value that the rows, and the best objective so far, allow."""
        relaxation = self._relaxation
        relaxation.narrow(self._upper)
        for j in nonconvex_variables(relaxation.problem):
            for sign, ends in ((1.0, relaxation.lower), (-1.0, relaxation.upper)):
                if np.isinf(ends[j]):
                    ends[j] = sign * self._least(sign, j)

    def _least(self, sign: float, j: int) -> float:
        program = self._program()
        costs, upper = (
            sign * np.eye(1, len(program.costs), j)[0],
            np.append(program.upper[:-1], self._upper),
        )
        brief = dataclasses.replace(
            program, costs=costs, upper=upper, cutoff=math.inf, gap=1.0, most_nodes=_BOUNDING_NODES
        )
        bound = self._branch(brief).bound
        if bound == math.inf:  # nothing is left, which the next round finds too
            return -_FARTHEST
        if self._seconds_left() <= 0:
            raise StopError(TIME_UP)
        if not bound > -_FARTHEST:
            message = (
                f"'{self._problem.x_names[j]}' enters a term that is not convex, and "
                "nothing in the "
                f"model bounds it from {'below' if sign > 0 else 'above'}. Give it bounds."
            )
            raise SipError("model", message)
        return bound - 1e-6 * (1 + abs(bound))

    def _has_stalled(self, size: int) -> bool:
        """Or whether the round has taught nothing."""
        gaps = self._gaps
        gaps.append(self._upper - self._lower)
        if len(self._relaxation) == size and gaps[1:] and not gaps[-1] < gaps[-2] / 2:
            return True
        is_creeping = len(gaps) > _PATIENCE and gaps[-_PATIENCE] / 2 <= gaps[-1]
        is_creeping &= bool(self._best) or not self._is_trusted
        return is_creeping and not self._problem.is_integer.any()

    def _report(self) -> None:
        self._context.stats["points"] = len(self._relaxation)
        x = (self._best or self._latest).x
        self._context.iteration(
            x, lower_bound=min(self._lower, self._upper), upper_bound=self._upper
        )

    def _answer(self) -> Candidate:
        if self._latest.outcome is Outcome.UNBOUNDED:
            self._context.bound = None
            return self._latest
        note = "" if self._is_trusted else _TOO_LARGE
        if self._best:
            return dataclasses.replace(self._best, message=note)
        if self._lower == math.inf:
            return dataclasses.replace(self._latest, outcome=Outcome.INFEASIBLE)
        message = "No feasible point was found, nor shown not to exist."
        if self._lower == -math.inf:
            message += f" {note or 'The objective has no bound at a few t: bound the variables.'}"
        return Candidate(self._latest.x, Outcome.FAILED, message)

    def _cut_short(self, message: str) -> Candidate:
        return dataclasses.replace(
            self._best or self._latest, outcome=Outcome.LIMIT, message=message
        )
