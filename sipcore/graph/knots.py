"""The B-splines on a sequence of knots, as one polynomial on each span."""

from functools import lru_cache
from math import factorial

import numpy as np

from sipcore._arrays import Array, Indices


class Basis:
    """`taylor[r, j, s]` is the coefficient of (u - `centres[s]`)^r in B-spline `first[s]` + j.

    `magnitudes` is the same with every term of the recurrence made positive, so that the error of
    an entry is a few ulp of it. Derivatives up to `smoothness[s]` do not jump where span s begins.
    """

    def __init__(self, knots: Array, degree: int) -> None:
        self.degree, self.count = degree, len(knots) - degree - 1
        spans = degree + np.flatnonzero(np.diff(knots)[degree : self.count] > 0)
        self.first: Indices = spans - degree
        self.ends = float(knots[degree]), float(knots[self.count])
        self.centres: Array = knots[spans] + (knots[spans + 1] - knots[spans]) / 2
        self.cuts: Array = np.concatenate([[-np.inf], knots[spans[1:]], [np.inf]])
        self.smoothness: Indices = np.append(np.iinfo(np.intp).max, degree - np.diff(spans))
        self.places: Indices = self.first + np.arange(degree + 1)[:, None]
        self.taylor, self.magnitudes = _taylor(knots, degree, spans, self.centres)

    def span_of(self, u: Array) -> Indices:
        """Continuous from the right, with the first and last spans carried on outwards."""
        return self.cuts[1:-1].searchsorted(u, "right")


@lru_cache(maxsize=16)
def basis_on(knots: bytes, degree: int) -> Basis:
    return Basis(np.frombuffer(knots), degree)


def _taylor(knots: Array, degree: int, spans: Indices, at: Array) -> tuple[Array, Array]:
    """Cox and de Boor's recurrence, and that of its derivatives, for all spans at once."""
    values = np.ones((2, 1, 1, len(spans)))  # signed or not, order, B-spline, span
    for k in range(1, degree + 1):
        lowest = spans + np.arange(1 - k, 1)[:, None]
        starts, ends = knots[lowest], knots[lowest + k]
        shares = values / (ends - starts)
        values = np.zeros((2, k + 1, k + 1, len(spans)))
        values[:, 0, :-1] = shares[:, 0] * (ends - at)
        values[:, 0, 1:] += shares[:, 0] * (at - starts)
        values[:, 1:, 1:] = k * shares
        values[0, 1:, :-1] -= k * shares[0]
        values[1, 1:, :-1] += k * shares[1]
    values /= np.array([float(factorial(r)) for r in range(degree + 1)])[:, None, None]
    return values[0], values[1]
