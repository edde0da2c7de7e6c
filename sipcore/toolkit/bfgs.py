"""A positive definite estimate of a Hessian, from gradients alone."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.plugin.shared_options import QuasiNewtonOptions

# Powell's value: a damped update keeps this much of the curvature believed along the step.
_DAMPED_SHARE = 0.2
# An update grows as one over the cosine, so this leaves the old matrix half of its digits.
_LEAST_COSINE = 1e-8


class Bfgs:
    """BFGS with Powell's damping. `matrix` starts as the identity and is never changed in place.

    An update is skipped if the cosine between the step and the change of gradient is below
    `skip`. A bound on their plain product would skip every update near a solution.
    """

    def __init__(self, n: int, options: QuasiNewtonOptions, skip: float = _LEAST_COSINE) -> None:
        self.matrix: Array = np.eye(n)
        self._options = options
        self._skip = skip
        self._updates = 0

    def restart(self) -> None:
        self.matrix = np.eye(len(self.matrix))

    @quietly
    def update(self, step: Array, change: Array) -> None:
        """Learn that the gradient changed by `change` over `step`."""
        self._updates += 1
        if self._options.reset and self._updates % max(1, len(step)) == 0:
            self.restart()
            return
        expected = self.matrix @ step
        believed, measured = step @ expected, step @ change
        # Damping a strongly negative curvature would blow the matrix up in other directions.
        if self._options.damped and -believed <= measured < _DAMPED_SHARE * believed:
            share = (1 - _DAMPED_SHARE) * believed / (believed - measured)
            change = share * change + (1 - share) * expected
            measured = step @ change
        if believed > 0 and measured > self._skip * np.linalg.norm(step) * np.linalg.norm(change):
            correction = np.outer(change, change) / measured
            correction -= np.outer(expected, expected) / believed
            if np.isfinite(correction).all():
                self.matrix = self.matrix + correction
