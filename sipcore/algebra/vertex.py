"""The optimum of a linear program that has hardly more rows than variables, by elimination.

Such is each round of an exchange that has been thinned to its peaks, as in Remez's method.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.quadratic import Quadratic
from sipcore.clock import BLAS_GAIN, afford

_MOST_SPARE_ROWS = 3


def vertex(program: Quadratic, guess: Array) -> tuple[Array, Array] | None:
    """The step and the multipliers, if a few dual pivots from the guessed rows find them.

    It does not look at the bounds, and the caller must measure what it gives.
    """
    rows, values, n = program.rows, program.values, len(program.gradient)
    is_plain = program.hessian is None and isinstance(rows, np.ndarray)
    if not (is_plain and 0 <= len(values) - n <= _MOST_SPARE_ROWS) or program.is_equality.any():
        return None
    held = np.argsort(-guess, kind="stable")[:n]
    for _ in range(len(values) - n + 1):
        afford(n**3 / BLAS_GAIN)
        try:
            step = np.linalg.solve(rows[held], -values[held])
            misses = rows @ step + values
            misses[held] = 0.0
            entering = int(misses.argmax())
            targets = np.column_stack([-program.gradient, rows[entering]])
            forces, shares = np.linalg.solve(rows[held].T, targets).T
        except np.linalg.LinAlgError:
            return None
        if not (forces >= 0).all():
            return None
        if not misses[entering] > 0:
            multipliers = np.zeros(len(values))
            multipliers[held] = forces
            return step, multipliers
        held[np.where(shares > 0, forces / shares, np.inf).argmin()] = entering
    return None
