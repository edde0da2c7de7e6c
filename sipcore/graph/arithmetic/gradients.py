"""Enclosures of values and of gradients in x, by the plan of a sparse tape.

On a kink, the enclosure holds a subgradient.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval, Intervals
from sipcore.graph.arithmetic.sparse import Part, Plan, SparseTape
from sipcore.graph.nodes import Expr
from sipcore.graph.operators import OPERATORS, times
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Weights, X, plain_dot

_EPSILON, _UNDERFLOW = 2.0**-52, 1e-300


class Gradients(NamedTuple):
    """`values` has shape (2, roots, points), and `slopes` (2, entries, points).

    An entry belongs to its `roots`, and to a variable that may differ from point to point. Entries
    in one place add up. NaN means that nothing is known.
    """

    values: Array
    slopes: Array
    roots: Indices
    columns: Indices


class _ManyX(Intervals):
    """Each point has its own x."""

    def dot(self, in_x: Any, in_t: Any) -> Interval:
        return plain_dot(self, in_x, in_t, in_t.shape[-2])  # type: ignore[no-any-return]

    def spline(self, spline: Spline, u: Any, x: Any) -> Interval:
        ends = _spread(self.numbers([u])[0], u.shape[-2], x.shape[1])
        parts = (
            spline.enclosures(ends[0, :, k], ends[1, :, k], x[:, k], 1)[0]
            for k in range(x.shape[1])
        )
        return Interval(np.stack(list(parts), axis=-1)[:, None])


def enclose_gradients(sparse: SparseTape, x: Array, lower: Array, upper: Array) -> Gradients:
    """For every t in each box, shape (points, d). x has one column, or one for each box."""
    tape, points = sparse.tape, len(lower)
    arithmetic = INTERVALS if x.shape[1] == 1 else _ManyX()
    prepared = tape.prepare(arithmetic, map(Interval.between, lower.T, upper.T))
    slots = tape.record(arithmetic, x, prepared)
    values = np.empty((2, sparse.count, points))
    for output, roots in zip(
        INTERVALS.numbers(tape.read(INTERVALS, slots)), tape.positions, strict=True
    ):
        values[:, roots] = output.bounds[:, 0]
    sweep = _Sweep(slots, points)
    for plan in sparse.plans:
        sweep.push(plan)
    none = np.zeros(0, dtype=np.intp)
    parts = [part for _, part in sparse.outputs]
    keys = np.concatenate([none, *(part.pattern.keys for part in parts)])
    columns = np.repeat(keys[:, None], points, axis=1)
    if sweep.spline_columns:
        columns[keys < 0] = np.concatenate(sweep.spline_columns)[-1 - keys[keys < 0]]
    slopes = [_spread(sweep.picked(part), len(part.picks), points) for part in parts]
    return Gradients(
        values,
        np.concatenate([np.zeros((2, 0, points)), *slopes], axis=1),
        np.concatenate([none, *(roots[part.pattern.owners] for roots, part in sparse.outputs)]),
        columns,
    )


class PlainSums:
    """Sums of multiples of variables: their gradients are the model's numbers, without a tape."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        sums = [
            (root.data, root.args) if root.op == "sum" else ((0.0, (1.0,)), (root,))
            for root in roots
        ]
        self._offsets = np.array([offset for (offset, _), _ in sums])
        self._slopes = np.array([weight for (_, weights), _ in sums for weight in weights])
        self._columns = np.array([arg.data for _, args in sums for arg in args])
        self._lengths = np.array([len(args) for _, args in sums])
        self._roots = np.arange(len(roots)).repeat(self._lengths)

    @staticmethod
    def are(roots: Sequence[Expr]) -> bool:
        terms = (root.args if root.op == "sum" else [root] for root in roots)
        return all(
            each and len({*each}) == len(each) and all(t.op == "x" for t in each) for each in terms
        )

    def enclose(self, x: Array) -> Gradients:
        terms = self._slopes * x[self._columns]
        values = np.bincount(self._roots, terms) + self._offsets
        sizes = np.bincount(self._roots, np.abs(terms)) + np.abs(self._offsets)
        error = (self._lengths + 2) * _EPSILON * sizes + _UNDERFLOW
        bounds, slopes = np.array([values - error, values + error]), np.array([self._slopes] * 2)
        return Gradients(bounds[..., None], slopes[..., None], self._roots, self._columns[:, None])


class _Sweep:
    """A coefficient that is a number of the model stays exact for as long as nothing rounds it."""

    def __init__(self, slots: dict[int, Any], points: int) -> None:
        self._slots, self._points = slots, points
        self._slopes: dict[int, Interval] = {}
        self.spline_columns: list[Indices] = []

    def picked(self, part: Part) -> Interval:
        factors = part.factors
        if part.slot == X:
            return Interval.exact(np.ones((len(part.picks), 1)) if factors is None else factors)
        slopes = INTERVALS.take(self._slopes[part.slot], part.picks)
        if factors is None:
            return slopes
        if (
            np.abs(np.frexp(factors)[0]) == 0.5
        ).all():  # powers of two round only if they underflow
            scaled = slopes.bounds * factors
            if (scaled / factors == slopes.bounds).all():
                return Interval(np.where(factors < 0, scaled[::-1], scaled))
        return times(slopes, Interval.exact(factors))  # type: ignore[no-any-return]

    def push(self, plan: Plan) -> None:
        step, parts, order, starts = plan
        if step.op == "sum":
            blocks = list(map(self.picked, parts))
        else:
            slots = self._slots
            args = INTERVALS.numbers(
                [
                    slots[s] if at is None else INTERVALS.take(slots[s], at)
                    for s, at, _ in step.operands
                ]
            )
            if step.spline:
                self._slopes[step.slot] = self._shapes(step.spline, args[0])
                return
            if step.op == "dot":
                pairs = zip(args[1::2], parts, strict=True)
                partials = [INTERVALS.take(basis, part.rows) for basis, part in pairs]  # type: ignore[arg-type]
            else:
                rules, y = OPERATORS[step.op].first, INTERVALS.numbers([slots[step.slot]])[0]
                found = INTERVALS.numbers([rules[part.position](y, *args) for part in parts])
                partials = [
                    INTERVALS.take(each, part.pattern.owners) if each.shape[-2] > 1 else each
                    for each, part in zip(found, parts, strict=True)
                ]
            blocks = list(map(self._chained, parts, partials))
        slopes = blocks[0]
        if blocks[1:]:
            points = max(block.shape[-1] for block in blocks)
            wide = [_spread(block, block.shape[-2], points) for block in blocks]
            slopes = Interval(np.concatenate(wide, axis=1)[:, None])
        slopes = slopes if order is None else INTERVALS.take(slopes, order)
        if starts is not None:
            slopes = INTERVALS.weigh(slopes, Weights(np.ones((slopes.shape[-2], 1)), starts))
        self._slopes[step.slot] = slopes

    def _chained(self, part: Part, partial: Interval) -> Interval:
        is_plain = part.slot == X and (part.factors is None or (part.factors == 1).all())
        if is_plain and partial.shape[-2] == len(part.picks):
            return partial
        return times(self.picked(part), partial)  # type: ignore[no-any-return]

    def _shapes(self, spline: Spline, u: Interval) -> Interval:
        lower, upper = _spread(u, u.shape[-2], self._points)
        places, bounds = spline.enclosed_shapes(lower, upper)
        places = places.swapaxes(0, 1).reshape(-1, self._points)
        self.spline_columns.append(spline.columns[places])
        shapes = Interval(bounds.swapaxes(1, 2).reshape(2, 1, *places.shape))
        return times(shapes, Interval.exact(spline.weights[places]))  # type: ignore[no-any-return]


def _spread(value: Interval, lanes: int, points: int) -> Array:
    """Its bounds, in the shape (2, lanes, points)."""
    bounds = value.bounds[:, 0]
    if bounds.shape == (2, lanes, points):
        return bounds
    spread = np.empty((2, lanes, points))
    spread[:] = bounds
    return spread
