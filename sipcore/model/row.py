"""The function g(x, t) of an infinite constraint, and its derivatives, at many t at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.tracer import isbox

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.matrices import dense_hessian
from sipcore.graph.arithmetic.floats import FLOATS
from sipcore.graph.arithmetic.jets import jets
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.arithmetic.sparse import SparseTape
from sipcore.graph.arithmetic.terms import term_sizes
from sipcore.graph.arithmetic.traced import TRACED
from sipcore.graph.nodes import Expr, as_node, walk, x_variable
from sipcore.graph.operators import SWITCHES, times
from sipcore.graph.structure.bilinear import Bilinear
from sipcore.graph.structure.quadrics import Frame, Quadrics
from sipcore.graph.structure.quotients import may_lose_its_digits
from sipcore.graph.tape import Tape
from sipcore.model.caches import own_state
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
from sipcore.model.sets.box import IndexSet
from sipcore.model.sets.maximisers import Maximiser
from sipcore.model.sets.quadratic import MANY_AXES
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


class Row:
    """An expression over an index set. The public methods are those of `InfiniteConstraint`."""

    difference_step = 0.0  # the share of the box over which derivatives in t smooth a kink

    def __init__(self, expr: Expr, index_set: IndexSet) -> None:
        self.expr, self.set, self.dimension = expr, index_set, index_set.dimension
        self.degree = np.inf if index_set.moves else expr.degree

    def __getstate__(self) -> object:
        return own_state(self)

    def rewritten(self, expr: Expr, index_set: IndexSet | None = None) -> Row:
        """Itself, if nothing changes."""
        index_set = index_set or self.set
        return self if expr is self.expr and index_set is self.set else Row(expr, index_set)

    def relaxed(self, n: int) -> Row:
        """g less the variable that follows the first n."""
        return Row(as_node(self.expr - x_variable(n)), self.set)

    def maximiser(self, x: Array) -> Maximiser | None:
        """The global one, if g and its set are of a kind that has a formula for it."""
        if not (self.set.quadratic and self.quadric):
            return None
        latest = self._latest_maximiser
        if latest is None or latest[0] != x.tobytes():
            latest = self._latest_maximiser = x.tobytes(), self.set.maximiser(self.quadric, x)
        return latest[1]

    @cached_property
    def _latest_maximiser(self) -> tuple[bytes, Maximiser | None] | None:
        return None

    def at(self, t: Array) -> Samples:
        if form := self.bilinear:
            return BilinearSamples(self, self.points(t), form)
        return Samples(self, self.points(t))

    @quietly
    def value(self, x: Array, t: Array) -> Array:
        t = self.points(t)
        if isbox(x) or isbox(t):
            return self._traced(as_column(x), t.T)[0]  # type: ignore[no-any-return]
        if self.bilinear:
            return self.at(t).value(x)
        return self.less_noise(self._plain_value(x, t), x, t)

    def _plain_value(self, x: Array, t: Array) -> Array:
        values = np.empty(len(t))
        for part in chunks(len(t), self.tape.width):
            prepared = self.tape.prepare(FLOATS, t[part].T[:, None])
            values[part] = self.tape.finish(FLOATS, as_column(x), prepared)[0][0]
        return values

    def jacobian(self, x: Array, t: Array) -> Array:
        return self.at(t).jacobian(x)

    def hessian(self, x: Array, t: Array, weights: Array) -> Array:
        if self.expr.degree < 2 or not len(weights):
            return np.zeros((len(x), len(x)))
        if self._fits_in_jets(x, t):
            return self.expansion(x, t, weights).xx
        return self._large_hessian(x, self.points(t), weights)

    @quietly
    def t_derivatives(self, x: Array, t: Array) -> tuple[Array, Array, Array]:
        t, x = self.points(t), np.asarray(x, dtype=float)
        if form := self.bilinear:
            slopes = np.tile(form.in_t(x)[1:], (len(t), 1))
            return self.value(x, t), slopes, np.zeros((*t.shape, self.dimension))
        if self.set.cuts and self.dimension > MANY_AXES and self.quadric:
            return self.value(x, t), *self.quadric.derivatives(x, t)
        arithmetic = jets(FLOATS, self.dimension, False, True)
        layers = np.empty((len(t), arithmetic.count))
        for part in chunks(len(t), 4 * self.tape.width * arithmetic.count):
            layers[part] = run_jets(self.tape, x, t[part].T, in_x=False)[1][0][:, 0].T
        values = self.less_noise(layers[:, 0], x, t)
        return values, layers[:, arithmetic.first], layers[:, arithmetic.second]

    def mixed_hessian(self, x: Array, t: Array) -> Array:
        t = self.points(t)
        if self._fits_in_jets(x, t):
            return self.expansion(x, t, np.zeros(len(t))).tx
        return self._large_mixed_hessian(x, t)

    @quietly
    def expansion(self, x: Array, t: Array, weights: Array, curvature: bool = True) -> Expansion:
        """Everything at once. Without `curvature`, `tx` and `xx` may be left at zero."""
        t, n, d = self.points(t), len(x), self.dimension
        if self._fits_in_jets(x, t) and not self.bilinear:
            arithmetic, (jet,) = run_jets(self.tape, np.asarray(x, dtype=float), t.T, in_x=True)
            layers = jet[:, 0].T
            first, second = layers[:, arithmetic.first], layers[:, arithmetic.second]
            xx = second[:, :n, :n]
            xx = (
                times(weights[:, None, None], xx).sum(axis=0)
                if self.expr.degree > 1
                else np.zeros((n, n))
            )
            return Expansion(
                layers[:, 0], first[:, :n], first[:, n:], second[:, n:, n:], second[:, n:, :n], xx
            )
        value, slopes, curvatures = self.t_derivatives(x, t)
        tx = self._large_mixed_hessian(x, t) if curvature else np.zeros((len(t), d, n))
        xx = self.hessian(x, t, weights) if curvature else np.zeros((n, n))
        return Expansion(value, self.jacobian(x, t), slopes, curvatures, tx, xx)

    @quietly
    def term_sizes(self, x: Array, t: Array, least: float = 0.0) -> Array:
        """The size of g's terms at each point, if no variable counts as smaller than `least`."""
        if not len(t):
            return np.zeros(0)
        t, sizes = self.points(t), np.empty(len(t))
        if self.bilinear:
            line = self.bilinear.sizes_in_t(np.maximum(np.abs(x), least))
            return np.asarray(line[0] + np.abs(t) @ line[1:])
        for part in chunks(len(t), 4 * self.tape.width):
            sizes[part] = term_sizes(self.tape, x, least, t[part].T)[0][0]
        if self.set.moves:  # there t is computed, and so rounded
            slopes = run_jets(self.tape, x, t.T, in_x=False, is_curved=False)[1][0][1:, 0].T
            passed = (np.abs(slopes) * self.set.spans(t)).sum(axis=1) / 4
            sizes = np.maximum(sizes, np.where(passed < np.inf, passed, 0.0))
        return sizes

    @cached_property
    def _may_lose_digits(self) -> bool:
        return "div" in self.ops and may_lose_its_digits(
            self.expr, Ranges(self.set.hull, self.set.hull)
        )

    @cached_property
    def ops(self) -> frozenset[str]:
        """The operators in it, which spare most questions a walk over the graph."""
        return frozenset([node.op for node in walk([self.expr])])

    def less_noise(self, values: Array, x: Array, t: Array) -> Array:
        """Where rounding swamps g, as beside the 0/0 of (exp(t) - 1)/t, the least that g may be."""
        if not self._may_lose_digits:
            return values
        noise = LAST_DIGITS * self.term_sizes(x, t, 0.0)
        values = values - np.where(noise > _SWAMPED, noise, 0.0)
        if (is_lost := values == np.inf).any():  # a divisor may have been rounded to 0
            shift = _SWAMPED * (self.set.upper - self.set.lower)
            sides = (
                np.clip(t[is_lost] + s, self.set.lower, self.set.upper) for s in (shift, -shift)
            )
            is_lone = np.isfinite(sum(self._plain_value(x, side) for side in sides))
            values[is_lost] = np.where(is_lone, -np.inf, np.inf)
        return values

    def _fits_in_jets(self, x: Array, t: Array) -> bool:
        return fits_in_jets(len(x) + self.dimension, 2 * len(t) * self.tape.width)

    def _large_hessian(self, x: Array, t: Array, weights: Array) -> Array:
        x, hessian = np.asarray(x, dtype=float), np.zeros((len(x), len(x)))
        for part in chunks(len(t), self.tape.width + self.sparse.size):
            hessian += dense_hessian(self.at(t[part])._curvature(x, weights[part]), len(x))
        return hessian

    @quietly
    def _large_mixed_hessian(self, x: Array, t: Array) -> Array:
        d = self.dimension
        if self.bilinear:
            mixed = np.zeros((len(t), d, len(x)))
            mixed[:, :, self.bilinear.columns] = self.bilinear.table[1:, 1:]
            return mixed
        points = np.repeat(t, d, axis=0).T
        ones = np.ones((1, points.shape[1]))

        def slopes(copies: Any) -> Any:
            return inner_sweep(lambda inner: self._traced(copies, inner), points, ones, copies)

        products = sweep(slopes, columns(x, points.shape[1]), np.tile(np.eye(d), len(t)))
        return np.asarray(products).T.reshape(len(t), d, len(x))

    @cached_property
    def tape(self) -> Tape:
        return Tape([self.expr], self.set.axes)

    @cached_property
    def sparse(self) -> SparseTape:
        return SparseTape(self.tape)

    @cached_property
    def bilinear(self) -> Bilinear | None:
        """Its matrix, if it is affine in x and in many t."""
        is_worth_it = self.dimension > _FEW_AXES and self.expr.degree == 1
        return Bilinear.of(self.expr, self.set.axes) if is_worth_it else None

    @cached_property
    def quadric(self) -> Quadrics | None:
        """Its matrices, if it is at most quadratic in t."""
        return Quadrics.of([self.expr], self.set.axes, Frame.around(self.set.lower, self.set.upper))

    @property
    def width(self) -> int:
        """The most terms evaluated side by side: a guide to the cost at a point."""
        return self.tape.width

    @property
    def is_affine_in_t(self) -> bool:
        """And over a box, so that it is highest at a corner."""
        return not self.set.cuts and (bool(self.bilinear) or self.tape.is_affine_in_t)

    @property
    def detail(self) -> int:
        return len(self.bilinear.columns) if self.bilinear else self.tape.detail

    @cached_property
    def has_kinks(self) -> bool:
        return not self.ops.isdisjoint(_CREASES | {"spline"}) and any(
            node.data.has_kinks if node.op == "spline" else node.op in _CREASES and node.t_bits
            for node in walk([self.expr])
        )

    @cached_property
    def has_moving_kinks(self) -> bool:
        """Whether g may have a crease or a jump in t whose place depends on x."""
        switches = _CREASES - {"if"}  # an `if` moves with x only if its condition does
        return (
            not self.set.moves
            and self.degree > 1
            and not self.ops.isdisjoint(switches)
            and any(
                node.op in switches and node.t_bits and node.degree for node in walk([self.expr])
            )
        )

    def points(self, t: Any) -> Any:
        """In the shape (N, dimension)."""
        if type(t) is np.ndarray and t.shape[1:] == (self.dimension,) and t.dtype == np.float64:
            return t
        shape = (-1, self.dimension)
        return anp.reshape(t, shape) if isbox(t) else np.asarray(t, dtype=float).reshape(shape)

    def _traced(self, x: Any, t: Any) -> Any:
        prepared = self.tape.prepare(TRACED, [t[i : i + 1] for i in range(self.dimension)])
        return self.tape.finish(TRACED, x, prepared)[0]
