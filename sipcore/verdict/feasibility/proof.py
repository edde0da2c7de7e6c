"""Interval branch and bound over T: an upper bound on g(x, .) that misses nothing."""

import math
import time
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore._quiet import quietly
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.model.sets.axes import Axes
from sipcore.model.sets.box import Box, IndexSet
from sipcore.model.sets.region import Region
from sipcore.search.ascent import climb
from sipcore.search.corners import CornerSearch
from sipcore.search.grids import cells, nearest
from sipcore.search.maxima import Peaks
from sipcore.tolerances import CLOSE_RADIUS, RAY_ERROR, ROW_NOISE
from sipcore.trace import timed
from sipcore.verdict.feasibility.corners import bound_from
from sipcore.verdict.feasibility.duality import dual_bound
from sipcore.verdict.feasibility.edges import bound_within
from sipcore.verdict.feasibility.enclosure import Bounds, bound, program_of
from sipcore.verdict.standards import Standards

_WORTH_A_PASS = 128  # below this many boxes, a pass costs the same whatever its size
_MOST_PER_PASS = 2048
_WORK_PER_TERM = 30  # operations on intervals, derivatives included, in a box that counts as one
_FIRST_CUTS = {1: 64, 2: 10, 3: 4}
_BOXES_PER_PEAK, _MANY_PEAKS = 16, 16
_BESIDE_A_KINK = np.outer([-1, 1], [1e-3, 1e-6, 1e-11]).ravel()  # down to a climb's error
_PLAIN_PASSES = 4
_WIDEST_TIGHT = 50
_UNBOUNDED_SHARE = 2e-3  # of the budget: so many boxes without a bound are multiplying
# Shares of T. A strip without a bound is thin, or a hairline along nearly all of an axis.
_THIN, _HAIRLINE, _THROUGH = 0.02, 5e-3, 0.9
_NARROWEST = 4e-16  # two or three doubles
_NEAR_ZERO = 1e-6  # of the box: nearer to 0, doubles crowd and would be split for ever
_CLOSE_ENOUGH = 1.001  # how tightly a violation that is known to exist is bounded
_LEAST_URGE = 1e-3  # of the steepest axis, so that every axis is split in the end
FEW_AXES_WITHIN, _MOST_AXES_WITHIN = 4, 20
_DUAL_ERROR = 1e-9  # a bound by duality that is this near to the maximum is as good as any
_MOST_CLIMBS = 16
_MOST_ANCHORS = 256
_SAMPLES_PER_BOX = 32
_POLE_CLIMB = 1e-6  # of the box: the first step of a climb that must not jump over a pole
_POLE_WIDTH = 1e-11  # of the box: even a logarithm falls by more than 1 from its pole to there
_POLE_SHARE = 1e-9  # of its height, by which a pole also tops its neighbours, unlike rounding


class Proof(NamedTuple):
    """g <= `bound` on all of T. `peaks` are those given, and any violated one that was found."""

    bound: float
    peaks: Peaks
    timed_out: bool
    is_refuted: bool
    is_spent: bool = False  # whether its budget ended it


class _Boxes(NamedTuple):
    lower: Array
    upper: Array
    bounds: Array
    urges: Array  # per axis, how much a split promises

    def only(self, which: Mask | Indices) -> "_Boxes":
        return _Boxes(*(part[which] for part in self))


@timed("proof")
@quietly
def prove(
    g: InfiniteConstraint, x: Array, peaks: Peaks, standards: Standards, far_out: bool = False
) -> Proof:
    """Split T until every box is bounded by `feastol`, or by a violation already found.

    With `far_out`, x lies on a ray or a path. Then g is measured less the rounding to be expected,
    and the first violation ends the proof.
    """
    index_set = set_of(g)
    if not far_out:
        highest, peaks = _by_formula(index_set, g, x, peaks, standards.feastol)
        if highest is not None:
            return Proof(highest, peaks, timed_out=False, is_refuted=False)
    if not (share := _share_of_boxes(index_set)):
        return Proof(np.inf, peaks, timed_out=False, is_refuted=False)
    with standards.proving() as deadline:
        prover = _Prover(g, x, peaks, standards.feastol, far_out)
        return prover.run(share * standards.boxes / _cost_of_a_box(g), deadline)


def _cost_of_a_box(g: InfiniteConstraint) -> float:
    """A dear one counts as several. A long sum has as many wiggles as terms, and gets its boxes."""
    tape, layers = program_of(row_of(g)).tape, (g.dimension + 1) * (g.dimension + 2) / 2
    return max(1.0, layers * sum(tape.sizes.values()) / (_WORK_PER_TERM * max(tape.width, 10)))


@singledispatch
def _by_formula(
    box: IndexSet, g: InfiniteConstraint, x: Array, peaks: Peaks, feastol: float
) -> tuple[float | None, Peaks]:
    """A bound that no splitting would improve on, if there is one; and any higher peak."""
    if g.dimension == 1 or not row_of(g).is_affine_in_t:
        return None, peaks
    corner, height = CornerSearch(g).highest(x)
    if not np.isfinite(highest := bound_from(g, x, corner[0])):
        return None, peaks
    if height[0] > peaks.worst + ROW_NOISE:
        peaks = Peaks.ranked(g, np.vstack([corner, peaks.t]), np.append(height, peaks.values))
    return max(highest, peaks.worst), peaks


@_by_formula.register
def _(
    region: Region, g: InfiniteConstraint, x: Array, peaks: Peaks, feastol: float
) -> tuple[float | None, Peaks]:
    if found := row_of(g).maximiser(x):
        t = np.vstack([found.t[:1], peaks.t])
        peaks = Peaks.ranked(g, t, np.append(g.value(x, t[:1]), peaks.values))
    highest = max(dual_bound(region, g, x, peaks.t[0]), peaks.worst)
    is_tight = found and highest <= peaks.worst + _DUAL_ERROR * max(1.0, abs(peaks.worst))
    is_enough = is_tight or highest <= max(feastol, _CLOSE_ENOUGH * peaks.worst)
    return highest if is_enough else None, peaks


@singledispatch
def _share_of_boxes(box: IndexSet) -> float:
    return 1


@_share_of_boxes.register
def _(region: Region) -> float:
    """A whole edge is often active. But over many t each box is dear, and they are too many."""
    if region.dimension <= FEW_AXES_WITHIN:
        return 4
    return (region.dimension - 3) ** -1 if region.dimension <= _MOST_AXES_WITHIN else 0


@singledispatch
def _bounds(
    box: IndexSet, g: InfiniteConstraint, x: Array, boxes: Box, anchors: Array, tight: bool
) -> tuple[Bounds, Array]:
    """On the part of each box that lies in the set, with the anchors as they were moved."""
    return bound(row_of(g), x, *boxes, anchors, tight), anchors


_bounds.register(Region, bound_within)


def rounding_allowance(g: InfiniteConstraint, far: Array, t: Array) -> Array:
    """A linear constraint that runs along the ray is zero there only up to rounding."""
    if g.degree > 1:
        return np.zeros(len(t))
    return RAY_ERROR * np.abs(g.jacobian(far, t)) @ np.abs(far)


class _Prover:
    def __init__(
        self, g: InfiniteConstraint, x: Array, peaks: Peaks, feastol: float, far_out: bool
    ) -> None:
        self._g, self._x, self._peaks, self._feastol, self._far_out = g, x, peaks, feastol, far_out
        self._axes, self._program = Axes.of(g.lower, g.upper), program_of(row_of(g))
        self._target = feastol if far_out else max(feastol, _CLOSE_ENOUGH * peaks.worst)
        self._settled = -math.inf
        self._is_refuted = False

    def run(self, budget: float, deadline: float) -> Proof:
        g, (lower, upper) = self._g, self._first_boxes()
        pending = _Boxes(
            g.lower[None], g.upper[None], np.array([np.inf]), np.ones((1, g.dimension))
        )
        waiting: _Boxes | None = None
        examined = passes = 0
        while not (timed_out := time.monotonic() > deadline):
            tight = passes >= _PLAIN_PASSES
            pending = self._examine(lower, upper, tight and self._program.width <= _WIDEST_TIGHT)
            if waiting is not None:
                pending = _Boxes(*map(np.concatenate, zip(waiting, pending, strict=True)))
            pending = self._unsettled(pending, budget) if len(pending.bounds) else pending
            examined, passes = examined + len(lower), passes + 1
            if not len(pending.bounds) or examined >= budget:
                break
            if self._far_out and self._is_refuted:
                break
            order = np.argsort(-pending.bounds, kind="stable")
            waiting = pending.only(order[_MOST_PER_PASS:])
            least = _WORTH_A_PASS // (1 + self._program.width // 16)
            lower, upper = self._split(pending.only(order[:_MOST_PER_PASS]), least)
        seen = -np.inf if self._far_out else self._peaks.worst  # there it includes the rounding
        highest = max(self._settled, seen, pending.bounds.max(initial=-np.inf))
        return Proof(float(highest), self._peaks, timed_out, self._is_refuted, examined >= budget)

    def _first_boxes(self) -> tuple[Array, Array]:
        g, d = self._g, self._g.dimension
        if d > 3:
            return self._split(
                _Boxes(g.lower[None], g.upper[None], np.zeros(1), np.ones((1, d))), 32
            )
        # Many peaks are those of a fit, all alike, and most of their boxes lie far below.
        peaks = len(self._peaks.t)
        wanted = _BOXES_PER_PEAK * min(peaks, _MANY_PEAKS if d == 1 else peaks)
        wanted = max(wanted, _BOXES_PER_PEAK * peaks // 3)
        count = max(_FIRST_CUTS[d], round(wanted ** (1 / d)))
        lower, upper = cells(g.lower, g.upper, count)
        if d > 1 or not g.has_kinks or len(lower) == 1:
            return lower, upper
        # A peak on a kink is bounded only to first order, so it needs a tiny box to itself.
        around = (self._peaks.t + self._axes.spans(self._peaks.t) * _BESIDE_A_KINK).ravel()
        cuts = np.unique(np.concatenate([lower[:, 0], g.upper, np.clip(around, g.lower, g.upper)]))
        return cuts[:-1, None], cuts[1:, None]

    def _split(self, boxes: _Boxes, least: int) -> tuple[Array, Array]:
        """Halve each box across its most promising axis, again until there are `least` boxes."""
        lower, upper, urges = boxes.lower, boxes.upper, boxes.urges.copy()
        while True:
            cut = np.arange(len(lower)), (urges * (upper > lower)).argmax(axis=1)
            urges[cut] /= 2
            new_lower, new_upper = lower.copy(), upper.copy()
            new_lower[cut] = new_upper[cut] = self._axes.middles(lower, upper)[cut]
            lower, upper = np.concatenate([lower, new_lower]), np.concatenate([new_upper, upper])
            urges = np.concatenate([urges, urges])
            if len(lower) >= least:
                return lower, upper

    def _examine(self, lower: Array, upper: Array, tight: bool) -> _Boxes:
        """Bound g on each box, and return those whose bound is too high."""
        anchors = self._anchors(lower, upper)
        found, anchors = _bounds(set_of(self._g), self._g, self._x, (lower, upper), anchors, tight)
        bounds, (below, above), slopes = found
        if self._far_out:
            allowance = rounding_allowance(self._g, self._x, anchors)
            bounds, below, above = bounds - allowance, below - allowance, above - allowance
        if not above.max() <= self._feastol:
            self._is_refuted |= bool((below > self._feastol).any())
            self._note_violations(anchors[~(above <= max(self._feastol, self._peaks.worst))])
            # No split can bring a bound below the rounding error at a single point.
            hopeless = (above > self._target) & np.isfinite(above)
            if hopeless.any():
                self._target = float((2 * above - below)[hopeless].max()) * _CLOSE_ENOUGH
        high = bounds > self._target
        self._settled = max(self._settled, bounds[~high].max(initial=-np.inf))
        lower, upper, bounds, slopes = lower[high], upper[high], bounds[high], slopes[:, high]
        if not len(bounds):
            return _Boxes(lower, upper, bounds, lower)
        # Where g is monotone along an axis, its maximum over the box lies on one face.
        lower, upper = (
            np.where(slopes[0] > 0, upper, lower),
            np.where(slopes[1] < 0, lower, upper),
        )
        spans = self._axes.spans(lower)
        widths = (upper - lower) / spans
        steepness = np.fmin(np.abs(slopes).max(axis=0) * spans, 1e300)
        shares = steepness / (steepness.max(axis=1, keepdims=True) + 1e-300)
        return _Boxes(lower, upper, bounds, widths * (_LEAST_URGE + shares))

    def _anchors(self, lower: Array, upper: Array) -> Array:
        """Each box's centre, or its point nearest to a known peak in or beside it."""
        centres, maximisers = lower + (upper - lower) / 2, self._peaks.t
        if len(maximisers) > 1:
            maximisers = maximisers if self._g.dimension == 1 else maximisers[:_MOST_ANCHORS]
            maximisers = maximisers[
                nearest(self._axes.shares(centres), self._axes.shares(maximisers))[0]
            ]
        beside = (np.abs(maximisers - centres) <= 0.75 * (upper - lower)).all(axis=1, keepdims=True)
        return np.where(beside, np.minimum(np.maximum(maximisers, lower), upper), centres)

    def _note_violations(self, suspects: Array) -> None:
        if not len(suspects := suspects[self._g.contains(self._x, suspects)]):
            return
        values = np.nan_to_num(self._g.value(self._x, suspects), nan=np.inf, posinf=np.inf)
        order = np.argsort(-values)[:_MOST_CLIMBS]
        if values[order[0]] > max(self._feastol, _CLOSE_ENOUGH * self._peaks.worst):
            t, heights = climb(self._g, self._x, suspects[order], CLOSE_RADIUS)
            slipped = heights < values[order]
            t[slipped], heights[slipped] = suspects[order][slipped], values[order][slipped]
            self._add_peaks(t, heights)

    def _add_peaks(self, t: Array, values: Array) -> None:
        self._peaks = Peaks.ranked(
            self._g, np.vstack([self._peaks.t, t]), np.append(self._peaks.values, values)
        )
        if not self._far_out:
            self._target = max(self._target, _CLOSE_ENOUGH * self._peaks.worst)

    def _unsettled(self, boxes: _Boxes, budget: float) -> _Boxes:
        """Set aside the boxes that are low enough, and those that no split will help."""
        scale = np.maximum(np.abs(boxes.lower), np.abs(boxes.upper))
        widths = boxes.upper - boxes.lower
        stuck = (
            widths <= _NARROWEST * np.maximum(scale, _NEAR_ZERO * self._axes.spans(boxes.lower))
        ).all(axis=1)
        stuck &= widths.any(axis=1) | (
            boxes.bounds == np.inf
        )  # a face just reached is not yet seen
        if stuck.any():  # they hold so few floats that each can be tried
            ends = boxes.lower[stuck], boxes.upper[stuck]
            self._note_violations(np.concatenate([*ends, (ends[0] + ends[1]) / 2]))
        unbounded = boxes.bounds == np.inf
        if self._g.dimension > 1 and unbounded.any():
            stuck |= unbounded & self._lie_on_a_singular_set(boxes, unbounded, budget)
        if (stuck & unbounded).any():
            self._look_for_poles(boxes, stuck & unbounded)
        done = stuck | (boxes.bounds <= self._target)
        self._settled = max(self._settled, boxes.bounds[done].max(initial=-np.inf))
        return boxes.only(~done)

    def _lie_on_a_singular_set(self, boxes: _Boxes, unbounded: Mask, budget: float) -> bool:
        """Whether the boxes without a bound form a thin strip, which no splitting will clear.

        Meanwhile it urges splits across the strip rather than along it.
        """
        lower = boxes.lower[unbounded]
        widths = (boxes.upper[unbounded] - lower) / self._axes.spans(lower)
        covered = np.array(
            [
                w[np.unique(a, return_index=True)[1]].sum()
                for a, w in zip(lower.T, widths.T, strict=True)
            ]
        )
        runs_through = covered.max() > _THROUGH and covered.min() < _THROUGH / 2
        if runs_through:
            boxes.urges[unbounded] = np.where(covered > _THROUGH, 1e-9, 1.0) * widths
        volume = np.where(self._g.upper > self._g.lower, widths, 1.0).prod(axis=1).sum()
        multiply = len(lower) > budget * _UNBOUNDED_SHARE * 8 ** (self._g.dimension - 2)
        return bool(volume < _THIN if multiply else runs_through and volume < _HAIRLINE)

    def _look_for_poles(self, boxes: _Boxes, which: Mask) -> None:
        """Floating point may never land on a pole, but g towers there over its neighbours."""
        g, lower, upper = self._g, boxes.lower[which], boxes.upper[which]
        shares = np.random.default_rng(0).random((_SAMPLES_PER_BOX, *lower.shape))
        samples = (lower + shares * (upper - lower)).reshape(-1, g.dimension)
        samples = samples[g.contains(self._x, samples)]
        values = np.fmin(g.value(self._x, samples), np.inf)
        if not len(values) or values.max() <= min(self._feastol, values.min() + 1):
            return
        t, values = climb(g, self._x, samples[np.argsort(-values)[:_MOST_CLIMBS]], _POLE_CLIMB)
        for axis, step in enumerate(np.eye(g.dimension) * _POLE_WIDTH):
            offset = step * self._axes.spans(t)
            # At an end of T the pole may lie beyond it, as that of 1/(1 - t) does if t < 1.
            is_inside = (t[:, axis] > g.lower[axis]) & (t[:, axis] < g.upper[axis])
            beside = [np.clip(t + sign * offset, g.lower, g.upper) for sign in (1, -1)]
            heights = [np.where((s == t).all(axis=1), -np.inf, g.value(self._x, s)) for s in beside]
            is_inside &= g.contains(self._x, beside[0]) & g.contains(self._x, beside[1])
            towers = values - np.maximum(*heights) > 1 + _POLE_SHARE * np.abs(values)
            values = np.where(towers & is_inside, np.inf, values)
        if not (values <= self._feastol).all():
            self._add_peaks(t, values)
