"""Ways down from a point that is stationary, and yet no minimum. Each gives a point, or None."""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import row_of, set_of
from sipcore.model.problem import Problem
from sipcore.model.structure import has_x_switches, objective_size
from sipcore.programs.convexity import is_convex
from sipcore.programs.finite import violation
from sipcore.programs.sampled import SampledProgram
from sipcore.search.ascent import climb
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import CLOSE_RADIUS, ROW_NOISE, SUM_ROUNDING
from sipcore.verdict.optimality.active_set import ActiveSet
from sipcore.verdict.optimality.binding import Binding, Fit
from sipcore.verdict.optimality.decrease import MOST_WAYS, lagrangian

_FLAT = 1e-6  # a share of the curvature that multipliers good to opttol leave in doubt
_STRIDE = 2e-2  # long enough for a cubic to show, and short enough to stay in the valley
CLEARLY_LOWER = 1e-7  # twice the accuracy of the objective at the default opttol
_NUDGE = 1e-7  # past any rounding of a kink's place, and too short for curvature to show
_BREAK = 1e-4  # a change of slope over a nudge that no smooth function of ordinary curvature has


def escape(program: SampledProgram, x: Array, fit: Fit, steepness: float) -> Array | None:
    found = _off_a_cliff(program, x, fit.binding) if np.any(fit.binding.cliffs) else None
    if found is None and has_x_switches(program.problem):
        found = _off_a_ridge(program, x, fit.binding, steepness)
    if found is None and not is_convex(program.problem):
        found = _off_a_saddle(program, x, fit)
    return found


def _off_a_saddle(program: SampledProgram, x: Array, fit: Fit) -> Array | None:
    problem, binding = program.problem, fit.binding
    if (along := fit.softest(binding.is_firm)) is None:
        return None
    objective, sizes = problem.objective.value(x), np.maximum(1.0, np.abs(x))
    # Where the terms of the curvature cancel, its doubt is that of the forces behind them.
    stiffest = float(np.abs(along.curvatures).max()) if along.is_whole else 0.0
    flat = _FLAT * max(stiffest, float((binding.forces * sizes).max()), min(1.0, abs(objective)))
    is_weak = along.curvatures <= max(flat, _FLAT)  # a probe proves its own case, so try it freely
    if not is_weak.any():
        return None
    ways = list(along.axes.T[is_weak][:MOST_WAYS])
    if len(ways) > 1:  # a product such as x * y * z falls along no single axis
        ways.append(np.sum(ways, axis=0))
    if (probe := _lower_beside(problem, x, ways, float(np.abs(binding.weights).sum()))) is not None:
        return probe
    free = fit.softest(binding.is_near) if along.curvatures[0] < -flat else None
    if free is None or free.curvatures[0] >= -flat:
        return None
    sides = [_inside(problem, x + way * _STRIDE * free.axes[:, 0]) for way in (1, -1)]
    return min(sides, key=lambda side: _merit(program, side, binding))


def _lower_beside(
    problem: Problem, x: Array, ways: list[Array], multiplier_norm: float
) -> Array | None:
    """A stride either way that is feasible and lower."""
    objective = problem.objective.value(x)
    ceiling = objective - CLEARLY_LOWER * abs(objective)
    # The last is what a probe may gain by its violation.
    ceiling -= SUM_ROUNDING * objective_size(problem, x) + 2 * ROW_NOISE * multiplier_norm
    for way in (*ways, *(-way for way in ways)):
        probe = _inside(problem, x + _STRIDE * way)
        if problem.objective.value(probe) < ceiling and _is_feasible(problem, probe):
            return probe
    return None


def _merit(program: SampledProgram, x: Array, binding: Binding) -> float:
    """The Lagrangian, with the active points moved to their peaks."""
    pairs = zip(program.problem.infinite, program.points, strict=True)
    moved = SampledProgram(program.problem, [climb(g, x, t, _STRIDE)[0] for g, t in pairs])
    return lagrangian(moved, x, binding, 0 * x)(x)[0]


def _off_a_cliff(program: SampledProgram, x: Array, binding: Binding) -> Array | None:
    """An infinite slope outweighs any finite one, unless a bound or the domain stops it."""
    probe = _inside(program.problem, x + binding.cliffs * _NUDGE * np.maximum(1.0, np.abs(x)))
    has_value = np.isfinite(program.objective(probe) + violation(program, probe))
    return probe if has_value and (probe != x).any() else None


def _off_a_ridge(
    program: SampledProgram, x: Array, binding: Binding, steepness: float
) -> Array | None:
    """On a kink the gradient is that of one side or of neither, so look at each side's own."""
    problem, height = program.problem, lagrangian(program, x, binding, 0 * x)
    here, sizes = height(x)[0], np.maximum(1.0, np.abs(x))
    ceiling = here - SUM_ROUNDING * abs(here) - _BREAK * steepness * _NUDGE
    for move in (*np.diag(_NUDGE * sizes), *np.diag(-_NUDGE * sizes)):
        probe = _inside(problem, x + move)
        if height(probe)[0] < ceiling:
            beside = ActiveSet(SampledProgram(problem, _followed(program, probe)), probe, False)
            residual = (beside.gradient + beside.binding.pull) * sizes
            if np.abs(residual).max() > _BREAK * steepness:
                return _inside(problem, x + move / _BREAK)
    return None


def _followed(program: SampledProgram, x: Array) -> list[Array]:
    """The program's points, moved with any kink or edge that they sit on."""
    return [
        climb(g, x, t, CLOSE_RADIUS)[0] if row_of(g).has_moving_kinks or set_of(g).moves else t
        for g, t in zip(program.problem.infinite, program.points, strict=True)
    ]


def _inside(problem: Problem, x: Array) -> Array:
    return np.minimum(np.maximum(x, problem.x_lower), problem.x_upper)


def _is_feasible(problem: Problem, x: Array) -> bool:
    worst = [PeakSearch(g).peaks(x).t[:1] for g in problem.infinite]
    return violation(SampledProgram(problem, worst), x) <= ROW_NOISE
