"""What one round has found, and the one record that is carried from round to round."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sipcore.model import Array
from sipcore.numerics import LAST_DIGITS, NEARLY_ACTIVE, Optimality, Peaks, Step
from sipcore.solving import Candidate

LEVEL = 1e-9  # a relative change of the objective that a backend's inaccuracy can explain
_FEW = 24  # constraints, of which even the slack ones can each pass a peak to the verdict
_MOST_STALLS = 6


class Point(NamedTuple):
    """An x with its peaks. `violation` is inf where a function has no value."""

    x: Array
    peaks: list[Peaks]
    violation: float
    is_regular: bool = False  # a strict local minimum, by Newton's account

    def maximisers(self, above: float = -NEARLY_ACTIVE) -> list[Array]:
        """The peaks that may be active, and the highest of every other constraint, if few."""
        is_few = len(self.peaks) <= _FEW
        return [
            t[values >= (min(above, values[0]) if is_few else above)] for t, values in self.peaks
        ]


class Round(NamedTuple):
    """The subproblem's `step` with its `point`, Newton's from there, and the peaks `added`."""

    step: Step
    point: Point
    refined: Point | None
    added: int

    def support(self) -> list[Array]:
        """The points of the subproblem that carry a multiplier."""
        _, points, weights = self.step.multipliers
        return [t[masses > 0] for t, masses in zip(points, weights, strict=True)]


class Finding(NamedTuple):
    """What a round's test shows: the `answer`, or a `flaw` of its point, or else nothing."""

    answer: Candidate | None = None
    flaw: Optimality | None = None


class Move(NamedTuple):
    """Where the next round starts. It is a stall if this round has taught nothing new."""

    x: Array
    is_stall: bool = False


class Best(NamedTuple):
    """A feasible point that has been tested. The lower `rank`, the better."""

    candidate: Candidate
    is_stationary: bool
    objective: float

    @property
    def rank(self) -> tuple[bool, float]:
        return not self.is_stationary, self.objective


@dataclass
class Progress:
    x: Array  # where the next round starts
    follows: bool  # whether rows follow their peaks
    aim: float = np.inf  # the violation that the latest multipliers allow
    ceiling: float = np.inf  # lower than any violation that the KKT test has found to matter
    violations: list[float] = field(default_factory=list)  # one for each round
    highest: float = -np.inf  # objective of a subproblem, which rises as points are added
    lowest: float = np.inf  # objective of a feasible point that was not optimal
    gains: int = 0  # how many such points there were
    level: list[Point] = field(default_factory=list)  # the latest solutions of one objective
    best: Best | None = None
    stalls: int = 0
    newton_tries: int = 0
    next_newton: int = 0  # the round in which Newton's method is due again

    @property
    def stalls_left(self) -> int:
        return _MOST_STALLS - self.stalls

    @property
    def target(self) -> float:
        return min(self.aim, self.ceiling)

    def advance(self, move: Move) -> None:
        self.x, self.stalls = move.x, self.stalls + move.is_stall

    def attainable(self, x: Array) -> float:
        """The target, allowing for the rounding that a large x brings."""
        return max(self.target, LAST_DIGITS * float(np.abs(x).sum()))


def multiplier_norm_of(step: Step) -> float:
    """What it would cost the objective if every row had to be lower by 1."""
    return float(np.abs(np.concatenate([step.multipliers.finite, *step.multipliers.weights])).sum())
