"""The normal form: the problem in variables, rows and an objective of size about 1.

Every unit is a power of two, so the form is exact, and what is proven of it holds for the model.
"""

from __future__ import annotations

import copy
import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.rewriting.rescaling import Rescaling
from sipcore.model.callables import rescaled_constraint, rescaled_rows
from sipcore.model.functions import Objective, Rows
from sipcore.model.infinite import InfiniteConstraint
from sipcore.reformulation.extending import conditions_of, roots_of
from sipcore.reformulation.sizes.from_graph import GraphSizes
from sipcore.reformulation.sizes.from_slopes import sizes_from_slopes
from sipcore.reformulation.sizes.samples import sample_points

if TYPE_CHECKING:
    from sipcore.model.problem import Problem

# Sizes are logarithms to base 2.
_NEAR_ONE = 4  # within a factor of 16 of 1, a quantity keeps its unit, which saves a new graph
_FAR_OFF = 10  # a factor of 1000, beyond which a point refutes a size
_NOISE = -43  # a variable of 1e-13 of its size may be 0 but for rounding
_EXTREME = 900  # leaves a weight room below overflow
_KINKS = frozenset({"abs", "min", "max", "sqrt"})  # these may become variables, so need a size
_PRODUCTS = frozenset({"x", "mul", "div", "square"})  # whose unit follows from their factors'


class Units(NamedTuple):
    """What 1 in the normal form is in the model as written, whose `problem` that is.

    `x_sizes` are the sizes of the variables in the normal form, which are near 1. As they are not
    rounded, a point that is drawn in proportion to them does not depend on the model's units.
    """

    problem: Problem
    x: Array
    objective: float
    finite: Array
    infinite: Array
    x_sizes: Array


@quietly
def normal_form(problem: Problem) -> Problem:
    if problem._is_opaque:
        return _in_sizes(problem, *sizes_from_slopes(problem), None)
    roots = roots_of(problem._compact_form)
    graph = GraphSizes(problem._compact_form, roots)
    return _in_sizes(problem, graph.x, np.array([*map(graph.of, roots)]), graph)


@quietly
def resized(normal: Problem, z: Array) -> Problem | None:
    """The normal form with the sizes that its point z shows, if those are far from the present."""
    units = normal._units
    assert units is not None
    shown = np.log2(np.abs(z))
    x_shifts = np.where((np.abs(shown) > _FAR_OFF) & (shown > _NOISE), shown, 0.0)
    at = np.where(x_shifts == 0, np.maximum(np.abs(z), 2.0**-_FAR_OFF), np.abs(z))
    sizes = [
        normal.objective._term_size(z, 0.0),
        *normal.finite._term_sizes(z, at.min()),
        *(g._term_sizes(z, _samples(g), at.min()).max() for g in normal.infinite),
    ]
    shown = np.log2(sizes)
    shifts = np.where((np.abs(shown) > _FAR_OFF) & np.isfinite(shown), shown, 0.0)
    if not (x_shifts.any() or shifts.any()):
        return None
    row_sizes = np.log2([units.objective, *units.finite, *units.infinite]) + shifts
    return _with_sizes(units, np.log2(units.x) + x_shifts, row_sizes)


@quietly
def as_written(normal: Problem) -> Problem | None:
    """The form whose rows share one unit, if theirs differ but not by very much."""
    units = normal._units
    assert units is not None
    rows = np.log2([*units.finite, *units.infinite])
    if not 0 < np.ptp(rows) <= 2 * _FAR_OFF:
        return None
    common = rows.min() if abs(rows.min()) > _NEAR_ONE else 0.0
    return _with_sizes(
        units, np.log2(units.x), np.append(np.log2(units.objective), 0 * rows + common)
    )


def _with_sizes(units: Units, x: Array, rows: Array) -> Problem:
    problem, graph = units.problem, None
    if not problem._is_opaque:
        graph = GraphSizes(problem._compact_form, roots_of(problem._compact_form))
        graph.settle(x)
    return _in_sizes(problem, x, rows, graph)


def _exponent(size: float) -> int:
    if not abs(size) > _NEAR_ONE:
        return 0
    return round(size) if abs(size) < _EXTREME else _EXTREME if size > 0 else -_EXTREME


def _in_sizes(stated: Problem, x: Array, rows: Array, graph: GraphSizes | None) -> Problem:
    """`rows` are the log-sizes of the objective, the finite rows and the infinite ones."""
    problem = stated._compact_form
    x_exponents, exponents = [*map(_exponent, x.tolist())], [*map(_exponent, rows.tolist())]
    for j in (*problem._integers, *problem._held):
        x_exponents[j] = 0
    x_units, row_units = np.ldexp(1.0, x_exponents), np.ldexp(1.0, exponents)
    end = 1 + len(problem.finite)
    x_sizes = np.exp2(np.clip(x - x_exponents, -_NEAR_ONE, _NEAR_ONE))
    units = Units(stated, x_units, float(row_units[0]), row_units[1:end], row_units[end:], x_sizes)
    kinks = [node for node in graph.nodes if node.op in _KINKS] if graph else []
    is_off = graph is not None and any(_exponent(graph.of(node)) for node in kinks)
    if not (any(x_exponents) or any(exponents) or is_off):
        return dataclasses.replace(problem, _units=units)
    if graph is None:
        objective = rescaled_rows(problem.objective._rows, x_units, row_units[:1])
        finite = rescaled_rows(problem.finite._rows, x_units, units.finite)
        pairs = zip(problem.infinite, units.infinite, strict=True)
        infinite = [rescaled_constraint(g, x_units, unit) for g, unit in pairs]
    else:
        inner = {
            node: _exponent(graph.of(node)) for node in graph.nodes if node.op not in _PRODUCTS
        }
        nodes = graph.nodes
        if graph.matrices and any(x_exponents):
            nodes = [
                node for node in walk(roots_of(problem) + conditions_of(problem)) if node.degree
            ]
        try:
            rescaling = Rescaling(nodes, x_exponents, inner)
            roots = list(map(rescaling.divided, roots_of(problem), exponents))
            regions = {
                region: region.with_rows(
                    [_rescaled(row, rescaling, graph) for row, _ in region.rows]
                )
                for region in {g._region for g in problem.infinite if g._region}
            }
        except OverflowError:  # the model spans more than the doubles do
            return _in_sizes(stated, 0 * x, 0 * rows, None)
        objective, finite = Rows(roots[:1]), Rows(roots[1:end])
        infinite = [
            g._with(r, is_new=True) if g.has_cuts else copy.copy(g._with(r))
            for g, r in zip(problem.infinite, roots[end:], strict=True)
        ]
        for g in infinite:
            g._region = g._region and regions[g._region]
    for old, g, unit in zip(problem.infinite, infinite, units.infinite.tolist(), strict=True):
        g.factor /= unit
        if graph and old._bilinear and (matrix := old._bilinear.rescaled(x_units, unit)):
            g._bilinear = matrix
    constraints = problem.finite._with(finite, range(len(problem.finite)))
    constraints.factors /= units.finite
    return dataclasses.replace(
        problem,
        x_lower=problem.x_lower / x_units,
        x_upper=problem.x_upper / x_units,
        start=problem.start / x_units,
        objective=Objective(problem.objective.name, objective, problem.objective._place),
        finite=constraints,
        infinite=tuple(infinite),
        _units=units,
    )


def _rescaled(cut: Expr, rescaling: Rescaling, graph: GraphSizes) -> Expr:
    return rescaling.divided(cut, _exponent(graph.of(cut))) if cut.degree else cut


def _samples(g: InfiniteConstraint) -> Array:
    lower, upper = g._warp.core if g._warp else (g.lower, g.upper)
    return sample_points(lower, upper, g._region)
