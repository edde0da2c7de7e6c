"""A spline as a graph: one node if it can be, and else a search for the span that holds t.

A sum of basis functions would enclose badly. Its terms cancel wherever the spline is flat, as a
trajectory is along a limit, and across a jump it adds up both sides. Here a flat span has small
Taylor coefficients, and an `if` encloses no more than its two branches.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sipcore.graph import Expr, Term, apply, spline_node, weighted_sum
from sipcore_bspline.at_number import derivative_at


@dataclass(frozen=True)
class Spline:
    """Span i runs from `knots[i]` to `knots[i + 1]`, for degree <= i < len(coefficients)."""

    degree: int
    coefficients: Sequence[Term]
    knots: Sequence[Term]

    @cached_property
    def fixed_knots(self) -> list[float] | None:
        """The knots, if all are numbers."""
        numbers = [knot for knot in self.knots if not isinstance(knot, Expr)]
        return numbers if len(numbers) == len(self.knots) else None

    def derivative(self, t: Term, order: int) -> Term:
        """Continuous from the right, with the first and last polynomials carried on outwards."""
        if order > self.degree:
            return 0.0
        if isinstance(t, Expr) and (
            node := spline_node(t, self.knots, self.coefficients, self.degree, order)
        ):
            return node
        if not isinstance(t, Expr) and self.fixed_knots:
            return derivative_at(t, order, self.degree, self.coefficients, self.fixed_knots)
        spans = range(self.degree, len(self.coefficients))
        return self._search(t, order, [i for i in spans if self.knots[i] != self.knots[i + 1]])

    def _search(self, t: Term, order: int, spans: Sequence[int]) -> Term:
        if len(spans) == 1:
            return self._polynomial(t, order, spans[0])
        half = len(spans) // 2
        start, cut, end = (self.knots[i] for i in (spans[0], spans[half], spans[-1] + 1))
        is_before = apply("lt", t, cut)
        if not isinstance(is_before, Expr):
            return self._search(t, order, spans[:half] if is_before else spans[half:])
        before, after = self._search(t, order, spans[:half]), self._search(t, order, spans[half:])
        either = apply("if", is_before, before, after)
        # Variable knots may meet, and the span between them then divides by zero.
        either = apply("if", apply("lt", cut, end), either, before)
        return apply("if", apply("lt", start, cut), either, after)

    def _polynomial(self, t: Term, order: int, span: int) -> Term:
        """Taylor's formula about the span's middle, or about t itself if that is a number."""
        centre = 0.5 * (self.knots[span] + self.knots[span + 1]) if isinstance(t, Expr) else t
        derivatives = self._derivatives(centre, span)[order:]
        value = derivatives.pop()
        for power in range(len(derivatives), 0, -1):
            value = weighted_sum([(1.0, derivatives.pop()), (1 / power, (t - centre) * value)])
        return value

    def _derivatives(self, at: Term, span: int) -> list[Term]:
        """Those of order 0 to the degree, of one span's polynomial.

        The derivative of sum c[i] B[i, k] is sum k (c[i] - c[i-1]) / (u[i+k] - u[i]) B[i, k-1].
        """
        coefficients = self.coefficients[span - self.degree : span + 1]
        derivatives = []
        for k, basis in reversed(list(enumerate(self._bases(at, span)))):
            products = (b * c for b, c in zip(basis, coefficients, strict=True))
            derivatives.append(weighted_sum((1.0, product) for product in products))
            coefficients = [
                apply("div", k, end - start) * (coefficients[j + 1] - coefficients[j])
                for j, (start, end) in enumerate(self._supports(k, span))
            ]
        return derivatives

    def _bases(self, at: Term, span: int) -> list[list[Term]]:
        """For each degree k, the k + 1 B-splines that cover the span, by Cox and de Boor."""
        bases: list[list[Term]] = [[1.0]]
        for k in range(1, self.degree + 1):
            basis: list[Term] = [0.0]
            for lower, (start, end) in zip(bases[-1], self._supports(k, span), strict=True):
                basis[-1] += lower * apply("div", end - at, end - start)
                basis.append(lower * apply("div", at - start, end - start))
            bases.append(basis)
        return bases

    def _supports(self, k: int, span: int) -> list[tuple[Term, Term]]:
        """The ends of the k B-splines of degree k - 1 that cover the span."""
        return [(self.knots[i], self.knots[i + k]) for i in range(span - k + 1, span + 1)]
