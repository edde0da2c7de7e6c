"""The worst violation at a point: over all of T, the finite constraints and the bounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.intervals import INTERVALS
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import bound_slopes, families_of, tape_of
from sipcore.model.problem import Problem
from sipcore.search.ascent import climb
from sipcore.search.grids import cells
from sipcore.search.peaks import Peaks, PeakSearch
from sipcore.search.screening import screen
from sipcore.tolerances import CLOSE_RADIUS, NEARLY_ACTIVE, ROW_NOISE
from sipcore.verdict.proof import Proof, prove
from sipcore.verdict.standards import Standards

_FAMILY_BOXES = 128
_DENSITY = 7.7  # denser than a method's own search, and on other points


class Location(NamedTuple):
    """A constraint, and for an infinite one a point of T by name."""

    constraint: str
    t: dict[str, float]

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:.8g}" for name, value in self.t.items())
        return f"{self.constraint} at {values}" if values else self.constraint


class Measurement(NamedTuple):
    """`violation` is inf if a function has no value; `worst` is None if nothing is violated.

    `bound` is what the proof showed the violation to be at most, if a proof ran.
    """

    violation: float
    worst: Location | None
    peaks: list[Peaks]
    bound: float | None = None
    timed_out: bool = False


def locate(g: InfiniteConstraint, t: Array) -> Location:
    return Location(g.name, dict(zip(g.t_names, t.tolist(), strict=True)))


def bound_name(problem: Problem, index: int) -> str:
    return f"the bound on {problem.x_names[index]}"


def measure(
    problem: Problem, x: Array, seeds: Sequence[Array] | None, standards: Standards
) -> Measurement:
    """Find the peaks of each constraint, also from the `seeds` given for it, and prove a bound."""
    starts: Sequence[Array | None] = [None] * len(problem.infinite) if seeds is None else seeds
    pairs = list(zip(problem.infinite, starts, strict=True))
    if not standards.boxes:
        return worst_of(problem, x, [_search(g, x, t, standards) for g, t in pairs])
    easy = _prove_families(problem, x)
    proofs = [easy.get(i) or _prove(g, x, t, standards) for i, (g, t) in enumerate(pairs)]
    found = worst_of(problem, x, [proof.peaks for proof in proofs])
    bound = max(found.violation, _finite_bound(problem, x), *(proof.bound for proof in proofs))
    return found._replace(bound=bound, timed_out=any(proof.timed_out for proof in proofs))


def _prove_families(problem: Problem, x: Array) -> dict[int, Proof]:
    """Of many constraints most are far from active, which one pass over them all can show."""
    glimpses, proofs = screen(problem, x), {}
    for family in families_of(problem):
        boxes = cells(family.lower, family.upper, round(_FAMILY_BOXES ** (1 / len(family.lower))))
        bounds = family.upper_bounds(x, *boxes).max(axis=1).tolist()
        for i, bound in zip(family.members, bounds, strict=True):
            if bound < -NEARLY_ACTIVE:
                proofs[i] = Proof(bound, glimpses[i].top, timed_out=False, is_refuted=False)
    return proofs


def _search(g: InfiniteConstraint, x: Array, seeds: Array | None, standards: Standards) -> Peaks:
    return PeakSearch(g, _DENSITY, standards.seed + 1).peaks(x, seeds)


def _prove(g: InfiniteConstraint, x: Array, seeds: Array | None, standards: Standards) -> Proof:
    """The proof misses nothing, so with seeds a search is needed only if it is inconclusive."""
    if seeds is None or not len(seeds):
        return prove(g, x, _search(g, x, None, standards), standards)
    proof = prove(g, x, Peaks.ranked(g, seeds, g.value(x, seeds)), standards)
    if proof.bound <= max(0.0, proof.peaks.worst) + ROW_NOISE:
        return proof
    if proof.bound <= max(standards.feastol, 1.01 * proof.peaks.worst):
        return proof._replace(peaks=Peaks.ranked(g, *climb(g, x, proof.peaks.t, CLOSE_RADIUS)))
    return proof._replace(peaks=_search(g, x, proof.peaks.t, standards))


@quietly
def _finite_bound(problem: Problem, x: Array) -> float:
    """A bound on the violation of the finite constraints that allows for rounding."""
    finite, highest = problem.finite, 0.0
    if len(finite):
        tape = tape_of(finite)
        parts = tape.finish(INTERVALS, x[:, None], tape.prepare(INTERVALS, ()))
        for part, rows in zip(INTERVALS.numbers(parts), tape.positions, strict=True):
            below = np.where(finite.is_equality[rows, None], -part.lower, 0.0)
            worst = np.where(part.is_unknown, np.inf, np.maximum(part.upper, below))
            highest = max(highest, float(worst.max()))
    return highest


def worst_of(problem: Problem, x: Array, peaks: list[Peaks]) -> Measurement:
    found: list[tuple[float, Location | None]] = [(0.0, None), *finite_violations(problem, x)]
    if peaks:
        g, tops = max(zip(problem.infinite, peaks, strict=True), key=lambda pair: pair[1].worst)
        found.append((tops.worst, locate(g, tops.t[0])))
    return Measurement(*max(found, key=lambda pair: pair[0]), peaks)


def finite_violations(problem: Problem, x: Array) -> list[tuple[float, Location]]:
    """The worst bound, and the worst finite constraint if there is any."""
    nearest = np.minimum(np.maximum(x, problem.x_lower), problem.x_upper)
    outside = np.abs(x - nearest) / np.maximum(1.0, np.abs(nearest))
    for j, slope in bound_slopes(problem).items():
        outside[j] = max(outside[j], abs(x[j] - nearest[j]) * slope)
    index = int(outside.argmax())
    found = [(float(outside[index]), Location(bound_name(problem, index), {}))]
    if len(problem.finite):
        values = problem.finite.violations(x)
        row = int(np.argmax(values))
        found.append((float(values[row]), Location(problem.finite.names[row], {})))
    return found
