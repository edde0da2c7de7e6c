"""A semi-infinite program, in the one form that every method sees."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph.nodes import Expr, walk
from sipcore.model.functions import FiniteConstraints, Objective
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.charts import IDENTITY
from sipcore.model.source import Source
from sipcore.model.sparsity import is_sparse

ResultText: TypeAlias = Callable[[Any], str]
"""Takes a `sipcore.Result`, which this layer cannot name."""


class SmoothForm(Protocol):
    """`problem` has the same minima as the original, whose variables and rows come first."""

    @property
    def problem(self) -> Problem: ...

    def lift(self, x: Array) -> Array:
        """The point of `problem` that stands for x."""


class DeclaredConstraint(NamedTuple):
    """A constraint as the model states it, with its constant sides (infinite if it has none)."""

    name: str
    lower: float
    upper: float
    is_infinite: bool


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Minimise `objective` subject to `infinite`, `finite` and x_lower <= x <= x_upper.

    `start` is NaN where the model gives no starting value. `option_string` is the model's
    `option nsips_options`, and `after_solve` returns what its `display` and `printf` print.
    For a problem from a .nl file, `sol_text` returns the .sol file that answers it.
    """

    name: str
    x_names: tuple[str, ...]
    x_lower: Array
    x_upper: Array
    start: Array
    t_names: tuple[str, ...]
    t_lower: Array
    t_upper: Array
    objective: Objective
    maximize: bool
    finite: FiniteConstraints
    infinite: tuple[InfiniteConstraint, ...]
    declared: tuple[DeclaredConstraint, ...]
    _constraints_degree: float
    _source: Source = field(default_factory=Source)
    option_string: str | None = None
    after_solve: ResultText | None = None
    sol_text: ResultText | None = None
    _integers: tuple[int, ...] = ()
    # What `reformulation` records: the integers that this problem holds fixed, and the `Units` of a
    # normal form and of the forms that are made from one.
    _held: tuple[int, ...] = ()
    _units: Any = None

    def _present(self) -> Problem:
        """The problem as it is now, which no change of a parameter affects."""
        return self

    @property
    def n(self) -> int:
        """The number of finite variables."""
        return len(self.x_names)

    @property
    def p(self) -> int:
        """The number of infinite variables."""
        return len(self.t_names)

    @property
    def q(self) -> int:
        """The number of finite constraints. A two-sided one counts once, a bound not at all."""
        return len(self.declared) - self.m

    @property
    def m(self) -> int:
        """The number of infinite constraints. A two-sided one counts once."""
        return sum(constraint.is_infinite for constraint in self.declared)

    @property
    def is_integer(self) -> Mask:
        """Which entries of x must be whole numbers."""
        mask = np.zeros(self.n, dtype=bool)
        mask[list(self._integers)] = True
        return mask

    @property
    def index_set(self) -> str:
        """`generalised` if it depends on x, else `unbounded`, else `cuts`, or else `box`."""
        if any(g.has_moving_set for g in self.infinite):
            return "generalised"
        if any(
            g._row.set.chart is not IDENTITY or np.isinf([g.lower, g.upper]).any()
            for g in self.infinite
        ):
            return "unbounded"
        return "cuts" if any(g.has_cuts for g in self.infinite) else "box"

    @property
    def has_start(self) -> bool:
        return not np.isnan(self.start).all()

    @property
    def objective_type(self) -> str:
        """`linear`, `quadratic`, `polynomial` or `generic`, in x."""
        return _type_of(self.objective.degree)

    @property
    def constraints_type(self) -> str:
        """The widest type of any constraint, in x."""
        return _type_of(self._constraints_degree)

    @cached_property
    def is_linear(self) -> bool:
        """Whether the objective and all rows are linear in x, as those of `abs(u) <= e` may be."""
        return (
            max(self.objective.degree, self.finite.degree, *(g.degree for g in self.infinite)) <= 1
        )

    @property
    def smooth_form(self) -> SmoothForm:
        """The same problem with `abs`, `max` and `min` of x replaced by variables, where it can."""
        from sipcore.reformulation.smooth import smooth_form_of

        return smooth_form_of(self)

    @property
    def elastic_form(self) -> Problem:
        """The problem of least violation: minimise a last variable s with every row at most s."""
        from sipcore.reformulation.elastic import elastic_form_of

        return elastic_form_of(self).problem

    @cached_property
    def is_sparse(self) -> bool:
        """Whether it is large, and its derivatives are worth holding as sparse matrices."""
        rows = self.objective._rows, self.finite._rows, [g._row for g in self.infinite]
        return not self._source.is_opaque and is_sparse(self.n, *rows)

    def model_objective(self, x: Array) -> float:
        """The objective with the model's own sign."""
        value = float(self.objective.value(x))
        return 0.0 - value if self.maximize else value

    def summary(self) -> dict[str, object]:
        """The sizes and types, as `sip check --json` prints them."""
        keys = ("name", "n", "p", "q", "m", "objective_type", "constraints_type", "has_start")
        return {key: getattr(self, key) for key in (*keys, "maximize", "index_set")} | {
            "integers": len(self._integers)
        }

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n={self.n}, p={self.p}, q={self.q}, m={self.m}>"

    def __str__(self) -> str:
        from sipcore.model.listing import as_text, sections

        return as_text(repr(self)[1:-1], sections(self))

    def _repr_html_(self) -> str:
        from sipcore.model.listing import as_html, sections

        return as_html(repr(self)[1:-1], sections(self))

    def __getstate__(self) -> object:
        """The nodes come first, and arguments first, so that pickle never recurses down a chain."""
        terms: list[object] = [*self.objective._rows.roots, *self.finite._rows.roots]
        for g in self.infinite:
            terms += g._row.expr, *(cut.expr for cut in g._row.set.cuts)
        for _, sides, conditions in self._source.statements:
            terms += [term for each in (sides, *conditions) for term in each]
        nodes = walk(term for term in terms if isinstance(term, Expr))
        return nodes, {entry.name: getattr(self, entry.name) for entry in fields(self)}

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])


def _type_of(degree: float) -> str:
    if degree <= 2:
        return "quadratic" if degree == 2 else "linear"
    return "polynomial" if np.isfinite(degree) else "generic"
