"""The conformance check of a quadrature rule."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import sipcore
from sipcore.model import Array
from sipcore.numerics import Integrand
from sipcore.plugin import QuadratureRule
from sipcore.testing.declarations import checked_declaration
from sipcore.testing.problems import index, unknown
from sipcore.testing.trials import Trial, is_array

# Loose enough for the trapezoid rule's defaults, and far below the error of misplaced weights.
_INTEGRAL_TOLERANCE = 1e-3


class _Case(NamedTuple):
    """The integral of max(curve(t), 0), which is None if it has no value."""

    name: str
    curve: Callable[[Any], Any]
    lower: float
    upper: float
    integral: float | None


_CASES = (
    _Case("exp(t)", np.exp, 0, 1, math.e - 1),
    _Case("t^2", np.square, -7, -2, 335 / 3),
    _Case("1/t", lambda t: 1 / t, 0.001, 0.002, math.log(2)),
    _Case("max(sin(t), 0)", np.sin, -1, 4, 2.0),
    _Case("max(-exp(t), 0)", lambda t: -np.exp(t), 0, 1, 0.0),
    _Case("sqrt(t), which is NaN for t < 0,", np.sqrt, -1, 1, None),
)


def check_quadrature_rule(rule: QuadratureRule | str) -> None:
    """Run a rule, with its default options, on integrals that have closed forms.

    It takes a declaration or an installed name, and raises AssertionError at the first fault.
    """
    rule, subject = checked_declaration(QuadratureRule, "quadrature rule", rule)
    for case in _CASES:
        trial = Trial(subject, f"{case.name} from {case.lower:g} to {case.upper:g}")
        x, t = unknown("x"), index("t", case.lower, case.upper)
        (g,) = sipcore.minimize(x, [case.curve(t) <= x]).infinite
        integrand = Integrand(g, np.zeros(1), lambda values: np.maximum(values, 0.0))
        nodes, weights = _nodes(trial, rule, integrand)
        trial.require(
            np.array_equal((nodes, weights), _nodes(trial, rule, integrand)),
            "gave other nodes or weights the second time. Seed what is random, and keep no state.",
        )
        if case.integral is not None:
            found = weights @ integrand(nodes)
            trial.require(
                math.isclose(found, case.integral, rel_tol=_INTEGRAL_TOLERANCE),
                f"gave {found:.6g}, and the integral is {case.integral:.6g}. "
                "Pair each weight with its node, or use more nodes by default.",
            )


def _nodes(trial: Trial, rule: QuadratureRule, integrand: Integrand) -> tuple[Array, Array]:
    g, length = integrand.g, integrand.upper - integrand.lower
    lent = {"integrand.x": integrand.x, "integrand.g.lower": g.lower, "integrand.g.upper": g.upper}
    answer = trial.run(lambda: rule.nodes(integrand, rule.options()), lent)
    trial.require(
        isinstance(answer, tuple | list)
        and len(answer) == 2
        and all(is_array(part, (np.size(answer[0]),)) for part in answer),
        "must return the nodes and the weights, as two arrays of shape (N,).",
    )
    nodes, weights = answer
    trial.require(
        ((integrand.lower <= nodes) & (nodes <= integrand.upper)).all(),
        "put nodes outside the interval. Keep them from `integrand.lower` to `integrand.upper`.",
    )
    trial.require(
        (weights >= 0).all(), "gave a weight that is not >= 0, which would reward a violation."
    )
    trial.require(
        math.isclose(weights.sum(), length, rel_tol=_INTEGRAL_TOLERANCE),
        f"gave weights that add up to {weights.sum():.6g}. Scale them to the length, {length:g}.",
    )
    return nodes, weights
