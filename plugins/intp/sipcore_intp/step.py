"""The step along a Newton direction: backtracking on the merit function, or the watchdog."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sipcore.model import Array
from sipcore.numerics import SUM_ROUNDING, Bfgs, backtrack, scale_factor
from sipcore_intp import IntpOptions
from sipcore_intp.iterate import Iterate
from sipcore_intp.merit import Merit
from sipcore_intp.newton import Direction

_MOST_IDLE_STEPS = 8
# A beta that could fall for ever would let the iterates cycle.
_MOST_BETA_CUTS = 20
# A working Newton step gains far more than this tenth, and rounding far less.
_CLEAR_FALL = 0.9
# About twenty halvings: far more than curvature explains, and half of what a search may try.
_JAMMED_ALPHA = 1e-6
# A huge direction has a tiny alpha too, but still moves x by more than this share of its size.
_JAMMED_MOVE = 1e-3
# The root of the rounding error: near a minimum, the merit cannot tell a shorter move from none.
_IDLE_MOVE = 1e-8


class _Line(NamedTuple):
    """All that a line search needs, so that the watchdog can come back to it."""

    origin: Iterate
    direction: Direction
    longest: float
    merit: Merit
    hessian: Array


class StepSearch:
    """Takes the steps, and teaches each one to `bfgs`."""

    def __init__(self, options: IntpOptions, bfgs: Bfgs, stats: dict[str, float]) -> None:
        self._options = options
        self._bfgs = bfgs
        self._stats = stats
        self.restart(math.inf)

    def restart(self, ceiling: float) -> None:
        """Begin afresh, and from now on refuse a point whose |rho| passes `ceiling`."""
        self.merit = Merit(augmented=self._options.int_merit == "m2")
        self._ceiling = ceiling
        self._idle_steps = self._beta_cuts = 0
        self._bfgs.restart()
        self.forget()

    def forget(self) -> None:
        """Drop the watchdog's saved point."""
        self._watched: list[_Line] = []

    def step(self, iterate: Iterate, direction: Direction, mu: float) -> Iterate | None:
        """The next iterate, or None if the method is stuck."""
        if not all(np.isfinite(part).all() for part in direction):
            return None
        self.merit = replace(self.merit, mu=mu).descending(iterate, direction)
        longest = self._longest(iterate, direction)
        line = _Line(iterate, direction, longest, self.merit, self._bfgs.matrix)
        return self._watch(line) if self._options.watchdog else self._backtrack(line, longest)

    def _longest(self, iterate: Iterate, direction: Direction) -> float:
        full = scale_factor(direction.x) if self._options.scale else 1.0
        # Deep inside the feasible set the integrals are flat, and give no warning of its edge.
        reach = iterate.point.size / np.linalg.norm(direction.x)
        return min(
            iterate.newton_system(self._bfgs.matrix).longest_step(direction, full), float(reach)
        )

    def _watch(self, line: _Line) -> Iterate | None:
        """Algorithm 20: take full steps, and go back if `watchmax` of them bring no decrease."""
        saved = self._watched[0] if self._watched else line
        value, trial = self._try(line, line.longest, saved.merit)
        if math.isfinite(value) and value < saved.merit(saved.origin):
            self.forget()
        elif math.isfinite(value) and len(self._watched) < self._options.watchmax:
            self._watched.append(line)
        else:
            self.forget()
            self.merit, self._bfgs.matrix = saved.merit, saved.hessian
            return self._backtrack(saved, saved.longest / 2)
        return self._accept(line, line.longest, trial)

    def _backtrack(self, line: _Line, first: float) -> Iterate | None:
        value = line.merit(line.origin)
        found = backtrack(
            lambda alpha: self._try(
                line, alpha, line.merit, must_be_below=value + SUM_ROUNDING * abs(value)
            ),
            value + SUM_ROUNDING * abs(value),
            line.merit.slope(line.origin, line.direction),
            first=first,
            tries=40,
        )
        if found is None:
            return None
        if found[0] < line.longest / 4 and self._beta_cuts < _MOST_BETA_CUTS:
            # A beta left over from far away would keep every later step as short as this one.
            self.merit = replace(self.merit, beta=self.merit.beta / 10)
            self._beta_cuts += 1
        return self._accept(line, *found)

    def _try(
        self, line: _Line, alpha: float, merit: Merit, must_be_below: float = math.inf
    ) -> tuple[float, Iterate]:
        """The merit is infinite at a point that cannot be used."""
        self._stats["nmer"] += 1
        trial = line.origin.moved(line.direction, alpha)
        value = merit(trial)
        usable = value <= must_be_below and np.linalg.norm(trial.rho) <= self._ceiling
        return value if usable and trial.point.is_finite() else math.inf, trial

    def _accept(self, line: _Line, alpha: float, trial: Iterate) -> Iterate | None:
        step = trial.point.x - line.origin.point.x
        self._bfgs.update(step, trial.gradient_change(line.origin))
        self._idle_steps = self._idle_steps + 1 if _is_idle(line.origin, trial, alpha) else 0
        return trial if self._idle_steps < _MOST_IDLE_STEPS else None


def _is_idle(before: Iterate, after: Iterate, alpha: float) -> bool:
    """Whether the step was cut to almost nothing, or gained nothing in x or the multipliers."""
    moved = np.linalg.norm(after.point.x - before.point.x) / before.point.size
    gained = np.linalg.norm(after.sigma) < _CLEAR_FALL * np.linalg.norm(before.sigma)
    jammed = alpha < _JAMMED_ALPHA and moved < _JAMMED_MOVE
    stood_still = moved < _IDLE_MOVE and not gained and after.gap >= _CLEAR_FALL * before.gap
    return bool(jammed or stood_still)
