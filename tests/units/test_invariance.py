"""In any units, the same status and the same point."""

import zlib

import numpy as np
import pytest

import sipcore
from rescaling import rescaled
from sipcore.reformulation.normal import normal_form_of, units_of
from support import REFERENCE, library

MANY_OPTIMA = {"array_planar", "optimal_face", "charge_limit"}
# `rescaled` restates continuous models over boxes.
PLAIN = {name for name, entry in REFERENCE.items() if entry.get("tags", []) in ([], ["units"])}


def restated(name, seed):
    return rescaled(library(name), np.random.default_rng([zlib.crc32(name.encode()), seed]))


@pytest.mark.parametrize("name", sorted(PLAIN - {"fir200"}))
def test_library_model_in_other_units(name):
    plain = sipcore.solve(library(name))
    for seed in range(2):
        problem, x_factors, f_factor = restated(name, seed)
        result = sipcore.solve(problem)
        assert (result.status, result.scope) == (REFERENCE[name]["status"], plain.scope)
        if result.status == "optimal":
            right = REFERENCE[name]["objective"]
            assert result.objective / f_factor == pytest.approx(right, rel=2e-7, abs=1e-9)
            if name not in MANY_OPTIMA:
                assert result.x / x_factors == pytest.approx(plain.x, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["watson3", "priceS3", "rational_exp", "min_time", "abs_fit"])
def test_the_normal_form_is_exact(name):
    problem, rng = restated(name, 0)[0], np.random.default_rng(0)
    normal = normal_form_of(problem)
    units, z = units_of(normal), rng.uniform(0.5, 1, problem.n)
    assert (units.x != 1).any()
    x = z * units.x
    assert normal.objective.value(z) * units.objective == problem.objective.value(x)
    assert normal.finite.values(z) * units.finite == pytest.approx(
        problem.finite.values(x), rel=1e-12, abs=0
    )
    for g, scaled, unit in zip(problem.infinite, normal.infinite, units.infinite, strict=True):
        t = rng.uniform(g.lower, g.upper, (5, g.dimension))
        assert scaled.value(z, t) * unit == pytest.approx(g.value(x, t), rel=1e-12, abs=0)


@pytest.mark.parametrize("name", ["hettich2", "watson3", "expfit1", "sample"])
def test_the_sizes_and_the_random_start_follow_the_units(name):
    def start(problem):
        starts = []
        method = sipcore.plugin.Method(
            name="idle",
            summary="",
            run=lambda p, o, context: (
                starts.append(context.start) or sipcore.solving.Candidate(context.start)
            ),
        )
        sipcore.solve(problem, method, polish=False)
        return starts[0]

    problem, x_factors, _ = restated(name, 0)
    assert start(problem) / x_factors == pytest.approx(start(library(name)), rel=1e-3)
