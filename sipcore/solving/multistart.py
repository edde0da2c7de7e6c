"""Chooses among the answers from several starts."""

import dataclasses
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sipcore.clock import StopError
from sipcore.errors import SipError
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.solving.attempt import Attempt
from sipcore.solving.inner import solved_locally
from sipcore.solving.settings import Settings
from sipcore.verdict.judging import Judged
from sipcore.verdict.status import Status

_SAME_POINT = 1e-3  # relative; near a smooth minimum x is good to the root of the objective's error
_STRIDE = 0.1  # relative, along a valley
_LEVEL = 1e-9  # relative: so far along a valley, even x^4 has risen by more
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


def distinct_minima(attempts: Sequence[Attempt], settings: Settings) -> tuple[Minimum, ...]:
    """Best first. All the minima of a convex problem count as one, as do those of a flat valley."""
    problem = attempts[0].final.problem
    solved = [attempt.final for attempt in attempts if attempt.final.status is Status.OPTIMAL]
    minima: list[Minimum] = []
    units = units_of(problem)
    solved.sort(key=lambda judged: judged.minimised)
    firsts: list[int] = []  # of each minimum, among the solved
    is_flat = cache(lambda position: _is_flat(solved[position], solved, settings))
    for position, judged in enumerate(solved):
        x, objective = judged.x, judged.objective
        for index, known in enumerate(minima):
            distance = np.abs(x - list(known.x.values())) / np.maximum(units.x, np.abs(x))
            size = max(units.objective, abs(objective))
            level = abs(objective - known.objective) <= _SAME_OBJECTIVE * size
            is_near = distance.max() <= _SAME_POINT
            if judged.is_global or (level and (is_near or is_flat(firsts[index]))):
                minima[index] = known._replace(starts=known.starts + 1)
                break
        else:
            firsts.append(position)
            minima.append(
                Minimum(objective, dict(zip(problem.x_names, x.tolist(), strict=True)), 1)
            )
    return tuple(minima)


def _is_flat(judged: Judged, solved: Sequence[Judged], settings: Settings) -> bool:
    """Whether a box beside the point, towards the nearest one that is as good, holds another."""
    normal, z, units = judged.problem, judged.assessment.x, units_of(judged.problem)
    if held_integers(normal):
        return False
    objective, sizes = normal.objective.value(z), np.maximum(1.0, np.abs(z))
    level = max(1.0, abs(objective))
    ways = [
        (other.x / units.x - z) / sizes
        for other in solved
        if abs(other.minimised / units.objective - objective) <= _SAME_OBJECTIVE * level
    ]
    ways = [way for way in ways if np.abs(way).max() > _STRIDE / 10] or ways[-1:]
    way = min(ways, key=lambda way: np.abs(way).max())
    if not (length := np.abs(way).max()):
        return False
    stride = min(_STRIDE, length / 3)
    centre, radii = z + stride / length * way * sizes, 0.8 * stride * sizes
    lower, upper = (
        np.maximum(normal.x_lower, centre - radii),
        np.minimum(normal.x_upper, centre + radii),
    )
    beside = dataclasses.replace(normal, x_lower=lower, x_upper=upper)
    quick = dataclasses.replace(settings.general, prove=False)
    try:
        found = solved_locally(
            dataclasses.replace(settings, general=quick),
            beside,
            centre,
            None,
            judged.standards.deadline,
        )
    except (StopError, SipError):
        return False
    x = found.candidate.x
    is_level = normal.objective.value(x) <= objective + _LEVEL * level
    return bool(found.is_feasible and is_level and (np.abs(x - centre) <= 1.01 * radii).all())
