"""An infinite constraint and its derivatives, always at many t at once."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.tracer import isbox

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.algebra.matrices import dense_hessian
from sipcore.errors import Place
from sipcore.graph.arithmetic.floats import FLOATS
from sipcore.graph.arithmetic.jets import jets
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.arithmetic.sparse import SparseTape
from sipcore.graph.arithmetic.terms import term_sizes
from sipcore.graph.arithmetic.traced import TRACED
from sipcore.graph.nodes import Expr, as_node, rebuilt, walk, x_variable
from sipcore.graph.operators import SWITCHES, times
from sipcore.graph.structure.bilinear import Bilinear
from sipcore.graph.structure.quadrics import Frame, Quadrics
from sipcore.graph.structure.quotients import may_lose_its_digits
from sipcore.graph.tape import Tape
from sipcore.model.caches import without_caches
from sipcore.model.functions import (
    as_column,
    chunks,
    columns,
    fits_in_jets,
    inner_sweep,
    run_jets,
    sweep,
)
from sipcore.model.samples import BilinearSamples, Samples
from sipcore.model.sets.assembly import IndexSet
from sipcore.model.sets.far import Warp
from sipcore.model.sets.quadratic import MANY_AXES
from sipcore.model.sets.region import Region
from sipcore.tolerances import LAST_DIGITS

_SWAMPED = 1e-9  # rounding of more than this, in a row of size 1, could pass for a violation
_FEW_AXES = 3
_CREASES = SWITCHES | {"sqrt"}  # a norm has one at zero


class Expansion(NamedTuple):
    """g to second order at N points. `xx` is the sum of the Hessians in x, weighted."""

    value: Array  # (N,)
    x: Array  # (N, n)
    t: Array  # (N, d)
    tt: Array  # (N, d, d)
    tx: Array  # (N, d, n)
    xx: Array  # (n, n)


class InfiniteConstraint:
    """g(x, t) <= 0 for every t from `lower` to `upper`, over only the t that g uses.

    A two-sided constraint gives two of these with one name. g is `factor` * (body - side), where
    `factor` is 1 / max(1, |constant side|), negated for a lower side. Points `t` have shape
    (N, dimension), or (N,) in one dimension. Where g has no value it is NaN, without a warning.

    With cuts or a condition, g has to hold only on the part of the box that `contains` tells.
    Only a method that declares so is handed such a constraint, or one with an infinite end.
    """

    def __init__(
        self,
        name: str,
        expr: Expr,
        factor: float,
        t_names: Sequence[str],
        t_lower: Array,
        t_upper: Array,
        place: Place | None,
        _index_set: IndexSet | None = None,
    ) -> None:
        bits = _index_set.bits if _index_set else expr.t_bits
        self._axes = [i for i in range(len(t_names)) if bits >> i & 1]
        self._expr = expr
        self._region: Region | None = _index_set.region if _index_set else None
        self._box = t_lower, t_upper
        self._place = place
        self.name = name
        self.factor = factor
        self.degree = np.inf if self.has_moving_set else expr.degree
        self.t_names = tuple(t_names[i] for i in self._axes)
        self.dimension = len(self._axes)
        self.lower: Array = t_lower[self._axes]
        self.upper: Array = t_upper[self._axes]

    _blur = 0.0  # the share of the box over which derivatives in t smooth a kink
    # In a compact form: the coordinate of the infinite intervals, and what g is multiplied by.
    _warp: Warp | None = None
    _weight: Expr | None = None

    @property
    def has_cuts(self) -> bool:
        """Whether its index set is less than its box."""
        return self._region is not None

    @property
    def has_moving_set(self) -> bool:
        """Whether its index set depends on x."""
        return self._region is not None and self._region.moves

    @property
    def _is_over_a_box(self) -> bool:
        return not (self._region or self._warp) and bool(np.isfinite(self.upper - self.lower).all())

    def contains(self, x: Array, t: Array) -> Mask:
        """Which of these points of the box lie in the index set at x."""
        t = self._points(t)
        if self._region is None:
            return np.ones(len(t), dtype=bool)
        return self._region.contains(np.asarray(x, dtype=float), t)

    def at(self, t: Array) -> Samples:
        """g at fixed points, for many x: what depends on t alone is computed once."""
        if form := self._bilinear:
            return BilinearSamples(self, self._points(t), form)
        return Samples(self, self._points(t))

    @quietly
    def value(self, x: Array, t: Array) -> Array:
        """Shape (N,). autograd can differentiate it in x and in t."""
        t = self._points(t)
        if isbox(x) or isbox(t):
            return self._traced(as_column(x), t.T)[0]  # type: ignore[no-any-return]
        if self._bilinear:
            return self.at(t).value(x)
        return self._less_noise(self._plain_value(x, t), x, t)

    def _plain_value(self, x: Array, t: Array) -> Array:
        values = np.empty(len(t))
        for part in chunks(len(t), self._tape.width):
            prepared = self._tape.prepare(FLOATS, t[part].T[:, None])
            values[part] = self._tape.finish(FLOATS, as_column(x), prepared)[0][0]
        return values

    def jacobian(self, x: Array, t: Array) -> Array:
        """The gradient in x at each point, shape (N, n)."""
        return self.at(t).jacobian(x)

    def hessian(self, x: Array, t: Array, weights: Array) -> Array:
        """The Hessian in x of the sum of weights[j] * g(x, t[j])."""
        if self._expr.degree < 2 or not len(weights):
            return np.zeros((len(x), len(x)))
        if self._fits_in_jets(x, t):
            return self._expansion(x, t, weights).xx
        return self._large_hessian(x, self._points(t), weights)

    @quietly
    def t_derivatives(self, x: Array, t: Array) -> tuple[Array, Array, Array]:
        """g with its gradient and Hessian in t: shapes (N,), (N, d) and (N, d, d)."""
        t, x = self._points(t), np.asarray(x, dtype=float)
        if form := self._bilinear:
            slopes = np.tile(form.in_t(x)[1:], (len(t), 1))
            return self.value(x, t), slopes, np.zeros((*t.shape, self.dimension))
        if self._region and self.dimension > MANY_AXES and self._quadric:
            return self.value(x, t), *self._quadric.derivatives(x, t)
        arithmetic = jets(FLOATS, self.dimension, False, True)
        layers = np.empty((len(t), arithmetic.count))
        for part in chunks(len(t), 4 * self._tape.width * arithmetic.count):
            layers[part] = run_jets(self._tape, x, t[part].T, in_x=False)[1][0][:, 0].T
        values = self._less_noise(layers[:, 0], x, t)
        return values, layers[:, arithmetic.first], layers[:, arithmetic.second]

    def mixed_hessian(self, x: Array, t: Array) -> Array:
        """The second derivatives in t and x, shape (N, d, n)."""
        t = self._points(t)
        if self._fits_in_jets(x, t):
            return self._expansion(x, t, np.zeros(len(t))).tx
        return self._large_mixed_hessian(x, t)

    @quietly
    def _expansion(self, x: Array, t: Array, weights: Array, curvature: bool = True) -> Expansion:
        """Everything at once. Without `curvature`, `tx` and `xx` may be left at zero."""
        t, n, d = self._points(t), len(x), self.dimension
        if self._fits_in_jets(x, t) and not self._bilinear:
            arithmetic, (jet,) = run_jets(self._tape, np.asarray(x, dtype=float), t.T, in_x=True)
            layers = jet[:, 0].T
            first, second = layers[:, arithmetic.first], layers[:, arithmetic.second]
            xx = second[:, :n, :n]
            xx = (
                times(weights[:, None, None], xx).sum(axis=0)
                if self._expr.degree > 1
                else np.zeros((n, n))
            )
            return Expansion(
                layers[:, 0], first[:, :n], first[:, n:], second[:, n:, n:], second[:, n:, :n], xx
            )
        value, slopes, bends = self.t_derivatives(x, t)
        tx = self._large_mixed_hessian(x, t) if curvature else np.zeros((len(t), d, n))
        xx = self.hessian(x, t, weights) if curvature else np.zeros((n, n))
        return Expansion(value, self.jacobian(x, t), slopes, bends, tx, xx)

    @quietly
    def _term_sizes(self, x: Array, t: Array, least: float) -> Array:
        t, sizes = self._points(t), np.empty(len(t))
        if self._bilinear:
            line = self._bilinear.sizes_in_t(np.maximum(np.abs(x), least))
            return np.asarray(line[0] + np.abs(t) @ line[1:])
        for part in chunks(len(t), 4 * self._tape.width):
            sizes[part] = term_sizes(self._tape, x, least, t[part].T)[0][0]
        if self._region and self._region.moves and len(t):  # there t is computed, and so rounded
            slopes = run_jets(self._tape, x, t.T, in_x=False, is_curved=False)[1][0][1:, 0].T
            passed = (np.abs(slopes) * self._region.spans(t)).sum(axis=1) / 4
            sizes = np.maximum(sizes, np.where(passed < np.inf, passed, 0.0))
        return sizes

    @cached_property
    def _may_lose_digits(self) -> bool:
        return "div" in self._ops and may_lose_its_digits(self._expr, Ranges(self._box, self._box))

    @cached_property
    def _ops(self) -> frozenset[str]:
        """The operators in it, which spare most questions a walk over the graph."""
        return frozenset([node.op for node in walk([self._expr])])

    def _less_noise(self, values: Array, x: Array, t: Array) -> Array:
        """Where rounding swamps g, as beside the 0/0 of (exp(t) - 1)/t, the least that g may be."""
        if not self._may_lose_digits:
            return values
        noise = LAST_DIGITS * self._term_sizes(x, t, 0.0)
        values = values - np.where(noise > _SWAMPED, noise, 0.0)
        if (is_lost := values == np.inf).any():  # a divisor may have been rounded to 0
            shift = _SWAMPED * (self.upper - self.lower)
            sides = (np.clip(t[is_lost] + s, self.lower, self.upper) for s in (shift, -shift))
            is_lone = np.isfinite(sum(self._plain_value(x, side) for side in sides))
            values[is_lost] = np.where(is_lone, -np.inf, np.inf)
        return values

    def _fits_in_jets(self, x: Array, t: Array) -> bool:
        return fits_in_jets(len(x) + self.dimension, 2 * len(t) * self._tape.width)

    def _large_hessian(self, x: Array, t: Array, weights: Array) -> Array:
        x, hessian = np.asarray(x, dtype=float), np.zeros((len(x), len(x)))
        for part in chunks(len(t), self._tape.width + self._sparse.size):
            hessian += dense_hessian(self.at(t[part])._curvature(x, weights[part]), len(x))
        return hessian

    @quietly
    def _large_mixed_hessian(self, x: Array, t: Array) -> Array:
        d = self.dimension
        if self._bilinear:
            mixed = np.zeros((len(t), d, len(x)))
            mixed[:, :, self._bilinear.columns] = self._bilinear.table[1:, 1:]
            return mixed
        points = np.repeat(t, d, axis=0).T
        ones = np.ones((1, points.shape[1]))

        def slopes(copies: Any) -> Any:
            return inner_sweep(lambda inner: self._traced(copies, inner), points, ones, copies)

        products = sweep(slopes, columns(x, points.shape[1]), np.tile(np.eye(d), len(t)))
        return np.asarray(products).T.reshape(len(t), d, len(x))

    @cached_property
    def _tape(self) -> Tape:
        return Tape([self._expr], self._axes)

    @cached_property
    def _sparse(self) -> SparseTape:
        return SparseTape(self._tape)

    @cached_property
    def _bilinear(self) -> Bilinear | None:
        is_worth_it = self.dimension > _FEW_AXES and self._expr.degree == 1
        return Bilinear.of(self._expr, self._axes) if is_worth_it else None

    @cached_property
    def _quadric(self) -> Quadrics | None:
        return Quadrics.of([self._expr], self._axes, Frame.around(self.lower, self.upper))

    @cached_property
    def _cut_rows(self) -> list[InfiniteConstraint]:
        """Each cut as a function over the box, for its derivatives."""
        rows = (
            [self._with(cut.expr, is_new=True) for cut in self._region.cuts] if self._region else []
        )
        for row in rows:
            row._region, row.degree = None, row._expr.degree
        return rows

    @cached_property
    def _unweighted(self) -> InfiniteConstraint:
        if self._weight is None:
            return self
        other = self._with(rebuilt("div", (self._expr, self._weight)), is_new=True)
        other._weight = None
        return other

    def _weights(self, t: Array) -> Array:
        if self._weight is None:
            return np.ones(len(t))
        return self._weight_row._plain_value(np.zeros(0), t)

    @cached_property
    def _weight_row(self) -> InfiniteConstraint:
        return self._with(self._weight or as_node(1.0))

    def _with(self, expr: Expr, is_new: bool = False) -> InfiniteConstraint:
        """Another expression over the same t, under this name."""
        if expr is self._expr and not is_new:
            return self
        other = without_caches(self)
        other._expr, other.degree = expr, np.inf if self.has_moving_set else expr.degree
        return other

    def _relaxed(self, n: int) -> InfiniteConstraint:
        """g less the variable that follows the first n."""
        return self._with(as_node(self._expr - x_variable(n)))

    @property
    def _width(self) -> int:
        return self._tape.width

    @property
    def _is_affine_in_t(self) -> bool:
        return not self._region and (bool(self._bilinear) or self._tape.is_affine_in_t)

    @property
    def detail(self) -> int:
        """The most terms side by side, or spans of a spline: a guide to the number of wiggles."""
        return len(self._bilinear.columns) if self._bilinear else self._tape.detail

    @cached_property
    def has_kinks(self) -> bool:
        """Whether g may have a crease or a jump in t."""
        return not self._ops.isdisjoint(_CREASES | {"spline"}) and any(
            node.data.has_kinks if node.op == "spline" else node.op in _CREASES and node.t_bits
            for node in walk([self._expr])
        )

    @cached_property
    def _has_moving_kinks(self) -> bool:
        switches = _CREASES - {"if"}  # an `if` moves with x only if its condition does
        return (
            not self.has_moving_set
            and self.degree > 1
            and not self._ops.isdisjoint(switches)
            and any(
                node.op in switches and node.t_bits and node.degree for node in walk([self._expr])
            )
        )

    def _points(self, t: Any) -> Any:
        if type(t) is np.ndarray and t.shape[1:] == (self.dimension,) and t.dtype == np.float64:
            return t
        shape = (-1, self.dimension)
        return anp.reshape(t, shape) if isbox(t) else np.asarray(t, dtype=float).reshape(shape)

    def _traced(self, x: Any, t: Any) -> Any:
        prepared = self._tape.prepare(TRACED, [t[i : i + 1] for i in range(self.dimension)])
        return self._tape.finish(TRACED, x, prepared)[0]
