"""Wraps a user's function, and says what to change if it cannot be used as it is."""

import math
from collections.abc import Callable
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.tracer import getval

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.errors import PluginError, SipError
from sipcore.frontend.differences import Differences
from sipcore.model import limits
from sipcore.model.callables import traced_jacobian

_TRACING_ADVICE = (
    "Write it with `import autograd.numpy as np` in place of numpy, math or scipy for whatever "
    "depends on x. Do not call float() on x or assign into an array: build arrays with np.array, "
    'np.stack or np.concatenate. Or leave it as it is, and pass derivatives="finite".'
)
_ALIKE = 1e-2  # an integrator's steps may depend on the times that it is asked for
_VECTOR_ADVICE = (
    "It is called with many t at once, {form}, and must return one value for each: use np.where "
    "in place of `if`, np.exp in place of math.exp, and never sum or take a maximum "
    "over t. Or loop over t."
)


class UserFunction:
    """`label` names the function in messages, as in "infinite[0]".

    With `box`, the start and the bounds of x, its derivatives are finite differences.
    """

    def __init__(
        self, label: str, function: object, box: tuple[Array, Array, Array] | None = None
    ) -> None:
        if not callable(function):
            raise SipError("model", f"{label} must be a function, not {type(function).__name__}.")
        self.label = label
        self._function: Callable[..., Any] = function
        self._differences = box and Differences(self._called, *box)

    @property
    def noise(self) -> float:
        return self._differences.noise if self._differences else 0.0

    def __call__(self, *args: Any) -> Any:
        return (self._differences or self._called)(*args)

    def _called(self, x: Any, *t: Array) -> Any:
        try:
            if self._differences and t and t[0].ndim == 1:  # as `solve_ivp` wants its `t_eval`
                rising, places = np.unique(t[0], return_inverse=True)
                found = np.asarray(self._numbers(x, rising))
                # An integration that breaks off has no value from there on.
                missing = np.full((*found.shape[:-1], len(rising) - found.shape[-1]), np.nan)
                return np.concatenate([found, missing], axis=-1)[..., places]
            value = self._numbers(x, *t)
        except Exception as error:
            raise PluginError(f"function {self.label}", error) from error
        return np.asarray(value) if self._differences else value

    def count_rows(self, start: Array) -> int:
        """Check a function of x, and count its values."""
        shape = self._probe("It is called with x, a one-dimensional array.", start).shape
        if len(shape) > 1:
            raise self._error(f"returns shape {shape}, but must return a number or a flat array.")
        self._prepare_derivatives(math.prod(shape), start)
        return shape[0] if shape else 1

    def count_curves(self, start: Array, t: Array) -> int:
        """Check a function of x and t, and count the constraints that it returns."""
        form = "as an array of shape (N,)" if t.ndim == 1 else f"as an array of shape ({len(t)}, N)"
        advice, count = _VECTOR_ADVICE.format(form=form), t.shape[-1]
        values = self._probe(advice, start, t)
        if values.ndim not in (1, 2) or values.shape[-1] != count:
            wanted = f"({count},), or (k, {count}) for k constraints"
            raise self._error(
                f"returns shape {values.shape} for {count} points, not {wanted}. {advice}"
            )
        fewer, expected = self._probe(advice, start, t[..., 1:3]), values[..., 1:3]
        slack = _ALIKE * np.nanmax(np.abs(values), initial=0.0) * bool(self._differences) + 1e-8
        if fewer.shape != expected.shape or not np.allclose(
            fewer, expected, atol=slack, equal_nan=True
        ):
            raise self._error(f"gives a value at one t that depends on the others. {advice}")
        self._prepare_derivatives(values.size, start, t)
        return len(values) if values.ndim == 2 else 1

    def _numbers(self, *args: Any) -> Any:
        # Copies, so that a function that writes to its arguments cannot spoil the solver's.
        value = self._function(*(a.copy() if isinstance(a, np.ndarray) else a for a in args))
        if isinstance(value, np.ndarray) and type(value) is not np.ndarray:
            value = np.asarray(np.ma.filled(value * 1.0, np.nan))  # what is masked has no value
        value = anp.array(value) if isinstance(value, list | tuple) else value
        plain = np.asarray(getval(value))
        if plain.dtype.kind not in "fiu":
            kinds = {"b": "true or false; write g <= 0 as g alone", "c": "complex numbers"}
            raise TypeError(
                f"it must return real numbers, not {kinds.get(plain.dtype.kind, repr(value))}"
            )
        return value * 1.0

    @quietly
    def _probe(self, advice: str, *args: Any) -> Array:
        try:
            return np.asarray(self._numbers(*args), dtype=float)
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).rstrip('.')}"
            raise self._error(f"fails at the starting point ({cause}). {advice}") from error

    @quietly
    def _prepare_derivatives(self, rows: int, start: Array, *t: Array) -> None:
        count = rows * len(start)
        limits.check_count(f"derivatives of {self.label}", count, limits.NUMBERS)

        def function(x: Any) -> Any:
            return anp.ravel(self._numbers(x, *t))

        if self._differences:
            self._differences.measure_noise(*t)
            return
        try:
            jacobian = traced_jacobian(function, start)
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error)[:120].rstrip('.')}"
            raise self._error(
                f"cannot be traced by autograd ({cause}). {_TRACING_ADVICE}"
            ) from error
        if np.isnan(jacobian[np.isfinite(function(start))]).any():
            raise self._error("has no gradient at the starting point. Start elsewhere.")

    def _error(self, fault: str) -> SipError:
        return SipError("model", f"The function {self.label} {fault}")
