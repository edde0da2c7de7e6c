"""Finds NaN and infinite data in a model's formulas.

An infinity may stand where it only lifts a bound, as in x <= y + inf, or where it has no effect on
the value, as in min(x, inf). So each one is followed up the graph to see what it comes to.
"""

import math
from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

from sipcore.errors import Place, SipError
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.formulas import formula
from sipcore.graph.nodes import Expr, apply, walk


class _Source(NamedTuple):
    """A number that is not finite, and the node that it is a factor of or stands in."""

    number: float
    role: str = "it is a constant"
    node: Expr | None = None


_Values = dict[float, _Source]
"""Which of inf, -inf and `math.nan` the data can make of a node."""


class Finiteness:
    """`name_of` spells a variable."""

    def __init__(self, ranges: Ranges, name_of: Callable[[Expr], str]) -> None:
        self._ranges, self._name_of = ranges, name_of
        self._values: dict[Expr, _Values] = {}

    def check(self, what: str, expr: Expr, place: Place | None, *harmless: float) -> None:
        """Refuses the formula if its data can make it NaN, or any infinity but the `harmless`."""
        for node in walk([expr]):
            if node not in self._values:
                self._values[node] = self._of(node)
        for value, source in self._values[expr].items():
            if value not in harmless:
                raise SipError("model", self._message(what, source), place)

    def _message(self, what: str, source: _Source) -> str:
        role = source.role
        if source.node:
            role += " " + formula(source.node, self._name_of, {"spline": "bspline"})
        if math.isnan(source.number):
            return f"{what} holds NaN (not a number): {role}. Check the data that lead there."
        return (
            f"{what} holds an infinite number: {role}. Only a bound may be infinite. "
            "Check the data that lead there, also for an overflow."
        )

    def _of(self, node: Expr) -> _Values:
        if node.op == "const":
            return _values([(node.data, _Source(node.data))])
        if node.op == "sum":
            return self._of_sum(node)
        if node.op == "spline":
            own = [_Source(v, "it is in", node) for v in (*node.data.weights, *node.data.offsets)]
            sources = [s for s in own if not math.isfinite(s.number)]
            return _values((math.nan, s) for s in [*sources, *self._values[node.args[0]].values()])
        args = [
            {v: s if s.node else _Source(v, "it is in", node) for v, s in self._values[a].items()}
            for a in node.args
        ]
        if not any(args):
            return {}
        return self._of_choice(node, args) if node.op == "if" else self._of_operator(node, args)

    def _of_sum(self, node: Expr) -> _Values:
        offset, weights = node.data
        found = [(offset, _Source(offset, "it is the constant term of", node))]
        for weight, arg in zip(weights, node.args, strict=True):
            found += [(weight * value, source) for value, source in self._values[arg].items()]
            if not math.isfinite(weight):
                source = _Source(weight, "it is the coefficient of", arg)
                found += [(weight * sample, source) for sample in self._samples(arg)]
        values = _values(found)
        return {math.nan: values[math.inf], **values} if _has_both(values) else values

    def _of_operator(self, node: Expr, args: list[_Values]) -> _Values:
        cases = (
            [*values.items(), *((sample, None) for sample in self._samples(arg))]
            for arg, values in zip(node.args, args, strict=True)
        )
        found = []
        for case in product(*cases):
            for value, source in case:
                if source:
                    result = value if math.isnan(value) else apply(node.op, *(v for v, _ in case))
                    found.append((result, source))
        return _values(found)  # type: ignore[arg-type]

    def _of_choice(self, node: Expr, args: list[_Values]) -> _Values:
        condition, then, otherwise = args
        truths = self._samples(node.args[0])
        values = {**(then if any(truths) else {}), **({} if all(truths) else otherwise)}
        if node.args[0].degree:  # an infinity for some x only marks them as out of bounds
            values = {value: source for value, source in values.items() if math.isnan(value)}
        return {**values, **condition}

    def _samples(self, node: Expr) -> list[float]:
        """Finite numbers of each sign that it can take. A term in x counts as able to vanish."""
        if node.op == "const":
            return [node.data] if math.isfinite(node.data) else []
        found = self._ranges.of(node)
        ends = [-2.0, 2.0] if found.is_unknown.item() else [found.lower.item(), found.upper.item()]
        low, high = (min(max(end, -2.0), 2.0) for end in ends)
        return [low, high, 0.0] if node.degree or low < 0 < high else [low, high]


def _values(found: Iterable[tuple[float, _Source]]) -> _Values:
    """NaN equals nothing, so all are entered as the one object."""
    return {math.nan if math.isnan(v) else v: s for v, s in found if not math.isfinite(v)}


def _has_both(values: _Values) -> bool:
    return math.inf in values and -math.inf in values
