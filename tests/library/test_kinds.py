"""The tagged models reach their references, and a local optimum is never called more than that."""

import pytest

import sipcore
from support import REFERENCE, library, solved

TAGGED = [name for name, entry in REFERENCE.items() if "tags" in entry]
SAMPLED = {"simplex_stable"}  # a nonconcave quadratic over a simplex in ten t


def matches(result, entry):
    return result.objective == pytest.approx(entry["objective"], rel=1e-7, abs=0)


@pytest.mark.parametrize("name", TAGGED)
def test_reference(name):
    entry, result = REFERENCE[name], solved(name)
    assert result.status == entry["status"], result.message
    assert result.feasibility == "proven" or name in SAMPLED
    if result.status == "optimal":
        assert matches(result, entry)
        assert result.violation <= 1e-8
    if {"global", "integer"} & set(entry["tags"]):
        assert result.scope == "global"


@pytest.mark.parametrize("name", [name for name in TAGGED if "options" in REFERENCE[name]])
def test_the_default_matches_or_says_local(name):
    entry, problem = REFERENCE[name], library(name)
    result = sipcore.solve(problem)
    assert (result.status, result.feasibility) == ("optimal", "proven")
    if not matches(result, entry):
        assert entry["several_minima"]
        assert result.scope == "local"
        assert (result.objective < entry["objective"]) == problem.maximize
