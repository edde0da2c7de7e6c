"""Awkward models with closed-form answers."""

from math import e, exp, log, pi, sqrt

import numpy as np
import pytest

import sipcore
from support import assert_optimal, model

UNIT = "var t in [0, 1];"
CIRCLE = "var t in [0, 7];"


def fit(target, degree, interval):
    return f"""var c {{0..{degree}}}; var e; var t in {interval}; minimize f: e;
    s.t. tfit: -e <= {target} - sum {{k in 0..{degree}}} c[k]*t^k <= e;"""


def ball(p):
    """The tangent planes of a paraboloid in p variables: z >= |x|^2."""
    return (
        f"""var x {{1..{p}}}; var z; var t {{1..{p}}} in [-2, 2];
    minimize f: z - sum {{i in 1..{p}}} x[i]/i;
    s.t. tc: sum {{i in 1..{p}}} (2*t[i]*x[i] - t[i]^2) <= z;""",
        -sum(i**-2 for i in range(1, p + 1)) / 4,
    )


CASES = {
    **{f"paraboloid in {p}": ball(p) for p in (1, 2, 3, 4, 6, 9)},
    "monic of degree 18": (fit("2^17*t^18", 17, "[-1, 1]"), 1),
    "monic on [0, 1]": (fit("2^17*t^9", 8, "[0, 1]"), 1),
    "monic on [0, 100]": (fit("2*(t/25)^5", 4, "[0, 100]"), 4),
    "pole nearby": (fit("1/(2 - t)", 5, "[-1, 1]"), (2 - sqrt(3)) ** 5 / 3),
    "infinite slope": (fit("sqrt(t)", 1, "[0, 1]"), 1 / 8),
    "exact fit": (fit("t^3 - t", 4, "[-1, 1]"), 0),
    "jump": (fit("(if t < 0.3 then 0 else 1)", 0, "[0, 1]"), 0.5),
    "kink off the grid": (f"var x; {UNIT} minimize f: x; s.t. tc: 1 - abs(t - 0.317) <= x;", 1),
    "oblique ridge": (
        """var x; var t {1..2} in [0, 1]; minimize f: x;
        s.t. tc: 1 - 3*abs(t[1] - 2*t[2] + 0.31) - (t[2] - 0.43)^2 <= x;""",
        1,
    ),
    "abs around the fit": (
        f"var a; var b; var e; {UNIT} minimize f: e; s.t. tc: abs(exp(t) - a - b*t) <= e;",
        (2 - e + (e - 1) * log(e - 1)) / 2,
    ),
    "many peaks": (
        "var x; var t in [0, 900]; minimize f: x; s.t. tc: sin(t) <= x + (t - 200.5*4*atan(1))^2/1e7;",
        1,
    ),
    "maximize with an equality": (
        f"""var x; var y; {CIRCLE} maximize f: x + y;
        s.t. tc: x*cos(t) + y*sin(t) <= 5; s.t. c: 3*x = 4*y;""",
        7,
    ),
    "nonlinear equality": (
        f"""var x := 1; var y := 1; {UNIT} minimize f: x;
        s.t. tc: x >= y*t; s.t. c: x^2 + y^2 = 2; s.t. d: y >= 0;""",
        1,
    ),
    "far optimum": (
        f"var x; var y; {CIRCLE} maximize f: x + y; s.t. tc: x*cos(t) + y*sin(t) <= 1e7;",
        1e7 * sqrt(2),
    ),
    "far nonlinear optimum": (f"var x; {UNIT} minimize f: (x - 3e6)^2; s.t. tc: x*t <= 1e6;", 4e12),
    "tiny coefficient": (f"var x; {UNIT} maximize f: x; s.t. tc: 1e-11*x*t <= 1;", 1e11),
    "tiny constraint": (f"var x; {UNIT} minimize f: x; s.t. tc: 1e-7*(sin(3*t) - x) <= 0;", 1),
    "huge constraint": (f"var x; {UNIT} minimize f: x; s.t. tc: 1e6*(sin(3*t) - x) <= 0;", 1),
    "tiny gradient": (
        f"var x in [0, 1e7]; var y; {UNIT} minimize f: y^2 - 1e-7*x; s.t. tc: y >= t;",
        0,
    ),
    "steep objective": (
        f"var x := 3; {UNIT} minimize f: exp(10*x); s.t. tc: x >= t*(1 - t);",
        exp(2.5),
    ),
    "first points leave it unbounded": (
        f"var x; {UNIT} maximize f: x; s.t. tc: x*max(0, 1 - (200*(t - 0.3137))^2) <= 2;",
        2,
    ),
    "first points leave it unbounded, nonlinear": (
        f"var x := 1; {UNIT} maximize f: x^3; s.t. tc: x*max(0, 1 - (200*(t - 0.3137))^2) <= 2;",
        8,
    ),
    "start at a maximum": (
        f"var x := 0; var y := 0; {CIRCLE} maximize f: x^2 + 2*y^2; s.t. tc: x*cos(t) + y*sin(t) <= 1;",
        2,
    ),
    "start at an inflection": (f"var x := 0; {UNIT} minimize f: x^3; s.t. tc: x + 2 >= t;", -1),
    "start where the gradient of a product is zero": (
        f"var x {{1..3}} >= 0, := 0; {UNIT} maximize f: x[1]*x[2]*x[3]; s.t. tc: (x[1] + x[2] + x[3])*t <= 3;",
        1,
    ),
    "logarithms without a start": (
        f"var x; var y; {CIRCLE} maximize f: log(x) + log(y); s.t. tc: x*cos(t) + y*sin(t) <= 1;",
        -log(2),
    ),
    "root at its bound": (
        f"var x >= 0; var y; {UNIT} minimize f: sqrt(x) + y; s.t. tc: y >= t - x/9;",
        1,
    ),
    "active everywhere": (
        f"var x; var y; var r; {CIRCLE} minimize f: r; s.t. tc: (cos(t) - x)^2 + (sin(t) - y)^2 <= r;",
        1,
    ),
    "equality for every t": (
        f"var a; var b; {UNIT} minimize f: a + b; s.t. tc: a*t + b*(1 - t) = 2 + t;",
        5,
    ),
    "ellipse in a box": (
        f"""var a := 0.1; var b := 0.1; {CIRCLE} maximize f: 4*atan(1)*a*b;
        s.t. tc: a*cos(t) + 2*b*sin(t) <= 2;""",
        pi,
    ),
    "degenerate minimum": (f"var x := 2; {UNIT} minimize f: (x - 1)^4; s.t. tc: x*t <= 5;", 0),
    "no objective": (f"var x; {UNIT} s.t. tc: x^2 >= 4 + t;", 0),
    "no infinite constraint": (
        "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;",
        0,
    ),
    "only bounds": ("var x in [-2, 3]; maximize f: 2*x + 1;", 7),
    "interval of no width": ("var x; var t in [2, 2]; minimize f: x; s.t. tc: x >= t^2;", 4),
    "every variable fixed": (f"var x in [2, 2]; {UNIT} minimize f: x^2; s.t. tc: x >= t;", 4),
    "unused variable": (f"var x; var y; {UNIT} minimize f: x; s.t. tc: x >= sin(3*t);", 1),
    "variable in hertz": (
        f"var x >= 0; var y; {UNIT} minimize f: y; s.t. tc: y >= t + (x/1e10 - 1)^2;",
        1,
    ),
    "feasible only far away": (
        f"var x >= 0; {UNIT} minimize f: x/1e10; s.t. tc: exp(-x/1e10) <= 0.5 + t;",
        log(2),
    ),
    "variable in farads": (
        f"var c >= 0; {UNIT} minimize f: 1e9*c; s.t. tc: c >= 1e-9*(1 + 2*exp(-((t - 0.3137)/1e-6)^2));",
        3,
    ),
    "far bound": (f"var x in [1, 1e22]; {UNIT} maximize f: log(x); s.t. tc: x >= t;", log(1e22)),
    "monic on [0, 10]": (fit("t^8", 7, "[0, 10]"), 2 * 2.5**8),
    "one point of T": (f"var x; {UNIT} minimize f: x; s.t. tc: x >= if t = 0.3 then 5 else t;", 5),
    "peak with its square multiplied out": (
        """var x <= 9; var t {1..2} in [0, 1]; maximize f: x;
        s.t. tc: x*(1 + 2*exp(-(t[1]^2 - 0.62*t[1] + t[2]^2 - 1.46*t[2] + 0.629)/1e-6)) <= 1;""",
        1 / 3,
    ),
    "staircase fit": (
        f"""var a; var b; var e; {UNIT} minimize f: e;
        s.t. tc: -e <= t^2 - (if t < 0.6180339 then a else b) <= e;""",
        (1 - 0.6180339**2) / 2,
    ),
    "kinked objective": (
        f"var x; var y; {CIRCLE} minimize f: abs(x - 3) + 5*abs(y - 0.6); s.t. tc: x*cos(t) + y*sin(t) <= 1;",
        2.2,
    ),
    "largest of two objectives": (
        f"var x; var y; {CIRCLE} minimize f: max(x, y); s.t. tc: x*cos(t) + y*sin(t) <= 1;",
        -sqrt(0.5),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_form(name):
    text, objective = CASES[name]
    assert_optimal(sipcore.solve(model(text)), objective)


def test_a_kink_that_moves_with_x_does_not_pass_for_a_minimum():
    """The best broken line for t^2 has its knot at 1/2. With the knot at u the error is u^2 / 8."""
    problem = model(
        f"""var u in [0.01, 0.99]; var a; var b; var c; var e; {UNIT} minimize f: e;
        s.t. tc: -e <= t^2 - (if t < u then a + (b - a)*t/u else b + (c - b)*(t - u)/(1 - u)) <= e;"""
    )
    for u, status in ((0.7, "approximate"), (0.5, "optimal")):
        error = u**2 / 8
        assert sipcore.check(problem, [u, -error, u**2 - error, 1 - error, error]).status == status


def test_rounding_noise_above_feastol_is_met_by_a_step_inside():
    result = sipcore.solve(model(fit("2^23*t^24", 23, "[-1, 1]")))  # coefficients up to 2e8
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert result.lower_bound <= 1 <= result.objective <= 1 + 1e-5
    assert result.stats["rounds"] < 30


@pytest.mark.parametrize("degree", [6, 10])
def test_an_ill_conditioned_basis_gives_the_answer_of_a_good_one(degree):
    result = sipcore.solve(model(fit("sqrt(t)", degree, "[0, 1]")))
    # By the alternation theorem, the least of degree + 2 alternating extremes bounds the optimum.
    t = np.linspace(0, 1, 2_000_001) ** 2
    error = np.sqrt(t) - np.polynomial.polynomial.polyval(t, result.x[:-1])
    lobes = np.split(abs(error), np.flatnonzero(np.diff(error > 0)) + 1)
    assert len(lobes) == degree + 2
    assert_optimal(result, min(lobe.max() for lobe in lobes))
