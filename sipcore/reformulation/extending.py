"""What the forms share: a problem's graphs, and the problem with more variables after its own."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from sipcore.graph.nodes import Expr
from sipcore.model.functions import FiniteConstraints, Objective, Rows
from sipcore.model.infinite import InfiniteConstraint

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


def roots_of(problem: Problem) -> list[Expr]:
    """The objective, the finite rows and the infinite ones."""
    return [problem.objective._expr, *problem.finite._exprs, *(g._expr for g in problem.infinite)]


def conditions_of(problem: Problem) -> list[Expr]:
    """The cuts that use x."""
    cuts = (cut.expr for g in problem.infinite if g._region for cut in g._region.cuts)
    return list(dict.fromkeys(cut for cut in cuts if cut.degree))


def extended(
    problem: Problem,
    names: list[str],
    objective: Expr,
    finite: FiniteConstraints,
    infinite: tuple[InfiniteConstraint, ...],
) -> Problem:
    extra = (0, len(names))
    return dataclasses.replace(
        problem,
        x_names=(*problem.x_names, *names),
        x_lower=np.pad(problem.x_lower, extra, constant_values=-np.inf),
        x_upper=np.pad(problem.x_upper, extra, constant_values=np.inf),
        start=np.pad(problem.start, extra, constant_values=np.nan),
        objective=Objective(problem.objective.name, Rows([objective]), problem.objective._place),
        finite=finite,
        infinite=infinite,
    )
