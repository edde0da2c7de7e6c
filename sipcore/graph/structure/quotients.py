"""Finds the quotients that come near 0/0, where rounding may leave no digit right."""

from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, walk

_VANISHING = 1e-3  # of its greatest size: a square of less has lost six digits to cancellation
_PASS_ON_ZERO = frozenset(
    {"sum", "mul", "square", "sqrt", "abs", "pow", "sin", "sinh", "tan", "tanh", "expm1", "log1p"}
)


def may_lose_its_digits(root: Expr, ranges: Ranges) -> bool:
    """Whether a difference that vanishes on T meets a divisor that does, as in (exp(t) - 1)/t."""
    return any(
        any(map(_cancels, node.args)) and all(_may_vanish(arg, ranges) for arg in node.args)
        for node in walk([root])
        if node.op == "div" and node.args[0].t_bits and not node.args[1].degree
        if node.args[1].t_bits
    )


def _cancels(node: Expr) -> bool:
    """Whether a factor of it is a difference of rounded values, which t - 2 is not."""
    if not node.t_bits:
        return False
    if node.op == "sum" and (node.data[0] or node.args[1:]):
        return any(arg.op != "t" for arg in node.args)
    if node.op in _PASS_ON_ZERO:
        return any(map(_cancels, node.args))
    return node.op in ("log", "log10")


def _may_vanish(node: Expr, ranges: Ranges) -> bool:
    if node.degree:
        return True
    low, high = (float(side.item()) for side in (ranges.of(node).lower, ranges.of(node).upper))
    return not max(low, -high) > _VANISHING * max(-low, high)
