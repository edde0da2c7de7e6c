"""The constraints of the subproblem (6.3): each constraint's tangent in x, as a function of t.

A row is (gradient in x, value), so that its product with (d, 1) is the linearised constraint.
Places are fractions s of an interval, so that one partition serves constraints on different ones.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sipcore.model import Array, InfiniteConstraint, Problem
from sipcore.numerics import SUM_ROUNDING, PanelRule, PeakSearch

# Halves the scan's spacing down to 2e-9, for a peak beside an end at which g is steep.
_NEAR_AN_END = 2.0 ** -np.arange(9, 30)
_SCAN = np.concatenate([np.linspace(0.0, 1.0, 257), _NEAR_AN_END, 1 - _NEAR_AN_END])
_PANEL_EDGES = np.linspace(0.0, 1.0, 9)
_GAUSS_POINTS = 6
_BETWEEN_PEAKS = 8
# Truncation and rounding both stay near 1e-6 or below, which is ample for a Newton step.
_DIFFERENCE_STEP = 1e-6


class Tangent:
    """One infinite constraint, linearised at x."""

    def __init__(
        self, g: InfiniteConstraint, x: Array, search: PeakSearch, stats: dict[str, float]
    ) -> None:
        self._g, self._x, self._stats = g, x, stats
        self._width = float(g.upper[0] - g.lower[0])
        self.peaks_of_g = search.peaks(x)

    def t(self, s: Array) -> Array:
        lower, upper = self._g.lower[0], self._g.upper[0]
        return np.asarray(np.clip(lower * (1 - s) + upper * s, lower, upper))

    def rows(self, s: Array) -> Array:
        """Shape (len(s), n + 1). A gradient without value at an end, as of t^x, counts as 0."""
        samples = self._g.at(self.t(s))
        self._stats["nc"] += len(s)
        self._stats["ngc"] += len(s)
        rows = np.column_stack([samples.jacobian(self._x), samples.value(self._x)])
        rows[((s == 0) | (s == 1))[:, None] & ~np.isfinite(rows)] = 0.0
        return rows

    def partition_rows(self, s: Array) -> Array:
        """The rows at the l sorted points, then their integrals over the l + 1 pieces: (6.13)."""
        edges = np.sort(np.append(_PANEL_EDGES, s))
        nodes, weights = PanelRule.gauss(_GAUSS_POINTS).on(edges[:-1], edges[1:])
        rows = self.rows(np.append(s, nodes))
        integrals = np.zeros((len(s) + 1, rows.shape[1]))
        np.add.at(integrals, np.searchsorted(s, nodes), weights[:, None] * rows[len(s) :])
        return np.vstack([rows[: len(s)], integrals])

    def derivatives(self, s: Array) -> tuple[Array, Array]:
        """The rows' exact first derivatives in s, and second ones from a difference of those."""
        offsets = np.where(s < 0.5, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        t = self.t(np.append(s, s + offsets))
        in_x, in_value = self._g.mixed_hessian(self._x, t), self._g.t_derivatives(self._x, t)[1]
        here, beside = np.split(self._width * np.column_stack([in_x[:, 0], in_value]), 2)
        return here, (beside - here) / offsets[:, None]

    @cached_property
    def scan(self) -> tuple[Array, Array]:
        """Sorted places that include and resolve the peaks of g, and the rows there."""
        maximisers = np.sort(self.peaks_of_g.t[:, 0] - self._g.lower[0]) / (self._width or 1.0)
        steps = np.arange((len(maximisers) - 1) * _BETWEEN_PEAKS + 1) / _BETWEEN_PEAKS
        s = np.unique(np.append(_SCAN, np.interp(steps, np.arange(len(maximisers)), maximisers)))
        return s, self.rows(s)

    def violated_peaks(self, d: Array) -> Array:
        """Where the linearised constraint has a local maximum above rounding error."""
        (s, rows), step = self.scan, np.append(d, 1.0)
        values = rows @ step
        padded = np.pad(values, 1, constant_values=-np.inf)
        maximisers = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
        vertices = _vertices(s, values, np.clip(maximisers, 1, len(s) - 2))
        refined = self.rows(vertices) @ step
        noise = SUM_ROUNDING * (
            np.abs(rows[maximisers]) @ np.append(np.abs(d) + np.abs(self._x), 1.0)
        )
        places = np.where(refined > values[maximisers], vertices, s[maximisers])
        return np.asarray(places[np.fmax(refined, values[maximisers]) > noise])


def _vertices(s: Array, values: Array, middle: NDArray[np.intp]) -> Array:
    """The top of the parabola through each `middle` sample and its two neighbours."""
    slopes, centres = np.diff(values) / np.diff(s), (s[:-1] + s[1:]) / 2
    rise, fall = slopes[middle - 1], slopes[middle]
    share = np.clip(np.nan_to_num(rise / (rise - fall)), 0.0, 1.0)
    return np.asarray(centres[middle - 1] * (1 - share) + centres[middle] * share)


class Linearisation:
    """The whole problem at x. `finite_rows` are the finite constraints, then the bounds."""

    def __init__(
        self, problem: Problem, x: Array, searches: list[PeakSearch], stats: dict[str, float]
    ) -> None:
        self.problem, self.x = problem, x
        self._searches, self._stats = searches, stats
        self.size = max(1.0, float(np.linalg.norm(x)))
        self.f = float(problem.objective.value(x))
        self.gradient = problem.objective.gradient(x)
        self.tangents = [
            Tangent(g, x, search, stats)
            for g, search in zip(problem.infinite, searches, strict=True)
        ]
        finite, identity = problem.finite.values(x), np.eye(problem.n)
        gaps = np.append(problem.x_lower - x, x - problem.x_upper)
        bounds = np.column_stack([np.vstack([-identity, identity]), gaps])[np.isfinite(gaps)]
        self.finite_rows = np.vstack(
            [np.column_stack([problem.finite.jacobian(x), finite]), bounds]
        )
        self.violation = float(max([0.0, *finite, *(g.peaks_of_g.worst for g in self.tangents)]))

    def at(self, x: Array) -> "Linearisation":
        return Linearisation(self.problem, x, self._searches, self._stats)

    def is_finite(self) -> bool:
        """Whether every value and derivative exists."""
        parts = [self.gradient, self.finite_rows, *(g.scan[1] for g in self.tangents)]
        return bool(np.isfinite(self.f + self.violation + sum(part.sum() for part in parts)))

    def rows(self, s: Array) -> Array:
        """One row for each multiplier of the dual problem with the points s."""
        return np.vstack([self.finite_rows, *(g.partition_rows(s) for g in self.tangents)])
