"""What each of NumPy's functions does with an expression.

To add one, enter its rule in `RULES`, and its arguments in tests/python/test_against_numpy.py.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy._core import umath

from sipcore.errors import SipError
from sipcore.frontend.data import check_size
from sipcore.frontend.symbolic.expressions import (
    Comparison,
    Expression,
    Symbol,
    _Matrix,
    applied,
    as_expression,
    combined,
    summed,
)
from sipcore.frontend.symbolic.products import matrix_product
from sipcore.frontend.symbolic.rules import (
    Rule,
    elementwise,
    folded,
    joining,
    of_reals,
    on_elements,
)

_AXES = ("axis", "keepdims")


def _mean(value: Any, axis: Any = None, keepdims: bool = False) -> Expression:
    whole = as_expression(value)
    sums = summed(whole, axis, keepdims)
    return sums / (whole.size / max(sums.size, 1))


def _diff(value: Any, n: int = 1, axis: int = -1, **ends: Any) -> Expression:
    parts = [as_expression(each) for each in (value, *ends.values())]
    check_size(operator.index(n) * sum(part.size for part in parts))
    return combined(
        lambda array, *added: np.diff(array, n, axis, **dict(zip(ends, added, strict=True))), parts
    )


def _where(condition: Any, then: Any, otherwise: Any) -> Expression:
    if isinstance(condition, Comparison):
        if condition._conditions:
            raise SipError("unsupported", "Its condition cannot have a .where. Nest np.where.")
        condition = applied(condition._relation, condition._left, condition._right)
    elif (condition := as_expression(condition))._is_complex:
        condition = abs(condition.real) + abs(condition.imag)
    return applied("if", condition, then, otherwise)


def _norm(value: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Expression:
    whole = as_expression(value)
    axes = np.lib.array_utils.normalize_axis_tuple(
        range(whole.ndim) if axis is None else axis, whole.ndim
    )
    orders = {1: (None, "fro", 1, 2, np.inf), 2: (None, "fro", "f", 1, np.inf)}.get(len(axes), ())
    if ord not in orders and not (ord is None and axis is None):
        message = "It takes ord 1, 2 or inf of vectors, and 'fro', 1 or inf of matrices."
        raise SipError("unsupported", message)
    if ord not in (1, np.inf):
        parts = np.stack([whole.real, whole.imag], -1) if whole._is_complex else whole
        added = None if axis is None else (*axes, *range(whole.ndim, parts.ndim))
        found = applied("sqrt", summed(applied("square", parts), added))
        return np.expand_dims(found, axes) if keepdims else found  # type: ignore[return-value]
    # A matrix has the largest sum of a column, or of a row.
    added = axes[:1] if ord == 1 else axes[1:]
    return folded("max", summed(abs(whole), added, True) if added else abs(whole), axes, keepdims)


def _polyval(p: Any, x: Any) -> Expression:
    """As a sum of powers if the coefficients are unknowns: that is a linear form."""
    if isinstance(x, np.poly1d | np.matrix | _Matrix):
        raise SipError("unsupported", "It takes an array of points, not an np.poly1d or np.matrix.")
    coefficients, x = as_expression(p), as_expression(x)
    if coefficients.ndim != 1:
        raise SipError("model", f"It takes a vector, not the shape {coefficients.shape}.")
    check_size(coefficients.size * x.size)
    if not coefficients._symbols:
        return as_expression(reduce(lambda value, c: value * x + c, coefficients, 0.0 * x))
    return summed(coefficients * x[..., None] ** np.arange(len(coefficients))[::-1], -1)


def _polyder(p: Any, m: int = 1) -> Expression:
    coefficients = as_expression(p)
    if m < 0:
        raise SipError("model", "It takes an order m >= 0.")
    count = min(int(m), len(coefficients))
    check_size(count * coefficients.size)
    for _ in range(count):
        coefficients = coefficients[:-1] * np.arange(len(coefficients) - 1, 0, -1)
    return coefficients


def _polymul(*factors: Any) -> Any:
    """NumPy drops the leading zeros of each."""
    parts = [as_expression(factor) for factor in factors]
    for i, part in enumerate(parts):
        if part.ndim == 1 and not part._symbols:
            numbers = np.array(part._parts).reshape(len(part), -1)
            parts[i] = part[numbers.any(axis=1).argmax() if numbers.any() else -1 :]
    return RULES[np.convolve].run(*parts)


def _dot(left: Any, right: Any) -> Expression:
    has_scalar = any(not isinstance(v, list | tuple) and not np.shape(v) for v in (left, right))
    return applied("mul", left, right) if has_scalar else matrix_product(left, right)


def _clip(value: Any, *ends: Any, **named: Any) -> Expression:
    if named.keys() >= {"a_min", "min"} or named.keys() >= {"a_max", "max"}:
        raise SipError("model", "A bound is given twice.")
    low, high = ends or (named.get(f"a_{name}", named.get(name)) for name in ("min", "max"))
    raised = as_expression(value) if low is None else applied("max", value, low)
    return raised if high is None else applied("min", raised, high)


def _reshape(value: Any, *shape: Any, order: Any = "C", **chosen: Any) -> Expression:
    whole = as_expression(value)
    (new,) = [*shape, *(chosen[name] for name in ("shape", "newshape") if name in chosen)]
    if order in ("A", "a", "K", "k"):
        if not isinstance(whole, Symbol) and sum(side > 1 for side in whole.shape) > 1:
            message = f"An expression has no layout in memory. Use order 'C' or 'F', not {order!r}."
            raise SipError("unsupported", message)
        order = "C"
    return combined(lambda terms: terms.reshape(new, order=order), [whole])


def _filled(function: Callable[..., Any]) -> Rule:
    def run(value: Expression, dtype: Any = None) -> Any:
        own = complex if (whole := as_expression(value))._is_complex else float
        return function(whole.shape, own if dtype is None else dtype)

    return Rule(run, 1, ("dtype",))


def _product(counts: Any) -> int:
    """In Python's integers, which do not overflow."""
    return math.prod(map(int, np.ravel(counts)))


def _pairs(a: Expression, b: Expression) -> int:
    return a.size * b.size


def _inner_size(a: Expression, b: Expression) -> int:
    return a.size * math.prod(b.shape[:-1]) if a.ndim else b.size


def _tensordot_size(a: Expression, b: Expression, axes: Any = 2) -> int:
    shared = np.ravel([*axes][1]) if np.iterable(axes) else range(axes)
    return a.size * math.prod(n for i, n in enumerate(b.shape) if not {i, i - b.ndim} & {*shared})


def _convolve_size(a: Expression, b: Expression, mode: str = "full") -> int:
    short, long = sorted((a.size, b.size))
    return short * (long - short + 1 if mode == "valid" else long)


def _repeat_size(a: Expression, repeats: Any, axis: Any = None) -> int:
    return int(a.size * np.mean(repeats, dtype=float)) if np.size(repeats) else 0


def _square_size(a: Expression, k: int = 0) -> int:
    return (a.size + abs(int(k))) ** 2 if a.ndim == 1 else 0


_OPERATORS = {
    **{name: name for name in ("exp", "log", "log10", "sqrt", "square", "floor", "ceil")},
    **{name: name for name in ("expm1", "log1p", "sinc", "hypot", "real", "imag", "add")},
    **{name + h: name + h for name in ("sin", "cos", "tan") for h in ("", "h")},
    **{f"arc{name}{h}": f"a{name}{h}" for name in ("sin", "cos", "tan") for h in ("", "h")},
    "absolute": "abs",
    "conjugate": "conj",
    "subtract": "sub",
    "divide": "div",
    "multiply": "mul",
    "power": "pow",
    "arctan2": "atan2",
    "maximum": "max",
    "minimum": "min",
}

RULES: dict[Callable[..., Any], Rule] = {
    # Elementwise
    **{getattr(np, name): elementwise(op) for name, op in _OPERATORS.items()},
    np.fabs: of_reals(abs),
    np.negative: Rule(lambda value: applied("mul", value, -1.0)),
    np.positive: Rule(as_expression),
    np.reciprocal: Rule(lambda value: applied("div", 1.0, value)),
    np.log2: Rule(lambda value: applied("log", value) / math.log(2)),
    np.sign: Rule(lambda value: applied("lt", 0.0, value) - applied("lt", value, 0.0)),
    **dict.fromkeys((np.deg2rad, np.radians), of_reals(lambda value: value * (math.pi / 180))),
    **dict.fromkeys((np.rad2deg, np.degrees), of_reals(lambda value: value * (180 / math.pi))),
    np.angle: Rule(
        lambda z, deg=False: applied("angle", z) * (180 / math.pi if deg else 1.0), 1, ("deg",)
    ),
    np.where: Rule(_where, 3),
    np.clip: Rule(_clip, 1, ("a_min", "a_max", "min", "max")),
    umath.clip: Rule(_clip),  # type: ignore[attr-defined]  # what an array's method calls
    # Comparisons
    np.less: Rule(lambda a, b: Comparison(a, "lt", b)),
    np.less_equal: Rule(lambda a, b: Comparison(a, "le", b)),
    np.greater: Rule(lambda a, b: Comparison(b, "lt", a)),
    np.greater_equal: Rule(lambda a, b: Comparison(b, "le", a)),
    np.equal: Rule(lambda a, b: Comparison(a, "eq", b)),
    # Reductions
    np.sum: Rule(summed, 1, _AXES),
    np.mean: Rule(_mean, 1, _AXES),
    np.prod: Rule(partial(folded, "mul"), 1, _AXES),
    **dict.fromkeys((np.max, np.amax), Rule(partial(folded, "max"), 1, _AXES)),
    **dict.fromkeys((np.min, np.amin), Rule(partial(folded, "min"), 1, _AXES)),
    np.cumsum: on_elements(np.cumsum, "axis"),
    np.diff: Rule(_diff, 1, ("n", "axis", "prepend", "append")),
    np.trace: on_elements(np.trace, "offset", "axis1", "axis2"),
    np.linalg.trace: on_elements(np.linalg.trace, "offset"),
    np.linalg.norm: Rule(_norm, 1, ("ord", *_AXES)),
    # Products
    np.dot: Rule(_dot, 2),
    np.vdot: Rule(
        lambda a, b: matrix_product(applied("conj", a).ravel(), as_expression(b).ravel()), 2
    ),
    **dict.fromkeys((np.matmul, np.linalg.matmul), Rule(matrix_product, 2)),
    **{f: on_elements(f, operands=2, size=_pairs) for f in (np.outer, np.linalg.outer, np.kron)},
    np.inner: on_elements(np.inner, operands=2, size=_inner_size),
    **dict.fromkeys(
        (np.tensordot, np.linalg.tensordot),
        on_elements(np.tensordot, "axes", operands=2, size=_tensordot_size),
    ),
    np.convolve: on_elements(np.convolve, "mode", operands=2, size=_convolve_size),
    np.polyval: Rule(_polyval, 2),
    np.polyder: Rule(_polyder, 1, ("m",)),
    np.polymul: Rule(_polymul, 2),
    # Shapes
    np.shape: Rule(lambda value: as_expression(value).shape),
    np.ndim: Rule(lambda value: as_expression(value).ndim),
    np.size: Rule(
        lambda value, axis=None: np.size(np.broadcast_to(0, value.shape), axis), 1, ("axis",)
    ),
    np.iscomplexobj: Rule(lambda value: as_expression(value)._is_complex),
    np.zeros_like: _filled(np.zeros),
    np.ones_like: _filled(np.ones),
    np.copy: on_elements(np.copy, "order", "subok"),
    np.reshape: Rule(_reshape, 1, ("shape", "newshape", "order", "copy")),
    np.ravel: Rule(lambda value, order="C": _reshape(value, -1, order=order), 1, ("order",)),
    np.transpose: on_elements(np.transpose, "axes"),
    **{f: on_elements(f, "axis") for f in (np.squeeze, np.expand_dims, np.flip)},
    **{f: on_elements(f) for f in (np.atleast_1d, np.atleast_2d)},
    np.roll: on_elements(np.roll, "shift", "axis"),
    np.broadcast_to: on_elements(
        np.broadcast_to, "shape", "subok", size=lambda a, shape, subok=False: _product(shape)
    ),
    np.tile: on_elements(np.tile, "reps", size=lambda a, reps: a.size * _product(reps)),
    np.repeat: on_elements(np.repeat, "repeats", "axis", size=_repeat_size),
    np.diag: on_elements(np.diag, "k", size=_square_size),
    **{f: on_elements(f, "k", size=lambda a, k=0: _square_size(a)) for f in (np.tril, np.triu)},
    np.diagonal: on_elements(np.diagonal, "offset", "axis1", "axis2"),
    np.linalg.diagonal: on_elements(np.linalg.diagonal, "offset"),
    np.append: on_elements(
        np.append, "axis", operands=2, size=lambda a, b, axis=None: a.size + b.size
    ),
    **{f: joining(f, "axis", "casting") for f in (np.stack, np.concatenate)},
    **{f: joining(f, "casting") for f in (np.hstack, np.vstack)},
    np.column_stack: joining(np.column_stack),
}

SPECIAL_RULES = {name: elementwise(name) for name in ("erf", "expm1", "log1p")}
"""Those of the ufuncs of `scipy.special`, by name, so that it need not be imported."""
