"""A problem whose affine rows over polytopes of many t have become finite rows, by duality."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

from sipcore._arrays import Array
from sipcore.model.internals import counterpart_form_of
from sipcore.model.problem import Problem
from sipcore.reformulation.counterpart import CounterpartForm
from sipcore.search.reduction import Multipliers
from sipcore.search.within.points import held_inside
from sipcore.search.within.quadratic import summit_of

_Item = TypeVar("_Item")


class Counterpart:
    """`problem` has the same optima. The original's variables and finite rows come first in it."""

    def __init__(self, original: Problem, form: CounterpartForm) -> None:
        self._original, self._form, self.problem = original, form, form.problem

    @staticmethod
    def of(problem: Problem) -> Counterpart | None:
        """None if it has no such row."""
        form = counterpart_form_of(problem)
        return Counterpart(problem, form) if form else None

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""
        summits = {i: summit_of(self._original.infinite[i], x) for i in self._form.blocks}
        return self._form.lift(x, {i: top.multipliers for i, top in summits.items() if top})

    def kept(self, each: Sequence[_Item]) -> list[_Item]:
        """Of something for each infinite constraint, that for those which `problem` still has."""
        return [each[i] for i in self._form.kept]

    def restored(self, multipliers: Multipliers) -> Multipliers:
        """The original's, from those of `problem`."""
        finite, points, weights = self._form.restored(*multipliers)
        return Multipliers(finite, list(map(held_inside, self._original.infinite, points)), weights)
