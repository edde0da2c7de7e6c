"""The peaks and roots of g(x, .), from a few vectorised evaluations.

This runs at every trial point of a line search. Panels need a peak's place only roughly, so
zooming in on samples serves, at a fraction of the cost of a search with derivatives.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from sipcore.model import Array
from sipcore.numerics import ROW_NOISE, Integrand

_ZOOMS = 2
_INSIDE_A_CELL = np.arange(1, 48) / 48
# Shares of a cell. With the defaults they reach 1e-6 of the interval, about the finest panel.
_NEAR_AN_END = 2.0 ** -np.arange(1, 13)
_SAMPLES_PER_PEAK = 6
_MOST_SAMPLES = 50_000
# Finer than for peaks: a zoomed cell is so narrow that g changes little across a true root.
_ROOT_NOISE = ROW_NOISE / 100


@np.errstate(all="ignore")
def landmarks(integrand: Integrand, cells: int) -> Array:
    """The ends, peaks and roots in order. A peak narrower than one of the `cells` can be missed."""
    t, values = _scan(integrand, cells)
    for _ in range(_ZOOMS):
        peaks = _peaks(values)
        chosen = np.unique(np.concatenate([peaks - 1, peaks, _crossings(values)]))
        if not 0 < len(chosen) * len(_INSIDE_A_CELL) <= _MOST_SAMPLES:
            break
        added = (t[chosen, None] + (t[chosen + 1] - t[chosen])[:, None] * _INSIDE_A_CELL).ravel()
        t, values = np.append(t, added), np.append(values, integrand.g.value(integrand.x, added))
        order = np.argsort(t, kind="stable")
        t, values = t[order], values[order]
    before = _crossings(values)
    shares = values[before] / (values[before] - values[before + 1])
    roots = t[before] + (t[before + 1] - t[before]) * shares
    return np.unique(np.concatenate([t[[0, -1]], t[_peaks(values)], roots[np.isfinite(roots)]]))


def _scan(integrand: Integrand, cells: int) -> tuple[Array, Array]:
    """Samples of g, with several to each peak."""
    while True:
        fractions = _scan_fractions(cells)
        t = integrand.lower * (1 - fractions) + integrand.upper * fractions
        values = integrand.g.value(integrand.x, t)
        if len(_peaks(values)) * _SAMPLES_PER_PEAK <= cells or 2 * cells > _MOST_SAMPLES:
            return t, values
        cells *= 2


@cache
def _scan_fractions(cells: int) -> Array:
    near = _NEAR_AN_END / cells
    return np.unique(np.concatenate([np.linspace(0.0, 1.0, cells + 1), near, 1 - near]))


def _peaks(values: Array) -> NDArray[np.intp]:
    """The inner samples at which a rise ends in a fall. Rounding noise is neither."""
    rises = values[1:] - values[:-1]
    moves = np.flatnonzero(np.abs(rises) > ROW_NOISE * (1 + np.abs(values[1:])))
    up = rises[moves] > 0
    turns = np.flatnonzero(up[:-1] & ~up[1:])
    return (moves[turns] + 1 + moves[turns + 1]) // 2


def _crossings(values: Array) -> NDArray[np.intp]:
    """The cells in which g changes sign by more than rounding noise."""
    positive = values > 0
    cells = np.flatnonzero(positive[:-1] != positive[1:])
    return cells[np.abs(values[cells + 1] - values[cells]) > _ROOT_NOISE]
