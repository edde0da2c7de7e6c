"""Constraints and rows given as Python functions, which autograd differentiates as they run.

Nothing can be seen inside one, so it counts as generic, and no proof is possible.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.tracer import getval

from sipcore._arrays import Array
from sipcore._quiet import ignoring, quietly
from sipcore.graph.nodes import opaque
from sipcore.model.functions import Rows
from sipcore.model.row import Row
from sipcore.model.samples import Samples
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.box import IndexSet
from sipcore.tolerances import ROW_NOISE

_STEP = 2e-5  # of the box, for differences in t
_UNSEEN = 0.1  # for terms that cancel inside a row of size 1, as those of sin(pi * t) do at 1
_GUESSED_WIDTH = 32


@quietly
def traced_jacobian(function: Callable[[Any], Any], x: Any) -> Any:
    """Shape (outputs, inputs), with a sweep for each of whichever are fewer.

    Sweeps by column also serve where those by row meet NaN in the branch that `where` left out.
    """
    # autograd casts a complex adjoint to real where a complex number meets a real one, rightly.
    with ignoring(UserWarning, "Output seems independent"), ignoring(np.exceptions.ComplexWarning):
        pull_back, values = make_vjp(function)(x)
        if not len(values):
            return np.zeros((0, len(x)))
        if len(values) <= len(x):
            rows = anp.stack([pull_back(seed) for seed in np.eye(len(values))])
            if not np.isnan(getval(rows)).any():
                return rows
        # The sweep is linear in its seed, so sweeping over it in turn gives columns.
        push_forward = make_vjp(pull_back)(np.zeros(len(values)))[0]
        return anp.stack([push_forward(seed) for seed in np.eye(len(x))]).T


def _hessian(function: Callable[[Any], Any], x: Array, weights: Array) -> Array:
    def gradient(z: Any) -> Any:
        return traced_jacobian(lambda inner: anp.dot(weights[None], function(inner)), z)[0]

    return np.asarray(traced_jacobian(gradient, x))


def _tangent_terms(values: Array, jacobian: Array, x: Array, least: float) -> Array:
    """The size of the terms of the tangent, which are all that can be seen."""
    sizes = np.abs(jacobian) @ np.maximum(np.abs(x), least) + np.abs(values - jacobian @ x)
    return np.where(sizes < np.inf, sizes, 0.0)


class CallableRows(Rows):
    """`function(x)` gives all `count` rows."""

    def __init__(self, function: Callable[[Any], Any], count: int) -> None:
        super().__init__([opaque()] * count)
        self._function = function

    @quietly
    def values(self, x: Any) -> Any:
        return self._function(x)

    def jacobian(self, x: Array) -> Array:
        return np.array(traced_jacobian(self._function, np.asarray(x, dtype=float)))

    def hessian(self, x: Array, weights: Array) -> Array:
        if not weights.any():
            return np.zeros((len(x), len(x)))
        return _hessian(self._function, np.asarray(x, dtype=float), weights)

    @quietly
    def term_sizes(self, x: Array, least: float = 0.0) -> Array:
        return _tangent_terms(self.values(x), self.jacobian(x), x, least)

    def relaxed(self, rows: Sequence[int], signs: Sequence[float], n: int) -> Rows:
        picks, factors = np.array(rows, dtype=int), np.array(signs)
        return CallableRows(lambda z: factors * self._function(z[:n])[picks] - z[n], len(rows))


class CallableRow(Row):
    """`function(x, t)` gives shape (N,) for t of shape (N, d).

    Derivatives in t are differences, so that t may pass through tables and special functions.
    """

    has_kinks = has_moving_kinks = True
    _may_lose_digits = is_affine_in_t = False
    width = detail = _GUESSED_WIDTH

    def __init__(
        self, function: Callable[[Any, Array], Any], index_set: IndexSet, noise: float = 0.0
    ) -> None:
        super().__init__(opaque(index_set.axes), index_set)
        self._function, self._noise = function, noise
        self.has_moving_kinks = noise <= ROW_NOISE  # in more noise every peak looks like one
        self.difference_step = max(_STEP, noise ** (1 / 3))

    def at(self, t: Array) -> Samples:
        return _CallableSamples(self, self.points(t))

    @quietly
    def value(self, x: Array, t: Array) -> Array:
        t = self.points(t)
        return self._function(x, t) if len(t) else np.zeros(0)

    def jacobian(self, x: Array, t: Array) -> Array:
        return np.array(traced_jacobian(lambda z: self.value(z, t), np.asarray(x, dtype=float)))

    def t_derivatives(self, x: Array, t: Array) -> tuple[Array, Array, Array]:
        t, d = self.points(t), self.dimension
        centres, steps = self._stencil(t)
        offsets = [np.zeros(t.shape), *(sign * step for step in steps for sign in (1, -1))]
        pairs = [(i, j) for i in range(d) for j in range(i)]
        offsets += [sign * (steps[i] + steps[j]) for i, j in pairs for sign in (1, -1)]
        points = np.clip(centres + np.array(offsets), self.set.lower, self.set.upper)
        values, middle, *around = self.value(x, np.vstack([t, *points])).reshape(-1, len(t))
        ahead, behind = np.array(around[::2]).T, np.array(around[1::2]).T
        sizes = np.where(steps.any(axis=0), steps.sum(axis=0), 1.0)
        bent = ahead + behind - 2 * middle[:, None]
        curvatures = bent[:, :d, None] * np.eye(d)
        for k, (i, j) in enumerate(pairs):
            curvatures[:, i, j] = curvatures[:, j, i] = (
                bent[:, d + k] - bent[:, i] - bent[:, j]
            ) / 2
        curvatures /= sizes[:, :, None] * sizes[:, None]
        slopes = (ahead - behind)[:, :d] / (2 * sizes) + np.einsum(
            "kij,kj->ki", curvatures, t - centres
        )
        return values, slopes, curvatures

    def _stencil(self, t: Array) -> tuple[Array, Array]:
        """Centres near t whose neighbours lie in the box, and each axis's steps: (d, N, d)."""
        sizes = (
            self.difference_step
            * Axes.of(self.set.lower, self.set.upper).spans(t)
            * (self.set.upper > self.set.lower)
        )
        sizes = np.broadcast_to(sizes, t.shape)
        steps = sizes * np.eye(self.dimension)[:, None]
        return np.clip(t, self.set.lower + sizes, self.set.upper - sizes), steps

    def _fits_in_jets(self, x: Array, t: Array) -> bool:
        return False

    def _large_hessian(self, x: Array, t: Array, weights: Array) -> Array:
        return _hessian(lambda z: self.value(z, t), np.asarray(x, dtype=float), weights)

    def _large_mixed_hessian(self, x: Array, t: Array) -> Array:
        centres, steps = self._stencil(t)
        points = np.clip(
            centres[:, None] + np.array([steps, -steps]).swapaxes(1, 2),
            self.set.lower,
            self.set.upper,
        )
        ahead, behind = self.jacobian(x, points).reshape(2, len(t), self.dimension, len(x))
        sizes = np.where(steps.any(axis=0), steps.sum(axis=0), 1.0)
        return (ahead - behind) / (2 * sizes[:, :, None])  # type: ignore[no-any-return]

    @quietly
    def term_sizes(self, x: Array, t: Array, least: float = 0.0) -> Array:
        if not len(t):
            return np.zeros(0)
        return _tangent_terms(self.value(x, t), self.jacobian(x, t), x, least) + _UNSEEN

    def relaxed(self, n: int) -> Row:
        return CallableRow(lambda z, t: self._function(z[:n], t) - z[n], self.set, self._noise)

    def rescaled(self, x_units: Array, unit: float) -> Row:
        function = self._function
        return CallableRow(lambda z, t: function(z * x_units, t) / unit, self.set, self._noise)


def rescaled_rows(rows: Rows, x_units: Array, units: Array) -> Rows:
    return CallableRows(lambda z: rows.values(z * x_units) / units, len(rows.roots))


class _CallableSamples(Samples):
    def __init__(self, row: CallableRow, t: Array) -> None:
        self.t = t
        self._row: CallableRow = row

    def value(self, x: Array) -> Array:
        return self._row.value(x, self.t)

    def jacobian(self, x: Array) -> Array:
        return self._row.jacobian(x, self.t)
