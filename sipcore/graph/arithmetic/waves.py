"""Enclosures of a long sum of sines and cosines, as in a filter, an array or a Fourier fit.

Its terms are large and cancel, so term by term its enclosure is too wide by their ratio to the sum.
Its Taylor coefficients at a point are matrix products, and have the size of the sum itself.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Hashable, Sequence
from functools import cache, reduce
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from sipcore._arrays import Array, Indices
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import jets
from sipcore.graph.circular import sine_and_cosine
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


class _Spectrum:
    """Products of sines and cosines of affine functions. The two sides of a fit share theirs.

    Each product is a sum of the real parts of `turns` * exp(i (frequencies @ t + phases)). Those
    parts have `owners`, and the frequencies and the phase of their `waves` are among `lines`.
    """

    def __init__(self, factors: list[list[Expr]], angles: Tape, d: int) -> None:
        lines, doubts = _lines(angles, d)
        self.owners, self.turns, members, signs = _multiplied_out(factors)
        parts = lines[members] * signs[:, :, None]
        errors = doubts[members] * np.abs(signs)[:, :, None]
        if max(map(len, factors)) > 1:
            errors += 2 * _ROUNDOFF * np.abs(parts)
        rows = list(map(tuple, (parts.sum(axis=1) + 0.0).tolist()))
        places = {row: k for k, row in enumerate(dict.fromkeys(rows))}
        self.lines, self.waves = np.array(list(places)), np.array([places[row] for row in rows])
        self.doubts = errors.sum(axis=1)
        self.axes = [np.unique(r, return_inverse=True) for r in self.lines.T[:d]] if d > 1 else []
        powers = _monomials(d)[0]
        # What each monomial's derivative multiplies each wave by.
        quarter_turns = np.array([1, 1j, -1, -1j])[powers.sum(axis=1) % 4]
        self.rates = _raised(self.lines[:, :d], powers) * quarter_turns[:, None]


_spectra: WeakValueDictionary[Hashable, _Spectrum] = WeakValueDictionary()


class Waves:
    """A `dot` whose factors in t make a `_Spectrum`."""

    def __init__(self, dot: Expr, spectrum: _Spectrum, d: int) -> None:
        self._in_x, self._weights = Tape(dot.args[: len(dot.data)]), np.array(dot.data)
        self._spectrum, self._lines, self._dimension = spectrum, spectrum.lines, d
        self._latest: tuple[bytes, _Weighted] | None = None

    @staticmethod
    def of(dot: Expr, t_indices: Sequence[int]) -> Waves | None:
        key = dot.args[len(dot.data) :], tuple(t_indices)
        if (spectrum := _spectra.get(key)) is None:
            factors = list(map(_factors, key[0]))
            if not all(0 < len(product) <= _MOST_FACTORS for product in factors):
                return None
            angles = Tape([f.args[0] for product in factors for f in product], t_indices)
            if not angles.is_affine_in_t:
                return None
            spectrum = _spectra[key] = _Spectrum(factors, angles, len(t_indices))
        return Waves(dot, spectrum, len(t_indices))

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
            np.add.at(merged, self._spectrum.waves, amplitudes)
            factors = self._spectrum.rates * merged
            found = _Weighted(factors, *self._sizes(np.abs(amplitudes), doubts))
            latest = self._latest = x.tobytes(), found
        return latest[1]

    def _amplitudes(self, x: Array) -> tuple[Array, Array]:
        """Of each part of each product, complex, and how far off they may be."""
        tape, bounds = self._in_x, np.empty((2, len(self._weights)))
        parts = INTERVALS.numbers(tape.finish(INTERVALS, x[:, None], tape.prepare(INTERVALS, ())))
        for part, positions in zip(parts, tape.positions, strict=True):
            bounds[:, positions] = part.bounds[:, 0, :, 0]
        middle, radius = (bounds[0] + bounds[1]) / 2, (bounds[1] - bounds[0]) / 2
        owners, turns = self._spectrum.owners, self._spectrum.turns
        doubts = (np.abs(self._weights) * radius)[owners] * np.abs(turns)
        return (self._weights * middle)[owners] * turns, doubts

    def _derivatives(self, factors: Array, centres: Array) -> Array:
        """One row for each monomial. A box and its anchor often share their centre."""
        d, axes = self._dimension, self._spectrum.axes
        keys = centres[:, 0] if d == 1 else centres[:, 0] + 1j * centres[:, 1]
        _, first, again = np.unique(keys, return_index=True, return_inverse=True)
        if d > 2:
            first = again = np.arange(len(centres))
        if axes and 2 * sum(len(rates) for rates, _ in axes) < len(self._lines):
            # In several t, many waves are products of a few along each axis.
            pairs = zip(axes, centres[first].T, strict=True)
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
        lines, slack = np.abs(self._lines[self._spectrum.waves]), self._spectrum.doubts
        layers = powers[[places[0] for places in sums]]
        plain = _raised(lines[:, :d], layers)
        raised = _raised((lines + slack)[:, :d] * (1 + 4 * _ROUNDOFF), layers)
        # The angle is doubtful and rounded; then come the sine, the powers and the sum.
        slips = slack + (d + 2) * _ROUNDOFF * lines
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
    if basis.op in ("sin", "cos"):
        return [basis]
    parts = [basis]
    for _ in range(_MOST_FACTORS - 1):
        parts = [f for part in parts for f in (part.args if part.op == "mul" else (part,))]
    return parts if all(part.op in ("sin", "cos") for part in parts) else []


def _multiplied_out(factors: list[list[Expr]]) -> tuple[Indices, Array, Indices, Array]:
    """For each part of each product: the product, its turn, and which angles it adds, signed."""
    kinds = [_parts(tuple([f.op for f in product])) for product in factors]
    owners = np.repeat(np.arange(len(kinds)), [len(turns) for turns, _ in kinds])
    signs = np.array([row for _, rows in kinds for row in rows])
    firsts = np.cumsum([0, *map(len, factors)])[owners]
    members = (firsts[:, None] + np.arange(_MOST_FACTORS)) * (signs != 0)
    return owners, np.array([turn for turns, _ in kinds for turn in turns]), members, signs


@cache
def _parts(ops: tuple[str, ...]) -> tuple[list[complex], list[list[float]]]:
    turns, signs = [], []
    for tail in itertools.product((1.0, -1.0), repeat=len(ops) - 1):
        pairs = zip(ops, (1.0, *tail), strict=True)
        turn = math.prod(1 + 0j if op == "cos" else -1j * sign for op, sign in pairs)
        turns.append(turn / 2 ** len(tail))
        signs.append([1.0, *tail, *[0.0] * (_MOST_FACTORS - len(ops))])
    return turns, signs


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
