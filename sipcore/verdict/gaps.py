"""Whether the gap between the objective and its bound counts as closed, and on what grounds."""

import enum

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.structure import objective_size
from sipcore.programs.sampled import SampledProgram, term_sizes
from sipcore.tolerances import MOST_ROUNDING, ROW_NOISE, SUM_ROUNDING


class Closure(enum.Enum):
    WITHIN_OPTTOL = enum.auto()
    BY_ROUNDING = enum.auto()  # it is wider, but rounding allows no better
    AT_ZERO = enum.auto()  # both its ends are 0 but for rounding


def closure(
    normal: Problem, x: Array, multipliers: Multipliers, gap: float, rounding: float, opttol: float
) -> Closure | None:
    """None if it is open. `rounding` is how much of a gap rounding can explain."""
    level = abs(float(normal.objective.value(x)))
    if gap <= opttol * level:
        return Closure.WITHIN_OPTTOL
    if gap <= min(rounding, MOST_ROUNDING * level):
        return Closure.BY_ROUNDING
    return Closure.AT_ZERO if max(level, gap) <= _zero(normal, multipliers) else None


@quietly
def _zero(normal: Problem, multipliers: Multipliers) -> float:
    """The rounding of the model's own numbers. Huge terms in x that cancel must excuse nothing."""
    origin = np.zeros(normal.n)
    sizes = term_sizes(SampledProgram(normal, multipliers.points), origin)
    weights = np.abs(np.concatenate([multipliers.finite, *multipliers.weights]))
    terms = np.append(weights * sizes, objective_size(normal, origin))
    return max(ROW_NOISE * float(terms[terms < np.inf].sum()), SUM_ROUNDING)
