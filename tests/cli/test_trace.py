import logging
import re
import time

import pytest

import sipcore
from sipcore.plugin import Method
from sipcore.solving import Candidate
from support import model

LINE = "var x; var t in [0, 1]; minimize f: x; s.t. tg: t <= x;"
FAR = "var x; var t >= 0, <= Infinity; minimize f: x + abs(x - 3)/2; s.t. tg: t*exp(-t) <= x;"
APART = "var x; var t in [0, 1]; minimize f: x; s.t. ta: t <= x; s.t. tb: x <= t;"


def said(caplog, text, *method, **options):
    with caplog.at_level(logging.DEBUG, "sipcore"):
        sipcore.solve(model(text), *method, **options)
    return [record.getMessage() for record in caplog.records if record.name == "sipcore.trace"]


def seconds(lines):
    found = (re.match(r"time: +(\S+) s +\d+%  ([^,]+)", line) for line in lines)
    return {match[2]: float(match[1]) for match in found if match}


def test_a_solve_names_its_reformulations_and_its_backend_once(caplog):
    lines = said(caplog, FAR)
    for start in ("reformulation: infinite intervals", "reformulation: kinks", "backend: highs"):
        assert sum(line.startswith(start) for line in lines) == 1
    assert {"method exchange", "backend highs", "search over T", "proof"} <= seconds(lines).keys()


def test_it_names_none_that_it_did_not_use(caplog):
    lines = said(caplog, LINE, nlp="slsqp")
    assert "backend: slsqp" in lines
    assert not re.search("kinks|infinite intervals|highs|recovery", " ".join(lines))


def test_it_says_how_it_recovered(caplog):
    lines = "\n".join(said(caplog, APART))
    assert "recovery: the subproblem is not solved" in lines
    assert "exchange: the rows conflict" in lines
    assert "reformulation: least violation" in lines


def test_a_method_has_its_notes_and_its_time_shown(caplog):
    def run(problem, options, context):
        context.note("a nap")
        time.sleep(0.05)
        return Candidate([1.0])

    lines = said(caplog, LINE, Method(name="sleepy", summary="", run=run))
    assert "sleepy: a nap" in lines
    assert seconds(lines)["method sleepy"] >= 0.05


@pytest.mark.parametrize("flags", [["-v"], []])
def test_the_command_says_it_only_when_asked(sip, flags):
    run = sip("solve", "hettich2.mod", *flags)
    assert ("backend: highs" in run.err, "time: " in run.err) == (bool(flags), bool(flags))
    assert "time: " not in run.out
