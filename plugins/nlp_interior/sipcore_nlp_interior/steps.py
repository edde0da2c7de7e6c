"""The step of one iteration: that of the quadratic model, or else towards its least violation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sipcore.model import Array
from sipcore.numerics import Quadratic, QuadraticStep, solve_quadratic

_USABLE = 1e-3  # an error with which a step still points the right way


class Proposal(NamedTuple):
    """`is_elastic` if the rows of the model cannot all hold."""

    step: QuadraticStep
    is_elastic: bool = False


def excesses(values: Array, is_equality: Any) -> Array:
    """By how much each row is violated; inf where it has no value."""
    return np.fmin(np.where(is_equality, np.abs(values), np.maximum(values, 0.0)), np.inf)


def propose(
    model: Quadratic,
    accuracy: float,
    guess: QuadraticStep | None,
    seconds_left: Callable[[], float],
) -> Proposal | None:
    step = solve_quadratic(model, accuracy, guess, seconds_left)
    if step.error <= max(_USABLE, 10 * accuracy):
        return Proposal(step)
    if not excesses(model.values, model.is_equality).any():
        return Proposal(step) if step.error < np.inf and model.gradient @ step.d < 0 else None
    least = solve_quadratic(_elastic(model), min(accuracy, 1e-6), None, seconds_left)
    if not least.error <= _USABLE:
        return None
    multipliers = least.multipliers[: len(model.values)].copy()
    multipliers[model.is_equality] -= least.multipliers[len(model.values) :]
    return Proposal(QuadraticStep(least.d[:-1], multipliers, least.on_bounds[:-1], 0.0), True)


def _elastic(model: Quadratic) -> Quadratic:
    """The least worst violation, which is one more variable."""
    mirrored, n = np.flatnonzero(model.is_equality), len(model.gradient)
    values = np.append(model.values, -model.values[mirrored])
    worst, column = float(values.max()), -np.ones((len(values), 1))
    if isinstance(model.rows, np.ndarray):
        rows = np.hstack([np.vstack([model.rows, -model.rows[mirrored]]), column])
    else:
        from scipy.sparse import hstack, vstack

        rows = hstack([vstack([model.rows, -model.rows[mirrored]]), column], format="csr")
    lower, upper = np.append(model.lower, -worst), np.append(model.upper, np.inf)
    is_equality, costs = np.zeros(len(values), dtype=bool), np.append(np.zeros(n), 1.0)
    return Quadratic(
        worst, costs, None, values - worst, rows, is_equality, lower, upper, worst / 1e9
    )
