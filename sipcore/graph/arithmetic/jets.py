"""Tape arithmetic that carries first and second derivatives along with each value.

A jet has a first axis of layers: the value, its d first derivatives, then the upper triangle of its
second ones. A sum then costs one array operation for all. A value of one layer is a constant.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.circular import circle
from sipcore.graph.operators import OPERATORS, SWITCHES, times, whole_power
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Arithmetic, plain_dot

_STEPS = frozenset({"lt", "le", "eq", "floor", "ceil"})


class Layered(Arithmetic, Protocol):
    sees_jumps: bool  # at a point, a step has no slope

    def numbers(self, values: Sequence[Any]) -> Sequence[Any]: ...
    def layers(self, value: Any, count: int) -> Any: ...
    def spline_derivatives(self, spline: Spline, u: Any, x: Any) -> list[Any]: ...


class Jets:
    """The chain rule to second order in `dimension` variables, over another arithmetic.

    With `zero_wins`, every product of a zero with inf or NaN is zero; without it, only a switch's.
    Without `is_curved` there are no second derivatives.
    """

    def __init__(
        self, base: Layered, dimension: int, zero_wins: bool = False, is_curved: bool = True
    ) -> None:
        self._base = base
        self._zero_wins, self._is_curved = zero_wins, is_curved
        self._seeds: dict[int, tuple[int, Any]] = {}
        self.take, self.weigh, self.joined = base.take, base.weigh, base.joined
        rows, columns = np.triu_indices(dimension * is_curved)
        self.count = 1 + dimension + len(rows)
        self.first = slice(1, 1 + dimension)
        self.second = np.empty((dimension, dimension), dtype=np.intp)
        self.second[rows, columns] = self.second[columns, rows] = range(1 + dimension, self.count)
        self._triangle = slice(1 + dimension, None)
        self._pairs = (self.first, self.first) if len(rows) == 1 else (1 + rows, 1 + columns)

    def variables(self, value: Any, axis: int) -> Any:
        """The jet whose lanes are the variables from number `axis` on."""
        jet, lanes = self._base.layers(value, self.count), value.shape[-2]
        jet[1 + axis : 1 + axis + lanes] = _identity(lanes) if lanes > 1 else 1.0
        return jet

    def seeded(self, values: Iterable[Any], first: int = 0) -> tuple[Jets, list[Any]]:
        """A variable for each value of one lane, and a copy of this that knows them again.

        A function of a variable itself needs no chain rule.
        """
        seeds = [self.variables(value, axis) for axis, value in enumerate(values, first)]
        other = object.__new__(type(self))
        other.__dict__ = self.__dict__.copy()
        # Kept alive, so that no other jet can come by their ids.
        other._seeds = {id(seed): (axis, seed) for axis, seed in enumerate(seeds, first)}
        return other, seeds

    def as_jet(self, value: Any) -> Any:
        return value if _varies(value) else self._base.layers(value, self.count)

    def add(self, a: Any, b: Any) -> Any:
        if (is_first := _varies(a)) == _varies(b):
            return self._base.add(a, b)
        jet, constant = (a, b) if is_first else (b, a)
        return self._base.add(jet, self._base.layers(constant, self.count))

    def apply(self, op: str, args: Sequence[Any]) -> Any:
        if len(args) == 1 and not (self._zero_wins or op in SWITCHES):
            return self._function(op, args[0])
        varies = list(map(_varies, args))
        if True not in varies or (op == "mul" and False in varies and not self._zero_wins):
            return self._base.apply(op, args)
        if op == "mul" and not self._zero_wins:
            return self._product(*args)
        if op == "if":
            return self._chosen(*args)
        if op == "div" and False not in varies and not self._zero_wins:
            return self._quotient(*args)
        pairs = zip(args, varies, strict=True)
        values = self._base.numbers([arg[:1] if does else arg for arg, does in pairs])
        if op in _STEPS and not self._base.sees_jumps:
            return self._base.apply(op, values)
        if op in SWITCHES or self._zero_wins or varies.count(True) > 1:
            return self._chained(op, args, varies, values)
        i = varies.index(True)
        if op == "pow" and type(args[1]) is np.ndarray and args[1].shape[1:] == (1,) and not i:
            found = whole_power(values[0], args[1])
            if found is not None:
                return self._composed(*found, args[0])
        rules, y = OPERATORS[op], self._base.apply(op, values)
        bend = rules.second[i, i](y, *values) if (i, i) in rules.second else None
        return self._composed(y, rules.first[i](y, *values), bend, args[i])

    def _function(self, op: str, u: Any) -> Any:
        if not _varies(u):
            return self._base.apply(op, (u,))
        rules, value = OPERATORS[op], u[:1]
        if op in ("sin", "cos"):
            sine, cosine = circle(value)
            y, slope = (sine, cosine) if op == "sin" else (cosine, -sine)
            return self._composed(y, slope, -y, u)
        y = rules.value(value)
        return self._composed(y, rules.first[0](y, value), rules.second[0, 0](y, value), u)

    def _composed(self, y: Any, slope: Any, bend: Any, u: Any) -> Any:
        """A smooth function of the one jet u, from its own derivatives."""
        if seed := self._seeds.get(id(u)):
            jet, axis = self._base.layers(y, self.count), seed[0]
            jet[1 + axis : 2 + axis] = slope
            if bend is not None and self._is_curved:
                layer = int(self.second[axis, axis])
                jet[layer : layer + 1] = bend
            return jet
        (rows, columns), jet = self._pairs, u * slope
        jet[:1] = y
        if bend is not None and self._is_curved:
            jet[self._triangle] += u[rows] * u[columns] * bend
        return jet

    def _chosen(self, condition: Any, a: Any, b: Any) -> Any:
        """The derivatives of a condition are 0, or unknown where it may switch."""
        if not _varies(condition):
            return self._base.apply("if", [condition, self.as_jet(a), self.as_jet(b)])
        jet = self._base.apply("if", [condition[:1], self.as_jet(a), self.as_jet(b)])
        rows, columns = self._pairs
        jet[1:] += condition[1:]
        jet[self._triangle] += condition[rows] + condition[columns]
        return jet

    def _chained(
        self, op: str, args: Sequence[Any], varies: list[bool], values: Sequence[Any]
    ) -> Any:
        rules, y = OPERATORS[op], self._base.apply(op, values)
        multiply = times if self._zero_wins or op in SWITCHES else operator.mul
        jet = self._base.layers(y, self.count)
        parts = [
            multiply(rule(y, *values), args[i][1:]) for i, rule in rules.first.items() if varies[i]
        ]
        jet[1:] = sum(parts[1:], parts[0])
        rows, columns = self._pairs
        for (i, j), rule in rules.second.items():
            if varies[i] and varies[j]:
                outer = multiply(args[i][rows], args[j][columns])
                if i != j:
                    outer = outer + (
                        outer if rows is columns else multiply(args[j][rows], args[i][columns])
                    )
                jet[self._triangle] += multiply(rule(y, *values), outer)
        return jet

    def _product(self, a: Any, b: Any, multiply: Callable[[Any, Any], Any] = operator.mul) -> Any:
        """The commonest step of all, in fewer operations than the chain rule takes."""
        (rows, columns), jet = self._pairs, multiply(a[:1], b)
        outer = multiply(a[rows], b[columns])
        jet[1:] += multiply(a[1:], b[:1])
        jet[self._triangle] += outer + (outer if rows is columns else multiply(a[columns], b[rows]))
        return jet

    def _quotient(self, a: Any, b: Any) -> Any:
        """The product rule for a = quotient * b, solved for the quotient."""
        (rows, columns), quotient, reciprocal = self._pairs, a[:1] / b[:1], 1.0 / b[:1]
        jet = (a - b * quotient) * reciprocal
        outer = jet[rows] * b[columns]
        crossed = outer + (outer if rows is columns else jet[columns] * b[rows])
        jet[:1] = quotient
        jet[self._triangle] -= crossed * reciprocal
        return jet

    def dot(self, in_x: Any, in_t: Any) -> Any:
        if self._zero_wins:
            return plain_dot(self, in_x, in_t, in_t.shape[-2])
        if _varies(in_x) and _varies(in_t):
            return self._product(in_x, in_t, self._base.dot)
        return self._base.dot(in_x, in_t)

    def spline(self, spline: Spline, u: Any, x: Any) -> Any:
        if not (_varies(u) or _varies(x)):
            return self._base.spline(spline, u, x)
        u, (rows, columns) = self.as_jet(u), self._pairs
        value, slope, bend = self._base.spline_derivatives(spline, u[:1], x)
        if id(u) in self._seeds and not _varies(x):
            return self._composed(value, slope, bend, u)
        jet, outer = self.as_jet(value), times(u[rows], u[columns])
        jet[1:] = jet[1:] + times(slope[:1], u[1:])
        curvatures = times(bend, outer)
        if _varies(x):
            curvatures = (
                curvatures + times(slope[rows], u[columns]) + times(slope[columns], u[rows])
            )
        jet[self._triangle] = jet[self._triangle] + curvatures
        return jet


def _varies(value: Any) -> bool:
    shape = value.shape
    return len(shape) == 3 and shape[0] > 1


@cache
def _identity(size: int) -> Array:
    return np.eye(size)[:, :, None]


jets = cache(Jets)
