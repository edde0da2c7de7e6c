"""Where SCIP's bound on a nonlinear program has been seen to be false, and is not taken."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.convexity import Convexity
from sipcore.graph.narrowing import narrowed
from sipcore.graph.nodes import Expr, Term, apply, as_node, walk
from sipcore.graph.ranges import Ranges
from sipcore.programs.branching import Branched, BranchProgram
from sipcore.programs.convexity import nonconvex_nodes

_LARGEST = 1e9
_NEAREST = 1e-8  # SCIP keeps an argument 1e-9 from a pole, and tells no finer values apart
_TINY = 1e-300
_NODES = 50
_GROWING = frozenset({"exp", "expm1", "sinh", "cosh", "pow", "square", "mul"})
_NO_BOX = np.zeros(0), np.zeros(0)
_TOO_LARGE = "Within the bounds a term may exceed 1e9, where no bound is trusted: tighten them."
_TOO_NEAR = (
    "Within the bounds a divisor, or the argument of a log or a power, may come within 1e-8 of 0, "
    "where no bound is trusted: tighten them, or make its log the variable."
)

_Branch = Callable[[BranchProgram], Branched]
_Row = tuple[Expr, bool]


def doubt(program: BranchProgram, branch: _Branch) -> str:
    """Why no bound on the program is to be trusted, or nothing."""
    if not _largest_part(program) < _LARGEST:
        return _TOO_LARGE
    return _TOO_NEAR if next(_poles_in_reach(program, branch), None) is not None else ""


def clear_of_poles(program: BranchProgram, branch: _Branch) -> BranchProgram:
    """A relaxation, without the rows in which an argument can come near a pole."""
    near = set(_poles_in_reach(program, branch))
    return dataclasses.replace(program, curved=_without(program.curved, near))


def _largest_part(program: BranchProgram) -> float:
    """The greatest size that a part of a nonconvex term is known to reach within the bounds."""
    box = program.lower, program.upper
    ranges = Ranges(box, _NO_BOX)
    nodes = nonconvex_nodes(program.curved, Convexity(box, _NO_BOX))
    sizes = [np.abs(ranges.of(node).bounds).max() for node in nodes if node.op in _GROWING]
    return float(np.nan_to_num(sizes, posinf=np.inf).max(initial=0.0))


def _poles_in_reach(program: BranchProgram, branch: _Branch) -> Iterator[Expr]:
    """The nodes with an argument that may be near 0 at a point of interest."""
    ranges = Ranges((program.lower, program.upper), _NO_BOX)
    suspects = [
        (node, part)
        for node in walk(row for row, _ in program.curved)
        for argument in _singular_arguments(node)
        for part in _factors(as_node(argument))
        if not (ranges.of(part).lower >= _NEAREST or ranges.of(part).upper <= -_NEAREST)
    ]
    singular = {node for node, _ in suspects}

    @cache
    def is_clear(part: Expr, has_value_at_0: bool) -> bool:
        if program.seconds_left() <= 0:
            return False
        near = [(as_node(sign * part - _NEAREST), False) for sign in (1.0, -1.0)]
        if all(_is_ruled_out(program, near, *box) for box in _boxes(program, part, has_value_at_0)):
            return True
        # The backend is asked without the rows that have poles, so its answer holds.
        rows = _without([*program.curved, *near], singular)
        rest = dataclasses.replace(
            program, costs=0 * program.costs, curved=rows, cutoff=math.inf, most_nodes=_NODES
        )
        return _largest_part(rest) < _LARGEST and branch(rest).bound == math.inf

    return (node for node, part in suspects if not is_clear(part, _has_value_at_0(node)))


def _boxes(program: BranchProgram, part: Expr, has_value_at_0: bool) -> list[tuple[Array, Array]]:
    """They hold every point of interest. A variable's two signs are apart, as 1/x needs."""
    lower, upper = program.lower, np.append(program.upper[:-1], program.cutoff)
    upper = np.minimum(upper, program.upper)
    if part.op != "x" or has_value_at_0:
        return [(lower, upper)]
    is_it = np.arange(len(lower)) == part.data
    sides = (-_NEAREST, -_TINY), (_TINY, _NEAREST)
    return [
        (np.where(is_it, np.maximum(lower, a), lower), np.where(is_it, np.minimum(upper, b), upper))
        for a, b in sides
    ]


def _is_ruled_out(program: BranchProgram, near: Sequence[_Row], lower: Array, upper: Array) -> bool:
    rows = [*program.curved, *near]
    return bool((lower > upper).any()) or narrowed(rows, _NO_BOX, lower, upper, leaf="x") is None


def _without(rows: Sequence[_Row], nodes: set[Expr]) -> list[_Row]:
    return [row for row in rows if nodes.isdisjoint(walk([row[0]]))]


def _singular_arguments(node: Expr) -> list[Term]:
    """What is 0 where the node has a pole, or rises from 0 more steeply than a square root."""
    if not node.degree or not node.args:
        return []
    op, u, last = node.op, node.args[0], node.args[-1]
    if op in ("log", "log10", "div"):
        return [last]
    if op == "pow":
        return [u] if last.op != "const" or last.data < 0.5 else []
    if op == "log1p":
        return [1.0 + u]
    if op == "atanh":
        return [1.0 + u, 1.0 - u]
    return [apply("cos", u)] if op == "tan" else []


def _has_value_at_0(node: Expr) -> bool:
    return node.op == "pow" and not (node.args[1].op == "const" and node.args[1].data < 0)


def _factors(node: Expr) -> list[Expr]:
    """It and its factors, since SCIP gives each factor of a divisor a power of its own."""
    if not node.degree:
        return []
    is_multiple = node.op == "sum" and len(node.args) == 1 and not node.data[0]
    if node.op == "mul":
        return [node, *_factors(node.args[0]), *_factors(node.args[1])]
    if is_multiple or node.op in ("square", "sqrt", "pow", "div", "abs"):
        return [node, *_factors(node.args[0])]
    # A sum is only resolved as finely as its terms are.
    largest = max(map(abs, node.data[1])) if node.op == "sum" else 1.0
    return [as_node(node * (1 / max(largest, 1.0)))]
