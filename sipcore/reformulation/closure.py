"""The closure of a generalised problem: min(g, -h) <= 0 for every t, in place of h <= 0 ==> g <= 0.

It differs only where t lies on the very edge of its set. Unlike the maximum of g, that of
min(g, -h) does not jump as the set, or a piece of it, comes into being.
"""

import dataclasses

import numpy as np

from sipcore.graph.nodes import as_node, t_variable
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.row import Row
from sipcore.model.sets.box import Cut
from sipcore.model.structure import has_moving_sets
from sipcore.reformulation.interface import Points, Reformulation, once_per_problem

_MARGIN = "margin of the closure"


class Closure(Reformulation):
    """Of a normal form. The minimum is one more t, the last of its constraints."""

    name = "closure of the moving sets"

    def applies(self) -> bool:
        return _MARGIN not in self.original.t_names and has_moving_sets(self.original)

    def apply(self) -> Problem:
        normal = self.original
        return dataclasses.replace(
            normal,
            t_names=(*normal.t_names, _MARGIN),
            t_lower=np.append(normal.t_lower, -1.0),
            t_upper=np.append(normal.t_upper, 1.0),
            infinite=tuple(
                _closed(g, normal.p) if g.has_moving_set else g for g in normal.infinite
            ),
        )

    def lift_points(self, points: Points) -> Points:
        pairs = zip(self.problem.infinite, points, strict=True)
        return [np.pad(t, [(0, 0), (0, g.dimension - t.shape[1])]) for g, t in pairs]

    def invert_points(self, points: Points) -> Points:
        return [t[:, : g.dimension] for g, t in zip(self.original.infinite, points, strict=True)]


closure_form_of = once_per_problem(Closure)


def _closed(g: InfiniteConstraint, axis: int) -> InfiniteConstraint:
    margin, own = t_variable(axis), g._row.set
    cuts = [
        Cut(name, as_node(h + margin) if h.degree and not is_equality else h, is_equality)
        for name, h, is_equality in own.cuts
    ]
    cuts.append(Cut(g.name, as_node(margin - g._row.expr)))
    return g._with(Row(margin, own.with_axis(-1.0, 1.0, cuts)), new_t=[_MARGIN])
