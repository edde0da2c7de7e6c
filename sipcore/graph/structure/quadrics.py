"""Expressions that are at most quadratic in t, as matrices for any x."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore._quiet import quietly
from sipcore.clock import BLAS_GAIN, afford
from sipcore.graph.arithmetic.floats import FLOATS
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import jets
from sipcore.graph.nodes import Expr, Term, apply, as_node, rebuilt, walk, weighted_sum
from sipcore.graph.tape import Tape

_DEEPEST = 40
_MOST_PRODUCTS = 300_000  # a graph that shares its parts may expand to any number
_JET_CELLS = 500_000  # the slopes are found for so few axes at a time that no array is larger
_LEAST_ERROR = 1e-60  # of a factor's largest entry: products of smaller errors would be subnormal
_ROUNDOFF = 2.0**-53
_UNDERFLOW = 1e-290
_ONE = as_node(1.0)


class Frame(NamedTuple):
    """t = `centre` + `radii` * d, where d is about 1 in size. Powers of two keep that exact."""

    centre: Array
    radii: Array

    @staticmethod
    def around(lower: Array, upper: Array) -> Frame:
        is_wide = np.isfinite(upper - lower) & (upper > lower)
        radii = np.exp2(np.round(np.log2(np.where(is_wide, upper - lower, 2.0))) - 1)
        middle = np.where(is_wide, lower, 0.0) / 2 + np.where(is_wide, upper, 0.0) / 2
        return Frame(np.round(middle / radii) * radii, radii)

    def d_of(self, t: Array) -> Array:
        return (t - self.centre) / self.radii

    def t_of(self, d: Array) -> Array:
        return self.centre + self.radii * d


class _NoQuadricError(Exception):
    pass


def degrees_in_t(roots: Sequence[Expr]) -> dict[Expr, int]:
    """Of each node that holds a t. Anything beyond quadratic counts as 3."""
    degrees: dict[Expr, int] = {}
    for node in walk(roots):
        if node.t_bits:
            op, found = node.op, [degrees.get(arg, 0) for arg in node.args]
            if op == "sum" or (op == "div" and not found[1]):
                degrees[node] = max(found)
            elif op in ("mul", "square"):
                degrees[node] = min(3, found[0] + found[-1])
            else:
                degrees[node] = 1 if op == "t" else 3
    return degrees


class Matrices(NamedTuple):
    """Row k is linear[k] @ (1, *d), plus d @ H @ d / 2 if it has an H among `curved`."""

    linear: Array
    curved: Array


class Quadrics:
    """Each root is held as a weighted sum of products of affine factors.

    `curved` are the numbers of the roots that are not affine.
    """

    def __init__(self, roots: Sequence[Expr], axes: Sequence[int], frame: Frame) -> None:
        degrees = degrees_in_t(roots)
        own = np.array([degrees.get(root, 0) for root in roots])
        if own.max() > 2:
            raise _NoQuadricError
        self.frame, self.curved = frame, np.flatnonzero(own == 2)
        factors = {_ONE: 0}

        def places(nodes: Sequence[Expr]) -> Indices:
            return np.array([factors.setdefault(node, len(factors)) for node in nodes])

        self._affine = places(
            [_ONE if k == 2 else root for root, k in zip(roots, own, strict=True)]
        )
        self._products = []
        for k in self.curved.tolist():
            weights, left, right = zip(*_products(roots[k], degrees), strict=True)
            self._products.append((places(left), np.array(weights)[:, None], places(right)))
        self._count, self._tape = len(factors), Tape(list(factors)[1:], axes)
        self._axes, self._bits = list(axes), [root.t_bits for root in roots]

    @staticmethod
    def of(roots: Sequence[Expr], axes: Sequence[int], frame: Frame) -> Quadrics | None:
        try:
            return Quadrics(roots, axes, frame)
        except _NoQuadricError:
            return None

    @quietly
    def matrices(self, x: Array) -> Matrices:
        (table,) = self._table(FLOATS, x, 1)
        return self._split(table, [_product(table, table, *each) for each in self._products])

    def derivatives(self, x: Array, t: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian in t of the only root, at each point."""
        (linear,), curved = self.matrices(x)
        hessian, radii = curved.sum(axis=0), self.frame.radii
        slopes = (linear[1:] + self.frame.d_of(t) @ hessian) / radii
        return slopes, np.tile(hessian / radii / radii[:, None], (len(t), 1, 1))

    @quietly
    def enclosure(self, x: Array) -> tuple[Matrices, Matrices]:
        """The matrices, and how far each of their entries may be from the exact one."""
        low, high = self._table(INTERVALS, x, 2)
        table = low / 2 + high / 2
        errors = (high - low) / 2 + 4 * _ROUNDOFF * np.abs(table)
        errors += _LEAST_ERROR * np.abs(table).max(axis=1, keepdims=True) + _UNDERFLOW
        errors[0] = 0.0
        sizes, is_used, middles, radii = np.abs(table), 1.0 * (table != 0), [], []
        for left, weights, right in self._products:
            middles.append(_product(table, table, left, weights, right))
            # An entry is rounded for each product that adds to it, and each weight on the way.
            roundings = 2 * _product(is_used, is_used, left, weights**0, right) + 2 * _DEEPEST
            own = left, np.abs(weights), right
            radius = _product(errors, sizes + errors, *own) + _product(sizes, errors, *own)
            radii.append(1.01 * (radius + _ROUNDOFF * roundings * _product(sizes, sizes, *own)))
        return self._split(table, middles), self._split(1.01 * errors + _UNDERFLOW, radii)

    def uses(self) -> Mask:
        """Which axes each root holds at all, shape (roots, d)."""
        size = max(self._axes) // 8 + 1
        bits = np.frombuffer(b"".join(own.to_bytes(size, "little") for own in self._bits), np.uint8)
        return np.unpackbits(bits.reshape(-1, size), 1, bitorder="little")[:, self._axes] > 0

    def _table(self, base: Any, x: Array, sides: int) -> Array:
        """Each factor's value at the centre and its slopes in d; in intervals, both their ends."""
        tape, count = self._tape, len(self._axes)
        table = np.zeros((sides, self._count, 1 + count))
        table[:, 0, 0] = 1.0
        size = max(1, _JET_CELLS // tape.width)
        for first in range(0, count, size):
            afford()
            own = range(first, min(first + size, count))
            arithmetic = jets(base, len(own), False, False)
            t = [
                arithmetic.variables(centre, k - first) if k in own else arithmetic.as_jet(centre)
                for k, centre in enumerate(self.frame.centre[:, None, None])
            ]
            outputs = tape.finish(arithmetic, x[:, None], tape.prepare(arithmetic, t))
            for output, rows in zip(map(arithmetic.as_jet, outputs), tape.positions, strict=True):
                layers = output.bounds if isinstance(output, Interval) else output
                layers, places = layers[..., 0].swapaxes(-1, -2), 1 + np.array(rows)
                table[:, places, 0] = layers[..., 0]
                table[:, places, 1 + first : 1 + own.stop] = layers[..., 1:]
        table[:, :, 1:] *= self.frame.radii
        return table

    def _split(self, table: Array, squares: list[Array]) -> Matrices:
        linear, size = table[self._affine], table.shape[1]
        whole = np.reshape(squares, (-1, size, size))
        linear[self.curved] = np.hstack([whole[:, 0, :1], 2 * whole[:, 0, 1:]])
        return Matrices(linear, 2 * whole[:, 1:, 1:])


def _product(a: Array, b: Array, left: Indices, weights: Array, right: Indices) -> Array:
    afford(2.0 * len(left) * a.shape[1] ** 2 / BLAS_GAIN)
    matrix = a[left].T @ (weights * b[right])
    return np.asarray((matrix + matrix.T) / 2)


def _products(root: Expr, degrees: Mapping[Expr, int]) -> list[tuple[float, Expr, Expr]]:
    found: list[tuple[float, Expr, Expr]] = []

    def expand(node: Expr, weight: float, outer: tuple[tuple[str, Expr], ...], depth: int) -> None:
        """`outer` are the factors and divisors without t that the node stands under."""
        if depth > _DEEPEST or len(found) > _MOST_PRODUCTS or not abs(weight) > _UNDERFLOW:
            raise _NoQuadricError
        is_affine, args = degrees.get(node, 0) < 2, node.args
        if not is_affine and node.op == "sum":
            terms = [*zip(node.data[1], args, strict=True), (node.data[0], _ONE)]
            for inner, arg in terms if node.data[0] else terms[:-1]:
                expand(arg, weight * inner, outer, depth + 1)
        elif is_affine or (args[0].t_bits and args[-1].t_bits):
            left, right = (node, _ONE) if is_affine else (args[0], args[-1])
            for op, factor in outer:
                left = rebuilt(op, (left, factor))
            found.append((weight, left, right))
        else:
            in_t, factor = args if args[0].t_bits else args[::-1]
            expand(in_t, weight, (*outer, (node.op, factor)), depth + 1)

    expand(root, 1.0, (), 0)
    return found


def affine_parts(root: Expr) -> dict[int, Term]:
    """Of an expression that is affine in t: the factor of each t, and under -1 the rest."""
    parts: dict[Expr, dict[int, Term]] = {}

    def of(node: Expr) -> dict[int, Term]:
        return parts.get(node) or {-1: _plain(node)}

    for node in walk([root]):
        if node.op == "t":
            parts[node] = {node.data: 1.0}
        elif node.t_bits and node.op == "sum":
            terms: dict[int, list[tuple[float, Term]]] = {-1: [(1.0, node.data[0])]}
            for weight, arg in zip(node.data[1], node.args, strict=True):
                for axis, term in of(arg).items():
                    terms.setdefault(axis, []).append((weight, term))
            parts[node] = {axis: weighted_sum(each) for axis, each in terms.items()}
        elif node.t_bits:
            in_t, factor = node.args if node.args[0].t_bits else node.args[::-1]
            parts[node] = {i: apply(node.op, term, _plain(factor)) for i, term in of(in_t).items()}
    return {-1: 0.0} | of(root)


def _plain(node: Expr) -> Term:
    return node.data if node.op == "const" else node
