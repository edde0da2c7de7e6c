"""What a model says beyond the functions that it comes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sipcore.graph.nodes import Term

Sides = tuple[Term, Term, Term]


class Statement(NamedTuple):
    """A constraint as it was given: lower <= body <= upper, where each of the conditions holds."""

    name: str
    sides: Sides
    conditions: Sequence[Sides] = ()


@dataclass(frozen=True)
class Source:
    # All constraints in order, with those that became bounds or cuts.
    statements: Sequence[Statement] = ()
    cut_names: tuple[str, ...] = ()
    # By variable, where a constraint such as 1e9*x <= 1 became a bound: its violation per unit.
    bound_slopes: Mapping[int, float] = field(default_factory=dict)
    # By variable and side, -1 or 1: the constraint that states the bound, and its factor of x.
    bound_owners: Mapping[tuple[int, int], tuple[str, float]] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    is_opaque: bool = False  # whether its functions are Python's, and so have no graph
    noise: float = 0.0  # of its functions, as a share of their size, if they are differenced
