"""A differentiable stand-in for max(g, 0)."""

from dataclasses import dataclass

import numpy as np

from sipcore._arrays import Array


@dataclass(frozen=True)
class SmoothPlus:
    """(g + sqrt(g^2 + eps^2)) / 2 for eps > 0, which lies at most eps / 2 above max(g, 0)."""

    eps: float

    def __call__(self, g: Array) -> Array:
        # In this form nothing cancels where g is far below 0.
        excess = self.eps / 2 * (self.eps / (np.hypot(g, self.eps) + np.abs(g)))
        return np.asarray(np.maximum(g, 0.0) + excess)

    def slope(self, g: Array) -> Array:
        return self(g) / np.hypot(g, self.eps)
