"""Arithmetic on one element of an expression: a term of the graph, or a complex pair of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from sipcore.errors import SipError
from sipcore.graph.nodes import Expr, Term, apply, weighted_sum

Element: TypeAlias = "Term | Complex"
_ORDERING = frozenset({"lt", "le", "max", "min", "floor", "ceil"})
NO_ORDER = "Complex values have no order. Compare abs(z), z.real, z.imag or np.angle(z) instead."
NOT_COMPLEX = "It takes no complex value. Apply it to z.real, z.imag or abs(z)."


@dataclass(frozen=True, eq=False)
class Complex:
    """`known_modulus` is simpler than the root of the squares, as |a| / |b| is for a / b."""

    real: Term
    imag: Term
    known_modulus: Term | None = None

    @staticmethod
    def of(value: Any) -> Complex:
        if isinstance(value, Complex):
            return value
        if isinstance(value, Expr):
            return Complex(value, 0.0)
        return Complex(float(value.real), float(value.imag))

    @property
    def modulus(self) -> Term:
        return hypot(self.real, self.imag) if self.known_modulus is None else self.known_modulus

    def conjugate(self) -> Complex:
        return Complex(self.real, -self.imag, self.known_modulus)

    def __add__(self, other: Any) -> Complex:
        other = Complex.of(other)
        return Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Any) -> Complex:
        other = Complex.of(other)
        return Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> Complex:
        other = Complex.of(other)
        a, b, c, d = self.real, self.imag, other.real, other.imag
        if a == c and b == -d:
            return Complex(squared(self.modulus), 0.0)
        has_modulus = self.known_modulus is not None or other.known_modulus is not None
        modulus = self.modulus * other.modulus if has_modulus else None
        return Complex(a * c - b * d, a * d + b * c, modulus)

    def __truediv__(self, other: Any) -> Complex:
        other = Complex.of(other)
        if other.imag == 0:
            above, below = self, other.real
        else:
            above, below = self * other.conjugate(), squared(other.modulus)
        real, imag = (0.0 if v == 0 else apply("div", v, below) for v in (above.real, above.imag))
        return Complex(real, imag, apply("div", self.modulus, other.modulus))

    __radd__ = __add__
    __rmul__ = __mul__


def hypot(a: Term, b: Term) -> Term:
    if not isinstance(a, Expr) and not isinstance(b, Expr):
        return math.hypot(a, b)
    if a == 0 or b == 0:
        return apply("abs", b if a == 0 else a)
    return apply("sqrt", apply("square", a) + apply("square", b))


def squared(term: Term) -> Term:
    """The square of a modulus is smooth at 0, which its root would hide."""
    if not isinstance(term, Expr) or not _holds_modulus(term):
        return apply("square", term)
    if term.op == "sqrt":
        return term.args[0]
    if term.op == "sum":
        return squared(term.args[0]) * term.data[1][0] ** 2  # type: ignore[no-any-return]
    return apply(term.op, *(squared(arg.data if arg.op == "const" else arg) for arg in term.args))


def _holds_modulus(node: Expr, depth: int = 4) -> bool:
    if node.op == "sqrt":
        inner = node.args[0]
        is_positive = inner.op == "sum" and min(inner.data[0], *inner.data[1]) >= 0
        return is_positive and all(arg.op == "square" for arg in inner.args)
    is_multiple = node.op == "sum" and len(node.args) == 1 and node.data[0] == 0
    is_product = depth > 0 and (is_multiple or node.op in ("mul", "div"))
    return is_product and any(_holds_modulus(arg, depth - 1) for arg in node.args)


def total(elements: Iterable[Any]) -> Element:
    """The sum of elements that are all real, or all complex."""
    parts = list(elements)
    if parts and isinstance(parts[0], Complex):
        return Complex(_total(z.real for z in parts), _total(z.imag for z in parts))
    return _total(parts)


def _total(terms: Iterable[Term]) -> Term:
    return weighted_sum((1.0, term) for term in terms)


def real_operator(op: str) -> Callable[..., Any]:
    """The graph's operator of this name, or one of those that only an expression has."""
    return _REAL.get(op) or (lambda *args: apply(op, *args))


def complex_operator(op: str) -> Callable[..., Any]:
    """Likewise, for arguments that are all `Complex`."""
    if op in _ORDERING:
        raise SipError("model", NO_ORDER)
    if op not in _COMPLEX:
        raise SipError("unsupported", NOT_COMPLEX)
    return _COMPLEX[op]


def _exp(z: Complex) -> Complex:
    size = apply("exp", z.real)
    return Complex(size * apply("cos", z.imag), size * apply("sin", z.imag), size)


def _log(z: Complex) -> Complex:
    return Complex(apply("log", z.modulus), apply("atan2", z.imag, z.real))


def _power(base: Complex, exponent: Complex) -> Complex:
    count = exponent.real
    if base.real == 0 and base.imag == 0:  # which has no logarithm
        return Complex(apply("pow", 0.0, count), 0.0)
    if exponent.imag != 0:
        return _exp(exponent * _log(base))
    if isinstance(count, Expr) or count % 1:
        size, angle = (
            apply("pow", base.modulus, count),
            apply("atan2", base.imag, base.real) * count,
        )
        return Complex(size * apply("cos", angle), size * apply("sin", angle), size)
    if count <= 1:
        one = Complex(1.0, 0.0)
        return one / _power(base, Complex(-count, 0.0)) if count < 0 else base if count else one
    half = _power(base, Complex(count // 2, 0.0))
    whole = Complex(squared(half.real) - squared(half.imag), 2.0 * (half.real * half.imag))
    whole = whole * base if count % 2 else whole
    return Complex(whole.real, whole.imag, _real_power(base.modulus, count))


def _real_power(base: Term, exponent: Term) -> Term:
    return squared(base) if exponent == 2 else apply("pow", base, exponent)


def _from_parts(real: str, imag: str, sign: float) -> Callable[[Complex], Complex]:
    """Such as sin(a + ib) = sin a cosh b + i cos a sinh b."""
    even, odd = ("cos", "sin") if real.endswith("h") else ("cosh", "sinh")
    return lambda z: Complex(
        apply(real, z.real) * apply(even, z.imag), sign * apply(imag, z.real) * apply(odd, z.imag)
    )


def _tanh(z: Complex) -> Complex:
    """With no sinh or cosh, which would overflow."""
    tanh, sin, cos = apply("tanh", z.real), apply("sin", z.imag), apply("cos", z.imag)
    below = squared(cos) + squared(tanh * sin)
    return Complex(
        apply("div", tanh, below), apply("div", (1.0 - squared(tanh)) * sin * cos, below)
    )


def _choose(condition: Complex, a: Complex, b: Complex) -> Complex:
    """The condition is real."""
    return Complex(*(apply("if", condition.real, *p) for p in ((a.real, b.real), (a.imag, b.imag))))


_REAL: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "square": squared,
    "pow": _real_power,
    "hypot": hypot,
    "real": lambda a: a,
    "imag": lambda a: 0.0,
    "conj": lambda a: a,
    "angle": lambda a: apply("if", apply("lt", a, 0.0), math.pi, 0.0),
}
_COMPLEX: dict[str, Callable[..., Any]] = {
    "add": Complex.__add__,
    "sub": Complex.__sub__,
    "mul": Complex.__mul__,
    "div": Complex.__truediv__,
    "pow": _power,
    "square": lambda z: _power(z, Complex(2.0, 0.0)),
    "sqrt": lambda z: _power(z, Complex(0.5, 0.0)),
    "exp": _exp,
    "log": _log,
    "sin": _from_parts("sin", "cos", 1.0),
    "cos": _from_parts("cos", "sin", -1.0),
    "sinh": _from_parts("sinh", "cosh", 1.0),
    "cosh": _from_parts("cosh", "sinh", 1.0),
    "tan": lambda z: _tanh(z * 1j) * -1j,
    "tanh": _tanh,
    "log10": lambda z: _log(z) / math.log(10),
    "if": _choose,
    "abs": lambda z: z.modulus,
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
    "conj": Complex.conjugate,
    "angle": lambda z: apply("atan2", z.imag, z.real),
}


def parts_of(element: Element) -> tuple[Term, ...]:
    return (element.real, element.imag) if isinstance(element, Complex) else (element,)
