"""Derivatives in x at a cost that follows their nonzeros, and not the number of variables.

Each lane of a tape carries the few entries of its gradient forwards. Which entry goes where does
not depend on x or t, so it is worked out once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.arithmetic.floats import FLOATS
from sipcore.graph.operators import OPERATORS, times
from sipcore.graph.tape import Operand, Slots, Step, Tape, X

_ONE = np.ones((1, 1))


class Entries(NamedTuple):
    """A matrix of `height` rows. Values in one place add up."""

    rows: Indices
    columns: Indices
    values: Array
    height: int

    @staticmethod
    def stacked(blocks: Iterable[Entries]) -> Entries:
        none = np.zeros(0, dtype=np.intp)
        rows, columns, values, height = [none], [none], [np.zeros(0)], 0
        for block in blocks:
            rows.append(block.rows + height)
            columns.append(block.columns)
            values.append(block.values)
            height += block.height
        return Entries(
            np.concatenate(rows), np.concatenate(columns), np.concatenate(values), height
        )

    def dense(self, n: int) -> Array:
        cells = np.bincount(self.rows * n + self.columns, self.values, self.height * n)
        return cells.astype(float, copy=False).reshape(self.height, n)


class CurvatureTerm(NamedTuple):
    """The matrix left^T diag(weights) right. Often `right` is `left` itself."""

    left: Entries
    weights: Array
    right: Entries


Curvature = list[CurvatureTerm]
"""The Hessian is the symmetric part of their sum."""


class _Pattern(NamedTuple):
    """Entry e belongs to lane `owners[e]`, in rising order.

    Its key is the index of a variable, or is negative for one that depends on a spline's span.
    """

    owners: Indices
    keys: Indices


class Part(NamedTuple):
    """The entries that one operand gives: `picks` of those of its slot, times any `factors`."""

    position: int
    slot: int
    picks: Indices
    pattern: _Pattern
    factors: Array | None = None
    rows: Indices | None = None  # with factors, the lane of the operand that each entry is from


class Plan(NamedTuple):
    """The parts are joined, put in `order`, and added up in runs from `starts`, if those matter."""

    step: Step
    parts: list[Part]
    order: Indices | None = None
    starts: Indices | None = None


class SparseTape:
    """`size` counts the entries of the outputs' gradients at a point, and `bulk` of the Hessian."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.spline_entries = tape, 0
        self._patterns: dict[int, _Pattern] = {}
        self.plans = [self._planned(step) for step in tape.x_steps]
        self.outputs = [
            (np.array(positions), self._part(0, output, len(positions)))
            for output, positions in zip(tape.outputs, tape.positions, strict=True)
            if output.slot in tape.uses_x
        ]
        self.count = sum(map(len, tape.positions))
        self.size = sum(len(part.picks) for _, part in self.outputs)

    @cached_property
    def bulk(self) -> int:
        return sum(
            int((np.bincount(part.pattern.owners) ** 2).sum())
            for step, parts, _, _ in self.plans
            if _adds_curvature(self.tape, step)
            for part in parts
        )

    def at(self, prepared: Slots, points: int) -> Sweep:
        return Sweep(self, prepared, points)

    def _planned(self, step: Step) -> Plan:
        count = self.tape.sizes[step.slot]
        if step.spline:
            each = step.spline.basis.degree + 1
            keys = -1 - self.spline_entries - np.arange(count * each)
            self.spline_entries += len(keys)
            self._patterns[step.slot] = _Pattern(np.repeat(np.arange(count), each), keys)
            return Plan(step, [])
        parts = [
            self._part(position, _added_up(operand) if step.op == "dot" else operand, count)
            for position, operand in enumerate(step.operands)
            if operand.slot in self.tape.uses_x
        ]
        if len(parts) == 1 and parts[0].factors is None:  # it has the pattern of its operand
            self._patterns[step.slot] = parts[0].pattern
            return Plan(step, parts)
        owners, keys = map(np.concatenate, zip(*(part.pattern for part in parts), strict=True))
        order = np.lexsort((keys, owners))
        is_new, lanes, sorted_keys = np.ones(len(order), dtype=bool), owners[order], keys[order]
        is_new[1:] = (lanes[1:] != lanes[:-1]) | (sorted_keys[1:] != sorted_keys[:-1])
        if is_new.all() and (lanes == owners).all():
            self._patterns[step.slot] = _Pattern(owners, keys)
            return Plan(step, parts)
        self._patterns[step.slot] = _Pattern(owners[order[is_new]], keys[order[is_new]])
        return Plan(step, parts, order, None if is_new.all() else np.flatnonzero(is_new))

    def _part(self, position: int, operand: Operand, count: int) -> Part:
        slot, lanes, weights = operand
        if isinstance(lanes, slice):
            lanes = np.arange(lanes.start, lanes.stop)
        lanes = np.arange(self.tape.sizes[slot]) if lanes is None else lanes
        wanted = count if weights is None else len(weights.factors)
        lanes = lanes if len(lanes) == wanted else np.repeat(lanes, wanted)
        if slot == X:
            rows, picks, keys = np.arange(wanted), np.zeros(wanted, dtype=np.intp), lanes
        else:
            source = self._patterns[slot]
            first = source.owners.searchsorted(lanes)
            lengths = source.owners.searchsorted(lanes, "right") - first
            rows = np.arange(wanted).repeat(lengths)
            picks = np.arange(len(rows)) + (first - lengths.cumsum() + lengths)[rows]
            keys = source.keys[picks]
        if weights is None:
            return Part(position, slot, picks, _Pattern(rows, keys))
        owners = weights.starts.searchsorted(rows, "right") - 1
        return Part(position, slot, picks, _Pattern(owners, keys), weights.factors[rows], rows)


def _adds_curvature(tape: Tape, step: Step) -> bool:
    return step.slot in tape.curved and step.op not in ("sum", "dot")


def _added_up(operand: Operand) -> Operand:
    assert operand.weights is not None
    return operand._replace(weights=operand.weights._replace(starts=np.zeros(1, dtype=np.intp)))


class Sweep:
    """The derivatives at fixed points. What does not depend on x is computed only once."""

    def __init__(self, sparse: SparseTape, prepared: Slots, points: int) -> None:
        self._sparse, self._tape = sparse, sparse.tape
        self._prepared, self._points = prepared, np.arange(points)
        self._x = b""
        self._values: Slots = {}
        self._slopes: Slots = {X: _ONE}
        self._adjoints: Slots = {}
        self._spline_columns: list[Indices] = []
        self._fixed: dict[int, Entries] = {}
        self._places: dict[int, tuple[Indices, Indices]] = {}

    def jacobian(self, x: Array) -> Entries:
        """The rows are the roots, each at all its points in turn."""
        self._move_to(x, len(self._sparse.plans))
        count = self._sparse.count
        blocks = [
            self._entries(positions[part.pattern.owners], part, self._picked(part), 0)
            for positions, part in self._sparse.outputs
        ]
        entries = blocks[0] if len(blocks) == 1 else Entries.stacked(blocks)
        return entries._replace(height=count * len(self._points))

    def curvature(self, x: Array, weights: Array) -> Curvature:
        """That of the roots times `weights`, which has a column for each point."""
        tape, plans = self._tape, self._sparse.plans
        if not tape.curved:
            return []
        self._move_to(x, max(k for k, plan in enumerate(plans) if _adds_curvature(tape, plan.step)))
        for (slot, lanes, _), positions in zip(tape.outputs, tape.positions, strict=True):
            self._send(weights[positions], slot, lanes)
        return [pair for plan in reversed(plans) for pair in self._pull_back(plan)]

    def _move_to(self, x: Array, steps: int) -> None:
        """Carry the gradients through so many steps."""
        if (key := x.tobytes()) != self._x:
            self._x, self._values = (
                key,
                self._tape.record(FLOATS, x[:, None].copy(), self._prepared),
            )
            for slot in self._tape.curved:
                self._slopes.pop(slot, None)
        for plan in self._sparse.plans[:steps]:
            if plan.step.slot not in self._slopes:
                self._slopes[plan.step.slot] = self._pushed(plan)

    def _picked(self, part: Part) -> Array:
        slopes: Array = self._slopes[part.slot][part.picks]
        return slopes if part.factors is None else slopes * part.factors

    def _entries(self, lanes: Indices, part: Part, slopes: Array, count: int) -> Entries:
        keys, points = part.pattern.keys, len(self._points)
        if id(part) not in self._places:
            columns = np.repeat(keys[:, None], points, axis=1)
            if self._spline_columns:
                columns[keys < 0] = np.concatenate(self._spline_columns)[-1 - keys[keys < 0]]
            self._places[id(part)] = (
                (lanes[:, None] * points + self._points).ravel(),
                columns.ravel(),
            )
        return Entries(*self._places[id(part)], self._wide(slopes).ravel(), count * points)

    def _send(self, adjoint: Array, slot: int, lanes: slice | Indices | None) -> None:
        """Add to the weight that some lanes of a slot have in the sum, if they are curved."""
        if slot in self._tape.curved:
            count = self._tape.sizes[slot]
            whole = self._adjoints.setdefault(slot, np.zeros((count, len(self._points))))
            if lanes is None and len(adjoint) <= count:
                whole += adjoint
                return
            lanes = np.arange(count)[slice(None) if lanes is None else lanes]
            if len(lanes) < len(adjoint):
                adjoint = adjoint.sum(axis=0, keepdims=True)
            np.add.at(whole, lanes, adjoint)

    def _pull_back(self, plan: Plan) -> Iterator[CurvatureTerm]:
        """Pass a step's weight on to its operands, and give the curvature that it adds."""
        step, adjoint = plan.step, self._adjoints.pop(plan.step.slot, None)
        if adjoint is None:
            return
        if step.op == "sum":
            for slot, lanes, weights in step.operands:
                if slot in self._tape.curved:
                    self._send(weights.transposed(adjoint) if weights else adjoint, slot, lanes)
            return
        args = self._arguments(step)
        if step.op == "dot":
            for (slot, lanes, weights), basis in zip(step.operands[::2], args[2::2], strict=True):
                if slot in self._tape.curved and weights:
                    self._send(times(adjoint, weights.factors * basis), slot, lanes)
            return
        rules = OPERATORS[step.op]
        parts = {part.position: part for part in plan.parts}
        for position, (slot, lanes, _) in enumerate(step.operands):
            if slot in self._tape.curved:
                self._send(times(adjoint, rules.first[position](*args)), slot, lanes)
        if step.op == "if":  # its condition has no slope, and the other branch may have no value
            return
        for (i, j), rule in rules.second.items():
            if i in parts and j in parts and (curvatures := times(adjoint, rule(*args))).any():
                scales = np.broadcast_to((2 - (i == j)) * curvatures, adjoint.shape).ravel()
                left = self._felt(parts[i], scales, len(adjoint))
                right = left if i == j else self._felt(parts[j], scales, len(adjoint))
                yield CurvatureTerm(left, scales, right)

    def _felt(self, part: Part, weights: Array, count: int) -> Entries:
        """An operand's gradients, but 0 for any that has no value and no weight."""
        if (entries := self._fixed.get(id(part))) is None:
            entries = self._entries(part.pattern.owners, part, self._picked(part), count)
            if not np.isfinite(entries.values.sum()):
                return entries._replace(values=np.where(weights[entries.rows], entries.values, 0.0))
            if part.slot not in self._tape.curved:
                self._fixed[id(part)] = entries
        return entries

    def _arguments(self, step: Step) -> list[Array]:
        """The step's value, and then those of its operands."""
        values = self._values
        args = (values[s] if lanes is None else values[s][lanes] for s, lanes, _ in step.operands)
        return [values[step.slot], *args]

    def _pushed(self, plan: Plan) -> Array:
        step, parts, order, starts = plan
        if spline := step.spline:
            places, shapes = spline.shapes(self._arguments(step)[1])
            places = places.swapaxes(0, 1).reshape(-1, places.shape[2])
            shapes = shapes.swapaxes(0, 1).reshape(places.shape)
            self._spline_columns.append(spline.columns[places])
            return np.asarray(shapes * spline.weights[places])
        blocks = [self._picked(part) for part in parts]
        if step.op == "dot":
            bases = zip(blocks, self._arguments(step)[2::2], parts, strict=True)
            blocks = [times(block, basis[part.rows]) for block, basis, part in bases]
        elif step.op != "sum":
            args = self._arguments(step)
            for k, part in enumerate(parts):
                partial = OPERATORS[step.op].first[part.position](*args)
                partial = partial[part.pattern.owners] if len(partial) > 1 else partial
                blocks[k] = times(blocks[k], partial)
        if len({block.shape[1] for block in blocks}) > 1:
            blocks = list(map(self._wide, blocks))
        slopes = np.concatenate(blocks) if blocks[1:] else blocks[0]
        slopes = slopes if order is None else slopes[order]
        return slopes if starts is None else np.add.reduceat(slopes, starts)

    def _wide(self, slopes: Array) -> Array:
        points = len(self._points)
        return slopes if slopes.shape[1] == points else np.repeat(slopes, points, axis=1)
