"""Tape arithmetic that autograd can differentiate twice.

Each operator is its own primitive, because autograd's rules multiply the zero that `where` sends
into an untaken branch by that branch's inf or NaN. Ours use `times`, in which zero wins.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from autograd.tracer import getval

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.operators import OPERATORS, Formula, times
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Lanes, Weights, plain_dot

_Rule = Callable[..., Callable[[Any], Any]]


def _fit(adjoint: Any, like: Any) -> Any:
    """Undo broadcasting: sum the adjoint over the axes along which `like` was repeated."""
    for axis in (0, 1):
        if like.shape[axis] < adjoint.shape[axis]:
            adjoint = anp.sum(adjoint, axis=axis, keepdims=True)
    return adjoint


def _quiet(formula: Formula) -> Any:
    # A sweep runs outside the caller's `errstate`, and meets the inf and NaN of untaken branches.
    return primitive(quietly(formula))


_times = _quiet(times)
defvjp(
    _times,
    lambda y, a, b: lambda g: _fit(_times(g, b), a),
    lambda y, a, b: lambda g: _fit(_times(g, a), b),
)


def _scattered(rows: Array, lanes: Lanes, size: int) -> Array:
    whole = np.zeros((size, rows.shape[1]))
    if isinstance(lanes, slice):
        whole[lanes] = rows
    else:
        np.add.at(whole, lanes, rows)
    return whole


_take = primitive(lambda value, lanes: value[lanes])
_scatter = primitive(_scattered)
defvjp(_take, lambda y, value, lanes: lambda g: _scatter(g, lanes, value.shape[0]))
defvjp(_scatter, lambda y, rows, lanes, size: lambda g: _take(g, lanes))

_weigh = _quiet(lambda value, weights: weights(value))
_spread = _quiet(lambda lanes, weights: weights.transposed(lanes))
defvjp(_weigh, lambda y, value, weights: lambda g: _fit(_spread(g, weights), value))
defvjp(_spread, lambda y, lanes, weights: lambda g: _fit(_weigh(g, weights), lanes))

_add = _quiet(np.add)
defvjp(_add, lambda y, a, b: lambda g: _fit(g, a), lambda y, a, b: lambda g: _fit(g, b))


def _chain_rule(partial: Formula | None, position: int, first_argument: int) -> _Rule:
    """The rule for argument `position` of a primitive whose arguments start at that index."""

    def rule(result: Any, *args: Any) -> Callable[[Any], Any]:
        inputs = args if first_argument else (result, *args)
        target = inputs[1 + position]
        if partial is None:
            return lambda g: np.zeros(target.shape)
        return lambda g: _fit(_times(g, partial(*inputs)), target)

    return rule


def _as_primitive(formula: Formula) -> Any:
    return _quiet(lambda y, *args: np.broadcast_to(formula(y, *args), y.shape))


@cache
def _primitive_of(op: str) -> Any:
    operator = OPERATORS[op]
    positions = range(operator.arity)
    second = {pair: _as_primitive(formula) for pair, formula in operator.second.items()}
    first = {i: _as_primitive(formula) for i, formula in operator.first.items()}
    for i, partial in first.items():
        # The second partials are total, so nothing flows back through the result y.
        rules = [_chain_rule(second.get((min(i, j), max(i, j))), j, 1) for j in positions]
        defvjp(partial, None, *rules)
    value = _quiet(operator.value)
    defvjp(value, *(_chain_rule(first.get(i), i, 0) for i in positions))
    return value


_shapes = _quiet(lambda u, spline: spline.shapes(u)[1])
defvjp(_shapes, lambda y, u, spline: lambda g: anp.sum(g * _shapes(u, spline.slope), axis=0))


class Traced:
    def take(self, value: Any, lanes: Lanes) -> Any:
        return _take(value, lanes)

    def weigh(self, value: Any, weights: Weights) -> Any:
        return _weigh(value, weights)

    def add(self, a: Any, b: Any) -> Any:
        return _add(a, b)

    def apply(self, op: str, args: Sequence[Any]) -> Any:
        return _primitive_of(op)(*args)

    def joined(self, lanes: list[Any]) -> Any:
        return anp.concatenate(lanes)

    def dot(self, in_x: Any, in_t: Any) -> Any:
        return plain_dot(self, in_x, in_t, in_t.shape[0])

    def spline(self, spline: Spline, u: Any, x: Any) -> Any:
        places = spline.basis.places[:, spline.basis.span_of(getval(u))]
        picked = x[spline.columns[places], np.arange(x.shape[1])]
        coefficients = picked * spline.weights[places] + spline.offsets[places]
        return anp.sum(_shapes(u, spline) * coefficients, axis=0)


TRACED = Traced()
