"""Chooses among the answers from several starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore.model.internals import units_of
from sipcore.solving.attempt import Attempt
from sipcore.verdict.status import Status

_SAME_POINT = 1e-3  # relative; near a smooth minimum x is good to the root of the objective's error
_SAME_OBJECTIVE = 1e-6  # relative; twenty times the accuracy at the default opttol


class Minimum(NamedTuple):
    """A distinct `optimal` point, and how many starts led to it."""

    objective: float
    x: dict[str, float]
    starts: int


def best_of(attempts: Sequence[Attempt]) -> Attempt:
    """Unbounded beats optimal, which beats merely feasible, which beats the least infeasible."""

    def rank(attempt: Attempt) -> tuple[bool, bool, float, float]:
        judged = attempt.final
        violation = max(judged.assessment.holding.relative, judged.standards.feastol)
        status = judged.status
        return (
            status is not Status.UNBOUNDED,
            status is not Status.OPTIMAL,
            violation,
            judged.minimised,
        )

    return min(attempts, key=rank)


def distinct_minima(attempts: Sequence[Attempt]) -> tuple[Minimum, ...]:
    """Best first. All the minima of a convex problem count as one."""
    problem = attempts[0].final.problem
    solved = [attempt.final for attempt in attempts if attempt.final.status is Status.OPTIMAL]
    minima: list[Minimum] = []
    units = units_of(problem)
    for judged in sorted(solved, key=lambda judged: judged.minimised):
        x, objective = judged.x, judged.objective
        for index, known in enumerate(minima):
            distance = np.abs(x - list(known.x.values())) / np.maximum(units.x, np.abs(x))
            size = max(units.objective, abs(objective))
            level = abs(objective - known.objective) <= _SAME_OBJECTIVE * size
            if judged.is_global or (level and distance.max() <= _SAME_POINT):
                minima[index] = known._replace(starts=known.starts + 1)
                break
        else:
            minima.append(
                Minimum(objective, dict(zip(problem.x_names, x.tolist(), strict=True)), 1)
            )
    return tuple(minima)
