"""Compiles `display`, `print` and `printf`."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sipmod_parser.compiling import scalars, sets
from sipmod_parser.compiling.arguments import argument_list
from sipmod_parser.evaluation.domains import Domain
from sipmod_parser.evaluation.entities import Function
from sipmod_parser.evaluation.formatting import sprintf
from sipmod_parser.evaluation.scope import Dummy, Scope
from sipmod_parser.evaluation.values import Atom, Env, Key, Members, member_name, spelt, text_of
from sipmod_parser.faults import ReadError
from sipmod_parser.script.state import State
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.unparse import unparsed

_DIGITS = 6


class _Column(NamedTuple):
    """One displayed expression. A scalar has the one key ()."""

    title: str
    cells: dict[Key, Atom | Members]


def output(node: tree.Output, scope: Scope, state: State) -> Callable[[Env], None]:
    over, scope = sets.domain(node.indexing, scope)
    if node.verb == "display":
        return _display(node, over, scope, state)
    arguments = argument_list(node.arguments, scope)

    def run(env: Env) -> None:
        for _ in over.keys(env):
            values = arguments(env)
            if node.verb == "print":
                state.write(" ".join(map(text_of, values)) + "\n", node.at)
            elif values:
                state.write(sprintf(node.at, *values), node.at)

    return run


def _display(node: tree.Output, over: Domain, scope: Scope, state: State) -> Callable[[Env], None]:
    items = [item for argument in node.arguments for item in _items(argument, [], scope)]

    def run(env: Env) -> None:
        digits = _precision(state.options.get("display_precision", ""))
        for _ in over.keys(env):
            state.write(_laid_out([item(env) for item in items], digits), node.at)

    return run


def _items(node: tree.Node, outer: list[Domain], scope: Scope) -> list[Callable[[Env], _Column]]:
    if isinstance(node, tree.Spread):
        if outer:
            raise ReadError("Write the indexings of one item as one: {i in I, j in J}.", node.at)
        over, inner = sets.domain(node.indexing, scope)
        parts = scalars.components(node.body)
        return [item for part in parts for item in _items(part, [over], inner)]
    written, own = node, scope.symbols.scalar
    slots: list[int] = []
    if isinstance(node, tree.Reference) and not node.subscripts and node.name not in scope.dummies:
        entity = scope.symbols.entities.get(node.name)
        if entity and not isinstance(entity, Function):
            own = entity.domain
            node, scope, slots = _with_subscripts(node, own.dimension, scope)
    is_set = sets.is_set(node, scope)
    value = sets.compiled(node, scope).members if is_set else scalars.scalar(node, scope)
    title = unparsed(written)
    over = outer[0] if outer else scope.symbols.scalar

    def evaluate(env: Env) -> _Column:
        cells = {}
        for prefix in over.keys(env):
            for key in own.keys({}):
                env.update(zip(slots, key, strict=True))
                cells[prefix + key] = value(env)
        return _Column(title, cells)

    return [evaluate]


def _with_subscripts(
    node: tree.Reference, dimension: int, scope: Scope
) -> tuple[tree.Reference, Scope, list[int]]:
    """Make `x` into `x[i, j]`, with dummy indices whose names and slots no model can have."""
    dummies = {f"#{axis}": Dummy(-2 - axis, None) for axis in range(dimension)}
    subscripts: list[tree.Node] = [tree.Reference(node.at, name, []) for name in dummies]
    inner = scope.seeing(dummies)
    return node._replace(subscripts=subscripts), inner, [dummy.slot for dummy in dummies.values()]


def _precision(option: str) -> int:
    return min(int(option), 17) if option.isdecimal() and len(option) < 4 else _DIGITS


def _shown(atom: Atom, digits: int) -> str:
    if isinstance(atom, str):
        return atom if atom.isidentifier() else spelt(atom)
    return f"{atom + 0.0:.{digits}g}".replace("inf", "Infinity") if digits else spelt(atom)


def _laid_out(columns: Iterable[_Column], digits: int) -> str:
    """Neighbours with the same keys share a table."""
    groups: list[list[_Column]] = []
    for column in columns:
        if groups and _share_table(groups[-1][0], column):
            groups[-1].append(column)
        else:
            groups.append([column])
    blocks = [
        _table(group, digits) if _is_table(group[0]) else _lines(group[0], digits)
        for group in groups
    ]
    return "".join(blocks)


def _share_table(a: _Column, b: _Column) -> bool:
    return _is_table(a) and _is_table(b) and a.cells.keys() == b.cells.keys()


def _is_table(column: _Column) -> bool:
    return all(key and not isinstance(cell, Members) for key, cell in column.cells.items())


def _lines(column: _Column, digits: int) -> str:
    lines = []
    for key, cell in column.cells.items():
        name = member_name(column.title, key)
        if isinstance(cell, Members):
            parts = [",".join(_shown(atom, 0) for atom in member) for member in cell]
            listed = [
                f"({part})" if len(member) > 1 else part
                for part, member in zip(parts, cell, strict=True)
            ]
            lines.append(" ".join([f"set {name} :=", *listed]) + ";\n")
        else:
            lines.append(f"{name} = {_shown(cell, digits)}\n")
    return "".join(lines)


def _table(columns: Sequence[_Column], digits: int) -> str:
    rows = [
        [_shown(atom, 0) for atom in key]
        + [
            _shown(cell, digits)
            for column in columns
            if not isinstance(cell := column.cells[key], Members)
        ]
        for key in columns[0].cells
    ]
    if len(columns) == 1 or not rows:
        heading = " ".join(column.title for column in columns) + " :=\n"
        return heading + "".join(f"{line}\n" for line in _aligned(rows)) + ";\n"
    labels = [":", *[""] * (len(rows[0]) - len(columns) - 1)]
    heading, *lines = _aligned([[*labels, *(column.title for column in columns)], *rows])
    return f"{heading} :=\n" + "".join(f"{line}\n" for line in lines) + ";\n"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
