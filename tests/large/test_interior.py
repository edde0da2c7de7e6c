"""The interior point method in each kind of matrix, against SciPy's `linprog` and closed forms."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from sipcore.algebra import interior, systems
from sipcore.algebra.interior import system_of
from sipcore.numerics import Quadratic, QuadraticStep, solve_quadratic

N = 300


def rows_of(kind, rng):
    band = sparse.diags_array([rng.normal(size=N - k) for k in range(3)], offsets=range(3))
    rows = sparse.vstack([band, band * -0.7, band @ band]).tolil()
    if kind == "bordered":
        rows[:, 7] = rng.normal(size=(3 * N, 1))
    if kind == "long rows":
        rows[[0, 400]] = rng.normal(size=(2, N))
    rows = sparse.csr_array(rows)[:, rng.permutation(N)]
    return rows.toarray() if kind == "dense" else rows


@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        ("dense", systems._Dense),
        ("band", systems._Band),
        ("bordered", systems._Band),
        ("long rows", systems._Sparse),
    ],
)
def test_a_linear_program(kind, factors):
    rng = np.random.default_rng(0)
    rows, costs = rows_of(kind, rng), rng.normal(size=N)
    is_equality, inside = np.arange(3 * N) % 40 == 0, rng.uniform(-1, 1, N)
    values = -(rows @ inside) - rng.random(3 * N) * ~is_equality
    lower, upper = np.full(N, -3.0), np.full(N, 2.0)
    lower[5] = upper[5] = inside[5]
    program = Quadratic(0.0, costs, None, values, rows, is_equality, lower, upper)
    assert isinstance(system_of(program)[0]._factors, factors)
    found = solve_quadratic(program)
    wanted = linprog(
        costs,
        rows[~is_equality],
        -values[~is_equality],
        rows[is_equality],
        -values[is_equality],
        np.c_[lower, upper],
    )
    assert costs @ found.d == pytest.approx(wanted.fun, rel=1e-8)
    assert (values + rows @ found.d).max() < 1e-8
    assert np.abs(costs + found.multipliers @ rows + found.on_bounds).max() < 1e-6


def plain(gradient, hessian, rows, values, reach=np.inf):
    box = np.full(len(gradient), reach)
    return Quadratic(
        1.0,
        np.array(gradient, float),
        hessian,
        np.array(values, float),
        np.array(rows, float),
        np.zeros(len(rows), bool),
        -box,
        box,
    )


def test_among_many_optima_it_keeps_away_from_the_vertices():
    found = solve_quadratic(plain([1, 0], None, [[-1, 0], [0, 1], [0, -1]], [0, -5, 1]))
    assert found.d[0] == pytest.approx(0, abs=1e-9)
    assert 1.5 < found.d[1] < 4.5


def test_a_projection():
    found = solve_quadratic(plain([-2, -2], np.eye(2), [[1, 1]], [-2]))
    assert [*found.d, *found.multipliers] == pytest.approx([1, 1, 1], abs=1e-8)


def test_rows_in_conflict_leave_a_large_error():
    assert solve_quadratic(plain([1], None, [[1], [-1]], [1, 1])).error > 0.1


def test_a_concave_objective_is_shifted_and_says_so():
    assert solve_quadratic(plain([0.1, 0], -np.eye(2), [[1, 1]], [-9], reach=100.0)).shift > 0


def level_fit(spare):
    """The best degree 7 fit of s^8 on the peaks of T_8, whose error is 2^-7, and on spare points."""
    s = np.append(np.cos(np.arange(9) * np.pi / 8), spare)
    signs = np.sign(np.cos(8 * np.arccos(s)))
    rows = np.c_[-signs[:, None] * s[:, None] ** np.arange(8), -np.ones(len(s))]
    return plain(np.eye(9)[8], None, rows, signs * s**8)


@pytest.mark.parametrize("dropped", [4, 9])
def test_a_thinned_program_is_solved_by_elimination(dropped, monkeypatch):
    """Guessed in place of the peak at 0, the point beside it takes one pivot to leave."""
    monkeypatch.setattr(interior._Path, "follow", lambda *_: pytest.fail("it took interior steps"))
    guess = QuadraticStep(np.ones(1), 1.0 - np.eye(10)[dropped], np.zeros(9), 0.0)
    found = solve_quadratic(level_fit(0.05), 1e-9, guess)
    assert found.d[8] == pytest.approx(2.0**-7, rel=1e-12)
    assert found.multipliers[9] == 0


def test_a_vertex_beyond_a_bound_is_not_taken():
    program = level_fit(0.05)._replace(upper=np.where(np.arange(9) == 6, 1.9, np.inf))
    found = solve_quadratic(program, 1e-9, QuadraticStep(np.ones(1), np.ones(10), np.zeros(9), 0.0))
    bounds = np.c_[program.lower, program.upper]
    wanted = linprog(program.gradient, program.rows, -program.values, bounds=bounds)
    assert wanted.fun > 1.01 * 2.0**-7
    assert found.d[8] == pytest.approx(wanted.fun, rel=1e-8)


def test_a_cover_whose_rows_nearly_fit_and_whose_variables_all_cost():
    t = np.linspace(0, 1, 43)
    bumps = np.exp(-((14 * t[:, None] - np.arange(15)) ** 2) / 1.2)
    rows, heights = np.kron(bumps, bumps), 2 + np.outer(np.sin(7 * t), np.cos(5 * t)).ravel()
    program = plain(np.ones(225), None, -rows, heights)._replace(lower=np.zeros(225))
    found = solve_quadratic(program._replace(upper=np.full(225, 1e4)), 1e-8)
    # The sums of the rows' multipliers price each variable at no more than its cost.
    assert (found.multipliers @ rows).max() <= 1 + 1e-7
    assert (rows @ found.d - heights).min() >= -1e-7
    assert found.d.sum() == pytest.approx(found.multipliers @ heights, rel=1e-7)
