"""How far a point is from a local minimum, measured from the problem alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.least_squares import null_space
from sipcore.clock import afford
from sipcore.model.internals import row_of, set_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.sets.axes import Axes
from sipcore.model.structure import has_x_switches, objective_size
from sipcore.programs.convexity import has_convex_constraints
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.reformulation.interface import Reformulation
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.reformulation.pinned import Pinning
from sipcore.reformulation.smooth import smooth_form_of
from sipcore.search.ascent import climb, tangential
from sipcore.search.maxima import Peaks
from sipcore.search.reduction import reduced_hessian
from sipcore.tolerances import (
    CLOSE_RADIUS,
    LAST_DIGITS,
    MOST_ROUNDING,
    OBJECTIVE_WEIGHT,
    SUM_ROUNDING,
)
from sipcore.trace import timed
from sipcore.verdict.optimality.binding import Binding, bind
from sipcore.verdict.optimality.decrease import Decrease, Tangents, felt_sizes, promised_decrease
from sipcore.verdict.optimality.escapes import escape

PLAINLY_SMALL = 1e-9  # an error that passes any sensible opttol without a closer look
_NEARLY_STATIONARY = 1e-3  # with a larger residual, there is no need to look for a way off a saddle
_ON_TOP = 1e-7  # a slope in t, over the whole box, that moves no gradient by as much as opttol
_ON_KINK = 1e-7  # further from a kink than this, standing on it would move f by more than opttol
_SMALLEST_OBJECTIVE = 1e-11  # beside a smaller one, the fit of multipliers sees only their slacks
# At the minimum of (x - 1)^4 every term vanishes with f, so rounding sets no limit. There,
# an objective this far below its size counts as zero, once x has settled to six digits.
_VANISHED, _SETTLED = 1e-20, 1e-6


class Optimality(NamedTuple):
    """`error` is held against `opttol`. `onward` is a point that promises a lower objective.

    If the problem is convex, f lies at most `gap` above its minimum. A bound's multiplier is
    negative at a lower one.
    """

    error: float
    multipliers: Multipliers
    bound_multipliers: Array
    gap: float = np.inf
    onward: Array | None = None

    @property
    def is_saddle(self) -> bool:
        return self.error == np.inf and self.onward is not None


class KktTest(NamedTuple):
    """`far_error` is the error with all that duality leaves open, however far from x.

    `is_unattained` says that x is next to an optimum of the closure that is itself not feasible.
    `rounding` is what the rounding of x, the objective and the rows leaves in doubt of f.
    """

    optimality: Optimality
    far_error: float = np.inf
    is_unattained: bool = False
    rounding: float = 0.0

    def inverted(self, form: Reformulation) -> "KktTest":
        """From the test of the form's problem, that of its original."""
        error, multipliers, on_bounds, gap, onward = self.optimality
        found = Optimality(
            error,
            form.invert_multipliers(multipliers),
            form.invert_bound_multipliers(on_bounds),
            gap * form.objective_unit,
            None if onward is None else form.invert(onward),
        )
        return self._replace(optimality=found, rounding=self.rounding * form.objective_unit)


@quietly
def optimality(problem: Problem, x: Array, points: Sequence[Array]) -> Optimality:
    """Test the KKT conditions, with multipliers allowed at `points` of each infinite constraint.

    The error does not depend on the problem's units. It is the largest of the residual of
    grad f + sum lambda grad g, relative to the size of grad f, and three losses beyond rounding,
    relative to |f|: the complementarity, the cost of meeting a violated row, and the decrease that
    the residual still promises. It is infinite at a stationary point that is no minimum.
    """
    normal = normal_form_of(problem)
    if normal is problem:
        return kkt_test(problem, x, points).optimality
    form = units_of(normal).chain
    return kkt_test(normal, form.lift(x), form.lift_points(points)).inverted(form).optimality


@timed("KKT test")
@quietly
def kkt_test(
    normal: Problem, x: Array, points: Sequence[Array], row_rounding: float = LAST_DIGITS
) -> KktTest:
    """The same for a normal form. A row may be off by `row_rounding` of the size of its terms."""
    form = smooth_form_of(normal)
    z = form.lift(x)
    test = _smooth_test(form.problem, z, on_peaks(normal, x, points), row_rounding)
    is_open = test.optimality.error > PLAINLY_SMALL
    if is_open and (pinned := Pinning(form.problem, z, _ON_KINK)).applies():
        on_kinks = _pinned_test(pinned, z, on_peaks(normal, x, points), row_rounding)
        if on_kinks.optimality.error < min(test.optimality.error, _NEARLY_STATIONARY):
            return on_kinks.inverted(form.then(pinned))
    return test.inverted(form)


def on_peaks(problem: Problem, x: Array, points: Sequence[Array]) -> list[Array]:
    """Unless the rows are convex, a point beside a peak misleads as to how the peak moves."""
    moved = []
    for g, given in zip(problem.infinite, points, strict=True):
        t = row_of(g).points(given)
        t = t[g.contains(x, t)]
        if g.degree > 1 and len(t) and not has_convex_constraints(problem):
            slopes = g.t_derivatives(x, t)[1] * Axes.of(g.lower, g.upper).spans(t)
            slopes = tangential(set_of(g), x, t, slopes)
            if (is_off := np.abs(slopes).max(axis=1) > _ON_TOP).any():
                maximisers = Peaks.ranked(g, *climb(g, x, t[is_off], CLOSE_RADIUS)).t
                t = np.vstack([t[~is_off], maximisers])
        moved.append(t)
    return moved


def _pinned_test(
    pinned: Pinning, x: Array, points: Sequence[Array], row_rounding: float
) -> KktTest:
    """x must be a minimum along the kinks, and no pull may be strong enough to drag it off one."""
    found, far_error, _, doubt = _smooth_test(pinned.problem, pinned.lift(x), points, row_rounding)
    costs, pulls = pinned.forces(found.multipliers.finite, found.bound_multipliers)
    steepness = max(1.0, float(np.abs(pinned.problem.objective.gradient(pinned.lift(x))).max()))
    loss, objective = float(np.abs(costs) @ pinned.heights), pinned.original.objective.value(x)
    rounding = SUM_ROUNDING * (objective_size(pinned.original, x) + np.abs(costs).sum())
    excess = float((pulls - costs).max()) / steepness
    error = max(excess, relative_loss(loss - rounding, objective))
    found = found._replace(error=max(found.error, error), gap=found.gap + loss)
    far_error = max(far_error, error) if excess <= SUM_ROUNDING else np.inf
    return KktTest(found, far_error, rounding=doubt)


def _smooth_test(
    problem: Problem, x: Array, points: Sequence[Array], row_rounding: float
) -> KktTest:
    program, sizes = SampledProgram(problem, points), np.maximum(1.0, np.abs(x))
    objective, gradient = problem.objective.value(x), problem.objective.gradient(x)
    slope = float(np.abs(gradient * sizes)[np.isfinite(gradient)].max(initial=0.0))
    steepness = max(1.0, slope)
    level = max(abs(objective), _SMALLEST_OBJECTIVE * slope, 1e-300)
    binding = bind(program, x, gradient, OBJECTIVE_WEIGHT * slope / level)
    multipliers = _nonzero(program, binding)
    residual = gradient + binding.weights @ binding.normals
    if not np.isfinite(residual).all():
        return KktTest(Optimality(np.inf, multipliers, binding.on_bounds))
    noise = 2 * SUM_ROUNDING * (np.abs(gradient) + binding.weights @ np.abs(binding.normals))
    decrease, tangents = Decrease(), None
    if not problem.is_linear or (np.abs(residual) > noise).any():
        tangents = _tangents(program, x, binding, multipliers)
    x_rounding = LAST_DIGITS / SUM_ROUNDING * float(noise @ np.abs(x)) / 2
    if tangents:
        decrease = promised_decrease(program, x, binding, residual, noise, tangents)
        # Rounding x stirs the gradient. Beside the apex of a norm it would excuse any residual.
        slope_rounding = LAST_DIGITS * np.abs(tangents.hessian) @ np.abs(x)
        noise = noise + np.minimum(slope_rounding, _ON_KINK if has_x_switches(problem) else np.inf)
    excess = float((np.maximum(np.abs(residual) - noise, 0.0) * sizes).max()) / steepness
    if not problem.is_linear and excess < _NEARLY_STATIONARY:
        away = escape(program, x, binding, tangents, steepness)
        if away is not None:
            return KktTest(Optimality(np.inf, multipliers, binding.on_bounds, onward=away))
    gap = float(binding.weights @ binding.slacks)
    loss = max(gap, _mending(binding, gradient, sizes, 0.0))
    rounding, of_rows = SUM_ROUNDING * abs(objective), 0.0
    if relative_loss(max(loss, decrease.far), objective) > PLAINLY_SMALL:
        tolerances = np.abs(binding.normals) @ np.abs(x) * LAST_DIGITS
        tolerances[: len(binding.rows)] = row_rounding * term_sizes(program, x)[binding.rows]
        tolerances = np.minimum(tolerances, PLAINLY_SMALL * np.abs(binding.normals) @ sizes)
        loss = max(gap, _mending(binding, gradient, sizes, tolerances))
        rounding = LAST_DIGITS * objective_size(problem, x)
        of_rows = float(binding.weights @ tolerances)
        rounding += _VANISHED * _has_vanished(problem, x, binding, decrease.step)
    onward = None
    if decrease.step is not None and decrease.near > loss:
        onward = np.clip(x + decrease.step, problem.x_lower, problem.x_upper)
    excuse = rounding + excused(of_rows, objective, gradient)
    error = max(excess, relative_loss(max(loss, decrease.near) - excuse, objective))
    rounding += of_rows + x_rounding
    gap += 2 * decrease.far + rounding
    found = Optimality(error, multipliers, binding.on_bounds, gap, onward)
    far_error = max(error, relative_loss(decrease.far - excuse, objective))
    return KktTest(found, far_error, rounding=rounding)


def _has_vanished(problem: Problem, x: Array, binding: Binding, step: Array | None) -> bool:
    """Whether f is all but 0, and what is left to gain is no change of x."""
    reach = LAST_DIGITS + _SETTLED * np.abs(x) * (problem.objective.degree > 2)
    is_tight = (binding.slacks <= LAST_DIGITS * np.abs(binding.normals).sum(axis=1))[
        binding.is_strongly_active
    ]
    is_still = step is None or (np.abs(step) <= reach).all()
    return bool(abs(problem.objective.value(x)) <= _VANISHED and is_still and is_tight.all())


def excused(rounding: float, objective: float, gradient: Array) -> float:
    """How much of what the rows' rounding is worth may count as no loss."""
    return min(
        rounding, max(MOST_ROUNDING * abs(objective), PLAINLY_SMALL * np.abs(gradient).max())
    )


def relative_loss(loss: float, objective: float) -> float:
    """The error that a loss of objective counts as. All of the objective is the most."""
    return OBJECTIVE_WEIGHT * (loss / abs(objective) if loss < abs(objective) else 1.0) * (loss > 0)


def _mending(binding: Binding, gradient: Array, sizes: Array, tolerances: Array | float) -> float:
    """The objective that the dearest violated row would cost to meet."""
    normals = binding.normals * sizes
    costs = np.abs(normals @ (gradient * sizes)) / (normals**2).sum(axis=1)
    return float(((binding.misses - tolerances) * costs).max(initial=0.0))


def _nonzero(program: SampledProgram, binding: Binding) -> Multipliers:
    finite, infinite = program.split(binding.per_row)
    points = [t[weights > 0] for t, weights in zip(program.points, infinite, strict=True)]
    return Multipliers(finite, points, [weights[weights > 0] for weights in infinite])


def _tangents(
    program: SampledProgram, x: Array, binding: Binding, multipliers: Multipliers
) -> Tangents | None:
    """None at a vertex, where curvature cannot matter."""
    problem, sizes = program.problem, np.maximum(1.0, np.abs(x))
    if problem.is_linear:
        sizes = np.maximum(sizes, felt_sizes(program, x))
    basis = sizes[:, None] * null_space(
        binding.normals[binding.is_strongly_active] * sizes, binding.dependence
    )
    if not basis.size:
        return None
    afford(4.0 * len(x) * basis.size)
    hessian = reduced_hessian(problem, x, multipliers)
    curvatures, axes = np.linalg.eigh(basis.T @ hessian @ basis)
    curvatures -= np.sign(curvatures) * np.minimum(
        np.abs(curvatures), LAST_DIGITS * np.abs(curvatures).max()
    )
    return Tangents(hessian, curvatures, basis @ axes)
