"""What a builder has collected."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from sipcore.errors import Place
from sipcore.graph.nodes import Expr
from sipcore.model.sets.box import Cut


@dataclass
class Variable:
    name: str
    lower: float
    upper: float
    start: float
    place: Place | None
    slope: float = 0.0
    open_ends: tuple[bool, bool] = (False, False)


class StatedRow(NamedTuple):
    name: str
    expr: Expr
    is_equality: bool
    factor: float
    place: Place | None
    condition: tuple[Cut, ...] = ()


def first_t(t: Sequence[Variable], expr: Expr) -> str:
    return t[(expr.t_bits & -expr.t_bits).bit_length() - 1].name


def bits_of(cuts: Sequence[Cut]) -> int:
    return reduce(operator.or_, (cut.expr.t_bits for cut in cuts), 0)


def stem_of(name: str) -> str:
    return name.partition("[")[0]
