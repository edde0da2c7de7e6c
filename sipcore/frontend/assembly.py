"""A problem from expressions and comparisons."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sipcore.errors import SipError
from sipcore.frontend.data import broadcast_size
from sipcore.frontend.parametric import ParametricProblem
from sipcore.frontend.placing import Placing
from sipcore.frontend.symbolic.elements import parts_of
from sipcore.frontend.symbolic.expressions import (
    Comparison,
    Expression,
    as_expression,
    element_name,
    ordered,
    suffixes,
)
from sipcore.frontend.symbolic.variables import InfiniteVariable, Parameter, Unknown, Variable
from sipcore.graph.nodes import Expr, Term
from sipcore.model import limits
from sipcore.model.building.builder import ModelBuilder
from sipcore.model.problem import Problem

_Constraints = Iterable[Comparison] | Mapping[str, Comparison] | Comparison


def minimize(objective: Expression | float, constraints: _Constraints = ()) -> Problem:
    """The problem of minimising. x holds the variables in the order of their creation.

    Args:
        objective: A scalar expression, with no `InfiniteVariable`.
        constraints: Comparisons of expressions: one, a list, or a dict that names them.
    """
    return _assemble(objective, constraints, maximize=False)


def maximize(objective: Expression | float, constraints: _Constraints = ()) -> Problem:
    """As `minimize`, for the greatest value.

    Args:
        objective: A scalar expression, with no `InfiniteVariable`.
        constraints: Comparisons of expressions: one, a list, or a dict that names them.
    """
    return _assemble(objective, constraints, maximize=True)


def _assemble(objective: Any, constraints: _Constraints, maximize: bool) -> Problem:
    goal, named = as_expression(objective), dict(_named(constraints))
    if goal.size != 1:
        raise SipError("model", f"The objective has shape {goal.shape}; np.sum makes it a scalar.")
    if ranging := [s.name for s in goal._symbols if isinstance(s, InfiniteVariable)]:
        message = (
            f"The objective uses '{ranging[0]}'. Minimise a new variable that bounds it instead."
        )
        raise SipError("model", message)
    assembly = _Assembly(ordered(goal, "The objective is complex. "), named, maximize)
    if not assembly.parameters:
        return assembly()
    problem = ParametricProblem(assembly, assembly.parameters)
    if all(parameter.value is not None for parameter in assembly.parameters):
        problem._present()  # so that any error is raised here
    return problem


class _Row(NamedTuple):
    name: str
    left: Term
    right: Term
    is_equality: bool

    def sides(self, placed: Mapping[Term, Term]) -> tuple[Term, Term, Term]:
        side = placed[self.right]
        return side if self.is_equality else -math.inf, placed[self.left], side


class _Assembly:
    """Makes the problem for the present values of the parameters."""

    def __init__(self, goal: Expression, named: Mapping[str, Comparison], maximize: bool) -> None:
        self._arguments, self._maximize = (goal, named, maximize), maximize
        parts = [goal, *(side for c in named.values() for side in c._sides)]
        symbols = {symbol for part in parts for symbol in part._symbols}
        unknowns = (symbol for symbol in symbols if isinstance(symbol, Unknown))
        self._unknowns = sorted(unknowns, key=lambda symbol: symbol._number)
        ends = [end for unknown in self._unknowns for end in unknown._ends]
        symbols.update(*(end._symbols for end in ends))
        parameters = (symbol for symbol in symbols if isinstance(symbol, Parameter))
        self.parameters = sorted(parameters, key=lambda symbol: symbol._number)
        for name, count in Counter(symbol.name for symbol in symbols).items():
            if count > 1:
                message = f"{count} variables are named '{name}'. Give each its own name."
                raise SipError("model", message)
        _check_counts(self._unknowns, named)
        self._constraints = [
            (
                _rows(name, constraint),
                [row for condition in constraint._conditions for row in _rows(name, condition)],
                any(isinstance(s, Variable) for side in constraint._sides for s in side._symbols),
            )
            for name, constraint in named.items()
        ]
        self._goal = goal._terms.item()
        self._of_ends = Placing([term for end in ends if end._symbols for term in end._parts])
        self._of_goal = Placing([self._goal], may_compress=True)
        self._of_rows = Placing([term for part in parts[1:] for term in part._parts])

    def __reduce__(self) -> tuple[Any, ...]:
        return _Assembly, self._arguments

    def __call__(self) -> Problem:
        leaves: dict[Expr, Term] = {}
        values: dict[str, float] = {}
        for parameter in self.parameters:
            values.update(zip(parameter._leaves, parameter._numbers, strict=True))
            leaves.update({leaf: values[name] for name, leaf in parameter._leaves.items()})
        changing = set(leaves)
        ranging = [s.name for s in self._unknowns if isinstance(s, InfiniteVariable)]
        builder = ModelBuilder("model", ranging)
        self._declare(builder, leaves)
        builder.objective(
            "objective", self._of_goal.placed(leaves, changing)[self._goal], self._maximize
        )
        placed = self._of_rows.placed(leaves, changing)
        for rows, conditions, uses_x in self._constraints:
            where = [row.sides(placed) for row in conditions] or None
            for row in rows:
                builder.constraint(row.name, *row.sides(placed), mentions_x=uses_x, where=where)
        problem = builder.build()
        source = dataclasses.replace(problem._source, parameters=values)
        return dataclasses.replace(problem, _source=source) if values else problem

    def _declare(self, builder: ModelBuilder, leaves: dict[Expr, Term]) -> None:
        ends: Mapping[Term, Any] = self._of_ends.placed(leaves)
        for symbol in self._unknowns:
            lower, upper = ([ends.get(term, term) for term in end._parts] for end in symbol._ends)
            for i, (name, leaf) in enumerate(symbol._leaves.items()):
                leaves[leaf] = builder.variable(
                    name,
                    lower[i],
                    upper[i],
                    None if symbol._start is None else float(symbol._start[i]),
                    open_ends=symbol._open_ends,
                    integer=symbol._is_integer,
                )


def _check_counts(unknowns: list[Unknown], named: Mapping[str, Comparison]) -> None:
    for kind, what in ((Variable, "variables"), (InfiniteVariable, "infinite variables")):
        count = sum(s.size * len(suffixes(s)) for s in unknowns if isinstance(s, kind))
        limits.check_count(what, count, kind._most)
    count = 0
    for name, constraint in named.items():
        for each in (constraint, *constraint._conditions):
            count += broadcast_size(each._left.shape, each._right.shape)
        limits.check_count(f"constraints at '{name}'", count, limits.CONSTRAINTS)


def _named(constraints: Any) -> Iterator[tuple[str, Comparison]]:
    if not isinstance(constraints, Mapping):
        is_list = isinstance(constraints, Iterable) and not isinstance(constraints, Expression)
        listed = list(islice(constraints, limits.CONSTRAINTS + 1)) if is_list else [constraints]
        if len(listed) > limits.CONSTRAINTS:
            raise limits.exceeded("constraints", limits.CONSTRAINTS)
        constraints = {f"c{i}": c for i, c in enumerate(listed)}
    for name, constraint in constraints.items():
        if not isinstance(constraint, Comparison):
            fault = f"must compare expressions with <=, >= or ==, but is {constraint!r}."
        elif constraint._relation == "lt":
            fault = "is strict. Use <= or >=."
        elif not any(isinstance(s, Unknown) for side in constraint._sides for s in side._symbols):
            fault = "has no variable."
        else:
            yield str(name), constraint
            continue
        raise SipError("model", f"The constraint '{name}' {fault}")


def _rows(name: str, constraint: Comparison) -> list[_Row]:
    """One for each element, or two if they are complex."""
    sides = constraint._left, constraint._right
    try:
        left, right = np.broadcast_arrays(*(side._terms for side in sides))
    except ValueError:
        shapes = " and ".join(str(side.shape) for side in sides)
        raise SipError("model", f"The sides of '{name}' have the shapes {shapes}.") from None
    endings, rows = max(map(suffixes, sides), key=len), []
    for index in np.ndindex(left.shape):
        pair = ((*parts_of(side.item(index)), 0.0) for side in (left, right))
        for suffix, a, b in zip(endings, *pair, strict=False):
            rows.append(
                _Row(element_name(name, index) + suffix, a, b, constraint._relation == "eq")
            )
    return rows
