"""Models and reference values for the tests."""

import json
import tempfile
from functools import cache
from pathlib import Path

import sipcore
import sipmod

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((sipmod.DIRECTORY / "reference.json").read_text())
SMALL = "hettich2 sample watson2 watson3 watson4a watson5 coopeL coopeN expfit1".split()  # noqa: SIM905


@cache
def library(name):
    return sipcore.load(sipmod.DIRECTORY / f"{name}.mod")


@cache
def solved(name):
    return sipcore.solve(library(name), **REFERENCE[name].get("options", {}))


def model(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.mod")
        path.write_text(text, encoding="utf-8")
        return sipcore.load(path, **options)


def relative_error(value, reference):
    return abs(value - reference) / max(1, abs(reference))


def assert_optimal(result, objective):
    assert result.status == "optimal", result.message
    assert relative_error(result.objective, objective) <= 1e-7
    assert result.violation <= 1e-8


def assert_close(result, objective, tolerance=1e-3):
    assert result.status in ("optimal", "approximate"), result.message
    assert relative_error(result.objective, objective) <= tolerance
    assert result.violation <= tolerance
