"""Turns what a reader found into a `Problem`, by SIPAMPL's rules."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sipcore.errors import Place, SipError, suggest
from sipcore.graph.kinks import pieces
from sipcore.graph.nodes import Expr, Term, as_node, t_variable, weighted_sum, x_variable
from sipcore.graph.ranges import Ranges
from sipcore.graph.squares import shortened
from sipcore.model.bounds import stated_bound
from sipcore.model.functions import FiniteConstraints, Objective, Rows
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import DeclaredConstraint, Problem, ResultText

_NAMING_RULE = (
    "Variables whose names start with 't' are infinite, and a constraint that uses one must be "
    "named 't...' too. To make '{name}' an ordinary variable, rename it, or list the infinite "
    "variables with --infinite (--infinite '' for none)."
)


@dataclass
class _Variable:
    name: str
    lower: float
    upper: float
    start: float
    place: Place | None
    slope: float = 0.0


class _Row(NamedTuple):
    name: str
    expr: Expr
    is_equality: bool
    factor: float
    place: Place | None


class ModelBuilder:
    """Collects variables, an objective and constraints.

    `infinite` names the infinite variables; None applies the rule that their names start with t.
    Members of an indexed entity are named like `x[1,2]`, and `infinite` lists the part before `[`.
    """

    def __init__(self, name: str, infinite: Collection[str] | None = None) -> None:
        self._name = name
        self._infinite = infinite
        self._x: list[_Variable] = []
        self._t: list[_Variable] = []
        self._rows: list[_Row] = []
        self._declared: list[DeclaredConstraint] = []
        self._objective = Objective("objective", Rows([as_node(0.0)]), None)
        self._maximize = False
        self._degree = 0.0

    def is_infinite(self, name: str) -> bool:
        """Whether a variable of this name is an infinite one."""
        if self._infinite is None:
            return name.startswith("t")
        return name in self._infinite or _stem(name) in self._infinite

    def variable(
        self,
        name: str,
        lower: float = -math.inf,
        upper: float = math.inf,
        start: float | None = None,
        place: Place | None = None,
    ) -> Expr:
        """Add a variable. The finite ones make up x in the order that they are added."""
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            raise _empty_interval(name, lower, upper, place)
        if start is not None and not math.isfinite(start):
            raise SipError("model", f"The starting value of '{name}' is {start}.", place)
        group, leaf = (self._t, t_variable) if self.is_infinite(name) else (self._x, x_variable)
        group.append(_Variable(name, lower, upper, math.nan if start is None else start, place))
        return leaf(len(group) - 1)

    def objective(
        self, name: str, body: Term, maximize: bool = False, place: Place | None = None
    ) -> None:
        """Set the objective. Without one, any feasible point is optimal."""
        expr = as_node(-body if maximize else body)
        if expr.t_bits:
            t_name = self._first_t(expr)
            message = f"The objective '{name}' uses the infinite variable '{t_name}'."
            raise SipError("model", message + self._way_out(t_name), place)
        self._objective = Objective(name, Rows([as_node(shortened(expr))]), place)
        self._maximize = maximize

    def constraint(
        self,
        name: str,
        lower: Term,
        body: Term,
        upper: Term,
        place: Place | None = None,
        mentions_x: bool = False,
    ) -> None:
        """Add lower <= body <= upper; a missing side is -inf or inf, an equality has both alike.

        `mentions_x` says that the source names a finite variable, even if a zero factor has since
        removed it. Such a constraint is never taken for a bound on t.
        """
        if not isinstance(body, Expr):
            lower, body, upper = _turned_round(lower, body, upper)
        parts = [as_node(part) for part in (lower, body, upper)]
        for part in parts:
            if part.op == "const" and math.isnan(part.data):
                raise SipError("model", f"A side of '{name}' is not a number.", place)
        if lower == math.inf or upper == -math.inf:
            raise SipError("model", f"'{name}' has an infinite side that nothing can meet.", place)
        with_t = next((part for part in parts if part.t_bits), None)
        uses_x = mentions_x or any(part.degree > 0 for part in parts)
        if not (with_t and uses_x) and self._tighten_bound(lower, parts[1], upper, place):
            return
        if with_t:
            self._check_infinite(name, self._first_t(with_t), uses_x, place)
        self._add_rows(name, lower, body, upper, place)
        sides = [0.0 if isinstance(side, Expr) else side for side in (lower, upper)]
        self._declared.append(DeclaredConstraint(name, sides[0], sides[1], with_t is not None))

    def build(
        self,
        option_string: str | None = None,
        after_solve: ResultText | None = None,
    ) -> Problem:
        self._check_variables()
        t_names = tuple(t.name for t in self._t)
        t_lower = np.array([t.lower for t in self._t], dtype=float)
        t_upper = np.array([t.upper for t in self._t], dtype=float)
        x_lower = np.array([x.lower for x in self._x], dtype=float)
        x_upper = np.array([x.upper for x in self._x], dtype=float)
        sign_of = Ranges((x_lower, x_upper), (t_lower, t_upper)).sign
        finite = [row for row in self._rows if not row.expr.t_bits]
        return Problem(
            name=self._name,
            x_names=tuple(x.name for x in self._x),
            x_lower=x_lower,
            x_upper=x_upper,
            start=np.array([x.start for x in self._x], dtype=float),
            t_names=t_names,
            t_lower=t_lower,
            t_upper=t_upper,
            objective=self._objective,
            maximize=self._maximize,
            finite=FiniteConstraints(
                [row.name for row in finite],
                Rows([row.expr for row in finite]),
                [row.is_equality for row in finite],
                [row.factor for row in finite],
                [row.place for row in finite],
            ),
            infinite=tuple(
                InfiniteConstraint(name, as_node(piece), factor, t_names, t_lower, t_upper, place)
                for name, expr, _, factor, place in self._rows
                if expr.t_bits
                for piece in pieces(expr, sign_of)
            ),
            declared=tuple(self._declared),
            _bound_slopes={j: x.slope for j, x in enumerate(self._x) if x.slope},
            _constraints_degree=self._degree,
            option_string=option_string,
            after_solve=after_solve,
        )

    def _add_rows(
        self, name: str, lower: Term, body: Term, upper: Term, place: Place | None
    ) -> None:
        for sign, side in ((1.0, upper), (-1.0, lower)):
            if side == sign * math.inf:
                continue
            scale = 1.0 if isinstance(side, Expr) else max(1.0, abs(side))
            expr = as_node(weighted_sum([(sign / scale, body), (-sign / scale, side)]))
            is_equality = lower == upper and not expr.t_bits
            self._degree = max(self._degree, expr.degree)
            self._rows.append(_Row(name, expr, is_equality, sign / scale, place))
            if is_equality:
                return

    def _tighten_bound(self, lower: Term, body: Expr, upper: Term, place: Place | None) -> bool:
        """Record the constraint as a bound, if that is all it is. An equality on x is none."""
        if isinstance(lower, Expr) or isinstance(upper, Expr):
            return False
        found = stated_bound(lower, body, upper)
        if found is None or (lower == upper and found.leaf.op == "x"):
            return False
        variable = (self._x if found.leaf.op == "x" else self._t)[found.leaf.data]
        lower, upper = max(found.lower, variable.lower), min(found.upper, variable.upper)
        if lower > upper:
            if found.leaf.op == "t":
                raise _empty_interval(variable.name, lower, upper, place)
            return False  # kept as a constraint, so that the solve reports the conflict
        variable.lower, variable.upper = lower, upper
        variable.slope = max(variable.slope, found.slope)
        return True

    def _check_infinite(self, name: str, t_name: str, uses_x: bool, place: Place | None) -> None:
        if not uses_x:
            message = (
                f"'{name}' restricts the infinite variable '{t_name}' by more than a bound, but "
                "only a box is supported as the index set. Reparametrise the set as a box."
            )
            raise SipError("unsupported", message + self._way_out(t_name), place)
        if self._infinite is None and not name.startswith("t"):
            message = (
                f"The constraint '{name}' uses the infinite variable '{t_name}'. If it must hold "
                f"for every {t_name}, rename it 't{_stem(name)}'."
            )
            raise SipError("model", message + self._way_out(t_name), place)

    def _check_variables(self) -> None:
        stems = {_stem(variable.name) for variable in (*self._x, *self._t)}
        stems.update(t.name for t in self._t)
        for name in self._infinite or ():
            if name not in stems:
                message = f"--infinite names '{name}', which is not a variable of the model."
                raise SipError("option", message + suggest(name, stems))
        for t in self._t:
            if not math.isfinite(t.upper - t.lower):
                message = (
                    f"The infinite variable '{t.name}' needs a finite interval, but ranges from "
                    f"{t.lower:g} to {t.upper:g}. Give it a lower and an upper bound."
                )
                raise SipError("model", message + self._way_out(t.name), t.place)
        if not self._x:
            way_out = self._way_out(self._t[0].name) if self._t else " Declare one with 'var'."
            place = self._t[0].place if self._t else None
            raise SipError("model", "The model has no variable to solve for." + way_out, place)

    def _first_t(self, expr: Expr) -> str:
        return self._t[(expr.t_bits & -expr.t_bits).bit_length() - 1].name

    def _way_out(self, t_name: str) -> str:
        if self._infinite is None:
            return " " + _NAMING_RULE.format(name=_stem(t_name))
        return f" To make '{_stem(t_name)}' an ordinary variable, leave it out of --infinite."


def _turned_round(lower: Term, body: float, upper: Term) -> tuple[Term, Term, Term]:
    """Restate a comparison of a number with an expression so that the number is the side."""
    if lower == upper:
        return body, lower, body
    if lower == -math.inf and isinstance(upper, Expr):
        return body, upper, math.inf
    if upper == math.inf and isinstance(lower, Expr):
        return -math.inf, lower, body
    return lower, body, upper


def _stem(name: str) -> str:
    return name.partition("[")[0]


def _empty_interval(name: str, lower: float, upper: float, place: Place | None) -> SipError:
    message = f"The interval of '{name}' is empty: it runs from {lower:g} to {upper:g}."
    return SipError("model", message + " Check its bounds.", place)
