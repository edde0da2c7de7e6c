"""What of a problem is worth pickling: its graph, and nothing that was worked out from it."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

from sipcore.graph.nodes import Expr, walk
from sipcore.model.caches import without_caches
from sipcore.reformulation.extending import roots_of

if TYPE_CHECKING:
    from sipcore.model.problem import Problem


def state_of(problem: Problem) -> tuple[list[Expr], dict[str, Any]]:
    """The nodes come first, and arguments first, so that pickle never recurses down a chain."""
    fields = {field.name: getattr(problem, field.name) for field in dataclasses.fields(problem)}
    regions = {g._region: without_caches(g._region) for g in problem.infinite if g._region}
    fields["infinite"] = tuple(map(without_caches, problem.infinite))
    for g in fields["infinite"]:
        g._region = regions.get(g._region)
    stated = [sides for each in problem._statements for sides in (each.sides, *each.conditions)]
    cuts = [cut.expr for region in regions for cut in region.cuts]
    terms = [*roots_of(problem), *cuts, *(term for sides in stated for term in sides)]
    return walk(term for term in terms if isinstance(term, Expr)), fields
