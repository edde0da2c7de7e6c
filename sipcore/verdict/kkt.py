"""How far a point is from a local minimum, measured from the problem alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.model.internals import has_x_switches
from sipcore.model.problem import Problem
from sipcore.programs.algebra import null_space
from sipcore.programs.sampled import SampledProgram
from sipcore.search.grids import scattered
from sipcore.search.reduction import Multipliers, reduced_hessian
from sipcore.verdict.binding import Binding, bind
from sipcore.verdict.escapes import off_a_cliff, off_a_ridge, off_a_saddle

_OBJECTIVE_WEIGHT = 20.0  # a loss in the objective counts this many times against the tolerance
_REACH = 1e3  # how far a slope with no curvature is assumed to run, relative to |x|
_FAINT, _FAINTEST = 1e-4, 1e-18
_ROUNDING = 2e-14
_SAMPLES = 60


class Optimality(NamedTuple):
    """`error` is held against `opttol`. `onward` is a point that promises a lower objective.

    `gap` is how far f may lie above the minimum. A bound's multiplier is negative at a lower one.
    """

    error: float
    multipliers: Multipliers
    bound_multipliers: Array
    gap: float = np.inf
    onward: Array | None = None

    @property
    def is_saddle(self) -> bool:
        return self.error == np.inf and self.onward is not None


class _Tangents(NamedTuple):
    """Principal `axes` of the Lagrangian along the rows that push, and its `bends` on them."""

    hessian: Array
    bends: Array
    axes: Array
    units: Array


@quietly
def optimality(problem: Problem, x: Array, points: Sequence[Array]) -> Optimality:
    """Test the KKT conditions, with multipliers allowed at `points` of each infinite constraint.

    The error is the largest of the residual of grad f + sum lambda grad g, relative to
    max(1, |grad f|), and three losses relative to max(1, |f|): the complementarity, the cost of
    meeting a violated row, and the decrease that the residual still promises. It is infinite at a
    point that is stationary but shown to be no minimum.
    """
    smooth = problem.smooth_form
    found = _smooth_optimality(smooth.problem, smooth.lift(x), points)
    return found._replace(
        multipliers=found.multipliers._replace(
            finite=found.multipliers.finite[: len(problem.finite)]
        ),
        bound_multipliers=found.bound_multipliers[: problem.n],
        onward=None if found.onward is None else found.onward[: problem.n],
    )


def _smooth_optimality(problem: Problem, x: Array, points: Sequence[Array]) -> Optimality:
    program = SampledProgram(problem, points)
    objective, gradient = problem.objective.value(x), problem.objective.gradient(x)
    size = max(1.0, abs(objective))
    steepness = max(1.0, float(np.abs(gradient[np.isfinite(gradient)]).max(initial=0.0)))
    binding = bind(program, x, gradient, _OBJECTIVE_WEIGHT * steepness / size)
    multipliers = _nonzero(program, binding)
    residual = gradient + binding.weights @ binding.normals
    if not np.isfinite(residual).all():
        return Optimality(np.inf, multipliers, binding.on_bounds)
    noise = _ROUNDING * (np.abs(gradient) + binding.weights @ np.abs(binding.normals))
    gap = float(binding.weights @ binding.slacks)
    loss, onward = max(gap, binding.mending), None
    tangents = _tangents(problem, x, binding, multipliers, gradient, np.abs(residual) > noise)
    if tangents:
        noise += 1e-15 * np.abs(tangents.hessian) @ np.abs(x)
        decrease, step = _promised_decrease(problem, x, residual, noise, tangents)
        gap += 2 * decrease
        if decrease > loss:
            loss, onward = decrease, np.clip(x + step, problem.x_lower, problem.x_upper)
    excess = float(np.maximum(np.abs(residual) - noise, 0.0).max()) / steepness
    if not problem.is_linear and excess < 1e-3:
        escape = _escape(program, x, binding, tangents, steepness)
        if escape is not None:
            return Optimality(np.inf, multipliers, binding.on_bounds, onward=escape)
    gap += float(noise @ np.abs(x)) + _ROUNDING * abs(objective)
    error = max(excess, _OBJECTIVE_WEIGHT * loss / size)
    return Optimality(error, multipliers, binding.on_bounds, gap, onward)


def _nonzero(program: SampledProgram, binding: Binding) -> Multipliers:
    finite, infinite = program.split(binding.per_row)
    points = [t[weights > 0] for t, weights in zip(program.points, infinite, strict=True)]
    return Multipliers(finite, points, [weights[weights > 0] for weights in infinite])


def _tangents(
    problem: Problem,
    x: Array,
    binding: Binding,
    multipliers: Multipliers,
    gradient: Array,
    is_off: Mask,
) -> _Tangents | None:
    """None where curvature cannot matter. `is_off` marks the residuals above rounding."""
    if problem.is_linear and not is_off.any():
        return None
    pushing = binding.normals[binding.weights > 0]
    basis = null_space(pushing)
    if not basis.size and not is_off.any():
        return None
    hessian = reduced_hessian(problem, x, multipliers)
    units = _units(problem, x, is_off, hessian, gradient)
    if (units != 1).any():
        basis = units[:, None] * null_space(pushing * units)
    bends, axes = np.linalg.eigh(basis.T @ hessian @ basis)
    return _Tangents(hessian, bends, basis @ axes, units)


def _units(problem: Problem, x: Array, is_off: Mask, hessian: Array, gradient: Array) -> Array:
    """How far each variable must move to matter: 1, unless the model barely feels it."""
    size = max(1.0, abs(problem.objective.value(x)))
    felt = np.maximum(np.abs(gradient) / size, np.sqrt(np.abs(np.diag(hessian)) / size))
    is_faint = (felt < _FAINT) & is_off
    if not is_faint.any():
        return np.ones(len(x))
    rows = np.abs(_sampled(problem).jacobian(x))
    felt = np.maximum(felt, np.where(np.isnan(rows), 0.0, rows).max(axis=0, initial=0.0))
    return np.where(is_faint, 1 / np.clip(felt, _FAINTEST, 1.0), 1.0)


def _sampled(problem: Problem) -> SampledProgram:
    rng = np.random.default_rng(0)
    points = [scattered(g.lower, g.upper, _SAMPLES, rng) for g in problem.infinite]
    return SampledProgram(problem, points)


def _promised_decrease(
    problem: Problem, x: Array, residual: Array, noise: Array, tangents: _Tangents
) -> tuple[float, Array]:
    """What a Newton step along the active constraints would gain, and that step.

    A small residual alone proves little where variables are badly scaled or nearly dependent.
    """
    _, bends, axes, units = tangents
    downhill = axes * -np.sign(residual @ axes)
    slopes = np.maximum(np.abs(residual @ axes) - noise @ np.abs(axes), 0.0)
    newton = slopes / np.maximum(bends, 1e-300)
    reach = _REACH * np.maximum(1.0, np.abs(x) / units**2 @ np.abs(axes))
    if problem.is_linear and (newton > reach).any():
        reach = np.maximum(reach, _free_run(problem, x, downhill))
    lengths = np.minimum(newton, reach)
    return float(slopes @ lengths) / 2, downhill @ lengths


def _free_run(problem: Problem, x: Array, directions: Array) -> Array:
    """How far x can go along each column before a linear row or a bound stops it."""
    program = _sampled(problem)
    rows = np.concatenate([program.jacobian(x), np.eye(len(x)), -np.eye(len(x))])
    room = np.concatenate([-program.constraints(x), problem.x_upper - x, x - problem.x_lower])
    rates = rows @ directions
    is_closing = rates > 1e-9 * np.abs(rows).max(axis=1, keepdims=True)
    distances = np.where(is_closing, room[:, None] / rates, np.inf).min(axis=0)
    return np.asarray(np.minimum(distances, 1 / _FAINTEST))


def _escape(
    program: SampledProgram,
    x: Array,
    binding: Binding,
    tangents: _Tangents | None,
    steepness: float,
) -> Array | None:
    problem, found = program.problem, None
    if np.any(binding.cliffs):
        found = off_a_cliff(program, x, binding)
    if found is None and has_x_switches(problem):
        found = off_a_ridge(program, x, binding, steepness)
    if found is None and tangents and len(tangents.bends):
        found = off_a_saddle(problem, x, binding.normals, *tangents[:3])
    return found
