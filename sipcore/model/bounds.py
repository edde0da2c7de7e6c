"""Recognises a constraint that only bounds one variable, as 2*x + 1 <= 5 does."""

import math
from fractions import Fraction
from typing import NamedTuple

from sipcore.graph.nodes import Expr


class Bound(NamedTuple):
    """`slope` is the constraint's violation per unit beyond the bound, if it is not a plain one."""

    leaf: Expr
    lower: float
    upper: float
    slope: float = 0.0
    factor: float = 1.0  # of the variable in the body


def stated_bound(lower: float, body: Expr, upper: float) -> Bound | None:
    """A bound on x is rounded inwards, so that whatever meets it meets the constraint exactly."""
    if body.op in ("x", "t"):
        return Bound(body, lower, upper)
    links = []  # (offset, numerator, denominator), from the outside in
    while body.op not in ("x", "t"):
        if body.op == "sum" and len(body.args) == 1 and body.data[1][0] != 0:
            links.append((body.data[0], body.data[1][0], 1.0))
        elif body.op == "div" and body.args[1].op == "const" and body.args[1].data != 0:
            links.append((0.0, 1.0, body.args[1].data))
        else:
            return None
        body = body.args[0]
    if not all(math.isfinite(number) for link in links for number in link):
        return None
    offset, factor = Fraction(0), Fraction(1)
    for shift, numerator, denominator in links:
        offset += factor * Fraction(shift)
        factor *= Fraction(numerator) / Fraction(denominator)
    sign, is_x = (1 if factor > 0 else -1), body.op == "x"
    try:
        ends = [
            sign * side
            if math.isinf(side)
            else rounded((Fraction(side) - offset) / factor, inwards * is_x)
            for side, inwards in ((lower, sign), (upper, -sign))
        ]
        slope = float(abs(factor)) / max(1.0, min(abs(lower), abs(upper)))
    except OverflowError:
        return None
    return Bound(body, ends[sign < 0], ends[sign > 0], slope, float(factor))


def rounded(exact: Fraction, direction: int) -> float:
    """Up for 1, down for -1, and to the nearest for 0."""
    nearest = float(exact)
    falls_short = direction * (Fraction(nearest) - exact) < 0
    return math.nextafter(nearest, direction * math.inf) if falls_short else nearest
