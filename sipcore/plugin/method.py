"""What a method declares of itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from sipcore.plugin.options import NoOptions

if TYPE_CHECKING:
    from sipcore.model import Problem
    from sipcore.plugin.candidate import Candidate
    from sipcore.plugin.context import Context


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to solve a semi-infinite program: `run(problem, options, context)`.

    `equalities` and `max_dimension` (the t that one constraint may use) say what it can solve.
    So do `cuts`, `conditions_with_x` and `infinite_intervals`, for index sets that are no box.
    `integers` is True if it takes integer variables, or "convex" if only in a convex problem.
    With `needs_formulas` it takes no problem from `from_functions`.
    With `uses_quadrature` it also takes `pf_int` and that rule's options. `results_columns` are
    the keys of `context.stats` that make up its line in an NSIPS `results` file, where
    "fx" is the objective. With `normal_form` it is handed the problem in units that make everything
    about 1, as any method is under `--scale`. With `sparse` it takes sparse problems of any size,
    through `context.central_nlp`. With `polishes` it refines its own answers in place of the
    default method: it is run again from the point, with the violated t in `context.points`.
    """

    name: str
    summary: str
    run: Callable[[Problem, Any, Context], Candidate]
    options: type = NoOptions
    equalities: bool = True
    max_dimension: int | None = None
    uses_quadrature: bool = False
    results_columns: tuple[str, ...] = ("fx",)
    normal_form: bool = False
    cuts: bool = False
    conditions_with_x: bool = False
    infinite_intervals: bool = False
    integers: bool | Literal["convex"] = False
    needs_formulas: bool = False
    sparse: bool = False
    polishes: bool = False

    def refusal(self, problem: Problem) -> str | None:
        """What in the problem lies outside this method's class, or None."""
        if not self.equalities and problem.finite.is_equality.any():
            name = problem.finite.names[int(problem.finite.is_equality.argmax())]
            return f"the equality constraint '{name}'"
        if self.needs_formulas:
            from sipcore.model.internals import source_of  # here, as it loads NumPy

            if source_of(problem).is_opaque:
                return "Python functions, whose formulas are hidden"
        if self.integers is not True and (is_integer := problem.is_integer).any():
            from sipcore.programs.convexity import is_convex

            name = problem.x_names[int(is_integer.argmax())]
            if not self.integers:
                return f"the integer variable '{name}'"
            if not is_convex(problem):
                return f"the integer variable '{name}' in a problem that is not known to be convex"
        for g in problem.infinite:
            if self.max_dimension is not None and g.dimension > self.max_dimension:
                return f"the constraint '{g.name}', which uses {g.dimension} infinite variables"
            if g.has_moving_set and not self.conditions_with_x:
                return f"the constraint '{g.name}', whose index set depends on x"
            if g.has_cuts and not (self.cuts or g.has_moving_set):
                return f"the constraint '{g.name}', whose index set is no box"
            if not self.infinite_intervals and any(map(math.isinf, [*g.lower, *g.upper])):
                return f"the constraint '{g.name}', which ranges over an infinite interval"
        return None
