import numpy as np
import pytest

from sipcore.model.multipliers import Multipliers
from sipcore.reformulation.compact import Compactification
from sipcore.reformulation.counterpart import Dualising
from sipcore.reformulation.elastic import Elastic
from sipcore.reformulation.integers import Relaxing
from sipcore.reformulation.interface import Chain
from sipcore.reformulation.scaling import Scaling
from sipcore.reformulation.smooth import Smoothing
from support import model

PLAIN = "var x; var t in [0, 1]; minimize f: x; s.t. tg: t <= x;"
MIXED = """var x; var k integer; var t >= 0, <= Infinity; minimize f: 1e6*abs(x - 3e-6) + k;
s.t. tg: t*exp(-t) <= 1e6*x + k; s.t. c: 1e9*x + 1e3*k = 4e3;"""
X = np.array([2e-6, 2.0])


def chain_of(problem, *kinds):
    chain = Chain(problem)
    for kind in kinds:
        chain = chain.then(kind(chain.problem))
    return chain


def test_what_does_not_apply_is_left_out():
    problem = model(PLAIN)
    assert chain_of(problem, Compactification, Smoothing, Relaxing, Dualising).problem is problem


def test_a_chain_keeps_the_objective_and_leads_x_and_t_back():
    chain = chain_of(model(MIXED), Relaxing, Compactification, Scaling, Smoothing)
    assert len(chain.steps) == 4
    z, t = chain.lift(X), np.array([[0.0], [1.0], [50.0]])
    assert chain.problem.objective.value(z) * chain.objective_unit == pytest.approx(3.0)
    assert chain.invert(z) == pytest.approx(X)
    (lifted,) = chain.lift_points([t])
    assert lifted.max() < chain.problem.infinite[0].upper < np.inf
    assert chain.invert_points([lifted])[0] == pytest.approx(t)


def test_multipliers_come_back_so_that_the_lagrangian_is_the_same():
    problem = model(MIXED)
    chain = chain_of(problem, Relaxing, Compactification, Scaling)

    def rows_priced(problem, x, held):
        infinite = problem.infinite[0].value(x, held.points[0]) @ held.weights[0]
        return problem.finite.values(x) @ held.finite + infinite

    points = chain.lift_points([np.array([[0.5], [7.0]])])
    held, x = Multipliers(np.array([-0.3]), points, [np.array([1.0, 2.0])]), 1.5 * X
    inside = rows_priced(chain.problem, chain.lift(x), held) * chain.objective_unit
    assert rows_priced(problem, x, chain.invert_multipliers(held)) == pytest.approx(inside)


def test_both_sides_of_a_relaxed_equality_share_its_multiplier():
    chain = chain_of(model("var x; var y; minimize f: x; s.t. c: x + y = 1;"), Elastic)
    back = chain.invert_multipliers(Multipliers(np.array([0.25, 0.75]), [], []))
    assert back.finite == pytest.approx([-0.5])
