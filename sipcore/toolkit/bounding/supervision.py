"""Runs a backend that branches in a thread of its own, so that its caller can always stop.

Python sees no Ctrl-C while a solver runs, and a solver may go for seconds without calling back or
looking at its clock.
"""

import contextvars
import dataclasses
import math
import threading
import time
from collections.abc import Callable

from sipcore.clock import Stop, StopError
from sipcore.programs.branching import WATCH_EVERY, Branched, BranchProgram
from sipcore.trace import timed

_POLL = 0.05  # seconds
_GRACE = 0.2  # seconds past its time limit in which a backend may still answer


@timed("branching")
def supervised(branch: Callable[[BranchProgram], Branched], program: BranchProgram) -> Branched:
    """`program.watch` is called in the caller's thread.

    A backend that is given up is told to stop, and ends in the background.
    """
    job = _Job(branch, program)
    # It is no daemon, as a solver that is still at work when Python shuts down would crash it.
    thread = threading.Thread(target=contextvars.copy_context().run, args=[job.run], name="branch")
    due = time.monotonic() + WATCH_EVERY
    try:
        thread.start()
        while not job.done.wait(_POLL):
            if program.seconds_left() < -_GRACE:
                return Branched(job.bound)
            if time.monotonic() > due:
                due = time.monotonic() + WATCH_EVERY
                program.watch(job.bound)
    finally:
        job.is_wanted = False
    thread.join()
    if isinstance(job.outcome, BaseException):
        raise job.outcome
    return job.outcome


class _Job:
    def __init__(self, branch: Callable[[BranchProgram], Branched], program: BranchProgram) -> None:
        self._branch, self._program = branch, program
        self.is_wanted, self.done = True, threading.Event()
        self.bound = -math.inf
        self.outcome: Branched | BaseException = Branched(-math.inf)

    def run(self) -> None:
        own = dataclasses.replace(self._program, watch=self._note, seconds_left=self._seconds_left)
        try:
            self.outcome = self._branch(own)
        except BaseException as error:
            self.outcome = error
        self.done.set()

    def _note(self, bound: float) -> None:
        if not self.is_wanted:
            raise StopError(Stop.INTERRUPT)
        self.bound = min(bound, self._program.cutoff)

    def _seconds_left(self) -> float:
        return self._program.seconds_left() if self.is_wanted else 0.0
