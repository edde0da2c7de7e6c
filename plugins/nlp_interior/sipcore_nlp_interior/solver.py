"""Sequential quadratic programming in a trust box, with the exact Hessian of the Lagrangian.

A linear or convex quadratic program is its own model, so it takes one step.
"""

from dataclasses import dataclass, field

import numpy as np

from sipcore.model import Array
from sipcore.numerics import (
    LAST_DIGITS,
    SUBPROBLEM_FEASIBLE,
    FiniteProgram,
    NewtonProgram,
    NlpSolution,
    NlpStatus,
    Quadratic,
    QuadraticStep,
    SampledProgram,
    quadratic_at,
)
from sipcore_nlp_interior.steps import Proposal, excesses, propose

_MOST_ITERATIONS = 200
_FULL_ACCURACY, _FIRST_ACCURACY = 1e-11, 1e-2  # relative to the objective
_FIRST_RADIUS = 1e4, 10.0  # times the size of x: where the model is exact, and where it is not
_AT_THE_SIDE = 0.9  # of the radius: an interior solution stops short of the box
_RUNAWAY = 1e15
_MOST_HALVINGS = 30
_ENOUGH = 1e-4  # of the decrease that the model promises
_MEMORY = 3  # a step need only improve on the worst of so many points, lest curved rows stall it
_NO_GAIN = 1e-6  # of the violation: a model that promises no more has found its least
_NEAR_ENOUGH, _LAST_ROUND = 1e-5, 1e-8
_MOST_EXACT_STEPS = 16  # enough to widen the box until x has run away, and to refine
_ON_BOUND = 1e-11  # of a variable's size


class Interior:
    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        with np.errstate(all="ignore"):
            return _Run(program, np.clip(start, program.lower, program.upper)).solve()


@dataclass
class _Point:
    x: Array
    objective: float
    misses: Array = field(repr=False)


class _Run:
    def __init__(self, program: FiniteProgram, start: Array) -> None:
        self._program = program
        self._is_newton = isinstance(program, NewtonProgram)
        self._accuracy: float = getattr(program, "accuracy", _FULL_ACCURACY)
        self._guess: QuadraticStep | None = getattr(program, "guess", None)
        # Until its last round, an exchange changes the program more than a further step would.
        is_interim = self._guess is not None and self._accuracy > _LAST_ROUND
        self._tolerance = self._accuracy**0.5 if is_interim else self._accuracy
        self._is_exact = program.is_linear
        if isinstance(program, SampledProgram):
            problem = program.problem
            rows = max([problem.finite.degree, *(g.degree for g in problem.infinite)])
            self._is_exact = rows <= 1 and problem.objective.degree <= 2
        self._radius = _FIRST_RADIUS[not self._is_exact]
        self._path = [self._point(start)]
        self._multipliers = np.zeros(len(program.is_equality))
        self._prices = self._multipliers

    def solve(self) -> NlpSolution:
        program = self._program
        if not np.isfinite(self._path[0].objective + self._path[0].misses.sum()):
            return self._ending(NlpStatus.FAILED, "the start has no value")
        self._multipliers = self._first_multipliers()
        repeats = 0
        is_close = self._is_exact or self._guess is not None
        aim = self._accuracy if is_close else _FIRST_ACCURACY
        for _ in range(_MOST_ITERATIONS):
            if program.seconds_left() <= 0:
                return self._ending(NlpStatus.FAILED, "the time ran out")
            here, model = self._path[-1], self._model()
            proposal = propose(model, aim, self._guess, program.seconds_left)
            if proposal is None:
                return self._ending(NlpStatus.FAILED, "a quadratic program was not solved")
            step, is_inside = proposal.step, self._is_inside(proposal.step.d)
            if proposal.is_elastic and self._is_least_violated(model, proposal):
                self._multipliers = step.multipliers
                return self._ending(NlpStatus.INFEASIBLE, "the rows conflict")
            share = self._advance(model, proposal)
            if np.abs(self._path[-1].x).max() > _RUNAWAY:
                return self._ending(NlpStatus.UNBOUNDED, "x runs away")
            error = self._error(model, proposal, here)
            if is_inside and aim <= self._accuracy and error <= self._tolerance:
                return self._ending(NlpStatus.SOLVED)
            if not share:
                is_near = is_inside and error <= SUBPROBLEM_FEASIBLE
                return self._ending(NlpStatus.SOLVED if is_near else NlpStatus.FAILED, "no descent")
            repeats += self._is_exact and not step.shift
            if repeats >= (_MOST_EXACT_STEPS if not is_inside else _MOST_EXACT_STEPS // 4):
                break
            aim = max(min(aim, self._accuracy), min(aim, error**2 / 10, error / 100))
            if not is_inside and share == 1:
                self._radius *= 10
        return self._ending(NlpStatus.FAILED, "too many iterations")

    def _point(self, x: Array) -> _Point:
        misses = excesses(self._program.constraints(x), self._program.is_equality)
        return _Point(x, self._program.objective(x), misses)

    def _sizes(self) -> Array:
        return np.maximum(1.0, np.abs(self._path[-1].x))

    def _first_multipliers(self) -> Array:
        """With none, a linear objective would leave the first model without any curvature."""
        program, x = self._program, self._path[0].x
        if self._guess is not None or self._is_exact:
            return self._guess.multipliers if self._guess else self._multipliers
        model = quadratic_at(program, x, self._multipliers)
        weights = 1.0 * ~program.is_equality
        push = float((weights @ abs(model.rows)).max(initial=0.0))
        return weights * (np.abs(model.gradient).max() / push if 0 < push < np.inf else 0.0)

    def _model(self) -> Quadratic:
        model = quadratic_at(self._program, self._path[-1].x, self._multipliers)
        box = self._radius * self._sizes()
        return model._replace(
            lower=np.maximum(model.lower, -box), upper=np.minimum(model.upper, box)
        )

    def _is_inside(self, d: Array) -> bool:
        return bool((np.abs(d) < _AT_THE_SIDE * self._radius * self._sizes()).all())

    def _is_least_violated(self, model: Quadratic, proposal: Proposal) -> bool:
        now = self._path[-1].misses.max()
        then = excesses(model.values + model.rows @ proposal.step.d, model.is_equality).max()
        return bool(then > (1 - _NO_GAIN) * now)

    def _advance(self, model: Quadratic, proposal: Proposal) -> float:
        """Go as much of the step as lowers the merit, and give that share."""
        program, here, (step, is_elastic) = self._program, self._path[-1], proposal
        forces = 1.5 * np.abs(step.multipliers)
        self._prices = prices = np.maximum(forces, (self._prices + forces) / 2)

        def merit(point: _Point) -> float:
            if is_elastic:
                return float(point.misses.max()) + 0.0 * point.objective
            # A row that has no multiplier yet must not be broken for nothing.
            worst = float(prices.max(initial=0.0) * point.misses.max(initial=0.0))
            return point.objective + float(prices @ point.misses) + worst

        misses = excesses(model.values + model.rows @ step.d, model.is_equality)
        promise = merit(here) - merit(
            _Point(here.x, here.objective + float(model.gradient @ step.d), misses)
        )
        ceiling = max(map(merit, self._path[-1 if is_elastic else -_MEMORY :]))
        # An inexact step from a better point than it aims at may lose as much as its error.
        ceiling += 4 * (step.error + LAST_DIGITS) * abs(here.objective) + model.rounding
        for halvings in range(_MOST_HALVINGS):
            share = 0.5**halvings
            there = self._point(np.clip(here.x + share * step.d, program.lower, program.upper))
            if self._is_exact or merit(there) <= ceiling - _ENOUGH * share * max(promise, 0.0):
                self._path = [*self._path[-_MEMORY:], there]
                self._guess = None if is_elastic else step._replace(d=step.d * share**0.5 / 4)
                if not is_elastic:
                    self._multipliers = self._multipliers + max(share, 0.5) * (
                        step.multipliers - self._multipliers
                    )
                if halvings > 1:
                    self._radius = 4 * share * float(np.abs(step.d / self._sizes()).max())
                return share
        return 0.0

    def _error(self, model: Quadratic, proposal: Proposal, before: _Point) -> float:
        """Relative to the objective, what the latest step has changed and has left undone."""
        (step, is_elastic), here = proposal, self._path[-1]
        if is_elastic:
            return np.inf
        if self._is_exact and not step.shift:
            # The next round of an exchange refines the point as well as another step here would.
            enough = _NEAR_ENOUGH if self._is_newton else SUBPROBLEM_FEASIBLE
            return 0.0 if step.error <= max(self._accuracy, enough) else step.error
        d, forces = step.d, np.abs(step.multipliers)
        bend = 0.0 if model.hessian is None else abs(float(d @ (model.hessian @ d)))
        left = model.gradient @ (before.x + d - here.x)
        loss = (
            bend + step.shift * float(d @ d) + abs(left) + forces.sum() * here.misses.max(initial=0)
        )
        level = max(abs(here.objective), LAST_DIGITS * float(np.abs(model.gradient).max()), 1e-20)
        return max(float((loss - model.rounding) / level), float(here.misses.max(initial=0.0)), 0.0)

    def _ending(self, status: NlpStatus, message: str = "") -> NlpSolution:
        program, x, multipliers = self._program, self._path[-1].x, self._multipliers
        near = _ON_BOUND * self._sizes()
        x = np.where(x - program.lower <= near, program.lower, x)
        x = np.where(program.upper - x <= near, program.upper, x)
        if not self._is_newton and len(multipliers):
            # Other callers take any multiplier that is not 0 for the mark of an active row.
            slacks = -program.constraints(x) * ~program.is_equality
            is_idle = multipliers / (np.abs(multipliers).max() or 1.0) < slacks
            multipliers = np.where(is_idle & ~program.is_equality, 0.0, multipliers)
        return NlpSolution(status, x, multipliers, message)
