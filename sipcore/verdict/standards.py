"""What the verdict holds a point to, and how much work it may spend."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_SHARE_OF_TIME = 0.75  # of what a time limit leaves, so that the rest of the verdict still fits


@dataclass
class ProofTime:
    """The seconds that all the proofs of one solve have left."""

    seconds: float = math.inf


@dataclass(frozen=True)
class Standards:
    """`boxes` is the proof's budget for each constraint; with 0 there is no proof."""

    feastol: float
    opttol: float
    seed: int
    boxes: int
    deadline: float = math.inf
    strict: bool = False  # whether inequalities must hold exactly
    proof_time: ProofTime = field(default_factory=ProofTime)

    @contextmanager
    def proving(self, grace: float = 0.0) -> Iterator[float]:
        """Gives the deadline of a proof, and counts its time."""
        began = time.monotonic()
        left = _SHARE_OF_TIME * (self.deadline + grace - began)
        try:
            yield began + min(left, self.proof_time.seconds)
        finally:
            self.proof_time.seconds -= time.monotonic() - began
