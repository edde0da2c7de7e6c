"""The default method on the reference models, with violations checked in plain NumPy."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

import sipcore
from support import REFERENCE, assert_optimal, library, solved

SOLVABLE = [  # tests/library/test_kinds.py solves the tagged models
    name
    for name, entry in REFERENCE.items()
    if entry["status"] == "optimal" and "tags" not in entry
]


def line(a, b):
    return np.linspace(a, b, 400_001)


def square(a, b):
    return np.meshgrid(np.linspace(a, b, 1201), np.linspace(a, b, 1201))


def fir(x, stop):
    def response(t):
        return np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * t), x[:-1])

    return np.append(abs(response(line(0, 0.2)) - 1), abs(response(line(stop, 0.5)))) - x[-1]


def pollution(x):
    def plume(s, distance):
        return np.where(s > 0, np.exp(-distance / np.maximum(s, 1e-9)) / np.maximum(s, 1e-9), 0)

    s, u = square(-1, 4)
    plumes = plume(s, 1 + (u - 1) ** 2), plume(s, 2 + u**2 / 4), plume(s - 2, 1 + (u + 1) ** 2)
    return np.tensordot(1 - x, plumes, 1) - 0.5


def price6(x):
    t, (a, b, c, d) = line(0, 2), x
    waves = t - a - d, t - b - c, t - a, 2 * t - b, t - c, 2 * t - d
    return 2 * x @ x - 18 + sum(np.sin(wave).max() for wave in waves)


def watson8(x):
    s, u = square(0, 1)
    return np.exp(s**2 + u**2) - np.tensordot(x, [s**0, s, u, s**2, s * u, u**2], 1)


def on(a, b, formula):
    return lambda x: formula(x, line(a, b))


CONSTRAINTS = {
    "hettich2": on(0, 2, lambda x, t: abs(t**2 - x[0] * t - x[1] * np.exp(t)) - x[2]),
    "abs_fit": on(-1, 1, lambda x, t: abs(abs(t) - polyval(t, x[:3])) - x[3]),
    "band": on(0, 1, lambda x, t: np.maximum(abs(np.exp(t) - polyval(t, x)) - 0.01, abs(x[0] - 1))),
    "expfit1": on(-0.5, 0.5, lambda x, t: abs(1 / (1 + t) - x[0] * np.exp(x[1] * t)) - x[2]),
    "ksip": on(0, 1, lambda x, t: np.sin(t) - polyval(t, x)),
    "monic10": on(-1, 1, lambda x, t: abs(t**10 - polyval(t, x[:10])) - x[10]),
    "watson3": on(
        0, 1, lambda x, t: x[0] + x[1] * np.exp(x[2] * t) + np.exp(2 * t) - 2 * np.sin(4 * t)
    ),
    "watson4c": on(0, 1, lambda x, t: np.tan(t) - polyval(t, x)),
    "fir25": lambda x: fir(x, 0.25),
    "fir200": lambda x: fir(x, 0.21),
    "pollution": pollution,
    "priceS6": price6,
    "watson8": watson8,
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_reference_optimum(name):
    result = solved(name)
    assert_optimal(result, REFERENCE[name]["objective"])
    if name != "pollution":  # its exp(-1/t)/t has no enclosure next to t = 0
        assert result.feasibility == "proven"
        assert result.violation <= result.violation_bound <= 1e-8
    if name in CONSTRAINTS:
        assert np.max(CONSTRAINTS[name](result.x)) <= min(1e-8, result.violation + 1e-12)


@pytest.mark.parametrize("name", ["infeasible", "unbounded"])
def test_no_optimum(name):
    assert sipcore.solve(library(name)).status == name


@pytest.mark.parametrize("name", ["hettich2", "watson4a", "monic10", "watson8", "pollution"])
@pytest.mark.parametrize("options", [{"nlp": "slsqp"}, {"newton": False}], ids=str)
def test_other_routes_reach_the_same_optimum(name, options):
    assert_optimal(sipcore.solve(library(name), **options), REFERENCE[name]["objective"])


def test_the_same_input_gives_the_same_answer():
    first, second = (sipcore.solve(library("sample"), seed=3) for _ in range(2))
    assert first.x.tolist() == second.x.tolist()


def test_round_limit():
    result = sipcore.solve(library("monic10"), max_rounds=1, newton=False)
    assert (result.status, result.stats["rounds"]) == ("limit", 1)
