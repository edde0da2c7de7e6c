"""A proof holds on all of the set, also where its box is left to the cuts."""

from fractions import Fraction

import numpy as np
import pytest

import sipcore
from sipcore import InfiniteVariable, SipError, Variable
from support import model

SQUARE = "var x; var t1 >= 0, <= 1; var t2 >= 0, <= 1; minimize f: x;"


def planted(kind, seed):
    """Cuts on t, and the exact ends of each t.

    The set is `M y` in the unit cube or ball, with y = (t - centre) / units. M has whole entries
    and determinant 1, so its inverse is exact.
    """
    rng = np.random.default_rng([seed, len(kind)])
    d = int(rng.integers(2, 7))
    below, above = (np.tril(rng.integers(-2, 3, (d, d)), -1) + np.eye(d, dtype=int) for _ in "ab")
    matrix = below @ above.T
    inverse = np.rint(np.linalg.inv(matrix)).astype(int)
    assert (matrix @ inverse == np.eye(d)).all()
    units = 10.0 ** rng.integers(-12, 13, d)
    centre = units * rng.choice([0, 1, -1e3, 1e6, -1e8], d)
    t = InfiniteVariable("t", shape=d)
    rows = matrix @ ((t - centre) / units)
    if kind == "polytope":
        return t, [rows <= 1, rows >= -1], centre, units, np.abs(inverse).sum(axis=1)
    return t, [(rows**2).sum() <= 1], centre, units, np.linalg.norm(inverse, axis=1)


@pytest.mark.parametrize("kind", ["polytope", "ellipsoid"])
@pytest.mark.parametrize("seed", range(25))
def test_the_box_holds_the_farthest_points(kind, seed):
    t, cuts, centre, units, reach = planted(kind, seed)
    z, axis = Variable("z"), seed % len(reach)
    problem = sipcore.minimize(z, [(t[axis] - centre[axis]) / units[axis] <= z, *cuts])
    for lower, upper, middle, unit, most in zip(
        problem.t_lower, problem.t_upper, centre, units, reach, strict=True
    ):
        room = Fraction(middle) - Fraction(lower), Fraction(upper) - Fraction(middle)
        assert most <= min(room) / Fraction(unit) <= max(room) / Fraction(unit) <= 3 * most


@pytest.mark.parametrize("kind", ["polytope", "ellipsoid"])
@pytest.mark.parametrize("seed", [0, 4, 6])
def test_the_farthest_point_is_found_and_proven(kind, seed):
    t, cuts, centre, units, reach = planted(kind, seed)
    z, axis = Variable("z"), seed % len(reach)
    result = sipcore.solve(
        sipcore.minimize(z, [(t[axis] - centre[axis]) / units[axis] <= z, *cuts])
    )
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert result.objective == pytest.approx(reach[axis], rel=1e-7)


def test_a_polytope_in_mixed_units():
    result = sipcore.solve(
        model(
            "var x; var t1; var t2; minimize f: x; tg: t1 <= x;"
            "c1: -1 <= t1 - t2/1e9 <= 1; c2: -1 <= 2*t2/1e9 - t1 <= 1;"
        )
    )
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert result.objective == pytest.approx(3)


@pytest.mark.parametrize("slope", ["1e-8", "1e-11", "1e-14"])
def test_a_thin_wedge_gets_no_end(slope):
    text = f"var x; var t1; var t2; minimize f: x; tg: t1 <= x; a: t2 <= (1 + {slope})*t1;"
    with pytest.raises(SipError, match="needs a finite interval"):
        model(text + "b: t2 >= t1;")


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_only_an_empty_set_is_called_empty(unit):
    z, t = Variable("z"), InfiniteVariable("t", shape=2)
    a, b = t[0] - t[1] / unit, 2 * t[1] / unit - t[0]
    cuts = [t[0] <= z, a <= 1, a >= -1, b <= 1, b >= -1]
    assert sipcore.solve(sipcore.minimize(z, [*cuts, 2 * a + b >= 2.99])).objective > 2.999
    with pytest.raises(SipError, match="empty"):
        sipcore.minimize(z, [*cuts, 2 * a + b >= 3.01])


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("tg: t1 - t2 <= x; c: max(t1, t2) - min(t1, t2) <= 0.5;", 0.5),
        ("tg: t1 - t2 <= x; c: max(t1 + 1, t2) - min(t1 + 2, t2) <= 1.5;", 0.5),
        ("tg: t1 <= x; c: abs(t1) + t1 <= 0.5;", 0.25),
        ("g: max(t1, t2) - min(t1, t2) <= 0.5 ==> t1 - t2 <= x;", 0.5),
        ("g: max(t1, t2) - min(t1, t2) <= -0.5 ==> t1 - t2 <= x; h: x >= -3;", -3),
        ("tg: max(-x, t1 - 3*x - 9, 0.5) <= 1;", -1),
    ],
)
def test_a_piece_without_t(text, right):
    result = sipcore.solve(model(SQUARE + text))
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert result.objective == pytest.approx(right)


def test_a_constant_piece_that_fails():
    with pytest.raises(SipError, match="The index set is empty"):
        model(SQUARE + "tg: t1 <= x; c: max(t1, t2) - min(t1, t2) <= -0.5;")
    assert sipcore.solve(model(SQUARE + "tg: max(t1 - x, 2) <= 1;")).status == "infeasible"


def test_powers_that_only_round_to_the_same_do_not_cancel():
    text = "var z; var t >= 1, <= Infinity; minimize f: z; tg: t^0.5 * t^1e-17 / t^0.5 <= z;"
    assert sipcore.check(model(text), {"z": 1.5}).feasibility == "sampled"
