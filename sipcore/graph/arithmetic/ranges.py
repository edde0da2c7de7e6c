"""What values an expression can take within the bounds on x and t."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.splines import Spline

_UNDERFLOW = 1e-290  # an interval that ends at 0 is widened past it, by less than this


class Ranges:
    def __init__(self, x_bounds: tuple[Array, Array], t_bounds: tuple[Array, Array]) -> None:
        self._bounds = {"x": x_bounds, "t": t_bounds}
        self._ranges: dict[Expr, Interval] = {}

    @quietly
    def of(self, node: Expr) -> Interval:
        for part in () if node in self._ranges else walk([node]):
            if part not in self._ranges:
                self._ranges[part] = self._range(part)
        return self._ranges[node]

    def sign(self, node: Expr) -> int | None:
        """1 if the node is never negative, -1 if never positive, and None if that is not known."""
        found = self.of(node)
        if found.is_unknown.item():
            return None
        return 1 if found.lower >= -_UNDERFLOW else -1 if found.upper <= _UNDERFLOW else None

    def _range(self, node: Expr) -> Interval:
        if node.op == "const":
            return Interval.exact(node.data)
        if node.op in self._bounds:
            return Interval(
                np.reshape([side[node.data] for side in self._bounds[node.op]], (2, 1, 1, 1))
            )
        args = [self._ranges[arg] for arg in node.args]
        if node.op == "spline":
            return self._spline_range(node.data, args[0])
        if node.op != "sum":
            return INTERVALS.apply(node.op, args)
        terms = (arg * weight for weight, arg in zip(node.data[1], args, strict=True))
        return sum(terms, Interval.exact(node.data[0]))

    def _spline_range(self, spline: Spline, u: Interval) -> Interval:
        """Between its knots, a spline is a mean of its coefficients."""
        first, last = spline.basis.ends
        if spline.order or not (u.lower >= first and u.upper <= last):
            return Interval.between(np.array([-np.inf]), np.array([np.inf]))
        sides = self._bounds["x"] if spline.holds_x else np.zeros((2, 1))
        ends = [np.where(spline.weights, side[spline.columns], 0.0) for side in sides]
        coefficients = Interval.between(*ends) * spline.weights + spline.offsets
        return Interval.between(coefficients.lower.min(axis=2), coefficients.upper.max(axis=2))
