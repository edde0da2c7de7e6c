"""Distances along the axes of T. One that spans decades is measured half in t, half in log t."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sipcore._arrays import Array

_DECADES = 100.0  # the ratio of the ends from which an even grid leaves the first decade bare
_MOST_DOUBLED = 3  # dimensions
_TABLE = np.linspace(0.0, 1.0, 257)


class Axes:
    """A box of T, on whose axes the share of the way from the lower end runs from 0 to 1."""

    def __init__(self, lower: Array, upper: Array) -> None:
        self._lower, self._upper = lower, upper
        self._span: Array = np.where(upper > lower, upper - lower, 1.0)
        self._ends = list(zip(lower.tolist(), upper.tolist(), strict=True))
        self._logs = {
            i: float(np.log(abs(b)) - np.log(abs(a)))
            for i, (a, b) in enumerate(self._ends)
            if 0 < a * _DECADES < b or a < b * _DECADES < 0
        }

    @staticmethod
    def of(lower: Array, upper: Array) -> Axes:
        """The same as `Axes(lower, upper)`, but remembered."""
        return _remembered(lower.tobytes(), upper.tobytes())

    def shares(self, t: Array) -> Array:
        """Where the points lie, shape (N, d)."""
        shares = (t - self._lower) / self._span
        for i, length in self._logs.items():
            shares[..., i] = (shares[..., i] + np.log(t[..., i] / self._lower[i]) / length) / 2
        return shares

    def spans(self, t: Array) -> Array:
        """How far t moves per unit of its share, in an array that broadcasts to the shape of t."""
        if not self._logs:
            return self._span
        spans = self._span + np.zeros(t.shape)
        for i, length in self._logs.items():
            spans[..., i] = 2 / (1 / self._span[i] + 1 / (t[..., i] * length))
        return spans

    def at(self, shares: Array) -> Array:
        """The points with about these shares, shape (N, d). Shares of 0 and 1 give the ends."""
        t = self._lower + (self._upper - self._lower) * shares
        for i, length in self._logs.items():
            a, span = self._lower[i], self._span[i]
            table = np.unique([a + span * _TABLE, a * np.exp(length * _TABLE)])
            places = ((table - a) / span + np.log(table / a) / length) / 2
            t[:, i] = np.interp(np.broadcast_to(shares, t.shape)[:, i], places, table, a)
            t[:, i] = np.maximum(t[:, i], a)
        return np.where(shares >= 1, self._upper, np.minimum(t, self._upper))

    def ticks(self, shares: Array) -> list[Array]:
        """For each axis its points at these shares; an axis of no length has one.

        One that spans decades has twice as many, so that its upper end is covered no worse for it.
        """
        if not self._logs:  # the usual case, and several times quicker
            return [_even_ticks(a, b, shares) for a, b in self._ends]
        ticks = list(self.at(shares[:, None]).T)
        if len(ticks) <= _MOST_DOUBLED and len(shares) > 1:
            finer = self.at(np.sort(np.append(shares, (shares[1:] + shares[:-1]) / 2))[:, None]).T
            ticks = [finer[i] if i in self._logs else axis for i, axis in enumerate(ticks)]
        pairs = zip(ticks, (self._upper > self._lower).tolist(), strict=True)
        return [axis if has_length else axis[:1] for axis, has_length in pairs]

    def middles(self, lower: Array, upper: Array) -> Array:
        """Where to halve the boxes from `lower` to `upper`."""
        middles = lower + (upper - lower) / 2
        for i in self._logs:
            a, b = lower[:, i], upper[:, i]
            is_wide = np.abs(np.log2(b / a)) > 1
            middles[is_wide, i] = (a * np.sqrt(b / a))[is_wide]
        return middles


def _even_ticks(a: float, b: float, shares: Array) -> Array:
    if not b > a:
        return np.array([a])
    ticks = np.minimum(a + (b - a) * shares, b)
    if shares[-1] == 1:
        ticks[-1] = b
    return ticks


@lru_cache(maxsize=256)
def _remembered(lower: bytes, upper: bytes) -> Axes:
    return Axes(np.frombuffer(lower), np.frombuffer(upper))
