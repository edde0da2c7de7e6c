"""A dense quadratic program in variables that its rows tell apart.

Normal equations square the condition number. That loses every digit where the variables are nearly
dependent, as the taps of a filter with a wide transition band are.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore.algebra.quadratic import Quadratic, QuadraticStep, row_norms
from sipcore.clock import afford

_ORDINARY = 1e3  # a condition number that does no harm
_UNFELT = 1e-14  # of the largest singular value: such a direction moves the rows only by rounding


class Whitened:
    """The step is `mixing` times the variables of `program`, in which the bounds are rows."""

    def __init__(self, original: Quadratic, mixing: Array) -> None:
        self._original, self._mixing = original, mixing
        is_fixed = original.lower == original.upper
        self._below = np.flatnonzero((original.lower > -np.inf) & ~is_fixed)
        self._above = np.flatnonzero(original.upper < np.inf)
        bound_rows = np.vstack([-mixing[self._below], mixing[self._above]])
        limits = np.append(original.lower[self._below], -original.upper[self._above])
        self._norms = np.maximum(row_norms(bound_rows), 1e-300)
        hessian, unbounded = original.hessian, np.full(mixing.shape[1], np.inf)
        self.program = original._replace(
            gradient=original.gradient @ mixing,
            hessian=None if hessian is None else mixing.T @ hessian @ mixing,
            values=np.append(original.values, limits / self._norms),
            rows=np.vstack([original.rows @ mixing, bound_rows / self._norms[:, None]]),
            is_equality=np.append(
                original.is_equality, is_fixed[np.append(self._below, self._above)]
            ),
            lower=-unbounded,
            upper=unbounded,
        )

    @staticmethod
    def of(program: Quadratic) -> "Whitened | None":
        """None if it is sparse, or would gain nothing."""
        rows, n = program.rows, len(program.gradient)
        if not isinstance(rows, np.ndarray) or len(rows) < n or not np.isfinite(rows.sum()):
            return None
        afford(4.0 * rows.size * n)
        norms = row_norms(rows)
        triangle = np.linalg.qr(rows[norms > 0] / norms[norms > 0, None], mode="r")
        _, singular, axes = np.linalg.svd(triangle)
        # A variable that no row feels is held by its bounds or the objective, and must stay.
        if (
            len(singular) < n
            or singular[-1] * _ORDINARY > singular[0]
            or not rows.any(axis=0).all()
        ):
            return None
        is_felt = singular > _UNFELT * singular[0]
        return Whitened(program, (axes.T * (singular[0] / singular))[:, is_felt])

    def restored(self, found: QuadraticStep) -> QuadraticStep:
        count, bound_multipliers = len(self._original.values), np.zeros(len(self._mixing))
        below, above = np.split(found.multipliers[count:] / self._norms, [len(self._below)])
        bound_multipliers[self._below] -= below
        bound_multipliers[self._above] += above
        d = self._mixing @ found.d
        return found._replace(
            d=d, multipliers=found.multipliers[:count], on_bounds=bound_multipliers
        )
