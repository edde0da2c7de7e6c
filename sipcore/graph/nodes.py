"""The immutable expression graph. Equal subexpressions are one object."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias
from weakref import ref

import numpy as np

from sipcore.clock import afford
from sipcore.graph.operators import OPERATORS

Term: TypeAlias = "Expr | float"
"""An expression, or a plain number. Whatever holds no variable folds to a number."""

_CONDITIONS = ("lt", "le", "eq")
_LEAF_DEGREES = {"x": 1, "placeholder": 1, "opaque": math.inf}
_KINKS = ("abs", "min", "max")


class Expr:
    """A scalar function of x and t. Build one with `apply`, `weighted_sum` or `+ - * / **`.

    `degree` is the polynomial degree in x alone (inf if it is no polynomial), and bit i of
    `t_bits` is set when the expression uses infinite variable i.
    """

    __slots__ = (
        "__weakref__",
        "_is_finite",
        "args",
        "data",
        "degree",
        "has_x_kink",
        "op",
        "t_bits",
    )

    op: str
    args: tuple[Expr, ...]
    data: Any
    degree: float
    t_bits: int
    has_x_kink: bool
    _is_finite: bool  # False if a number under it is NaN or infinite, or nearly so

    def __add__(self, other: Term) -> Term:
        return weighted_sum([(1.0, self), (1.0, other)])

    def __sub__(self, other: Term) -> Term:
        return weighted_sum([(1.0, self), (-1.0, other)])

    def __rsub__(self, other: Term) -> Term:
        return weighted_sum([(1.0, other), (-1.0, self)])

    def __neg__(self) -> Term:
        return weighted_sum([(-1.0, self)])

    def __mul__(self, other: Term) -> Term:
        return apply("mul", self, other)

    def __truediv__(self, other: Term) -> Term:
        return apply("div", self, other)

    def __rtruediv__(self, other: Term) -> Term:
        return apply("div", other, self)

    def __pow__(self, other: Term) -> Term:
        return apply("pow", self, other)

    def __rpow__(self, other: Term) -> Term:
        return apply("pow", other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _node, (self.op, self.args, self.data)

    __radd__ = __add__
    __rmul__ = __mul__


class _Entry(ref[Expr]):
    """A `WeakValueDictionary` would take as long to enter a node as the rest takes to make it."""

    __slots__ = ("key",)
    key: Hashable


_interned: dict[Hashable, _Entry] = {}


def _forget(entry: _Entry, table: dict[Hashable, _Entry] = _interned) -> None:
    if table.get(entry.key) is entry:  # an equal node may have taken its place
        table.pop(entry.key, None)


def _node(op: str, args: tuple[Expr, ...] = (), data: Any = None) -> Expr:
    key = (op, args, data)
    entry = _interned.get(key)
    node = entry() if entry else None
    if node is None:
        node = Expr()
        node.op, node.args, node.data = key
        t_bits = 1 << data if op == "t" else 0
        if op == "opaque":
            t_bits = sum(1 << axis for axis in data)
        has_x_kink = False
        degree: float = 0
        if op == "sum":
            is_finite = math.isfinite(sum(data[1], data[0]))
        elif op == "spline":
            is_finite = bool(np.isfinite([data.weights, data.offsets]).all())
        else:
            is_finite = op != "const" or math.isfinite(data)
        for arg in args:
            t_bits |= arg.t_bits
            is_finite = is_finite and arg._is_finite  # noqa: SLF001
            has_x_kink = has_x_kink or arg.has_x_kink
            if arg.degree > degree:
                degree = arg.degree
        if op != "sum":
            degree = int(data.holds_x) if op == "spline" else _degree(op, args, degree)
            has_x_kink = has_x_kink or (op in _KINKS and degree > 0)
        node.degree, node.t_bits, node.has_x_kink = degree, t_bits, has_x_kink
        node._is_finite = is_finite  # noqa: SLF001
        entry = _Entry(node, _forget)
        entry.key = key
        # Last, so that no other thread finds it half made. If one was quicker, its node stands.
        if (first := _interned.setdefault(key, entry)()) is not None:
            return first
        _interned[key] = entry
    return node


def rebuilt(op: str, args: tuple[Expr, ...], data: Any = None) -> Expr:
    """Just this node, for a pass that must not have constants folded and so rounded."""
    return _node(op, args, data)


def _degree(op: str, args: tuple[Expr, ...], highest: float) -> float:
    if not args:
        return _LEAF_DEGREES.get(op, 0)
    if highest == 0 or op == "dot":
        return highest
    if op == "mul":
        return args[0].degree + args[1].degree
    if op == "square":
        return 2 * highest
    if (op == "div" and args[1].degree == 0) or (op == "if" and args[0].degree == 0):
        return highest
    if op == "pow" and args[1].op == "const" and args[1].data > 0 and args[1].data % 1 == 0:
        return highest * float(args[1].data)
    return math.inf


def x_variable(index: int) -> Expr:
    return _node("x", data=index)


def t_variable(index: int) -> Expr:
    return _node("t", data=index)


def placeholder(key: Hashable) -> Expr:
    """A variable that has no place in a problem yet."""
    return _node("placeholder", data=key)


def opaque(axes: Iterable[int] = ()) -> Expr:
    """Stands for a Python function of x and these t, which no pass over the graph can enter."""
    return _node("opaque", data=tuple(axes))


def as_node(term: Term) -> Expr:
    return term if isinstance(term, Expr) else _node("const", data=term + 0.0)


def weighted_sum(terms: Iterable[tuple[float, Term]]) -> Term:
    """The sum of weight * term, as one node however many terms there are."""
    offset = 0.0
    weights: dict[Expr, float] = {}
    for weight, term in terms:
        if not isinstance(term, Expr):
            offset += weight * term
            continue
        if term.op == "sum" and len(term.args) == 1 and term.data[0] == 0:
            weight, term = weight * term.data[1][0], term.args[0]
        weights[term] = weights.get(term, 0.0) + weight
    if not all(weights.values()):
        weights = {term: weight for term, weight in weights.items() if weight != 0}
    if not weights:
        return offset
    args, factors = tuple(weights), tuple(weights.values())
    if offset == 0 and factors == (1.0,):
        return args[0]
    return _node("sum", args, (offset, factors))


def apply(op: str, *args: Term) -> Term:
    """The operator `op` of `ARITIES` on its arguments. A fold that has no value gives NaN.

    `lt`, `le` and `eq` give 1 or 0. `if` takes (condition, then, else), where any number but 0
    is true, and ignores whatever goes wrong in the branch that it does not take.
    """
    operator = OPERATORS[op]
    if len(args) != operator.arity:
        raise TypeError(f"{op} takes {operator.arity} argument(s), not {len(args)}")
    first, last = args[0], args[-1]
    if op == "if":
        if not isinstance(first, Expr):
            return math.nan if math.isnan(first) else args[1] if first else last
        if first.op not in _CONDITIONS:
            return apply("if", apply("eq", first, 0.0), last, args[1])
    elif not isinstance(first, Expr) and not isinstance(last, Expr):
        with np.errstate(all="ignore"):
            return float(operator.value(*map(np.float64, args)))  # type: ignore[arg-type]
    elif op == "mul":
        if not isinstance(first, Expr):
            return weighted_sum([(first, last)])
        if not isinstance(last, Expr):
            return weighted_sum([(last, first)])
        if first is last:
            return _node("square", (first,))
        return _node(op, (first, last))
    elif op == "pow" and last in (0, 1, 2):
        return 1.0 if last == 0 else first if last == 1 else _node("square", (as_node(first),))
    return _node(op, tuple(map(as_node, args)))


def fold(op: str, terms: Sequence[Term]) -> Term:
    """`mul`, `min` or `max` of one or more terms, as a balanced tree so that it stays shallow."""
    while len(terms) > 1:
        pairs = [apply(op, a, b) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = [*pairs, *terms[2 * len(pairs) :]]
    return terms[0]


def walk(roots: Iterable[Expr], known: Iterable[Expr] = ()) -> list[Expr]:
    """Each node under the roots once, arguments first, but for those in or only under `known`."""
    afford()  # every pass over a graph begins here
    order: list[Expr] = []
    seen: set[Expr] = set(known)
    stack: list[tuple[Expr | None, Any]] = [(None, iter(roots))]
    while stack:
        parent, pending = stack[-1]
        for node in pending:
            if node not in seen:
                seen.add(node)
                if (args := node.args) and not seen.issuperset(args):
                    stack.append((node, iter(args)))
                    break
                order.append(node)
        else:
            stack.pop()
            if parent is not None:
                order.append(parent)
    return order
