"""The verdict on each library model comes from the problem and the point alone."""

import pytest

import sipcore
from sipcore.programs.convexity import is_convex
from support import REFERENCE, library, solved

UNPROVEN = {"simplex_stable"}  # its feasibility is only sampled, over ten t


@pytest.mark.parametrize("name", REFERENCE)
def test_a_check_agrees_with_the_solve(name):
    result = solved(name)
    assert sipcore.check(library(name), result).status == result.status


@pytest.mark.parametrize("name", REFERENCE)
def test_every_continuous_convex_model_is_proven(name):
    problem, result, entry = library(name), solved(name), REFERENCE[name]
    has_proof = is_convex(problem) and "integer" not in entry.get("tags", ())
    if entry["status"] == "optimal":
        assert (result.optimality == "proven") == (has_proof and name not in UNPROVEN)
    if result.optimality == "proven" and result.status == "optimal":
        slack = 1e-7 * abs(entry["objective"])
        assert result.lower_bound - slack <= entry["objective"] <= result.upper_bound + slack
