"""What a reformulation is, and a chain of them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr
from sipcore.model.caches import remembered
from sipcore.model.functions import FiniteConstraints, Objective, Rows
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.trace import note_once, timed

Points = Sequence[Array]
"""Some t for each infinite constraint."""


class Reformulation:
    """Turns `original` into `problem`. `lift` leads there, and `invert` back.

    The defaults suit one that only adds variables, finite rows and t, after the original's own.
    """

    name: str
    objective_unit = 1.0  # what 1 of the new objective is in the original's

    def __init__(self, original: Problem) -> None:
        self.original = original

    def applies(self) -> bool:
        return True

    def apply(self) -> Problem:
        raise NotImplementedError

    @cached_property
    @timed("reformulation")
    def problem(self) -> Problem:
        return self.apply()

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""
        return np.append(x, np.zeros(self.problem.n - len(x)))

    def lift_points(self, points: Points) -> Points:
        return points

    def invert(self, x: Array) -> Array:
        """It is linear, and so serves for a direction too."""
        return x[: self.original.n]

    def invert_points(self, points: Points) -> Points:
        return points

    def invert_multipliers(self, multipliers: Multipliers) -> Multipliers:
        finite, points, weights = multipliers
        return Multipliers(finite[: len(self.original.finite)], self.invert_points(points), weights)

    def invert_bound_multipliers(self, multipliers: Array) -> Array:
        return multipliers[: self.original.n]

    def _extended(
        self,
        names: list[str],
        objective: Expr,
        finite: FiniteConstraints,
        infinite: tuple[InfiniteConstraint, ...],
    ) -> Problem:
        """The original with these functions, and with more variables, which are free."""
        problem, extra = self.original, (0, len(names))
        return dataclasses.replace(
            problem,
            x_names=(*problem.x_names, *names),
            x_lower=np.pad(problem.x_lower, extra, constant_values=-np.inf),
            x_upper=np.pad(problem.x_upper, extra, constant_values=np.inf),
            start=np.pad(problem.start, extra, constant_values=np.nan),
            objective=Objective(
                problem.objective.name, Rows([objective]), problem.objective._place
            ),
            finite=finite,
            infinite=infinite,
        )


class Chain(Reformulation):
    """Some reformulations in turn. With none, it changes nothing."""

    def __init__(self, original: Problem, steps: Sequence[Reformulation] = ()) -> None:
        super().__init__(original)
        self.steps, self.problem = steps, steps[-1].problem if steps else original
        self.objective_unit = math.prod(step.objective_unit for step in steps)

    def then(self, step: Reformulation) -> Chain:
        """With one more, of its `problem`, if that applies."""
        assert step.original is self.problem
        return Chain(self.original, [*self.steps, step]).noted() if step.applies() else self

    def noted(self) -> Chain:
        """Itself, for a solve that takes it into use."""
        for step in self.steps:
            n, rows = step.problem.n, len(step.problem.finite)
            note_once("reformulation: %s, to %d variables and %d finite rows", step.name, n, rows)
        return self

    def applies(self) -> bool:
        return bool(self.steps)

    def apply(self) -> Problem:
        return self.problem

    def lift(self, x: Array) -> Array:
        for step in self.steps:
            x = step.lift(x)
        return x if self.steps else np.array(x, dtype=float)

    def lift_points(self, points: Points) -> Points:
        for step in self.steps:
            points = step.lift_points(points)
        return points

    def invert(self, x: Array) -> Array:
        for step in reversed(self.steps):
            x = step.invert(x)
        return x

    def invert_points(self, points: Points) -> Points:
        for step in reversed(self.steps):
            points = step.invert_points(points)
        return points

    def invert_multipliers(self, multipliers: Multipliers) -> Multipliers:
        for step in reversed(self.steps):
            multipliers = step.invert_multipliers(multipliers)
        return multipliers

    def invert_bound_multipliers(self, multipliers: Array) -> Array:
        for step in reversed(self.steps):
            multipliers = step.invert_bound_multipliers(multipliers)
        return multipliers


def once_per_problem(kind: type[Reformulation]) -> Callable[[Problem], Chain]:
    """The chain of this one, which is kept on the problem with all that is worked out from it."""

    def chain_of(problem: Problem) -> Chain:
        return Chain(problem).then(kind(problem))

    kept = remembered(chain_of, f"reformulation:{kind.name}")
    return lambda problem: kept(problem).noted()
