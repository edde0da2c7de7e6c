"""What the bounds and the start say of the sizes of the variables."""

import math

import numpy as np

from sipcore._arrays import Array
from sipcore.reformulation.sizes.balance import Balance, Weights, known

# All are weak beside the terms of a row, since people write := 1, >= 1e-9 and <= 1e12 for anything.
_START = Weights(0.03, 0.03)
_OUTER_BOUND = Weights(1.0, 0.003)
_INNER_BOUND = Weights(0.001, 1.0)


class VariableSizes:
    def __init__(self, lower: Array, upper: Array, start: Array) -> None:
        self.balance = Balance(len(start))
        self._inner = np.maximum(np.maximum(lower, -upper), 0.0)
        self._outer = np.maximum(-lower, upper)
        starts = np.minimum(np.maximum(start, lower), upper)
        for j, (a, b, first) in enumerate(np.array([lower, upper, starts]).T.tolist()):
            if not first and a == -b == -math.inf:
                continue
            hints = [(first, _START), (max(-a, b), _OUTER_BOUND)]
            hints.append((max(a, -b, 0.0), _INNER_BOUND))
            if math.isinf(b - a):  # the one end of a half-line
                hints.append(
                    (min(abs(a), abs(b)), Weights(_INNER_BOUND.larger, _OUTER_BOUND.smaller))
                )
            for value, weights in hints:
                if size := known(value):
                    self.balance.ask((0.0, ((j, 1.0),)), size, weights)

    def solve(self) -> Array:
        """The log-size of every unknown, with those of the variables within their bounds."""
        sizes, n = self.balance.solve(), len(self._inner)
        most = np.log2(np.where(self._outer > 0, self._outer, np.inf))
        sizes[:n] = np.minimum(np.maximum(sizes[:n], np.log2(self._inner)), most)
        return sizes
