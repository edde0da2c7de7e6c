"""A finite program as the callbacks of ipyopt, through which no exception may pass."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from sipcore.model import Array
from sipcore.numerics import FiniteProgram

# For an infinite derivative, as of sqrt at 0: steep, yet its square costs only half the digits.
_STEEP_SLOPE = 1e4


class Callbacks:
    """NaN in a value makes Ipopt shorten its step, but in a derivative it would end the run.

    Ipopt lends its own memory as x, so the program, which may keep its argument, gets a copy.
    """

    def __init__(self, program: FiniteProgram, start: Array) -> None:
        self._program = program
        self._error: BaseException | None = None
        self._is_interrupted = False
        n, m = len(start), len(program.is_equality)
        # A nonlinear program does not say which of its derivatives are always zero.
        used = program.jacobian(start) != 0 if program.is_linear else np.ones((m, n), dtype=bool)
        self.jacobian_entries = np.nonzero(used)
        self.hessian_entries = np.tril_indices(0 if program.is_linear else n)

    def objective(self, x: Array) -> float:
        return float(self._value(lambda: self._program.objective(x.copy())))

    def constraints(self, x: Array, out: Array) -> None:
        # A row at -inf holds, but Ipopt would reject the point.
        values = self._value(lambda: self._program.constraints(x.copy()))
        out[:] = np.where(np.isneginf(values) & ~self._program.is_equality, -1.0, values)

    def gradient(self, x: Array, out: Array) -> None:
        out[:] = self._derivative(lambda: self._program.gradient(x.copy()))

    def jacobian(self, x: Array, out: Array) -> None:
        out[:] = self._derivative(lambda: self._program.jacobian(x.copy())[self.jacobian_entries])

    def hessian(self, x: Array, multipliers: Array, weight: float, out: Array) -> None:
        if len(out):
            hessian, entries = self._program.hessian, self.hessian_entries
            out[:] = self._derivative(
                lambda: hessian(x.copy(), weight, multipliers.copy())[entries]
            )

    def goes_on(self, *_figures: float) -> bool:
        """Ipopt asks once per iteration."""
        return not (self._error or self._is_interrupted) and self._program.seconds_left() > 0

    @contextmanager
    def deferring_exceptions(self) -> Iterator[None]:
        """Hold back Ctrl-C, and anything that the program raises, until Ipopt has returned."""
        previous = signal.getsignal(signal.SIGINT)
        defers = callable(previous) and threading.current_thread() is threading.main_thread()
        if defers:
            signal.signal(signal.SIGINT, self._note_interrupt)
        try:
            yield
        finally:
            if defers:
                signal.signal(signal.SIGINT, previous)
        if self._is_interrupted:
            signal.raise_signal(signal.SIGINT)
        if self._error:
            raise self._error

    def _note_interrupt(self, *_signal: object) -> None:
        self._is_interrupted = True

    def _value(self, evaluate: Callable[[], Array | float]) -> Array | float:
        if self._error is None:
            try:
                return evaluate()
            except BaseException as error:
                self._error = error
        return np.nan

    def _derivative(self, evaluate: Callable[[], Array]) -> Array | float:
        slopes = self._value(evaluate)
        return np.nan_to_num(slopes, nan=0.0, posinf=_STEEP_SLOPE, neginf=-_STEEP_SLOPE)
