"""Whole kinds of awkward problem, with closed-form answers."""

from math import cos, exp, log

import autograd.numpy as anp
import numpy as np
import pytest

import sipcore
from sipcore.numerics import NlpStatus, SampledProgram
from sipcore.plugin import NlpBackend, find
from support import ROOT, assert_optimal, library, model

UNIT = "var t in [0, 1];"
TIP = f"var p in [0, 1]; var z; {UNIT} minimize f: z; s.t. tc: z + {{}} >= 1 + 0.1*(t - 0.4)^2;"
TIP_2 = """var t {{1..2}} in [0, 1]; var p in [0, 1]; var q in [0, 1]; var z; minimize f: z;
s.t. tc: z + {} >= 1 + 0.1*(t[1] - 0.4)^2 + 0.2*(t[2] - 0.6)^2;"""
LOAD = f"var u; var v; var w; {UNIT} maximize f: u + 0.05*v + 0.06*w; s.t. tc: u + {{}} <= 1 + (t - 0.3)^2;"
OPEN = "var t in [0, 0.9999999999999999];"
TAKE_EQUALITIES = ["exchange", "disc_hett", "disc_halt", "disc_reem"]


def cover(term, interval):
    return f"var x; {interval} minimize f: x; s.t. tc: x >= {term};"


CASES = {
    "tip of a V": (TIP.format("30*abs(t^2 - p)"), 1),
    "lopsided tip": (TIP.format("max(30*(t - p), 5*(p - t))"), 1),
    "tip by if": (TIP.format("(if t > p then 30*(t - p) else 5*(p - t))"), 1),
    "smooth needle": (TIP.format("1e6*(t - p)^2"), 1),
    "tip of a cone": (TIP_2.format("9*sqrt((t[1] - p)^2 + (t[2] - q)^2)"), 1),
    "tip of a pyramid": (TIP_2.format("9*abs(t[1] - p) + 7*abs(t[2] - q)"), 1),
    # On k equal spans, the broken line closest to t^2 misses it by 1 / (8 k^2).
    "free knot": (
        f"""var u in [0.01, 0.99]; var a; var b; var c; var e; {UNIT} minimize f: e;
        s.t. tc: abs(t^2 - (if t < u then a + (b - a)*t/u else b + (c - b)*(t - u)/(1 - u))) <= e;""",
        1 / 32,
    ),
    "two free knots": (
        f"""var u in [0, 1], := 0.2; var v in [0, 1], := 0.9; var a; var b; var c := 1; var d := 1; var e; {UNIT}
        minimize f: e; s.t. tc: abs(t^2 - a - b*t - c*max(0, t - u) - d*max(0, t - v)) <= e;""",
        1 / 72,
    ),
    "weighted max": (LOAD.format("exp(t)*max(v + w, -2*v, -3*w, v, 2*w)"), 1),
    "divided abs": (LOAD.format("(abs(v) + abs(w))/(2 + t)"), 1),
    "weight of no evident sign": (LOAD.format("(t - t^2 + 0.1)*(abs(v) + abs(w))"), 1),
    "weighted norm": (LOAD.format("(1 + t)*sqrt(v^2 + w^2)"), 1),
    "weighted error": (
        f"var a; var e; {UNIT} minimize f: e; s.t. tc: (1 + t)*abs(t - a) <= e;",
        2 / 3,
    ),
    "abs inside exp": (
        f"var u; var v; {UNIT} minimize f: exp(abs(v - 1)) + v/2 + u; s.t. tc: u >= t;",
        2.5,
    ),
    "norm of five": (
        f"var x {{1..5}}; {UNIT} minimize f: sqrt(sum {{i in 1..5}} (x[i] - i)^2) + 0.4*sum {{i in 1..5}} x[i]; s.t. tc: x[1] >= t - 1;",
        6,
    ),
    "guarded t over exp": (
        cover("if t = 0 then 1 else t/(exp(t) - 1)", "var t in [-1, 2];"),
        1 / (1 - exp(-1)),
    ),
    "guarded peak": (
        cover("if t = 0 then 0.5 else (1 - cos(t))/t^2", "var t in [-0.3, 0.7];"),
        0.5,
    ),
    "guarded logarithm": (cover("if t > 0 then log(1 + t)/t else 1", UNIT), 1),
    "quotient beside zero": (cover("(cos(t) - 1)/t^2", "var t in [1e-9, 1];"), cos(1) - 1),
    "logarithm up to the last double": (cover("-log(1 - t)", OPEN), 53 * log(2)),
    "half-line mapped onto it": (cover("exp(-t/(1 - t))*t/(1 - t)", OPEN), exp(-1)),
    "inflection at zero": (f"var x; {UNIT} minimize f: x^3; s.t. tc: x >= -1 - t;", -1),
    "redundant tangent": (
        f"var x; var y; {UNIT} minimize f: x + y; s.t. c: x^2 + y^2 = 1; s.t. tc: t*x <= 1;",
        -(2**0.5),
    ),
    "one circle twice": (
        f"var x := 1; var y := 0; {UNIT} minimize f: x + y; s.t. a: x^2 + y^2 = 2; s.t. b: (x^2 + y^2)^2 = 4; s.t. tc: x >= t - 5;",
        -2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_form(name):
    text, objective = CASES[name]
    assert_optimal(sipcore.solve(model(text)), objective)


@pytest.mark.parametrize("tip", ["30*abs(t - p)", "1e6*(t - p)^2"])
def test_a_neighbour_of_a_moving_peak_lends_no_multiplier(tip):
    assert (
        sipcore.check(model(TIP.format(tip)), [0.9, 1 + 0.1 * 0.5**2 + 3e-9]).status
        == "approximate"
    )


def test_a_moving_kink_in_a_python_function():
    def g(x, t):
        return 1 + 0.1 * (t - 0.2) ** 2 - x[1] - 30 * anp.abs(t - x[0])

    problem = sipcore.from_functions(
        lambda x: x[1], [0.7, 2], [(g, (0, 1))], bounds=[(0, 1), (None, None)]
    )
    assert sipcore.check(problem, [0.7, 1.025]).status == "approximate"
    assert_optimal(sipcore.solve(problem), 1)


def test_a_norm_that_is_pulled_too_hard_does_not_hold_at_its_apex():
    problem = model(
        "var x in [-1, 1]; var y in [-1, 1]; minimize f: sqrt(x^2 + y^2) + 0.8*x + 0.8*y;"
    )
    assert sipcore.check(problem, [0, 0]).status == "approximate"


@pytest.mark.parametrize("distance", [1e-16, 3e-16, 1e-15, 1e-12])
def test_the_curvature_beside_an_apex_excuses_no_residual(distance):
    # The slope along (-1, -1) is 1 - 0.75 sqrt(2) < 0, and along each axis it is positive.
    problem = model(
        "var x >= -9; var y >= -9;minimize f: 1 + sqrt((x - 0.3)^2 + (y - 0.7)^2) + 0.75*(x + y);"
    )
    for angle in np.arange(8) * np.pi / 4 + 0.2:
        point = [0.3 + distance * np.cos(angle), 0.7 + distance * np.sin(angle)]
        assert sipcore.check(problem, point).status == "approximate"


@pytest.mark.parametrize(
    ("row", "end"),
    [("t*exp(-((x - 1)/0.1)^2) <= 0.5", 1 + 0.1 * log(2) ** 0.5), ("(x - 1)^2 >= 1e-6*t", 1.001)],
)
def test_a_thin_wall_is_not_leapt(row, end):
    assert_optimal(
        sipcore.solve(model(f"var x >= -10, := 3; {UNIT} minimize f: x; s.t. tc: {row};")), end
    )


def test_a_guard_does_not_hide_a_pole():
    with pytest.raises(sipcore.SipError, match="no finite value"):
        sipcore.solve(model(cover("if t = 0 then 0 else (exp(t) - 1)/t^2", "var t in [-1, 1];")))


@pytest.fixture
def watchful(install):
    """A backend that fails the test if it is handed dependent equalities."""
    ranks = []

    class Watchful:
        def solve(self, program, start):
            rows = program.jacobian(start)[program.is_equality]
            ranks.append(len(rows) == 0 or np.linalg.matrix_rank(rows) == len(rows))
            return find(NlpBackend, "slsqp").create().solve(program, start)

    install(NlpBackend(name="watchful", summary="For tests", create=Watchful))
    yield "watchful"
    assert ranks
    assert all(ranks)


@pytest.mark.parametrize("method", TAKE_EQUALITIES)
@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (
            f"var x {{1..4}}; {UNIT} minimize f: sum {{i in 1..4}} x[i]^2; s.t. c {{i in 1..4, j in 1..4: i != j}}: x[i] = x[j]; s.t. tc: x[1] >= t;",
            4,
        ),
        (
            f"var x := 1; var y := 1; {UNIT} minimize f: x; s.t. c {{k in 1..4}}: x^k + y^2 = 2^k + 9; s.t. tc: x >= t;",
            2,
        ),
        (
            f"var x; var y; {UNIT} minimize f: x; s.t. a: x + y = 1; s.t. b: 1e9*x + 1e9*y = 1e9; s.t. tc: x >= t;",
            1,
        ),
    ],
)
def test_no_backend_is_handed_dependent_equalities(watchful, method, text, objective):
    assert_optimal(sipcore.solve(model(text), method, nlp=watchful), objective)


@pytest.mark.parametrize("method", TAKE_EQUALITIES)
@pytest.mark.parametrize("objective", ["x^2 + y^2", "z"])
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_inconsistent_equalities_are_infeasible(method, objective, unit):
    text = f"""var x; var y; var z; {UNIT} minimize f: {objective};
    s.t. a: x + y = {unit}; s.t. b: 2*x + 2*y = {3 * unit}; s.t. c: x - y = 0; s.t. tc: x >= -{unit}*t;"""
    result = sipcore.solve(model(text), method)
    assert (result.status, result.scope) == ("infeasible", "global"), result.message
    assert {point.constraint for point in result.active} == {"a", "b"}


def test_slsqp_itself_refuses_more_equalities_than_variables():
    program = SampledProgram(
        sipcore.load(ROOT / "tests/models/awkward/many_equalities.mod"), [np.zeros(1)]
    )
    assert (
        find(NlpBackend, "slsqp").create().solve(program, np.zeros(12)).status is NlpStatus.FAILED
    )


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_a_feasible_start_stays_on_its_side_of_a_wall(unit):
    # x may not lie within 1 of 3 + t, so the way from 0 ends at 2.
    text = f"var x in [0, {10 * unit}], := 0; {UNIT} maximize f: x/{unit}; s.t. tc: exp(1 - (x/{unit} - 3 - t)^2) <= 1;"
    assert_optimal(sipcore.solve(model(text)), 2)


def test_a_feasible_start_may_go_round_an_obstacle():
    text = f"""var x := -3; var y := 0.1; {UNIT} minimize f: (x - 3)^2 + y^2 + 1;
    s.t. tc: x^2 + y^2 >= 1 + t;"""
    assert_optimal(sipcore.solve(model(text)), 1)


@pytest.mark.parametrize("outcome", ["CONVERGED", "INFEASIBLE", "FAILED"])
def test_no_method_ends_worse_than_its_feasible_start(outcome):
    # The minima are -2/3 at 1 and 2/3 at -1; nothing beyond 9 is feasible.
    problem = model(f"var x := 1.1; {UNIT} minimize f: (x^2 - 1)^2 + x^3/3 - x; s.t. tc: x*t <= 9;")
    candidate = sipcore.solving.Candidate(
        np.array([-1.0 if outcome == "CONVERGED" else 20.0]),
        sipcore.solving.Outcome[outcome],
        "No.",
    )
    result = sipcore.solve(
        problem, sipcore.plugin.Method(name="astray", summary="", run=lambda *_: candidate)
    )
    assert result.violation == 0
    assert result.objective <= problem.model_objective(problem.start)


def test_a_peak_that_is_about_to_leave_t_does_not_make_a_minimum():
    """A plateau on which the array is stretched ends here, and beyond it the lobes fall."""
    places = [0.2374624935, 0.708880452, 1.278819917, 1.931179483]
    result = sipcore.solve(library("array_spacing"), start=[*places, 0.1377654301])
    is_back_on_the_plateau = max(point.t["t"] for point in result.active if point.t) < 0.999
    assert result.objective < 0.137 or is_back_on_the_plateau


def test_a_quotient_that_levels_off_far_out_has_no_minimum_there():
    """With y = 1/(1 + q) and r = p y the objective is 1 + (r - 1)^2 + y, which falls with y."""
    p, q = sipcore.Variable("p", start=1), sipcore.Variable("q", start=1)
    problem = sipcore.minimize(1 + (p / (1 + q) - 1) ** 2 + 1 / (1 + q))
    result = sipcore.check(problem, {"p": 1e17, "q": 1e17})
    assert result.status == "approximate"
    assert "drifted" in result.message
