"""What the verdict holds a point to, and how much work it may spend."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Standards:
    """`boxes` is the proof's budget for each constraint; with 0 there is no proof."""

    feastol: float
    opttol: float
    seed: int
    boxes: int
    deadline: float = math.inf
    strict: bool = False  # whether inequalities must hold exactly
