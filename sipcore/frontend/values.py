"""The value of an expression at an answer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sipcore._quiet import quietly
from sipcore.errors import SipError, suggest
from sipcore.frontend.data import broadcast_size, plain
from sipcore.frontend.placing import Placing
from sipcore.frontend.symbolic.expressions import Expression, Symbol, as_expression
from sipcore.frontend.symbolic.variables import InfiniteVariable, Parameter
from sipcore.graph.nodes import Expr, Term, as_node, t_variable
from sipcore.graph.tape import Tape
from sipcore.model import limits
from sipcore.model.functions import values_of

if TYPE_CHECKING:
    from sipcore.solving.result import Result


@quietly
def value_at(result: Result, expression: Any, given: Mapping[Any, Any]) -> Any:
    whole = as_expression(expression)
    if not isinstance(given, Mapping):
        raise SipError("option", "Give the values of t as a dict, such as {t: array}.")
    if fixed := [
        k for k in given if isinstance(k, Expression) and not isinstance(k, InfiniteVariable)
    ]:
        raise SipError("option", f"Only an InfiniteVariable takes values here, not {fixed[0]!r}.")
    ranging = {s.name: s for s in whole._symbols if isinstance(s, InfiniteVariable)}
    points = _points(ranging, {getattr(key, "name", key): value for key, value in given.items()})
    count = broadcast_size(*{np.shape(point) for point in points.values()})
    count *= max(whole.size, len(points))
    limits.check_count("values to compute", count, limits.NUMBERS)
    try:
        columns = np.broadcast_arrays(*points.values(), 0.0)
    except ValueError:
        raise SipError("option", "The arrays for t do not broadcast to one shape.") from None
    leaves: dict[Expr, Term] = {leaf: t_variable(i) for i, leaf in enumerate(points)}
    known = {**result.variables, **(result._problem._source.parameters if result._problem else {})}
    for symbol in whole._symbols - set(ranging.values()):
        leaves.update(_values(symbol, known))
    parts, shape = whole._parts, columns[0].shape
    placed = Placing(parts).placed(leaves)
    t = np.reshape(columns, (len(columns), -1))
    roots = [as_node(placed[part]) for part in parts]
    values = values_of(Tape(roots, range(len(t))), np.zeros(1), t) if roots else np.zeros(0)
    values = values[::2] + 1j * values[1::2] if whole._is_complex else values
    values = values.reshape((*whole.shape, *shape))
    return values if values.ndim else values.item()


def _points(ranging: Mapping[str, Symbol], given: Mapping[str, Any]) -> dict[Any, Any]:
    """An array for each element of a t. One that the expression does not use only gives a shape."""
    if missing := sorted(ranging.keys() - given.keys()):
        message = (
            f"The expression uses '{missing[0]}'. Give its values, as in {{{missing[0]}: 0.5}}."
        )
        raise SipError("option", message + suggest(missing[0], map(str, given)))
    points: dict[Any, Any] = {}
    for name, value in given.items():
        array = np.asarray(plain(value, f"The array for '{name}'", limits.NUMBERS))
        shape = ranging[name].shape if name in ranging else ()
        if array.dtype.kind not in "fiu" or array.shape[: len(shape)] != shape:
            wanted = f" in an array whose shape begins with {shape}" * bool(shape)
            raise SipError("option", f"The values of '{name}' must be real numbers{wanted}.")
        if name in ranging:
            points.update({ranging[name]._terms[i]: array[i] for i in np.ndindex(shape)})
        elif not ranging:
            points[name] = array
    return points


def _values(symbol: Symbol, known: Mapping[str, float]) -> dict[Expr, Term]:
    if all(name in known for name in symbol._leaves):
        return {leaf: known[name] for name, leaf in symbol._leaves.items()}
    if isinstance(symbol, Parameter):
        return dict(zip(symbol._leaves.values(), symbol._numbers, strict=True))
    raise SipError("option", f"'{symbol.name}' is not a variable of the problem that was solved.")
