"""From a feasible start, keeps a solve in the part of the feasible set that the start lies in.

A subproblem sees T at a few points and x to first order, so its step can cross an infeasible
region unawares. A controller would go from stable gains to unstable ones that meet the same limits.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import finite_sizes, graphs_of, sizes_at, values_at
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.programs.sampled import SampledProgram
from sipcore.search.grids import scattered, spread_grid
from sipcore.search.within.points import held_inside
from sipcore.tolerances import LEAST_VARIABLE, NEARLY_ACTIVE

# Any chord of a curved boundary leaves the set a little. A row violated by less than this share of
# its terms is taken for that, and allows steps of about a fifth of the radius of curvature.
_WALL = 5e-3
_MOST_HALVINGS = 60
_THINNEST = 1e-8  # of the way; values place a crest no better
_MOST_CRESTS = 4
_GRID_POINTS = 400
_MOST_STEPS = 200
_SHORTEST = 1e-9  # a box so small that a backend no longer tells its sides apart
_AT_THE_SIDE = 0.999


class _Row:
    """An infinite constraint on a grid, or with none of those given, the finite inequalities."""

    def __init__(self, problem: Problem, g: InfiniteConstraint | None = None) -> None:
        self._problem, self._g = problem, g
        if g is not None:
            if g.dimension <= 4:
                t = spread_grid(g.lower, g.upper, int(_GRID_POINTS ** (1 / g.dimension)))
            else:
                t = scattered(g.lower, g.upper, _GRID_POINTS, np.random.default_rng(0))
            self._samples = g.at(held_inside(g, t))

    def worst(self, x: Array) -> float:
        return float(self._values(x).max())

    def worst_at(self, points: Array) -> Array:
        if self._g is None:
            return np.array([self.worst(x) for x in points])
        return np.asarray(np.fmin(values_at(self._samples, points).max(axis=1), np.inf))

    def bars(self, x: Array) -> bool:
        values = self._values(x)
        top = int(values.argmax())
        if not values[top] > 0:
            return False
        if self._g is None:
            return bool((values > _WALL * finite_sizes(self._problem, x, LEAST_VARIABLE)).any())
        size = sizes_at(self._g, x, self._samples.t[[top]], LEAST_VARIABLE)[0]
        return bool(values[top] > _WALL * size)

    def _values(self, x: Array) -> Array:
        if self._g is not None:
            return np.asarray(np.fmin(self._samples.value(x), np.inf))
        finite = self._problem.finite
        is_curved = np.array([root.degree > 1 for root in graphs_of(finite)]) & ~finite.is_equality
        return np.where(is_curved, finite.violations(x), -np.inf)


class Walls:
    """Looks for violated inequalities along a straight way."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = [
            _Row(problem, g) for g in problem.infinite if g.degree > 1 and not g.has_moving_set
        ]
        self._rows += [_Row(problem)] * (problem.finite.degree > 1)

    def first(self, start: Array, end: Array) -> float | None:
        """The share of the way at which it is first seen to be barred, if it is."""
        found = [self._barred(row, start, end - start) for row in self._rows]
        return min((share for share in found if share is not None), default=None)

    def have_a_way_over(self, start: Array, end: Array) -> bool:
        """Whether one variable loosens every curved row without limit, as a fit's error does."""
        problem = self._problem
        points = [
            spread_grid(g.lower, g.upper, 1 + 2 * (g.dimension <= 4)) for g in problem.infinite
        ]
        program = SampledProgram(problem, points)
        rows, later = program.jacobian(start), program.jacobian(end)
        finite, infinite = program.split(is_curved := np.zeros(len(rows), dtype=bool))
        finite[:] = [root.degree > 1 for root in graphs_of(problem.finite)]
        for g, part in zip(problem.infinite, infinite, strict=True):
            part[:] = g.degree > 1
        is_plain = (rows == later).all(axis=0) & ~rows[program.is_equality].any(axis=0)
        return any(
            (
                is_plain
                & np.isinf(bound)
                & (slopes <= 0).all(axis=0)
                & (slopes[is_curved] < 0).all(axis=0)
            ).any()
            for slopes, bound in ((rows, problem.x_upper), (-rows, problem.x_lower))
        )

    @staticmethod
    def _barred(row: _Row, start: Array, way: Array) -> float | None:
        """A wall may be thinner than the samples are apart, so each crest of the row is climbed."""

        def depth(share: float) -> float:
            return -row.worst(start + share * way)

        # Of a long way, the part that doubles the start may be a tiny share.
        length = float((np.abs(way) / np.where(start == 0, 1.0, np.abs(start))).max())
        halvings = int(np.clip(np.log2(max(length, 1.0)) + 2, 8, _MOST_HALVINGS))
        stops = np.concatenate([[0.0], 2.0 ** np.arange(-halvings, -4), np.arange(1, 17) / 16])
        depths = -row.worst_at(start + stops[:, None] * way)
        shares = stops[1:-1][depths[1:-1] < 0].tolist()
        is_crest = (depths[1:-1] < depths[:-2]) & (depths[1:-1] <= depths[2:])
        for k in np.flatnonzero(is_crest & np.isfinite(depths[1:-1]))[:_MOST_CRESTS]:
            from scipy.optimize import minimize_scalar

            top = minimize_scalar(
                depth,
                bounds=stops[[k, k + 2]],
                options={"xatol": _THINNEST * min(1.0, 256 * stops[k + 1])},
            )
            shares.append(float(top.x))
        return next((share for share in sorted(shares) if row.bars(start + share * way)), None)


def walk(
    problem: Problem, start: Array, radius: float, solve: Callable[[Problem, Array], Candidate]
) -> Candidate:
    """A trust region over whole solves: each feasible, no worse, and in sight of the one before."""
    x, walls, last = start, Walls(problem), Candidate(start)
    for _ in range(_MOST_STEPS):
        radii = radius * np.maximum(1.0, np.abs(x))
        lower, upper = (
            np.maximum(problem.x_lower, x - radii),
            np.minimum(problem.x_upper, x + radii),
        )
        found = solve(dataclasses.replace(problem, x_lower=lower, x_upper=upper), x)
        if found.outcome is Outcome.LIMIT:
            return dataclasses.replace(found, x=x, points=None)
        length = float((np.abs(found.x - x) / radii).max())
        before, after = problem.objective.value(x), problem.objective.value(found.x)
        is_sound = found.outcome is Outcome.CONVERGED and after <= before + NEARLY_ACTIVE * abs(
            before
        )
        if not is_sound or walls.first(x, found.x) is not None:
            radius *= min(max(length, 0.1), 1.0) / 3
            if radius < _SHORTEST:
                break
        elif length < _AT_THE_SIDE or after >= before:
            return found
        else:
            x, last, radius = found.x, found, 2 * radius
    return last
