"""A graph whose quotients stay well behaved as one t goes to infinity.

Each node is written as a bounded coefficient times a power of a radius that grows with t. In a
quotient the powers cancel, so that neither floats nor intervals have to cancel them.
"""

from fractions import Fraction
from typing import NamedTuple

from sipcore.graph.nodes import Expr, as_node, rebuilt, walk


class Graded(NamedTuple):
    """`plain` is `coefficient` times the radius to this `power`."""

    plain: Expr
    coefficient: Expr
    power: Fraction = Fraction(0)


def graded(root: Expr, leaf: Expr, new: Graded, radius: Expr) -> Graded:
    """The root with `new` in place of the `leaf`. Nothing is folded, so nothing is rounded."""

    def times(node: Expr, power: Fraction) -> Expr:
        if not float(power):
            return node
        factor = radius if power == 1 else rebuilt("pow", (radius, as_node(float(power))))
        # A power that is no double is a product of two or three that are.
        return times(rebuilt("mul", (node, factor)), power - Fraction(float(power)))

    found = {leaf: new}
    for node in walk([root], known=[leaf]):
        if not node.t_bits & leaf.t_bits:
            continue
        op, args = node.op, [found.get(arg) or Graded(arg, arg) for arg in node.args]
        plain = rebuilt(op, tuple(arg.plain for arg in args), node.data)
        parts, powers = tuple(arg.coefficient for arg in args), [arg.power for arg in args]
        if not any(powers):
            own = Graded(plain, plain)
        elif op in ("sum", "abs", "min", "max"):
            offset = node.data[0] if op == "sum" else 0.0
            power = max(powers + [Fraction(0)] * bool(offset))
            parts = tuple(times(arg.coefficient, arg.power - power) for arg in args)
            data = node.data
            if offset and power:
                parts, data = (*parts, times(as_node(1.0), -power)), (0.0, (*data[1], offset))
            own = Graded(plain, rebuilt(op, parts, data), power)
        elif op in ("mul", "square"):
            own = Graded(plain, rebuilt(op, parts), powers[0] + powers[-1])
        elif op == "sqrt" or (op == "pow" and node.args[1].op == "const"):
            exponent = 0.5 if op == "sqrt" else node.args[1].data
            own = Graded(plain, rebuilt(op, parts), powers[0] * Fraction(exponent))
        elif op == "div":
            quotient, power = rebuilt(op, parts), powers[0] - powers[1]
            own = Graded(times(quotient, power) if powers[1] else plain, quotient, power)
        else:
            own = Graded(plain, plain)
        found[node] = own
    return found.get(root) or Graded(root, root)
