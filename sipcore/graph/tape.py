"""A graph compiled to a short list of array operations.

Nodes of the same shape (the terms of a `sum`, the members of an indexed constraint) become the
lanes of one step. The last two axes of a step's value are its lanes and its points; the last has
length 1 if the value is the same at every point.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.nodes import Expr, walk

Lanes = slice | Indices
Slots = dict[int, Any]
X = 0  # the slot that holds x; the slots of the t follow


class Weights(NamedTuple):
    """Adds up rows with factors: lane i gets the rows from `starts[i]` up to the next start.

    Not a matrix, whose zeros would spread a NaN from one lane to the others.
    """

    factors: Array
    starts: Indices

    def __call__(self, rows: Array) -> Array:
        factors, starts = self
        if len(starts) == len(factors):
            return factors * rows
        if len(starts) == 1 and rows.shape[-2] > 1:
            return factors.T @ rows
        return np.add.reduceat(factors * rows, starts, axis=-2)

    def transposed(self, lanes: Array) -> Array:
        if 1 < len(lanes) < len(self.factors):
            lanes = np.repeat(lanes, np.diff(self.starts, append=len(self.factors)), axis=0)
        return self.factors * lanes


class Arithmetic(Protocol):
    """What a tape computes with: floats, traced floats, jets, intervals.

    Each also takes a plain array of shape (lanes, 1) for a constant.
    """

    def take(self, value: Any, lanes: Lanes) -> Any: ...
    def weigh(self, value: Any, weights: Weights) -> Any: ...
    def add(self, a: Any, b: Any) -> Any: ...
    def apply(self, op: str, args: Sequence[Any]) -> Any: ...


class Operand(NamedTuple):
    """Some `lanes` of a slot, or all; in a sum, multiplied and added up by `weights` if any."""

    slot: int
    lanes: Lanes | None = None
    weights: Weights | None = None


class Step(NamedTuple):
    op: str
    slot: int
    operands: list[Operand]
    last_use_of: list[int]


class Tape:
    """Evaluates `roots` in two stages, so that the parts without x can be kept and reused.

    Each of `outputs` holds the roots at the matching entry of `positions`. `width` is the most
    lanes of any step, a guide to the memory that one point takes.
    """

    def __init__(self, roots: Sequence[Expr], t_indices: Sequence[int] = ()) -> None:
        self._address: dict[Expr, tuple[int, int]] = {}
        self._constants: Slots = {}
        batches = self._batch(roots, t_indices)
        self.sizes = {slot: len(nodes) for slot, nodes in batches.items()}
        self.sizes.update({X + 1 + axis: 1 for axis in range(len(t_indices))})
        self.width = max(self.sizes.values(), default=1)
        self.uses_x = {X, *(slot for slot, nodes in batches.items() if nodes[0].degree > 0)}
        steps = [
            Step(nodes[0].op, slot, self._operands(nodes), []) for slot, nodes in batches.items()
        ]
        self.positions = list(self._by_slot(roots).values())
        self.outputs = [self._operand([roots[i] for i in group], False) for group in self.positions]
        self._t_steps = [step for step in steps if step.slot not in self.uses_x]
        self.x_steps = [step for step in steps if step.slot in self.uses_x]
        self._note_last_uses()
        del self._address

    def prepare(self, arithmetic: Arithmetic, t: Iterable[Any]) -> Slots:
        """Compute the parts without x, from a value of one lane for each t."""
        slots = self._constants.copy()
        slots.update(enumerate(t, start=X + 1))
        return _run(self._t_steps, arithmetic, slots, frees=True)

    def finish(self, arithmetic: Arithmetic, x: Any, prepared: Slots) -> list[Any]:
        """The value of each of `outputs`, for x with n lanes."""
        slots = _run(self.x_steps, arithmetic, {**prepared, X: x}, frees=True)
        return [
            slots[slot] if lanes is None else arithmetic.take(slots[slot], lanes)
            for slot, lanes, _ in self.outputs
        ]

    def record(self, arithmetic: Arithmetic, x: Any, prepared: Slots) -> Slots:
        """Every value that a reverse sweep needs."""
        return _run(self.x_steps, arithmetic, {**prepared, X: x}, frees=False)

    def _batch(self, roots: Sequence[Expr], t_indices: Sequence[int]) -> dict[int, list[Expr]]:
        """Give each node a slot and a lane. Nodes share a slot if their arguments do."""
        slot_of_shape: dict[Hashable, int] = {}
        batches: dict[int, list[Expr]] = {}
        address = self._address
        for node in walk(roots):
            if node.op == "const":
                address[node] = (-1, 0)
            elif node.op == "x":
                address[node] = (X, node.data)
            elif node.op == "t":
                address[node] = (X + 1 + t_indices.index(node.data), 0)
            else:
                sources = [address[arg][0] for arg in node.args]
                shape = frozenset(sources) if node.op == "sum" else (node.op, *sources)
                slot = slot_of_shape.setdefault(shape, len(batches) + len(t_indices) + 1)
                batch = batches.setdefault(slot, [])
                address[node] = (slot, len(batch))
                batch.append(node)
        return batches

    def _by_slot(self, nodes: Sequence[Expr]) -> dict[int, list[int]]:
        positions: dict[int, list[int]] = {}
        for position, node in enumerate(nodes):
            positions.setdefault(self._address[node][0], []).append(position)
        return positions

    def _operands(self, nodes: list[Expr]) -> list[Operand]:
        if nodes[0].op != "sum":
            return [self._operand(args) for args in zip(*(n.args for n in nodes), strict=True)]
        terms = [arg for node in nodes for arg in node.args]
        factors = [factor for node in nodes for factor in node.data[1]]
        owners = [lane for lane, node in enumerate(nodes) for _ in node.args]
        offsets = [node.data[0] for node in nodes]
        operands = [self._constant(offsets)] if any(offsets) else []
        # Terms without t come first, so that they are added up before there is a column per point.
        for group in sorted(
            self._by_slot(terms).values(), key=lambda group: terms[group[0]].t_bits
        ):
            plain = len(group) == len(nodes) and all(factors[i] == 1 for i in group)
            slot, lanes, _ = self._operand([terms[i] for i in group], broadcast=not plain)
            starts = [k for k, i in enumerate(group) if not k or owners[i] != owners[group[k - 1]]]
            column = np.array([[factors[i]] for i in group])
            operands.append(
                Operand(slot, lanes, None if plain else Weights(column, np.array(starts)))
            )
        return operands

    def _operand(self, nodes: Sequence[Expr], broadcast: bool = True) -> Operand:
        """Where to find these nodes, which share a slot, as the lanes of one array."""
        if broadcast and all(node is nodes[0] for node in nodes):
            nodes = nodes[:1]
        if nodes[0].op == "const":
            return self._constant([node.data for node in nodes])
        slot, first = self._address[nodes[0]]
        lanes = [self._address[node][1] for node in nodes]
        if lanes != list(range(first, first + len(lanes))):
            return Operand(slot, np.array(lanes))
        if len(lanes) == self.sizes.get(slot):
            return Operand(slot)
        return Operand(slot, slice(first, first + len(lanes)))

    def _constant(self, values: list[float]) -> Operand:
        slot = -2 - len(self._constants)
        self._constants[slot] = np.array(values)[:, None]
        return Operand(slot)

    def _note_last_uses(self) -> None:
        needed = {output.slot for output in self.outputs}
        for step in reversed([*self._t_steps, *self.x_steps]):
            step.last_use_of.extend({slot for slot, _, _ in step.operands if slot >= 0} - needed)
            needed.update(step.last_use_of)


def _run(steps: list[Step], arithmetic: Arithmetic, slots: Slots, frees: bool) -> Slots:
    take, weigh, add, apply = arithmetic.take, arithmetic.weigh, arithmetic.add, arithmetic.apply
    for op, target, operands, last_use_of in steps:
        args = []
        for slot, lanes, weights in operands:
            value = slots[slot] if lanes is None else take(slots[slot], lanes)
            args.append(value if weights is None else weigh(value, weights))
        slots[target] = reduce(add, args) if op == "sum" else apply(op, args)
        if frees:
            for slot in last_use_of:
                del slots[slot]
    return slots
