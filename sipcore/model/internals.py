"""What the layers above may know of a problem, and plugins may not.

An attribute without an underscore would be public for good, so these are functions of a private
module. Nothing outside `model` reads a private attribute.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import Place
from sipcore.graph.arithmetic.sparse import Curvature, Entries
from sipcore.graph.nodes import Expr
from sipcore.graph.structure.bilinear import Bilinear
from sipcore.graph.structure.quadrics import Quadrics
from sipcore.graph.tape import Tape
from sipcore.model.batches import Batch
from sipcore.model.families import Family
from sipcore.model.functions import FiniteConstraints, Objective
from sipcore.model.infinite import Expansion, InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.samples import Samples
from sipcore.model.sets.far import Warp
from sipcore.model.sets.region import Region
from sipcore.model.sparsity import LARGE
from sipcore.reformulation.counterpart import CounterpartForm
from sipcore.reformulation.normal import Units

_LARGE_BALL = 8  # variables: over a ball in many t, planes close in very slowly
_LARGE_FIT = 25  # variables: with a spline or over several t, rounds of vertices grow slow sooner


def is_opaque(problem: Problem) -> bool:
    """Whether its functions are Python's, and so have no graph."""
    return problem._is_opaque


def normal_form_of(problem: Problem) -> Problem:
    """The problem in units that make everything about 1. A normal form is its own."""
    return problem if problem._units else problem._normal_form


def compact_form_of(problem: Problem) -> Problem:
    """With each infinite interval in a finite coordinate, and all else in the model's units."""
    return problem._compact_form


def closure_form_of(normal: Problem) -> Problem | None:
    return normal._closure_form


def counterpart_form_of(problem: Problem) -> CounterpartForm | None:
    return problem._counterpart_form


def units_of(normal: Problem) -> Units:
    """The way back from a normal form."""
    assert normal._units is not None
    return normal._units


def variable_sizes(problem: Problem, x: Array) -> Array:
    """Each variable's size at x. In a normal form it does not depend on the model's units."""
    least = np.ones(len(x))
    if problem._units:
        least[: len(problem._units.x_sizes)] = problem._units.x_sizes
    return np.maximum(least, np.abs(x))


def operators_of(g: InfiniteConstraint) -> frozenset[str]:
    return g._ops


def objective_size(problem: Problem, x: Array) -> float:
    """The size of the objective's terms at x, of which its rounding is a few ulp."""
    return problem.objective._term_size(x, 0.0)


def finite_sizes(problem: Problem, x: Array, least: float = 0.0) -> Array:
    """The size of each finite row's terms, if no variable counts as smaller than `least`."""
    return problem.finite._term_sizes(x, least)


def values_at(samples: Samples, points: Array) -> Array:
    """Shape (len(points), N), where each of `points` is an x."""
    return samples._values_at(points)


def sizes_at(g: InfiniteConstraint, x: Array, t: Array, least: float = 0.0) -> Array:
    """The size of g's terms at each point, if no variable counts as smaller than `least`."""
    return g._term_sizes(x, t, least) if len(t) else np.zeros(0)


def has_x_switches(problem: Problem) -> bool:
    """Whether any function may have a kink or a jump in x."""
    return problem._has_x_switches


def families_of(problem: Problem) -> list[Family]:
    """The groups of constraints that are worth evaluating as one array."""
    return problem._families


def batches_of(problem: Problem) -> list[Batch]:
    """All infinite constraints in order, with those of one shape as one."""
    return problem._batches


def bound_slopes(problem: Problem) -> Mapping[int, float]:
    """By variable, the violation per unit beyond a bound that was stated as a constraint."""
    return problem._bound_slopes


def bound_owners(problem: Problem) -> Mapping[tuple[int, int], tuple[str, float]]:
    """By variable and side, -1 or 1: the constraint that states the bound, and its factor of x."""
    return problem._bound_owners


def constraint_names(problem: Problem) -> list[str]:
    """All that the model states, in order, with those that became bounds or cuts."""
    return [each.name for each in problem._statements or problem.declared]


def constraint_place(problem: Problem, name: str) -> Place | None:
    """Where the model declares the constraint."""
    places = dict(zip(problem.finite.names, problem.finite._places, strict=True))
    return {**places, **{g.name: g._place for g in problem.infinite}}.get(name)


def objective_place(problem: Problem) -> Place | None:
    """Where the model declares its objective."""
    return problem.objective._place


def graph_of(function: Objective | InfiniteConstraint) -> Expr:
    return function._expr


def graphs_of(finite: FiniteConstraints) -> Sequence[Expr]:
    return finite._exprs


def tape_of(function: FiniteConstraints | InfiniteConstraint) -> Tape:
    return function._rows.tape if isinstance(function, FiniteConstraints) else function._tape


def width_of(g: InfiniteConstraint) -> int:
    """The most terms evaluated side by side: a guide to g's cost at a point."""
    return g._width


def axes_of(g: InfiniteConstraint) -> list[int]:
    """The places of g's own t among those of the problem."""
    return g._axes


def is_over_a_box(g: InfiniteConstraint) -> bool:
    return g._is_over_a_box


def region_of(g: InfiniteConstraint) -> Region | None:
    """What cuts leave of its box, if it has any."""
    return g._region


def cut_rows_of(g: InfiniteConstraint) -> list[InfiniteConstraint]:
    """Each of its cuts as a function over the box."""
    return g._cut_rows


def quadric_of(g: InfiniteConstraint) -> Quadrics | None:
    """Its matrices, if it is at most quadratic in t."""
    return g._quadric


def warp_of(g: InfiniteConstraint) -> Warp | None:
    """In a normal form, the coordinate that stands for its infinite intervals."""
    return g._warp


def weights_at(g: InfiniteConstraint, t: Array) -> Array:
    """What a row over an infinite interval has been multiplied by; 1 for any other."""
    return g._weights(t)


def unweighted(g: InfiniteConstraint) -> InfiniteConstraint:
    return g._unweighted


def held_integers(problem: Problem) -> tuple[int, ...]:
    """The variables that are integers in the model, and are fixed in this form of it."""
    return problem._held


def cut_names(problem: Problem) -> tuple[str, ...]:
    return problem._cut_names


def bilinear_of(g: InfiniteConstraint) -> Bilinear | None:
    """Its matrix, if it is affine in x and in many t."""
    return g._bilinear


def is_affine_in_t(g: InfiniteConstraint) -> bool:
    return g._is_affine_in_t


def is_large(problem: Problem) -> bool:
    """Whether it has so many variables that interior points beat active sets."""
    if problem.n >= _LARGE_BALL and any(g._region and g.dimension > 3 for g in problem.infinite):
        return True
    if not _LARGE_FIT <= problem.n < LARGE:
        return problem.n >= LARGE
    surfaces = (g.dimension > 1 and g.detail >= _LARGE_FIT for g in problem.infinite)
    has_spline = any("spline" in g._ops for g in problem.infinite)
    return has_spline or (problem.is_linear and any(surfaces))


def has_smooth_graph(problem: Problem) -> bool:
    """Whether its smooth form is a graph with no kink or jump that depends on x."""
    smooth = problem.smooth_form.problem
    return not (problem._is_opaque or smooth._has_x_switches)


def entries_of(rows: FiniteConstraints | Samples, x: Array) -> Entries:
    """Those of the Jacobian."""
    return rows._entries(x) if isinstance(rows, Samples) else rows._rows.entries(x)


def curvature_of(
    rows: Objective | FiniteConstraints | Samples, x: Array, weights: Array
) -> Curvature:
    """The Hessian of the weighted rows, in factors."""
    if isinstance(rows, Samples):
        return rows._curvature(x, weights)
    return rows._rows.curvature(x, weights)


def has_moving_kinks(g: InfiniteConstraint) -> bool:
    """Whether g may have a crease or a jump in t whose place depends on x."""
    return g._has_moving_kinks


def blur_of(g: InfiniteConstraint) -> float:
    """The share of the box over which derivatives in t smooth a kink: 0 but for differences."""
    return g._blur


def as_points(g: InfiniteConstraint, t: Array) -> Array:
    """Points in the shape (N, dimension)."""
    return g._points(t)  # type: ignore[no-any-return]


def expansion(
    g: InfiniteConstraint, x: Array, t: Array, weights: Array, curvature: bool = True
) -> Expansion:
    """g to second order. Without `curvature`, `tx` and `xx` may be left at zero."""
    return g._expansion(x, t, weights, curvature)


def noise_of(problem: Problem) -> float:
    return problem._noise


def present(problem: Problem) -> Problem:
    return problem._present()
