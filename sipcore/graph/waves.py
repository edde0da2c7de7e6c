"""Enclosures of a long sum of sines and cosines, as in a filter, an array or a Fourier fit.

Its terms are large and cancel, so term by term its enclosure is too wide by their ratio to the sum.
Its Taylor coefficients at a point are matrix products, and have the size of the sum itself.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Sequence
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.circular import sine_and_cosine
from sipcore.graph.intervals import INTERVALS, Interval
from sipcore.graph.jets import jets
from sipcore.graph.nodes import Expr
from sipcore.graph.tape import Tape

ORDERS = {1: 12, 2: 7, 3: 5}  # of the expansion, by the number of t
_MOST_FACTORS = 3
_ROUNDOFF = 2.0**-53
_SLACK = 1 + 1e-12  # covers the rounding in the bounds on the errors themselves
_UNDERFLOW = 1e-300


class _Weighted(NamedTuple):
    """All that depends on x but not on t. The last three have a row for each layer of a jet."""

    factors: Array  # complex, for each monomial and wave
    sizes: Array  # the most that it can be
    errors: Array  # at t = 0
    drifts: Array  # what each t adds to that, per unit


class Waves:
    """A `dot` whose factors in t are products of sines and cosines of affine functions.

    Each product is a sum of the real parts of `turns` * exp(i (frequencies @ t + phases)).
    """

    def __init__(self, dot: Expr, factors: list[list[Expr]], angles: Tape, d: int) -> None:
        self._in_x, self._weights = Tape(dot.args[: len(factors)]), np.array(dot.data)
        self._dimension = d
        lines, doubts = _lines(angles, d)
        owners, turns, members, signs = [], [], [], []
        first = 0
        for k, product in enumerate(factors):
            for tail in itertools.product((1.0, -1.0), repeat=len(product) - 1):
                pairs = zip(product, (1.0, *tail), strict=True)
                turn = math.prod(1 if f.op == "cos" else -1j * sign for f, sign in pairs)
                padding = [0] * (_MOST_FACTORS - len(product))
                owners.append(k)
                turns.append(turn / 2 ** len(tail))
                members.append([*range(first, first + len(product)), *padding])
                signs.append([1.0, *tail, *padding])
            first += len(product)
        parts = lines[members] * np.array(signs)[:, :, None]
        errors = doubts[members] * np.abs(signs)[:, :, None]
        if max(map(len, factors)) > 1:
            errors += 2 * _ROUNDOFF * np.abs(parts)
        self._owners, self._turns = np.array(owners), np.array(turns, dtype=complex)
        self._lines, waves = np.unique(parts.sum(axis=1), axis=0, return_inverse=True)
        self._waves, self._doubts = waves.ravel(), errors.sum(axis=1)
        self._axes = [np.unique(rates, return_inverse=True) for rates in self._lines.T[:d]]
        self._latest: tuple[bytes, _Weighted] | None = None

    @staticmethod
    def of(dot: Expr, t_indices: Sequence[int]) -> Waves | None:
        factors = [_factors(basis) for basis in dot.args[len(dot.data) :]]
        if not all(0 < len(product) <= _MOST_FACTORS for product in factors):
            return None
        angles = Tape([f.args[0] for product in factors for f in product], t_indices)
        return Waves(dot, factors, angles, len(t_indices)) if angles.is_affine_in_t else None

    def __len__(self) -> int:
        return len(self._lines)

    def enclose(self, x: Array, lower: Array, upper: Array) -> Interval:
        """The jet of intervals over each box, in the layers of `jets`."""
        d, (powers, sums) = self._dimension, _monomials(self._dimension)
        factors, sizes, errors, drifts = self._weighted(x)
        errors = errors + drifts @ np.abs([lower, upper]).max(axis=(0, 1))
        centres = lower + (upper - lower) / 2
        radii = np.maximum(upper - centres, centres - lower).T * _SLACK
        table = self._derivatives(factors, centres)
        turn = np.abs(self._lines[:, :d]).max(axis=0) @ radii  # of the fastest wave, over the box
        shares, magnitudes = _shares(radii, powers), np.abs(table)
        growth, remainders = np.exp(turn), {k: turn**k for k in range(ORDERS[d] - 1, ORDERS[d] + 2)}
        bounds = np.empty((2, len(sums), 1, len(lower)))
        for layer, places in enumerate(sums):
            order = ORDERS[d] + 1 - int(powers[places[0]].sum())
            spread = np.einsum("kn,kn->n", magnitudes[places[1:]], shares[1 : len(places)])
            spread += sizes[layer] / math.factorial(order) * remainders[order]
            spread = (spread + errors[layer] * growth) * _SLACK + _UNDERFLOW
            most = (sizes[layer] + errors[layer]) * _SLACK + _UNDERFLOW
            bounds[0, layer, 0] = np.maximum(table[places[0]] - spread, -most)
            bounds[1, layer, 0] = np.minimum(table[places[0]] + spread, most)
        return Interval(bounds)

    def _weighted(self, x: Array) -> _Weighted:
        """A proof asks for those of one x in every pass."""
        if not (latest := self._latest) or latest[0] != x.tobytes():
            amplitudes, doubts = self._amplitudes(x)
            merged = np.zeros(len(self._lines), dtype=complex)
            np.add.at(merged, self._waves, amplitudes)
            found = _Weighted(self._rates * merged, *self._sizes(np.abs(amplitudes), doubts))
            latest = self._latest = x.tobytes(), found
        return latest[1]

    @cached_property
    def _rates(self) -> Array:
        """What each monomial's derivative multiplies each wave by."""
        d, powers = self._dimension, _monomials(self._dimension)[0]
        quarter_turns = np.array([1, 1j, -1, -1j])[powers.sum(axis=1) % 4]
        return np.asarray(_raised(self._lines[:, :d], powers) * quarter_turns[:, None])

    def _amplitudes(self, x: Array) -> tuple[Array, Array]:
        """Of each part of each product, complex, and how far off they may be."""
        tape, bounds = self._in_x, np.empty((2, len(self._weights)))
        parts = INTERVALS.numbers(tape.finish(INTERVALS, x[:, None], tape.prepare(INTERVALS, ())))
        for part, positions in zip(parts, tape.positions, strict=True):
            bounds[:, positions] = part.bounds[:, 0, :, 0]
        middle, radius = (bounds[0] + bounds[1]) / 2, (bounds[1] - bounds[0]) / 2
        doubts = (np.abs(self._weights) * radius)[self._owners] * np.abs(self._turns)
        return (self._weights * middle)[self._owners] * self._turns, doubts

    def _derivatives(self, factors: Array, centres: Array) -> Array:
        """One row for each monomial. A box and its anchor often share their centre."""
        d = self._dimension
        keys = centres[:, 0] if d == 1 else centres[:, 0] + 1j * centres[:, 1]
        _, first, again = np.unique(keys, return_index=True, return_inverse=True)
        if d > 2:
            first = again = np.arange(len(centres))
        if 2 * sum(len(rates) for rates, _ in self._axes) < len(self._lines):
            # In several t, many waves are products of a few along each axis.
            pairs = zip(self._axes, centres[first].T, strict=True)
            each = (_turned(t, rates).take(which, axis=1) for (rates, which), t in pairs)
            waves = reduce(operator.imul, each)
            # Seen as real numbers, the product with the conjugate is the real part alone.
            conjugates = (factors * np.exp(1j * self._lines[:, d])).conj()
            return np.asarray(conjugates.view(float) @ waves.view(float).T)[:, again]
        angles = self._lines[:, :d] @ centres[first].T + self._lines[:, d:]
        real, imaginary = np.ascontiguousarray(factors.real), np.ascontiguousarray(factors.imag)
        sines, cosines = sine_and_cosine(angles)
        return np.asarray(real @ cosines - imaginary @ sines)[:, again]

    def _sizes(self, sizes: Array, doubts: Array) -> tuple[Array, Array, Array]:
        d, (powers, sums) = self._dimension, _monomials(self._dimension)
        lines, layers = np.abs(self._lines[self._waves]), powers[[places[0] for places in sums]]
        plain = _raised(lines[:, :d], layers)
        raised = _raised((lines + self._doubts)[:, :d] * (1 + 4 * _ROUNDOFF), layers)
        # The angle is doubtful and rounded; then come the sine, the powers and the sum.
        slips = self._doubts + (d + 2) * _ROUNDOFF * lines
        slips[:, d] += 1.5 * (2 * len(lines) + 25 * (d + 2)) * _ROUNDOFF
        drifts = raised @ (sizes[:, None] * slips)
        errors = (raised - plain) @ sizes + raised @ doubts + drifts[:, d]
        return plain @ sizes, errors, drifts[:, :d]


def _raised(rates: Array, powers: Indices) -> Array:
    """Each row of rates to each row of powers, as a monomial."""
    table = np.ones((powers.max() + 1, *rates.T.shape))
    table[1:] = rates.T
    table = np.cumprod(table, axis=0)
    return np.asarray(reduce(operator.imul, (table[p, i] for i, p in enumerate(powers.T))))


def _turned(t: Array, rates: Array) -> Array:
    """exp(i t rate), with a row for each t. Boxes in a row share theirs."""
    t, again = np.unique(t, return_inverse=True)
    return np.asarray(np.exp(1j * np.outer(t, rates))[again])


def _factors(basis: Expr) -> list[Expr]:
    """The sines and cosines that it is the product of; none if it is anything else."""
    parts = [basis]
    for _ in range(_MOST_FACTORS - 1):
        parts = [f for part in parts for f in (part.args if part.op == "mul" else (part,))]
    return parts if all(part.op in ("sin", "cos") for part in parts) else []


def _lines(angles: Tape, d: int) -> tuple[Array, Array]:
    """Each angle's slopes in t and then its value at 0, and how far off these may be."""
    arithmetic, zero = jets(INTERVALS, d), Interval.between(np.zeros(1), np.zeros(1))
    t = [arithmetic.variables(zero, axis) for axis in range(d)]
    parts = angles.finish(arithmetic, np.zeros((0, 1)), angles.prepare(arithmetic, t))
    bounds = np.empty((2, d + 1, sum(map(len, angles.positions))))
    for part, positions in zip(parts, angles.positions, strict=True):
        bounds[:, :, positions] = part.bounds[:, [*range(1, d + 1), 0], :, 0].swapaxes(0, 1)
    middle = (bounds[0] + bounds[1]) / 2
    return middle.T, np.maximum(bounds[1] - middle, middle - bounds[0]).T * _SLACK


@cache
def _monomials(d: int) -> tuple[Indices, list[Indices]]:
    """Their powers, by rising order; and for each layer of a jet, where its own derivatives are."""
    every = (p for p in itertools.product(range(ORDERS[d] + 1), repeat=d) if sum(p) <= ORDERS[d])
    powers = sorted(every, key=sum)
    places, units = {p: k for k, p in enumerate(powers)}, np.eye(d, dtype=int)
    layers = [0 * units[0], *units, *(units[i] + units[j] for i in range(d) for j in range(i, d))]
    sums = [[places[q] for p in powers if (q := tuple(layer + p)) in places] for layer in layers]
    return np.array(powers), [np.array(each) for each in sums]


def _shares(radii: Array, powers: Indices) -> Array:
    """For each monomial and box, the product over the axes of radius^power / power!."""
    steps = radii / np.arange(1, powers.max() + 1)[:, None, None]
    terms = np.cumprod(np.concatenate([np.ones((1, *radii.shape)), steps]), axis=0)
    return np.asarray(reduce(operator.imul, (terms[p, i] for i, p in enumerate(powers.T))))
