"""The expression graph, for readers and model functions."""

from types import MappingProxyType

from sipcore.graph.composites import piecewise_linear, spline_node, truncated
from sipcore.graph.nodes import Expr, Term, apply, fold, weighted_sum
from sipcore.graph.operators import OPERATORS as _OPERATORS

__all__ = [
    "ARITIES",
    "Expr",
    "Term",
    "apply",
    "fold",
    "piecewise_linear",
    "spline_node",
    "truncated",
    "weighted_sum",
]

ARITIES = MappingProxyType({name: operator.arity for name, operator in _OPERATORS.items()})
"""The operators that `apply` takes, with the number of arguments of each."""
