"""Points of an index set that depends on x, which move with it.

A point that stayed behind could leave the set, and its row would then cut off feasible x. Any
point of the set gives a valid row. One that keeps to its face also has its peak's gradient.
"""

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.operators import times
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.samples import Samples
from sipcore.model.sets.box import IndexSet
from sipcore.model.sets.region import Held, MovingRegion, Region
from sipcore.search.steps import measure
from sipcore.search.within.faces import TOUCHING, face_at
from sipcore.search.within.reduction import reduced_on_faces
from sipcore.tolerances import NEARLY_ACTIVE

_STRAIGHT = 1e-2  # a curvature, over the box, with which an edge gives no hold along it
_SAME = 1e-7  # of the box
_LOST = -1.0  # the row of a point that has found no set


class _Hold(NamedTuple):
    """From `x` on, each point t moves by `drift` @ dx, and then back onto what `held` it."""

    x: Array
    t: Array
    drift: Array
    held: Held
    is_maximiser: Mask  # where it is the maximiser of an affine g over an ellipsoid, and stays that


class _Places(NamedTuple):
    x: bytes
    t: Array
    is_found: Mask
    is_held: Mask


class CarriedSamples(Samples):
    """The points take hold of their faces at the first x that is asked for."""

    def __init__(self, region: Region, g: InfiniteConstraint, t: Array) -> None:
        self.t, self._constraint, self._region = t, g, region
        self._hold: _Hold | None = None
        self._latest: _Places | None = None

    def points_at(self, x: Array) -> Array:
        _, t, is_found, _ = self._places(x)
        return np.where(is_found[:, None], t, self.t)

    def has_points(self, x: Array) -> bool:
        return bool(self._places(x).is_found.any())

    @quietly
    def value(self, x: Array) -> Array:
        _, t, is_found, _ = self._places(x)
        return np.where(is_found, self._constraint.value(x, t), _LOST)

    @quietly
    def jacobian(self, x: Array) -> Array:
        g, region, n = self._constraint, self._region, len(x)
        _, t, is_found, is_held = self._places(x)
        assert self._hold
        first_x, _, drift, held, _ = self._hold
        spans, (values, slopes) = region.spans(t), region.slopes(x, t, in_x=True)
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        lengths = np.linalg.norm(slopes[:, :, n:] * spans[:, None], axis=2)
        on, is_free = held.cuts & is_held[:, None], ~(held.sides & is_held[:, None])
        on = on | (values > -TOUCHING * lengths) & (x != first_x).any()  # or it has run into it
        rows = slopes * np.where(on & (lengths > 0), 1 / lengths, 0.0)[:, :, None]
        # A cut that lies on a bound takes the point along as it leaves that.
        is_taken = (np.abs(rows[:, region.uses_x, n:]) * spans[:, None] > 1 - _SAME).any(axis=1)
        is_free = is_free & ((t > g.lower) & (t < g.upper) | (x == first_x).all()) | is_taken
        drift = drift * is_free[:, :, None]
        inverse = np.linalg.pinv(rows[:, :, n:] * (spans * is_free)[:, None], 1e-7)
        drift = drift - spans[:, :, None] * (inverse @ (rows[:, :, :n] + rows[:, :, n:] @ drift))
        along = times(np.nan_to_num(g.t_derivatives(x, t)[1])[:, :, None], drift).sum(axis=1)
        return np.where(is_found[:, None], g.jacobian(x, t) + along, 0.0)

    def hessian(self, x: Array, weights: Array) -> Array:
        _, t, is_found, _ = self._places(x)
        if not (used := is_found & (weights != 0)).any():
            return np.zeros((len(x), len(x)))
        return reduced_on_faces(
            self._region, self._constraint, x, t[used], weights[used], NEARLY_ACTIVE
        ).hessian

    def _places(self, x: Array) -> _Places:
        region, x = self._region, np.asarray(x, dtype=float)
        if self._hold is None:
            t, is_found = region.project(x, self.t)
            self._hold = self._taken_hold(x, np.where(is_found[:, None], t, self.t), is_found)
            self._latest = _Places(x.tobytes(), t, is_found, is_found)
        if self._latest is None or self._latest.x != x.tobytes():
            guess = self._hold.t + self._hold.drift @ (x - self._hold.x)
            if self._hold.is_maximiser.any() and (found := row_of(self._constraint).maximiser(x)):
                guess[self._hold.is_maximiser] = found.t[0]
            t, is_held = region.project(x, guess, self._hold.held)
            is_found = is_held.copy()
            if len(loose := np.flatnonzero(~is_held & np.hstack(self._hold.held).any(axis=1))):
                t[loose], is_found[loose] = region.project(x, guess[loose])
            self._latest = _Places(x.tobytes(), t, is_found, is_held)
        return self._latest

    @quietly
    def _taken_hold(self, x: Array, t: Array, is_found: Mask) -> _Hold:
        """Along a curved edge a point keeps its normal, so that it rides on a moving disc."""
        g, region, n = self._constraint, self._region, len(x)
        spans = region.spans(t)
        slopes = measure(g, x, t, spans)[1]
        face = face_at(region, x, t, slopes * is_found[:, None])
        mu = np.nan_to_num(face.multipliers / np.linalg.norm(slopes, axis=1, keepdims=True))
        drift = -face.inverse @ np.nan_to_num(region.slopes(x, t, in_x=True)[1][:, :, :n])
        curvatures = region.curvatures(x, t, mu) * spans[:, :, None] * spans[:, None]
        if np.isfinite(curvatures).all() and curvatures.any():
            turns = curvatures @ drift
            for k in np.flatnonzero(mu.any(axis=0) & region.uses_x):
                mixed = np.nan_to_num(region.cut_rows[k].mixed_hessian(x, t))
                turns += mu[:, k, None, None] * spans[:, :, None] * mixed
            curves, axes = np.linalg.eigh(face.along @ curvatures @ face.along)
            radii = np.where(np.abs(curves) > _STRAIGHT, 1 / curves, 0.0)
            drift -= (axes * radii[:, None]) @ axes.transpose(0, 2, 1) @ turns
        held = Held(*(part & is_found[:, None] for part in face.held))
        drift = np.nan_to_num(drift) * (spans * is_found[:, None])[:, :, None]
        is_maximiser, quadric = np.zeros(len(t), dtype=bool), row_of(g).quadric
        is_round = quadric and not len(quadric.curved) and curvatures.any()
        if is_round and (found := row_of(g).maximiser(x)):
            is_maximiser = is_found & (np.abs(t - found.t[0]) <= _SAME * spans).all(axis=1)
        return _Hold(x.copy(), t, drift, held, is_maximiser)


@singledispatch
def samples_of(index_set: IndexSet, g: InfiniteConstraint, t: Array) -> Samples:
    """Rows that hold for every feasible x. The points of a set that does not move lie in it."""
    return g.at(t)


samples_of.register(MovingRegion, CarriedSamples)
