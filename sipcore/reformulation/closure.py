"""The closure of a generalised problem: min(g, -h) <= 0 for every t, in place of h <= 0 ==> g <= 0.

It differs only where t lies on the very edge of its set. Unlike the maximum of g, that of
min(g, -h) does not jump as the set, or a piece of it, comes into being.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from sipcore.graph.nodes import as_node, t_variable
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.sets.assembly import IndexSet
from sipcore.model.sets.region import Cut, Region

if TYPE_CHECKING:
    from sipcore.model.problem import Problem

MARGIN = "margin of the closure"


def closure_form(normal: Problem) -> Problem | None:
    """The minimum is one more t, the last of its constraints. None if no set depends on x."""
    if MARGIN in normal.t_names or not any(g.has_moving_set for g in normal.infinite):
        return None
    names = (*normal.t_names, MARGIN)
    return dataclasses.replace(
        normal,
        t_names=names,
        t_lower=np.append(normal.t_lower, -1.0),
        t_upper=np.append(normal.t_upper, 1.0),
        infinite=tuple(_closed(g, names) if g.has_moving_set else g for g in normal.infinite),
    )


def _closed(g: InfiniteConstraint, names: tuple[str, ...]) -> InfiniteConstraint:
    assert g._region
    axis = len(names) - 1
    margin, axes = t_variable(axis), [*g._axes, axis]
    cuts = [
        Cut(name, as_node(h + margin))
        if h.degree and not is_equality
        else Cut(name, h, is_equality)
        for name, h, is_equality in g._region.cuts
    ]
    cuts.append(Cut(g.name, as_node(margin - g._expr)))
    lower, upper = np.append(g._box[0], -1.0), np.append(g._box[1], 1.0)
    region = Region(cuts, axes, lower[axes], upper[axes])
    own = IndexSet(sum(1 << i for i in axes), lower, upper, region)
    return InfiniteConstraint(g.name, margin, g.factor, names, lower, upper, g._place, own)
