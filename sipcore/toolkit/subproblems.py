"""Solves each round's finite program, and recovers when it is unbounded, infeasible or fails."""

import enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import source_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.plugin import NlpSolver
from sipcore.plugin.context import Context
from sipcore.programs.elastic import ElasticProgram
from sipcore.programs.finite import (
    NlpSolution,
    NlpStatus,
    violation,
)
from sipcore.programs.sampled import SampledProgram
from sipcore.reformulation.normal import variable_sizes
from sipcore.tolerances import SUBPROBLEM_FEASIBLE
from sipcore.trace import note

_FIRST_RADIUS = 10.0
_GROWTH = 30.0
_SHRINK, _MOST_SHRINKS = 3.0, 5
_RANDOM_RESTARTS = 6
_AT_THE_SIDE = 0.999  # of the radius: a barrier method stops just short of the box
_NEARLY_FEASIBLE = 1e-4  # a failed solve that got this near is worth going on from
_SAME_VIOLATION = 1e-9  # a difference between two least violations that is a backend's inaccuracy


class StepKind(enum.Enum):
    SOLVED = enum.auto()
    CONFINED = enum.auto()  # solved, but held back by the trust box
    CONFLICT = enum.auto()  # the rows cannot all hold: this is their least violation
    UNSOLVED = enum.auto()


class Step(NamedTuple):
    kind: StepKind
    x: Array
    multipliers: Multipliers
    violation: float  # of the rows of the subproblem


class Subproblems:
    """Keeps x in a trust box, because a few points of T may leave the objective unbounded.

    A linear program gets the box only once it has run away.
    """

    def __init__(self, problem: Problem, start: Array, context: Context) -> None:
        self._problem = problem
        self._context = context
        self._solver = context.nlp(problem.is_linear)
        self._centre = start
        self._radii = _FIRST_RADIUS * variable_sizes(problem, start)
        self._boxed = not problem.is_linear
        self._in_conflict = False

    @property
    def radius(self) -> float:
        return float(self._radii.max())

    @cached_property
    def _elastic_solver(self) -> NlpSolver:
        return self._context.nlp(self._problem.is_linear)

    def widen(self, x: Array) -> None:
        """Centre the box on x, and make it larger."""
        self._centre, self._radii = x, self._radii * _GROWTH
        note("recovery: the trust box is widened to %.1e", self.radius)
        self._boxed = not self._problem.is_linear

    def include(self, x: Array) -> None:
        """Move the box to x, if x lies outside."""
        if not self._holds(x):
            self._centre, self._radii = x, np.maximum(self._radii, np.abs(x))

    def solve(self, program: SampledProgram, start: Array) -> Step:
        if not self._in_conflict:
            step = self._attempt(program, start)
            if step.kind is not StepKind.UNSOLVED:
                return step
        note("recovery: the subproblem is not solved, so its least violation is sought")
        least = self._least_violation(program, start)
        self._in_conflict = least.violation > self._context.feastol
        if self._in_conflict:
            return least
        self.include(least.x)
        step = self._attempt(program, least.x)
        if step.kind is StepKind.UNSOLVED and not self._improves(program, step.x, least.x):
            step = self._in_smaller_boxes(program, least.x) or step
        if step.kind is StepKind.UNSOLVED and not self._improves(program, step.x, least.x):
            return least._replace(kind=StepKind.UNSOLVED)
        return step

    def _in_smaller_boxes(self, program: SampledProgram, feasible: Array) -> Step | None:
        """Where a row changes by decades, as an exponential does, only short steps succeed."""
        box = self._centre, self._radii
        radii = variable_sizes(self._problem, feasible)
        for _ in range(0 if self._problem.is_linear else _MOST_SHRINKS):
            self._centre, self._radii = feasible, (radii := radii / _SHRINK)
            note("recovery: the trust box is shrunk to %.1e", self.radius)
            step = self._attempt(program, feasible)
            if step.kind is not StepKind.UNSOLVED and self._improves(program, step.x, feasible):
                return step
        self._centre, self._radii = box
        return None

    def _attempt(self, program: SampledProgram, start: Array) -> Step:
        solution = self._solve_within(program, start, self._boxed)
        if not self._boxed and solution.status in (NlpStatus.UNBOUNDED, NlpStatus.FAILED):
            note("recovery: the subproblem ran away, so it gets a trust box")
            self._boxed = True
            solution = self._solve_within(program, start, boxed=True)
        x, worst = solution.x, violation(program, solution.x)
        kind = StepKind.UNSOLVED
        allowed = max(
            SUBPROBLEM_FEASIBLE * max(1, np.abs(x).max()), 10 * source_of(self._problem).noise
        )
        if solution.status is NlpStatus.SOLVED and worst <= allowed:
            kind = StepKind.CONFINED if self._boxed and not self._holds(x) else StepKind.SOLVED
        return Step(kind, x, _multipliers(program, x, solution.multipliers), worst)

    def _solve_within(self, program: SampledProgram, start: Array, boxed: bool) -> NlpSolution:
        lower, upper = self._problem.x_lower, self._problem.x_upper
        if boxed:
            program.lower = np.maximum(lower, self._centre - self._radii)
            program.upper = np.minimum(upper, self._centre + self._radii)
        solution = self._solver.solve(program, np.clip(start, program.lower, program.upper))
        program.lower, program.upper = lower, upper
        if np.isfinite(solution.x).all():
            return solution
        return NlpSolution(NlpStatus.FAILED, start, np.zeros(len(program.is_equality)))

    def _holds(self, x: Array) -> bool:
        return bool((np.abs(x - self._centre) < _AT_THE_SIDE * self._radii).all())

    def _improves(self, program: SampledProgram, x: Array, feasible: Array) -> bool:
        lower = program.objective(x) < program.objective(feasible)
        return lower and violation(program, x) < _NEARLY_FEASIBLE

    def _least_violation(self, program: SampledProgram, start: Array) -> Step:
        """A nonlinear program gets other starts too, before its rows are said to conflict."""
        elastic = ElasticProgram(program)
        restarts = 0 if self._problem.is_linear or self._in_conflict else _RANDOM_RESTARTS
        none = _multipliers(program, start, np.zeros(len(program.is_equality)))
        best = Step(StepKind.UNSOLVED, start, none, violation(program, start))
        for attempt in range(restarts + 1):
            noise = self._context.rng.normal(size=len(start)) * attempt / 2
            x = np.clip(
                start + noise * variable_sizes(self._problem, start), program.lower, program.upper
            )
            if not np.isfinite(violation(program, x)):
                continue
            solution = self._elastic_solver.solve(elastic, elastic.start(x))
            x, solved = solution.x[:-1], solution.status is NlpStatus.SOLVED
            worst = violation(program, x) if np.isfinite(program.objective(x)) else np.inf
            if worst < best.violation + _SAME_VIOLATION * (1 if solved and attempt == 0 else -1):
                multipliers = _multipliers(program, x, elastic.folded(solution.multipliers))
                best = Step(
                    StepKind.CONFLICT if solved else StepKind.UNSOLVED, x, multipliers, worst
                )
            if best.violation <= self._context.feastol:
                break
        return best


def _multipliers(program: SampledProgram, x: Array, per_row: Array) -> Multipliers:
    finite, infinite = program.split(per_row)
    return Multipliers(finite, program.points_at(x), infinite)
