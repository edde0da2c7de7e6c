"""Tape arithmetic on plain NumPy arrays, and a reverse sweep that needs no tracing."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sipcore._arrays import Array, has_nan
from sipcore.graph.operators import OPERATORS, times
from sipcore.graph.splines import Spline
from sipcore.graph.tape import Lanes, Slots, Tape, Weights, X

_WORTH_A_CHECK = 2000  # cells, from which `np.add.at` is slower than looking for repeated lanes


class Floats:
    sees_jumps = False
    add = staticmethod(operator.add)

    def take(self, value: Any, lanes: Lanes) -> Any:
        return value[..., lanes, :]

    def weigh(self, value: Any, weights: Weights) -> Any:
        factors, starts = weights
        return factors * value if len(starts) == len(factors) else weights(value)

    def apply(self, op: str, args: Sequence[Any]) -> Any:
        return OPERATORS[op].value(*args)

    def joined(self, lanes: list[Any]) -> Any:
        return np.concatenate(lanes, axis=-2)

    def dot(self, in_x: Any, in_t: Any) -> Any:
        return in_x.swapaxes(-1, -2) @ in_t

    def spline(self, spline: Spline, u: Any, x: Any) -> Any:
        return spline.derivatives(u, x[:, 0], 1)[0]

    def spline_derivatives(self, spline: Spline, u: Any, x: Any) -> list[Any]:
        """Those of order 0 to 2. If x is a jet, so are they."""
        if x.ndim == 2:
            return spline.derivatives(u, x[:, 0], 3)
        coefficients = x[:, spline.columns, 0] * spline.weights
        coefficients[0] += spline.offsets
        shapes = (each.shapes(u.reshape(u.shape[-2:])) for each in (spline, spline.slope))
        found = [(coefficients[:, places] * values).sum(axis=1) for places, values in shapes]
        return [*found, spline.derivatives(u, x[0, :, 0], 3)[2]]

    def numbers(self, values: Sequence[Any]) -> Sequence[Any]:
        """The values with any constants in this arithmetic's own type."""
        return values

    def layers(self, value: Any, count: int) -> Any:
        """`count` layers shaped like the value: the value itself, then zeros."""
        layers = np.zeros((count, *value.shape[-2:]))
        layers[0] = value
        return layers


FLOATS = Floats()


def reverse_sweep(tape: Tape, slots: Slots, seeds: Sequence[Array]) -> Array:
    """Per column, the gradient in x of the outputs weighted by `seeds`: shape (n, columns).

    `slots` are as `record` gives them. It is autograd's sweep over the same formulas, ten
    times quicker on a small tape.
    """
    gradients = _sweep(tape, slots, seeds, operator.mul)
    return _sweep(tape, slots, seeds, times) if has_nan(gradients) else gradients


def _sweep(
    tape: Tape, slots: Slots, seeds: Sequence[Array], multiply: Callable[[Any, Any], Any]
) -> Array:
    columns = seeds[0].shape[1]
    gradients = np.zeros((len(slots[X]), columns))
    adjoints = {X: gradients}

    def send(adjoint: Array, slot: int, lanes: Lanes | None) -> None:
        size = count = len(slots[slot])
        if lanes is not None:
            count = lanes.stop - lanes.start if isinstance(lanes, slice) else len(lanes)
        if count < len(adjoint):
            adjoint = adjoint.sum(axis=0, keepdims=True)
        if lanes is None:  # never x, whose size the tape does not know
            adjoints[slot] = adjoints[slot] + adjoint if slot in adjoints else adjoint
            return
        whole = gradients if slot == X else np.zeros((size, columns))
        if slot != X and slot in adjoints:
            whole += adjoints[slot]
        if isinstance(lanes, slice) or (
            adjoint.size > _WORTH_A_CHECK and len(np.unique(lanes)) == count
        ):
            whole[lanes] += adjoint
        else:
            np.add.at(whole, lanes, adjoint)
        adjoints[slot] = whole

    for (slot, lanes, _), seed in zip(tape.outputs, seeds, strict=True):
        if slot in tape.uses_x:
            send(seed, slot, lanes)
    for op, target, operands, _, spline in reversed(tape.x_steps):
        adjoint = adjoints.pop(target)
        if op == "sum":
            for slot, lanes, weights in operands:
                if slot in tape.uses_x:
                    send(adjoint if weights is None else weights.transposed(adjoint), slot, lanes)
            continue
        args = [slots[slot] if lanes is None else slots[slot][lanes] for slot, lanes, _ in operands]
        if op == "dot":
            for (slot, lanes, weights), basis in zip(operands[::2], args[1::2], strict=True):
                assert weights is not None
                scaled = weights.factors * basis
                send(scaled if (adjoint == 1).all() else multiply(adjoint, scaled), slot, lanes)
            continue
        if spline:
            places, values = spline.shapes(args[0])
            parts = multiply(adjoint, values * spline.weights[places])
            np.add.at(gradients, (spline.columns[places], np.arange(columns)), parts)
            continue
        for position, partial in OPERATORS[op].first.items():
            slot, lanes, _ = operands[position]
            if slot in tape.uses_x:
                send(multiply(adjoint, partial(slots[target], *args)), slot, lanes)
    return gradients
