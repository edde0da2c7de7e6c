"""A problem with integers as a continuous one: with them held at whole values, or set free."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from sipcore._arrays import Array

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


def rounded(problem: Problem, x: Array) -> Array:
    if not problem._integers:
        return x
    whole = np.clip(np.rint(x), problem.x_lower, problem.x_upper) + 0.0
    return np.where(problem.is_integer, whole, x)


def held_at(problem: Problem, x: Array) -> Problem:
    """Integers are never rescaled, so their values are the same in the model as in its forms."""
    if not problem._integers:
        return problem
    units, x = problem._units, rounded(problem, x)
    return dataclasses.replace(
        problem,
        x_lower=np.where(problem.is_integer, x, problem.x_lower),
        x_upper=np.where(problem.is_integer, x, problem.x_upper),
        _integers=(),
        _held=problem._integers,
        _units=units and units._replace(problem=held_at(units.problem, x)),
    )


def relaxed(problem: Problem) -> Problem:
    if not problem._integers:
        return problem
    units = problem._units
    free = units and units._replace(problem=relaxed(units.problem))
    return dataclasses.replace(problem, _integers=(), _units=free)
