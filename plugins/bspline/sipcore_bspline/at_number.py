"""A spline at a number t, with numbers for knots: a weighted sum of degree + 1 coefficients."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from sipcore.graph import Expr, Term, weighted_sum


def derivative_at(
    t: float, order: int, degree: int, coefficients: Sequence[Term], knots: Sequence[float]
) -> Term:
    """The derivative of sum c[i] B[i, k] is sum k (c[i] - c[i-1]) / (u[i+k] - u[i]) B[i, k-1]."""
    span = _span(t, degree, len(coefficients), knots)
    local = coefficients[span - degree : span + 1]
    weights = _basis(t, degree - order, span, knots)
    if order and any(isinstance(c, Expr) for c in local):
        for k in range(degree - order + 1, degree + 1):
            scaled = [r * w for r, w in zip(_rates(k, span, knots), weights, strict=True)]
            weights = [a - b for a, b in zip([0.0, *scaled], [*scaled, 0.0], strict=True)]
    else:  # numbers are subtracted first, so that a flat spline has a slope of exactly 0
        for k in range(degree, degree - order, -1):
            local = [r * (local[j + 1] - local[j]) for j, r in enumerate(_rates(k, span, knots))]
    return weighted_sum(zip(weights, local, strict=True))


def _span(t: float, degree: int, n: int, knots: Sequence[float]) -> int:
    """The one that holds t, or else the nearest that is not empty."""
    if t >= knots[n]:
        return bisect_left(knots, knots[n], degree, n) - 1
    return bisect_right(knots, max(t, knots[degree]), degree, n) - 1


def _basis(t: float, degree: int, span: int, knots: Sequence[float]) -> list[float]:
    """The degree + 1 B-splines that cover the span, by Cox and de Boor."""
    basis = [1.0]
    for k in range(1, degree + 1):
        carried, first = 0.0, span - k + 1
        for j in range(k):
            lower, start, end = basis[j], knots[first + j], knots[first + j + k]
            basis[j] = carried + lower * ((end - t) / (end - start))
            carried = lower * ((t - start) / (end - start))
        basis.append(carried)
    return basis


def _rates(k: int, span: int, knots: Sequence[float]) -> list[float]:
    return [k / (knots[i + k] - knots[i]) for i in range(span - k + 1, span + 1)]
