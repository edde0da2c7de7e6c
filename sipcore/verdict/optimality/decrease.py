"""What the residual of the KKT conditions still promises: near x, and however far from it.

A small residual alone proves little where variables are nearly dependent, or the way is long.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.least_squares import signed_least_squares
from sipcore.errors import PluginError
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.programs.expansions import hessian_of
from sipcore.programs.finite import violation
from sipcore.programs.sampled import SampledProgram
from sipcore.search.grids import scattered
from sipcore.tolerances import LAST_DIGITS, NEARLY_ACTIVE, SUM_ROUNDING
from sipcore.verdict.optimality.binding import Binding, Fit

# Lengths are relative to the size of x.
_SHORT = 1e-3  # over a Newton step this short, the curvature does not change
DETOUR = 1e3  # a row that bars the way within this may only deflect it
_DISTANCES = _SHORT * np.append(4.0 ** np.arange(-6, 11), 1e3 ** np.arange(3, 17))
_ALONG = 1e-9  # a row that closes in more slowly than this is taken to run along the way
_FAINT = 1e-6  # a slope whose cancelling will not turn the present multipliers negative
_RECOVERABLE = 0.1  # of a row's size: a violation from which a subproblem finds its way back
_MOST_SLOPE_ROUNDING = 1e-10  # more is no rounding but a kink, such as the apex of a norm
_MORE = 1.01  # a gain that has levelled off is no reason to go further
MOST_WAYS = 8
_SAMPLES = 60


class Decrease(NamedTuple):
    """`near` is what `step` gains before a row stops it, and `far` what duality leaves open."""

    near: float = 0.0
    far: float = 0.0
    step: Array | None = None


def promised_decrease(
    program: SampledProgram, x: Array, fit: Fit, slope: Array, noise: Array
) -> Decrease:
    """`slope` is the gradient of the Lagrangian, and `noise` its rounding."""
    if program.problem.is_linear and (np.abs(slope) <= noise).all():
        return Decrease()
    if (way := fit.downhill()) is None or fit.hessian is None:
        return Decrease()
    problem, curvatures = program.problem, way.curvatures
    downhill = way.axes * np.where(slope @ way.axes > 0, -1.0, 1.0)
    slope_rounding = LAST_DIGITS * np.abs(x) @ np.abs(fit.hessian @ downhill)  # that of x itself
    slope_rounding = np.minimum(slope_rounding, _MOST_SLOPE_ROUNDING)
    slopes = np.maximum(np.abs(slope @ downhill) - noise @ np.abs(downhill) - slope_rounding, 0.0)
    lengths = slopes / np.maximum(curvatures, 1e-300)
    gains = slopes * lengths / 2
    long = np.flatnonzero(lengths > _SHORT)
    if not len(long):
        return Decrease(float(gains.sum()), float(gains.sum()), downhill @ lengths)
    far, sampled = gains.copy(), _sampled(problem, x)
    rates, room, barred = np.zeros((1, len(slopes))), np.zeros(1), np.inf
    if way.is_whole:
        rates, room = _rows_ahead(sampled, x, downhill)
        barred = _most_gain(rates, room, slopes, curvatures) if slopes.max() < _FAINT else np.inf
    if problem.is_linear:
        runs = np.where(rates[:, long] > 0, room[:, None] / rates[:, long], np.inf).min(axis=0)
        lengths[long] = np.minimum(lengths[long], np.clip(runs, DETOUR, _DISTANCES[-1]))
        gains[long] = slopes[long] * lengths[long]
        gains[long] *= min(1.0, barred / gains[long].sum())
        far[long] = np.inf
    else:
        lengths[long] = np.minimum(lengths[long], DETOUR)
        gains[long] = slopes[long] * lengths[long]
        # At fixed t the Lagrangian bends less than it does with its points following their peaks.
        held = hessian_of(program, x, fit.binding.contacts.per_row(program, fit.binding.weights))
        lifts = curvatures - (0.0 if held is None else (held @ downhill * downhill).sum(axis=0))
        height = lagrangian(program, x, fit.binding, noise)
        for k in long[np.argsort(-gains[long])][:MOST_WAYS]:
            stride, lift = downhill[:, k], np.fmax(lifts[k], 0.0)
            gains[k], far[k], lengths[k] = _follow(height, sampled, x, stride, lift)
    # A way that mixes stiff and flat axes turns up too soon to tell of the flat ones.
    farthest = np.delete(far, long).sum() + min(far[long].sum() if way.is_whole else np.inf, barred)
    return Decrease(float(gains.sum()), float(farthest), downhill @ lengths)


def felt_sizes(program: SampledProgram, x: Array) -> Array:
    """How far each variable of a linear problem must go to matter, if its bounds let it.

    It is about 1 unless the normal form has misjudged it, on which no verdict may rest.
    """
    rows = [program.gradient(x), program.jacobian(x), _sampled(program.problem, x).jacobian(x)]
    slopes = np.fmax.reduce(np.abs(np.vstack(rows)))
    reach = np.where(slopes > 0, 1 / slopes, 1.0)
    return np.asarray(np.fmin(reach, np.minimum(program.upper - program.lower, _DISTANCES[-1])))


def _sampled(problem: Problem, x: Array) -> SampledProgram:
    rng = np.random.default_rng(0)
    points = [
        set_of(g).sample(x, scattered(g.lower, g.upper, _SAMPLES + 4 * problem.n, rng))
        for g in problem.infinite
    ]
    # Rows that are left out bar no way, which errs towards a greater promise.
    pairs = zip(problem.infinite, points, strict=True)
    return SampledProgram(problem, [t[:0] if set_of(g).moves else t for g, t in pairs])


def _rows_ahead(program: SampledProgram, x: Array, ways: Array) -> tuple[Array, Array]:
    """How fast each row and bound closes in along each column, and how much room it has."""
    rows = np.concatenate([program.jacobian(x), np.eye(len(x)), -np.eye(len(x))])
    room = np.concatenate([-program.constraints(x), program.upper - x, x - program.lower])
    rates, norms = rows @ ways, np.abs(rows * np.maximum(1.0, np.abs(x))).max(axis=1, keepdims=True)
    is_used = np.isfinite(room) & np.isfinite(rates).all(axis=1)
    rates = np.where(np.abs(rates) > _ALONG * norms, rates, 0.0)
    return np.vstack([rates[is_used], 0 * ways[0]]), np.append(np.maximum(room[is_used], 0.0), 0.0)


def _most_gain(rates: Array, room: Array, slopes: Array, curvatures: Array) -> float:
    """Multipliers on slack rows can cancel the slopes, and their complementarity bounds the gain.

    Along an axis that curves upwards they need not, as the curvature limits what is left.
    """
    is_flat = curvatures <= _FAINT * max(curvatures.max(), 0.0)
    is_flat |= slopes > _SHORT * curvatures
    is_felt = rates[:, is_flat].any(axis=1)
    rates, room, target = rates[is_felt], room[is_felt], slopes[is_flat]
    weights = signed_least_squares(rates[:, is_flat].T, target, np.zeros(len(room), dtype=bool))
    if not np.abs(weights @ rates[:, is_flat] - target).max() <= _ALONG * target.max():
        return np.inf
    return float(
        weights @ room + ((weights @ rates[:, ~is_flat]) ** 2 / curvatures[~is_flat]).sum()
    )


def lagrangian(
    program: SampledProgram, x: Array, binding: Binding, noise: Array
) -> Callable[[Array], tuple[float, float]]:
    """Its value at a point, and the rounding of that."""
    per_row = binding.contacts.per_row(program, binding.weights)
    held, on_bounds = per_row != 0, binding.contacts.on_bounds(binding.weights)

    def height(z: Array) -> tuple[float, float]:
        rows = per_row[held] * program.constraints(z)[held]
        terms = np.concatenate([[program.objective(z)], rows, [on_bounds @ (z - x)]])
        rounding = SUM_ROUNDING * np.abs(terms).sum() + noise @ (np.abs(z) + np.abs(x))
        return float(terms.sum()), float(rounding)

    return height


def _follow(
    height: Callable[[Array], tuple[float, float]],
    sampled: SampledProgram,
    x: Array,
    stride: Array,
    lift: float,
) -> tuple[float, float, float]:
    """Go downhill until the Lagrangian turns up: the near gain, the far one, and the near way."""
    here = lowest = height(x)[0]
    near = far = share = 0.0
    is_near = True
    for distance in _DISTANCES.tolist():
        z = np.minimum(np.maximum(x + distance * stride, sampled.lower), sampled.upper)
        try:
            value, rounding = height(z)
            missed = violation(sampled, z) if is_near else np.inf
        except PluginError:  # a user's function need not work so far out
            break
        value += lift * distance**2 / 2
        if not value - rounding <= lowest:
            break
        is_near = is_near and (distance <= DETOUR or missed <= NEARLY_ACTIVE)
        lowest = min(lowest, value + rounding)
        if here - lowest > far * _MORE:
            far = here - lowest
            near = far if is_near else near
            share = distance if missed <= _RECOVERABLE else share
    return near, far, share
