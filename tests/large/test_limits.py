"""Time limits and Ctrl-C, against a clock that only work moves."""

import time

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse.linalg

import sipcore
from sipcore.algebra import ordering, systems
from sipcore.clock import StopError, afford, until
from sipcore.graph import nodes, tape
from sipcore.graph.arithmetic.waves import Waves
from sipcore.graph.structure import quadrics
from sipcore.verdict import judging
from support import ROOT

MODELS = ROOT / "benchmarks" / "large"


class Clock:
    """It runs at about the speed of a slow machine, and presses Ctrl-C at `interrupt`."""

    def __init__(self, monkeypatch):
        self.now, self.interrupt = 0.0, np.inf
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        costs = [
            (tape, "_run", lambda found, *_: 2e-4 + 4e-8 * sum(map(self.cells, found.values()))),
            (Waves, "enclose", lambda _, waves, x, lower, upper: 4e-8 * len(waves) * len(lower)),
            (
                systems._Dense,
                "factor",
                lambda _, system, *rest: system._rows.size * system._n / 2e10,
            ),
            (scipy.sparse.linalg, "splu", lambda lu, *_: (np.diff(lu.L.indptr) ** 2.0).sum() / 1e9),
            (quadrics, "_product", lambda found, a, b, left, *_: found.size * len(left) / 1e10),
            (systems._Band, "factor", lambda _, system, *rest: 1e-6 * system._height),
            (
                scipy.optimize,
                "nnls",
                lambda _, columns, *rest: 2e-9 * columns.size * min(columns.shape),
            ),
        ]
        for owner, name, cost in costs:
            monkeypatch.setattr(owner, name, self.charged(getattr(owner, name), cost))

    def run_out(self, seconds):
        self.now += seconds
        afford()

    @staticmethod
    def cells(value):
        return np.size(getattr(value, "bounds", value[0] if isinstance(value, tuple) else value))

    def charged(self, function, cost):
        def run(*args, **options):
            found = function(*args, **options)
            self.now += cost(found, *args)
            if self.now > self.interrupt:
                self.interrupt = np.inf
                raise KeyboardInterrupt
            return found

        return run


CASES = [
    ("fir_long", {"n": 1000}, 2.0),
    ("fir_long", {"n": 1000}, 0.0),
    ("slalom", {"n": 500}, 1.0),
    ("surface", {"d": 18}, 0.5),
]


@pytest.mark.parametrize(("name", "params", "limit"), CASES)
def test_a_solve_ends_within_a_second_of_its_limit(monkeypatch, name, params, limit):
    problem, clock = sipcore.load(MODELS / f"{name}.mod", params=params), Clock(monkeypatch)
    result = sipcore.solve(problem, time_limit=limit)
    assert result.status == "limit"
    assert limit - 0.5 < clock.now < limit + 1


@pytest.mark.parametrize(("name", "params", "when"), [case for case in CASES if case[2]])
def test_a_solve_ends_within_a_second_of_ctrl_c(monkeypatch, name, params, when):
    problem, clock = sipcore.load(MODELS / f"{name}.mod", params=params), Clock(monkeypatch)
    clock.interrupt = when
    result = sipcore.solve(problem)
    assert (result.status, result.message[:12]) == ("limit", "Interrupted.")
    assert clock.now < when + 1


def test_a_verdict_without_time_says_how_coarse_it_is(monkeypatch):
    problem, clock = sipcore.load(MODELS / "fir_long.mod", params={"n": 1000}), Clock(monkeypatch)
    result = sipcore.check(problem, np.zeros(problem.n), time_limit=0)
    assert (result.status, result.feasibility, result.violation) == ("limit", "sampled", 1)
    assert "a few hundred samples" in result.message
    assert result.to_dict()["stationarity"] is None
    assert clock.now < 1


def test_a_few_samples_without_a_violation_leave_it_unknown(monkeypatch):
    x, t = sipcore.Variable("x"), sipcore.InfiniteVariable("t", 0, 1)
    problem = sipcore.minimize(x, [np.exp(-1e9 * (t - 0.4321) ** 2) <= x])
    clock = Clock(monkeypatch)
    monkeypatch.setattr(judging, "measure", lambda *_: clock.run_out(0.7))
    result = sipcore.check(problem, [0.5], time_limit=0)
    assert (result.status, result.to_dict()["violation"]) == ("limit", None)
    assert "violation unknown" in " ".join(str(result).split())


@pytest.mark.parametrize("command", [sipcore.solve, sipcore.check])
def test_the_limit_holds_while_the_model_is_sized(monkeypatch, command):
    problem, clock = sipcore.load(MODELS / "surface.mod", params={"d": 4}), Clock(monkeypatch)
    monkeypatch.setattr(nodes, "afford", clock.charged(nodes.afford, lambda _: 1.0))
    result = command(problem, *[np.zeros(problem.n)] * (command is sipcore.check), time_limit=0.1)
    assert (result.status, result.to_dict()["violation"]) == ("limit", None)
    assert "still being prepared" in str(result)


@pytest.mark.parametrize("size", [np.linalg.norm, lambda u: abs(u).sum()], ids=["ball", "budget"])
def test_the_limit_holds_over_very_many_t(monkeypatch, size):
    x, u = sipcore.Variable("x"), sipcore.InfiniteVariable("u", -np.ones(1500), np.ones(1500))
    problem, clock = sipcore.maximize(x, [x * u.sum() <= 1, size(u) <= 1]), Clock(monkeypatch)
    assert sipcore.solve(problem, time_limit=0.2).status == "limit"
    assert clock.now < 1.2


def test_a_sparse_factorisation_that_would_overrun_is_not_begun(monkeypatch):
    rows = scipy.sparse.random_array((9000, 3000), density=2e-3, rng=0, format="csr")
    system = systems.System(None, rows, systems.BoundRows(np.zeros(0, int), np.zeros(0)))
    clock = Clock(monkeypatch)
    with pytest.raises(StopError), until(1.0):
        system.factor(np.ones(9000), 1.0)
    assert clock.now == 0


def test_dense_columns_are_eliminated_last_and_the_work_is_that_of_the_factors():
    rng = np.random.default_rng(0)
    links = (rng.random((400, 400)) < 0.004) * 1.0
    links[[7, 200]] = 1
    matrix = scipy.sparse.csr_array(links + links.T + 900 * np.eye(400))
    order = ordering.elimination_order(matrix)
    ordered = matrix[order][:, order]
    below = np.count_nonzero(np.linalg.cholesky(ordered.toarray()), axis=0) - 1
    assert order[-2:].tolist() == [7, 200]
    assert ordering.elimination_work(ordered) == 2 * below @ below
