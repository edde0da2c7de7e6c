"""The KKT test on degenerate points, with few variables and with many."""

import numpy as np
import pytest

import sipcore
from support import model

SIZES = pytest.mark.parametrize("n", [4, 120, 1500])
SLACK = "var t >= 0, <= 1; subject to tslack: t*x[1] <= 9;"


def chain(n, objective, rows="", bounds=""):
    return model(f"param n := {n}; var x {{1..n}} {bounds}; minimize f: {objective}; {rows}{SLACK}")


@SIZES
def test_a_flat_valley_is_a_minimum(n):
    problem = chain(n, "1 + sum {i in 2..n} (1 - cos(x[i] - x[i-1]))")
    assert sipcore.check(problem, np.full(n, 0.3)).status == "optimal"


@SIZES
def test_a_flat_valley_along_rows_is_a_minimum(n):
    rows = "subject to ring {i in 1..n/2}: x[2*i]^2 + x[2*i - 1]^2 >= 1;"
    result = sipcore.check(chain(n, "sum {i in 1..n} x[i]^2", rows), np.tile([0.6, 0.8], n // 2))
    assert (result.status, result.scope) == ("optimal", "local")


@SIZES
@pytest.mark.parametrize("depth", [1, 1e-3])
def test_one_direction_that_curves_downwards_is_found(n, depth):
    problem = chain(n, f"1 + sum {{i in 1..n-1}} x[i]^2 + x[n]^4 - {depth}*x[n]^2")
    result = sipcore.check(problem, np.zeros(n))
    assert result.status == "approximate"
    assert "saddle" in result.message
    assert sipcore.solve(problem, start=np.zeros(n)).objective == pytest.approx(1 - depth**2 / 4)


@SIZES
def test_a_saddle_along_a_row_is_found(n):
    rows = "subject to sphere: sum {i in 1..n} x[i]^2 = 1;"
    problem = chain(n, "sum {i in 1..n} i*x[i]^2", rows)
    assert sipcore.check(problem, np.eye(n)[0]).status == "optimal"
    assert sipcore.check(problem, np.eye(n)[1]).status == "approximate"


@SIZES
def test_an_inflection_is_no_minimum(n):
    problem = chain(n, "1 + sum {i in 1..n-1} x[i]^2 + x[n]^3", bounds=">= -1, <= 1")
    assert sipcore.check(problem, np.zeros(n)).status == "approximate"


@SIZES
def test_bounds_that_do_not_push_may_bar_a_way_down(n):
    problem = chain(n, "1 + sum {i in 2..n} x[i]*x[i-1]", bounds=">= 0, <= 1")
    assert sipcore.check(problem, np.zeros(n)).status == "optimal"


@SIZES
def test_bounds_that_do_not_push_hide_no_way_down(n):
    problem = chain(n, "1 + sum {i in 1..n-1} x[i]^2 - x[n]^2", bounds=">= 0, <= 1")
    assert sipcore.check(problem, np.zeros(n)).status == "approximate"


@SIZES
def test_a_faint_slope_over_a_long_way_is_followed(n):
    problem = chain(n, "1 + sum {i in 1..n-1} x[i]^2 + sqrt(1 + (1e-9*x[n] - 1)^2)")
    assert sipcore.check(problem, np.zeros(n), prove=False).status == "approximate"
