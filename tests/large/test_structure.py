"""Splines, long linear forms and sums of waves as single steps, against SciPy and mpmath."""

import itertools

import autograd
import mpmath as mp
import numpy as np
import pytest
from scipy.interpolate import BSpline

import sipcore
from sipcore.graph import apply, spline_node, weighted_sum
from sipcore.model import ModelBuilder
from sipcore.model.batches import batches_of
from sipcore.model.internals import row_of, rows_of
from sipcore.numerics import SampledProgram
from sipcore.verdict.feasibility.corners import bound_from
from sipcore.verdict.feasibility.enclosure import enclose, program_of
from support import model

KNOTS = {
    "clamped": (3, [0, 0, 0, 0, 0.1, 0.35, 0.4, 0.8, 1, 1, 1, 1]),
    "repeated": (2, [0, 0, 0, 0.3, 0.3, 0.6, 0.6, 0.6, 0.9, 1, 1, 1]),
    "open": (4, [-0.9, -0.5, -0.3, -0.1, 0.1, 0.2, 0.5, 0.7, 0.9, 1.2, 1.3, 1.5, 2]),
    "steps": (0, [0, 0.25, 0.5, 1]),
}


def constraint(body, n, d=1):
    builder = ModelBuilder("structure")
    x = [builder.variable(f"x{j}") for j in range(n)]
    t = [builder.variable(f"t{i}", 0, 1) for i in range(d)]
    builder.constraint("tg", -np.inf, body(x, *t), 0.0, mentions_x=True)
    return builder.build().infinite[0]


def spline_case(kind, order):
    """Coefficient 1 is a number, and coefficient 2 is 3 x[2] - 1."""
    degree, knots = KNOTS[kind]
    n = len(knots) - degree - 1
    weights, offsets = np.ones(n), np.zeros(n)
    weights[1:3], offsets[1:3] = [0, 3], [0.5, -1]

    def node(x, t):
        coefficients = [
            w * v + b for w, v, b in zip(weights.tolist(), x, offsets.tolist(), strict=True)
        ]
        return spline_node(t, knots, coefficients, degree, order)

    def exact(x, t, more=0):
        return BSpline(knots, weights * x + offsets, degree)(t, order + more)

    return n, node, exact


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("kind", ["clamped", "repeated", "open"])
def test_derivatives_of_a_squared_spline(kind, order):
    n, node, exact = spline_case(kind, order)
    g = constraint(lambda x, t: apply("square", node(x, t * t)), n)
    rng = np.random.default_rng(order)
    x, t, weights = rng.normal(size=n), rng.random(7), rng.random(7)
    s, slope, bend = (exact(x, t**2, more) for more in range(3))
    basis, rates = (
        np.array([exact(e, t**2, r) - exact(0 * x, t**2, r) for e in np.eye(n)]).T for r in (0, 1)
    )
    jacobian, hessian = 2 * s[:, None] * basis, 2 * basis.T * weights @ basis
    mixed = 4 * t[:, None] * (slope[:, None] * basis + s[:, None] * rates)
    in_t = s**2, 4 * t * s * slope, 4 * s * slope + 8 * t**2 * (slope**2 + s * bend)
    pairs = [
        *zip((part.ravel() for part in g.t_derivatives(x, t)), in_t, strict=True),
        (g.jacobian(x, t), jacobian),
        (g.at(t)._entries(x).dense(n), jacobian),
        (autograd.jacobian(g.value)(x, t), jacobian),
        (g.hessian(x, t, weights), hessian),
        (g._row._large_hessian(x, t[:, None], weights), hessian),
        (g.mixed_hessian(x, t)[:, 0], mixed),
        (g._row._large_mixed_hessian(x, t[:, None])[:, 0], mixed),
    ]
    for found, wanted in pairs:
        np.testing.assert_allclose(found, wanted, atol=1e-10 * np.abs(wanted).max() + 1e-12)
    assert (row_of(g).term_sizes(x, t[:, None]) >= s**2 * (1 - 1e-12)).all()


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("kind", KNOTS)
def test_enclosures_of_a_spline_hold_it_and_know_nothing_across_a_jump(kind, order):
    n, node, exact = spline_case(kind, order)
    g, rng = constraint(node, n), np.random.default_rng(1)
    x, lower = rng.normal(size=n), rng.random(300) * 0.9
    upper = np.minimum(lower + 10.0 ** rng.uniform(-6, 0, 300), 1)
    found = enclose(row_of(g), x, lower[:, None], upper[:, None])
    t = lower + np.linspace(0, 1, 41)[:, None] * (upper - lower)
    for more, bounds in enumerate(part.reshape(2, -1) for part in found):
        values = exact(x, t, more)
        slack = 1e-14 * np.abs(values).max()  # SciPy's own rounding
        assert not ((values < bounds[0] - slack) | (values > bounds[1] + slack)).any()
    # The mean value theorem fails across a jump, so a bounded slope must not span one.
    rise, slopes = exact(x, upper) - exact(x, lower), found.slopes[..., 0] * (upper - lower)
    assert not ((rise < slopes[0] - 1e-12) | (rise > slopes[1] + 1e-12)).any()
    assert np.isfinite(found.value).all()
    assert np.ptp(found.value, axis=0)[upper - lower < 1e-5].max() < 1e-2


def test_a_spline_of_numbers_is_a_table_in_t():
    text = """function bspline; var e; var t in [0, 3];
    minimize f: e; s.t. tover: bspline(t, 2, 5, 0, 0, 4, 0, 0, 0, 0, 0, 1, 2, 3, 3, 3) <= e;"""
    result = sipcore.solve(model(text))
    assert (result.objective, result.feasibility) == (pytest.approx(3), "proven")  # 4 times 3/4


def test_a_spline_costs_the_same_at_a_point_however_long_it_is():
    n = 3000
    g = constraint(lambda x, t: spline_node(t, np.linspace(-1, 2, n + 4).tolist(), x, 3), n)
    assert row_of(g).width == 1
    assert len(g.at(np.linspace(0, 1, 10))._entries(np.ones(n)).values) == 40


def waves(d, rng):
    """Each term is x[k] times d sines or cosines of a t + b."""
    kinds = rng.choice(["sin", "cos"], (24, d)).tolist()
    rates = (rng.integers(1, 5, (24, d)) * 1.7 if d > 1 else rng.uniform(1, 300, (24, 1))).tolist()
    phases = (rng.normal(size=(24, d)) * (d == 1)).tolist()

    def body(x, *t, wave=apply, total=lambda terms: weighted_sum((1.0, term) for term in terms)):
        terms = list(x)
        for k in range(24):
            for i in range(d):
                terms[k] = terms[k] * wave(kinds[k][i], rates[k][i] * t[i] + phases[k][i])
        return total(terms)

    return body


@pytest.mark.parametrize("d", [1, 2, 3])
def test_enclosures_of_waves_hold_the_exact_sum_and_its_derivatives(d):
    rng = np.random.default_rng(d)
    body, x = waves(d, rng), rng.normal(size=24)
    g = constraint(body, 24, d)
    assert program_of(row_of(g)).sums
    lower = rng.random((12, d)) * 0.7
    upper = lower + np.append(0, np.logspace(-9, -0.6, 11))[:, None]
    found, units = enclose(row_of(g), x, lower, upper), np.eye(d, dtype=int)

    def exact(*t):
        return body(
            map(mp.mpf, x.tolist()), *t, wave=lambda op, u: getattr(mp, op)(u), total=mp.fsum
        )

    with mp.workdps(40):
        for k in range(12):
            for t in (lower[k], upper[k]):
                checks = [(0 * units[0], found.value[:, k]), (units[-1], found.slopes[:, k, -1])]
                checks.append((units[0] + units[-1], found.curvatures[:, k, 0, -1]))
                for orders, (low, high) in checks:
                    assert (
                        low
                        <= mp.diff(exact, tuple(map(mp.mpf, t.tolist())), tuple(orders.tolist()))
                        <= high
                    )
    assert np.ptp(found.value[:, 0]) < 1e-10


def test_waves_that_cancel_are_enclosed_as_tightly_as_their_sum():
    """cos(t)^40 is below 1e-10 here, but is made of 21 cosines whose weights add up to 1."""
    weights = [float(mp.binomial(40, 20 + k) / 2**39) for k in range(21)]
    g = constraint(
        lambda x, t: weighted_sum((1.0, x[k] * apply("cos", 2.0 * k * t)) for k in range(21)), 21
    )
    x = np.array([weights[0] / 2, *weights[1:]])
    assert np.abs(enclose(row_of(g), x, np.array([[0.98]]), np.array([[1.0]])).value).max() < 1e-9


def test_a_long_linear_form_in_any_basis():
    centres, rng = np.linspace(0, 1, 30).tolist(), np.random.default_rng(0)

    def body(x, t):
        bells = (apply("exp", -apply("square", 9 * (t - c))) for c in centres)
        return weighted_sum((2.0, apply("exp", v) * bell) for v, bell in zip(x, bells, strict=True))

    g, x, t = constraint(body, 30), rng.normal(size=30), rng.random(9)
    rows = 2 * np.exp(x - (9 * (t[:, None] - centres)) ** 2)
    np.testing.assert_allclose(g.value(x, t), rows.sum(axis=1))
    np.testing.assert_allclose(g.jacobian(x, t), rows)
    np.testing.assert_allclose(g.hessian(x, t, t), np.diag(t @ rows), atol=1e-14)
    np.testing.assert_allclose(g.mixed_hessian(x, t)[:, 0], -162 * (t[:, None] - centres) * rows)
    low, high = enclose(row_of(g), x, t[:, None] - 1e-4, t[:, None] + 1e-4).value
    assert ((low < rows.sum(axis=1)) & (rows.sum(axis=1) < high) & (high - low < 0.05)).all()


def test_affine_in_forty_t_is_maximised_and_proven_by_formula():
    """The worst case of sum (1 + t[i] sin i) x over the cube is (40 + sum |sin i|) x."""
    problem = model(
        "var x; var t {1..40} in [-1, 1]; maximize f: x; s.t. tload: sum {i in 1..40} (1 + t[i]*sin(i))*x <= 1;"
    )
    best = 1 / (40 + np.abs(np.sin(np.arange(1, 41))).sum())
    result = sipcore.solve(problem, prove_boxes=1)
    assert (result.objective, result.feasibility) == (pytest.approx(best, rel=1e-12), "proven")
    over = sipcore.check(problem, [best * (1 + 1e-6)])
    assert (over.violation, over.violation_bound) == pytest.approx((1e-6, 1e-6), rel=1e-5)


@pytest.mark.parametrize("reach", [3, 60])
def test_a_long_sum_of_squares_keeps_its_values(reach):
    """A band, and dense rows; no reading touches x[30], so the matrix lacks full rank."""
    rng, builder = np.random.default_rng(0), ModelBuilder("fit")
    x = [builder.variable(f"x{j}") for j in range(130)]
    table, readings, weights = np.zeros((900, 130)), rng.normal(size=900), rng.random(900)
    for row in table:
        first = rng.integers(0, 131 - reach)
        row[first : first + reach] = rng.normal(size=reach)
    table[:, 30] = 0
    residuals = [
        weighted_sum(zip(row, x, strict=True)) - b
        for row, b in zip(table.tolist(), readings.tolist(), strict=True)
    ]
    builder.objective(
        "f",
        weighted_sum(
            [(5.0, x[30]), *((w, r * r) for w, r in zip(weights.tolist(), residuals, strict=True))]
        ),
    )
    objective, z = builder.build().objective, rng.normal(size=130)
    assert len(rows_of(objective).roots[0].args) < 200
    assert objective.value(z) == pytest.approx(
        weights @ (table @ z - readings) ** 2 + 5 * z[30], rel=1e-13
    )
    np.testing.assert_allclose(objective.hessian(z), 2 * table.T * weights @ table, atol=1e-11)


@pytest.mark.parametrize(
    "misfit",
    [
        lambda r, w: np.sum(r**2),
        lambda r, w: r @ r / 2,
        lambda r, w: np.linalg.norm(w * -r),
        lambda r, w: (w * np.square(1 - r / 3)).sum(),
        lambda r, w: np.sum((w - 0.5) * r**2),  # weights of both signs have no triangle
        lambda r, w: np.sum(r[::2] ** 2) + np.sum(r**4),
    ],
)
def test_least_squares_from_python_means_what_it_says(misfit):
    rng, x = np.random.default_rng(0), sipcore.Variable("x", 8)
    table, readings, weights, z = (
        rng.normal(size=(300, 8)),
        rng.normal(size=300),
        rng.random(300),
        rng.normal(size=8),
    )
    wanted, total = misfit(table @ z - readings, weights), misfit(table @ x - readings, weights)
    table[:], readings[:], weights[:] = 0, 0, 0  # the expression has its own copies
    problem = sipcore.minimize(total, [total <= 0])
    assert problem.objective.value(z) == pytest.approx(wanted, rel=1e-12)
    assert problem.finite.values(z)[0] == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("weight", ["t[i]", "sqrt(i)*t[i]*y"])
def test_affine_in_x_and_t_in_any_arrangement(weight):
    """The second has a product of variables, so no matrix stands for it."""
    text = f"""var x {{1..5}}; var y; var t {{i in 1..5}} in [-i, 2];
    s.t. tg: sum {{i in 1..5}} ((3*x[i] - y + i)*(1 + (t[i] - t[6-i]/2)/7) + x[i]/3 + ({weight})*x[1]) - t[2] <= 4;"""
    (g,), rng, i = model(text).infinite, np.random.default_rng(0), np.arange(1, 6)

    def exact(z, t):
        extra = t if weight == "t[i]" else np.sqrt(i) * t * z[5]
        terms = (3 * z[:5] - z[5] + i) * (1 + (t - t[:, ::-1] / 2) / 7) + z[:5] / 3 + extra * z[0]
        return (terms.sum(axis=1) - t[:, 1] - 4) / 4

    z, t = rng.normal(size=6), rng.uniform(-1, 2, (7, 5))
    assert bool(g._row.bilinear) == (weight == "t[i]")
    np.testing.assert_allclose(g.value(z, t), exact(z, t))
    np.testing.assert_allclose(g.jacobian(z, t), autograd.jacobian(g.value)(z, t))
    corners = np.array(list(itertools.product(*zip(g.lower, g.upper, strict=True))))
    highest = exact(z, corners).max()
    assert highest <= bound_from(g, z, corners[exact(z, corners).argmax()]) <= highest + 1e-11


def test_members_of_an_indexed_constraint_give_their_own_rows_as_one_batch(tmp_path):
    path = tmp_path / "model.mod"
    path.write_text("""
        var x {1..60}; var t >= 0, <= 1;
        tg {k in 2..7}: k*(x[1]*t - 1/k)^2 + sin(k*t)*x[2] <= 1;
    """)
    problem = sipcore.load(path)
    assert len(batches_of(problem)) == 1
    points = [np.linspace(0, 1, k - 2) for k in range(2, 8)]
    k, t = np.repeat(np.arange(2, 8), np.arange(6)), np.concatenate(points)
    program, x = SampledProgram(problem, points), np.linspace(0.3, -9, 60)
    miss = x[0] * t - 1 / k
    assert program.constraints(x) == pytest.approx(k * miss**2 + np.sin(k * t) * x[1] - 1)
    assert (
        pytest.approx(np.array([2 * k * miss * t, np.sin(k * t)])) == program.jacobian(x)[:, :2].T
    )
