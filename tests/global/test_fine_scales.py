"""Steps and wells that are finer than a backend's tolerances."""

import itertools

import numpy as np
import pytest

import sipcore
from sipcore import InfiniteVariable, Variable
from sipcore.numerics import Branched
from sipcore.plugin import NlpBackend
from support import model

T = np.linspace(0, 1, 2001)
NEAR = np.array(list(itertools.product(range(-4, 5), repeat=3)))


def test_a_fit_with_float32_coefficients():
    steps, end = 2.0 ** -np.array([23, 24, 25, 26, 28, 30]), np.log(2) / 2

    def error(k, t):
        return sum(k[j] * steps[j] * t**j for j in range(6)) / np.exp(t) - 1

    k, e = Variable("k", 6, lower=2**23, upper=2**24, integer=True), Variable("e")
    result = sipcore.solve(
        sipcore.minimize(e, abs(error(k, InfiniteVariable("t", -end, end))) <= e)
    )
    known = [8388608, 16777211, 16776931, 11185470, 11246861, 8900870]  # by SciPy's milp
    t = np.linspace(-end, end, 20001)
    assert (result.status, result.scope) == ("optimal", "global")
    assert result.objective == pytest.approx(abs(error(result["k"], t)).max(), rel=1e-4, abs=0)
    assert result.objective <= abs(error(known, t)).max()


@pytest.mark.parametrize(("kind", "bits"), [("minimax", 30), ("squares", 15), ("curved", 12)])
def test_fine_steps_against_enumeration(kind, bits):
    rng, step = np.random.default_rng(bits), 2.0**-bits
    whole, fraction = np.rint(rng.uniform(0.5, 1, 3) / step), rng.uniform(-1, 1, 3)
    k, e = Variable("k", 3, lower=whole - 4, upper=whole + 4, integer=True), Variable("e")
    t, off, offs = InfiniteVariable("t", 0, 1), (k - whole - fraction) * step, NEAR - fraction
    error, errors = off[0] + off[1] * t + off[2] * t**2, step * offs @ [T**0, T, T**2]
    if kind == "squares":
        problem = sipcore.minimize((off**2).sum(), error <= 0)
        right = step**2 * (offs**2).sum(axis=1)[errors.max(axis=1) <= 0].min()
    else:
        shape = np.expm1 if kind == "curved" else lambda u: u
        problem = sipcore.minimize(e, abs(shape(error)) <= e)
        right = abs(shape(errors)).max(axis=1).min()
    result = sipcore.solve(problem)
    assert (result.status, result.scope) == ("optimal", "global")
    assert result.objective == pytest.approx(right, rel=1e-4, abs=0)
    assert result.lower_bound <= right * (1 + 1e-6)


def test_a_false_linear_bound_is_refuted_by_a_neighbour(install):
    def agree(program):
        return Branched(program.cutoff)

    install(
        NlpBackend(
            name="fake", summary="", create=None, branch=agree, branches="linear", priority=99
        )
    )
    # Rounding (0.4, 0.4) costs 0.8, and (1, 0) costs 0.3.
    text = (
        "var k {1..2} integer >= -900, <= 900;"
        "minimize f: abs(k[1] + k[2] - 0.8) + abs(k[1] - k[2])/10;"
    )
    result = sipcore.solve(model(text))
    assert (result.scope, result.lower_bound) == ("local", None)
    assert result.objective == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("lowest", "u", "deep", "shallow"),
    [
        (1e-14, "log10(c)", -11, -1),
        (1e-14, "log10(c)", -7, -1),
        (2e-8, "9*log10(c)", -67, -9),
        (1e-14, "c^(-0.1)", 15, 1.2),
        (0, "log10(1.000000000001 - c)", -11, 0),
        (0, "100*sqrt(sqrt(sqrt(c)))", 4, 75),
        (0, "log(1 + c/1e-11)", 2, 23),
        (0, "asinh(1e13*c)", 4, 28),
    ],
)
def test_a_well_beside_a_pole_or_on_a_steep_slope(lowest, u, deep, shallow):
    text = (
        f"var c >= {lowest}, <= 1, := 0.1; var t >= 0, <= 1; tg: c*t <= 2;"
        f"minimize f: -2*exp(-({u} - ({deep}))^2) - exp(-({u} - ({shallow}))^2);"
    )
    result = sipcore.solve(model(text), "global")
    assert result.objective == pytest.approx(-2, rel=1e-4)
    if result.lower_bound is None:
        assert result.scope != "global"
        assert "no bound is trusted" in result.message
    else:
        assert result.lower_bound <= -2


@pytest.mark.parametrize(
    ("objective", "right"),
    [("1/c + c + (c - 1)^2*(c - 2.5)^2", 2), ("c*log(c) + sin(c*log(c))/9", None)],
)
def test_a_pole_far_from_every_good_point_costs_no_bound(objective, right):
    result = sipcore.solve(model(f"var c >= 0, <= 3, := 2; minimize f: {objective};"), "global")
    assert (result.status, result.scope) == ("optimal", "global")
    assert result.objective == pytest.approx(right or -1 / np.e - np.sin(1 / np.e) / 9)


def test_the_gap_at_an_objective_of_0_is_called_absolute():
    text = "var c >= 0, <= 1; minimize f: (c - 0.3)^2*(c - 0.9)^2"
    result = sipcore.solve(model(f"{text};"), "global")
    assert f"an absolute gap of {result.gap:.2g}," in result.message
    result = sipcore.solve(model(f"{text} + 1;"), "global")
    assert "a relative gap of 0.0001," in result.message
    assert result.gap <= 1e-4
