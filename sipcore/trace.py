"""What a solve used, and where its time went, for the log at DEBUG."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

_log = logging.getLogger("sipcore.trace")
_Arguments = ParamSpec("_Arguments")
_Found = TypeVar("_Found")


class _Trace:
    """Each moment counts for the innermost stage."""

    def __init__(self) -> None:
        self.said: set[str] = set()
        self.seconds: dict[str, float] = {}
        self.calls = Counter[str]()
        self.stage, self._since = "other", time.perf_counter()

    def turn_to(self, stage: str) -> None:
        now = time.perf_counter()
        self.seconds[self.stage] = self.seconds.get(self.stage, 0.0) + now - self._since
        self.stage, self._since = stage, now


_trace = ContextVar[_Trace | None]("trace", default=None)


@contextmanager
def traced() -> Iterator[None]:
    """Around a whole solve. At its end, the stages are logged with the longest first."""
    trace = _Trace() if _log.isEnabledFor(logging.DEBUG) else None
    token = _trace.set(trace)
    try:
        yield
    finally:
        _trace.reset(token)
    if trace:
        trace.turn_to("other")
        total = sum(trace.seconds.values())
        for stage, seconds in sorted(trace.seconds.items(), key=lambda entry: -entry[1]):
            calls = f", {count} call{'s' * (count > 1)}" if (count := trace.calls[stage]) else ""
            _log.debug("time: %7.3f s %3.0f%%  %s%s", seconds, 100 * seconds / total, stage, calls)


def timed(stage: str) -> Callable[[Callable[_Arguments, _Found]], Callable[_Arguments, _Found]]:
    """The function's time counts for this stage, less that of the stages within it."""

    def decorate(function: Callable[_Arguments, _Found]) -> Callable[_Arguments, _Found]:
        @wraps(function)
        def run(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Found:
            if (trace := _trace.get()) is None or (outer := trace.stage) == stage:
                return function(*args, **options)
            trace.calls[stage] += 1
            trace.turn_to(stage)
            try:
                return function(*args, **options)
            finally:
                trace.turn_to(outer)

        return run

    return decorate


def note(message: str, *args: object) -> None:
    """A step that the solve takes now."""
    if _trace.get():
        _log.debug(message, *args)


def note_once(message: str, *args: object) -> None:
    """Something that the solve uses, however often."""
    if (trace := _trace.get()) and (text := message % args) not in trace.said:
        trace.said.add(text)
        _log.debug("%s", text)
