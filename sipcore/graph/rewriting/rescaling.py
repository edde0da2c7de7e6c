"""A graph in other units. All factors are powers of two, so nothing is rounded."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sipcore.graph.nodes import Expr, as_node, rebuilt
from sipcore.graph.splines import Spline

_ALIKE = frozenset({"abs", "min", "max", "if", "lt", "le", "eq", "atan2"})
_PURE_NUMBERS = frozenset({"lt", "le", "eq", "atan2"})


class Rescaling:
    """Each x[j] becomes 2^`x_exponents[j]` times a new x[j].

    `nodes` are those that hold an x, arguments first. A sum, a root or a switch is divided by 2 to
    the power of its entry in `exponents`, so that what stands for it is of size 1 too. For a
    comparison the entry is that of its arguments.
    """

    def __init__(
        self, nodes: Sequence[Expr], x_exponents: Sequence[int], exponents: Mapping[Expr, int]
    ) -> None:
        # Each node that changes is the new one times a power of two.
        self._x_exponents = x_exponents
        self._new: dict[Expr, tuple[Expr, int]] = {}
        for node in nodes:
            wanted = exponents.get(node, 0)
            if node.op == "x":
                if x_exponents[node.data]:
                    self._new[node] = node, x_exponents[node.data]
            elif wanted or node.op == "spline" or not self._new.keys().isdisjoint(node.args):
                self._new[node] = self._rewritten(node, wanted)

    def divided(self, node: Expr, exponent: int) -> Expr:
        """The node in the new variables, divided by 2^exponent."""
        new, own = self._of(node)
        shift = own - exponent
        if not shift:
            return new
        if new.op == "const":
            return as_node(math.ldexp(new.data, shift))
        offset, weights = new.data if new.op == "sum" else (0.0, (1.0,))
        data = math.ldexp(offset, shift), tuple(math.ldexp(weight, shift) for weight in weights)
        return rebuilt("sum", new.args if new.op == "sum" else (new,), data)

    def _of(self, node: Expr) -> tuple[Expr, int]:
        return self._new.get(node, (node, 0))

    def _rewritten(self, node: Expr, wanted: int) -> tuple[Expr, int]:
        op = node.op
        args, shifts = zip(*[self._new.get(a) or (a, 0) for a in node.args], strict=True)
        if op == "sum":
            offset, weights = node.data
            weights = map(math.ldexp, weights, [shift - wanted for shift in shifts])
            return rebuilt(op, args, (math.ldexp(offset, -wanted), tuple(weights))), wanted
        if op == "spline":
            return rebuilt(op, args, self._rescaled(node.data, wanted)), wanted
        if op in ("mul", "div"):
            return rebuilt(op, args), shifts[0] + (shifts[1] if op == "mul" else -shifts[1])
        if op == "square":
            return rebuilt(op, args), 2 * shifts[0]
        if op == "pow" and args[1].op == "const" and args[1].data % 1 == 0:
            return rebuilt(op, args), int(args[1].data) * shifts[0]
        if op == "sqrt":
            return rebuilt(op, (self.divided(node.args[0], 2 * wanted),)), wanted
        exponents = [wanted if op in _ALIKE else 0] * len(args)
        if op == "if":
            exponents[0] = 0
        new = rebuilt(op, tuple(map(self.divided, node.args, exponents)))
        return new, 0 if op in _PURE_NUMBERS else exponents[-1]

    def _rescaled(self, spline: Spline, wanted: int) -> Spline:
        weights = np.ldexp(spline.weights, np.array(self._x_exponents)[spline.columns] - wanted)
        offsets = np.ldexp(spline.offsets, -wanted)
        if not np.isfinite(weights + offsets).all():
            raise OverflowError
        return Spline(spline.basis, spline.order, spline.columns, weights, offsets)
