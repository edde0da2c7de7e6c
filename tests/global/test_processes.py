"""Threads, forks and Ctrl-C. What could crash or hang runs in a process of its own."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

import sipcore
from sipcore import SipError
from sipcore.plugin import NlpBackend
from support import model

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks, and signals a session")
WELLS = "var x >= -3, <= 3, := 1; var t >= 0, <= 1; minimize f: (x^2 - 1)^2 + x + 3; tg: x*t >= -1;"


def printed_by(script):
    command = [sys.executable, "-c", script]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            words = run.communicate(timeout=120)[0].split()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    assert run.returncode == 0
    return words


def test_scip_runs_in_more_than_64_threads():
    script = """
import threading
import numpy as np
from sipcore.graph.nodes import apply, x_variable
from sipcore.numerics import BranchProgram
from sipcore_nlp_scip.solver import branch

x, y, z = map(x_variable, range(3))
program = BranchProgram(
    costs=np.eye(3)[2], rows=np.zeros((0, 3)), sides=np.zeros(0), is_equality=np.zeros(0, bool),
    lower=np.full(3, -3.0), upper=np.full(3, 3.0), is_integer=np.zeros(3, bool), gap=1e-3,
    curved=[(apply("sin", x * y) + apply("exp", x) + apply("exp", -x) - z, False)], most_nodes=2,
)
for _ in range(66):
    thread = threading.Thread(target=lambda: print(branch(program).bound))
    thread.start()
    thread.join()
"""
    bounds = [float(word) for word in printed_by(script)]
    assert len(bounds) == 66
    assert max(bounds) < 2  # the value at x = 0


def test_a_forked_pool_solves_after_highs_has_started_its_workers():
    script = """
import multiprocessing
import highspy
import sipcore

run = highspy.Highs.run
highspy.Highs.run = lambda self: [self.setOptionValue("threads", 4), run(self)][1]
k, t = sipcore.Variable("k", 2, lower=0, integer=True), sipcore.InfiniteVariable("t", 0, 1)
problem = sipcore.maximize(k @ [5, 4], [t * (k @ [6, 4]) <= 24, k @ [1, 2] <= 6])
print(sipcore.solve(problem).objective)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(sipcore.solve, [problem]).get(60).objective)
print(sipcore.solve(problem).objective)
"""
    assert [float(word) for word in printed_by(script)] == pytest.approx([20] * 3)


def test_ctrl_c_stops_scip_though_it_raises_no_event():
    script = """
import os, signal, threading
import numpy as np
import sipcore
from sipcore_nlp_scip import solver

def start(self):
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()

signal.signal(signal.SIGINT, signal.default_int_handler)
solver._Progress.eventinit = start
x = sipcore.Variable("x", 50, lower=0, upper=1)
waves = x @ np.random.default_rng(0).normal(size=(50, 50)) @ np.sin(9 * x)
print(sipcore.solve(sipcore.minimize(waves), "global").message)
"""
    assert printed_by(script) == ["Interrupted."]


def test_a_backend_that_never_looks_at_the_clock_is_left_behind(install):
    released = threading.Event()
    install(
        NlpBackend(
            name="deaf",
            summary="",
            create=None,
            branch=lambda program: released.wait(120),
            branches="generic",
            priority=9,
        )
    )
    try:
        assert sipcore.solve(model(WELLS), "global", time_limit=0.3).status == "limit"
    finally:
        released.set()


def test_an_old_pyscipopt_is_named(monkeypatch):
    monkeypatch.setattr("pyscipopt.Model", object)
    with pytest.raises(SipError, match=r"pyscipopt>=5\.5"):
        sipcore.solve(model(WELLS), "global")
