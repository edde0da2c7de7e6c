"""Infinite intervals in a finite coordinate s, with t = origin + scale * sinh(sinh(s)).

Half of its range covers some twenty times the scale, and the rest up to thirty more decades.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.graph.arithmetic.tails import Tail
from sipcore.graph.nodes import Expr, apply, as_node, t_variable
from sipcore.graph.rewriting.homogeneous import Graded, graded
from sipcore.model.sets.region import Region

FARTHEST = 1e30  # scales


def s_of(scales: Array | float) -> Array:
    return np.asarray(np.arcsinh(np.arcsinh(scales)))


def radius_of(axis: int) -> Expr:
    """About 1 + |t - origin| / scale."""
    return as_node(apply("cosh", apply("sinh", t_variable(axis))))


class Warp(NamedTuple):
    """Of the axes of one constraint. `horizons` are the scales at which s ends.

    Along each axis, the row grows like t to the power in `powers`.
    """

    lower: Array
    upper: Array
    scales: Array
    horizons: Array
    powers: Array

    @staticmethod
    def of(lower: Array, upper: Array) -> Warp | None:
        """With no regard to any constraint. None if all intervals are finite."""
        if np.isfinite(upper - lower).all():
            return None
        warp = Warp(
            lower, upper, np.ones(len(lower)), np.full(len(lower), FARTHEST), np.zeros(len(lower))
        )
        return warp._replace(scales=np.where(warp.origin, np.abs(warp.origin), 1.0))

    @property
    def is_far(self) -> Mask:
        return ~np.isfinite(self.upper - self.lower)

    @property
    def origin(self) -> Array:
        return np.where(self.lower > -np.inf, self.lower, np.nan_to_num(self.upper, posinf=0.0))

    @property
    def box(self) -> Array:
        """That of s, shape (2, d)."""
        return self._ends(s_of(self.horizons))

    @property
    def core(self) -> Array:
        """The part of the box within a few scales, where the model's sizes show."""
        return self._ends(s_of(np.minimum(self.horizons, 4.0)))

    def _ends(self, reach: Array | float) -> Array:
        ends = np.array([self.lower, self.upper])
        return np.where(self.is_far, np.isinf(ends) * np.sign(ends) * reach, ends)

    def tail(self, axes: Sequence[int]) -> Tail:
        """All that lies beyond the box, with an overlap for rounding."""
        reach = 0.999 * self.scales * self.horizons
        return Tail(axes, self.is_far, self.origin, reach, *self._ends(1.0))

    def stated(self, s: Array) -> Array:
        far = self.origin + self.scales * np.sinh(np.sinh(s * self.is_far))
        return np.where(self.is_far, far, s)

    def named(self, s: Array) -> Array:
        """As `stated`, but infinite at a horizon."""
        is_end = self.is_far & (np.abs(s) >= s_of(self.horizons))
        return np.where(is_end, np.copysign(np.inf, s), self.stated(s))

    def warped(self, t: Array) -> Array:
        s = np.where(self.is_far, s_of((t - self.origin) / self.scales), t)
        return np.asarray(np.clip(s, *self.box))

    def graph(self, root: Expr, axes: Sequence[int]) -> Graded:
        """In s. Over one infinite interval it also has a power, that of `radius_of` its axis."""
        found, far = Graded(root, root), np.flatnonzero(self.is_far).tolist()
        for i in far:
            s, scale, origin = t_variable(axes[i]), float(self.scales[i]), float(self.origin[i])
            inner, radius = apply("sinh", s), radius_of(axes[i])
            t = apply("sinh", inner) * scale + origin
            share = apply("tanh", inner) * scale + origin * (1.0 / radius)
            found = graded(found.plain, s, Graded(as_node(t), as_node(share), Fraction(1)), radius)
        return found if len(far) == 1 else Graded(found.plain, found.plain)

    def region(self, stated: Region) -> Region:
        cuts = [cut._replace(expr=self.graph(cut.expr, stated.axes).plain) for cut in stated.cuts]
        inner = None if stated.inner is None else self.warped(stated.inner)
        region = Region(cuts, stated.axes, *self.box)
        if inner is not None:
            points, is_found = region.restored(np.zeros(0), inner[None])
            region.inner = points[0] if is_found[0] else None
        return region
