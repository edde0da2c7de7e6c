"""The kinds of rule by which a function of NumPy takes an expression."""

from collections.abc import Callable, Collection
from functools import partial, reduce
from typing import Any, NamedTuple

from sipcore.errors import SipError
from sipcore.frontend.data import check_size
from sipcore.frontend.symbolic.elements import NOT_COMPLEX, Complex, complex_operator
from sipcore.frontend.symbolic.expressions import (
    Expression,
    applied,
    as_expression,
    combined,
    reduced,
)
from sipcore.graph.nodes import fold


class Rule(NamedTuple):
    """`run` gets the function's first `operands` arguments by position, or all of a ufunc's.

    It gets the `options` by NumPy's names, unless they have their defaults. Any other is refused.
    """

    run: Callable[..., Any]
    operands: int = 1
    options: Collection[str] = ()


def elementwise(op: str) -> Rule:
    """An operator of the graph, or of `elements`."""
    return Rule(partial(applied, op))


def of_reals(function: Callable[[Expression], Expression]) -> Rule:
    """For a function that NumPy does not define for complex numbers."""

    def run(value: Any) -> Expression:
        if (whole := as_expression(value))._is_complex:
            raise SipError("unsupported", NOT_COMPLEX)
        return function(whole)

    return Rule(run)


def on_elements(
    function: Callable[..., Any],
    *options: str,
    operands: int = 1,
    size: Callable[..., int] | None = None,
) -> Rule:
    """NumPy's own code, for a function that only moves, adds and multiplies elements.

    If it can make more elements than it is given, `size` tells how many, from the same arguments.
    """

    def run(*values: Any, **chosen: Any) -> Expression:
        parts = [as_expression(value) for value in values]
        if size:
            check_size(size(*parts, **chosen))
        return combined(partial(function, **chosen), parts)

    return Rule(run, operands, options)


def joining(function: Callable[..., Any], *options: str) -> Rule:
    """NumPy's own code, for a function of a sequence of arrays."""

    def run(values: Any, **chosen: Any) -> Expression:
        parts, count = [], 0
        for value in values:
            parts.append(as_expression(value))
            check_size(count := count + parts[-1].size)
        return combined(lambda *arrays: function(arrays, **chosen), parts)

    return Rule(run, 1, options)


def folded(op: str, value: Any, axis: Any = None, keepdims: bool = False) -> Expression:
    """The `max`, `min` or `mul` of the elements along some axes."""

    def combine(elements: list[Any]) -> Any:
        if not elements:
            raise SipError("model", "An empty array has no maximum, minimum or product here.")
        is_complex = isinstance(elements[0], Complex)
        return reduce(complex_operator(op), elements) if is_complex else fold(op, elements)

    return reduced(combine, value, axis, keepdims)
