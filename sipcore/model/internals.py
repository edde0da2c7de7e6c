"""The private parts of the public classes, for the layers above.

An attribute without an underscore would be public for good, so these are functions of a private
module. Only `model`, `reformulation` and `frontend` read a private attribute of a problem.
"""

from sipcore.errors import Place
from sipcore.model.functions import FiniteConstraints, Objective, Rows
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.sets.box import IndexSet
from sipcore.model.source import Source


def row_of(g: InfiniteConstraint) -> Row:
    return g._row


def set_of(g: InfiniteConstraint) -> IndexSet:
    return g._row.set


def rows_of(function: Objective | FiniteConstraints) -> Rows:
    return function._rows


def source_of(problem: Problem) -> Source:
    return problem._source


def constraint_place(problem: Problem, name: str) -> Place | None:
    places = dict(zip(problem.finite.names, problem.finite._places, strict=True))
    return {**places, **{g.name: g._place for g in problem.infinite}}.get(name)


def objective_place(problem: Problem) -> Place | None:
    return problem.objective._place


def present(problem: Problem) -> Problem:
    """As it is now, which no later change of a parameter affects."""
    return problem._present()
