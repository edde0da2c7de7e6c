"""A problem whose affine rows over polytopes of many t have become finite rows, by duality."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar, cast

from sipcore._arrays import Array
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.reformulation.counterpart import counterpart_of
from sipcore.reformulation.interface import Points, Reformulation

_Item = TypeVar("_Item")


class Counterpart:
    """`problem` has the same optima. The original's variables and finite rows come first in it."""

    def __init__(self, original: Problem, form: Reformulation) -> None:
        self._form, self.problem = form, form.problem

    @staticmethod
    def of(problem: Problem) -> Counterpart | None:
        """None if it has no such row."""
        form = counterpart_of(problem)
        return Counterpart(problem, form) if form.applies() else None

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""
        return self._form.lift(x)

    def kept(self, each: Sequence[_Item]) -> list[_Item]:
        """Of something for each infinite constraint, that for those which `problem` still has."""
        return cast(list[_Item], self._form.lift_points(cast(Points, each)))

    def restored(self, multipliers: Multipliers) -> Multipliers:
        """The original's, from those of `problem`."""
        return self._form.invert_multipliers(multipliers)
