"""A ray, and the way from a feasible start, must be feasible all along."""

import numpy as np
import pytest

import sipcore
from sipcore.reformulation.normal import normal_form_of
from sipcore.solving.loosening import has_way_over
from sipcore.verdict.feasibility.crossings import Crossings
from sipcore.verdict.rays import descends_for_ever
from sipcore.verdict.standards import Standards
from support import assert_optimal, model

UNIT = "var t >= 0, <= 1;"


def controller(damping, upper=10):
    """The problem, and a test of its closed loop's stability that does without sipcore."""
    kp, ki, kd = sipcore.Variable("gains", 3, lower=0, upper=upper, start=[0.01, 0.001, 0.01])
    s = 1j * sipcore.InfiniteVariable("w", 1e-3, 1e2)
    loop = 25 / ((s * s + damping * s + 25) * (s + 1)) * (kp + ki / s + kd * s / (1 + 0.05 * s))

    def is_stable(gains):
        poles = np.polymul(np.polymul([1, damping, 25], [1, 1]), [0.05, 1, 0])
        zeros = 25 * np.polyadd(np.polymul(gains[:2], [0.05, 1]), [gains[2], 0, 0])
        return np.roots(np.polyadd(poles, zeros)).real.max() < 0

    return sipcore.maximize(ki, {"S": abs(1 / (1 + loop)) <= 1.6}), is_stable


@pytest.mark.parametrize("prove", [True, False])
def test_a_stable_controller_stays_stable(prove):
    problem, is_stable = controller(0.35)
    result = sipcore.solve(problem, prove=prove)
    # By SLSQP in a trust box, on 20,000 frequencies.
    assert (result.status, result.objective) == ("optimal", pytest.approx(1.60214, rel=1e-4))
    assert is_stable(result.x)


@pytest.mark.parametrize(
    "stop", [{"max_rounds": 2}, {"callback": lambda iteration: iteration.objective > 5}]
)
def test_a_stopped_run_leaves_the_controller_stable(stop):
    problem, is_stable = controller(0.35)
    result = sipcore.solve(problem, **stop)
    assert (result.status, result.violation) == ("limit", pytest.approx(0, abs=1e-8))
    assert is_stable(result.x)


@pytest.mark.parametrize(("width", "height"), [(1e-4, 1.0), (0.1, 1e-4)])
@pytest.mark.parametrize("row", ["tc: t*", "c: "])
def test_a_thin_or_a_low_wall_bars_the_way(width, height, row):
    bump = f"{1 + height}/(1 + ((x - 3.3)/{width})^2)"
    text = f"var x in [0, 10], := 0; {UNIT} maximize f: x; s.t. {row}{bump} <= 1; s.t. td: x >= -t;"
    assert_optimal(sipcore.solve(model(text)), 3.3 - width * height**0.5)


@pytest.mark.parametrize("row", ["tc: t*", "c: "])
def test_a_wall_is_searched_for_where_there_is_no_proof(row):
    bump = "1.001/(1 + (10*(x - 3.3))^2)"
    text = f"var x in [0, 10], := 0; {UNIT} maximize f: x; s.t. {row}{bump} <= 1; s.t. td: x >= -t;"
    assert_optimal(sipcore.solve(model(text), prove=False), 3.3 - 0.1 * 0.001**0.5)


@pytest.mark.parametrize("place", [3.3, 777.0, 4.2e12])
def test_a_ray_that_is_barred_between_far_points_is_none(place):
    text = f"var x >= 0; {UNIT} maximize f: x; s.t. tc: 2*t/(1 + (1e3*(x/{{}} - 1))^2) <= 1;"
    barred, free = (normal_form_of(model(text.format(side * place))) for side in (1, -1))
    assert not descends_for_ever(barred, np.zeros(1), np.ones(1), 1e-8)
    assert descends_for_ever(free, np.zeros(1), np.ones(1), 1e-8)


def test_a_barred_ray_ends_at_its_wall():
    text = f"var x >= 0, := 0; {UNIT} maximize f: x; s.t. tc: 2*t/(1 + (x - 777)^2) <= 1;"
    assert_optimal(sipcore.solve(model(text)), 776)


def test_a_free_ray_past_a_curved_row_is_proven():
    text = f"var x >= 0, := 0; {UNIT} maximize f: x; s.t. tc: t/(2 + (x - 777)^2) <= 1;"
    result = sipcore.solve(model(text))
    assert (result.status, result.ray) == ("unbounded", {"x": 1})
    assert "sampled" not in result.message


@pytest.mark.parametrize(
    ("term", "limit", "is_open"),
    [
        ("t*exp(-(x - 1)^2)", "", True),
        ("t*exp(-(x - 1)^2)", ", <= 0.9", False),
        ("t/(x - 1)^2", "", False),
    ],
)
def test_the_error_of_a_fit_leads_over_a_ridge_but_not_over_a_pole(term, limit, is_open):
    problem = model(
        f"var x; var e >= 0{limit}; var t in [0, 1]; minimize f: e; s.t. tg: {term} <= e;"
    )
    assert has_way_over(problem, np.array([3.0, 0.5]), np.array([-2.0, 0.5])) is is_open


@pytest.mark.parametrize(
    ("term", "end", "is_barred"),
    [
        ("2*x^2 + sin(t - x) - 3.5", 1.0, False),
        ("2*x^2 + sin(t - x) - 3.5", 2.0, True),
        ("t*(1 - 2*abs(x))", 1.0, True),
        ("t*(cos(x) - 0.9)", 1.0, True),
        ("t*(1e-6/x^2 - 1)", 1.0, True),
    ],
)
def test_a_row_is_convex_along_a_way_only_without_kinks_and_poles(term, end, is_barred):
    problem = model(f"var x; var t in [0, 1]; minimize f: x; s.t. tg: {term} <= 0;")
    crossings = Crossings(problem, Standards(1e-8, 1e-6, 0, 10_000), is_ray=False)
    found = crossings.between(np.array([-1.0]), np.array([end]), 1e-8)
    assert (found.share is not None) is is_barred
