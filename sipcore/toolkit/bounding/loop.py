"""Closes the gap between a relaxation that is solved globally, and local solves from its point."""

import dataclasses
import math
from functools import partial

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import Stop, StopError
from sipcore.errors import SipError
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome, stopped
from sipcore.plugin.context import Context
from sipcore.programs.branching import Branched, BranchProgram, LowerBound, level_of
from sipcore.programs.convexity import nonconvex_variables
from sipcore.reformulation.integers import rounded
from sipcore.toolkit.bounding.magnifying import TOLERANCES, magnified, step_worth, stretched
from sipcore.toolkit.bounding.relaxations import Relaxation
from sipcore.toolkit.bounding.supervision import supervised
from sipcore.toolkit.bounding.trust import clear_of_poles, doubt
from sipcore.toolkit.bounding.witnesses import neighbours, over_decades

_RESERVE, _MOST_RESERVE = 0.1, 5.0  # of the time, and seconds: kept for the verdict
_WITHIN = 0.9  # of the gap: where the cutoff lies, so that the polish cannot reopen it
_ROUGH = 0.02  # of the gap that is left: how closely a relaxation is solved
_PATIENCE = 20  # rounds in which the gap must halve, unless there are integers to work through
_BOUNDING_NODES, _SEARCH_NODES = 50, 2000
_STARTS = 3  # of each kind, from which a bound is cross-examined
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
        self._source, branch = context.brancher(self._relaxation.is_linear)
        self._branch = partial(supervised, branch)
        if not self._relaxation.is_linear:
            self._branch = partial(stretched, self._branch)
        self._reserve = min(_RESERVE * max(context.seconds_left(), 0.0), _MOST_RESERVE)
        self._best: Candidate | None = None
        self._latest = Candidate(context.start)
        self._lower, self._upper = -math.inf, math.inf
        self._gaps: list[float] = []
        self._doubt = ""  # why the latest relaxation gave no bound
        self._narrowed_for = math.nan
        self._unit = 1.0  # of the finest differences that matter: less where whole steps are fine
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
                self._relaxation.cut_off(found.x[:-1], self._unit)
                self._search_from(found.x[: self._problem.n])
            if self._is_closed:
                self._cross_examine()
            elif self._doubt and not self._gaps:
                self._search_decades()
            self._report()
            if self._latest.outcome is Outcome.UNBOUNDED or self._is_closed:
                return self._answer()
            if self._seconds_left() <= 0:
                best = self._best or self._latest
                return stopped(best.x, Stop.TIME, best.points)
            if self._has_stalled(size):
                return self._answer()
        message = f"The gap is open after {max_rounds} rounds. Raise --max_rounds."
        best = self._best or self._latest
        return dataclasses.replace(best, outcome=Outcome.LIMIT, message=message)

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
        if self._relaxation.is_linear:
            self._unit = step_worth(self._relaxation.program())
        else:
            self._bound_variables()
        return None

    @property
    def _is_closed(self) -> bool:
        if self._best is None:
            return self._lower == math.inf
        return self._upper - self._lower <= self._aim * self._level

    @property
    def _level(self) -> float:
        """What the gap is relative to. A magnified program tells smaller objectives from 0."""
        return max(abs(self._upper), level_of(self._upper) * self._unit)

    def _seconds_left(self) -> float:
        return self._context.seconds_left() - self._reserve

    def _program(self) -> BranchProgram:
        wanted = self._aim * self._level if self._best else math.inf
        left = self._upper - self._lower
        finest = 0.0 if self._relaxation.is_linear else TOLERANCES[0]  # a linear one is magnified
        return dataclasses.replace(
            self._relaxation.program(),
            cutoff=self._upper - _WITHIN * wanted if self._best else math.inf,
            gap=_ROUGH * (left if left < math.inf else min(wanted / self._aim, 1.0) * _ROUGH),
            tolerance=float(np.clip(_ROUGH * wanted, finest, TOLERANCES[1])),
            seconds_left=self._seconds_left,
        )

    def _solve_relaxation(self) -> Branched:
        self._context.stats["rounds"] += 1
        if self._relaxation.is_linear:
            program = dataclasses.replace(self._program(), watch=self._watch)
            return magnified(self._branch, program, self._centre(), self._upper - self._lower)
        if self._upper != self._narrowed_for:
            self._relaxation.narrow(self._upper)
            self._narrowed_for = self._upper
        program = self._program()
        self._doubt = doubt(program, self._branch)
        if not self._doubt:
            return self._branch(dataclasses.replace(program, watch=self._watch))
        return Branched(
            -math.inf, self._branch(dataclasses.replace(program, most_nodes=_SEARCH_NODES)).x
        )

    def _centre(self) -> Array:
        """The best point so far, in the variables of the relaxation."""
        x = (self._best or self._latest).x
        return np.append(self._relaxation.lift(x), self._problem.objective.value(x))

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
        starts = np.tile(self._latest.x, (_STARTS, 1))
        starts[:, is_boxed] = rng.uniform(
            lower[is_boxed], upper[is_boxed], (_STARTS, is_boxed.sum())
        )
        self._search_from_first(starts)
        if self._relaxation.is_linear:
            self._search_from_first(neighbours(self._relaxation.program(), self._centre())[:, :n])

    def _search_decades(self) -> None:
        """A backend that cannot bound the program cannot be relied on to search it either."""
        self._search_from_first(over_decades(self._relaxation, self._latest.x, self._context.rng))

    def _search_from_first(self, starts: Array) -> None:
        for x in starts[:_STARTS]:
            if self._seconds_left() > 0:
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
        bound = self._branch(clear_of_poles(brief, self._branch)).bound
        if bound == math.inf:  # nothing is left, which the next round finds too
            return -_FARTHEST
        if self._seconds_left() <= 0:
            raise StopError(Stop.TIME)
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
        is_creeping &= bool(self._best or self._doubt)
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
        note = self._doubt
        if self._upper < self._lower - self._gap * self._level:
            self._raise_bound(math.inf)  # refuted, perhaps more finely than the verdict looks
        if self._best:
            return dataclasses.replace(self._best, message=note)
        if self._lower == math.inf:
            return dataclasses.replace(self._latest, outcome=Outcome.INFEASIBLE)
        message = "No feasible point was found, nor shown not to exist."
        if self._lower == -math.inf:
            message += f" {note or 'The objective has no bound at a few t: bound the variables.'}"
        return Candidate(self._latest.x, Outcome.FAILED, message)
