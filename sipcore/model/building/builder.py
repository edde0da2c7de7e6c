"""Turns what a reader found into a `Problem`, by SIPAMPL's rules."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from sipcore.errors import Place, SipError, suggest
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, Term, as_node, t_variable, weighted_sum, x_variable
from sipcore.graph.rewriting.squares import shortened
from sipcore.model import limits
from sipcore.model.bounds import stated_bound
from sipcore.model.building.coupling import check_coupling
from sipcore.model.building.entries import StatedRow, Variable, bits_of, first_t, stem_of
from sipcore.model.building.finiteness import Finiteness
from sipcore.model.building.ranging import Ranging
from sipcore.model.functions import FiniteConstraints, Objective, Rows
from sipcore.model.problem import DeclaredConstraint, Problem, ResultText
from sipcore.model.sets.box import Cut
from sipcore.model.sets.cuts import cuts_of, over_t
from sipcore.model.source import Source, Statement

_NAMING_RULE = (
    "Variables whose names start with 't' are infinite, and a constraint that uses one must be "
    "named 't...' too. To make '{name}' an ordinary variable, rename it, or list the infinite "
    "variables with --infinite (--infinite '' for none)."
)


class ModelBuilder:
    """Collects variables, an objective and constraints.

    `infinite` names the infinite variables; None applies the rule that their names start with t.
    Members of an indexed entity are named like `x[1,2]`, and `infinite` lists the part before `[`.
    """

    def __init__(self, name: str, infinite: Collection[str] | None = None) -> None:
        self._name = name
        self._infinite = infinite
        self._x: list[Variable] = []
        self._t: list[Variable] = []
        self._rows: list[StatedRow] = []
        self._integers: set[int] = set()
        self._statements: list[Statement] = []
        self._owners: dict[tuple[int, int], tuple[str, float]] = {}
        self._cuts: list[Cut] = []
        self._cut_places: dict[str, Place | None] = {}
        self._declared: list[DeclaredConstraint] = []
        self._objective: tuple[str, Expr, Place | None] = "objective", as_node(0.0), None
        self._maximize = False
        self._degree = 0.0

    def is_infinite(self, name: str) -> bool:
        """Whether a variable of this name is an infinite one."""
        if self._infinite is None:
            return name.startswith("t")
        return name in self._infinite or stem_of(name) in self._infinite

    def variable(
        self,
        name: str,
        lower: float = -math.inf,
        upper: float = math.inf,
        start: float | None = None,
        place: Place | None = None,
        *,
        open_ends: tuple[bool, bool] = (False, False),
        integer: bool = False,
    ) -> Expr:
        """Add a variable. The finite ones make up x in the order that they are added.

        An infinite bound of a t must follow from cuts, unless `open_ends` says that it is meant.
        """
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            if math.isnan(lower) or math.isnan(upper):
                raise SipError("model", f"A bound of '{name}' is NaN (not a number).", place)
            raise _empty_interval(name, lower, upper, place)
        if start is not None and not math.isfinite(start):
            fault = "NaN (not a number)" if math.isnan(start) else "infinite"
            raise SipError("model", f"The starting value of '{name}' is {fault}.", place)
        if integer and self.is_infinite(name):
            message = (
                f"The infinite variable '{name}' cannot be an integer. For whole values, index the "
                "constraint instead, as in 'subject to c {k in 0..10}: ...'."
            )
            raise SipError("unsupported", message + self._way_out(name), place)
        if integer:
            if np.ceil(lower) > np.floor(upper):
                message = (
                    f"No whole number lies between the bounds of '{name}', {lower:g} and {upper:g}."
                )
                raise SipError("model", message, place)
            self._integers.add(len(self._x))
        group, leaf = (self._t, t_variable) if self.is_infinite(name) else (self._x, x_variable)
        if group is self._t and len(group) == limits.INFINITE_VARIABLES:
            message = f"Too many infinite variables at '{name}': the limit is {len(group):,}."
            raise SipError("limit", message + self._way_out(name), place)
        start = math.nan if start is None else start
        group.append(Variable(name, lower, upper, start, place, open_ends=open_ends))
        return leaf(len(group) - 1)

    def objective(
        self, name: str, body: Term, maximize: bool = False, place: Place | None = None
    ) -> None:
        """Set the objective. Without one, any feasible point is optimal."""
        expr = as_node(-body if maximize else body)
        if expr.t_bits:
            t_name = first_t(self._t, expr)
            message = f"The objective '{name}' uses the infinite variable '{t_name}'."
            raise SipError("model", message + self._way_out(t_name), place)
        self._objective = name, expr, place
        self._maximize = maximize

    def constraint(
        self,
        name: str,
        lower: Term,
        body: Term,
        upper: Term,
        place: Place | None = None,
        mentions_x: bool = False,
        *,
        where: Sequence[tuple[Term, Term, Term]] | None = None,
    ) -> None:
        """Add lower <= body <= upper; a missing side is -inf or inf, an equality has both alike.

        `mentions_x` says that the source names a finite variable, even if a zero factor has since
        removed it. Such a constraint is never taken for a bound on t, or for a cut.
        With `where`, it has to hold only at the t that meet each (lower, body, upper) of those.
        """
        self._statements.append(Statement(name, (lower, body, upper), where or ()))
        if not isinstance(body, Expr):
            lower, body, upper = _turned_round(lower, body, upper)
        parts = [as_node(part) for part in (lower, body, upper)]
        for part in parts:
            if part.op == "const" and math.isnan(part.data):
                raise SipError("model", f"A side of '{name}' is not a number (NaN).", place)
        if lower == math.inf or upper == -math.inf:
            raise SipError("model", f"'{name}' has an infinite side that nothing can meet.", place)
        with_t = next((part for part in parts if part.t_bits), None)
        uses_x = mentions_x or any(part.degree > 0 for part in parts)
        condition = () if where is None else self._condition(name, where, bool(with_t), place)
        if condition is None:
            return
        if condition:
            self._check_conditional(name, condition, uses_x, place)
        elif not (with_t and uses_x) and self._tighten_bound(name, lower, parts[1], upper, place):
            return
        elif with_t and not uses_x:
            self._cuts += cuts_of(name, lower, body, upper)
            self._cut_places[name] = place
            return
        elif with_t and where is None:
            self._check_name(name, first_t(self._t, with_t), place)
        self._add_rows(name, lower, body, upper, place, condition)
        sides = [0.0 if isinstance(side, Expr) else side for side in (lower, upper)]
        self._declared.append(
            DeclaredConstraint(name, sides[0], sides[1], bool(with_t or condition))
        )

    def build(
        self,
        option_string: str | None = None,
        after_solve: ResultText | None = None,
    ) -> Problem:
        self._check_variables()
        t_lower = np.array([t.lower for t in self._t], dtype=float)
        t_upper = np.array([t.upper for t in self._t], dtype=float)
        x_lower = np.array([x.lower for x in self._x], dtype=float)
        x_upper = np.array([x.upper for x in self._x], dtype=float)
        if whole := sorted(self._integers):
            x_lower[whole], x_upper[whole] = np.ceil(x_lower[whole]), np.floor(x_upper[whole])
        if len(self._t) > limits.COUPLED:
            check_coupling(self._rows, self._cuts)
        ranges = Ranges((x_lower, x_upper), (t_lower, t_upper))
        self._check_data(ranges)
        goal_name, goal, goal_place = self._objective
        finite = [row for row in self._rows if not row.expr.t_bits]
        ranging = Ranging(self._t, self._cuts, self._cut_places, self._way_out)
        infinite, implied = ranging.rows(
            self._rows, (t_lower, t_upper), (x_lower, x_upper), ranges.sign
        )
        t_lower, t_upper = np.where(np.isinf([t_lower, t_upper]), implied, [t_lower, t_upper])
        return Problem(
            name=self._name,
            x_names=tuple(x.name for x in self._x),
            x_lower=x_lower,
            x_upper=x_upper,
            start=np.array([x.start for x in self._x], dtype=float),
            t_names=tuple(t.name for t in self._t),
            t_lower=t_lower,
            t_upper=t_upper,
            objective=Objective(goal_name, Rows([as_node(shortened(goal))]), goal_place),
            maximize=self._maximize,
            finite=FiniteConstraints(
                [row.name for row in finite],
                Rows([row.expr for row in finite]),
                [row.is_equality for row in finite],
                [row.factor for row in finite],
                [row.place for row in finite],
            ),
            infinite=infinite,
            declared=tuple(self._declared),
            _constraints_degree=self._degree,
            _source=Source(
                self._statements,
                tuple(self._cut_places),
                {j: x.slope for j, x in enumerate(self._x) if x.slope},
                self._owners,
            ),
            _integers=tuple(whole),
            option_string=option_string,
            after_solve=after_solve,
        )

    def _condition(
        self, name: str, where: Sequence[tuple[Term, Term, Term]], has_t: bool, place: Place | None
    ) -> tuple[Cut, ...] | None:
        """Without the comparisons of numbers; None if one of those is false."""
        cuts = [cut for sides in where for cut in cuts_of(name, *sides)]
        numbers = [cut for cut in cuts if cut.expr.op == "const"]
        if any(math.isnan(cut.expr.data) for cut in numbers):
            message = f"A side in the condition of '{name}' is not a number (NaN)."
            raise SipError("model", message, place)
        cuts = [cut for cut in cuts if cut.expr.op != "const"]
        if not bits_of(cuts) and (cuts or not has_t):
            message = (
                f"The condition of '{name}' uses no infinite variable. A condition says for which "
                "t a constraint holds; logical constraints on finite variables are not supported."
            )
            raise SipError("unsupported", message, place)
        is_false = any(cut.expr.data > 0 or (cut.is_equality and cut.expr.data) for cut in numbers)
        return None if is_false else tuple(cuts)

    def _check_conditional(
        self, name: str, condition: Sequence[Cut], uses_x: bool, place: Place | None
    ) -> None:
        if not (uses_x or any(cut.expr.degree for cut in condition)):
            message = (
                f"'{name}' has a condition, but uses no finite variable. A cut takes no condition: "
                "put it into the condition of each constraint that it is meant for."
            )
            raise SipError("unsupported", message, place)

    def _add_rows(
        self,
        name: str,
        lower: Term,
        body: Term,
        upper: Term,
        place: Place | None,
        condition: tuple[Cut, ...],
    ) -> None:
        for sign, side in ((1.0, upper), (-1.0, lower)):
            if side == sign * math.inf:
                continue
            scale = 1.0 if isinstance(side, Expr) else max(1.0, abs(side))
            expr = as_node(weighted_sum([(sign / scale, body), (-sign / scale, side)]))
            if condition and not expr.t_bits:
                expr = over_t(expr, bits_of(condition))
            is_equality = lower == upper and not expr.t_bits
            moves = any(cut.expr.degree for cut in condition)
            self._degree = max(self._degree, math.inf if moves else expr.degree)
            self._rows.append(StatedRow(name, expr, is_equality, sign / scale, place, condition))
            if is_equality:
                return

    def _tighten_bound(
        self, name: str, lower: Term, body: Expr, upper: Term, place: Place | None
    ) -> bool:
        """Record the constraint as a bound, if that is all it is. An equality on x is none."""
        if isinstance(lower, Expr) or isinstance(upper, Expr):
            return False
        found = stated_bound(lower, body, upper)
        if found is None or (lower == upper and found.leaf.op == "x"):
            return False
        variable = (self._x if found.leaf.op == "x" else self._t)[found.leaf.data]
        lower, upper = max(found.lower, variable.lower), min(found.upper, variable.upper)
        is_whole = found.leaf.op == "x" and found.leaf.data in self._integers
        if is_whole and found.slope:
            return False  # rounded inwards, 0.1*k <= 0.3 would lose k = 3
        if lower > upper or (is_whole and np.ceil(lower) > np.floor(upper)):
            if found.leaf.op == "t":
                raise _empty_interval(variable.name, lower, upper, place)
            return False  # kept as a constraint, so that the solve reports the conflict
        for sign, new, old in ((-1, found.lower, variable.lower), (1, found.upper, variable.upper)):
            key = found.leaf.data, sign
            is_first = new == old and math.isfinite(new) and key not in self._owners
            if found.leaf.op == "x" and (sign * new < sign * old or is_first):
                self._owners[key] = name, found.factor
        variable.lower, variable.upper = lower, upper
        variable.slope = max(variable.slope, found.slope)
        return True

    def _check_name(self, name: str, t_name: str, place: Place | None) -> None:
        if self._infinite is None and not name.startswith("t"):
            message = (
                f"The constraint '{name}' uses the infinite variable '{t_name}'. If it must hold "
                f"for every {t_name}, rename it 't{stem_of(name)}'."
            )
            raise SipError("model", message + self._way_out(t_name), place)

    def _check_data(self, ranges: Ranges) -> None:
        name, goal, place = self._objective
        conditions = [(cut, row.place) for row in self._rows for cut in row.condition]
        parts: list[StatedRow | Cut] = [*self._rows, *self._cuts, *(cut for cut, _ in conditions)]
        if goal._is_finite and all(part.expr._is_finite for part in parts):
            return
        variables = {"x": self._x, "t": self._t}
        check = Finiteness(ranges, lambda leaf: variables[leaf.op][leaf.data].name).check
        check("The objective" + f" '{name}'" * (name != "objective"), goal, place)
        cuts = [(cut, self._cut_places[cut.name]) for cut in self._cuts]
        stated: list[tuple[StatedRow | Cut, Place | None]] = [
            *cuts,
            *((r, r.place) for r in self._rows),
        ]
        for part, place in stated:
            harmless = () if part.is_equality else (-math.inf,)
            check(f"The constraint '{part.name}'", part.expr, place, *harmless)
        for cut, place in conditions:
            check(f"The condition of '{cut.name}'", cut.expr, place, -math.inf, math.inf)

    def _check_variables(self) -> None:
        stems = {stem_of(variable.name) for variable in (*self._x, *self._t)}
        stems.update(t.name for t in self._t)
        for name in self._infinite or ():
            if name not in stems:
                message = f"--infinite names '{name}', which is not a variable of the model."
                raise SipError("option", message + suggest(name, stems))
        if not self._x:
            way_out = self._way_out(self._t[0].name) if self._t else " Declare one with 'var'."
            place = self._t[0].place if self._t else None
            raise SipError("model", "The model has no variable to solve for." + way_out, place)

    def _way_out(self, t_name: str) -> str:
        if self._infinite is None:
            return " " + _NAMING_RULE.format(name=stem_of(t_name))
        return f" To make '{stem_of(t_name)}' an ordinary variable, leave it out of --infinite."


def _turned_round(lower: Term, body: float, upper: Term) -> tuple[Term, Term, Term]:
    """Restate a comparison of a number with an expression so that the number is the side."""
    if lower == upper:
        return body, lower, body
    if lower == -math.inf and isinstance(upper, Expr):
        return body, upper, math.inf
    if upper == math.inf and isinstance(lower, Expr):
        return -math.inf, lower, body
    return lower, body, upper


def _empty_interval(name: str, lower: float, upper: float, place: Place | None) -> SipError:
    message = f"The interval of '{name}' is empty: it runs from {lower:g} to {upper:g}."
    return SipError("model", message + " Check its bounds.", place)
