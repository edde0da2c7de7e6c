"""The coordinates s in which an index set is held, and the way to the model's own t.

An infinite interval is compactified by t = origin + scale * sinh(sinh(s)). Half of the range of s
covers some twenty times the scale, and the rest up to thirty more decades.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.tails import Tail
from sipcore.graph.nodes import Expr, apply, as_node, t_variable
from sipcore.graph.rewriting.homogeneous import Graded, graded
from sipcore.graph.tape import Tape
from sipcore.model.caches import own_state
from sipcore.model.functions import values_of

FARTHEST = 1e30  # scales
_FAR_OUT = 1e4  # scales


class Chart:
    """Here s is t itself. A row in another chart is multiplied by `weight`, to keep it bounded."""

    weight: Expr | None = None

    def __reduce__(self) -> str | tuple[object, ...]:
        return "IDENTITY"

    def box(self, lower: Array, upper: Array) -> Array:
        """That of s, shape (2, d), for this box of t."""
        return np.array([lower, upper])

    def core(self, lower: Array, upper: Array) -> Array:
        """The part of this box of s where the model's sizes show."""
        return np.array([lower, upper])

    def tails(self) -> list[Tail]:
        """All that lies beyond the box of s."""
        return []

    def stated(self, s: Array) -> Array:
        """The points in t."""
        return s

    def named(self, s: Array) -> Array:
        """As `stated`, but infinite at a horizon."""
        return s

    def placed(self, t: Array) -> Array:
        """The points in s."""
        return t

    def horizons_near(self, s: Array) -> Array | None:
        """The points, each moved to the horizon along any axis on which it is far out."""
        return None

    def weights(self, s: Array) -> Array:
        return np.ones(len(s))

    def highest(self, s: Array, values: Array) -> tuple[int, float]:
        """Of falling values of a weighted row, the place and the value of the highest as stated."""
        return 0, values[0]

    def stated_multipliers(self, multipliers: Array, s: Array, peaks: Array) -> Array:
        """Those at s, beside these peaks, for the row as stated."""
        return multipliers

    def graph(self, root: Expr) -> Graded:
        """An expression in t, in s."""
        return Graded(root, root)


IDENTITY = Chart()


def radius_of(axis: int) -> Expr:
    """About 1 + |t - origin| / scale."""
    return as_node(apply("cosh", apply("sinh", t_variable(axis))))


@dataclass(eq=False)
class CompactChart(Chart):
    """For the box of t from `lower` to `upper`. `horizons` are the scales at which s ends.

    Along each axis, the row grows like t to the power in `powers`.
    """

    axes: Sequence[int]
    lower: Array
    upper: Array
    scales: Array
    horizons: Array
    powers: Array
    weight: Expr | None = None

    __reduce__ = object.__reduce__

    def __getstate__(self) -> object:
        return own_state(self)

    @staticmethod
    def of(axes: Sequence[int], lower: Array, upper: Array) -> CompactChart | None:
        """With no regard to any constraint. None if all intervals are finite."""
        if np.isfinite(upper - lower).all():
            return None
        ones = np.ones(len(lower))
        chart = CompactChart(axes, lower, upper, ones, FARTHEST * ones, 0 * ones)
        chart.scales = np.where(chart.origin, np.abs(chart.origin), 1.0)
        return chart

    @property
    def is_far(self) -> Mask:
        return ~np.isfinite(self.upper - self.lower)

    @property
    def origin(self) -> Array:
        return np.where(self.lower > -np.inf, self.lower, np.nan_to_num(self.upper, posinf=0.0))

    def box(self, lower: Array, upper: Array) -> Array:
        return self._ends(_s_of(self.horizons))

    def core(self, lower: Array, upper: Array) -> Array:
        return self._ends(_s_of(np.minimum(self.horizons, 4.0)))

    def tails(self) -> list[Tail]:
        reach = 0.999 * self.scales * self.horizons  # with an overlap for rounding
        return [Tail(self.axes, self.is_far, self.origin, reach, *self._ends(1.0))]

    def stated(self, s: Array) -> Array:
        far = self.origin + self.scales * np.sinh(np.sinh(s * self.is_far))
        return np.where(self.is_far, far, s)

    def named(self, s: Array) -> Array:
        is_end = self.is_far & (np.abs(s) >= _s_of(self.horizons))
        return np.where(is_end, np.copysign(np.inf, s), self.stated(s))

    def placed(self, t: Array) -> Array:
        s = np.where(self.is_far, _s_of((t - self.origin) / self.scales), t)
        return np.asarray(np.clip(s, *self._ends(_s_of(self.horizons))))

    def horizons_near(self, s: Array) -> Array:
        lower, upper = self._ends(_s_of(self.horizons))
        is_out = self.is_far & (np.abs(s) > _s_of(_FAR_OUT))
        return np.where(is_out, np.where(s > 0, upper, lower), s)

    @quietly
    def weights(self, s: Array) -> Array:
        if self.weight is None:
            return np.ones(len(s))
        return np.asarray(values_of(self._weight_tape, np.zeros(0), s.T)[0])

    def highest(self, s: Array, values: Array) -> tuple[int, float]:
        stated = values / self.weights(s)
        return int(stated.argmax()), stated.max()

    def stated_multipliers(self, multipliers: Array, s: Array, peaks: Array) -> Array:
        """At infinity it is that of the leading coefficient."""
        is_end = np.isinf(self.named(peaks))
        leading = np.where(is_end, self.scales**self.powers, 1.0).prod(axis=1)
        return multipliers * np.where(is_end.any(axis=1), leading, self.weights(s))

    def graph(self, root: Expr) -> Graded:
        """Over one infinite interval it also has a power, that of `radius_of` its axis."""
        found, far = Graded(root, root), np.flatnonzero(self.is_far).tolist()
        for i in far:
            s, scale = t_variable(self.axes[i]), float(self.scales[i])
            inner, radius, origin = apply("sinh", s), radius_of(self.axes[i]), float(self.origin[i])
            t = apply("sinh", inner) * scale + origin
            share = apply("tanh", inner) * scale + origin * (1.0 / radius)
            found = graded(found.plain, s, Graded(as_node(t), as_node(share), Fraction(1)), radius)
        return found if len(far) == 1 else Graded(found.plain, found.plain)

    @cached_property
    def _weight_tape(self) -> Tape:
        return Tape([self.weight or as_node(1.0)], self.axes)

    def _ends(self, reach: Array | float) -> Array:
        ends = np.array([self.lower, self.upper])
        return np.where(self.is_far, np.isinf(ends) * np.sign(ends) * reach, ends)


def _s_of(scales: Array | float) -> Array:
    return np.asarray(np.arcsinh(np.arcsinh(scales)))
