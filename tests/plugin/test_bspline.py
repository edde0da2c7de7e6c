"""The spline functions against SciPy's, their enclosures, and models that use them."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

import sipcore
from sipcore.verdict.feasibility.enclosure import enclose
from sipcore_bspline import calls
from sipmod_parser import limits as reader_limits
from support import REFERENCE, assert_optimal, library, model

SPLINES = {
    "steps": (0, [0, 0.2, 0.2, 0.7, 1]),
    "broken line": (1, [0, 0, 0.1, 0.6, 1, 1]),
    "one span": (2, [0, 0, 0, 1, 1, 1]),
    "unclamped": (2, [-3, -2.5, -1, 0, 0.3, 2, 4, 7]),
    "repeated": (3, [0, 0, 0, 0, 0.2, 0.2, 0.5, 0.5, 0.5, 0.8, 0.8, 0.8, 0.8, 1, 1, 1, 1]),
    "graded": (3, [0, 0, 0, 0, 1e-6, 1e-3, 1, 1, 1, 1]),
    "far from zero": (5, [1e6] * 6 + [1e6 + 0.3, 1e6 + 1] + [1e6 + 2] * 6),
    "highest degree": (20, [0] * 21 + [0.4] + [1] * 21),
}
each_spline = pytest.mark.parametrize("name", SPLINES)


def scipy_spline(name):
    degree, knots = SPLINES[name]
    return BSpline(knots, np.random.default_rng(0).normal(size=len(knots) - degree - 1), degree)


def breakpoints(spline):
    return np.unique(spline.t[spline.k : len(spline.t) - spline.k])


def points(spline):
    """Every knot and its two neighbours, and some points in each span."""
    knots = breakpoints(spline)
    inner = np.linspace(knots[:-1], knots[1:], 6).ravel()
    return np.concatenate([inner, np.nextafter(knots, -np.inf), np.nextafter(knots, np.inf)])


def call(spline, order, at="t", knots=None):
    n, knots = len(spline.c), knots or ", ".join(map(str, spline.t))
    rest = f"{spline.k}, {n}, {{i in 1..{n}}} c[i], {knots}"
    return f"dbspline({at}, {order}, {rest})" if order else f"bspline({at}, {rest})"


def problem_of(spline, statements):
    ends = breakpoints(spline)
    return model(
        f"function bspline; function dbspline; var c {{1..{len(spline.c)}}};"
        f"var t >= {ends[0]}, <= {ends[-1]}; {statements}"
    )


def constraint(spline, order):
    return problem_of(spline, f"tg: {call(spline, order)} <= 0;").infinite[0]


def with_variable_knots(spline, order):
    """x is the coefficients and then the knots."""
    members = f"{{j in 1..{len(spline.t)}}}"
    body = call(spline, order, knots=f"{members} u[j]")
    return problem_of(spline, f"var u {members}; tg: {body} <= 0;").infinite[0]


def assert_close(found, expected, tolerance=1e-12):
    assert np.abs(found - expected).max() <= tolerance * max(1, np.abs(expected).max())


@each_spline
def test_values_and_derivatives(name):
    spline = scipy_spline(name)
    t = points(spline)
    # On a single span the highest derivative holds no t, and makes no infinite constraint.
    for order in range(min(spline.k - (name == "one span"), 5) + 1):
        g = constraint(spline, order)
        assert g.degree == 1
        values, slopes, bends = g.t_derivatives(spline.c, t)
        for extra, found in enumerate([values, slopes[:, 0], bends[:, 0, 0]]):
            assert_close(found, spline(t, order + extra))
        basis = BSpline(spline.t, np.eye(len(spline.c)), spline.k)
        assert_close(g.jacobian(spline.c, t), basis(t, order))


@each_spline
def test_at_a_number_inside_or_outside_the_interval(name):
    spline = scipy_spline(name)
    knots = breakpoints(spline)
    places = [*knots, knots[:2].mean(), knots[0] - 1e-7, knots[-1] + 0.01]
    for order in (0, 1):
        rows = [f"g{i}: {call(spline, order, at)} - c[1] = 0;" for i, at in enumerate(places)]
        found = problem_of(spline, "".join(rows)).finite.values(spline.c)
        assert_close(found, spline(places, order) - spline.c[0])


@each_spline
def test_at_numbers_in_a_loop(name):
    spline = scipy_spline(name)
    places = points(spline)
    data = f"param at {{1..{len(places)}}};" + "".join(
        f"let at[{k}] := {at};" for k, at in enumerate(places, 1)
    )
    for order in range(min(spline.k, 5) + 2):
        rows = f"g {{k in 1..{len(places)}}}: {call(spline, order, 'at[k]')} - c[1] = 0;"
        found = problem_of(spline, data + rows).finite.values(spline.c)
        assert_close(found, spline(places, order) - spline.c[0])


def test_numbers_for_coefficients_keep_the_digits_of_their_differences():
    problem = model(
        "function dbspline; var x := dbspline(0.3, 1, 1, 2, 1e15, 1e15 + 1, 0, 0, 3, 3);"
    )
    assert problem.start[0] == 1 / 3


def test_the_work_of_a_fit_is_linear(monkeypatch):
    """At this rate, 40,000 coefficients are within the reader's limit."""
    n, checked, check = 500, [], calls._check_order
    monkeypatch.setattr(reader_limits, "STEPS", reader_limits.STEPS * n // 40_000)
    monkeypatch.setattr(calls, "_check_order", lambda knots: checked.append(check(knots)))
    problem = model(f"""
        function bspline; param n := {n}; var c {{1..n}};
        minimize f: sum {{k in 1..3*n}} (bspline(k/4, 3, n, {{i in 1..n}} c[i], {{j in 1..n+4}} j - 4) - 1)^2;
    """)
    c = np.cos(np.arange(n))
    expected = np.sum((BSpline(np.arange(n + 4) - 3, c, 3)(np.arange(1, 3 * n + 1) / 4) - 1) ** 2)
    assert_close(problem.objective.value(c), expected)
    assert len(checked) == 1


@pytest.mark.parametrize(("at", "last_knot"), [("u + k", "20"), ("k", "u")])
def test_a_call_that_may_reach_every_span_pays_for_them_all(monkeypatch, at, last_knot):
    monkeypatch.setattr(reader_limits, "STEPS", 200_000)
    with pytest.raises(sipcore.SipError, match="Too many steps"):
        model(f"""
            function bspline; var c {{1..20}}; var u; minimize f: sum {{k in 1..1000}}
            bspline({at}, 0, 20, {{i in 1..20}} c[i], {{j in 0..19}} j, {last_knot});
        """)


def test_at_a_finite_variable():
    spline = scipy_spline("repeated")
    objective = problem_of(spline, f"var s; minimize f: {call(spline, 0, 's^2')};").objective
    x = np.append(spline.c, 0.6)
    assert_close(objective.value(x), spline(0.36))
    assert_close(objective.gradient(x)[-1], 1.2 * spline(0.36, 1))


@pytest.mark.parametrize("name", ["steps", "unclamped", "repeated"])
def test_variable_knots_may_coincide(name):
    spline = scipy_spline(name)
    g, x, t = with_variable_knots(spline, 0), np.append(spline.c, spline.t), points(spline)
    assert_close(g.value(x, t), spline(t))
    assert np.isfinite(g.jacobian(x, t)).all()
    lower, upper = enclose(g, x, t[:, None] - 1e-12, t[:, None] + 1e-12).value
    assert ((lower <= spline(t)) & (spline(t) <= upper)).all()


def test_a_variable_knot_may_reach_either_end():
    spline = BSpline([0, 0, 0, 0.5, 1, 1, 1], [9, 1, 2, 4, 9], 1)
    g = with_variable_knots(spline, 0)
    assert_close(g.value(np.append(spline.c, spline.t), np.array([-0.5, 0, 1])), [0, 1, 4])


@pytest.mark.parametrize("order", [0, 1])
def test_derivatives_in_the_knots(order):
    spline, t = scipy_spline("unclamped"), np.array([-0.8, 0.1, 0.5, 1.9])
    found = with_variable_knots(spline, order).jacobian(np.append(spline.c, spline.t), t)
    for j, step in enumerate(1e-6 * np.eye(len(spline.t))):
        up, down = (BSpline(spline.t + s, spline.c, spline.k)(t, order) for s in (step, -step))
        assert_close(found[:, len(spline.c) + j], (up - down) / 2e-6, 1e-8)


@pytest.mark.parametrize("name", ["steps", "broken line", "unclamped", "repeated"])
def test_enclosures_hold_and_shrink_even_across_a_knot(name):
    spline = scipy_spline(name)
    centres = points(spline)
    for order in range(spline.k + 1):
        g = constraint(spline, order)
        for radius in (0.3, 1e-3, 1e-12):
            t = np.linspace(centres - radius, centres + radius, 9)
            found = enclose(g, spline.c, t[0, :, None], t[-1, :, None])
            values, slopes = spline(t, order), spline(t, order + 1)
            assert ((found.value[0] <= values) & (values <= found.value[1])).all()
            assert not ((slopes < found.slopes[0].T) | (slopes > found.slopes[1].T)).any()
        assert_close(found.value, np.array([values.min(axis=0), values.max(axis=0)]), 1e-9)


def test_minimum_time_is_that_of_the_s_curve():
    distance, limits = 10, (2, 1, 1)
    duration = distance / limits[0] + limits[0] / limits[1] + limits[1] / limits[2]
    assert REFERENCE["min_time"]["objective"] == duration
    result = sipcore.solve(library("min_time"))
    assert_optimal(result, duration)
    assert result.feasibility == "proven"
    knots = duration * np.clip(np.arange(-3, 20) / 16, 0, 1)
    motion = BSpline(knots, result.x[:-1], 3)
    assert_close(motion(np.arange(8) + 0.5, 3), np.array([1, 0, -1, 0, 0, -1, 0, 1]), 1e-6)
    assert_close(motion(4, 1), limits[0], 1e-6)


def test_a_fit_with_thirty_coefficients_is_linear_and_proven():
    """On spans of width h, the broken line closest to t^2 misses it by h^2 / 8."""
    problem = model("""
        function bspline; var c {1..30}; var e; var t >= -13.5, <= 13.5; minimize f: e;
        tfit: -e <= t^2 - bspline(t, 1, 30, {i in 1..30} c[i], {j in 0..31} j - 15.5) <= e;
    """)
    result = sipcore.solve(problem)
    assert_optimal(result, 1 / 8)
    assert (result.feasibility, result.scope) == ("proven", "global")


def test_a_free_knot_finds_the_break():
    problem = model("""
        function bspline; var u >= 0.1, <= 0.9, := 0.5; var c {1..4}; var t >= 0, <= 1;
        var s {p in 0..10} = bspline(p/10, 2, 4, {i in 1..4} c[i], {1..3} 0, u, {1..3} 1);
        minimize f: 1e3*sum {p in 0..10} (s[p] - max(0, p/10 - 0.35)^2)^2;
    """)
    result = sipcore.solve(problem)
    assert_optimal(result, 0)
    assert result.variables["u"] == pytest.approx(0.35, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("bspline(x)", r"too few. Write bspline\(t, degree, n, coefficients, knots\)"),
        ("dbspline(x, 1, 3)", r"too few. Write dbspline\(t, r, degree,"),
        ("bspline(0, x, 1, 1, 0, 1)", "the degree cannot depend on a variable"),
        ("bspline(x, 1.5, 1, 1, 0, 1)", "the degree must be a whole number >= 0, not 1.5"),
        ("bspline(x, Infinity, 1, 1, 0, 1)", "the degree must be a whole number"),
        ("bspline(x, 21, 22, 1)", "at most 20, not 21"),
        ("dbspline(x, -1, 0, 1, 1, 0, 1)", "order of the derivative, must be a whole number"),
        ("bspline(x, 3, 2, {1..8} 0)", "degree 3 needs at least 4 coefficients, but n is 2"),
        ("bspline(x, 1, 2, 5, 6, 0, 1)", "4 knots make 6 values after n, but there are 4"),
        ("bspline(x, 1, 2, 5, 6, 0, 2, x, 1)", "knot 2 is 2.0 and knot 4 is 1.0"),
        ("bspline(x, 1, 2, 5, 6, 0, 1, 1, 2)", "from knot 2 to knot 3, but these are equal"),
        ("bspline(x, 0, 1, 5, 0, Infinity)", "knot 2 is not a finite number"),
        ("bspline(x, 0, 1, Infinity, 0, 1)", "coefficient 1 is not a finite number"),
        ("bspline(Infinity, 0, 1, x, 0, 1)", "t is not a finite number"),
    ],
)
@pytest.mark.parametrize("loop", ["", "sum {k in 1..2}"])
def test_bad_arguments(text, cause, loop):
    with pytest.raises(sipcore.SipError, match=f"model.mod:2:3: .*{cause}"):
        model(f"function bspline; function dbspline; var x; minimize f: {loop}\n  {text};")
