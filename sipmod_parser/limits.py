"""How much a model may ask of the reader. docs/language.md states each figure."""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import TypeVar

from sipmod_parser.faults import ReadError

_Member = TypeVar("_Member")

SOURCE_BYTES = 16_000_000
FILES = 1_000
INCLUDE_DEPTH = 20
NESTING = 200
OPEN_SYMBOLS = 200_000
SET_MEMBERS = 1_000_000
SET_DIMENSION = 20
VARIABLES = 200_000
CONSTRAINTS = 200_000
LOOP_PASSES = 200_000
STRING_LENGTH = 100_000
OUTPUT_LENGTH = 10_000_000

# Work is counted in steps, weighted so that the count tracks both time and memory.
STEPS = 40_000_000
MEMBER_STEPS = 4
VARIABLE_STEPS = 10
ASSIGNMENT_STEPS = 20
CALL_STEPS = 60  # of a plugin's function at a number, once its other arguments are bound
CHARACTERS_A_STEP = 10

_TRIAL_PASSES = 3
_FORECAST_MARGIN = 2  # where passes differ, later ones may be cheaper, as in a triangular sum


def exceeded(what: str, limit: int, at: int, mend: str = "Make the model smaller.") -> ReadError:
    return ReadError(f"Too many {what}: the limit is {limit:,}. {mend}", at, "limit")


class Budget:
    """A count that the whole model draws on."""

    def __init__(self, what: str, limit: int, mend: str = "Make the model smaller.") -> None:
        self.left = limit
        self._limit = limit
        self._what = what
        self._mend = mend

    def spend(self, amount: int, at: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise exceeded(self._what, self._limit, at, self._mend)

    def require(self, amount: int, at: int) -> None:
        """Refuse now what would exhaust the budget later."""
        if amount > self.left:
            raise exceeded(self._what, self._limit, at, self._mend)

    def paced(
        self, members: Collection[_Member], at: int, each: int = MEMBER_STEPS
    ) -> Iterator[_Member]:
        """Pay `each` for every member, and refuse early if the passes will cost far too much."""
        size = len(members)
        self.spend(each * size, at)
        remaining = iter(members)
        if size > 2 * _TRIAL_PASSES:
            costs = []
            for member in islice(remaining, _TRIAL_PASSES):
                before = self.left
                yield member
                costs.append(before - self.left)
            margin = 1 if costs[-1] == costs[-2] else _FORECAST_MARGIN
            self.require(min(costs) * (size - _TRIAL_PASSES) // margin, at)
        yield from remaining
