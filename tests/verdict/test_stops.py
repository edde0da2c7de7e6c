"""What a solve returns when it is cut short, and how a result reads."""

import numpy as np
import pytest

import sipcore
from sipcore.plugin import Method
from support import REFERENCE, library, model

PEAK = "var x := 9; var t in [0, 1]; minimize f: x; s.t. tc: x >= 1 - (t - 0.3)^2;"


def stepping(*iterates):
    def run(problem, options, context):
        for x in iterates:
            context.iteration(np.array([x]))
        raise KeyboardInterrupt

    return Method(name="steps", summary="", run=run)


def test_the_best_iterate_need_not_be_a_recent_one():
    result = sipcore.solve(model(PEAK), stepping(5, 2, -4, -5, -6, -7))
    assert (result.status, result.objective, result.violation) == ("limit", 2, 0)
    assert result.last_iterate == pytest.approx((-7, 8))


def test_an_iterate_just_outside_is_moved_inside():
    result = sipcore.solve(model(PEAK), stepping(0.9, 0.99, 0.999))
    assert (result.objective, result.violation) == (pytest.approx(1), 0)
    assert "starting point" not in result.message


def test_a_stop_says_when_it_has_only_the_start():
    result = sipcore.solve(model(PEAK), stepping(10, 11))
    assert result.objective == 9
    assert "Nothing better than the starting point" in result.message


def test_a_stopped_interior_point_run_keeps_its_gain():
    result = sipcore.solve(library("hettich2"), "intp", callback=lambda step: step.number >= 25)
    assert (result.status, result.violation) == ("limit", 0)
    assert result.objective == pytest.approx(REFERENCE["hettich2"]["objective"], rel=0.05)


def test_the_results_line_has_the_last_iterate(sip, install, tmp_path):
    install(stepping(5, 2, -7))
    (tmp_path / "peak.mod").write_text(PEAK)
    run = sip("solve", "peak.mod", "-m", "steps", "--results", "results")
    assert (tmp_path / "results").read_text() == "& -7 \\\\\n"
    assert "last iterate  objective -7, violation 8" in run.out


def test_the_report_and_the_check_name_the_infinite_variables(sip, tmp_path):
    (tmp_path / "lag.mod").write_text("var x; var tau in [1, 2]; minimize f: x; s.t. tc: x >= tau;")
    assert "Infinite variables\n  tau  from 1 to 2" in sip("solve", "lag.mod").out
    assert "(p)    1: tau" in sip("check", "lag.mod").out


def test_a_violated_point_is_not_called_sampled_or_proven():
    line = next(
        line for line in str(sipcore.check(model(PEAK), [-1])).splitlines() if "feasibility" in line
    )
    assert line.split() == ["feasibility", "violated", "(by", "at", "most", "2.1)"]


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_no_minus_zero(sense):
    problem = model(f"var x; var t in [-0, 1]; {sense} f: -x; s.t. tc: -t <= x <= t;")
    for result in (sipcore.solve(problem), sipcore.check(problem, [-0.0])):
        assert "-0" not in str(result).replace("e-0", "")
        assert "-0.0" not in str(result.to_dict())
