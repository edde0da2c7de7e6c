import autograd
import mpmath as mp
import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from expressions import T_COUNT, X_COUNT, NoValueError, as_problem, exact, to_graph, trees
from sipcore.algebra.matrices import dense_hessian
from sipcore.model import ModelBuilder
from support import library, model

seeded = settings(
    max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
STEP = mp.mpf(10) ** -15
EDGES = {"abs": [0], "sqrt": [0], "log": [0], "log10": [0], "acosh": [1]}
EDGES |= dict.fromkeys(["asin", "acos", "atanh"], (-1, 1))


def keep_off_kinks(op, args):
    gaps = [args[0] - edge for edge in EDGES.get(op, [])]
    if op in ("min", "max", "lt", "le", "eq"):
        gaps = [args[0] - args[1]]
    elif op in ("floor", "ceil"):
        gaps = [args[0] - mp.nint(args[0])]
    elif op in ("pow", "atan2", "div"):
        gaps = [args[op == "div"]]
    if any(abs(gap) < 1e-3 for gap in gaps):
        raise NoValueError


def finite_differences(tree, z):
    """Value, gradient and Hessian in z = (x, t), by central differences at 60 digits."""

    def at(*moves):
        moved = [mp.mpf(value) for value in z]
        for axis, sign in moves:
            moved[axis] += sign * STEP
        return exact(tree, moved[:X_COUNT], moved[X_COUNT:], 1e3, keep_off_kinks)

    def second(i, j):
        corners = [a * b * at((i, a), (j, b)) for a in (1, -1) for b in (1, -1)]
        return mp.fsum(corners) / (4 * STEP**2)

    try:
        value, axes = at(), range(len(z))
        gradient = [(at((i, 1)) - at((i, -1))) / (2 * STEP) for i in axes]
        upper = np.array([[second(i, j) if i <= j else 0 for j in axes] for i in axes], float)
    except NoValueError:
        assume(False)
    return float(value), np.array(gradient, float), upper + np.triu(upper, 1).T


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-7 * max(1, np.abs(expected).max()))


@seeded
@given(trees, st.integers(0, 10**6))
def test_infinite_constraint_matches_finite_differences(tree, seed):
    whole, problem = as_problem(tree)
    rng = np.random.default_rng(seed)
    x, t = rng.uniform(-0.5, 1.5, X_COUNT), rng.uniform(-0.5, 1.5, (2, T_COUNT))
    expected = [finite_differences(whole, [*x, *point]) for point in t]
    values, gradients, hessians = map(np.array, zip(*expected, strict=True))
    (g,) = problem.infinite
    in_x, in_t, weights = slice(X_COUNT), slice(X_COUNT, None), np.array([0.7, -1.9])

    assert_close(g.value(x, t), values)
    assert_close(g.at(t).value(x), values)
    assert_close(g.jacobian(x, t), gradients[:, in_x])
    assert_close(g.at(t)._entries(x).dense(X_COUNT), gradients[:, in_x])
    assert_close(g.hessian(x, t, weights), np.tensordot(weights, hessians[:, in_x, in_x], 1))
    assert_close(g.mixed_hessian(x, t), hessians[:, in_t, in_x])
    for found, wanted in zip(
        g.t_derivatives(x, t), (values, gradients[:, in_t], hessians[:, in_t, in_t]), strict=True
    ):
        assert_close(found, wanted)
    assert_close(
        g._row._large_hessian(x, t, weights), np.tensordot(weights, hessians[:, in_x, in_x], 1)
    )
    assert_close(g._row._large_mixed_hessian(x, t), hessians[:, in_t, in_x])
    assert_close(autograd.jacobian(g.value)(x, t), gradients[:, in_x])
    assert_close(autograd.elementwise_grad(g.value, 1)(x, t), gradients[:, in_t])


@settings(seeded, max_examples=80)
@given(st.lists(trees, min_size=1, max_size=3), st.integers(0, 10**6))
def test_objective_and_finite_rows_match_finite_differences(parts, seed):
    z = np.random.default_rng(seed).uniform(-0.5, 1.5, X_COUNT + T_COUNT)
    rows = [("sum", 0.0, [(1.0, part), (1 / 64, ("square", ("x", 0)))]) for part in parts]
    expected = [finite_differences(row, z) for row in rows]
    values, gradients, hessians = map(np.array, zip(*expected, strict=True))
    builder = ModelBuilder("finite")
    leaves = [builder.variable(f"z{i}") for i in range(len(z))]
    bodies = [to_graph(row, leaves[:X_COUNT], leaves[X_COUNT:]) for row in rows]
    builder.objective("f", bodies[0])
    for i, body in enumerate(bodies):
        builder.constraint(f"c{i}", -np.inf, body, 0.0)
    problem, weights = builder.build(), np.arange(1.0, len(rows) + 1)

    assert_close(problem.objective.value(z), values[0])
    assert_close(problem.objective.gradient(z), gradients[0])
    assert_close(problem.objective.hessian(z), hessians[0])
    assert_close(autograd.hessian(problem.objective.value)(z), hessians[0])
    assert_close(problem.finite.values(z), values)
    assert_close(autograd.jacobian(problem.finite.values)(z), gradients)
    assert_close(problem.finite._rows.entries(z).dense(len(z)), gradients)
    sparse = dense_hessian(problem.finite._rows.curvature(z, weights), len(z))
    assert_close(sparse, np.tensordot(weights, hessians, 1))
    assert_close(problem.finite.jacobian(z), gradients)
    assert_close(problem.finite.hessian(z, weights), np.tensordot(weights, hessians, 1))


def test_untaken_branch_stays_out_of_every_derivative():
    (g,) = model(
        "var x; var t in [-1, 1]; s.t. tc: (if t > 0 then x^2*log(t*x)/t else x^3*t) <= 0;"
    ).infinite
    x, t = np.array([2.0]), np.array([-0.5, 0.0])
    assert g.jacobian(x, t).ravel() == pytest.approx(12 * t)
    assert g.hessian(x, t, np.ones(2)).item() == pytest.approx(-6)
    assert g.t_derivatives(x, t)[1].ravel() == pytest.approx([8, 8])
    assert g.mixed_hessian(x, t).ravel() == pytest.approx([12, 12])


def test_pollution_has_finite_derivatives_where_its_branches_divide_by_zero():
    (g,) = library("pollution").infinite
    t = np.array([[0.0, 1.0], [2.0, -1.0], [-1.0, 4.0]])
    third = np.exp(-2.5) / 2, np.exp(-9 / 8) / 2, 0
    assert g.jacobian(np.zeros(3), t) == pytest.approx(-np.array([[0, 0, 0], third, [0, 0, 0]]))


def test_product_with_a_zero_factor():
    objective = model("var x {1..3}; minimize f: prod {i in 1..3} x[i];").objective
    x = np.array([0.0, 2.0, 3.0])
    assert objective.gradient(x) == pytest.approx([6, 0, 0])
    assert objective.hessian(x) == pytest.approx(np.array([[0, 3, 2], [3, 0, 0], [2, 0, 0]]))


def test_a_deep_chain_needs_no_recursion():
    builder = ModelBuilder("deep")
    chain = x = builder.variable("x")
    for _ in range(5000):
        chain = 0.5 * chain + x
    builder.objective("f", chain)
    assert builder.build().objective.gradient(np.ones(1)) == pytest.approx([2])


def test_a_branch_without_a_value_leaves_the_sparse_hessian_alone():
    (g,) = model("var x; var y; var t in [0, 1]; minimize f: x; s.t. tg: (if x < 1 then x^2 else acos(y)) <= t;").infinite  # fmt: skip
    hessian = g._row._large_hessian(np.array([0.5, 1.4]), np.array([[0.3]]), np.ones(1))
    assert hessian.tolist() == [[2.0, 0.0], [0.0, 0.0]]
