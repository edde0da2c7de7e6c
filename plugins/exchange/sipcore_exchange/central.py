"""The exchange loop for large problems: central solutions, which turn into Newton steps.

Each round holds every peak, and is solved only as accurately as the last violation warrants.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import (
    LAST_DIGITS,
    ROW_NOISE,
    Multipliers,
    NewtonProgram,
    NlpStatus,
    QuadraticStep,
)
from sipcore.plugin import NlpSolver
from sipcore.solving import Candidate, Context, Outcome
from sipcore_exchange import ExchangeOptions
from sipcore_exchange.pool import Pool, are_corners, with_hidden_peaks
from sipcore_exchange.progress import Point
from sipcore_exchange.searching import Searches

# Errors and accuracies are relative to the objective.
_FIRST_ACCURACY = 0.5, 0.03  # where an iteration is dear, and where it is sparse
_MARGIN = 2e-3  # of opttol: the accuracy of the last round
_GAP = 0.04  # of opttol: a loss of objective that the verdict still passes
_FAR = 10.0  # with a larger error, the peaks will not stay where their curvature holds
_ROUGH = 3e-2  # with a larger error, the grid's estimates of the peaks will do
# That damping leaves x, as shares of a round's `worth`. Nearly dependent variables need the most.
_LEAST_ROOM, _FIRST_ROOM, _FREED_ROOM, _MOST_ROOM = 1e-4, 1e-3, 0.5, 1e3
_SHARPER = 100.0  # one more interior step gains this factor, for much less than a round costs
_DOUBT = 2.5  # by which a bound on what damping holds back overstates it, at least
_FADING = 3.0  # if that bound falls by this in a round, it will soon be met
_MOST_THIN_ROUNDS = 5  # poor ones, after which the peaks alone are not enough
_NEARLY_THERE = 1e-6
_RADIUS_STEP = 8.0  # by which the room that damping leaves grows or shrinks in a round
_MOST_STALLS = 25  # rounds in which the error must halve
_POOR_ROUNDS = 2  # in which the error does not fall tenfold, before x is damped
_INSIDE = 0.02  # of feastol, which leaves room for the verdict's proof


class _Round(NamedTuple):
    """`error` is what the violation and the last step leave in doubt of the objective."""

    point: Point
    held: Multipliers
    worth: float  # the change of all rows that would cost all of the objective
    error: float
    is_at_rounding: bool


@dataclass
class _Progress:
    x: Array
    accuracy: float
    peaks: Multipliers | None = None  # whose curvature the next round takes in
    guess: QuadraticStep | None = None
    damping: float = 0.0
    plain: float = 1e-6  # a violation for which rough peaks will do
    errors: tuple[float, ...] = ()
    poor_rounds: int = 0
    objective: float = np.inf
    free_step: float = 0.0  # the length of the latest one without damping
    pull: float = np.inf  # of the damping, in the latest round that was otherwise solved
    releases_left: int = 3  # times that x may be set free of its damping
    maximisers: list[Array] | None = None
    radius: float = _FIRST_ROOM
    radius_power: float = 2.0  # of `_RADIUS_STEP`, by which it changed last

    @property
    def is_stuck(self) -> bool:
        early, late = self.errors[:-_MOST_STALLS], self.errors[-_MOST_STALLS:]
        return bool(early) and not min(late) < min(early) / 2


class CentralExchange:
    def __init__(
        self,
        problem: Problem,
        start: Array,
        known: Sequence[Array],
        options: ExchangeOptions,
        context: Context,
        solver: NlpSolver,
    ) -> None:
        self._problem, self._options, self._context, self._solver = (
            problem,
            options,
            context,
            solver,
        )
        self._searches = Searches(problem, known)
        self._pool = Pool(problem, known, context, start)
        self._progress = _Progress(start, _FIRST_ACCURACY[problem.is_sparse])
        self._is_curved = any(g.degree > 1 for g in problem.infinite)
        self._final = _MARGIN * context.opttol

    def run(self, is_elastic: bool) -> Candidate | None:
        """None where it cannot cope, as with an unbounded problem."""
        progress = self._progress
        if not self._problem.infinite and self._problem.is_linear:
            progress.accuracy = self._final
        elif self._context.is_polish:
            self._start_near_the_end()
        for _ in range(self._options.max_rounds):
            program = self._program()
            found = self._solver.solve(program, progress.x)
            if found.status is NlpStatus.INFEASIBLE:
                # In a polish, the verdict has doubted such a conflict already.
                return None if self._context.is_polish else Candidate(found.x, Outcome.INFEASIBLE)
            latest = None
            if found.status is NlpStatus.SOLVED:
                latest = self._measure(program, found.x, found.multipliers)
                self._report(latest.point, len(found.multipliers), is_elastic)
            if self._is_setback(latest):
                if not self._pool.restore():
                    return None
                self._context.note("a setback, so the points that were dropped come back")
                progress.guess, progress.peaks, progress.errors = None, None, ()
            elif latest and self._is_solved(latest):
                peaks = [maximisers.t for maximisers in latest.point.peaks]
                if held := self._certificate(latest):
                    return Candidate(found.x, points=peaks, multipliers=held)
            elif latest:
                self._advance(latest)
        message = f"No optimum in {self._options.max_rounds} rounds. Raise --max_rounds to go on."
        return Candidate(progress.x, Outcome.LIMIT, message)

    def _start_near_the_end(self) -> None:
        """A rough first round would throw away what the start of a polish has."""
        progress, point = self._progress, self._searches.measure(self._progress.x)
        if point.violation < _NEARLY_THERE:
            points, finite = self._pool.points, np.zeros(len(self._problem.finite))
            none = Multipliers(finite, points, [np.zeros(len(t)) for t in points])
            guess = self._pool.exchange(point, none, 0 * point.x, has_risen=False, is_far=False)[1]
            progress.guess = QuadraticStep(np.full(1, _NEARLY_THERE), guess, 0 * point.x, 0.0)
            progress.accuracy = _NEARLY_THERE

    def _program(self) -> NewtonProgram:
        p, seconds_left = self._progress, self._context.seconds_left
        return NewtonProgram(
            self._problem,
            self._pool.points,
            seconds_left,
            p.x,
            p.peaks,
            p.accuracy,
            p.guess,
            p.damping,
        )

    def _measure(self, program: NewtonProgram, x: Array, multipliers: Array) -> _Round:
        progress = self._progress
        finite, weights = program.split(multipliers)
        held = Multipliers(finite, program.points, weights)
        point = self._searches.measure(x, progress.maximisers, progress.plain)
        if progress.accuracy <= self._final and point.violation < progress.plain:
            point = with_hidden_peaks(self._problem, point, held)
        objective, multiplier_norm = (
            self._problem.objective.value(x),
            float(np.abs(multipliers).sum()),
        )
        level, lift = max(abs(objective), 1e-300), program.objective(x) - objective
        loss, rounding = max(multiplier_norm * point.violation, lift), 0.0
        noise = ROW_NOISE * max(1.0, float(np.abs(x).sum()))
        if point.violation < noise and (
            loss > self._final * level or level < multiplier_norm * noise
        ):
            rounding = program.rounding(x, multipliers)
        return _Round(
            point,
            held,
            worth=level / multiplier_norm if multiplier_norm else np.inf,
            error=max(loss - rounding, 0.0) / level if point.violation < np.inf else np.inf,
            is_at_rounding=abs(objective) <= rounding,
        )

    def _report(self, point: Point, size: int, is_elastic: bool) -> None:
        context, n = self._context, len(self._context.start)
        is_newton = bool(self._progress.errors) and self._options.newton
        context.stats["newton_steps"] += is_newton
        context.stats.update(rounds=context.stats["rounds"] + 1, points=size)
        shown = point.violation + (point.x[n] if is_elastic else 0.0)
        context.iteration(point.x[:n], violation=shown, points=size)

    def _is_setback(self, latest: _Round | None) -> bool:
        if latest is None or latest.error == np.inf or self._progress.is_stuck:
            return True
        return self._pool.is_thinned and self._progress.poor_rounds > _MOST_THIN_ROUNDS

    def _is_solved(self, latest: _Round) -> bool:
        point, is_accurate = latest.point, self._progress.accuracy <= self._final
        allowed = max(_INSIDE * self._context.feastol, LAST_DIGITS * np.abs(point.x).sum())
        is_settled = (is_accurate or latest.is_at_rounding) and latest.error <= 4 * self._final
        # The multipliers of curved rows settle one Newton step after the objective does.
        before = min([*self._progress.errors[-1:], latest.error * _SHARPER**1.5])
        is_settled &= before <= self._context.opttol / 10 or not self._is_curved
        return is_settled and point.violation <= allowed

    def _certificate(self, latest: _Round) -> Multipliers | None:
        """The multipliers of a solved round; None if damping may have held x back, so go on."""
        progress, x = self._progress, latest.point.x
        # What the damping pulls back with could be gained over as long a step as a free one.
        pull = progress.damping * float(np.linalg.norm(x - progress.x)) * progress.free_step
        allowed = _GAP * self._context.opttol * abs(self._problem.objective.value(x))
        if pull <= _DOUBT * allowed or latest.is_at_rounding or not progress.releases_left:
            return latest.held
        self._advance(latest)
        is_fading = pull < progress.pull / _FADING
        progress.pull = pull if is_fading else np.inf
        return None if is_fading else self._undamped(latest, allowed)

    def _undamped(self, latest: _Round, allowed: float) -> Multipliers | None:
        """The program without damping bounds the objective. If that is lower, x is set free."""
        progress, objective = self._progress, self._problem.objective.value
        self._pool.surround(latest.point)
        progress.damping, progress.peaks, progress.guess = 0.0, None, None
        program, x = self._program(), progress.x
        free = self._solver.solve(program, x)
        if free.status is not NlpStatus.SOLVED:
            return latest.held
        if objective(x) - objective(free.x) <= allowed + program.rounding(x, free.multipliers):
            finite, weights = program.split(free.multipliers)
            return Multipliers(finite, program.points, weights)
        progress.radius, progress.errors = _FREED_ROOM, ()
        progress.releases_left -= 1
        self._context.note("the damping held x back, so it is loosened")
        self._advance(self._measure(program, free.x, free.multipliers))
        return None

    def _advance(self, latest: _Round) -> None:
        progress, point, error = self._progress, latest.point, latest.error
        doubt = max(error, progress.accuracy / 10)  # a rough solution may be feasible by luck
        has_risen = bool(progress.errors) and error > min(progress.errors)
        step, is_far = point.x - progress.x, not error < _FAR
        peaks, guess = self._pool.exchange(point, latest.held, step, has_risen, is_far)
        # With as many peaks as variables there is no room for curvature to matter.
        is_vertex = self._problem.is_linear and abs(len(guess) - self._problem.n) <= 2
        if not progress.damping:
            progress.free_step = float(np.linalg.norm(step))
        progress.x = point.x
        # On a ridge, the grid does not tell neighbouring peaks apart.
        pairs = zip(self._problem.infinite, peaks.points, strict=True)
        progress.maximisers = [t if g.dimension > 1 else t[:0] for g, t in pairs]
        progress.peaks = peaks if self._options.newton and not (is_vertex or is_far) else None
        progress.guess = QuadraticStep(
            np.full(1, max(point.violation, min(doubt * latest.worth, 1.0))),
            guess,
            0 * point.x,
            0.0,
        )
        wanted = min(max(doubt**2 / 10, doubt / 1e4), doubt / 100)
        wanted = min(progress.accuracy, wanted / (_SHARPER if self._pool.is_thinned else 1))
        progress.accuracy = wanted if wanted > _SHARPER * self._final else self._final
        progress.plain = _ROUGH * latest.worth
        progress.poor_rounds += bool(progress.errors) and error > progress.errors[-1] / 10
        progress.errors += (error,)
        progress.damping = 0.0 if self._pool.is_thinned else self._damping(latest)

    def _damping(self, latest: _Round) -> float:
        """In the middle of a wide optimal face, x moves far for nothing, and breaks new rows."""
        progress = self._progress
        # Rounds on the corners of T come to an end by themselves.
        is_wandering = progress.poor_rounds >= _POOR_ROUNDS and not all(
            are_corners(g, t)
            for g, (t, _) in zip(self._problem.infinite, latest.point.peaks, strict=True)
        )
        # While there is objective to gain, x gets more room, and less once there is none.
        objective, before = self._problem.objective.value(progress.x), progress.objective
        is_gaining = before - objective > max(self._final, progress.accuracy) * abs(objective)
        is_gaining |= latest.point.violation < latest.error * latest.worth / _RADIUS_STEP
        if progress.damping:
            # After a turn the step is shorter, lest x swing between too much room and too little.
            step, way = progress.radius_power, 1 if is_gaining else -1
            progress.radius_power = way * (
                min(1.0, 2 * abs(step)) if step * way > 0 else abs(step) / 2
            )
            radius = progress.radius * _RADIUS_STEP**progress.radius_power
            # Only at full accuracy can it be told that nothing is left to gain.
            least = _LEAST_ROOM if progress.accuracy <= self._final else _FIRST_ROOM
            progress.radius = min(_MOST_ROOM, max(least, radius))
        progress.objective = objective
        if not (is_wandering and self._problem.is_linear):
            return 0.0
        room = max(latest.point.violation, progress.radius * latest.worth)
        return progress.accuracy * abs(objective) / room**2
