"""The worst violation at a point: over all of T, the finite constraints and the bounds.

The problem is a normal form. Peaks are in its units, and violations and bounds in the model's.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS
from sipcore.graph.arithmetic.tails import Tail
from sipcore.model.families import families_of
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, rows_of, set_of, source_of
from sipcore.model.problem import Problem
from sipcore.reformulation.compact import unweighted
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import units_of
from sipcore.search.ascent import climb
from sipcore.search.grids import cells
from sipcore.search.maxima import Peaks
from sipcore.search.peaks import PeakSearch
from sipcore.search.screening import screen
from sipcore.tolerances import CLOSE_RADIUS, LAST_DIGITS, NEARLY_ACTIVE, PROOF_ROUNDING, ROW_NOISE
from sipcore.verdict.feasibility.infinity import bound_beyond, seen_beyond
from sipcore.verdict.feasibility.proof import Proof, prove
from sipcore.verdict.standards import Standards

_MOST_SHOWN, _FIRST_SHOWN = 12, 4  # coordinates of a point
_FAMILY_BOXES = 128
_DENSITY = 7.7  # denser than a method's own search, and on other points
_EXPLAINED = 1.01  # a bound this near to a known peak hides no other
_NOTHING = 1e-290  # intervals widen even an exact 0, by less than this, in case of underflow


class Location(NamedTuple):
    """A constraint, and for an infinite one a point of T by name."""

    constraint: str
    t: dict[str, float]

    def __str__(self) -> str:
        shown = [
            f"{name} = {value + 0.0:.8g}".replace(" inf", " Infinity").replace(
                " -inf", " -Infinity"
            )
            for name, value in self.t.items()
        ]
        values = ", ".join([*shown[:_FIRST_SHOWN], "..."] if len(shown) > _MOST_SHOWN else shown)
        return f"{self.constraint} at {values}" if values else self.constraint


class Measurement(NamedTuple):
    """`violation` is inf if a function has no value; `worst` is None if nothing is violated."""

    violation: float
    worst: Location | None
    peaks: list[Peaks]
    level: float = 0.0  # the worst violation in the units of the normal form
    bound: float | None = None  # what a proof showed the violation to be at most, if one ran
    inequality_bound: float | None = None  # the same without the equalities
    heights: Sequence[float] = ()  # the proof's bound on each infinite constraint, as for peaks
    timed_out: bool = False  # whether that is what ended the proof
    is_spent: bool = False  # or its budget


def locate(g: InfiniteConstraint, t: Array) -> Location:
    t = set_of(g).chart.named(t)
    return Location(g.name, dict(zip(g.t_names, (t + 0.0).tolist(), strict=True)))


def bound_name(problem: Problem, index: int) -> str:
    if index in held_integers(problem):
        return f"the whole value of {problem.x_names[index]}"
    return f"the bound on {problem.x_names[index]}"


def measure(
    problem: Problem,
    x: Array,
    seeds: Sequence[Array] | None,
    standards: Standards,
    aims: Sequence[float] | None = None,
) -> Measurement:
    """Find the peaks of each constraint, also from the `seeds` given for it, and prove a bound.

    The proof aims at `feastol`, in the model's units and in these, and at any lower of `aims`.
    """
    starts: Sequence[Array | None] = [None] * len(problem.infinite) if seeds is None else seeds
    pairs = list(zip(problem.infinite, starts, strict=True))
    if not standards.boxes:
        return worst_of(problem, x, [_search(g, x, t, standards) for g, t in pairs])
    easy, units = _prove_families(problem, x), units_of(problem).infinite.tolist()
    aims = aims or [standards.feastol] * len(pairs)
    proofs = [
        easy.get(i) or _prove(g, x, t, standards, aims[i], units[i])
        for i, (g, t) in enumerate(pairs)
    ]
    for i, g in enumerate(problem.infinite):
        for tail in set_of(g).chart.tails():
            proofs[i] = _to_infinity(problem, i, tail, x, proofs[i], standards)
    found, heights = worst_of(problem, x, [p.peaks for p in proofs]), [p.bound for p in proofs]
    finite, is_equality = _finite_bounds(problem, x), problem.finite.is_equality
    inequalities = max(
        finite[~is_equality].max(initial=_bound_violations(problem, x).max()),
        *(height * unit for height, unit in zip(heights, units, strict=True) if height > _NOTHING),
        0.0,
    )
    return found._replace(
        bound=float(max(found.violation, inequalities, finite.max(initial=0.0))),
        inequality_bound=float(inequalities),
        heights=heights,
        timed_out=any(proof.timed_out for proof in proofs),
        is_spent=any(proof.is_spent for proof in proofs),
    )


def _to_infinity(
    problem: Problem, i: int, tail: Tail, x: Array, proof: Proof, standards: Standards
) -> Proof:
    """From a proof of the weighted row up to the horizon, one of the model's own everywhere."""
    g, units, (t, values) = problem.infinite[i], units_of(problem), proof.peaks
    stated, unit, highest = row_of(units.problem.infinite[i]), units.infinite[i], proof.bound
    target = _NOTHING if standards.strict else standards.feastol
    if set_of(g).chart.weights(np.array([g.lower, g.upper])).min() < 1 and highest > 0:
        highest = np.inf
        if max(proof.peaks.worst, proof.bound) <= standards.feastol:
            known = Peaks.ranked(g, t, values / set_of(g).chart.weights(t))
            aim = min(standards.feastol, target / unit)
            own = prove(unweighted(g), x, known, replace(standards, feastol=aim))
            highest, proof = own.bound, proof._replace(timed_out=proof.timed_out or own.timed_out)
    model_x = x[: len(units.x)] * units.x
    beyond = (
        bound_beyond(stated, tail, model_x, max(target, 1.01 * highest * unit), standards.boxes)
        / unit
    )
    seen = seen_beyond(stated, set_of(g).chart, tail, model_x, t)
    values = np.where(seen > 0, np.maximum(values, seen * row_of(g).term_sizes(x, t)), values)
    return proof._replace(bound=max(highest, beyond), peaks=Peaks.ranked(g, t, values))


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


def _prove(
    g: InfiniteConstraint,
    x: Array,
    seeds: Array | None,
    standards: Standards,
    aim: float,
    unit: float,
) -> Proof:
    """The proof misses nothing, so with seeds a search is needed only if it is inconclusive."""
    is_seeded = seeds is not None and len(seeds) > 0
    if seeds is not None and is_seeded and not set_of(g).is_finite_box:
        peaks, is_seeded = _search(g, x, seeds, standards), False
    elif seeds is not None and is_seeded:
        peaks = Peaks.ranked(g, seeds, g.value(x, seeds))
    else:
        peaks = _search(g, x, None, standards)
    target = min(aim, _NOTHING if standards.strict else standards.feastol / unit)
    if target < PROOF_ROUNDING < aim:
        # A peak within rounding of the target cannot be proven below it, however T is split.
        reach = peaks.values + LAST_DIGITS * row_of(g).term_sizes(x, peaks.t)
        target = aim if reach.max() > target else target
    proof = prove(g, x, peaks, replace(standards, feastol=target))
    if not is_seeded or proof.bound <= max(0.0, proof.peaks.worst) + min(ROW_NOISE, aim):
        return proof
    if proof.bound <= max(target, _EXPLAINED * proof.peaks.worst):
        return proof._replace(peaks=Peaks.ranked(g, *climb(g, x, proof.peaks.t, CLOSE_RADIUS)))
    return proof._replace(peaks=_search(g, x, proof.peaks.t, standards))


@quietly
def _finite_bounds(problem: Problem, x: Array) -> Array:
    """A bound on the violation of each finite constraint that allows for rounding."""
    finite, highest = problem.finite, np.zeros(len(problem.finite))
    if len(finite):
        tape = rows_of(finite).tape
        parts = tape.finish(INTERVALS, x[:, None], tape.prepare(INTERVALS, ()))
        for part, rows in zip(INTERVALS.numbers(parts), tape.positions, strict=True):
            below = np.where(finite.is_equality[rows, None], -part.lower, 0.0)
            highest[rows] = np.where(part.is_unknown, np.inf, np.maximum(part.upper, below)).ravel()
    return np.where(highest > _NOTHING, highest, 0.0) * units_of(problem).finite


def worst_of(problem: Problem, x: Array, peaks: list[Peaks]) -> Measurement:
    units, finite = units_of(problem), problem.finite.violations(x)
    levels = np.concatenate([finite, [each.worst for each in peaks]])
    outside = outside_bounds(problem, x)
    bounds = _bound_violations(problem, x) if np.count_nonzero(outside) else outside
    pairs = zip(problem.infinite, peaks, strict=True)
    maximisers = [set_of(g).chart.highest(t, values) for g, (t, values) in pairs]
    stated = [value for _, value in maximisers] * units.infinite
    violations = np.concatenate([bounds, finite * units.finite, stated])
    index = int(violations.argmax())
    level = float(max(levels.max(initial=0.0), outside.max()))
    if not violations[index] > 0:
        return Measurement(0.0, None, peaks, level)
    if (row := index - problem.n) < 0:
        worst = Location(bound_name(problem, index), {})
    elif (i := row - len(finite)) < 0:
        worst = Location(problem.finite.names[row], {})
    else:
        worst = locate(problem.infinite[i], peaks[i].t[maximisers[i][0]])
    return Measurement(float(violations[index]), worst, peaks, level)


def outside_bounds(problem: Problem, x: Array) -> Array:
    return np.maximum(np.maximum(problem.x_lower - x, x - problem.x_upper), 0.0)


def _bound_violations(problem: Problem, x: Array) -> Array:
    outside = outside_bounds(problem, x)
    if not np.count_nonzero(outside):
        return outside
    units = units_of(problem).x
    nearest = np.clip(x, problem.x_lower, problem.x_upper) * units
    slopes = 1 / np.maximum(1.0, np.abs(nearest))
    for j, slope in source_of(problem).bound_slopes.items():
        slopes[j] = max(slopes[j], slope)
    return np.asarray(outside * units * slopes)
