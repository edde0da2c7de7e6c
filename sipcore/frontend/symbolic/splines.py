"""B-splines in expressions."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from sipcore.errors import SipError
from sipcore.frontend.data import check_size
from sipcore.frontend.placing import SPLINE, SPLINE_AT
from sipcore.frontend.symbolic.expressions import Expression, as_expression
from sipcore.graph.nodes import as_node, rebuilt

_HIGHEST_DEGREE = 20


def bspline(t: Any, knots: Any, coefficients: Any, degree: int, derivative: int = 0) -> Expression:
    """The expression for `scipy.interpolate.BSpline(knots, coefficients, degree)(t, derivative)`.

    Args:
        t: Where it is evaluated: an expression or numbers, of any shape.
        knots: n + degree + 1 of them, in rising order.
        coefficients: n of them, usually a `Variable`. Further axes follow those of t in the result.
        degree: 3 for a cubic spline.
        derivative: The order of the derivative in t.
    """
    t, knots, coefficients = map(as_expression, (t, knots, coefficients))
    _check(t, knots, coefficients, degree, derivative)
    check_size(t.size * math.prod(coefficients.shape[1:]))
    if coefficients._is_complex:
        parts = coefficients.real, coefficients.imag
        real, imag = (bspline(t, knots, part, degree, derivative) for part in parts)
        return real + 1j * imag
    n = len(knots) - degree - 1
    found = np.empty((*t.shape, *coefficients.shape[1:]), dtype=object)
    for column in np.ndindex(coefficients.shape[1:]):
        args = tuple(map(as_node, [*coefficients._terms[(slice(n), *column)], *knots._terms]))
        spline = rebuilt(SPLINE, args, (float(derivative), float(degree), float(n)))
        for index in np.ndindex(t.shape):
            found[index + column] = rebuilt(SPLINE_AT, (as_node(t._terms[index]), spline))
    return Expression(found, t._symbols | knots._symbols | coefficients._symbols)


def _check(
    t: Expression, knots: Expression, coefficients: Expression, degree: Any, derivative: Any
) -> None:
    if not isinstance(degree, Integral) or not 0 <= int(degree) <= _HIGHEST_DEGREE:
        fault = f"the degree must be a whole number from 0 to {_HIGHEST_DEGREE}, not {degree!r}"
    elif not isinstance(derivative, Integral) or int(derivative) < 0:
        fault = f"the derivative must be a whole number >= 0, not {derivative!r}"
    elif t._is_complex or knots._is_complex or knots.ndim != 1 or not coefficients.ndim:
        fault = "t must be real, the knots a real vector, and the coefficients an array"
    elif (n := len(knots) - int(degree) - 1) <= int(degree):
        fault = f"degree {degree} needs at least {2 * int(degree) + 2} knots, not {len(knots)}"
    elif len(coefficients) != n and (coefficients._symbols or len(coefficients) < n):
        # Numbers may be more, as `splrep` pads them.
        fault = (
            f"{len(knots)} knots and degree {degree} take {n} coefficients, not {len(coefficients)}"
        )
    elif not knots._symbols and not (known := np.isfinite(knots._terms.astype(float))).all():
        fault = f"knots[{known.argmin()}] is NaN or infinite"
    elif not knots._symbols and not (np.diff(knots._terms.astype(float)) >= 0).all():
        fault = "the knots must be numbers that do not decrease"
    else:
        return
    raise SipError("model", f"In bspline(t, knots, coefficients, degree), {fault}.")
