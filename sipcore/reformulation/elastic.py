"""The problem of least violation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.graph.nodes import x_variable
from sipcore.reformulation.extending import extended

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


def one_sided(is_equality: Mask) -> tuple[Indices, Array]:
    """The rows to relax, with their signs: each as it is, then the other side of each equality."""
    origins = np.append(np.arange(len(is_equality)), np.flatnonzero(is_equality))
    return origins, np.where(np.arange(len(origins)) < len(is_equality), 1.0, -1.0)


def elastic_form(problem: Problem) -> Problem:
    """Minimise the worst violation, which is one more variable. The bounds on x stay hard."""
    n, finite = problem.n, problem.finite
    origins, signs = (part.tolist() for part in one_sided(finite.is_equality))
    finite = finite._with(finite._rows.relaxed(origins, signs, n), origins)
    finite.is_equality[:] = False
    finite.factors *= signs
    infinite = tuple(g._relaxed(n) for g in problem.infinite)
    elastic = extended(problem, ["violation"], x_variable(n), finite, infinite)
    elastic.x_lower[-1] = 0.0
    return elastic
