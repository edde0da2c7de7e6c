"""Lets a deadline reach into long computations, which look at it between their chunks."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

TIME_UP = "The time limit ran out. Raise --time-limit to go on."
# Seconds past a time limit, or Ctrl-C, until which each stage may go on. All ends within one.
METHOD_GRACE, CHOICE_GRACE, VERDICT_GRACE, GLANCE_GRACE = 0.1, 0.3, 0.6, 0.9
_FLOPS = 2e9  # per second: what LAPACK's decompositions manage on a slow machine
EIGEN_WORK = 1.0  # times the cube of its order: the time of a symmetric eigendecomposition
BLAS_GAIN = 8  # how much quicker a product of matrices runs than a decomposition

_deadline = ContextVar("deadline", default=math.inf)


class StopError(Exception):
    """Unwinds work that is to stop. Its argument says why."""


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
        raise StopError(TIME_UP)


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
