"""What is claimed where a bound is out of reach, cut short, or asked of a poor point."""

from math import e, log

import pytest

import sipcore
from support import model

LINE = """var a; var b; var error; var t >= 0, <= 1;
minimize worst: error;
subject to tfit: -error <= exp(t) - (a + b*t) <= error;"""
LINE_ERROR = (2 - e + (e - 1) * log(e - 1)) / 2

DELSARTE = """param n := 80; param d := 24;
var f {1..d} >= 0; var t >= -1, <= 0.5;
var G {k in 0..d} = if k = 0 then 1 else if k = 1 then t
    else ((2*k + n - 4)*t*G[k-1] - (k - 1)*G[k-2])/(k + n - 3);
minimize bound: 1 + sum {k in 1..d} f[k];
subject to tneg: 1 + sum {k in 1..d} f[k]*G[k] <= 0;"""
RELATIVE_LOG = """var c {0..10}; var e; var t >= 1.00001, <= 2;
minimize worst: e;
subject to tfit: abs((sum {k in 0..10} c[k]*t^k - log(t))/log(t)) <= e;"""
PLAIN_POWERS = """param cap := 1.5/cosh(20*acosh(1.01/0.99));
var u {1..20}; var t >= 0.01, <= 1;
minimize slope: u[1];
subject to tsmall: -cap <= 1 + sum {k in 1..20} u[k]*t^k <= cap;"""


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (DELSARTE, 4.0181968e13),  # Levenshtein's polynomial in rationals
        (RELATIVE_LOG, 4.671323e-9),  # the Remez exchange in 60 digits
        (PLAIN_POWERS, -222.0319),  # a linear program in the Chebyshev basis
    ],
    ids=["delsarte", "relative log", "plain powers"],
)
def test_rounding_excuses_no_false_claim(text, optimum):
    result, slack = sipcore.solve(model(text)), 1e-6 * abs(optimum)
    assert result.status in ("optimal", "approximate")
    assert result.status == "approximate" or result.objective == pytest.approx(optimum, rel=0.01)
    assert result.lower_bound is None or result.lower_bound <= optimum + slack
    assert result.upper_bound is None or result.upper_bound >= optimum - slack


def test_the_polish_keeps_what_the_method_reached():
    assert sipcore.solve(model(PLAIN_POWERS)).objective == pytest.approx(-222.0319, rel=0.01)


def test_a_check_tells_how_far_a_point_is_from_the_best():
    result = sipcore.check(model(LINE), {"a": 1, "b": 1, "error": 1})
    assert (result.status, result.optimality, result.upper_bound) == ("approximate", None, 1)
    assert LINE_ERROR * (1 - 1e-6) < result.lower_bound < LINE_ERROR


def test_a_maximum_is_bounded_from_above():
    result = sipcore.solve(model(LINE.replace("minimize worst: ", "maximize best: -")))
    assert result.optimality == "proven"
    assert -LINE_ERROR <= result.upper_bound < -LINE_ERROR * (1 - 1e-6)


def test_a_run_that_is_stopped_has_a_true_bound():
    result = sipcore.solve(model(LINE), method="penalty", callback=lambda _: True)
    assert (result.status, result.optimality) == ("limit", None)
    assert result.lower_bound < LINE_ERROR


@pytest.mark.parametrize("options", [{"prove": False}, {"prove_time": 0}], ids=str)
def test_without_proofs_both_claims_are_measured(options):
    result = sipcore.solve(model(LINE), **options)
    assert (result.status, result.scope) == ("optimal", "global")
    assert (result.feasibility, result.optimality) == ("sampled", "measured")


def test_infeasibility_without_a_proof_is_local():
    problem = model(LINE + "subject to tight: error <= 0.1 + 0*t;")
    proven, measured = sipcore.solve(problem), sipcore.solve(problem, prove=False)
    assert (proven.status, proven.scope, proven.optimality) == ("infeasible", "global", "proven")
    assert (measured.status, measured.scope) == ("infeasible", "local")
    assert "No point is feasible" not in measured.message
