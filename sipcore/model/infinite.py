"""An infinite constraint, as methods see it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.errors import Place
from sipcore.model.row import Row
from sipcore.model.samples import Samples


class InfiniteConstraint:
    """g(x, t) <= 0 for every t from `lower` to `upper`, over only the t that g uses.

    A two-sided constraint gives two of these with one name. g is `factor` * (body - side), where
    `factor` is 1 / max(1, |constant side|), negated for a lower side. Points `t` have shape
    (N, dimension), or (N,) in one dimension. Where g has no value it is NaN, without a warning.

    With cuts or a condition, g has to hold only on the part of the box that `contains` tells.
    Only a method that declares so is handed such a constraint, or one with an infinite end.
    """

    def __init__(
        self, name: str, row: Row, factor: float, t_names: Sequence[str], place: Place | None
    ) -> None:
        self._row = row
        self._place = place
        self.name = name
        self.factor = factor
        self.degree = row.degree
        self.t_names = tuple(t_names)
        self.dimension = row.dimension
        self.lower: Array = row.set.lower
        self.upper: Array = row.set.upper

    @property
    def has_cuts(self) -> bool:
        """Whether its index set is less than its box."""
        return bool(self._row.set.cuts)

    @property
    def has_moving_set(self) -> bool:
        """Whether its index set depends on x."""
        return self._row.set.moves

    @property
    def detail(self) -> int:
        """The most terms side by side, or spans of a spline: a guide to the number of wiggles."""
        return self._row.detail

    @property
    def has_kinks(self) -> bool:
        """Whether g may have a crease or a jump in t."""
        return self._row.has_kinks

    def contains(self, x: Array, t: Array) -> Mask:
        """Which of these points of the box lie in the index set at x."""
        return self._row.set.contains(np.asarray(x, dtype=float), self._row.points(t))

    def at(self, t: Array) -> Samples:
        """g at fixed points, for many x: what depends on t alone is computed once."""
        return self._row.at(t)

    def value(self, x: Array, t: Array) -> Array:
        """Shape (N,). autograd can differentiate it in x and in t."""
        return self._row.value(x, t)

    def jacobian(self, x: Array, t: Array) -> Array:
        """The gradient in x at each point, shape (N, n)."""
        return self._row.jacobian(x, t)

    def hessian(self, x: Array, t: Array, weights: Array) -> Array:
        """The Hessian in x of the sum of weights[j] * g(x, t[j])."""
        return self._row.hessian(x, t, weights)

    def t_derivatives(self, x: Array, t: Array) -> tuple[Array, Array, Array]:
        """g with its gradient and Hessian in t: shapes (N,), (N, d) and (N, d, d)."""
        return self._row.t_derivatives(x, t)

    def mixed_hessian(self, x: Array, t: Array) -> Array:
        """The second derivatives in t and x, shape (N, d, n)."""
        return self._row.mixed_hessian(x, t)

    def _with(self, row: Row, unit: float = 1.0, new_t: Sequence[str] = ()) -> InfiniteConstraint:
        """Another row under this name, in which 1 stands for `unit`."""
        if row is self._row and unit == 1:
            return self
        names = *self.t_names, *new_t
        return InfiniteConstraint(self.name, row, self.factor / unit, names, self._place)
