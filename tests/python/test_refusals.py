"""Calls that would mean something else, requests that are too large, and data that is not finite."""

import numpy as np
import pytest
import scipy.sparse as sparse
from numpy import inf, nan  # noqa: F401

import sipcore
from sipcore import InfiniteVariable, Parameter, SipError, Variable, minimize, solve

x, y, X = Variable("x", 3), Variable("y"), Variable("X", (3, 3))
t, v = InfiniteVariable("t", 0, 1), Variable("v", 6000)
A = sparse.csr_matrix(np.arange(9.0).reshape(3, 3)).todense()
MASKED = np.ma.masked_equal([1.0, 2.0, 3.0], 2.0)
HUGE = np.broadcast_to(1.0, 10**10)
MODEL = (
    "param a{1..2} default 1; var x;\nvar t{1..%d} >= 0, <= 1; minimize f: x;\ns.t. tc: x >= %s;"
)


class Metres(np.ndarray):
    pass


def refusal(code, **names):
    with pytest.raises(SipError) as raised:
        eval(code, {**globals(), **names})
    return raised.value


@pytest.fixture
def load(tmp_path):
    def run(count, side, **params):
        (tmp_path / "m.mod").write_text(MODEL % (count, side))
        return sipcore.load(tmp_path / "m.mod", params=params)

    return run


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("np.linalg.solve(X, x)", "np.linalg.solve cannot"),
        ("np.emath.sqrt(x)", "np.emath.sqrt cannot"),
        ("np.sum(X, 1, int)", "dtype=int"),
        ("np.max(x, initial=0)", "initial"),
        ("np.linalg.norm(X, 2, axis=(0, 1))", "of matrices"),
        ("np.polynomial.chebyshev.chebval(x, np.ones((2, 3)))", "matrix of coefficients"),
        ("A * x", "np.matrix"),
        ("np.ones(3) * (t * A)", "np.matrix"),
        ("(X - A) ** 2", "np.matrix"),
        ("np.polyval(x, A)", "np.matrix"),
        ("x * MASKED", "masked at [1]"),
        ("MASKED <= x", "masked"),
        ("MASKED @ x", "masked at [1]"),
        ("Variable('w', 3, lower=MASKED)", "masked at [1]"),
        ("solve(minimize(x @ x), start=MASKED)", "masked"),
        ("x + np.ones(3).view(Metres)", "Metres"),
    ],
)
def test_a_call_that_would_mean_something_else(code, words):
    assert words in refusal(code).message


@pytest.mark.parametrize(
    "code",
    [
        "Variable('w', 10**9)",
        "Variable('w', (10**12, 0))",
        "Variable('w', lower=HUGE)",
        "Variable('w', start=[[0] * 10**5] * 10**5)",
        "InfiniteVariable('s', range(10**9), 1)",
        "InfiniteVariable('s', 0, 1, shape=10**5)",
        "Parameter('p', value=HUGE)",
        *(f"np.{name}(v, v)" for name in ("outer", "kron", "convolve", "polyval")),
        *(f"np.{name}(x, 10**9)" for name in ("tile", "repeat", "diag", "diff")),
        "np.broadcast_to(y, 10**9)",
        "np.concatenate([v] * 10**5)",
        "v[:, None] * v",
        "x[range(10**9)]",
        "y * HUGE",
        "y * sparse.eye(10**5)",
        "HUGE[:, None] @ x[:1]",
        "minimize(y, v[:, None] <= v)",
        "minimize(y, [y >= 0] * 1_000_001)",
        "solve(minimize(y**2), start=HUGE)",
        "solve(minimize(y, np.sin(InfiniteVariable('s', 0, 1, shape=1001)).sum() <= y))",
        "sipcore.from_functions(sum, HUGE)",
        "load(100_000, 't[1]')",
        "load(1, 't[1]', a=HUGE)",
    ],
)
def test_a_huge_request(code, load):
    error = refusal(code, load=load)
    assert error.kind == "limit"
    assert "the limit is" in error.message


def test_a_ball_of_2000_t_is_accepted_and_one_of_5000_is_not():
    def ball(count):
        s = InfiniteVariable("s", shape=count)
        return minimize(y, [s.sum() <= y, s @ s <= 1])

    assert len(ball(2000).t_names) == 2000
    assert refusal("ball(5000)", ball=ball).kind == "limit"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("minimize(y, {'fit': x * [1, nan, 1] <= t})", "'fit[1]' holds NaN"),
        ("minimize(y, y >= inf * t)", "infinite number: it is the coefficient of t"),
        ("minimize(y, y >= np.minimum(t, nan))", "NaN"),
        ("minimize(y, abs(y - inf) <= t)", "infinite"),
        ("minimize(y + inf)", "The objective holds an infinite"),
        ("minimize(np.sum((np.ones((999, 3)) @ x - np.r_[1:999, nan]) ** 2))", "NaN"),
        ("minimize(y, (y >= t).where(t <= nan))", "The condition of 'c0' holds NaN"),
        ("minimize(y, y >= t * Parameter('p', value=inf))", "infinite"),
        ("Variable('w', 2, lower=[0, nan])", "NaN at w[1]"),
        ("sipcore.from_functions(sum, [0], bounds=[(nan, 1)])", "bounds[0] holds NaN"),
        ("load(1, 'Infinity * t[1]')", "m.mod:3"),
        ("load(1, 'a[2] * t[1]', a=[1, inf])", "'tc' holds an infinite"),
        ("load(1, 'a[2] * t[1]', a=[1, nan])", "position [1], not nan"),
    ],
)
def test_data_that_is_not_finite(code, words, load):
    error = refusal(code, load=load)
    assert words in f"{error.place} {error.message}"


def test_an_infinity_may_lift_a_bound():
    rows = [y >= np.clip(t, -inf, inf), x <= [1, inf, 2], t * y <= Parameter("p", value=inf)]
    assert solve(minimize(y, rows)).objective == pytest.approx(1)
