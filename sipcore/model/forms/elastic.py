"""The problem of least violation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sipcore.graph.nodes import x_variable
from sipcore.model.forms.extending import extended

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


def elastic_form(problem: Problem) -> Problem:
    """Minimise the worst violation, which is one more variable. The bounds on x stay hard."""
    n, finite = problem.n, problem.finite
    origins = [*range(len(finite)), *np.flatnonzero(finite.is_equality).tolist()]
    signs = [1.0 if position < len(finite) else -1.0 for position in range(len(origins))]
    finite = finite._with(finite._rows.relaxed(origins, signs, n), origins)
    finite.is_equality[:] = False
    finite.factors *= signs
    infinite = tuple(g._relaxed(n) for g in problem.infinite)
    elastic = extended(problem, ["violation"], x_variable(n), finite, infinite)
    elastic.x_lower[-1] = 0.0
    return elastic
