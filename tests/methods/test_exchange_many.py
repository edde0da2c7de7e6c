"""Many constraints, which are screened as one array, and the other short cuts against plain routes."""

import numpy as np
import pytest
from scipy.optimize import linprog

import sipcore
from sipcore.model.families import families_of
from sipcore.numerics import PeakSearch
from support import SMALL, assert_optimal, library, model

FIT = """var a; var b; var e; var t in [0, 1]; minimize f: e;
s.t. tc {i in 1..100}: -e <= sin(i + 3*t)*(1 + cos(5*i)/3) + t^2 - a - b*t <= e;"""


def test_a_family_agrees_with_its_members():
    problem, x, t = model(FIT), np.array([0.1, -0.4, 2.0]), np.linspace(0, 1, 33)[:, None]
    (family,) = families_of(problem)
    one_by_one = np.array([g.value(x, t) for g in problem.infinite])
    assert family.values(x, t) == pytest.approx(one_by_one, abs=1e-14)
    assert (
        family.upper_bounds(x, t[:-1], t[1:]) >= np.maximum(one_by_one[:, 1:], one_by_one[:, :-1])
    ).all()


def test_two_hundred_sides_match_a_fine_grid():
    t, i = np.linspace(0, 1, 20_001), np.arange(1, 101)[:, None]
    curves = np.sin(i + 3 * t) * (1 + np.cos(5 * i) / 3) + t**2
    rows = np.column_stack([t**0, t, t**0])
    grid = linprog(
        [0, 0, 1],
        np.vstack([-rows, rows * [1, 1, -1]]),
        [*-curves.max(axis=0), *curves.min(axis=0)],
        bounds=(None, None),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    result = sipcore.solve(model(FIT))
    assert_optimal(result, grid.fun)
    assert result.feasibility == "proven"
    assert result.stats["points"] < 400


def test_a_narrow_peak_in_one_of_many_constraints():
    problem = model(
        """var x <= 1; var t in [0, 1]; maximize f: x;
        s.t. tc {i in 1..60}: x*(0.5 + (if i = 41 then 3.5 else 0.1)*exp(-((t - i/61.3)/1e-6)^2)) <= 1;"""
    )
    assert_optimal(sipcore.solve(problem), 0.25)


def test_many_constraints_that_are_all_active():
    problem = model(
        """var x {1..40}; var t in [0, 1]; minimize f: sum {i in 1..40} x[i]^2;
        s.t. tc {i in 1..40}: x[i] >= i*t*(1 - t)*exp(t/i);"""
    )
    i = np.arange(1, 41)
    top = (1 - 2 * i + np.sqrt(4 * i**2 + 1)) / 2
    assert_optimal(sipcore.solve(problem), np.sum((i * top * (1 - top) * np.exp(top / i)) ** 2))


@pytest.mark.parametrize("name", SMALL)
def test_estimates_agree_with_the_full_search(name):
    problem = library(name)
    x = sipcore.solve(problem).x + 1e-3
    for g in problem.infinite:
        full = PeakSearch(g).peaks(x)
        assert PeakSearch(g).estimates(x, full.t[:0], -np.inf).worst == pytest.approx(
            full.worst, abs=1e-7
        )
        assert PeakSearch(g).estimates(x, full.t[:1], np.inf).worst == pytest.approx(
            full.worst, abs=1e-12
        )
