"""Where SCIP's bound on a nonlinear program has been seen to be false, and is not taken."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.graph.arithmetic.narrowing import narrowed
from sipcore.graph.arithmetic.ranges import Ranges
from sipcore.graph.nodes import Expr, Term, apply, as_node, walk
from sipcore.graph.structure.convexity import Convexity
from sipcore.programs.branching import Branched, BranchProgram
from sipcore.programs.convexity import nonconvex_nodes

_LARGEST = 1e9
_RESOLUTION = 1e-9  # SCIP tells no finer values apart, and keeps an argument so far from a pole
_COARSEST = 1e-3  # how far a part of a term may move over such a step
_NEAREST = _RESOLUTION / _COARSEST  # where a log moves that far
_TINY = 1e-300
_NODES = 50
_GROWING = frozenset({"exp", "expm1", "sinh", "cosh", "pow", "square", "mul"})
_SCALE_FREE = frozenset(
    {"mul", "div", "pow", "square", "sqrt", "abs", "max", "min", "log", "log10"}
)
_NO_BOX = np.zeros(0), np.zeros(0)
_TOO_LARGE = "Within the bounds a term may exceed 1e9, where no bound is trusted: tighten them."
_TOO_STEEP = (
    "Within the bounds a term may be too steep in a variable, where no bound is trusted: "
    "tighten them, or make its log the variable."
)
_TOO_NEAR = (
    "Within the bounds a divisor, or the argument of a log or a power, may come within 1e-6 of 0, "
    "where no bound is trusted: tighten them, or make its log the variable."
)

_Branch = Callable[[BranchProgram], Branched]
_Row = tuple[Expr, bool]


def doubt(program: BranchProgram, branch: _Branch) -> str:
    """Why no bound on the program is to be trusted, or nothing."""
    if reason := _out_of_scale(program):
        return reason
    return "" if next(_poles_in_reach(program, branch), None) is None else _TOO_NEAR


def clear_of_poles(program: BranchProgram, branch: _Branch) -> BranchProgram:
    """A relaxation, without the rows in which an argument can come near a pole."""
    near = set(_poles_in_reach(program, branch))
    return dataclasses.replace(program, curved=_without(program.curved, near))


@quietly
def _out_of_scale(program: BranchProgram) -> str:
    """Says so if a part of a nonconvex term is too large or too steep within the bounds."""
    box = program.lower, program.upper
    ranges = Ranges(box, _NO_BOX)
    nodes = nonconvex_nodes(program.curved, Convexity(box, _NO_BOX))
    if any(abs(ranges.of(n).bounds).max() >= _LARGEST for n in nodes if n.op in _GROWING):
        return _TOO_LARGE
    moves: dict[Expr, float] = {}
    for node in nodes:
        if node.op == "x":
            moves[node] = 0.0 if program.is_integer[node.data] else _RESOLUTION
            continue
        moves[node] = move = _move(node, [moves[arg] for arg in node.args], ranges)
        if node.op == "sum":  # only a constant gives it a size to be compared with
            move = move / max(1.0, abs(node.data[0]), _least(node, ranges)) if node.data[0] else 0.0
        if node.op not in _SCALE_FREE and move > _COARSEST:
            return _TOO_STEEP
    return ""


def _move(node: Expr, moves: list[float], ranges: Ranges) -> float:
    """Roughly how far it moves when its arguments do. Their sizes are taken as near 1 as can be."""
    if node.op == "sum":
        return float(np.abs(node.data[1]) @ moves)
    if power := _exponent(node):
        least = _least(node.args[0], ranges) or np.float64(power < 0)
        return float(abs((least + moves[0]) ** power - least**power))
    if node.op not in ("mul", "div", "log", "log10"):
        return max(moves, default=0.0)
    sizes = np.array([np.fmin(abs(ranges.of(arg).bounds).max(), 1.0) for arg in node.args])
    sizes = np.maximum(sizes, [_least(arg, ranges) for arg in node.args])
    size = {"mul": sizes.prod(), "div": sizes[0] / sizes[-1]}.get(node.op, 1.0)
    return float(size * np.nansum(moves / sizes))


def _least(node: Expr, ranges: Ranges) -> np.float64:
    """Its least magnitude."""
    found = ranges.of(node)
    return np.float64(np.nanmax([0.0, found.lower.item(), -found.upper.item()]))


def _exponent(node: Expr) -> float:
    """That of a constant power, and otherwise 0."""
    if node.op == "pow" and node.args[1].op == "const":
        return float(node.args[1].data)
    return {"sqrt": 0.5, "square": 2.0}.get(node.op, 0.0)


def _poles_in_reach(program: BranchProgram, branch: _Branch) -> Iterator[Expr]:
    """The nodes with an argument that may be near 0 at a point of interest."""
    ranges = Ranges((program.lower, program.upper), _NO_BOX)
    suspects = [
        (node, part)
        for node in walk(row for row, _ in program.curved)
        for argument in _singular_arguments(node)
        for part in _factors(as_node(argument))
        if _least(part, ranges) < _NEAREST
    ]
    singular = {node for node, _ in suspects}

    @cache
    def is_clear(part: Expr) -> bool:
        if program.seconds_left() <= 0:
            return False
        near = [(as_node(sign * part - _NEAREST), False) for sign in (1.0, -1.0)]
        if all(_is_ruled_out(program, near, *box) for box in _boxes(program, part)):
            return True
        # The backend is asked without the rows that have poles, so its answer holds.
        rows = _without([*program.curved, *near], singular)
        rest = dataclasses.replace(
            program, costs=0 * program.costs, curved=rows, cutoff=math.inf, most_nodes=_NODES
        )
        return not _out_of_scale(rest) and branch(rest).bound == math.inf

    return (node for node, part in suspects if not is_clear(part))


def _boxes(program: BranchProgram, part: Expr) -> list[tuple[Array, Array]]:
    """They hold every point of interest. A variable's two signs are apart, as 1/x needs."""
    lower, upper = program.lower, np.append(program.upper[:-1], program.cutoff)
    upper = np.minimum(upper, program.upper)
    weight, variable = (part.data[1][0], part.args[0]) if _is_multiple(part) else (1.0, part)
    if variable.op != "x":
        return [(lower, upper)]
    is_it, reach = np.arange(len(lower)) == variable.data, _NEAREST / abs(weight)
    sides = (-reach, -_TINY), (_TINY, reach)
    return [
        (np.where(is_it, np.maximum(lower, a), lower), np.where(is_it, np.minimum(upper, b), upper))
        for a, b in sides
    ]


def _is_ruled_out(program: BranchProgram, near: Sequence[_Row], lower: Array, upper: Array) -> bool:
    rows, ranges = [*program.curved, *near], Ranges((lower, upper), _NO_BOX)
    # Beside a pole, narrowing loses the small end of a sum in the rounding of the large one.
    if (lower > upper).any() or any(ranges.of(row).lower > 0 for row, _ in rows):
        return True
    return narrowed(rows, _NO_BOX, lower, upper, leaf="x") is None


def _without(rows: Sequence[_Row], nodes: set[Expr]) -> list[_Row]:
    return [row for row in rows if nodes.isdisjoint(walk([row[0]]))]


def _singular_arguments(node: Expr) -> list[Term]:
    """What is 0 where the node has a pole, or a log as SCIP is handed it."""
    if not node.degree or not node.args:
        return []
    op, u, last = node.op, node.args[0], node.args[-1]
    if op in ("log", "log10", "div"):
        return [last]
    if op == "pow":
        return [] if _exponent(node) > 0 else [u]
    if op == "log1p":
        return [1.0 + u]
    if op == "atanh":
        return [1.0 + u, 1.0 - u]
    return [apply("cos", u)] if op == "tan" else []


def _is_multiple(node: Expr) -> bool:
    return node.op == "sum" and len(node.args) == 1 and not node.data[0]


def _factors(node: Expr) -> list[Expr]:
    """It and its factors, since SCIP gives each factor of a divisor a power of its own."""
    if not node.degree:
        return []
    if node.op == "mul":
        return [node, *_factors(node.args[0]), *_factors(node.args[1])]
    if _is_multiple(node) or node.op in ("square", "sqrt", "pow", "div", "abs"):
        return [node, *_factors(node.args[0])]
    return [node]
