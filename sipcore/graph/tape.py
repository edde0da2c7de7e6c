"""A graph compiled to a short list of array operations.

Nodes of the same shape (the terms of a `sum`, the members of an indexed constraint) become the
lanes of one step. The last two axes of a step's value are its lanes and its points; the last has
length 1 if the value is the same at every point.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.dots import FEWEST_TERMS, with_dots
from sipcore.graph.nodes import Expr, walk
from sipcore.graph.splines import Spline

Lanes = slice | Indices
Slots = dict[int, Any]
_MANY_T = 4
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
    def spline(self, spline: Spline, u: Any, x: Any) -> Any: ...
    def dot(self, in_x: Any, in_t: Any) -> Any: ...
    def joined(self, lanes: list[Any]) -> Any: ...


def plain_dot(arithmetic: Arithmetic, in_x: Any, in_t: Any, count: int) -> Any:
    """The sum over the lanes of their products, term by term."""
    products = arithmetic.apply("mul", [in_x, in_t])
    return arithmetic.weigh(products, Weights(np.ones((count, 1)), np.zeros(1, dtype=np.intp)))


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
    spline: Spline | None = None


class Tape:
    """Evaluates `roots` in two stages, so that the parts without x can be kept and reused.

    Each of `outputs` holds the roots at the matching entry of `positions`. `width` is the most
    lanes of any step, a guide to the memory that one point takes. `detail` also counts the spans
    of a spline, and is a guide to the number of wiggles. `curved` slots are nonlinear in x.
    """

    def __init__(self, roots: Sequence[Expr], t_indices: Sequence[int] = ()) -> None:
        self._address: dict[Expr, tuple[int, int]] = {}
        self._constants: Slots = {}
        # Apart, many t would give each sum of some of them a shape of its own.
        self._t_count, self._joins_t = len(t_indices), len(t_indices) >= _MANY_T
        nodes = walk(roots)
        if t_indices and len(nodes) > 3 * FEWEST_TERMS:
            plain, roots = roots, with_dots(roots, nodes)
            nodes = nodes if roots is plain else walk(roots)
        batches = self._batch(nodes, t_indices)
        self.sizes = {slot: len(nodes) for slot, nodes in batches.items()}
        each = [len(t_indices)] if self._joins_t else [1] * len(t_indices)
        self.sizes.update(enumerate(each, start=X + 1))
        self.roots = roots
        self.dots = [nodes[0] for nodes in batches.values() if nodes[0].op == "dot"]
        self.width = max([*self.sizes.values(), *(len(dot.data) for dot in self.dots)], default=1)
        self.uses_x = {X, *(slot for slot, nodes in batches.items() if nodes[0].degree > 0)}
        self.curved = {
            slot for slot, nodes in batches.items() if any(node.degree > 1 for node in nodes)
        }
        steps = [self._step(slot, nodes) for slot, nodes in batches.items()]
        spans = [len(step.spline.basis.first) for step in steps if step.spline]
        self.detail = max([self.width, *spans])
        self.positions = list(self._by_slot(roots).values())
        self.outputs = [self._operand([roots[i] for i in group], False) for group in self.positions]
        self._t_steps = [step for step in steps if step.slot not in self.uses_x]
        self.x_steps = [step for step in steps if step.slot in self.uses_x]
        self._note_last_uses()
        self.t_part = self._t_part(batches) if self.dots else None
        del self._address

    @cached_property
    def is_affine_in_t(self) -> bool:
        degrees = dict.fromkeys(range(X + 1, X + 1 + self._t_count), 1)
        for op, slot, operands, _, _ in (*self._t_steps, *self.x_steps):
            found = [degrees.get(operand.slot, 0) for operand in operands]
            is_linear = op in ("sum", "dot") or (op == "div" and not found[1])
            degrees[slot] = sum(found) if op == "mul" else max(found) * (1 if is_linear else 2)
            if degrees[slot] > 1:
                return False
        return True

    def prepare(self, arithmetic: Arithmetic, t: Iterable[Any]) -> Slots:
        """Compute the parts without x, from a value of one lane for each t."""
        slots = self._constants.copy()
        slots.update(enumerate([arithmetic.joined(list(t))] if self._joins_t else t, X + 1))
        return _run(self._t_steps, arithmetic, slots, frees=True) if self._t_steps else slots

    def adopted(self, prepared: Slots) -> Slots:
        """What a tape with the same `t_part` has prepared, for this one."""
        return {slot: value for slot, value in prepared.items() if slot >= 0} | self._constants

    def finish(self, arithmetic: Arithmetic, x: Any, prepared: Slots) -> list[Any]:
        """The value of each of `outputs`, for x with n lanes."""
        return self.read(arithmetic, _run(self.x_steps, arithmetic, {**prepared, X: x}, frees=True))

    def read(self, arithmetic: Arithmetic, slots: Slots) -> list[Any]:
        """The same from what `record` gave."""
        return [
            slots[slot] if lanes is None else arithmetic.take(slots[slot], lanes)
            for slot, lanes, _ in self.outputs
        ]

    def record(self, arithmetic: Arithmetic, x: Any, prepared: Slots) -> Slots:
        """Every value that a reverse sweep needs."""
        return _run(self.x_steps, arithmetic, {**prepared, X: x}, frees=False)

    def _batch(self, nodes: Sequence[Expr], t_indices: Sequence[int]) -> dict[int, list[Expr]]:
        """Give each node a slot and a lane. Nodes share a slot if their arguments do."""
        slot_of_shape: dict[Hashable, int] = {}
        batches: dict[int, list[Expr]] = {}
        address = self._address
        for node in nodes:
            if node.op == "const":
                address[node] = (-1, 0)
            elif node.op == "x":
                address[node] = (X, node.data)
            elif node.op == "t":
                axis = t_indices.index(node.data)
                address[node] = (X + 1, axis) if self._joins_t else (X + 1 + axis, 0)
            else:
                sources = [address[arg][0] for arg in node.args]
                kind = node if node.op == "dot" else node.data or node.op
                shape = frozenset(sources) if node.op == "sum" else (kind, *sources)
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

    def _step(self, slot: int, nodes: list[Expr]) -> Step:
        if nodes[0].op == "dot":
            return Step("dot", slot, self._factors(nodes[0]), [])
        first, operands = nodes[0], self._operands(nodes)
        if first.op == "spline":
            x = Operand(X) if first.degree else self._constant([0.0])
            return Step(first.op, slot, [*operands, x], [], first.data)
        return Step(first.op, slot, operands, [])

    def _factors(self, dot: Expr) -> list[Operand]:
        """In pairs: the weighted factors in x, and those in t."""
        in_x, in_t, address = dot.args[: len(dot.data)], dot.args[len(dot.data) :], self._address
        groups: dict[tuple[int, int], list[int]] = {}
        for k, (a, b) in enumerate(zip(in_x, in_t, strict=True)):
            groups.setdefault((address[a][0], address[b][0]), []).append(k)
        operands = []
        for group in groups.values():
            weights = Weights(
                np.array([dot.data[k] for k in group])[:, None], np.arange(len(group))
            )
            operands.append(
                self._operand([in_x[k] for k in group], False)._replace(weights=weights)
            )
            operands.append(self._operand([in_t[k] for k in group], False))
        return operands

    def _operands(self, nodes: list[Expr]) -> list[Operand]:
        if nodes[0].op != "sum":
            return [self._operand(args) for args in zip(*(n.args for n in nodes), strict=True)]
        offsets = [node.data[0] for node in nodes]
        operands = [self._constant(offsets)] if any(offsets) else []
        groups: dict[int, tuple[list[Expr], list[float], list[int]]] = defaultdict(
            lambda: ([], [], [])
        )
        for node in nodes:
            seen, last = set(), None
            for arg, factor in zip(node.args, node.data[1], strict=True):
                if (slot := self._address[arg][0]) != last:
                    last = slot
                    terms, factors, starts = groups[slot]
                    if slot not in seen:
                        seen.add(slot)
                        starts.append(len(terms))
                terms.append(arg)
                factors.append(factor)
        # Terms without t come first, so that they are added up before there is a column per point.
        for terms, factors, starts in sorted(groups.values(), key=lambda group: group[0][0].t_bits):
            plain = factors.count(1.0) == len(factors) == len(nodes)
            slot, lanes, _ = self._operand(terms, broadcast=not plain)
            weights = None if plain else Weights(np.array(factors)[:, None], np.array(starts))
            operands.append(Operand(slot, lanes, weights))
        return operands

    def _operand(self, nodes: Sequence[Expr], broadcast: bool = True) -> Operand:
        """Where to find these nodes, which share a slot, as the lanes of one array."""
        if broadcast and nodes[-1] is nodes[0] and nodes.count(nodes[0]) == len(nodes):
            nodes = nodes[:1]
        if nodes[0].op == "const":
            return self._constant([node.data for node in nodes])
        slot, first = self._address[nodes[0]]
        if len(nodes) == 1:
            return Operand(slot, None if self.sizes.get(slot) == 1 else slice(first, first + 1))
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

    def _t_part(self, batches: dict[int, list[Expr]]) -> Hashable:
        """It is equal for two tapes, as of the sides of a fit, that `prepare` the same slots."""
        return tuple((step.slot, *step.last_use_of, *batches[step.slot]) for step in self._t_steps)

    def _note_last_uses(self) -> None:
        needed = {output.slot for output in self.outputs}
        for step in reversed([*self._t_steps, *self.x_steps]):
            step.last_use_of.extend({slot for slot, _, _ in step.operands if slot >= 0} - needed)
            needed.update(step.last_use_of)


def _run(steps: list[Step], arithmetic: Arithmetic, slots: Slots, frees: bool) -> Slots:
    take, weigh, add, apply = arithmetic.take, arithmetic.weigh, arithmetic.add, arithmetic.apply
    for op, target, operands, last_use_of, spline in steps:
        args = []
        for slot, lanes, weights in operands:
            value = slots[slot] if lanes is None else take(slots[slot], lanes)
            args.append(value if weights is None else weigh(value, weights))
        if op == "sum":
            slots[target] = reduce(add, args)
        elif op == "dot":
            slots[target] = reduce(add, map(arithmetic.dot, args[::2], args[1::2]))
        else:
            slots[target] = apply(op, args) if spline is None else arithmetic.spline(spline, *args)
        if frees:
            for slot in last_use_of:
                del slots[slot]
    return slots
