"""Holds the t that one constraint ties together to their limit."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from sipcore.graph.nodes import Expr, walk
from sipcore.model.building.entries import StatedRow
from sipcore.model.limits import COUPLED, check_count
from sipcore.model.sets.box import Cut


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
