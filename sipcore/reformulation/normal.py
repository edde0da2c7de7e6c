"""The normal form: infinite intervals made finite, and then everything of size about 1."""

import dataclasses
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.model.caches import remembered
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.structure import objective_size
from sipcore.reformulation.compact import compact_form_of
from sipcore.reformulation.interface import Chain
from sipcore.reformulation.scaling import NEAR_ONE, Scaling
from sipcore.reformulation.sizes.samples import sample_points

# Sizes are logarithms to base 2.
_FAR_OFF = 10  # a factor of 1000, beyond which a point refutes a size
_NOISE = -43  # a variable of 1e-13 of its size may be 0 but for rounding


class Units(NamedTuple):
    """What 1 in the normal form is in the model as written, whose `problem` that is.

    `x_sizes` are the sizes of the variables in the normal form, which are near 1. As they are not
    rounded, a point that is drawn in proportion to them does not depend on the model's units.
    `chain` leads from the model to the normal form, and back.
    """

    problem: Problem
    chain: Chain
    x: Array
    objective: float
    finite: Array
    infinite: Array
    x_sizes: Array


def normal_form_of(problem: Problem) -> Problem:
    """A normal form is its own."""
    if problem._units:
        return problem
    units_of(normal := _first_normal_form(problem)).chain.noted()
    return normal


def units_of(normal: Problem) -> Units:
    """Also of the forms that are made from a normal form."""
    assert isinstance(normal._units, Units)
    return normal._units


def variable_sizes(problem: Problem, x: Array) -> Array:
    """Each variable's size at x. In a normal form it does not depend on the model's units."""
    least = np.ones(len(x))
    if problem._units:
        least[: len(problem._units.x_sizes)] = problem._units.x_sizes
    return np.maximum(least, np.abs(x))


@quietly
def resized(normal: Problem, z: Array) -> Problem | None:
    """The normal form with the sizes that its point z shows, if those are far from the present."""
    units, shown = units_of(normal), np.log2(np.abs(z))
    x_shifts = np.where((np.abs(shown) > _FAR_OFF) & (shown > _NOISE), shown, 0.0)
    at = np.where(x_shifts == 0, np.maximum(np.abs(z), 2.0**-_FAR_OFF), np.abs(z))
    sizes = [
        objective_size(normal, z),
        *normal.finite._rows.term_sizes(z, at.min()),
        *(g._row.term_sizes(z, _samples(g), at.min()).max() for g in normal.infinite),
    ]
    shown = np.log2(sizes)
    shifts = np.where((np.abs(shown) > _FAR_OFF) & np.isfinite(shown), shown, 0.0)
    if not (x_shifts.any() or shifts.any()):
        return None
    row_sizes = np.log2([units.objective, *units.finite, *units.infinite]) + shifts
    return _normal_form(units.problem, (np.log2(units.x) + x_shifts, row_sizes))


@quietly
def as_written(normal: Problem) -> Problem | None:
    """The form whose rows share one unit, if theirs differ but not by very much."""
    units = units_of(normal)
    rows = np.log2([*units.finite, *units.infinite])
    if not 0 < np.ptp(rows) <= 2 * _FAR_OFF:
        return None
    common = rows.min() if abs(rows.min()) > NEAR_ONE else 0.0
    row_sizes = np.append(np.log2(units.objective), 0 * rows + common)
    return _normal_form(units.problem, (np.log2(units.x), row_sizes))


def _normal_form(stated: Problem, sizes: tuple[Array, Array] | None = None) -> Problem:
    compact = compact_form_of(stated)
    scaling = Scaling(compact.problem, sizes)
    chain = compact.then(scaling)
    own = scaling.x_units, scaling.objective_unit, scaling.finite_units, scaling.infinite_units
    return dataclasses.replace(chain.problem, _units=Units(stated, chain, *own, scaling.x_sizes))


_first_normal_form = remembered(_normal_form)


def _samples(g: InfiniteConstraint) -> Array:
    own = g._row.set
    lower, upper = own.chart.core(own.lower, own.upper)
    return sample_points(lower, upper, own)
