"""A semi-infinite program, in the one form that every method sees."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph.nodes import walk
from sipcore.graph.operators import SWITCHES
from sipcore.model.batches import Batch, batches, singly
from sipcore.model.families import Family, families
from sipcore.model.functions import FiniteConstraints, Objective
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.listing import Statement, as_html, as_text, sections
from sipcore.model.pickling import state_of
from sipcore.model.sparsity import LARGE, is_sparse
from sipcore.reformulation.closure import closure_form
from sipcore.reformulation.compact import compact_form
from sipcore.reformulation.counterpart import CounterpartForm
from sipcore.reformulation.elastic import elastic_form
from sipcore.reformulation.extending import roots_of
from sipcore.reformulation.normal import Units, normal_form
from sipcore.reformulation.smooth import SmoothForm

ResultText: TypeAlias = Callable[[Any], str]
"""Takes a `sipcore.Result`, which this layer cannot name."""

_MAY_BREAK = SWITCHES | {"sqrt", "pow", "opaque"}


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
    _is_opaque: bool = False
    # Where a constraint such as 1e9*x <= 1 became a bound: its violation per unit beyond it.
    _bound_slopes: Mapping[int, float] = field(default_factory=dict)
    option_string: str | None = None
    after_solve: ResultText | None = None
    sol_text: ResultText | None = None
    # Of a normal form, and of the forms that are made from one.
    _units: Units | None = None
    _bound_owners: Mapping[tuple[int, int], tuple[str, float]] = field(default_factory=dict)
    _integers: tuple[int, ...] = ()
    _held: tuple[int, ...] = ()  # the integers of the problem that this one holds fixed
    _cut_names: tuple[str, ...] = ()
    _noise: float = 0.0  # of its functions, as a share of their size, if they are differenced
    _statements: Sequence[Statement] = ()
    _parameters: Mapping[str, float] = field(default_factory=dict)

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
        if any(g._warp or np.isinf([g.lower, g.upper]).any() for g in self.infinite):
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

    @cached_property
    def smooth_form(self) -> SmoothForm:
        """The same problem with `abs`, `max` and `min` of x replaced by variables, where it can."""
        return SmoothForm(self)

    @cached_property
    def elastic_form(self) -> Problem:
        """The problem of least violation: minimise a last variable s with every row at most s."""
        return elastic_form(self)

    @cached_property
    def _compact_form(self) -> Problem:
        return compact_form(self)

    @cached_property
    def _closure_form(self) -> Problem | None:
        return closure_form(self)

    @cached_property
    def _counterpart_form(self) -> CounterpartForm | None:
        return CounterpartForm.of(self)

    @cached_property
    def _normal_form(self) -> Problem:
        return normal_form(self)

    @cached_property
    def _families(self) -> list[Family]:
        return [] if self._is_opaque else families(self.infinite)

    @cached_property
    def _batches(self) -> list[Batch]:
        is_worth_it = self.n >= LARGE and not self._is_opaque
        return batches(self.infinite) if is_worth_it else singly(self.infinite)

    @cached_property
    def is_sparse(self) -> bool:
        """Whether it is large, and its derivatives are worth holding as sparse matrices."""
        return is_sparse(self)

    @cached_property
    def _has_x_switches(self) -> bool:
        """Whether any function may have a kink or a jump in x."""
        if any(g.has_moving_set for g in self.infinite):
            return True
        generic = walk(root for root in roots_of(self) if root.degree == np.inf)
        return any(node.degree and node.op in _MAY_BREAK for node in generic)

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
        return as_text(repr(self)[1:-1], sections(self))

    def _repr_html_(self) -> str:
        return as_html(repr(self)[1:-1], sections(self))

    def __getstate__(self) -> object:
        return state_of(self)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])


def _type_of(degree: float) -> str:
    if degree <= 2:
        return "quadratic" if degree == 2 else "linear"
    return "polynomial" if np.isfinite(degree) else "generic"
