"""What the verdict says, and shows, of problems whose quantities are far from 1."""

from fractions import Fraction
from math import cos, exp, log, sin, sqrt

import autograd.numpy as anp
import numpy as np
import pytest

import sipcore
from sipcore.numerics import optimality
from support import ROOT, library, model

UNIT = "var t in [0, 1];"
PRESS = (3 * sqrt(2) - 1) ** 2


def case(name):
    return sipcore.load(ROOT / "tests" / "models" / "units" / f"{name}.mod")


def assert_solved(result, objective, tolerance=1e-7):
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(
        objective, rel=tolerance, abs=0 if objective else 1e-18
    )


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (f"var x; {UNIT} minimize f: exp(-x); s.t. tc: x <= 100 + t;", exp(-100)),
        (f"var x >= 0; var y in [0, 5]; {UNIT} minimize f: 1e20*x - y; s.t. tc: x + y >= t;", -5),
        (f"var x; {UNIT} maximize f: x; s.t. tc: (x/1e30)^2 <= 1 + t;", 1e30),
        (
            f"var k in [200, 2000]; {UNIT} minimize f: k; s.t. tc: 1e13*exp(-12000/k) >= 1e-3*(1 + t);",
            12000 / log(1e13 / 2e-3),
        ),
        (
            f"var v; {UNIT} maximize f: v; s.t. tc: 1e-14*(exp(v/0.025) - 1) <= 1e-3*(1 + t);",
            0.025 * log(1e11 + 1),
        ),
        (
            "var a; var b; var c; var e; var t in [2000, 2030]; minimize f: e; s.t. tc: abs((t - 2015)^3 - a - b*t - c*t^2) <= e;",
            15**3 / 4,
        ),
        (f"var x := 1; var y := 2; {UNIT} minimize f: x^4 + y^2; s.t. tc: x*t <= 5;", 0),
        (
            f"var x; var y; {UNIT} minimize f: 0.3*x + y; s.t. tc: (x - 2*t)^2 + (y - 1)^2 <= 1;",
            1.3,
        ),
        (f"var x; {UNIT} minimize f: x; s.t. tc: exp(x) >= 1e12*(1 + t);", log(2e12)),
        (f"var x; {UNIT} minimize f: x; s.t. tc: exp(x) >= 1e-20*(1 + t);", log(2e-20)),
        (
            f"var v; {UNIT} minimize f: v; s.t. tc: 1e-12*(exp(v/0.026) - 1) >= 1e-3*(1 + t);",
            0.026 * log(2e9 + 1),
        ),
        (
            f"var x; {UNIT} minimize f: x; s.t. tc: 1/(1 + exp(-x)) >= 1e-12*(1 + t);",
            -log(5e11 - 1),
        ),
        (f"var x; {UNIT} minimize f: 1e-32*x^2 - x; s.t. tc: x >= t;", -2.5e31),
        (
            f"var x; var y; var z; {UNIT} minimize f: x + y + (z - 1e9)^2; s.t. tc: x*cos(7*t) + y*sin(7*t) <= 1;",
            -sqrt(2),
        ),
        ("var x; var t in [1, 1e12]; minimize f: x; s.t. tc: x >= 1/(1 + (log(t/30)/0.01)^2);", 1),
    ],
)
def test_closed_form(text, objective):
    assert_solved(sipcore.solve(model(text)), objective)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("big_optimal_clock", [0.6]),
        ("tiny_capacitor", [0.0]),
        ("tiny_capacitor", [1.001e-9]),
        ("tiny_row_ignored", [5.0, 0.0]),
        ("uneven_costs", [0.0, 1.0]),
        ("faint_peak", [1.5e-8, 1.6, 0.2]),
        ("fit_picofarads", [0.0, 0.0, 0.0]),
    ],
)
def test_a_wrong_point_is_not_optimal(name, point):
    assert sipcore.check(case(name), point).status == "approximate"


def test_a_huge_term_that_vanishes_hides_no_other():
    problem = model("var x; var y; minimize f: (x - 1)^2 + (y - 1e12)^2;")
    assert sipcore.check(problem, [2, 1e12]).status == "approximate"


def test_the_tail_of_an_exponential_is_no_least_violation():
    problem = model(f"var x; {UNIT} minimize f: x; s.t. tc: exp(x) >= 1 + t;")
    lost = sipcore.solving.Candidate(np.array([-1e4]), sipcore.solving.Outcome.INFEASIBLE)
    method = sipcore.plugin.Method(name="lost", summary="", run=lambda *_: lost)
    assert sipcore.solve(problem, method, polish=False).status == "failed"


def test_a_conflict_that_is_small_beside_its_rows():
    result = sipcore.solve(
        model(f"var x; {UNIT} s.t. ta: x >= 1e9 + t; s.t. tb: x <= 1e9 + 0.9 + t;")
    )
    assert (result.status, result.violation) == ("infeasible", pytest.approx(0.05, rel=1e-3))


def test_a_taylor_polynomial_is_not_the_best_fit():
    coefficients = np.append(1 / np.cumprod([1, *range(1, 11)]), 0.0)
    coefficients[-1] = exp(1) - coefficients.sum()
    assert sipcore.check(case("fit_exp"), coefficients).status == "approximate"


def test_violation_is_absolute_and_relative_violation_is_not():
    result = sipcore.check(case("tiny_capacitor"), [0.5e-9])
    assert result.violation == pytest.approx(2.5e-9)
    assert result.feasibility == "proven"
    # The terms are 5 C and 5e-9 sin^2, whose rounding grows with the sine's argument.
    assert 0.1 < result.relative_violation <= 2.5 / 7.5 + 1e-9
    assert "of the size of its terms" in result.message


def test_a_slope_that_never_ends_is_no_optimum():
    result = sipcore.solve(
        model(f"var x >= 1; {UNIT} minimize f: 1 - 1e-9*log(x); s.t. tc: x >= t;")
    )
    assert result.status == "unbounded"


def test_multipliers_are_in_the_models_units():
    # f = 0.01 (x / 1e9 - 3)^2 falls by 2e-11 for each hertz that the ceiling rises.
    (point,) = sipcore.solve(case("big_optimal_clock")).active
    assert point.multiplier == pytest.approx(2e-11)
    assert point.t["t"] == pytest.approx(0.3)


def test_a_ray_is_in_the_models_units():
    result = sipcore.solve(
        model(f"var x; var y; {UNIT} maximize f: x; s.t. tc: x >= t; s.t. c: y = 1e-9*x;")
    )
    assert result.status == "unbounded"
    assert result.ray == pytest.approx({"x": 1, "y": 1e-9}, rel=1e-6)


def test_a_callback_sees_the_models_units():
    steps = []
    sipcore.solve(case("big_optimal_clock"), callback=steps.append, newton=False)
    first = steps[0]
    assert first.objective == pytest.approx(0.01 * (first.x[0] / 1e9 - 3) ** 2)
    assert first.figures["violation"] == pytest.approx(first.x[0] - 2e9, rel=1e-6)
    assert first.figures["violation"] > 1


def test_the_least_violation_keeps_the_models_weights():
    # 1000 (x - 1) = 3 - x at the least
    result = sipcore.solve(
        model(f"var x; {UNIT} s.t. ta: 1000*x <= 1000 + t; s.t. tb: x >= 2 + t;")
    )
    assert (result.status, result.scope) == ("infeasible", "global")
    assert result.violation == pytest.approx(2000 / 1001)
    assert sum(point.multiplier for point in result.active) == pytest.approx(1)


def test_a_huge_row_is_proven_a_hair_inside():
    result = sipcore.solve(case("big_optimal_clock"))
    assert (result.feasibility, result.violation) == ("proven", 0)
    assert 2e9 * (1 - 1e-10) < result.x[0] < 2e9


def test_a_huge_row_with_no_room_inside_counts_as_an_equality():
    text = f"var a; var b; {UNIT} minimize f: a + b; s.t. tc: a*t + b*(1 - t) = 1e12*(0.7 + t/3);"
    assert_solved(sipcore.solve(model(text)), 1e12 * (1.4 + 1 / 3))


@pytest.mark.parametrize("name", ["hettich2", "watson3", "sample", "vanishing_row", "all_active"])
def test_strict_proves_no_violation_at_all(name):
    result = sipcore.solve(library(name), strict=True)
    assert_solved(result, sipcore.solve(library(name)).objective)
    assert (result.violation, result.violation_bound) == (0, 0)


def test_strict_holds_in_exact_arithmetic():
    result = sipcore.solve(
        model(
            f"var x; var y; {UNIT} maximize f: x + y; s.t. tc: 3*x + 7*y*t <= 1; s.t. c: x <= y;"
        ),
        strict=True,
    )
    x, y = map(Fraction, result.x)
    assert 1 - 1e-9 < 3 * x + 7 * y <= 1
    assert x <= y


def test_strict_says_so_where_there_is_no_inside():
    result = sipcore.solve(library("no_interior"), strict=True)
    assert result.status == "approximate"
    assert "--strict" in result.message


@pytest.mark.parametrize("method", ["intp", "penalty", "sqp", "disc_hett"])
def test_scale_hands_another_method_the_normal_form(sip, method):
    file = ROOT / "tests" / "models" / "units" / "mixed_bound_press.mod"
    answer = sip("solve", "--scale", file, "-m", method, "--no-polish", "--json").json
    assert answer["objective"] == pytest.approx(PRESS, rel=1e-4)
    assert answer["x"] == pytest.approx({"p": 1e8 * sqrt(0.5), "gap": 1e-6 * sqrt(0.5)}, rel=1e-2)


@pytest.mark.parametrize(
    ("flags", "is_scaled", "number"),
    [
        ([], False, 0),
        (["--scale"], True, 0),
        (["--scale", "1"], False, 1),
        (["--no-scale"], False, 0),
    ],
)
def test_scale_with_a_number_is_still_the_option_of_nsips(sip, install, flags, is_scaled, number):
    seen = []

    def run(problem, options, context):
        seen.append((problem.x_upper[0] < 1e6, options.scale))
        return sipcore.solving.Candidate(context.start)

    install(
        sipcore.plugin.Method(
            name="spy", summary="", run=run, options=sipcore.plugin.QuasiNewtonOptions
        )
    )
    sip(
        "solve",
        ROOT / "tests" / "models" / "units" / "mixed_stuck_lowpass.mod",
        "-m",
        "spy",
        *flags,
    )
    assert seen == [(is_scaled, number)]


@pytest.mark.parametrize(
    ("objective", "constraint", "start", "best"),
    [
        (
            lambda x: 0.01 * (x[0] / 1e9 - 3) ** 2,
            lambda x, t: x[0] - 1e9 * (2 + (t - 0.3) ** 2),
            [1.0],
            0.01,
        ),
        (
            lambda x: (x[0] / 1e8 - 3) ** 2 + (x[1] / 1e-6 - 3) ** 2,
            lambda x, t: x[0] / 1e8 * np.cos(t) + x[1] / 1e-6 * np.sin(t) - 1,
            [0.0, 0.0],
            PRESS,
        ),
        (
            lambda x: x[1],
            lambda x, t: anp.abs(1e-12 * np.sin(t) - x[0]) - x[1],
            [0.0, 0.0],
            0.5e-12 * sin(1),
        ),
        (lambda x: -x[0], lambda x, t: 1e-15 * (x[0] - np.cos(t)), [0.0], -cos(1)),
    ],
)
def test_functions_from_python(objective, constraint, start, best):
    assert_solved(
        sipcore.solve(sipcore.from_functions(objective, start, [(constraint, (0, 1))])), best
    )


def test_the_rounding_of_huge_terms_that_cancel_excuses_no_poor_point():
    """The best constant for t on [0, 1] is off by 0.5, so e = 0.75 is not the least."""
    problem = model(
        "var a; var b; var e; var t in [0, 1]; minimize worst: e; s.t. tfit: -e <= a - b - t <= e;"
    )
    ends = [np.array([[0.0], [1.0]])] * 2
    assert optimality(problem, np.array([0.5, 0.0, 0.5]), ends).error < 1e-9
    assert optimality(problem, np.array([2.0**48 + 0.5, 2.0**48, 0.75]), ends).error > 1
