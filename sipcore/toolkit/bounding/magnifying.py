"""A program with integers, in coordinates where a whole step either counts or is let go.

The normal form leaves integers in their own units. So a step of one may move a row by less than a
backend's tolerances, which has given false bounds.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.nodes import Expr, as_node, rebuilt, walk
from sipcore.programs.branching import Branched, BranchProgram

TOLERANCES = 1e-9, 1e-6  # of a backend's rows: the finest that it can meet, and its usual one
_REACH = 2.0**13  # how far from 1 the sizes that matter may lie
_FINE = 2.0**-16  # a step that moves no row by this much is let go, which only lowers the bound
_DROPPED = 1e-12  # HiGHS takes a smaller entry for 0
_ROUNDING = 4 * np.finfo(float).eps


@quietly
def magnified(
    branch: Callable[[BranchProgram], Branched], program: BranchProgram, centre: Array, gap: float
) -> Branched:
    """`branch` on a linear program, shifted to `centre` and magnified.

    Its last variable is its objective, and `gap` is what is left to close.
    """
    centre = np.clip(np.nan_to_num(centre, posinf=0.0, neginf=0.0), program.lower, program.upper)
    centre = np.where(program.is_integer, np.rint(centre), centre)
    least = gap / _REACH if gap < math.inf else 0.0  # or the way to the optimum would be too long
    unit = float(_power_of_two(np.clip(least, step_worth(program), 1.0)))
    offset = float(centre[-1])
    rows = program.rows * np.where(program.is_integer, 1.0, unit)
    largest = np.abs(rows).max(axis=1, initial=0.0)
    row_units = _power_of_two(np.clip(unit, largest / _REACH, largest))
    rows = rows / row_units[:, None]
    stretch = _stretch(program, np.abs(rows).max(axis=0, initial=0.0))
    units = np.where(program.is_integer, stretch, unit)
    rounding = _ROUNDING * (np.abs(program.rows) @ np.abs(centre) + np.abs(program.sides))
    own = dataclasses.replace(
        program,
        rows=rows * stretch,
        sides=(program.sides - program.rows @ centre) / row_units,
        lower=(program.lower - centre) / units,
        upper=(program.upper - centre) / units,
        is_integer=program.is_integer & (stretch == 1),
        cutoff=(program.cutoff - offset) / unit,
        gap=program.gap / unit,
        tolerance=float(np.clip(program.tolerance / unit, *TOLERANCES)),
        watch=lambda bound: program.watch(offset + unit * bound),
    )
    bound, y = branch(_widened(own, rounding / row_units))
    return Branched(offset + unit * bound, None if y is None else centre + units * y)


@quietly
def stretched(branch: Callable[[BranchProgram], Branched], program: BranchProgram) -> Branched:
    """`branch` on a program with curved rows, which no shift would leave as they are."""
    nodes = walk(row for row, _ in program.curved) if program.is_integer.any() else []
    steps = np.abs(program.rows).max(axis=0, initial=0.0)
    for node in nodes:
        weights = node.data[1] if node.op == "sum" else [1.0] * len(node.args)
        for weight, arg in zip(weights, node.args, strict=True):
            if arg.op == "x":
                steps[arg.data] = max(steps[arg.data], abs(weight))
    if ((stretch := _stretch(program, steps)) == 1).all():
        return branch(program)
    new: dict[Expr, Expr] = {}
    for node in nodes:
        if node.op == "x":
            new[node] = as_node(float(stretch[node.data]) * node)
        else:
            args = tuple(new[arg] for arg in node.args)
            new[node] = node if args == node.args else as_node(rebuilt(node.op, args, node.data))
    own = dataclasses.replace(
        program,
        costs=program.costs * stretch,
        rows=program.rows * stretch,
        lower=program.lower / stretch,
        upper=program.upper / stretch,
        is_integer=program.is_integer & (stretch == 1),
        curved=[(new[row], is_equality) for row, is_equality in program.curved],
    )
    bound, y = branch(own)
    return Branched(bound, None if y is None else stretch * y)


@quietly
def step_worth(program: BranchProgram) -> float:
    """What a whole step is worth in the continuous variables of a linear program, up to 1."""
    sizes = np.abs(program.rows)
    beside = sizes[:, ~program.is_integer].max(axis=1, initial=0.0)
    is_objective = sizes[:, -1] > 0
    worth = sizes[:, program.is_integer] / np.where(is_objective, sizes[:, -1], beside)[:, None]
    kinds = is_objective, ~is_objective & (beside > 0)
    steps = np.concatenate([worth[kind].max(axis=0, initial=0.0) for kind in kinds])
    if not steps.any():
        return 1.0
    finest = max(steps[steps > 0].min(), steps.max() / _REACH**2)
    return min(math.sqrt(finest) * math.sqrt(steps.max()), 1.0)


def _stretch(program: BranchProgram, steps: Array) -> Array:
    """The unit of each integer that is let go, and 1 for all other variables."""
    return np.where(program.is_integer & (steps < _FINE), 1 / _power_of_two(steps), 1.0)


def _widened(program: BranchProgram, rounding: Array) -> BranchProgram:
    """Each row makes room for its rounding, and for the entries that a backend would drop."""
    sizes, reach = np.abs(program.rows), np.maximum(-program.lower, program.upper)
    is_noise = sizes <= _ROUNDING * sizes.max(axis=1, initial=0.0)[:, None]
    is_dropped = (sizes <= _DROPPED) & ~is_noise
    room = rounding + (sizes * is_dropped) @ np.where(np.isfinite(reach), reach, 0.0)
    is_split = program.is_equality & (room > program.tolerance)
    is_equality = program.is_equality & ~is_split
    sides = program.sides + np.where(is_equality, 0.0, room)
    return dataclasses.replace(
        program,
        rows=np.vstack([program.rows, -program.rows[is_split]]),
        sides=np.append(sides, (room - program.sides)[is_split]),
        is_equality=np.append(is_equality, np.zeros(is_split.sum(), dtype=bool)),
    )


def _power_of_two(sizes: Array) -> Array:
    """Scaling by it rounds nothing."""
    return np.where(sizes > 0, np.exp2(np.rint(np.log2(sizes))), 1.0)
