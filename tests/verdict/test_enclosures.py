"""Intervals must contain what mpmath computes at 60 digits."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from expressions import MP_FUNCTIONS, T_COUNT, X_COUNT, NoValueError, as_problem, exact, trees
from sipcore.graph import ARITIES, circular
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.operators import OPERATORS
from sipcore.graph.sinc import sinc
from sipcore.model.internals import row_of
from sipcore.verdict.duality.functions import Functions
from sipcore.verdict.feasibility.enclosure import bound, enclose
from support import model

# Where domains end, poles lie, waves turn and steps switch.
SPECIAL = np.array([0, 1, -1, 2, 0.5, np.pi / 2, -np.pi / 2, np.pi])


def random_boxes(rng, shape):
    special = rng.choice(SPECIAL, shape)
    centres = np.where(rng.random(shape) < 0.4, special, rng.uniform(-3, 3, shape))
    below, above = 10 ** rng.uniform(-9, 0.3, shape) * (rng.random((2, *shape)) < 0.85)
    return centres - below, centres + above, centres


def points_in(rng, lower, upper, centre):
    inside = [np.clip(rng.uniform(lower, upper), lower, upper) for _ in range(2)]
    return [lower, upper, centre, np.where(rng.random(lower.shape) < 0.5, lower, upper), *inside]


@pytest.mark.parametrize("op", sorted(MP_FUNCTIONS))
def test_each_operator(op):
    rng = np.random.default_rng(1)
    lower, upper, centres = random_boxes(rng, (400, ARITIES[op]))
    if op == "pow":
        lower[::2, 1] = upper[::2, 1] = centres[::2, 1] = rng.integers(-8, 9, 200) / 2
    with np.errstate(all="ignore"):
        args = [Interval.between(a, b) for a, b in zip(lower.T, upper.T, strict=True)]
        found = INTERVALS.apply(op, args)
    known = np.flatnonzero(~found.is_unknown[0, 0])
    assert len(known) > 60
    tree = (op, *(("t", i) for i in range(ARITIES[op])))
    for box in known:
        for point in points_in(rng, lower[box], upper[box], centres[box]):
            try:
                value = exact(tree, (), point, largest=mp.inf)
            except NoValueError:
                pytest.fail(f"{op} has no value at {point}, but was given an enclosure")
            assert found.lower[0, 0, box] <= value <= found.upper[0, 0, box], point


@settings(
    max_examples=250, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(trees, st.integers(0, 10**6))
def test_random_expressions(tree, seed):
    whole, problem = as_problem(tree)
    rng = np.random.default_rng(seed)
    (g,), x = problem.infinite, rng.uniform(-1, 2, X_COUNT)
    lower, upper, centres = random_boxes(rng, (12, T_COUNT))
    plain = enclose(row_of(g), x, lower, upper).value
    best, tight = (
        bound(row_of(g), x, lower, upper, centres, tight).upper for tight in (False, True)
    )
    for box in np.flatnonzero(tight < np.inf):
        for point in points_in(rng, lower[box], upper[box], centres[box]):
            try:
                value = exact(whole, x, point, largest=1e300)
            except NoValueError:
                continue  # an infinite intermediate such as log(0), or an argument on its edge
            assert value <= min(best[box], tight[box])
            assert np.isnan(plain[0, box]) or plain[0, box] <= value <= plain[1, box]
    assert (best[np.isnan(plain[0])] == np.inf).all()


@settings(
    max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(trees, st.integers(0, 10**6))
def test_gradients_in_x_of_random_expressions(tree, seed):
    whole, problem = as_problem(tree)
    rng, row = np.random.default_rng(seed), row_of(problem.infinite[0])
    x, t = rng.uniform(-1, 2, X_COUNT), rng.uniform(-2, 2, (3, T_COUNT))
    with np.errstate(all="ignore"):
        values, slopes, *_ = Functions([row.expr], row.set.axes).tangents(x, t, t, False)
    for k in np.flatnonzero(np.isfinite(values.centre + values.radius)):
        try:
            value = exact(whole, x, t[k], largest=1e12)
            true = [
                mp.diff(lambda *z, at=t[k]: exact(whole, z, at, 1e13), x.tolist(), orders)
                for orders in np.eye(X_COUNT, dtype=int).tolist()
            ]
        except NoValueError:
            continue
        assert abs(value - values.centre[k]) <= values.radius[k]
        for j, slope in enumerate(true):
            assert abs(slope - slopes.centre[k, j]) <= slopes.radius[k, j] + 1e-40


T1, T2 = ("t", 0), ("t", 1)
LINE = ("sum", 0.25, [(1.0, T1), (-0.5, T2)])
OWN_RULES = {
    "odd power": ("pow", T1, ("const", 5.0)),
    "even power": ("pow", LINE, ("const", 4.0)),
    "negative power": ("pow", LINE, ("const", -3.0)),
    "quotient": ("div", ("sin", T1), ("sum", 0.5, [(1.0, ("mul", T1, T2))])),
    "waves": ("mul", ("sin", LINE), ("cos", T2)),
    "switch": ("if", ("lt", T1, ("const", 0.5)), ("mul", T1, T2), ("exp", T2)),
}


@pytest.mark.parametrize("name", OWN_RULES)
def test_derivatives_are_enclosed_where_jets_take_a_short_cut(name):
    whole, problem = as_problem(OWN_RULES[name])
    rng, x = np.random.default_rng(3), np.ones(X_COUNT)
    lower, upper, _ = random_boxes(rng, (40, T_COUNT))
    _, slopes, curvatures = enclose(row_of(problem.infinite[0]), x, lower, upper)
    layers = {(1, 0): slopes[..., 0], (0, 1): slopes[..., 1], (1, 1): curvatures[..., 0, 1]}
    layers |= {(2, 0): curvatures[..., 0, 0], (0, 2): curvatures[..., 1, 1]}
    for orders, (low, high) in layers.items():
        known = np.flatnonzero(np.isfinite(low + high))
        assert len(known) > 15
        for box in known:
            point = rng.uniform(lower[box], upper[box])
            true = mp.diff(lambda *t: exact(whole, x, t, largest=mp.inf), point.tolist(), orders)
            assert low[box] - 1e-30 <= true <= high[box] + 1e-30


def test_across_a_switch_no_derivative_along_its_axis_is_known():
    g = as_problem(OWN_RULES["switch"])[1].infinite[0]
    _, slopes, bends = enclose(
        row_of(g), np.ones(X_COUNT), np.array([[0.4, 1.0]]), np.array([[0.6, 1.1]])
    )
    assert np.isnan([slopes[:, 0, 0], bends[:, 0, 0, 0], bends[:, 0, 0, 1]]).all()


@pytest.mark.parametrize("is_quick", [False, True])
def test_sines_from_tangents_are_within_their_allowance(is_quick, monkeypatch):
    monkeypatch.setattr(circular, "_has_quick_tangent", lambda: is_quick)
    rng = np.random.default_rng(4)
    angles = rng.choice([-1, 1], (16, 80)) * 10 ** rng.uniform(-3, 5, (16, 80))
    angles[0] = np.arange(80) * np.pi / 2
    sines, cosines = circular.sine_and_cosine(angles)
    for function, found in ((mp.sin, sines), (mp.cos, cosines)):
        alone = (circular.sine if function is mp.sin else circular.cosine)(angles)
        true = np.array([function(mp.mpf(u)) for u in angles.ravel()]).reshape(angles.shape)
        assert max(np.abs(true - found).max(), np.abs(true - alone).max()) < 10 * 2.0**-53
    assert circular.cosine(angles)[0, 1] >= 0  # so that its root has a value at pi / 2


def test_taylor_bounds_shrink_with_the_cube_of_the_width():
    (g,) = model(
        "var x; var t in [-1, 1]; s.t. tc: (t + 1)^3 - t^3 - 3*t^2 - 3*t - x <= 0;"
    ).infinite
    radii = np.array([[1e-1], [1e-2], [1e-3]])
    bounds = bound(row_of(g), np.ones(1), 0.5 - radii, 0.5 + radii, 0.5 + 0 * radii).upper
    assert bounds == pytest.approx(6 * radii[:, 0] ** 3, rel=1e-3)


@pytest.mark.parametrize("order", range(3))
def test_sinc_and_its_derivatives_are_enclosed_tightly(order):
    points = np.r_[0, 1 / np.pi, np.outer([-1, 1], np.logspace(-9, 3, 40)).ravel()]
    with np.errstate(all="ignore"):
        low, high = sinc(Interval.between(points, points), order).bounds.reshape(2, -1)
    for u, a, b, value in zip(points, low, high, sinc(points, order), strict=True):
        true = mp.diff(mp.sincpi, mp.mpf(u), order)
        assert a <= true <= b < a + 1e-12
        assert abs(value - true) < 1e-14


# sinc is no function of a library, but is made of intervals.
@pytest.mark.parametrize("op", sorted(n for n in MP_FUNCTIONS if ARITIES[n] == 1 and n != "sinc"))
def test_numpy_stays_within_half_of_its_allowance(op):
    rng = np.random.default_rng(2)
    points = rng.choice([-1, 1], 600) * 10 ** rng.uniform(-3, 2, 600)
    with np.errstate(all="ignore"):
        values = OPERATORS[op].value(points)
    finite = np.isfinite(values)
    errors = [
        abs(MP_FUNCTIONS[op](mp.mpf(u)) - v) / np.spacing(abs(v))
        for u, v in zip(points[finite], values[finite], strict=True)
    ]
    assert max(errors) <= 4
