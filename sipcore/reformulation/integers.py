"""A problem with integers as a continuous one: with them held at whole values, or set free."""

import dataclasses

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.reformulation.interface import Chain, Reformulation


class Relaxing(Reformulation):
    """The model under a normal form goes along, as integers are never rescaled."""

    name = "integers set free"

    def applies(self) -> bool:
        return bool(self.original._integers)

    def apply(self) -> Problem:
        return self._continuous(self.original)

    def _continuous(self, problem: Problem) -> Problem:
        units = problem._units
        units = units and units._replace(problem=self._continuous(units.problem))
        return dataclasses.replace(problem, _integers=(), _units=units)


class Fixing(Relaxing):
    name = "integers held"

    def __init__(self, original: Problem, x: Array) -> None:
        super().__init__(original)
        self._x = rounded(original, x)

    def _continuous(self, problem: Problem) -> Problem:
        return dataclasses.replace(
            super()._continuous(problem),
            x_lower=np.where(problem.is_integer, self._x, problem.x_lower),
            x_upper=np.where(problem.is_integer, self._x, problem.x_upper),
            _held=problem._integers,
        )


def relaxed(problem: Problem) -> Problem:
    return Chain(problem).then(Relaxing(problem)).problem


def held_at(problem: Problem, x: Array) -> Problem:
    return Chain(problem).then(Fixing(problem, x)).problem


def held_integers(problem: Problem) -> tuple[int, ...]:
    """The variables that are integers in the model, and are fixed in this form of it."""
    return problem._held


def rounded(problem: Problem, x: Array) -> Array:
    if not problem._integers:
        return x
    whole = np.clip(np.rint(x), problem.x_lower, problem.x_upper) + 0.0
    return np.where(problem.is_integer, whole, x)
