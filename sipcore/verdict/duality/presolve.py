"""Takes out what would leave a dual point no room: variables that the planes do not limit.

Dropping a row only weakens a bound. A variable is dropped only if that is exact.
"""

from fractions import Fraction

import numpy as np

from sipcore._arrays import Array
from sipcore.verdict.duality.planes import Planes

_MOST_EXACT_WORK = 300_000  # operations on fractions


def without_unused_variables(planes: Planes) -> Planes:
    is_used = planes.slopes.magnitude.sum(axis=0) != 0
    if len(planes.weights):
        is_used |= planes.squares.magnitude.sum(axis=0) != 0
    return planes.in_variables(is_used)


def without_idle_rows(planes: Planes) -> Planes:
    """If a variable that costs nothing can loosen all its rows, their multipliers must be 0."""
    while True:
        centre, is_equality = planes.slopes.centre, 1.0 * planes.is_equality
        rises, falls = 1.0 * (centre > 0), 1.0 * (centre < 0)
        up, down, equalities = rises.sum(axis=0), falls.sum(axis=0), is_equality @ (rises + falls)
        is_loose = np.where(equalities > 0, up + down == 1, (up == 0) | (down == 0))
        is_loose &= (rises + falls)[:1].sum(axis=0) == 0
        is_loose &= abs(planes.squares.centre).sum(axis=0) == 0
        if not (is_idle := (rises + falls) @ (1.0 * is_loose) > 0).any():
            return without_unused_variables(planes)
        planes = planes.only(~is_idle)


def without_dependent_variables(planes: Planes) -> Planes | None:
    """As y is, where only x + y occurs. None if exact coefficients show no such variable."""
    parts = planes.slopes, planes.squares
    exact = np.flatnonzero(sum(part.radius.sum(axis=0) for part in parts) == 0)
    if not 1 < len(exact) ** 3 <= _MOST_EXACT_WORK:
        return None
    blocks = [part.centre[:, exact] for part in parts]
    table = np.vstack([b if isinstance(b, np.ndarray) else b.toarray() for b in blocks])
    table = np.unique(table, axis=0)
    if table.size * len(exact) > _MOST_EXACT_WORK or not (dependent := _dependent_columns(table)):
        return None
    is_kept = np.ones(planes.slopes.centre.shape[1], dtype=bool)
    is_kept[exact[dependent]] = False
    return planes.in_variables(is_kept)


def _dependent_columns(table: Array) -> list[int]:
    """Those that are combinations of earlier ones, by elimination in rationals."""
    pivots, dependent = list[tuple[int, list[Fraction]]](), []
    for j, entries in enumerate(table.T.tolist()):
        column = list(map(Fraction, entries))
        for i, earlier in pivots:
            if factor := column[i] / earlier[i]:
                column = [a - factor * b for a, b in zip(column, earlier, strict=True)]
        if any(column):
            pivots.append((next(i for i, entry in enumerate(column) if entry), column))
        else:
            dependent.append(j)
    return dependent
