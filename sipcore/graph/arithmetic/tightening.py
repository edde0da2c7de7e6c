"""Jets of intervals whose intermediate values are narrowed by the mean-value form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import Jets


class TightJets(Jets):
    """For points laid out as N boxes, then their N anchors; `offsets` is each box less its anchor.

    Plain evaluation of t^2 - 0.6 t + 0.09 errs by the box's width. That is harmless until the
    result is divided by, or goes into `exp` magnified, so such arguments are narrowed first.
    """

    def __init__(self, offsets: Array) -> None:
        super().__init__(INTERVALS, offsets.shape[2])
        self._offsets = Interval(offsets.transpose(0, 2, 1)[:, :, None, :])

    def apply(self, op: str, args: Sequence[Any]) -> Any:
        if op not in ("mul", "sin", "cos", "if"):
            args = [self._narrowed(arg) for arg in args]
        return super().apply(op, args)

    def _narrowed(self, jet: Any) -> Any:
        count = self._offsets.shape[-1]
        if jet.shape[0] != self.count or len(jet.shape) != 3 or jet.shape[-1] != 2 * count:
            return jet
        changes = Interval(jet.bounds[:, self.first, :, :count]) * self._offsets
        expanded = Interval(jet.bounds[:, :1, :, count:])
        for axis in range(changes.shape[0]):
            expanded = expanded + changes[axis : axis + 1]
        bounds = jet.bounds.copy()
        plain = bounds[:, :1, :, :count]
        # A comparison with NaN is false, so what is unknown stays unknown.
        np.copyto(
            plain[0], expanded.lower, where=~expanded.is_unknown & (expanded.lower > plain[0])
        )
        np.copyto(
            plain[1], expanded.upper, where=~expanded.is_unknown & (expanded.upper < plain[1])
        )
        return Interval(bounds)
