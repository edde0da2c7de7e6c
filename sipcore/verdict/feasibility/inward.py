"""A short step to just inside the inequalities, and onto the equalities."""

from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.interior import solve_quadratic
from sipcore.algebra.least_squares import shortest_step
from sipcore.algebra.matrices import identity
from sipcore.algebra.quadratic import Quadratic
from sipcore.model.functions import excesses
from sipcore.model.internals import set_of
from sipcore.model.problem import Problem
from sipcore.model.structure import is_large
from sipcore.programs.expansions import jacobian_of
from sipcore.programs.sampled import SampledProgram, follow_switches, term_sizes
from sipcore.reformulation.smooth import has_smooth_graph, smooth_form_of
from sipcore.search.grids import spread_grid
from sipcore.search.maxima import Peaks

_GRID_POINTS = 300
_ACCURACY = 1e-5
_IN_THE_WAY = 1e3  # times what is to be mended: a row with more slack will not be met


def step_inside(
    problem: Problem,
    x: Array,
    peaks: Sequence[Peaks],
    margin: float,
    least: float = 0.0,
    overshoot: float = 0.0,
) -> Array | None:
    """The nearest point where, to first order, each row lies inside by `margin` of its terms' size.

    None if the rows leave no such room. No row counts as smaller than `least`. A violated row is
    also to lie inside by `overshoot` times its violation.
    """
    form = smooth_form_of(problem)
    smooth, z = form.problem, form.lift(x)
    # A row may be active on a whole stretch, for which one peak cannot speak.
    grids = [
        set_of(g).sample(x, spread_grid(g.lower, g.upper, int(_GRID_POINTS ** (1 / g.dimension))))
        for g in problem.infinite
    ]
    program = SampledProgram(
        smooth, [np.vstack([p.t, t]) for p, t in zip(peaks, grids, strict=True)]
    )
    values = program.constraints(z)
    asked = np.where(values > 0, (1 + overshoot) * values, values)
    asked += margin * np.maximum(term_sizes(program, z), least)
    values = np.where(program.is_equality, values, asked)
    is_central = is_large(problem) and has_smooth_graph(problem)
    step = (_central_step if is_central else _exact_step)(program, z, values)
    return None if step is None else form.invert(np.clip(z + step, program.lower, program.upper))


def _central_step(program: SampledProgram, z: Array, values: Array) -> Array | None:
    """By an interior point method, in units of what is to be mended."""
    demand = float(excesses(values, program.is_equality).max(initial=0.0))
    if not 0 < demand < np.inf:
        return None if demand else 0 * z
    far = _IN_THE_WAY**2
    values, lower, upper = (
        np.clip(part / demand, -far, far) for part in (values, program.lower - z, program.upper - z)
    )
    unit, rows = identity(len(z), program.problem.is_sparse), jacobian_of(program, z)
    model = Quadratic(0.0, 0 * z, unit, values, rows, program.is_equality, lower, upper)
    found = solve_quadratic(model, _ACCURACY)
    return demand * found.d if found.error <= _ACCURACY else None


def _exact_step(program: SampledProgram, z: Array, values: Array) -> Array | None:
    rows = program.jacobian(z)
    follow_switches(program, z, rows)
    is_fixed = program.lower == program.upper
    rows = np.vstack([rows, np.eye(len(z)), -np.eye(len(z))])
    values = np.concatenate([values, z - program.upper, program.lower - z])
    is_equality = np.concatenate([program.is_equality, is_fixed, is_fixed])
    reach = _IN_THE_WAY * excesses(values, is_equality).max()
    near = (is_equality | (values >= -reach)) & np.isfinite(values)
    # An infinite slope, as of a root at its bound, forbids that variable to move.
    is_stuck = np.isinf(rows[near]).any(axis=0)
    return shortest_step(np.where(is_stuck, 0.0, rows[near]), -values[near], is_equality[near])
