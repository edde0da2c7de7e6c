"""The interface of an index set, and the simplest one: a box."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph.nodes import Expr
from sipcore.graph.structure.quadrics import Quadrics
from sipcore.model.caches import own_state
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.charts import IDENTITY, Chart
from sipcore.model.sets.maximisers import Maximiser
from sipcore.model.sets.quadratic import QuadraticSet

NO_X = np.zeros(0)
"""The x for a set that does not move."""

Box = tuple[Array, Array]


class Cut(NamedTuple):
    """h(x, t) <= 0, or = 0."""

    name: str
    expr: Expr
    is_equality: bool = False


class IndexSet:
    """The t that a constraint holds for. Subclasses cut the box from `lower` to `upper`.

    Points have shape (N, dimension). `axes` are the places of its t among those of the model, and
    `hull` is a box for all of those. The `chart` leads from its coordinates to the model's own.
    """

    cuts: tuple[Cut, ...] = ()
    moves = False  # whether it depends on x, or at least may be empty
    takes_a_grid = True  # else it has so many t that hardly a point of a grid would lie in it
    has_volume = True

    def __init__(
        self,
        axes: Sequence[int],
        lower: Array,
        upper: Array,
        hull: Box | None = None,
        chart: Chart = IDENTITY,
    ) -> None:
        self.axes, self.lower, self.upper, self.chart = list(axes), lower, upper, chart
        self.dimension = len(self.axes)
        if hull is None:
            hull = np.zeros(max(axes) + 1), np.zeros(max(axes) + 1)
            hull[0][self.axes], hull[1][self.axes] = lower, upper
        self.hull = hull

    @staticmethod
    def box(bits: int, hull: Box) -> IndexSet:
        """Of the t that the bits mark."""
        axes = [i for i in range(len(hull[0])) if bits >> i & 1]
        return IndexSet(axes, hull[0][axes], hull[1][axes], hull)

    def __getstate__(self) -> object:
        return own_state(self)

    @cached_property
    def is_finite_box(self) -> bool:
        is_finite = self.chart is IDENTITY and np.isfinite(self.upper - self.lower).all()
        return bool(is_finite and not self.cuts)

    @property
    def rows(self) -> list[tuple[Expr, bool]]:
        return [(cut.expr, cut.is_equality) for cut in self.cuts]

    @cached_property
    def quadratic(self) -> QuadraticSet | None:
        """The matrices of its cuts, if it has cuts and they are at most quadratic."""
        return None

    def spans(self, t: Array) -> Array:
        """How far each t moves per unit of its share of the box."""
        return Axes.of(self.lower, self.upper).spans(t) + 0 * t

    def contains(self, x: Array, t: Array) -> Mask:
        """Which of these points of the box lie in the set."""
        return np.ones(len(t), dtype=bool)

    def surely_contains(self, x: Array, t: Array) -> Mask:
        """The same with no allowance for rounding."""
        return np.ones(len(t), dtype=bool)

    def project(self, x: Array, t: Array) -> tuple[Array, Mask]:
        """Points of the set near these, and where one was found."""
        return np.clip(t, self.lower, self.upper), np.ones(len(t), dtype=bool)

    def sample(self, x: Array, t: Array) -> Array:
        """Distinct points of the set, from points of its box. None if it is empty."""
        return t

    def held_inside(self, t: Array) -> Array:
        """As many points, which lie in the set for every x if it has such points at all."""
        return t

    def maximiser(self, quadric: Quadrics, x: Array) -> Maximiser | None:
        """Of a quadratic in t, if there is a formula for it."""
        return None

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> IndexSet:
        """With each cut rewritten in other x."""
        return self

    def with_axis(self, lower: float, upper: float, cuts: Sequence[Cut] = ()) -> IndexSet:
        """With one more t, after all those of the model, and with these cuts for its own."""
        hull = np.append(self.hull[0], lower), np.append(self.hull[1], upper)
        axes = [*self.axes, len(self.hull[0])]
        return IndexSet(axes, hull[0][axes], hull[1][axes], hull)

    def in_chart(self, chart: Chart) -> IndexSet:
        """The same set in other coordinates."""
        lower, upper = chart.box(self.lower, self.upper)
        hull = np.nan_to_num(self.hull[0], neginf=0.0), np.nan_to_num(self.hull[1], posinf=0.0)
        hull[0][self.axes], hull[1][self.axes] = lower, upper
        return IndexSet(self.axes, lower, upper, hull, chart)
