"""Detects convexity in x by the rules of composition. What it cannot show, it denies."""

import enum
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, walk


class Shape(enum.Flag):
    UNKNOWN = 0
    CONVEX = 1
    CONCAVE = 2
    AFFINE = CONVEX | CONCAVE

    def times(self, sign: float | None) -> "Shape":
        """The shape after multiplying by a factor of this sign; None if that may change."""
        if self is Shape.AFFINE or self is Shape.UNKNOWN:
            return self
        return Shape.UNKNOWN if sign is None else self if sign >= 0 else ~self


# The shape of an operator, and whether it rises (1), falls (-1) or grows away from zero (0).
_OUTER = {
    "exp": (Shape.CONVEX, 1),
    "log": (Shape.CONCAVE, 1),
    "expm1": (Shape.CONVEX, 1),
    "log1p": (Shape.CONCAVE, 1),
    "log10": (Shape.CONCAVE, 1),
    "sqrt": (Shape.CONCAVE, 1),
    "square": (Shape.CONVEX, 0),
    "abs": (Shape.CONVEX, 0),
    "cosh": (Shape.CONVEX, 0),
}


class Convexity:
    """The shapes of expressions over the bounds on x, for every t in its box."""

    def __init__(self, x_bounds: tuple[Array, Array], t_bounds: tuple[Array, Array]) -> None:
        self._sign = Ranges(x_bounds, t_bounds).sign
        self._shapes: dict[Expr, Shape] = {}

    def shape(self, root: Expr) -> Shape:
        if root.degree > 1 and root not in self._shapes:
            with np.errstate(all="ignore"):
                for node in walk([root]):
                    if node.degree > 1 and node not in self._shapes:
                        self._shapes[node] = self._rule(node)
        return self._of(root)

    def _of(self, node: Expr) -> Shape:
        return Shape.AFFINE if node.degree <= 1 else self._shapes[node]

    def _rule(self, node: Expr) -> Shape:
        op, args = node.op, node.args
        first, last = args[0], args[-1]
        if op == "sum":
            return _common(
                [self._of(arg).times(w) for w, arg in zip(node.data[1], args, strict=True)]
            )
        if op in ("max", "min"):
            return _common([Shape.CONVEX if op == "max" else Shape.CONCAVE, *map(self._of, args)])
        if op == "if":
            return (
                _common([self._of(arg) for arg in args[1:]]) if first.degree == 0 else Shape.UNKNOWN
            )
        if op in ("mul", "div") and last.degree == 0:
            return self._of(first).times(self._sign(last))
        if op == "mul" and first.degree == 0:
            return self._of(last).times(self._sign(first))
        if op == "div" and first.degree == 0:
            return self._power(last, -1.0).times(self._sign(first))
        if op == "pow" and last.op == "const":
            return self._power(first, last.data)
        if op == "pow" and first.op == "const" and first.data > 0:
            return self._composed(Shape.CONVEX, 1 if first.data > 1 else -1, last)
        if (op == "sqrt" and self._is_sum_of(first, "square", Shape.AFFINE)) or (
            op == "log" and self._is_sum_of(first, "exp", Shape.CONVEX)
        ):
            return Shape.CONVEX  # a norm, or log-sum-exp
        return self._composed(*_OUTER[op], first) if op in _OUTER else Shape.UNKNOWN

    def _composed(self, outer: Shape, trend: int, inner: Expr) -> Shape:
        if inner.degree <= 1:
            return outer
        return (
            outer if outer in self._of(inner).times(trend or self._sign(inner)) else Shape.UNKNOWN
        )

    def _power(self, base: Expr, exponent: float) -> Shape:
        if exponent > 0 and exponent % 2 == 0:
            return self._composed(Shape.CONVEX, 0, base)
        # A fractional power needs a base >= 0, which is a convex set if the base is concave.
        if self._sign(base) != 1 and (exponent % 1 == 0 or Shape.CONCAVE not in self._of(base)):
            return Shape.UNKNOWN
        outer = Shape.CONCAVE if 0 < exponent < 1 else Shape.CONVEX
        return self._composed(outer, 1 if exponent > 0 else -1, base)

    def _is_sum_of(self, node: Expr, op: str, inner: Shape) -> bool:
        if node.op != "sum" or min(node.data[0], *node.data[1]) < 0:
            return False
        return all(
            self._sign(term) == 1
            if term.degree == 0
            else term.op == op and inner in self._of(term.args[0])
            for term in node.args
        )


def _common(shapes: Sequence[Shape]) -> Shape:
    common = Shape.AFFINE
    for shape in shapes:
        common &= shape
    return common
