"""Ways down from a point that is stationary, and yet no minimum. Each gives a point, or None."""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.problem import Problem
from sipcore.programs.algebra import null_space
from sipcore.programs.finite import violation
from sipcore.programs.sampled import SampledProgram
from sipcore.search.peaks import PeakSearch
from sipcore.verdict.binding import Binding, bind

_FLAT = 1e-6
_STRIDE = 2e-2
_MOST_PROBES = 8
_NUDGE = 1e-7
_BREAK = 1e-4


def off_a_saddle(
    problem: Problem, x: Array, normals: Array, hessian: Array, bends: Array, axes: Array
) -> Array | None:
    """`bends` are the curvatures along `axes`, which span the tangents of the rows that push."""
    flat = _FLAT * max(1.0, float(np.abs(bends).max()))
    if bends[0] >= flat:
        return None
    stride = _STRIDE * np.maximum(1.0, np.abs(x) @ np.abs(axes))
    objective = problem.objective.value(x)
    ceiling = objective - 1e-7 * max(1.0, abs(objective))
    steps = list((axes * stride).T[bends < flat][:_MOST_PROBES])
    if len(steps) > 1:  # a product such as x * y * z falls along no single axis
        steps.append(np.sum(steps, axis=0))
    for step in (*steps, *(-step for step in steps)):
        probe = _inside(problem, x + step)
        if problem.objective.value(probe) < ceiling and _is_feasible(problem, probe):
            return probe
    if bends[0] < -flat and (tangents := null_space(normals)).size:
        bends, axes = np.linalg.eigh(tangents.T @ hessian @ tangents)
        if bends[0] < -flat:
            return _inside(problem, x + stride[0] * tangents @ axes[:, 0])
    return None


def off_a_cliff(program: SampledProgram, x: Array, binding: Binding) -> Array | None:
    """An infinite slope outweighs any finite one, unless a bound or the domain stops it."""
    probe = _inside(program.problem, x + binding.cliffs * _NUDGE * np.maximum(1.0, np.abs(x)))
    has_value = np.isfinite(program.objective(probe) + violation(program, probe))
    return probe if has_value and (probe != x).any() else None


def off_a_ridge(
    program: SampledProgram, x: Array, binding: Binding, steepness: float
) -> Array | None:
    """On a kink the gradient is that of one side or of neither, so look at each side's own."""

    def lagrangian(z: Array) -> float:
        held = binding.per_row != 0
        rows = binding.per_row[held] @ program.constraints(z)[held]
        return float(program.objective(z) + rows + binding.on_bounds @ (z - x))

    problem, here, sizes = program.problem, lagrangian(x), np.maximum(1.0, np.abs(x))
    noise = 1e-14 * abs(here)
    for move in (*np.diag(_NUDGE * sizes), *np.diag(-_NUDGE * sizes)):
        probe = _inside(problem, x + move)
        if lagrangian(probe) < here - noise - _BREAK * steepness * np.abs(move).max():
            gradient = program.gradient(probe)
            beside = bind(program, probe, gradient, 0.0)
            if np.abs(gradient + beside.weights @ beside.normals).max() > _BREAK * steepness:
                return _inside(problem, x + move / _BREAK)
    return None


def _inside(problem: Problem, x: Array) -> Array:
    return np.minimum(np.maximum(x, problem.x_lower), problem.x_upper)


def _is_feasible(problem: Problem, x: Array) -> bool:
    worst = [PeakSearch(g).peaks(x).t[:1] for g in problem.infinite]
    return violation(SampledProgram(problem, worst), x) <= 1e-12
