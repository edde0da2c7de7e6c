"""What a backend that branches is handed, and what it gives back."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from sipcore._arrays import Array, Mask
from sipcore.graph.nodes import Expr

WATCH_EVERY = 0.25  # seconds
_ZERO = 1e-10  # an objective that is only rounding, in a normal form
_FINEST = 1e-2  # what the gap is then relative to, as a backend tells no finer values apart


@dataclass(frozen=True, kw_only=True)
class BranchProgram:
    """Minimise costs @ x subject to rows @ x <= sides, curved(x) <= 0, bounds and integrality.

    A row or a graph whose flag is set is an equality. Only points that cost less than `cutoff` are
    of interest. A backend may stop once its best is within `gap` of its bound, or has taken
    `most_nodes`. It lets a row be off by `tolerance`, and does its work while `watched`.
    """

    costs: Array
    rows: Array
    sides: Array
    is_equality: Mask
    lower: Array
    upper: Array
    is_integer: Mask
    curved: Sequence[tuple[Expr, bool]] = ()
    cutoff: float = math.inf
    gap: float = 0.0
    tolerance: float = 1e-7
    most_nodes: int | None = None
    seconds_left: Callable[[], float] = lambda: math.inf
    watch: Callable[[float], None] = lambda bound: None

    @contextmanager
    def watched(self) -> Iterator[Callable[[float], bool]]:
        """Gives a function for the solver's callback: it takes the bound, and says if to stop.

        Nothing may be raised through a solver, so that and Ctrl-C are held until the block ends.
        """
        raised: list[BaseException] = []
        due = time.monotonic() + WATCH_EVERY

        def must_stop(bound: float) -> bool:
            nonlocal due
            if time.monotonic() > due and not raised:
                due = time.monotonic() + WATCH_EVERY
                try:
                    self.watch(bound)
                except BaseException as error:
                    raised.append(error)
            return bool(raised)

        is_ours = threading.current_thread() is threading.main_thread()
        if is_ours := is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, lambda *_: raised.append(KeyboardInterrupt()))
        try:
            yield must_stop
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if raised:
            raise raised[0]


class Branched(NamedTuple):
    """No point costs less than `bound`, which is `cutoff` if none costs less than that.

    It is -inf if nothing is known. `x` is the best point that was found, if any.
    """

    bound: float
    x: Array | None = None


class LowerBound(NamedTuple):
    """A method's claim that no feasible point has a lower objective; inf if there is none.

    `source` names the backend that computed it. Within the relative `gap`, the answer is global.
    """

    value: float
    source: str
    gap: float

    def is_closed_by(self, objective: float) -> bool:
        return objective - self.value <= self.gap * level_of(objective)


def level_of(objective: float) -> float:
    """What a gap is relative to, in a normal form."""
    return abs(objective) if abs(objective) > _ZERO else _FINEST
