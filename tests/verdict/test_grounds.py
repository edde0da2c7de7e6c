"""No figure is given that the verdict has no grounds for."""

import numpy as np
import pytest

import sipcore


def quartic(count, sense):
    """The largest sum of fourth powers on a simplex is 1."""
    x, u = sipcore.Variable("x"), sipcore.InfiniteVariable("u", np.zeros(count), np.ones(count))
    rows = [(u**4).sum() <= x, u.sum() <= 1]
    return sipcore.minimize(x, rows) if sense > 0 else sipcore.maximize(-x, rows)


@pytest.mark.parametrize("sense", [1, -1])
def test_many_t_without_a_proof_give_only_the_bound_of_the_relaxation(sense):
    result = sipcore.solve(quartic(12, sense), prove=False)
    relaxed, other = (result.lower_bound, result.upper_bound)[::sense]
    assert (relaxed, other, result.gap) == (pytest.approx(sense), None, None)
    assert result.message.startswith("If the point is feasible, it is a global")
    assert f"{'lower' if sense > 0 else 'upper'} bound" in str(result)


def test_few_t_keep_their_gap_without_a_proof():
    result = sipcore.solve(quartic(2, 1), prove=False)
    assert (result.lower_bound, result.upper_bound) == pytest.approx((1, 1))


def test_many_t_keep_their_gap_with_a_proof():
    x, u = sipcore.Variable("x"), sipcore.InfiniteVariable("u", -np.ones(25), np.ones(25))
    result = sipcore.solve(sipcore.minimize(x, [u.sum() <= x, u @ u <= 1]))
    assert (result.lower_bound, result.upper_bound) == pytest.approx((5, 5))


@pytest.mark.parametrize(("factor", "power", "least"), [(1e300, 1, 1e10), (1, 2, 1e200)])
def test_an_objective_that_overflows_is_not_optimal(factor, power, least):
    x, t = sipcore.Variable("x", lower=1), sipcore.InfiniteVariable("t", 0, 1)
    result = sipcore.solve(sipcore.minimize(factor * x**power, [x >= least * t]))
    assert (result.status, result.upper_bound) == ("approximate", None)
    assert "too large for floating point" in result.message
