"""Proven bounds, held against optima that are planted in exact rationals.

Every number of a model is a small integer times a power of two, so its doubles are exact.
"""

from fractions import Fraction
from itertools import product
from math import prod

import numpy as np
import pytest

import sipcore
from sipcore.verdict.duality import bound, weak_duality

KINDS = ["linear", "squares", "exponential", "norm", "disc", "bounded"]


def unit(rng):
    return float(rng.choice([1, 3, 5, 7]) * 2.0 ** rng.integers(-40, 41))


def exact(value):
    assert Fraction(float(value)) == value
    return float(value)


class Planted:
    """At d = 0 the row touches 0 at some t, where its gradients cancel that of the objective.

    The basis is of plain powers, and d mixes the variables by a triangle of large integers.
    """

    def __init__(self, kind, seed):
        rng = self.rng = np.random.default_rng([KINDS.index(kind), seed])
        n = int(rng.integers(2, 9))
        self.x, self.units = sipcore.Variable("x", n), np.array([unit(rng) for _ in range(n)])
        self.centre = rng.integers(-9, 10, n)
        mixing = np.eye(n) + np.triu(rng.integers(-1, 2, (n, n)), 1) * rng.choice([0, 1, 6])
        d = mixing @ (self.units * self.x - self.centre)
        row, slopes, cuts = (self._over_disc if kind == "disc" else self._over_interval)(d)
        weights = rng.integers(1, 9, len(slopes)).tolist()
        costs = [-sum(w * s[j] for w, s in zip(weights, slopes, strict=True)) for j in range(n)]
        level, scale = int(rng.integers(1, 50) * rng.choice([-1, 1])), unit(rng)
        objective, self.rows = level + np.array([exact(c) for c in costs]) @ d, cuts
        if kind == "squares":
            objective += (d**2).sum()
        elif kind == "exponential":
            objective += (np.exp(d / 64) - d / 64).sum() - n
            row += np.exp(d[0] / 64) - d[0] / 64 - 1
        elif kind == "norm":
            objective += np.sqrt(1 + (d**2).sum()) - 1 + abs(d[0])
        elif kind == "bounded":
            objective += 3 * d[-1]
            self.rows += [d[-1] >= 0]
        self.row, self.d = unit(rng) * row, d
        self.objective, self.optimum = scale * objective, Fraction(scale) * level
        self.problem = sipcore.minimize(self.objective, [self.row <= 0, *self.rows])

    def _over_interval(self, d):
        t, n = sipcore.InfiniteVariable("t", 0, 1), len(d)
        touches = [Fraction(int(k), 8) for k in self.rng.choice(range(1, 8), n // 2 + 1, False)]
        row = sum(d[j] * t**j for j in range(n)) - prod((t - float(s)) ** 2 for s in touches)
        return row, [[s**j for j in range(n)] for s in touches], []

    def _over_disc(self, d):
        t, n = sipcore.InfiniteVariable("t", -5 * np.ones(2), 5 * np.ones(2)), len(d)
        basis = [(j // 2 + j % 2, j // 2) for j in range(n)]
        row = sum(d[j] * t[0] ** a * t[1] ** b for j, (a, b) in enumerate(basis))
        edge = [(u * a, v * b) for a, b in ((3, 4), (4, 3)) for u in (1, -1) for v in (1, -1)]
        touches = [edge[k] for k in self.rng.choice(8, n, False)]
        # The maximisers lie on the edge, and just outside the disc the row is violated.
        row += t @ t - 25 - prod((25 - u * t[0] - v * t[1]) / 16 for u, v in touches)
        return row, [[u**a * v**b for a, b in basis] for u, v in touches], [t @ t <= 25]

    def near(self, distance):
        return (self.centre + distance * self.rng.normal(size=len(self.centre))) / self.units


@pytest.mark.parametrize("kind", KINDS)
def test_a_proven_bound_is_never_above_the_optimum(kind):
    proven = 0
    for seed in range(10):
        case = Planted(kind, seed)
        result = sipcore.solve(case.problem)
        assert result.status not in ("infeasible", "unbounded")
        if result.optimality == "proven":
            proven += 1
            assert Fraction(result.lower_bound) <= case.optimum
            assert result.lower_bound == pytest.approx(float(case.optimum), rel=2e-6)
    assert proven >= 7


@pytest.mark.parametrize("kind", KINDS)
def test_a_bound_from_any_point_is_true(kind):
    bounds = 0
    for seed in range(4):
        case = Planted(kind, seed)
        for distance in (1e-7, 1.0):
            result = sipcore.check(case.problem, case.near(distance))
            if result.lower_bound is not None and result.optimality != "measured":
                bounds += 1
                assert Fraction(result.lower_bound) <= case.optimum
    assert bounds >= 5


@pytest.mark.parametrize("kinds", [KINDS[:2], KINDS[2:4], KINDS[4:]], ids="-".join)
def test_spoiled_multipliers_give_a_true_bound_or_none(kinds, monkeypatch):
    calls = []

    def recorded(planes, multipliers, allowance):
        found = weak_duality.verified_bound(planes, multipliers, allowance)
        calls.append((planes, multipliers, allowance, found.value))
        return found

    monkeypatch.setattr(bound, "verified_bound", recorded)
    refused = kept = misleading = 0
    for kind, seed in product(kinds, range(3)):
        case = Planted(kind, seed)
        calls.clear()
        result = sipcore.check(case.problem, case.near(1e-3))
        if result.lower_bound is None:
            continue
        planes, multipliers, allowance, value = max(calls, key=lambda call: call[-1])
        optimum = case.optimum / Fraction(2.0 ** round(np.log2(result.lower_bound / value)))
        for share in 10.0 ** np.arange(-14, 1):
            for _ in range(4):
                noise = share * case.rng.normal(size=len(multipliers))
                spoiled = multipliers * (1 + noise) * (case.rng.random(len(noise)) > share / 2)
                spoiled[0] = 1.0
                found = weak_duality.verified_bound(planes, spoiled, allowance).value
                assert found == -np.inf or Fraction(found) <= optimum
                refused, kept = refused + (found == -np.inf), kept + (found > -np.inf)
                misleading += spoiled @ planes.values.centre > optimum
    # Taken on trust, some of these multipliers would have given a false bound.
    assert min(refused, kept, misleading) > 0


@pytest.mark.parametrize("seed", range(8))
def test_infeasibility_is_proven_only_where_it_is_true(seed):
    case = Planted("linear", seed)
    optimum, x = exact(case.optimum), case.x

    def with_limit(limit):
        rows = [case.row <= 0, case.objective <= limit]
        return sipcore.solve(sipcore.minimize(case.units[0] * x[0], rows))

    barely = with_limit(optimum)
    assert (barely.status, barely.optimality) != ("infeasible", "proven")
    beyond = with_limit(optimum - abs(optimum) / 4)
    assert (beyond.status, beyond.scope, beyond.optimality) == ("infeasible", "global", "proven")
