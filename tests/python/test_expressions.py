import logging
import math

import numpy as np
import pytest

import sipcore
from sipcore import InfiniteVariable, Variable
from sipcore.model.internals import rows_of
from support import REFERENCE, assert_optimal, library


def hettich2():
    p, d, t = Variable("p", 2), Variable("d"), InfiniteVariable("t", 0, 2)
    return p, sipcore.minimize(d, {"fit": abs(t**2 - p[0] * t - p[1] * np.exp(t)) <= d})


def test_hettich2_is_proven():
    p, problem = hettich2()
    result = sipcore.solve(problem)
    assert_optimal(result, REFERENCE["hettich2"]["objective"])
    assert (result.feasibility, result.scope) == ("proven", "global")
    assert list(result.variables) == ["p[0]", "p[1]", "d"]
    assert result[p].tolist() == result["p"].tolist() == result.x[:2].tolist()
    assert {point.constraint for point in result.active} == {"fit"}
    assert sipcore.check(problem, {p: result[p], "d": result["d"]}).status == "optimal"
    with pytest.raises(KeyError, match="Did you mean 'd'"):
        result["D"]


def test_it_builds_the_same_graph_as_the_reader():
    x, t = Variable("x", 3, start=1), InfiniteVariable("t", 0, 1)
    g = x[0] + x[1] * np.exp(x[2] * t) + np.exp(2 * t) - 2 * np.sin(4 * t)
    problem, read = sipcore.minimize(sum(x**2), g <= 0), library("watson3")
    assert problem.infinite[0]._row.expr is read.infinite[0]._row.expr
    assert rows_of(problem.objective).roots[0] is rows_of(read.objective).roots[0]


def test_a_filter_with_arrays():
    h, ripple, k = Variable("h", 25), Variable("ripple"), np.arange(25)
    passing, stopping = InfiniteVariable("pass", 0, 0.2), InfiniteVariable("stop", 0.25, 0.5)
    bands = [
        abs(h @ np.cos(2 * np.pi * k * passing) - 1) <= ripple,
        abs(np.cos(2 * np.pi * k * stopping) @ h) <= ripple,
    ]
    assert_optimal(sipcore.solve(sipcore.minimize(ripple, bands)), REFERENCE["fir25"]["objective"])


def test_matrices_bounds_and_equalities():
    a = Variable("a", (2, 2), lower=0, upper=[[9, 9], [9, 0.5]])
    t = InfiniteVariable("t", [0, 0], 1)
    problem = sipcore.maximize(
        np.sum(a * [[2, 1], [1, 3]]), [a @ t <= np.array([1, 2]), a[0, 0] == 0.25, a.T[0, 1] <= 1]
    )
    assert (problem.n, problem.p, problem.q, problem.m) == (4, 2, 1, 2)
    assert sipcore.solve(problem)[a] == pytest.approx(np.array([[0.25, 0.75], [1, 0.5]]))


FORMULAS = [
    *(
        lambda u, f=f: f(u[0])
        for f in (
            np.exp,
            np.log,
            np.log10,
            np.sqrt,
            np.sin,
            np.cos,
            np.tan,
            np.sinh,
            np.cosh,
            np.tanh,
        )
    ),
    *(
        lambda u, f=f: f(u[0])
        for f in (
            np.arcsin,
            np.arccos,
            np.arctan,
            np.arcsinh,
            np.arctanh,
            np.floor,
            np.ceil,
            np.abs,
            np.square,
            np.negative,
        )
    ),
    *(
        lambda u, f=f: f(u[0], u[1])
        for f in (
            np.arctan2,
            np.maximum,
            np.minimum,
            np.power,
            np.divide,
            np.subtract,
            np.add,
            np.multiply,
        )
    ),
    *(np.sum, np.prod, np.max, np.min, np.linalg.norm),
    lambda u: np.arccosh(u[2]) - 1 / u[1] + 2 ** u[0] - (3 - u[1]) + (+u[0]) * np.float64(2),
    lambda u: np.dot(u, np.arange(9).reshape(3, 3) @ u),
    lambda u: (u @ np.arange(6).reshape(3, 2))[1],
    lambda u: np.sum(np.where(u > 0.5, u**2, -u) + np.where(np.ones(3) >= u, 1, u)),
    lambda u: (
        np.where(u[0] > 0.5, 1.0, 2.0) * np.linalg.norm(u - 1, 1) + np.linalg.norm(-u, np.inf)
    ),
    lambda u: np.concatenate([u, np.stack([u[0], u[1]])]).sum(),
    lambda u: np.max(u[:, None] - u, axis=1)[0],
    lambda u: np.array([1.0, 2]) @ np.array([u[0], u[1] * u[2]]),
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_functions_agree_with_numpy(formula):
    values = np.array([0.3, 0.8, 1.7])
    problem = sipcore.minimize(formula(Variable("u", 3)))
    assert problem.objective.value(values) == pytest.approx(formula(values))


def test_a_long_python_sum_becomes_one_node():
    x = Variable("x", 3000)
    assert (
        len(rows_of(sipcore.minimize(sum((v - 1) ** 2 for v in x)).objective).roots[0].args) == 3000
    )


def test_a_zero_factor_does_not_narrow_t():
    x, t = Variable("x"), InfiniteVariable("t", 0, 1)
    assert sipcore.solve(sipcore.minimize(x**2, 0 * x + t <= 0.5)).status == "infeasible"


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda x, t: sipcore.minimize(x[0], [0 <= x[0] <= t]), "two constraints"),
        (lambda x, t: math.exp(t), "not math"),
        (lambda x, t: max(x[0], t), "np.maximum"),
        (lambda x, t: np.cbrt(t), "from_functions"),
        (lambda x, t: x + np.ones(3), "do not fit"),
        (lambda x, t: x @ np.ones(3), "matrix product"),
        (lambda x, t: x * "a", "takes numbers"),
        (lambda x, t: x[0] != 1, "!="),
        (lambda x, t: t ^ 2, "power is written"),
        (lambda x, t: sipcore.load("fit.mod", {"n": 3}), "params="),
        (lambda x, t: sipcore.minimize(x), "np.sum"),
        (lambda x, t: sipcore.minimize(x[0] * t), "objective uses 't'"),
        (lambda x, t: sipcore.minimize(x[0], [x[0] < t]), "strict"),
        (lambda x, t: sipcore.minimize(x[0], [x[0] - t]), "must compare"),
        (lambda x, t: sipcore.minimize(x[0], [t**2 <= 0.5]), "no constraint ranges"),
        (lambda x, t: sipcore.minimize(x[0], [x <= np.ones(3)]), "shapes"),
        (lambda x, t: sipcore.minimize(x[0] + Variable("x")), "named 'x'"),
        (lambda x, t: sipcore.minimize(Variable("y", lower=1, upper=0)), "empty"),
        (lambda x, t: Variable(3), "is a name"),
        (lambda x, t: Variable("y", 2, start=[1, 2, 3]), "shape"),
        (lambda x, t: InfiniteVariable("s", 1, 0), "needs an interval"),
    ],
)
def test_slips_say_what_to_change(build, words):
    with pytest.raises(sipcore.SipError, match=words):
        build(Variable("x", 2), InfiniteVariable("t", 0, 1))


def test_a_callback_watches_and_stops():
    seen = []
    result = sipcore.solve(library("hettich2"), "intp", callback=seen.append)
    assert [step.method for step in (seen[0], seen[-1])] == ["intp", "exchange"]
    assert all(step.objective == step.x[2] for step in seen)
    assert result.status == "optimal"
    stopped = sipcore.solve(library("hettich2"), "intp", callback=lambda step: step.number == 3)
    assert (stopped.status, stopped.unpolished) == ("limit", None)
    assert stopped.stats["iter"] <= 3


def test_a_callbacks_exception_is_the_callers():
    with pytest.raises(ZeroDivisionError):
        sipcore.solve(library("hettich2"), callback=lambda step: 1 / 0)


def test_the_library_logs_and_never_prints(capfd, caplog):
    with caplog.at_level(logging.INFO, "sipcore"):
        result = sipcore.solve(library("hettich2"))
    assert capfd.readouterr() == ("", "")
    assert caplog.messages[0].startswith("exchange   1")
    assert str(result).startswith("Optimal.")
    assert repr(result).startswith("<Result optimal: objective 0.538245")
