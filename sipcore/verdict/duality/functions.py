"""Convex functions, with enclosures of their tangent planes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.algebra.matrices import sparse_matrix
from sipcore.algebra.spectra import spectrum
from sipcore.algebra.verified import ROUNDOFF, TINY, UP, Ball
from sipcore.clock import afford
from sipcore.graph.arithmetic.gradients import Gradients, PlainSums, enclose_gradients
from sipcore.graph.arithmetic.sparse import Entries, SparseTape
from sipcore.graph.nodes import Expr, walk, x_variable
from sipcore.graph.rewriting.substitution import replaced
from sipcore.graph.tape import Tape

NO_T = np.zeros((1, 0))
_WORK_PER_ENTRY = 200  # operations, for an entry of a gradient in intervals
_MOST_VARIABLES = 500  # of a quadratic whose convexity only eigenvalues show


class Tangents(NamedTuple):
    """Each function is at least `values` + `slopes` @ d, a step d away from the point.

    To that add weights[k] * (squares[k] @ d)^2 for each k that it `owns`. A value is NaN where
    nothing is known. The rows are the functions, each at all its points in turn.
    """

    values: Ball
    slopes: Ball
    squares: Ball
    weights: Array
    owners: Indices


class Functions:
    """Convex expressions over these t. `plain` gives their tape, if they have one already."""

    def __init__(
        self,
        roots: Sequence[Expr],
        axes: Sequence[int] = (),
        plain: Callable[[], SparseTape] | None = None,
    ) -> None:
        self._roots, self._axes = roots, axes
        squares, self.curved = [], dict[int, list[Expr]]()
        for i, root in enumerate(roots):
            for weight, term in _curved_terms(root):
                if term.op == "square" and term.args[0].degree == 1 and weight > 0:
                    squares.append((i, weight / UP, term.args[0]))
                else:
                    self.curved.setdefault(i, []).append(term)
        # Squares add to a plane only if what is left of the function is convex without them.
        squares = [square for square in squares if square[0] not in self.curved]
        self._owners = np.array([owner for owner, _, _ in squares], dtype=np.intp)
        self._weights = np.array([weight for _, weight, _ in squares])
        forms = [form for _, _, form in squares]
        self._outputs = [*roots, *forms]
        self._source: SparseTape | PlainSums
        if not axes and PlainSums.are(self._outputs):
            self._source = PlainSums(roots)
        else:
            self._source = plain() if plain and not forms else SparseTape(Tape(self._outputs, axes))

    @cached_property
    def curved_variables(self) -> Indices:
        """Those under a curved term that is not simply a square."""
        return _variables([term for i in self.curved for _, term in _curved_terms(self._roots[i])])

    @cached_property
    def only_curved(self) -> Functions:
        if len(self.curved) == len(self._roots):
            return self
        return Functions([self._roots[i] for i in self.curved], self._axes)

    def tangents(
        self, x: Array, lower: Array, upper: Array, is_sparse: bool, at: Array | None = None
    ) -> Tangents:
        """At x, or for each box at its row of `at`. Either way, steps count from x."""
        points, count, n = len(lower), len(self._roots), len(x)
        found, splines = self._gradients(x[:, None] if at is None else at.T, lower, upper)
        rows = (found.roots[:, None] * points + np.arange(points)).ravel()
        values = Ball.between(*found.values.reshape(2, -1))
        centre, radius = Ball.between(*found.slopes.reshape(2, -1))
        is_known = np.isfinite(centre + radius)
        if not is_known.all():
            values.centre[rows[~is_known]] = np.nan
            centre, radius = (np.where(is_known, part, 0.0) for part in (centre, radius))
        if splines:  # their entries may share a place
            radius = radius * UP + (splines + 1) * ROUNDOFF * np.abs(centre)
        entries = (
            Entries(rows, found.columns.ravel(), v, len(values.centre)) for v in (centre, radius)
        )
        slopes = Ball(*(sparse_matrix(e, n) if is_sparse else e.dense(n) for e in entries))
        if at is not None:
            values = _moved(values, slopes, np.tile(x - at, (len(self._outputs), 1)))
        own, end = slice(count * points), slice(count * points, None)
        owners = (self._owners[:, None] * points + np.arange(points)).ravel()
        weights = np.repeat(self._weights, points) * np.isfinite(values.centre[end]) * (at is None)
        return Tangents(values.rows(own), slopes.rows(own), slopes.rows(end), weights, owners)

    def _gradients(self, x: Array, lower: Array, upper: Array) -> tuple[Gradients, int]:
        """With the most entries of splines that one gradient has."""
        if isinstance(sparse := self._source, PlainSums):
            return sparse.enclose(x[:, 0]), 0
        afford(_WORK_PER_ENTRY * len(lower) * (sparse.size + sparse.tape.width))
        found = enclose_gradients(sparse, x, lower, upper)
        return found, sparse.spline_entries and int(np.bincount(found.roots).max())


def _moved(values: Ball, slopes: Ball, steps: Array) -> Ball:
    """The planes' values after a step along one axis each."""
    change = (slopes.centre * steps).sum(axis=1)
    radius = values.radius + (slopes.radius * np.abs(steps)).sum(axis=1)
    rounding = 4 * ROUNDOFF * (np.abs(values.centre) + np.abs(change))
    return Ball(values.centre + change, (radius + rounding) * UP + TINY)


def is_surely_convex_quadratic(root: Expr, n: int) -> bool:
    """Whether it is definite in the affine forms that it multiplies, or else in their variables."""
    if root.degree != 2 or root.t_bits:
        return False
    products = (node for node in walk([root]) if node.degree == 2 and node.op != "sum")
    forms = dict.fromkeys(arg for node in products for arg in node.args if arg.degree == 1)
    in_forms = replaced(root, {form: x_variable(n + k) for k, form in enumerate(forms)})
    return _is_definite(in_forms, n + len(forms)) or _is_definite(root, n)


def _is_definite(root: Expr, n: int) -> bool:
    """On the variables that it curves in, by a Hessian from gradients in intervals."""
    used = _variables([term for _, term in _curved_terms(root)])
    if len(used) > _MOST_VARIABLES:
        return False
    at, none = np.zeros((1 + len(used), n)), np.zeros((1 + len(used), 0))
    at[1 + np.arange(len(used)), used] = 1.0
    found = Functions([root]).tangents(np.zeros(n), none, none, False, at)
    centre, radius = (part[:, used] for part in found.slopes)
    hessian, radius = centre[1:] - centre[0], radius[1:] + radius[0]
    if not np.isfinite(found.values.centre).all() or not (np.diag(hessian) > 0).all():
        return False
    units = np.exp2(-np.frexp(np.sqrt(np.diag(hessian)))[1])
    hessian, radius = (part * units * units[:, None] for part in (hessian, radius))
    radius = (radius + radius.T) / 2 + 4 * ROUNDOFF * (np.abs(hessian) + np.abs(hessian.T))
    return bool(spectrum(-(hessian + hessian.T) / 2).ceiling + 2 * radius.sum(axis=0).max() < 0)


def _curved_terms(root: Expr) -> Iterator[tuple[float, Expr]]:
    pending = [(1.0, root)]
    while pending:
        weight, node = pending.pop()
        if node.degree > 1 and node.op == "sum":
            pending += [(weight * w, arg) for w, arg in zip(node.data[1], node.args, strict=True)]
        elif node.degree > 1 and node.op == "div" and node.args[1].op == "const":
            pending.append((weight / node.args[1].data, node.args[0]))
        elif node.degree > 1:
            yield weight, node


def _variables(terms: list[Expr]) -> Indices:
    nodes = walk(terms)
    in_splines = (
        j for node in nodes if node.op == "spline" and node.degree for j in node.data.columns
    )
    return np.array(
        sorted({*(node.data for node in nodes if node.op == "x"), *in_splines}), np.intp
    )
