"""Large models: the right answer, proven, and no false claim."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import linprog
from scipy.stats import binom

import sipcore
from sipcore.numerics import climb
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.reformulation.sizes import from_graph
from support import ROOT, model

MODELS = ROOT / "benchmarks" / "large"
EXPECTED = json.loads((MODELS / "expected.json").read_text())
SPLINE = """function bspline; function dbspline; var t in [0, 1]; var c {1..n};
param knot {j in 1..n+4} := min(1, max(0, (j - 4)/(n - 3)));
var s = bspline(t, 3, n, {i in 1..n} c[i], {j in 1..n+4} knot[j]);
var slope = dbspline(t, 1, 3, n, {i in 1..n} c[i], {j in 1..n+4} knot[j]);"""
FILTER = """param pi := 4*atan(1); var h {0..n}; var ripple; var tp in [0, 0.155]; var ts in [0.2, 0.5];
minimize worst: ripple;
s.t. tpass: abs(sum {k in 0..n} h[k]*cos(2*pi*(k + 0.5)*tp) - 1) <= ripple;
s.t. tstop: abs(sum {k in 0..n} h[k]*cos(2*pi*(k + 0.5)*ts)) <= ripple;"""


def sized(n, *texts):
    return model(f"param n := {n};" + "".join(texts))


def assert_solved(result, objective, rel=1e-7):
    assert (result.status, result.feasibility) == ("optimal", "proven"), result.message
    assert result.objective == pytest.approx(objective, rel=rel)
    if result.scope == "global":
        assert (
            result.lower_bound - rel * abs(objective)
            <= objective
            <= result.upper_bound + rel * abs(objective)
        )


@pytest.mark.parametrize("name", EXPECTED)
def test_the_models_of_the_benchmark(name):
    result = sipcore.solve(sipcore.load(MODELS / f"{name}.mod"))
    assert_solved(result, EXPECTED[name]["objective"], EXPECTED[name]["tolerance"])
    assert result.scope == ("local" if name == "slalom" else "global")


def test_the_largest_first_coefficient_of_a_positive_cosine_sum():
    """Fejer's bound is 2 cos(pi / (n + 2))."""
    text = "var a {1..n}; var t in [0, 4*atan(1)]; maximize f: a[1]; s.t. tp: 1 + sum {k in 1..n} a[k]*cos(k*t) >= 0;"
    assert_solved(sipcore.solve(sized(100, text)), 2 * np.cos(np.pi / 102))


def test_a_filter_whose_best_ripple_is_below_rounding_stops_there():
    result = sipcore.solve(sized(270, FILTER))
    assert (result.status, result.feasibility) == ("optimal", "proven")
    t = np.append(np.linspace(0, 0.155, 3001), np.linspace(0.2, 0.5, 6001))
    assert (
        np.abs(
            np.cos(2 * np.pi * np.outer(t, np.arange(271) + 0.5)) @ result.x[:-1] - (t < 0.18)
        ).max()
        < 1e-12
    )
    assert result.stats["rounds"] <= 5


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_a_sparse_problem_in_any_units(unit):
    """Over 3 t^2 a spline has an area of at least 1, and the parabola is one."""
    text = f"minimize area: sum {{i in 1..n}} c[i]*(knot[i+4] - knot[i])/4; s.t. tover: s >= {3 * unit}*t^2;"
    assert_solved(sipcore.solve(sized(120, SPLINE, text)), unit)


def test_more_variables_than_dense_algebra_takes():
    """The taut string from 0 to 1 in n steps, as a chain of equalities."""
    text = """var y {0..n}; var v {1..n}; var t in [0, 1]; minimize f: n*sum {k in 1..n} v[k]^2;
    s.t. step {k in 1..n}: y[k] = y[k-1] + v[k]; s.t. first: y[0] = 0; s.t. tlast: y[n] >= 4*t*(1 - t);"""
    problem = sized(3000, text)
    result = sipcore.solve(problem)
    assert problem.n > 5000
    assert_solved(result, 1.0)
    assert sipcore.check(problem, result.x).status == "optimal"


def test_rows_in_conflict():
    """A slope of at most 1 misses 3 t at its ends, and all three rows share the violation."""
    text = "minimize f: c[1]^2; s.t. tfit: abs(s - 3*t) <= 0; s.t. tslow: slope <= 1;"
    result = sipcore.solve(sized(80, SPLINE, text))
    assert (result.status, result.scope) == ("infeasible", "global")
    assert result.violation == pytest.approx(2 / 3, rel=1e-6)


def test_an_unbounded_problem():
    assert (
        sipcore.solve(sized(70, SPLINE, "minimize f: c[9]; s.t. tunder: s <= t;")).status
        == "unbounded"
    )


def test_a_problem_with_no_objective():
    result = sipcore.solve(sized(90, SPLINE, "s.t. tnear: abs(s - sin(30*t)) <= 0.01;"))
    assert (result.status, result.feasibility) == ("optimal", "proven")


@pytest.mark.parametrize("n", [100, 700])
def test_a_feasible_point_that_is_a_little_worse_is_not_optimal(n):
    problem = sized(n, SPLINE, "var e; minimize f: e; s.t. tfit: abs(s - sin(n*t)) <= e;")
    x = sipcore.solve(problem).x
    assert sipcore.check(problem, x).status == "optimal"
    x[-1] *= 1 + 1e-5
    assert sipcore.check(problem, x).status == "approximate"


@pytest.mark.parametrize("n", [80, 700])
@pytest.mark.parametrize("term", ["-x[1]^2", "x[1]^3", "x[1]*x[2]*3", "-1e-7*x[1]"])
def test_a_stationary_point_that_is_no_minimum(n, term):
    problem = sized(
        n, f"var x {{1..n}} in [-1, 1]; minimize f: 1 + sum {{i in 2..n}} x[i]^2 + ({term});"
    )
    assert sipcore.check(problem, np.zeros(n)).status == "approximate"


def test_a_spike_that_no_grid_sees_is_found_by_the_proof():
    text = "var e; minimize f: e; s.t. tfit: abs(s - exp(-((t - 0.31234)/1e-6)^2)) <= e;"
    assert_solved(sipcore.solve(sized(64, SPLINE, text)), 0.5, rel=1e-6)


def test_a_backend_that_is_named_gets_the_problem_in_dense_calls():
    text = "minimize area: sum {i in 1..n} c[i]*(knot[i+4] - knot[i])/4; s.t. tover: s >= 2*t;"
    problem = sized(64, SPLINE, text)
    assert problem.is_sparse
    assert_solved(sipcore.solve(problem, nlp="highs"), 1.0)
    assert_solved(sipcore.solve(problem, "disc_halt"), 1.0)


def test_a_small_problem_by_interior_points():
    assert_solved(
        sipcore.solve(sipcore.load(ROOT / "sipmod" / "hettich2.mod"), nlp="interior"),
        0.5382453,
        rel=1e-6,
    )


@pytest.mark.parametrize("n", [5, 70, 700])
def test_a_faint_slope_over_a_long_way_is_no_conflict(n):
    """The rows grow by 17 decades along t, and each x must be 1."""
    text = "var x {1..n}; var t in [0, 40]; minimize f: sum {i in 1..n} x[i]; s.t. tc: x[1]*exp(t) >= 1;"
    result = sipcore.solve(sized(n, text, "s.t. same {i in 2..n}: x[i] >= x[i-1];"))
    assert_solved(result, n)


def test_dependent_equalities_in_a_large_problem():
    text = """var x {1..n}; var t in [0, 1]; minimize f: sum {i in 1..n} x[i]^2; s.t. tc: x[1] >= t;
    s.t. ring {i in 1..n}: x[i] = x[i mod n + 1] + """
    assert_solved(sipcore.solve(sized(80, text, "0;")), 80)
    assert sipcore.solve(sized(80, text, "1;")).status == "infeasible"


@pytest.mark.parametrize("degree", [5, 9, 11])
def test_a_surface_whose_optima_form_a_nearly_level_face(degree):
    """The best fit on a grid, with the answer's active points, is no better."""
    result = sipcore.solve(sipcore.load(MODELS / "surface.mod", params={"d": degree}))
    axis = np.linspace(0, np.pi, 25)
    t = np.array([*product(axis, axis), *(list(point.t.values()) for point in result.active)])
    u, v = np.cos(t.T)
    ridge = 1 / (1 + 4 * (u - 0.5 * v - 0.2) ** 2 + v**2)
    orders = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    basis = np.column_stack([np.cos(i * t[:, 0]) * np.cos(j * t[:, 1]) for i, j in orders])
    relaxed = least_error_on_a_grid(basis, ridge)
    assert_solved(result, result.objective)
    assert relaxed <= result.objective * (1 + 1e-6) <= relaxed * (1 + 1e-3)


def test_a_climb_from_a_level_stretch_onto_a_bend_takes_few_steps(monkeypatch):
    text = (
        "var x; var t in [0, 1]; s.t. tc: 1e-6*t - 400*(if t > 0.5 then (t - 0.5)^2 else 0) <= x;"
    )
    (g,), calls = model(text).infinite, []
    derivatives = g.t_derivatives
    monkeypatch.setattr(g, "t_derivatives", lambda x, t: calls.append(t) or derivatives(x, t))
    t, _ = climb(g, np.zeros(1), np.array([[0.499]]), 0.1)
    assert t[0, 0] == pytest.approx(0.5 + 1e-6 / 800, abs=1e-11)
    assert len(calls) <= 4


def least_error_on_a_grid(basis, target, bounds=(None, None)):
    rows = np.c_[np.r_[basis, -basis], -np.ones(2 * len(basis))]
    return linprog(np.eye(rows.shape[1])[-1], rows, np.r_[target, -target], bounds=bounds).fun


def test_a_small_fit_with_many_optima_goes_over_to_central_rounds():
    """Vertices alone take over fifty rounds."""
    result = sipcore.solve(sipcore.load(MODELS / "surface.mod", params={"d": 5}))
    assert (result.status, result.scope) == ("optimal", "global")
    assert result.stats["rounds"] < 25


@pytest.mark.parametrize("n", [143, 190, 202])
def test_trajectories_whose_rounds_could_circle(n):
    """Through a post and back; with a peak that hides beside a knot; and about such a peak."""
    result = sipcore.solve(sipcore.load(MODELS / "slalom.mod", params={"n": n}))
    path, t = BSpline(np.arange(n + 4) - 3, result.x.reshape(2, n).T, 3), np.arange(0, n - 3, 0.002)
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert np.hypot(*path(t, 1).T).max() == pytest.approx(1.05, abs=1e-7)
    assert result.stats["rounds"] < 20
    assert "before polish" not in str(result)


BERNSTEIN = """param b {i in 0..n} := if i = 0 then 1 else b[i-1]*(n - i + 1)/i;
var c {0..n} in [0, 2]; var e; var t in [0, 1]; minimize worst: e;
s.t. tfit: -e <= sum {i in 0..n} c[i]*b[i]*t^i*(1 - t)^(n - i) - 1 - 0.9*sin(14*t) <= e;"""


@pytest.mark.parametrize("n", [52, 70, 90])
def test_factors_that_peak_in_different_places(n):
    """The basis is also so nearly dependent that only its bounds hold it."""
    t = np.linspace(0, 1, 1500)
    basis = binom.pmf(np.arange(n + 1), n, t[:, None])
    wanted = least_error_on_a_grid(basis, 1 + 0.9 * np.sin(14 * t), (0, 2))
    assert_solved(sipcore.solve(sized(n, BERNSTEIN)), wanted, rel=2e-4)


def test_misjudged_sizes_make_no_false_optimum(monkeypatch):
    """Sized factor by factor, each c seems to have a slope of 1e-20. The least error is 0.04."""
    monkeypatch.setattr(from_graph, "_chains", lambda nodes: {})
    result = sipcore.solve(sized(62, BERNSTEIN), polish=False)
    assert result.objective > 1
    assert result.status == "approximate"


def test_bumps_that_lie_between_the_first_samples():
    fit = """var c {0..n} in [-50, 50]; var e; var t in [0, 1]; minimize worst: e;
    s.t. tfit: -e <= sum {i in 0..n} c[i]*exp(-(n*t - i)^2/2) - sqrt(abs(t - 0.3) + 0.01) <= e;"""
    sizes = units_of(normal_form_of(sized(240, fit))).x[:-1]
    assert 1 / 16 <= sizes.min() <= sizes.max() <= 64


def test_divisors_that_span_decades():
    network = """var r {1..n} >= 0; var t in [10, 1e7]; minimize cost: sum {i in 1..n} r[i]*(1 + i/n);
    s.t. tcover: sum {i in 1..n} r[i]/(1 + (t/10^(7.5*i/n))^2) >= 1e3/t^0.3;"""
    t, shares = np.geomspace(10, 1e7, 4000)[:, None], np.arange(1, 65) / 64
    rows = t**0.3 / 1e3 / (1 + (t / 10 ** (7.5 * shares)) ** 2)
    wanted = linprog(1 + shares, -rows, -np.ones(len(t))).fun
    assert_solved(sipcore.solve(sized(64, network)), wanted, rel=1e-5)


def test_one_long_row_does_not_defeat_the_proven_bound():
    text = """var x {1..n} >= 0; var t in [0, 1]; minimize f: sum {i in 1..n} (x[i] - 2)^2;
    s.t. budget: sum {i in 1..n} x[i] = n; s.t. tc: x[1]*t <= 3;"""
    result = sipcore.solve(sized(3000, text))
    assert result.optimality == "proven"
    assert 3000 * (1 - 1e-6) < result.lower_bound <= 3000
