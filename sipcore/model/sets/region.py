"""The part of a box that some cuts leave."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.terms import term_sizes
from sipcore.graph.nodes import Expr
from sipcore.graph.operators import times
from sipcore.graph.structure.quadrics import Quadrics
from sipcore.graph.tape import Tape
from sipcore.model.functions import chunks, excesses, run_jets, values_of
from sipcore.model.row import Row
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.box import NO_X, Box, Cut, IndexSet
from sipcore.model.sets.charts import IDENTITY, Chart
from sipcore.model.sets.maximisers import Maximiser, maximisers
from sipcore.model.sets.moves import least_move
from sipcore.model.sets.quadratic import MANY_AXES, QuadraticSet
from sipcore.tolerances import LAST_DIGITS, SUM_ROUNDING

_MOST_GRID_AXES = 3
_FEW_POINTS = 8
_SAME = 1e-8  # of the box
_MOST_STEPS = 70  # onto a set that is one point, each step only halves the distance
_PATIENCE = 4  # steps that bring a point no nearer
_LONGEST = 0.5  # of the box


class Held(NamedTuple):
    """For each point, the cuts and the bounds that it is to stay on."""

    cuts: Mask
    sides: Mask


class Region(IndexSet):
    """The geometry of cuts. `with_inner` makes it the index set of a constraint."""

    def __init__(
        self,
        cuts: Sequence[Cut],
        axes: Sequence[int],
        lower: Array,
        upper: Array,
        hull: Box | None = None,
        chart: Chart = IDENTITY,
    ) -> None:
        super().__init__(axes, lower, upper, hull, chart)
        self.cuts = tuple(cuts)
        self.is_equality: Mask = np.array([cut.is_equality for cut in cuts], dtype=bool)
        self.uses_x: Mask = np.array([cut.expr.degree > 0 for cut in cuts], dtype=bool)
        self.takes_a_grid = self.dimension <= _MOST_GRID_AXES
        self.has_volume = not self.is_equality.any()
        self.inner: Array | None = None

    @staticmethod
    def within(box: IndexSet, cuts: Sequence[Cut]) -> Region:
        return Region(cuts, box.axes, box.lower, box.upper, box.hull, box.chart)

    def with_inner(self, inner: Array | None) -> Region:
        """Given a point that lies inside for every x, or that none is known."""
        other = object.__new__(MovingRegion if inner is None else FixedRegion)
        vars(other).update(vars(self), inner=inner)
        return other

    @cached_property
    def tape(self) -> Tape:
        return Tape([cut.expr for cut in self.cuts], self.axes)

    @cached_property
    def quadratic(self) -> QuadraticSet | None:
        return QuadraticSet.of(self.rows, self.axes, self.lower, self.upper)

    @cached_property
    def cut_rows(self) -> list[Row]:
        """Each cut as a function over the box, for its derivatives."""
        box = IndexSet(self.axes, self.lower, self.upper, self.hull)
        return [Row(cut.expr, box) for cut in self.cuts]

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> IndexSet:
        cuts = tuple(cut._replace(expr=rewrite(cut.expr)) for cut in self.cuts)
        return self if cuts == self.cuts else Region.within(self, cuts).with_inner(self.inner)

    def with_axis(self, lower: float, upper: float, cuts: Sequence[Cut] = ()) -> IndexSet:
        inner = None if self.inner is None else np.append(self.inner, (lower + upper) / 2)
        return Region.within(super().with_axis(lower, upper), cuts).with_inner(inner)

    def in_chart(self, chart: Chart) -> Region:
        cuts = [cut._replace(expr=chart.graph(cut.expr).plain) for cut in self.cuts]
        region = Region.within(super().in_chart(chart), cuts)
        if self.inner is None:
            return region.with_inner(None)
        points, is_found = region.project(NO_X, chart.placed(self.inner)[None])
        return region.with_inner(points[0] if is_found[0] else None)

    def maximiser(self, quadric: Quadrics, x: Array) -> Maximiser | None:
        form = self.quadratic
        if not (form and (found := maximisers(quadric, form, x))):
            return None
        d, multipliers = found
        t, is_found = self.project(x, form.frame.t_of(d)[:, : self.dimension])
        return Maximiser(t[is_found], d[0], multipliers) if is_found[0] else None

    def sample(self, x: Array, t: Array) -> Array:
        """Over many t only the last few are tried."""
        t, is_found = self.project(x, t[-_FEW_POINTS:] if self.dimension > MANY_AXES else t)
        t = t[is_found] if is_found.any() or self.inner is None else self.inner[None]
        cells = np.rint(Axes.of(self.lower, self.upper).shares(t) / _SAME)
        return np.asarray(t[np.sort(np.unique(cells, axis=0, return_index=True)[1])])

    def surely_contains(self, x: Array, t: Array) -> Mask:
        return np.asarray((self.values(x, t) <= 0).all(axis=1) & self.has_volume)

    @quietly
    def values(self, x: Array, t: Array) -> Array:
        """Shape (N, K)."""
        return values_of(self.tape, x, t.T).T

    @quietly
    def ranges(self, x: Array, lower: Array, upper: Array) -> Array:
        """The least and the greatest value of each cut over each box: (2, N, K), or NaN."""
        ranges, tape = np.empty((2, len(self.cuts), len(lower))), self.tape
        boxes = map(Interval.between, lower.T, upper.T)
        outputs = tape.finish(INTERVALS, x[:, None], tape.prepare(INTERVALS, boxes))
        for output, rows in zip(INTERVALS.numbers(outputs), tape.positions, strict=True):
            ranges[:, rows] = np.where(output.is_unknown, np.nan, output.bounds)[:, 0]
        return ranges.transpose(0, 2, 1)

    def excludes(self, ranges: Array) -> Mask:
        return np.asarray(((ranges[0] > 0) | (self.is_equality & (ranges[1] < 0))).any(axis=1))

    @quietly
    def slopes(self, x: Array, t: Array, in_x: bool = False) -> tuple[Array, Array]:
        """The values, and their gradients in t, after those in x if `in_x`: (N, K, d)."""
        if not in_x and len(self.axes) > MANY_AXES and self.quadratic and self.quadratic.is_smooth:
            return self.values(x, t), self.quadratic.slopes(x, t)
        layers = self._layers(x, t, in_x, is_curved=False)
        return layers[:, :, 0], layers[:, :, 1:]

    @quietly
    def curvatures(self, x: Array, t: Array, weights: Array) -> Array:
        """The Hessian in t of the weighted cuts, shape (N, d, d)."""
        d = len(self.axes)
        if self.quadratic and (self.quadratic.is_smooth or self.quadratic.is_polytope):
            return self.quadratic.curvatures(x, weights)
        triangle = times(self._layers(x, t, False, True)[:, :, 1 + d :], weights[:, :, None])
        curvatures, (rows, columns) = np.empty((len(t), d, d)), np.triu_indices(d)
        curvatures[:, rows, columns] = curvatures[:, columns, rows] = triangle.sum(axis=1)
        return curvatures

    def _layers(self, x: Array, t: Array, in_x: bool, is_curved: bool) -> Array:
        size = len(self.axes) + in_x * len(x)
        count = 1 + size + is_curved * size * (size + 1) // 2
        layers = np.empty((count, len(self.cuts), len(t)))
        for part in chunks(len(t), 4 * self.tape.width * count):
            outputs = run_jets(self.tape, x, t[part].T, in_x, is_curved)[1]
            for output, rows in zip(outputs, self.tape.positions, strict=True):
                layers[:, rows, part] = output
        return layers.T

    @quietly
    def contains(self, x: Array, t: Array) -> Mask:
        """To within rounding, of t or of a cut's terms. Where a cut has no value, t is outside."""
        misses = excesses(self.values(x, t), self.is_equality)
        is_inside = np.asarray((misses <= 0).all(axis=1))
        if len(doubtful := np.flatnonzero(~is_inside)):
            t, tape = t[doubtful], self.tape
            sizes = self._rounding_sizes(t, self.slopes(x, t)[1])
            for own, rows in zip(term_sizes(tape, x, 0.0, t.T), tape.positions, strict=True):
                sizes[:, rows] = np.maximum(sizes[:, rows], own.T)
            is_inside[doubtful] = (misses[doubtful] <= SUM_ROUNDING * sizes).all(axis=1)
        return is_inside

    def _rounding_sizes(self, t: Array, slopes: Array) -> Array:
        """By how much each cut changes if each t does by its own size."""
        sizes = np.abs(slopes) @ np.maximum(np.abs(t), self.spans(t))[:, :, None]
        return np.where(sizes < np.inf, sizes, 0.0)[:, :, 0]

    @quietly
    def project(self, x: Array, t: Array, held: Held | None = None) -> tuple[Array, Mask]:
        """Points of the region near these, by Newton's method, and where it found one."""
        t, is_found = np.clip(t, self.lower, self.upper), np.ones(len(t), dtype=bool)
        is_held = self.is_equality | (held.cuts if held else np.zeros((len(t), 1), dtype=bool))
        is_free = ~held.sides if held else np.ones(t.shape, dtype=bool)
        moving = np.arange(len(t))
        if not is_held.any():
            moving = moving[~(self.values(x, t) <= 0).all(axis=1)]
        best, strikes = np.full(len(t), np.inf), np.zeros(len(t))
        for count in range(_MOST_STEPS + 1 if len(moving) else 0):
            here, on = t[moving], is_held[moving]
            values, slopes = self.slopes(x, here)
            rounding = LAST_DIGITS * self._rounding_sizes(here, slopes)
            # It aims just inside, as g need have no value outside.
            aimed = values + rounding * ~self.is_equality
            misses = excesses(aimed, on)
            is_there = (misses <= np.where(on, 2, 1) * rounding).all(axis=1)
            worst = np.maximum(misses, 0.0).sum(axis=1)
            strikes[moving] += ~(worst < 0.9 * best[moving])
            best[moving] = np.fmin(best[moving], worst)
            is_stuck = (strikes[moving] > _PATIENCE) | (worst == np.inf) | (count == _MOST_STEPS)
            is_found[moving[is_stuck & ~is_there]] = False
            if not (goes_on := ~(is_there | is_stuck)).any():
                break
            moving, here = moving[goes_on], here[goes_on]
            t[moving] = self._stepped(
                here, aimed[goes_on], slopes[goes_on], on[goes_on], is_free[moving]
            )
        if len(doubtful := np.flatnonzero(~is_found)):
            is_found[doubtful] = self.contains(x, t[doubtful])
        return t, is_found

    def _stepped(self, t: Array, values: Array, slopes: Array, on: Mask, is_free: Mask) -> Array:
        spans = self.spans(t)
        distances, normals = unit_rows(values, slopes * spans[:, None])
        below, above = ((side - t) / spans * is_free for side in (self.lower, self.upper))
        d = least_move(0 * t, distances, normals, on, below, above).d
        shortened = d / np.maximum(1.0, np.abs(d).max(axis=1, keepdims=True) / _LONGEST)
        moved = np.clip(t + shortened * spans, self.lower, self.upper)
        moved = np.where((shortened == above) & (above > 0), self.upper, moved)
        return np.where((shortened == below) & (below < 0), self.lower, moved)


class FixedRegion(Region):
    """The same for every x, and not empty."""

    def held_inside(self, t: Array) -> Array:
        if (is_in := self.contains(NO_X, t)).all():
            return t
        assert self.inner is not None
        moved, is_found = self.project(NO_X, t[~is_in])
        t = t.copy()
        t[~is_in] = np.where(is_found[:, None], moved, self.inner)
        return t


class MovingRegion(Region):
    """It depends on x, or at least may be empty."""

    moves = True


def unit_rows(values: Array, slopes: Array) -> tuple[Array, Array]:
    """Signed distances and unit normals. A cut without a slope is far off, and has no normal."""
    lengths = np.sqrt((slopes**2).sum(axis=2))
    is_usable = (lengths > 0) & (lengths < np.inf) & np.isfinite(values)
    distances = np.where(is_usable, values / lengths, -1.0)
    return distances, np.where(is_usable[:, :, None], slopes / lengths[:, :, None], 0.0)
