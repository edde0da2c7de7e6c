"""From a feasible start, keeps a solve in the part of the feasible set that the start lies in.

A subproblem sees T at a few points and x to first order, so its step can cross an infeasible
region unawares. A controller would go from stable gains to unstable ones that meet the same limits.
"""

import dataclasses
import math
import time
from contextlib import suppress
from functools import cached_property

import numpy as np

from sipcore import trace
from sipcore._arrays import Array
from sipcore.clock import CHOICE_GRACE, Stop, StopError, pass_on, until
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome, Stopped, stopped
from sipcore.programs.convexity import has_convex_constraints
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.normal import resized, units_of
from sipcore.solving.attempt import ONLY_THE_START, Attempt, attempt, figures_of
from sipcore.solving.paths import BARELY_VIOLATED, Paths
from sipcore.solving.polishing import Polisher
from sipcore.solving.settings import Settings
from sipcore.solving.stops import best_so_far
from sipcore.tolerances import NEARLY_ACTIVE
from sipcore.verdict.feasibility.definedness import glance
from sipcore.verdict.feasibility.holding import holding
from sipcore.verdict.feasibility.measurement import measure
from sipcore.verdict.judging import Judged
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.wording import message

_TINY = 1e-3
_MOST_STEPS = 200
_SHORTEST = 1e-9  # a box so small that a backend no longer tells its sides apart
_AT_THE_SIDE = 0.999
_MOST_RETREATS = 10
_SHARE_OF_TIME = 0.1  # of a time limit: kept for following the way to where the run was stopped


def attempt_from(
    normal: Problem,
    settings: Settings,
    standards: Standards,
    start: Array,
    warm: Multipliers | None,
) -> Attempt:
    """From a feasible start, the answer is feasible, no worse, and joined to it by a path."""
    may_leap = settings.method.polishes
    with suppress(StopError), until(standards.deadline):
        may_leap = may_leap and not has_convex_constraints(normal)
        may_leap = may_leap and glance(normal, start).level <= standards.feastol
    sooner = standards
    if may_leap and standards.deadline < math.inf:
        spare = _SHARE_OF_TIME * max(0.0, standards.deadline - time.monotonic())
        sooner = dataclasses.replace(standards, deadline=standards.deadline - spare)
    tried = attempt(normal, settings, sooner, start, True, warm)
    final, units = tried.final, units_of(normal)
    first = normal.objective.value(start)
    is_worse = final.minimised / units.objective - first > standards.opttol * abs(first)
    # A run that was stopped has had the start to choose from already.
    is_lost = not tried.last and (is_worse or final.assessment.holding.relative > BARELY_VIOLATED)
    if final.bound or held_integers(final.problem) or final.is_global:
        return tried
    if np.array_equal(final.x, start * units.x):
        return tried
    if not (may_leap or (is_lost and glance(normal, start).level <= standards.feastol)):
        return tried
    if final.stop is Stop.INTERRUPT:
        now = time.monotonic()
        standards = dataclasses.replace(standards, deadline=min(standards.deadline, now))
    return _Retracing(tried, normal, settings, standards, start).result(is_lost)


def _ending_of(final: Judged, was_cut_short: bool) -> Candidate:
    """How a run that reached no answer ended."""
    cause = final.candidate.message if was_cut_short else message(final)
    outcome, x = Outcome(final.status.value), final.candidate.x
    if final.stop:
        return Stopped(x, outcome, cause, reason=final.stop)
    return Candidate(x, outcome, cause)


class _Retracing:
    """Follows the way to an attempt's answer, and if that is barred, goes a way that is not."""

    def __init__(
        self,
        tried: Attempt,
        normal: Problem,
        settings: Settings,
        standards: Standards,
        start: Array,
    ) -> None:
        self._polisher = Polisher(settings, standards, start * units_of(normal).x)
        # Steps are measured by the sizes, which must be those of the start.
        if ((start != 0) & (np.abs(start) < _TINY)).any() and (nearer := resized(normal, start)):
            normal, start = nearer, start * units_of(normal).x / units_of(nearer).x
        self._tried, self._normal, self._standards = tried, normal, standards
        self._is_polisher = settings.method.polishes
        self._start, self._end = start, tried.final.x / units_of(normal).x
        self._reached = start

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self._normal, self._standards)

    def result(self, is_lost: bool) -> Attempt:
        tried, final = self._tried, self._tried.final
        is_over = final.status is Status.LIMIT or (
            final.status is Status.FAILED and bool(tried.last or not self._is_polisher)
        )
        ending = _ending_of(final, bool(tried.last)) if is_over else None
        try:
            with until(self._standards.deadline + CHOICE_GRACE):
                share = 1.0 if is_lost else self._paths.obstacle(self._start, self._end)
                if share is None or not self._is_start_feasible():
                    return tried
                trace.note("recovery: the answer is not joined to the feasible start")
                if not ending:
                    own = tried.own or figures_of(final)
                    return Attempt(self._walked(share), own, "", tried.stats)
                self._retreat(share if not is_lost else None)
        except StopError as error:
            ending = ending or stopped(self._start, error.reason)
        except KeyboardInterrupt as interrupt:
            pass_on(interrupt)
            ending = stopped(self._start, Stop.INTERRUPT)
        reached = dataclasses.replace(ending, x=self._reached)
        kept = self._polisher.judged(self._normal, reached, None)
        note = ONLY_THE_START if self._reached is self._start else ""
        note = note if tried.last else f"{tried.note} {note}".strip()
        return Attempt(kept, tried.own, note, tried.stats, tried.last or figures_of(final))

    def _is_start_feasible(self) -> bool:
        normal, standards = self._normal, dataclasses.replace(self._standards, strict=False)
        found = measure(normal, self._start, None, standards)
        return holding(normal, self._start, found, standards).is_feasible

    def _retreat(self, share: float | None) -> None:
        """To a better feasible point on the straight way, short of what bars it."""
        start, x = self._start, self._end
        for _ in range(_MOST_RETREATS):
            x = x if share is None else start + share / 2 * (x - start)
            best = best_so_far(self._normal, start, [x], self._standards.feastol)
            if best is start or (share := self._paths.obstacle(start, best)) is None:
                self._reached = best
                return
            x = best

    def _walked(self, share: float) -> Judged:
        start, polisher = self._start, self._polisher
        distance = float((np.abs(self._end - start) / np.maximum(1.0, np.abs(start))).max())
        judged = polisher.judged(
            self._normal, self._walk(min(share * distance, 1.0) / 2 or 0.5), None
        )
        polished = polisher.polished(judged)
        if polished is judged or polished.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            return judged
        end = polished.x / units_of(self._normal).x
        return polished if self._paths.obstacle(self._reached, end) is None else judged

    def _walk(self, radius: float) -> Candidate:
        """A trust region over whole solves: each feasible, no worse, and joined to the last."""
        problem, last = self._normal, Candidate(self._start)
        for _ in range(_MOST_STEPS):
            x = self._reached
            radii = radius * np.maximum(1.0, np.abs(x))
            lower, upper = np.clip([x - radii, x + radii], problem.x_lower, problem.x_upper)
            found = self._polisher.run(
                dataclasses.replace(problem, x_lower=lower, x_upper=upper), x
            )
            if found.outcome is Outcome.LIMIT:
                return dataclasses.replace(found, x=x, points=None)
            length = float((np.abs(found.x - x) / radii).max())
            before, after = problem.objective.value(x), problem.objective.value(found.x)
            is_sound = found.outcome is Outcome.CONVERGED
            is_sound = is_sound and after <= before + NEARLY_ACTIVE * abs(before)
            if not is_sound or self._paths.obstacle(x, found.x) is not None:
                radius *= min(max(length, 0.1), 1.0) / 3
                if radius < _SHORTEST:
                    break
                continue
            self._reached, last, radius = found.x, found, 2 * radius
            if length < _AT_THE_SIDE or after >= before:
                break
        return last
