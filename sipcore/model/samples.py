"""An infinite constraint at fixed points, for many x."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

import numpy as np
from autograd.tracer import isbox

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.clock import afford
from sipcore.graph.arithmetic.floats import FLOATS, reverse_sweep
from sipcore.graph.arithmetic.sparse import Curvature, Entries, Sweep
from sipcore.graph.arithmetic.traced import TRACED
from sipcore.graph.structure.bilinear import Bilinear
from sipcore.graph.tape import Slots, Tape
from sipcore.model.functions import as_column

if TYPE_CHECKING:
    from sipcore.model.infinite import InfiniteConstraint

_WORK_PER_CELL = 80  # operations: about those of a sine
_WORTH_SHARING = 20_000  # cells of a basis, which the two sides of a fit need only once
_MOST_KEPT = 20_000  # cells of all steps
_in_use: WeakValueDictionary[Hashable, Samples] = WeakValueDictionary()


class Samples:
    """An infinite constraint at the fixed points `t`, shape (N, dimension)."""

    @quietly
    def __init__(self, constraint: InfiniteConstraint, t: Array) -> None:
        self.t = t
        self._constraint = constraint
        self._degree = constraint._expr.degree
        self._tape = constraint._tape
        tape, cells = self._tape, len(t) * self._tape.width
        afford(_WORK_PER_CELL * cells)
        twin = self
        if tape.t_part and cells >= _WORTH_SHARING:
            twin = _in_use.setdefault((tape.t_part, *constraint._axes, t.tobytes()), self)
        shared = getattr(twin, "_prepared", None)
        self._prepared: Slots = (
            tape.adopted(shared) if shared else tape.prepare(FLOATS, t.T[:, None])
        )
        self._constant_jacobian: Array | None = None
        self._keeps_steps = self._degree > 1 and cells * len(tape.x_steps) <= _MOST_KEPT
        self._steps: tuple[bytes, Slots] = b"", {}

    @quietly
    def value(self, x: Array) -> Array:
        """Shape (N,). autograd can differentiate it."""
        if isbox(x):
            return self._tape.finish(TRACED, as_column(x), self._prepared)[0][0]  # type: ignore[no-any-return]
        if self._keeps_steps:
            values = self._tape.read(FLOATS, self._recorded(x))[0][0].copy()
        else:
            values = self._tape.finish(FLOATS, as_column(x), self._prepared)[0][0]
        return self._constraint._less_noise(values, x, self.t)

    @quietly
    def jacobian(self, x: Array) -> Array:
        """Shape (N, n), from one reverse sweep. Do not write to it."""
        if self._constant_jacobian is not None:
            return self._constant_jacobian
        count = len(self.t)
        if self._degree == 0 or count == 0:
            return np.zeros((count, len(x)))
        jacobian = reverse_sweep(self._tape, self._recorded(x), [self._ones]).T
        if self._degree == 1:
            jacobian.flags.writeable = False
            self._constant_jacobian = jacobian
        return jacobian

    @quietly
    def _values_at(self, points: Array) -> Array:
        """A row for each row of x. A small tape takes them all in one pass."""
        is_plain = type(self) is Samples and self._keeps_steps
        if not is_plain or self._constraint._may_lose_digits or "spline" in self._constraint._ops:
            return np.array([self.value(x) for x in points])
        return np.asarray(self._tape.finish(FLOATS, points[:, :, None], self._prepared)[0][:, 0])

    @quietly
    def _entries(self, x: Array) -> Entries:
        return self._sweep.jacobian(x)

    @quietly
    def _curvature(self, x: Array, weights: Array) -> Curvature:
        return self._sweep.curvature(x, weights[None]) if self._degree > 1 else []

    @cached_property
    def _sweep(self) -> Sweep:
        return self._constraint._sparse.at(self._prepared, len(self.t))

    @cached_property
    def _ones(self) -> Array:
        return np.ones((1, len(self.t)))

    def _recorded(self, x: Array) -> Slots:
        """A backend asks for the values at a point, and then for the Jacobian there."""
        column = as_column(x)
        key, latest = column.tobytes(), self._steps
        if latest[0] != key:
            latest = key, self._tape.record(FLOATS, column.copy(), self._prepared)
            self._steps = latest if self._keeps_steps else self._steps
        return latest[1]


class BilinearSamples(Samples):
    def __init__(self, constraint: InfiniteConstraint, t: Array, form: Bilinear) -> None:
        self.t, self._constraint, self._form, self._degree = t, constraint, form, 1

    @cached_property
    def _tape(self) -> Tape:  # type: ignore[override]
        return self._constraint._tape

    @cached_property
    def _prepared(self) -> Slots:  # type: ignore[override]
        return self._tape.prepare(FLOATS, self.t.T[:, None])

    @quietly
    def value(self, x: Array) -> Array:
        if isbox(x):
            return super().value(x)
        line = self._form.in_t(np.asarray(x, dtype=float))
        return np.asarray(line[0] + self.t @ line[1:])

    def jacobian(self, x: Array) -> Array:
        jacobian, table = np.zeros((len(self.t), len(x))), self._form.table
        jacobian[:, self._form.columns] = table[0, 1:] + self.t @ table[1:, 1:]
        return jacobian
