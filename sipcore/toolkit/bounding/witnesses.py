"""Starts from which a local solve may find a feasible point below a false bound."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.programs.branching import BranchProgram
from sipcore.toolkit.bounding.relaxations import Relaxation

_EXTENDED = 8  # of the best single steps: those that a second step is added to
_SAMPLES = 512
_DECADES = 16  # how near to an end samples come, if that end is not itself nearer to 0


@quietly
def neighbours(program: BranchProgram, z: Array) -> Array:
    """The points one or two whole steps from z, first those that the linear rows favour."""
    whole = np.flatnonzero(program.is_integer)
    columns, signs = np.tile(whole, 2), np.repeat([1.0, -1.0], len(whole))
    is_objective = program.rows[:, -1] != 0

    def steps_from(y: Array) -> list[tuple[float, Array]]:
        values = (program.rows @ y - program.sides)[:, None] + program.rows[:, columns] * signs
        values[program.is_equality] = np.abs(values[program.is_equality])
        merits = values[is_objective].max(axis=0, initial=-np.inf)
        merits += values[~is_objective].max(axis=0, initial=0.0)
        ends = y[columns] + signs
        is_new = (program.lower[columns] <= ends) & (ends <= program.upper[columns])
        is_new &= ends != z[columns]
        best = [k for k in np.argsort(merits) if is_new[k]][:_EXTENDED]
        return [(merits[k], y + signs[k] * np.eye(1, len(y), columns[k])[0]) for k in best]

    single = steps_from(z)
    found = [*single, *(pair for _, y in single for pair in steps_from(y))]
    ranked = {tuple(y): None for _, y in sorted(found, key=lambda pair: pair[0])}
    return np.reshape([*ranked], (-1, len(z)))


@quietly
def over_decades(relaxation: Relaxation, x: Array, rng: np.random.Generator) -> Array:
    """Points at every scale of distance from the bounds and from 0, the most promising first."""
    n = len(x)
    lower, upper = relaxation.lower[:n], relaxation.upper[:n]
    width = np.where(np.isfinite(upper - lower), upper - lower, 0.0)
    zero, shape = np.clip(0.0, lower, upper), (_SAMPLES, n)
    anchors = np.choose(rng.integers(3, size=shape), [lower, upper, zero])
    finest = np.minimum(width * 10.0**-_DECADES, np.where(anchors == 0, np.inf, np.abs(anchors)))
    finest = np.maximum(finest, np.spacing(np.abs(anchors)))
    distances = finest * (width / finest) ** rng.uniform(size=shape)
    sides = np.select([anchors == lower, anchors == upper], [1.0, -1.0], rng.choice([-1, 1], shape))
    spread = lower + width * rng.uniform(size=shape)
    points = np.where(rng.uniform(size=shape) < 0.75, anchors + sides * distances, spread)
    points = np.where(width > 0, np.clip(points, lower, upper), x)
    merits = np.nan_to_num([relaxation.merit(point) for point in points], nan=np.inf)
    return np.asarray(points[np.lexsort(merits.T[::-1])])
