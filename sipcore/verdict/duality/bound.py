"""Chooses planes and multipliers in floating point, for `weak_duality` to verify."""

from collections.abc import Iterator, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.interior import central_path
from sipcore.algebra.quadratic import Quadratic, row_norms
from sipcore.clock import VERDICT_GRACE, StopError, afford, until
from sipcore.graph.structure.convexity import Shape
from sipcore.model.caches import remembered
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.model.sets.box import NO_X
from sipcore.model.structure import roots_of
from sipcore.programs.convexity import is_convex, rules_of
from sipcore.reformulation.integers import held_integers
from sipcore.reformulation.smooth import smooth_form_of
from sipcore.search.maxima import Peaks
from sipcore.tolerances import NEARLY_ACTIVE, SUM_ROUNDING
from sipcore.trace import note, timed
from sipcore.verdict.duality.functions import is_surely_convex_quadratic
from sipcore.verdict.duality.planes import Planes, Support, planes_of
from sipcore.verdict.duality.presolve import without_idle_rows
from sipcore.verdict.duality.weak_duality import DualBound, verified_bound
from sipcore.verdict.optimality.kkt import Optimality
from sipcore.verdict.standards import Standards
from sipcore.verdict.support import around_peaks, beside

# Shares of a wiggle in t, or of a variable's size. A plane loses the square of its offset.
_OFFSETS = 1e-5, 1e-3, 1e-1


def proven_bound(
    normal: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    guess: Optimality,
    wanted: float,
    standards: Standards,
) -> DualBound:
    """A bound on the least objective, from any x. One within `wanted` of f(x) is good enough."""
    if not standards.boxes or held_integers(normal) or not is_convex(normal):
        return DualBound()
    try:
        with standards.proving(VERDICT_GRACE) as deadline, until(deadline):
            afford()
            return _dual_bound(normal, x, peaks, guess, wanted)
    except StopError:
        return DualBound(timed_out=True)


@timed("proof of the bound")
@quietly
def _dual_bound(
    normal: Problem, x: Array, peaks: Sequence[Peaks], guess: Optimality, wanted: float
) -> DualBound:
    if not _is_surely_convex((form := smooth_form_of(normal)).problem):
        return DualBound()
    x = np.clip(x, normal.x_lower, normal.x_upper)
    smooth, z, best = form.problem, form.lift(x), DualBound()
    objective = float(smooth.objective.value(z))

    def planes_at(support: Support) -> Planes | None:
        planes = planes_of(smooth, z, support)
        # Lifting a kink multiplies the constants around it.
        return planes.blurred(SUM_ROUNDING) if planes and form.applies() else planes

    if not form.applies() and (planes := planes_at(_split(smooth, guess, wanted))):
        best = verified_bound(planes, planes.guess, wanted)
        if best.value == -np.inf and isinstance(planes.slopes.centre, np.ndarray):
            best = verified_bound(planes, _corrected(planes), wanted)
    if best.value >= objective - wanted - 2 * best.rounding:
        return best
    note("verdict: multipliers for the bound from the central path")
    if planes := planes_at(_all_around(smooth, peaks, guess)):
        best = max(best, _down_the_path(without_idle_rows(planes), wanted))
    return best


@remembered
def _is_surely_convex(problem: Problem) -> bool:
    """The rules of composition are exact, but eigenvalues have yet to be verified."""
    if problem.is_linear:
        return True
    rules = rules_of(problem)
    return all(
        Shape.CONVEX in rules.shape(root) or is_surely_convex_quadratic(root, problem.n)
        for root in roots_of(problem)
    )


def _split(problem: Problem, guess: Optimality, wanted: float) -> Support:
    """The multipliers of the KKT test. Short of a vertex, each is shared with points beside it."""
    finite, points, weights = guess.multipliers
    count = np.count_nonzero(finite) + np.count_nonzero(guess.bound_multipliers)
    if count + sum(map(len, weights)) >= problem.n and problem.is_linear:
        return Support(points, weights, finite, guess.bound_multipliers, ())
    more_points, more_weights, offset = [], [], min(_OFFSETS[0], float(np.sqrt(wanted)) / 2)
    for g, t, own in zip(problem.infinite, points, weights, strict=True):
        sides = beside(g, t, offset)
        is_paired = ((sides >= g.lower) & (sides <= g.upper)).all(axis=(0, 3))
        shares, owners = own / (1 + 2 * is_paired.sum(axis=1)), np.nonzero(is_paired)[0]
        more_points.append(np.vstack([t, *(_in_set(g, side[is_paired]) for side in sides)]))
        more_weights.append(np.concatenate([shares, shares[owners], shares[owners]]))
    return Support(more_points, more_weights, finite, guess.bound_multipliers, (offset,))


def _corrected(planes: Planes) -> Array:
    """The guess, changed by as small a share of itself as cancels the slopes."""
    slopes, guess = planes.slopes.centre, planes.guess
    weights = np.append(0.0, np.abs(guess[1:]))
    if not np.isfinite(residual := guess @ slopes).all():
        return guess
    afford(4.0 * slopes.size * len(residual))
    return np.asarray(guess - weights * np.linalg.lstsq(slopes.T * weights, residual)[0])


def _all_around(problem: Problem, peaks: Sequence[Peaks], guess: Optimality) -> Support:
    """The peaks, rings around those that may be active, and a few points for each variable."""
    points, weights, n = [], [], problem.n
    for (t, values), around, held, own in zip(
        peaks,
        around_peaks(problem, NO_X, peaks, _OFFSETS, guess.multipliers.points),
        guess.multipliers.points,
        guess.multipliers.weights,
        strict=True,
    ):
        near, others = t[values > -NEARLY_ACTIVE], np.unique(np.vstack([t, around]), axis=0)
        first = held if len(held) else near
        points.append(np.vstack([first, others]))
        weights.append(
            np.concatenate(
                [own if len(held) else np.full(len(near), SUM_ROUNDING), np.zeros(len(others))]
            )
        )
    finite = np.full(len(problem.finite), SUM_ROUNDING)
    finite[: len(guess.multipliers.finite)] += np.abs(guess.multipliers.finite)
    return Support(points, weights, finite, np.zeros(n), _OFFSETS)


def _in_set(g: InfiniteConstraint, t: Array) -> Array:
    return set_of(g).project(NO_X, t)[0] if len(t) else t


def _down_the_path(planes: Planes, wanted: float) -> DualBound:
    """By the last point of the central path that can be verified."""
    if len(planes.guess) == 1 or not planes.slopes.centre.shape[1]:
        return verified_bound(planes, 0 * planes.guess, wanted)
    for multipliers, gap in _backwards(central_path(_program(planes), wanted / 4)):
        found = verified_bound(planes, np.append(1.0, multipliers), max(wanted, gap))
        if found.value > -np.inf:
            return found
    return DualBound()


def _backwards(path: list[tuple[Array, float]]) -> Iterator[tuple[Array, float]]:
    back = 1
    while back <= len(path):
        yield path[-back]
        back += (back + 1) // 2


def _program(planes: Planes) -> Quadratic:
    """In variables in which dense rows are orthonormal. That changes no multiplier."""
    slopes, values, squares = planes.slopes.centre, planes.values.centre, planes.squares.centre
    held = np.append(1.0, planes.guess[1:])[planes.owners]
    roots = np.sqrt(2 * planes.weights * held)[:, None]
    if isinstance(slopes, np.ndarray):
        whole = np.vstack([slopes[1:], squares])
        _, singular, axes = np.linalg.svd(
            whole / (row_norms(whole)[:, None] + 1e-300), full_matrices=False
        )
        is_felt = singular > SUM_ROUNDING * singular[0]
        mixing = axes[is_felt].T * (singular[0] / singular[is_felt])
        slopes, squares = slopes @ mixing, squares @ mixing * roots
        gradient = slopes[0]
    else:
        gradient, squares = slopes[:1].toarray()[0], squares.multiply(roots).tocsr()
    hessian = squares.T @ squares if len(held) else None
    if hessian is not None and not isinstance(hessian, np.ndarray):
        hessian = hessian.tocsr()
    free = np.full(len(gradient), np.inf)
    return Quadratic(
        values[0], gradient, hessian, values[1:], slopes[1:], planes.is_equality[1:], -free, free
    )
