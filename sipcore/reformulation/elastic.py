"""The problem of least violation."""

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.graph.nodes import x_variable
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.reformulation.interface import Reformulation, once_per_problem


def one_sided(is_equality: Mask) -> tuple[Indices, Array]:
    """The rows to relax, with their signs: each as it is, then the other side of each equality."""
    origins = np.append(np.arange(len(is_equality)), np.flatnonzero(is_equality))
    return origins, np.where(np.arange(len(origins)) < len(is_equality), 1.0, -1.0)


class Elastic(Reformulation):
    """Minimise the worst violation, which is one more variable. The bounds on x stay hard.

    `lift` leaves that variable at 0, as only a search over T can tell its value.
    """

    name = "least violation"

    def apply(self) -> Problem:
        n, finite = self.original.n, self.original.finite
        origins, signs = (part.tolist() for part in one_sided(finite.is_equality))
        finite = finite._with(finite._rows.relaxed(origins, signs, n), origins)
        finite.is_equality[:] = False
        finite.factors *= signs
        infinite = tuple(g._with(g._row.relaxed(n)) for g in self.original.infinite)
        elastic = self._extended(["violation"], x_variable(n), finite, infinite)
        elastic.x_lower[-1] = 0.0
        return elastic

    def invert_multipliers(self, multipliers: Multipliers) -> Multipliers:
        origins, signs = one_sided(self.original.finite.is_equality)
        folded = np.bincount(origins, signs * multipliers.finite, len(self.original.finite))
        return multipliers._replace(finite=folded.astype(float))


elastic_form_of = once_per_problem(Elastic)
