"""Expressions and comparisons as formulas."""

import sys
from typing import Any

import numpy as np

from sipcore.frontend.placing import SPLINE_AT
from sipcore.frontend.symbolic.elements import Complex
from sipcore.frontend.symbolic.expressions import Comparison, Expression
from sipcore.graph.formulas import formula
from sipcore.graph.nodes import Expr

_RELATIONS = {"le": "<=", "lt": "<", "eq": "=="}
_MOST_ELEMENTS = 12
_CALLS = {SPLINE_AT: "bspline"}


def spelt(value: Expression | Comparison) -> str:
    if isinstance(value, Comparison):
        left, relation, right = spelt(value._left), _RELATIONS[value._relation], spelt(value._right)
        if relation == "<=" and not value._left._symbols:
            left, relation, right = right, ">=", left
        conditions = " and ".join(map(spelt, value._conditions))
        return f"{left} {relation} {right}" + f" where {conditions}" * bool(conditions)
    names = {leaf: name for symbol in value._symbols for name, leaf in symbol._leaves.items()}

    def name_of(leaf: Expr) -> str:
        return names.get(leaf, "sum_of_squares(...)")

    def one(element: Any) -> str:
        if isinstance(element, Complex):
            return f"({one(element.real)}) + 1j*({one(element.imag)})"
        return formula(element, name_of, _CALLS)

    return np.array2string(
        value._terms,
        max_line_width=sys.maxsize,
        separator=", ",
        formatter={"all": one},
        threshold=_MOST_ELEMENTS,
        edgeitems=2,
    )
