"""The multipliers of a problem's rows."""

from collections.abc import Sequence
from typing import NamedTuple

from sipcore._arrays import Array


class Multipliers(NamedTuple):
    """One multiplier per finite row, and `weights` at the `points` of each infinite constraint."""

    finite: Array
    points: Sequence[Array]
    weights: Sequence[Array]
