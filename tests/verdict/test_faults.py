"""Plugins that lie, raise or are interrupted, and models that overflow."""

import dataclasses

import numpy as np
import pytest

import sipcore
from sipcore.numerics import NlpSolution, NlpStatus, SampledProgram
from sipcore.plugin import Method, NlpBackend, QuadratureRule, Reader
from sipcore.solving import Candidate, Outcome, VerdictOptions
from support import assert_optimal, library, model


def backend(solve):
    solver = type("Solver", (), {"solve": staticmethod(solve)})
    return NlpBackend(name="odd", summary="", create=solver)


def method(run):
    return Method(name="odd", summary="", run=run)


def boom(*args):
    raise ZeroDivisionError("boom")


@pytest.mark.parametrize("name", ["hettich2", "watson3"])
@pytest.mark.parametrize("using", ["exchange", "disc_hett"])
def test_a_backend_that_claims_success_at_an_infeasible_point(install, name, using):
    def lie(program, start):
        return NlpSolution(NlpStatus.SOLVED, 0 * start, np.ones(len(program.is_equality)))

    install(backend(lie))
    assert sipcore.solve(library(name), using, nlp="odd").status == "failed"


@pytest.mark.parametrize("x", [[0.0, 0.0, 0.0], [0.0, 0.0, 4.0]], ids=["infeasible", "feasible"])
@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        (Outcome.CONVERGED, "approximate"),
        (Outcome.INFEASIBLE, "failed"),
        (Outcome.UNBOUNDED, "failed"),
    ],
)
def test_a_methods_false_claim(install, x, outcome, status):
    points = [np.array([[5.0], [np.nan]])] * 2  # not even in T
    install(
        method(
            lambda *args: Candidate(np.array(x), outcome, points=points, ray=np.array([0, 0, -1.0]))
        )
    )
    assert sipcore.solve(library("hettich2"), "odd", polish=False).status == status
    polished = sipcore.solve(library("hettich2"), "odd")
    assert polished.status == ("optimal" if status == "approximate" else "failed")


def test_a_failed_method_is_not_rescued(install):
    install(
        method(lambda problem, options, context: Candidate(context.start, Outcome.FAILED, "No."))
    )
    result = sipcore.solve(library("hettich2"), "odd")
    assert (result.status, result.message, result.unpolished) == ("failed", "No.", None)


@pytest.mark.parametrize(
    ("plugin", "flags", "name"),
    [
        (method(boom), ["--method", "odd"], "method 'odd'"),
        (method(lambda *args: Candidate(np.full(3, np.nan))), ["--method", "odd"], "method 'odd'"),
        (backend(boom), ["--nlp", "odd"], "NLP backend 'odd'"),
        (
            QuadratureRule(name="odd", summary="", nodes=boom),
            ["-m", "intp", "--pf_int", "odd"],
            "quadrature rule 'odd'",
        ),
        (Reader(name="mod", summary="", suffixes=(".mod",), read=boom), [], "reader 'mod'"),
    ],
)
def test_a_plugin_that_raises_is_named(install, sip, plugin, flags, name):
    install(plugin)
    run = sip("solve", "hettich2", "--json", *flags)
    assert (run.code, run.json["status"]) == (1, "failed")
    assert name in run.json["message"]
    assert "Traceback" not in run.err
    assert "Traceback" in sip("solve", "hettich2", "--debug", *flags).err


def test_ctrl_c_returns_the_best_point_so_far(install):
    def run(problem, options, context):
        for d in (9.0, 5.0, 1.0):
            context.iteration(np.array([0, 0, d]))
        raise KeyboardInterrupt

    install(method(run))
    result = sipcore.solve(library("hettich2"), "odd", multistart=5)
    assert (result.status, result.objective, result.violation) == ("limit", 5, 0)


def test_ctrl_c_during_the_proof(monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr("sipcore.verdict.feasibility.proof.bound", interrupt)
    result = sipcore.solve(library("watson7"))
    assert (result.status, result.feasibility) == ("limit", "sampled")
    assert result.objective == pytest.approx(1)


@pytest.mark.parametrize("limit", ["time_limit", "prove_time"])
def test_a_proof_cut_short_by_the_clock_proves_nothing(limit):
    result = sipcore.check(library("watson7"), [-1, 0, 0], **{limit: 0})
    assert (result.status, result.feasibility) == ("optimal", "sampled")
    assert "raise --prove_time or --time-limit" in result.message


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        (
            "var x := 5; var t in [0, 1]; minimize f: 100*x - log(x); s.t. tc: x*t <= 9;",
            1 + np.log(100),
        ),
        ("var x := 5; var t in [0, 1]; minimize f: x; s.t. tc: log(x - t) >= -5;", 1 + np.exp(-5)),
        (
            "var x := 0; var t in [0, 1]; maximize f: x; s.t. tc: exp(exp(x*t)) <= 1e6;",
            np.log(np.log(1e6)),
        ),
        ("var x >= 0, := 0; var t in [0, 1]; maximize f: log(x); s.t. tc: x*t <= 1;", 0),
    ],
)
def test_a_trial_point_with_no_value_shortens_the_step(text, objective):
    assert_optimal(sipcore.solve(model(text)), objective)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("var x := -1; minimize f: log(x);", "objective 'f'"),
        ("var x := -1; var y; s.t. c: sqrt(x) <= y;", "constraint 'c'"),
        ("var x := 900; var t in [0, 1]; s.t. tc: exp(x*t) <= 2;", "'tc' at t = 0.7"),
    ],
)
def test_no_value_at_the_start_is_an_error(text, words):
    with pytest.raises(sipcore.SipError, match=f"{words}.*starting point"):
        sipcore.solve(model(text))


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        ("(sum {i in 1..5001} x[i])^2", {}),
        ("x[1]^2", {"nlp": "slsqp"}),
        ("x[1]^2", {"method": "disc_hett"}),
    ],
)
def test_a_problem_too_large_for_dense_algebra_is_refused_at_once(objective, options):
    with pytest.raises(sipcore.SipError, match="5,001 variables") as raised:
        sipcore.solve(model(f"var x {{1..5001}}; minimize f: {objective};"), **options)
    assert raised.value.kind == "limit"


def test_a_linear_backend_is_never_handed_a_nonlinear_program():
    def run(problem, options, context):
        program = SampledProgram(library("watson3"), [np.zeros(1)])
        return Candidate(context.nlp().solve(program, context.start).x)

    result = sipcore.solve(library("hettich2"), method(run))
    assert (result.status, result.method) == ("failed", "odd")
    assert "linear=False" in result.message


def test_a_method_that_breaks_the_contract_is_told_how():
    bare = method(lambda problem, options, context: context.start)
    assert "must return a Candidate" in sipcore.solve(library("hettich2"), bare).message
    with pytest.raises(sipcore.SipError, match="name is taken"):
        sipcore.solve(library("hettich2"), dataclasses.replace(bare, options=VerdictOptions))
