"""The core goes by what a method declares, and not by its name or by its messages."""

import dataclasses

import pytest

import sipcore
from sipcore.clock import Stop
from sipcore.plugin import Method, find
from sipcore.solving import Candidate, Outcome
from support import assert_optimal, model

LINE = "var x; var t in [0, 1]; minimize f: x; s.t. tg: t <= x;"
WALL = "var x >= -10, := 3; var t in [0, 1]; minimize f: x; s.t. tc: (x - 1)^2 >= 1e-6*t;"


def test_the_default_method_is_the_same_under_another_name():
    twin = dataclasses.replace(find(Method, "exchange"), name="twin")
    assert_optimal(sipcore.solve(model(WALL), twin), 1.001)


@pytest.mark.parametrize("polishes", [True, False])
def test_only_a_method_that_says_so_polishes_its_own_answer(polishes):
    runs = []

    def run(problem, options, context):
        runs.append(context.is_polish)
        return Candidate([1.0 if context.is_polish else 0.9])

    method = Method(name="own", summary="", run=run, polishes=polishes)
    assert_optimal(sipcore.solve(model(LINE), method), 1.0)
    assert runs == ([False, True] if polishes else [False])


@pytest.mark.parametrize("reason", Stop)
def test_a_message_that_reads_like_a_stop_is_none(reason):
    runs = []

    def run(problem, options, context):
        runs.append(context.start)
        return Candidate([2.0], Outcome.LIMIT, reason.value)

    result = sipcore.solve(model(LINE), Method(name="mimic", summary="", run=run), multistart=3)
    assert (len(runs), result.feasibility) == (3, "proven")
