"""What a method hands back."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field

from sipcore._arrays import Array
from sipcore.clock import Stop
from sipcore.model.multipliers import Multipliers


class Outcome(enum.Enum):
    """A method's own account of why it stopped. No method can claim that a point is optimal."""

    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FAILED = "failed"


@dataclass(frozen=True)
class Candidate:
    """A method's answer. For `LIMIT` and `FAILED`, `message` says why and what to try next.

    `points` may hold, for each infinite constraint, the t that the method takes to be active.
    The verdict looks there too, and believes only what it measures. `ray` may hold a direction in
    which an unbounded objective falls. On a large problem, the verdict starts its own search for
    multipliers from any `multipliers`, which are those of the smooth form.
    """

    x: Array
    outcome: Outcome = Outcome.CONVERGED
    message: str = ""
    points: Sequence[Array] | None = None
    ray: Array | None = None
    multipliers: Multipliers | None = None


@dataclass(frozen=True)
class Stopped(Candidate):
    """The best point of a run that was ended from outside."""

    reason: Stop = field(kw_only=True)


def stopped(x: Array, reason: Stop, points: Sequence[Array] | None = None) -> Stopped:
    return Stopped(x, Outcome.LIMIT, reason.value, points, reason=reason)


def stop_of(candidate: Candidate) -> Stop | None:
    return candidate.reason if isinstance(candidate, Stopped) else None
