"""Checks the arguments of a call, which arrive as one flat list."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from sipcore.graph import Expr, Term
from sipcore_bspline.spline import Spline

_HIGHEST_DEGREE = 20  # the expansion grows with its square, outside the reader's own limits


def bspline(arguments: Sequence[Term]) -> Term:
    return _of_bspline(arguments[1:]).at(arguments[0])


def dbspline(arguments: Sequence[Term]) -> Term:
    return _of_dbspline(arguments[1:]).at(arguments[0])


def bind_bspline(after_t: Sequence[Term]) -> Callable[[Term], Term] | None:
    return _of_bspline(after_t).shortcut()


def bind_dbspline(after_t: Sequence[Term]) -> Callable[[Term], Term] | None:
    return _of_dbspline(after_t).shortcut()


class _Call(NamedTuple):
    """All that a call says apart from t, checked."""

    spline: Spline
    order: int

    def at(self, t: Term) -> Term:
        return self.spline.derivative(_finite("t", t), self.order)

    def shortcut(self) -> Callable[[Term], Term] | None:
        """With variable knots there is none: any span may hold t."""
        return self.at if self.spline.fixed_knots else None


def _of_bspline(after_t: Sequence[Term]) -> _Call:
    usage = "bspline(t, degree, n, coefficients, knots)"
    _check_length(after_t, 2, usage)
    return _Call(_spline(after_t, usage), 0)


def _of_dbspline(after_t: Sequence[Term]) -> _Call:
    usage = "dbspline(t, r, degree, n, coefficients, knots)"
    _check_length(after_t, 3, usage)
    order = _whole_number("r, the order of the derivative,", after_t[0], usage)
    return _Call(_spline(after_t[1:], usage), order)


def _check_length(arguments: Sequence[Term], leading: int, usage: str) -> None:
    if len(arguments) <= leading:
        raise ValueError(f"there are too few. Write {usage}.")


def _spline(definition: Sequence[Term], usage: str) -> Spline:
    degree = _whole_number("the degree", definition[0], usage)
    n = _whole_number("n, the number of coefficients,", definition[1], usage)
    if degree > _HIGHEST_DEGREE:
        raise ValueError(
            f"the degree can be at most {_HIGHEST_DEGREE}, not {degree}. Write {usage}."
        )
    if n <= degree:
        raise ValueError(
            f"degree {degree} needs at least {degree + 1} coefficients, but n is {n}. "
            f"Write {usage}."
        )
    values = definition[2:]
    if len(values) != 2 * n + degree + 1:
        raise ValueError(
            f"{n} coefficients and n + degree + 1 = {n + degree + 1} knots make "
            f"{2 * n + degree + 1} values after n, but there are {len(values)}. Write {usage}."
        )
    coefficients = [_finite(f"coefficient {i}", c) for i, c in enumerate(values[:n], start=1)]
    knots = [_finite(f"knot {i}", knot) for i, knot in enumerate(values[n:], start=1)]
    _check_order(knots)
    if knots[degree] == knots[n]:
        raise ValueError(
            f"the spline runs from knot {degree + 1} to knot {n + 1}, but these are equal."
        )
    return Spline(degree, coefficients, knots)


def _whole_number(name: str, value: Term, usage: str) -> int:
    if isinstance(value, Expr):
        raise ValueError(f"{name} cannot depend on a variable. Write {usage}.")
    if value < 0 or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number >= 0, not {value:.15g}. Write {usage}.")
    return int(value)


def _finite(name: str, value: Term) -> Term:
    if not isinstance(value, Expr) and not math.isfinite(value):
        kind = "NaN" if math.isnan(value) else "infinite"
        raise ValueError(f"{name} is not a finite number, but {kind}.")
    return value


def _check_order(knots: Sequence[Term]) -> None:
    known = [(i, knot) for i, knot in enumerate(knots, start=1) if not isinstance(knot, Expr)]
    for (i, earlier), (j, later) in pairwise(known):
        if later < earlier:
            raise ValueError(
                f"the knots must not decrease, but knot {i} is {earlier} and knot {j} is {later}."
            )
