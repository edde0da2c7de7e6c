"""How large a model may be. docs/python.md and docs/language.md state each figure."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from sipcore.errors import Place, SipError
from sipcore.graph.nodes import Expr, walk

if TYPE_CHECKING:
    from sipcore.model.entries import StatedRow
    from sipcore.model.sets.box import Cut

VARIABLES = 1_000_000
CONSTRAINTS = 1_000_000
INFINITE_VARIABLES = 20_000  # each node of the graph has a bit for each
COUPLED = 4_000  # t over which the search and the proof keep square matrices
CURVED = 1_000  # t in which a search takes second derivatives, whose memory is cubic
ELEMENTS = 4_000_000  # each is a node of the graph, of some 400 bytes
COEFFICIENTS = 25_000_000  # as many as the largest dense problem has
NUMBERS = 200_000_000


def exceeded(what: str, limit: int, place: Place | None = None) -> SipError:
    message = f"Too many {what}: the limit is {limit:,}. Make the model smaller."
    return SipError("limit", message, place)


def check_count(what: str, count: int, limit: int, place: Place | None = None) -> None:
    if count > limit:
        raise exceeded(f"{what} ({count:,})", limit, place)


def size_of(value: object) -> int:
    """How many numbers an array or nested lists hold, without making an array of them."""
    if isinstance(value, list | tuple | range):
        return len(value) * size_of(value[0]) if value else 0
    return int(getattr(value, "size", 1))


def check_coupling(rows: Sequence[StatedRow], cuts: Sequence[Cut]) -> None:
    """Only a constraint that is affine in t, over a box, may range over more than `COUPLED` t."""
    groups: list[int] = []  # the t that cuts tie together
    for cut in cuts:
        bits = cut.expr.t_bits
        groups = [g for g in groups if not g & bits] + [bits | sum(g for g in groups if g & bits)]
    for row in rows:
        bits = reduce(or_, (cut.expr.t_bits for cut in row.condition), row.expr.t_bits)
        tied = sum(group for group in groups if group & bits)
        count = (bits | tied).bit_count()
        if count > COUPLED and (tied or row.condition or not _is_affine_in_t(row.expr)):
            what = f"infinite variables in '{row.name}', which has cuts or is not linear in them"
            check_count(what, count, COUPLED, row.place)
    for group in groups:
        check_count("infinite variables that cuts tie together", group.bit_count(), COUPLED)


def _is_affine_in_t(expr: Expr) -> bool:
    """One kink does not count, as the constraint is split there."""
    kinks = 0
    for node in walk([expr]):
        uses_t = [bool(arg.t_bits) for arg in node.args]
        is_scaled = node.op in ("mul", "div") and uses_t == [True, False]
        is_scaled = is_scaled or (node.op == "mul" and uses_t == [False, True])
        if any(uses_t) and node.op != "sum" and not is_scaled:
            kinks += 1 if node.op in ("abs", "min", "max") else 2
    return kinks <= 1
