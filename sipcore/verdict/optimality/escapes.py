"""Ways down from a point that is stationary, and yet no minimum. Each gives a point, or None."""

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.least_squares import null_space
from sipcore.model.internals import row_of, set_of
from sipcore.model.problem import Problem
from sipcore.model.structure import has_x_switches, objective_size
from sipcore.programs.finite import violation
from sipcore.programs.sampled import SampledProgram
from sipcore.search.ascent import climb
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import CLOSE_RADIUS, ROW_NOISE, SUM_ROUNDING
from sipcore.verdict.optimality.binding import Binding, bind
from sipcore.verdict.optimality.decrease import Tangents

_FLAT = 1e-6  # a share of the curvature that multipliers good to opttol leave in doubt
_STRIDE = 2e-2  # long enough for a cubic to show, and short enough to stay in the valley
_CLEARLY_LOWER = 1e-7  # twice the accuracy of the objective at the default opttol
_MOST_PROBES = 8
_NUDGE = 1e-7  # past any rounding of a kink's place, and too short for curvature to show
_BREAK = 1e-4  # a change of slope over a nudge that no smooth function of ordinary curvature has


def escape(
    program: SampledProgram,
    x: Array,
    binding: Binding,
    tangents: Tangents | None,
    steepness: float,
) -> Array | None:
    found = _off_a_cliff(program, x, binding) if np.any(binding.cliffs) else None
    if found is None and has_x_switches(program.problem):
        found = _off_a_ridge(program, x, binding, steepness)
    if found is None and tangents:
        found = _off_a_saddle(program, x, binding, tangents)
    return found


def _off_a_saddle(
    program: SampledProgram, x: Array, binding: Binding, tangents: Tangents
) -> Array | None:
    problem, (hessian, curvatures, axes) = program.problem, tangents
    objective, sizes = problem.objective.value(x), np.maximum(1.0, np.abs(x))
    # Where the terms of the curvature cancel, its doubt is that of the forces behind them.
    forces = float((binding.weights @ np.abs(binding.normals) * sizes).max(initial=0.0))
    flat = _FLAT * max(float(np.abs(curvatures).max()), forces, min(1.0, abs(objective)))
    is_weak = curvatures <= max(flat, _FLAT)  # a probe proves its own case, so it is tried freely
    if not is_weak.any():
        return None
    ways = list(axes.T[is_weak][:_MOST_PROBES])
    if len(ways) > 1:  # a product such as x * y * z falls along no single axis
        ways.append(np.sum(ways, axis=0))
    if (probe := lower_beside(problem, x, ways, float(binding.weights.sum()))) is not None:
        return probe
    if (
        curvatures[0] < -flat
        and (free := sizes[:, None] * null_space(binding.normals * sizes, binding.dependence)).size
    ):
        curvatures, axes = np.linalg.eigh(free.T @ hessian @ free)
        if curvatures[0] < -flat:
            sides = [_inside(problem, x + way * _STRIDE * free @ axes[:, 0]) for way in (1, -1)]
            return min(sides, key=lambda side: _merit(program, side, binding))
    return None


def lower_beside(
    problem: Problem, x: Array, ways: list[Array], multiplier_norm: float
) -> Array | None:
    """A stride either way that is feasible and lower."""
    objective = problem.objective.value(x)
    ceiling = objective - _CLEARLY_LOWER * abs(objective)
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
    held = binding.per_row != 0
    return float(moved.objective(x) + binding.per_row[held] @ moved.constraints(x)[held])


def _off_a_cliff(program: SampledProgram, x: Array, binding: Binding) -> Array | None:
    """An infinite slope outweighs any finite one, unless a bound or the domain stops it."""
    probe = _inside(program.problem, x + binding.cliffs * _NUDGE * np.maximum(1.0, np.abs(x)))
    has_value = np.isfinite(program.objective(probe) + violation(program, probe))
    return probe if has_value and (probe != x).any() else None


def _off_a_ridge(
    program: SampledProgram, x: Array, binding: Binding, steepness: float
) -> Array | None:
    """On a kink the gradient is that of one side or of neither, so look at each side's own."""

    def lagrangian(z: Array) -> float:
        held = binding.per_row != 0
        rows = binding.per_row[held] @ program.constraints(z)[held]
        return float(program.objective(z) + rows + binding.on_bounds @ (z - x))

    problem, here, sizes = program.problem, lagrangian(x), np.maximum(1.0, np.abs(x))
    ceiling = here - SUM_ROUNDING * abs(here) - _BREAK * steepness * _NUDGE
    for move in (*np.diag(_NUDGE * sizes), *np.diag(-_NUDGE * sizes)):
        probe = _inside(problem, x + move)
        if lagrangian(probe) < ceiling:
            gradient, points = program.gradient(probe), _followed(program, probe)
            beside = bind(SampledProgram(problem, points), probe, gradient, 0.0)
            residual = (gradient + beside.weights @ beside.normals) * sizes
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
