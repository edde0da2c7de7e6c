"""`benchmarks/references.py` reproduces the recorded optima, without the solver."""

import importlib
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import freqz, remez

from support import REFERENCE, ROOT, relative_error

BENCHMARKS = ROOT / "benchmarks"
SLOW = {"fir200"}  # a linear program with thousands of dense rows; fir25 runs the same code
QUICK = [name for name, entry in REFERENCE.items() if "objective" in entry and name not in SLOW]


@pytest.fixture
def references(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module("references")


@pytest.mark.parametrize("name", QUICK)
def test_recorded_value(references, name):
    assert relative_error(references.reference(name), REFERENCE[name]["objective"]) <= 1e-8
    assert (name in references.CLOSED_FORMS) == (REFERENCE[name]["source"] == "closed form")


@pytest.mark.parametrize("name", ["abs_fit", "coopeL", "monic10", "watson7"])
def test_the_growing_grid_finds_closed_forms(references, name):
    computed = references.optimum(references.MODELS[name])
    assert relative_error(computed, references.CLOSED_FORMS[name]) <= 1e-9


def test_the_growing_grid_survives_a_solve_that_runs_away(references, monkeypatch):
    answers = []

    def leaping(*args, **options):
        answers.append(minimize(*args, **options))
        if len(answers) == 3:
            answers[-1].x = np.array([0.0, 2.0])  # an infeasible corner that SLSQP cannot leave
        return answers[-1]

    monkeypatch.setattr("reference_grid.minimize", leaping)
    computed = references.reference("pi_tuning")
    assert relative_error(computed, REFERENCE["pi_tuning"]["objective"]) <= 1e-8


def test_the_growing_grid_agrees_with_remez():
    bands, gains, weights = [(0, 0.1), (0.15, 0.3), (0.35, 0.5)], [0, 1, 0], [10, 1, 10]
    taps = remez(41, np.ravel(bands), gains, weight=weights, grid_density=16384, fs=1)
    ripple = max(
        weight * abs(abs(freqz(taps, worN=np.linspace(*band, 100_001), fs=1)[1]) - gain).max()
        for band, gain, weight in zip(bands, gains, weights, strict=True)
    )
    assert ripple == pytest.approx(REFERENCE["fir_bandpass"]["objective"], abs=1e-8)


def test_the_script_runs_without_sipcore():
    code = "import sys; sys.modules['sipcore'] = None; import references; sys.exit(references.main(['pi_tuning', 'lyapunov']))"
    run = subprocess.run([sys.executable, "-c", code], cwd=BENCHMARKS, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert len(run.stdout.splitlines()) == 2


def test_a_wrong_record_and_an_unknown_name_are_reported(references, monkeypatch, tmp_path):
    record = tmp_path / "reference.json"
    record.write_text(json.dumps({"kissing8": {"objective": 240.001, "source": "closed form"}}))
    monkeypatch.setattr(references, "RECORDED", record)
    assert references.main([]) == "These differ from the record: kissing8."
    assert references.main(["kissing9"]) == "No reference value is recorded for kissing9."
