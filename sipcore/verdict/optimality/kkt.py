"""How far a point is from a local minimum, measured from the problem alone."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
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
from sipcore.tolerances import (
    CLOSE_RADIUS,
    LAST_DIGITS,
    MOST_ROUNDING,
    OBJECTIVE_WEIGHT,
    ROW_NOISE,
    SUM_ROUNDING,
)
from sipcore.trace import timed
from sipcore.verdict.optimality.active_set import ActiveSet
from sipcore.verdict.optimality.binding import Binding, Contacts, Fit
from sipcore.verdict.optimality.decrease import DETOUR, promised_decrease
from sipcore.verdict.optimality.escapes import escape
from sipcore.verdict.optimality.factored import Factored, Guess

_SLIGHT = 5e-3  # of the terms of an entry of the gradient
_SECOND_ORDER = 10.0  # a margin on the square of a shift, which stands for what first order omits
_PLAINLY_SMALL = 1e-9  # an error that passes any sensible opttol without a closer look
_NEARLY_STATIONARY = 1e-3  # with a larger residual, there is no need to look for a way off a saddle
_ON_KINK = 1e-7  # further from a kink than this, standing on it would move f by more than opttol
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
    normal: Problem,
    x: Array,
    points: Sequence[Array],
    row_rounding: float = LAST_DIGITS,
    guess: Guess | None = None,
    deadline: float = np.inf,
) -> KktTest:
    """The same for a normal form. A row may be off by `row_rounding` of the size of its terms.

    With a `guess` at the multipliers, they are fitted by factorisations.
    """
    form, points = smooth_form_of(normal), on_peaks(normal, x, points)
    z = form.lift(x)
    program = SampledProgram(form.problem, points, lambda: deadline - time.monotonic())
    fit = ActiveSet(program, z) if guess is None else Factored(program, z, guess)
    test = _smooth_test(program, z, fit, row_rounding)
    is_open = test.optimality.error > _PLAINLY_SMALL
    if is_open and (pinned := Pinning(form.problem, z, _ON_KINK)).applies():
        on_kinks = _pinned_test(pinned, z, points, row_rounding)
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
            if (is_off := np.abs(slopes).max(axis=1) > ROW_NOISE).any():
                maximisers = Peaks.ranked(g, *climb(g, x, t[is_off], CLOSE_RADIUS)).t
                t = np.vstack([t[~is_off], maximisers])
        moved.append(t)
    return moved


def _pinned_test(
    pinned: Pinning, x: Array, points: Sequence[Array], row_rounding: float
) -> KktTest:
    """x must be a minimum along the kinks, and no pull may be strong enough to drag it off one."""
    program, z = SampledProgram(pinned.problem, points), pinned.lift(x)
    found, far_error, _, doubt = _smooth_test(program, z, ActiveSet(program, z), row_rounding)
    costs, pulls = pinned.forces(found.multipliers.finite, found.bound_multipliers)
    steepness = max(1.0, float(np.abs(pinned.problem.objective.gradient(z)).max()))
    loss, objective = float(np.abs(costs) @ pinned.heights), pinned.original.objective.value(x)
    rounding = SUM_ROUNDING * (objective_size(pinned.original, x) + np.abs(costs).sum())
    excess = float((pulls - costs).max()) / steepness
    error = max(excess, _relative_loss(loss - rounding, objective))
    found = found._replace(error=max(found.error, error), gap=found.gap + loss)
    far_error = max(far_error, error) if excess <= SUM_ROUNDING else np.inf
    return KktTest(found, far_error, rounding=doubt)


def _smooth_test(program: SampledProgram, x: Array, fit: Fit, row_rounding: float) -> KktTest:
    problem, sizes = program.problem, np.maximum(1.0, np.abs(x))
    objective, gradient, binding = problem.objective.value(x), fit.gradient, fit.binding
    multipliers, on_bounds = binding.firm_multipliers(program)
    failed, residual = Optimality(np.inf, multipliers, on_bounds), gradient + binding.pull
    (left, aside), terms = fit.leftovers(), np.abs(gradient) + binding.forces
    if not np.isfinite(residual + left + aside).all():
        return KktTest(failed)
    noise, steepness = 2 * SUM_ROUNDING * terms, max(1.0, float(np.abs(gradient * sizes).max()))
    decrease = promised_decrease(program, x, fit, residual, noise)
    if decrease.step is not None and fit.hessian is not None:
        # Rounding x stirs the gradient. Beside the apex of a norm it would excuse any residual.
        slope_rounding = LAST_DIGITS * (abs(fit.hessian) @ np.abs(x))
        noise = noise + np.minimum(slope_rounding, _ON_KINK if has_x_switches(problem) else np.inf)
    # A multiplier may lie a little beside its peak, which costs in second order.
    excess = float((np.maximum(np.abs(residual - aside) - noise, 0.0) * sizes).max()) / steepness
    excess = max(excess, float(_SECOND_ORDER * np.abs(aside * sizes).max() / steepness) ** 2)
    may_mislead = not problem.is_linear and excess < _NEARLY_STATIONARY
    if may_mislead and (away := escape(program, x, fit, steepness)) is not None:
        return KktTest(failed._replace(onward=away))
    # What neither the rows nor the curvature hold may go on falling for a long way. So may what a
    # peak would have to move so far to cancel that it is no longer that peak.
    loose = np.maximum(np.abs(left) - noise, 0.0) + np.abs(aside) * (
        np.abs(aside) > _SLIGHT * terms
    )
    if loose.any():
        gain = np.inf if problem.is_linear else DETOUR * float((loose * sizes).max())
        decrease = decrease._replace(near=decrease.near + gain, far=np.inf)
    contacts = binding.contacts
    gap = float(np.abs(binding.weights) @ contacts.slacks)
    loss = max(gap, _mending(contacts, gradient, sizes, 0.0))
    rounding, of_rows = SUM_ROUNDING * abs(objective), 0.0
    if _relative_loss(max(loss, decrease.far), objective) > _PLAINLY_SMALL:
        magnitudes = abs(contacts.normals)
        tolerances = magnitudes @ np.abs(x) * LAST_DIGITS
        tolerances[: len(contacts.rows)] = row_rounding * term_sizes(program, x)[contacts.rows]
        tolerances = np.minimum(tolerances, _PLAINLY_SMALL * (magnitudes @ sizes))
        loss = max(gap, _mending(contacts, gradient, sizes, tolerances))
        rounding = LAST_DIGITS * objective_size(problem, x)
        of_rows = float(np.abs(binding.weights) @ tolerances)
        rounding += _VANISHED * _has_vanished(problem, x, binding, decrease.step)
    onward = None
    if decrease.step is not None and decrease.near > loss:
        onward = np.clip(x + decrease.step, problem.x_lower, problem.x_upper)
    excuse = rounding + _excused(of_rows, objective, gradient)
    error = max(excess, _relative_loss(max(loss, decrease.near) - excuse, objective))
    rounding += of_rows + LAST_DIGITS * float(terms @ np.abs(x))
    found = Optimality(error, multipliers, on_bounds, gap + 2 * decrease.far + rounding, onward)
    far_error = max(error, _relative_loss(decrease.far - excuse, objective))
    return KktTest(found, far_error, rounding=rounding)


def _has_vanished(problem: Problem, x: Array, binding: Binding, step: Array | None) -> bool:
    """Whether f is all but 0, and what is left to gain is no change of x."""
    reach = LAST_DIGITS + _SETTLED * np.abs(x) * (problem.objective.degree > 2)
    is_tight = binding.contacts.slacks <= LAST_DIGITS * abs(binding.contacts.normals).sum(axis=1)
    is_still = step is None or (np.abs(step) <= reach).all()
    is_zero = abs(problem.objective.value(x)) <= _VANISHED
    return bool(is_zero and is_still and is_tight[binding.is_firm].all())


def _excused(rounding: float, objective: float, gradient: Array) -> float:
    """How much of what the rows' rounding is worth may count as no loss."""
    return min(
        rounding, max(MOST_ROUNDING * abs(objective), _PLAINLY_SMALL * np.abs(gradient).max())
    )


def _relative_loss(loss: float, objective: float) -> float:
    """The error that a loss of objective counts as. All of the objective is the most."""
    return OBJECTIVE_WEIGHT * (loss / abs(objective) if loss < abs(objective) else 1.0) * (loss > 0)


def _mending(contacts: Contacts, gradient: Array, sizes: Array, tolerances: Array | float) -> float:
    """The objective that the dearest violated row would cost to meet."""
    costs = np.abs(contacts.normals @ (gradient * sizes**2)) / (contacts.normals**2 @ sizes**2)
    return float(((contacts.misses - tolerances) * costs).max(initial=0.0))
