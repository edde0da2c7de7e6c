"""Lets a deadline reach into long computations, which look at it between their chunks."""

import enum
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Seconds past a time limit, or Ctrl-C, until which each stage may go on. All ends within one.
METHOD_GRACE, CHOICE_GRACE, VERDICT_GRACE, GLANCE_GRACE = 0.1, 0.3, 0.6, 0.9
_FLOPS = 2e9  # per second: what LAPACK's decompositions manage on a slow machine
EIGEN_WORK = 1.0  # times the cube of its order: the time of a symmetric eigendecomposition
BLAS_GAIN = 8  # how much quicker a product of matrices runs than a decomposition

_deadline = ContextVar("deadline", default=math.inf)


class Stop(enum.Enum):
    """Why a solve ends early, with the sentence that says so."""

    TIME = "The time limit ran out. Raise --time-limit to go on."
    INTERRUPT = "Interrupted."
    CALLBACK = "The callback stopped the solve."


class StopError(Exception):
    """Unwinds work that is to stop."""

    def __init__(self, reason: Stop) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return self.reason.value


@contextmanager
def until(deadline: float) -> Iterator[None]:
    token = _deadline.set(deadline)
    try:
        yield
    finally:
        _deadline.reset(token)


def is_timed() -> bool:
    return _deadline.get() < math.inf


def afford(operations: float = 0.0) -> None:
    """Raises `StopError` unless there is time for so long a call, which nothing can interrupt."""
    deadline = _deadline.get()
    if deadline < math.inf and time.monotonic() + operations / _FLOPS > deadline:
        raise StopError(Stop.TIME)


_raises_interrupts = ContextVar("raises_interrupts", default=False)


@contextmanager
def interrupts(are_raised: bool) -> Iterator[None]:
    token = _raises_interrupts.set(are_raised)
    try:
        yield
    finally:
        _raises_interrupts.reset(token)


def pass_on(interrupt: KeyboardInterrupt) -> None:
    """Raises it again, if the caller wants that and not the best point so far."""
    if _raises_interrupts.get():
        raise interrupt
