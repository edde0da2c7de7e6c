"""Whether a straight way between two feasible points is feasible between them.

The share of the way is one more t: it is searched, and proven where the t are few. A convex row
needs neither.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.clock import afford
from sipcore.graph.nodes import as_node
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, rows_of, set_of, source_of
from sipcore.model.problem import Problem
from sipcore.model.sets.quadratic import MANY_AXES
from sipcore.programs.convexity import nonconvex_rows
from sipcore.reformulation.segment import segment_of, segment_of_rows
from sipcore.search.maxima import Peaks
from sipcore.search.peaks import PeakSearch
from sipcore.tolerances import SUM_ROUNDING
from sipcore.verdict.feasibility.enclosure import enclose
from sipcore.verdict.feasibility.proof import prove
from sipcore.verdict.standards import Standards

_MOST_AXES = 3  # with the share, more are too many to split into boxes
_SHARE_OF_BOXES = 4
_MOST_HALVINGS = 60
_THINNEST = 1e-8  # of the way; values place a crest no better
_MOST_CRESTS = 4


class Crossing(NamedTuple):
    """`share` is a place on the way where a row is violated, if one was found.

    `seed` is the index of that infinite constraint, and the t.
    """

    share: float | None = None
    seed: tuple[int, Array] | None = None
    is_proven: bool = False  # that there is none


class Crossings:
    """Curved equalities count only on a ray, as no chord keeps to them.

    Nor does a path need a proof, so a row that is convex along it is only searched at its end.
    """

    def __init__(self, problem: Problem, standards: Standards, is_ray: bool) -> None:
        is_finite, infinite = nonconvex_rows(problem)
        is_finite &= is_ray | ~problem.finite.is_equality
        self._rows: list[_Row] = [_InfiniteRow(problem, i) for i in infinite]
        if is_finite.any():
            self._rows.append(_FiniteRows(problem, np.flatnonzero(is_finite).tolist()))
        self._is_ray = is_ray
        self._standards = replace(standards, boxes=standards.boxes // _SHARE_OF_BOXES)

    @quietly
    def between(self, start: Array, end: Array, level: float) -> Crossing:
        """A row is violated if it exceeds `level` by more than its rounding."""
        ends, is_proven = np.append(start, end), True
        standards = replace(self._standards, feastol=level)
        for row in self._rows:
            afford()
            if not self._is_ray and row.is_convex_between(ends):
                if (found := row.at_end(end, level)).share is not None:
                    return found
                is_proven = False
                continue
            found = row.proven(ends, standards) if standards.boxes else Crossing()
            if found.share is None and not found.is_proven:
                found = row.searched(start, end, level)
            if found.share is not None:
                return found
            is_proven &= found.is_proven
        return Crossing(is_proven=is_proven)


class _Row:
    _segment: InfiniteConstraint | None

    def _excess(self, x: Array) -> tuple[float, Array]:
        """The worst value at x beyond rounding, and its t."""
        raise NotImplementedError

    def _at(self, share: float, t: Array) -> Crossing:
        return Crossing(share)

    def is_convex_between(self, ends: Array) -> bool:
        return False

    def at_end(self, end: Array, level: float) -> Crossing:
        height, t = self._excess(end)
        return self._at(1.0, t) if height > level else Crossing()

    def proven(self, ends: Array, standards: Standards) -> Crossing:
        if (segment := self._segment) is None:
            return Crossing()
        peaks, bound = PeakSearch(segment).peaks(ends), np.inf
        if _highest(segment, ends, peaks)[0] <= standards.feastol:
            bound, peaks, *_ = prove(segment, ends, peaks, standards, far_out=True)
        height, t = _highest(segment, ends, peaks)
        if height > standards.feastol:
            return self._at(float(t[-1]), t[:-1])
        return Crossing(is_proven=bound <= standards.feastol)

    def searched(self, start: Array, end: Array, level: float) -> Crossing:
        way = end - start
        # Of a long way, the part that doubles the start may be a tiny share.
        length = float((np.abs(way) / np.where(start == 0, 1.0, np.abs(start))).max())
        for share in _suspects(lambda share: self._excess(start + share * way)[0], length, level):
            height, t = self._excess(start + share * way)
            if height > level:
                return self._at(share, t)
        return Crossing()


class _InfiniteRow(_Row):
    def __init__(self, problem: Problem, index: int) -> None:
        self._g, self._index = problem.infinite[index], index
        is_enclosable = self._g.dimension <= MANY_AXES and not source_of(problem).is_opaque
        self._along = segment_of(self._g, problem.n) if is_enclosable else None
        self._segment = self._along if self._g.dimension <= _MOST_AXES else None

    def is_convex_between(self, ends: Array) -> bool:
        """Whether it curves upwards along the way at every t, by one enclosure."""
        if (along := self._along) is None or along.has_kinks or set_of(self._g).moves:
            return False
        found = enclose(row_of(along), ends, along.lower[None], along.upper[None])
        return bool(np.isfinite(found.value).all() and found.curvatures[0, 0, -1, -1] >= 0)

    @cached_property
    def _search(self) -> PeakSearch:
        return PeakSearch(self._g)

    def _excess(self, x: Array) -> tuple[float, Array]:
        return _highest(self._g, x, self._search.peaks(x))

    def _at(self, share: float, t: Array) -> Crossing:
        return Crossing(share, (self._index, t))


class _FiniteRows(_Row):
    def __init__(self, problem: Problem, indices: list[int]) -> None:
        self._problem, self._indices, finite = problem, indices, problem.finite
        rows = [rows_of(finite).roots[i] for i in indices]
        rows += [as_node(-rows_of(finite).roots[i]) for i in indices if finite.is_equality[i]]
        self._segment = None if source_of(problem).is_opaque else segment_of_rows(rows, problem.n)

    def _excess(self, x: Array) -> tuple[float, Array]:
        values, is_equality = self._problem.finite.values(x), self._problem.finite.is_equality
        values = np.where(is_equality, np.abs(values), values)
        excesses = _less_rounding(values, rows_of(self._problem.finite).term_sizes(x))
        return float(excesses[self._indices].max()), np.zeros(0)


def _highest(g: InfiniteConstraint, x: Array, peaks: Peaks) -> tuple[float, Array]:
    excesses = _less_rounding(peaks.values, row_of(g).term_sizes(x, peaks.t))
    return float(excesses.max()), peaks.t[excesses.argmax()]


def _less_rounding(values: Array, sizes: Array) -> Array:
    """A row without a value is violated."""
    return np.fmin(values, np.inf) - np.where(sizes < np.inf, SUM_ROUNDING * sizes, 0.0)


def _suspects(height: Callable[[float], float], length: float, level: float) -> Iterator[float]:
    """The highest sample above the level, and the crests, which may be too thin to sample."""
    from scipy.optimize import minimize_scalar

    halvings = int(np.clip(np.log2(max(length, 1.0)) + 2, 8, _MOST_HALVINGS))
    stops = np.concatenate([[0.0], 2.0 ** np.arange(-halvings, -4), np.arange(1, 17) / 16])
    heights = np.array([height(stop) for stop in stops.tolist()])
    if heights.max() > level:
        yield float(stops[heights.argmax()])
    inner = heights[1:-1]
    is_crest = (inner > heights[:-2]) & (inner >= heights[2:]) & np.isfinite(inner)
    for k in sorted(np.flatnonzero(is_crest), key=lambda k: -inner[k])[:_MOST_CRESTS]:
        options = {"xatol": _THINNEST * min(1.0, 256 * stops[k + 1])}
        top = minimize_scalar(lambda s: -height(s), bounds=stops[[k, k + 2]], options=options)
        yield float(top.x)
