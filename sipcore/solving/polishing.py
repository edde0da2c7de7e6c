"""Takes a candidate through the verdict, and goes on from it while there is a reason to."""

import dataclasses
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import CHOICE_GRACE, VERDICT_GRACE, Stop, StopError, pass_on, until
from sipcore.errors import SipError
from sipcore.model.problem import Problem
from sipcore.model.structure import is_compactified
from sipcore.plugin.candidate import Candidate, Outcome, stop_of, stopped
from sipcore.reformulation.closure import closure_form_of
from sipcore.reformulation.normal import as_written, resized, units_of
from sipcore.reformulation.pinned import Pinning
from sipcore.reformulation.smooth import smooth_form_of
from sipcore.search.peaks import PeakSearch
from sipcore.solving.running import run_method
from sipcore.solving.settings import Settings
from sipcore.tolerances import OBJECTIVE_WEIGHT, PROOF_ROUNDING, ROW_NOISE
from sipcore.trace import note
from sipcore.verdict.feasibility.inward import step_inside
from sipcore.verdict.judging import Judged, judge
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.support import joined

_MOST_POLISHES = 60
_MOST_STALLS = 3
_MOST_RESIZES = 3
_SMALL = 1e3  # times feastol: a pass that leaves no more than this has missed no peak
_NEAR_KINKS = (1e-6, 1e-3)  # a backend circles a kink at the first distance, or fails at the second
_NEAR_ZERO = (1e-12, 1e-4)  # what a backend leaves of a 0, and what Newton's method does of x^8
_MARGINS = PROOF_ROUNDING * np.array([0.01, 0.05, 0.1, 0.25, 0.8])  # from short rows to long ones
_WIDEST_MARGIN = 1e-11  # it hides behind the ten digits of the report, and shortens the proof
_BESIDE = 1e-5  # of the way back to the start
_NOT_ATTAINED = (
    "It lies next to an infeasible limit of feasible points: the infimum may not be attained."
)
_SHARE_FOR_MARGIN = 0.1  # of the tolerance on the objective


class _BesideLimit(Candidate):
    """A feasible point next to the optimum of the closure, which is not feasible itself."""


class Polisher:
    """`start` is that of the solve, in the model's units."""

    def __init__(self, settings: Settings, standards: Standards, start: Array) -> None:
        self._settings, self._standards, self._start = settings, standards, start
        self._steps_inside = settings.general.polish or standards.strict

    def judged(self, normal: Problem, found: Candidate, known: Sequence[Array] | None) -> Judged:
        """The verdict on a candidate, or on a point just inside it where the proof needs that."""
        start, standards = self._start / units_of(normal).x, self._standards
        if stop_of(found) is not Stop.INTERRUPT:
            try:
                judged = judge(normal, found, standards, start, known)
                judged = self._at_zero(judged, start) if self._settings.general.polish else judged
                with until(standards.deadline + VERDICT_GRACE):
                    return self._inside(judged, start) if self._steps_inside else judged
            except StopError:
                return _out_of_time(judged)
            except KeyboardInterrupt as interrupt:
                pass_on(interrupt)
                found = stopped(found.x, Stop.INTERRUPT)
        # Choosing the point may have taken its grace already.
        deadline = min(standards.deadline, time.monotonic() - CHOICE_GRACE)
        return judge(
            normal, found, dataclasses.replace(standards, boxes=0, deadline=deadline), start
        )

    def run(self, normal: Problem, z: Array, known: Sequence[Array] | None = None) -> Candidate:
        """One run of the method that polishes."""
        settings = self._settings
        if not settings.method.polishes:
            polisher = settings.polisher
            settings = dataclasses.replace(
                settings, method=polisher, method_options=polisher.options()
            )
        return run_method(normal, settings, z, True, self._standards.deadline, known).candidate

    def polished(self, judged: Judged) -> Judged:
        """Go on in this form of the problem, and if that is not enough, in others."""
        try:
            with until(self._standards.deadline + VERDICT_GRACE):
                found = self._polished(judged)
                return judged if _is_worse(found, judged) else found
        except StopError:
            return _out_of_time(judged)

    def _polished(self, judged: Judged) -> Judged:
        best = judged = self._passes(judged) if judged.is_unconfirmed else judged
        for _ in range(_MOST_RESIZES):
            if not _is_open(best):
                return best
            others = chain(
                self._on_closure(judged),
                self._on_kinks(judged),
                self._least_violated(judged),
                self._on_a_ray(judged),
            )
            if solved := next((other for other in others if not _is_open(other)), None):
                return solved
            if (normal := resized(judged.problem, judged.assessment.x)) is None:
                break
            note("recovery: the units are taken anew, from the point reached")
            judged = self._passes(judged, normal)
            is_closer = judged.status is best.status and _shortfall(judged) < _shortfall(best)
            best = judged if is_closer or not _is_open(judged) else best
        return best

    def least_as_written(self, judged: Judged) -> Judged:
        """The point of least `violation`, which weighs the rows as the model does."""
        normal = as_written(judged.problem)
        again = judged if normal is None else self._passes(judged, normal)
        return again if again.status is Status.INFEASIBLE else judged

    def _passes(self, judged: Judged, normal: Problem | None = None) -> Judged:
        """Run the method from the point, told of each violation that the verdict finds."""
        normal, stalls = normal or judged.problem, 0
        known: Sequence[Array] | None = None
        for _ in range(_MOST_POLISHES):
            known = joined(judged.violated_points, known)
            note("polish: from a point that is %s", judged.status.value)
            z = self._way_on(judged) / units_of(normal).x
            judged = self.judged(normal, self.run(normal, z, known), known)
            # Another pass helps only if the verdict has found a violation that the method did not.
            stalls += judged.assessment.holding.relative < _SMALL * self._standards.feastol
            is_news = any(map(len, judged.violated_points)) and stalls < _MOST_STALLS
            if not (judged.is_unconfirmed and is_news):
                break
        return judged

    def _way_on(self, judged: Judged) -> Array:
        """Neither a point that ran away nor a saddle is a place to go on from."""
        if judged.candidate.outcome is Outcome.UNBOUNDED:
            return self._start
        found = judged.assessment.optimality
        if found.is_saddle and found.onward is not None:
            return found.onward * units_of(judged.problem).x
        return judged.x

    def _on_closure(self, judged: Judged) -> Iterator[Judged]:
        """Where an index set comes into being, only its closure has rows that do not jump."""
        normal, x = judged.problem, judged.assessment.x
        if not (form := closure_form_of(normal)).applies():
            return
        note("recovery: a solve on the closure of the feasible set")
        found = self.run(closure := form.problem, x)
        if found.outcome is Outcome.LIMIT:
            yield self.judged(normal, dataclasses.replace(found, points=None), None)
        if found.outcome is not Outcome.CONVERGED:
            return
        peaks = [PeakSearch(g).peaks(found.x) for g in closure.infinite]
        inside = step_inside(closure, found.x, peaks, _WIDEST_MARGIN, least=1.0)
        for z in (inside, found.x):
            if z is not None:
                yield self.judged(normal, Candidate(z), None)
        start = self._start / units_of(normal).x
        beside = _BesideLimit(found.x + _BESIDE * (start - found.x), message=_NOT_ATTAINED)
        yield self.judged(normal, beside, None)

    def _on_kinks(self, judged: Judged) -> Iterator[Judged]:
        """A backend does not settle on a kink in x, so hold x to those that it has come near."""
        normal, known, count = judged.problem, judged.violated_points, 0
        smooth, x = smooth_form_of(normal), judged.assessment.x
        for distance in _NEAR_KINKS:
            pinned = Pinning(smooth.problem, smooth.lift(x), distance)
            if len(pinned.heights) > count:
                form, count = smooth.then(pinned), len(pinned.heights)
                note("recovery: x is held to the %d kinks nearest to it", count)
                found = self.run(form.problem, form.lift(x), known)
                if found.outcome in (Outcome.CONVERGED, Outcome.LIMIT):
                    found = dataclasses.replace(found, x=form.invert(found.x))
                    yield self.judged(normal, found, known)

    def _least_violated(self, judged: Judged) -> Iterator[Judged]:
        """Rows may conflict by too little for a backend to notice, and still by too much."""
        normal, found = judged.problem, judged.assessment
        if judged.status is Status.APPROXIMATE and not found.is_feasible:
            note("recovery: a solve for the least violation")
            start = np.append(found.x, found.measurement.level)
            least = self.run(normal.elastic_form, start, judged.violated_points)
            if least.outcome is Outcome.CONVERGED and least.x[-1] > 0:
                least = Candidate(least.x[:-1], Outcome.INFEASIBLE, points=least.points)
                yield self.judged(normal, least, None)

    def _on_a_ray(self, judged: Judged) -> Iterator[Judged]:
        """A slope may be too faint for a backend to notice, and still never end."""
        found = judged.assessment
        if judged.problem.is_linear and found.is_feasible and found.optimality.onward is not None:
            way = found.optimality.onward - found.x
            if way.any():
                note("recovery: a faint slope is followed as a ray")
                runs_off = Candidate(found.x, Outcome.UNBOUNDED, ray=way / np.abs(way).max())
                yield self.judged(judged.problem, runs_off, None)

    def _at_zero(self, judged: Judged, start: Array) -> Judged:
        """No relative tolerance is met on the way to an optimum of 0, so try the very zeros."""
        problem, x = judged.problem, judged.assessment.x
        # Nor may a leading coefficient be just beside 0, over an infinite interval.
        is_far = is_compactified(problem)
        level = abs(problem.objective.value(x))
        if judged.status is not Status.APPROXIMATE or not (is_far or level <= ROW_NOISE):
            return judged
        for small in _NEAR_ZERO:
            zeroed = np.clip(np.where(np.abs(x) <= small, 0.0, x), problem.x_lower, problem.x_upper)
            if (zeroed != x).any() and (is_far or abs(problem.objective.value(zeroed)) < level):
                note("polish: variables within %.0e of 0 are set to 0", small)
                with suppress(SipError):  # the model may have no value at 0
                    other = judge(
                        problem,
                        dataclasses.replace(judged.candidate, x=zeroed),
                        self._standards,
                        start,
                    )
                    if other.status is Status.OPTIMAL:
                        return other
        return judged

    def _inside(self, judged: Judged, start: Array) -> Judged:
        best = judged
        for margin in _margins(judged) if judged.wants_room else ():
            problem, (x, peaks) = (
                judged.problem,
                (judged.assessment.x, judged.assessment.measurement.peaks),
            )
            moved = step_inside(problem, x, peaks, margin)
            # Where there is no room inside, the rows can still be met to rounding.
            moved = step_inside(problem, x, peaks, 0.0) if moved is None else moved
            if moved is None or np.array_equal(moved, x):
                break
            note("polish: a step inside the rows, by %.0e of their size", margin)
            found = dataclasses.replace(judged.candidate, x=moved)
            judged = judge(
                problem, found, self._standards, start, [maximisers.t for maximisers in peaks]
            )
            if judged.status is Status.OPTIMAL and (_is_open(best) or not judged.wants_room):
                best = judged
            if not judged.wants_room:
                break
        return best


def _out_of_time(judged: Judged) -> Judged:
    return dataclasses.replace(judged, candidate=stopped(judged.candidate.x, Stop.TIME))


def _margins(judged: Judged) -> list[float]:
    """As wide as the objective can afford, but wider if the proof needs it."""
    problem, assessment = judged.problem, judged.assessment
    finite, _, weights = assessment.optimality.multipliers
    cost = np.abs(finite).sum() + sum(
        w.sum() * size for w, size in zip(weights, assessment.holding.sizes, strict=True)
    )
    level = abs(problem.objective.value(assessment.x))
    spare = _SHARE_FOR_MARGIN * judged.standards.opttol / OBJECTIVE_WEIGHT * level
    affordable = _WIDEST_MARGIN if spare >= _WIDEST_MARGIN * cost else spare / cost
    # The first step may bring other peaks up, so there are always two tries.
    margins = sorted({max(affordable, margin) for margin in _MARGINS.tolist()})
    return margins if margins[1:] else margins * 2


def _is_open(judged: Judged) -> bool:
    found = judged.assessment
    if found.is_feasible and (found.is_unattained or isinstance(judged.candidate, _BesideLimit)):
        return False
    return judged.status in (Status.APPROXIMATE, Status.FAILED)


def _is_worse(found: Judged, given: Judged) -> bool:
    """Whether it is more violated, or no less so and higher. A proof or a ray outweighs that."""
    is_exempt = found.status in (Status.UNBOUNDED, Status.LIMIT, Status.FAILED)
    if is_exempt or found.optimality == "proven" or given.status is not Status.APPROXIMATE:
        return False
    feastol, is_optimal = given.standards.feastol, found.status is Status.OPTIMAL
    pairs = [[each.assessment.holding.relative, each.violation] for each in (found, given)]
    now, before = violations = np.maximum(pairs, 0.0 if is_optimal else feastol)
    if violations[:, 0].max() <= feastol < violations[:, 1].min():  # both are the rows' rounding
        now[1] = before[1]
    if not (now >= before).all():
        return False
    is_higher = found.minimised - given.minimised > given.standards.opttol * abs(given.minimised)
    is_higher &= found.status is not Status.INFEASIBLE
    return bool(is_higher or (not is_optimal and (now > 2 * before).any()))


def _shortfall(judged: Judged) -> tuple[float, float]:
    violation = max(judged.assessment.holding.relative, judged.standards.feastol)
    return violation, judged.minimised
