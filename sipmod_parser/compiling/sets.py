"""Compiles set expressions and indexing expressions."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from sipmod_parser import limits
from sipmod_parser.compiling import scalars
from sipmod_parser.compiling.subscripts import refuse_suffix, stored
from sipmod_parser.evaluation.domains import Axis, Domain
from sipmod_parser.evaluation.entities import Parameter, Set
from sipmod_parser.evaluation.scope import VOLATILE, Dummy, Scope
from sipmod_parser.evaluation.values import (
    EMPTY,
    Atom,
    Endless,
    Env,
    Interval,
    Key,
    Listed,
    Members,
    Product,
    Range,
    collected,
    text_of,
)
from sipmod_parser.faults import ReadError
from sipmod_parser.limits import Budget
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node

REDUCERS = ("setof", "union", "inter")
_ORDERS: dict[str, Callable[[Atom], Any]] = {
    "ASCII": text_of,
    "EBCDIC": lambda atom: text_of(atom).encode("cp037", "replace"),
    "Display": lambda atom: (isinstance(atom, str), atom),
}
_PREDEFINED = ("Reals", "Integers", *_ORDERS)


class CompiledSet(NamedTuple):
    """The dimension of `{}` is 0, which goes with any other."""

    members: Callable[[Env], Members]
    dimension: int
    is_constant: bool = False


def is_set(node: Node, scope: Scope) -> bool:
    while isinstance(node, tree.Conditional):
        node = node.cases[0][1]
    if isinstance(node, tree.Reference):
        entity = scope.symbols.entities.get(node.name)
        is_named = isinstance(entity, Set) or (entity is None and node.name in _PREDEFINED)
        return is_named and node.name not in scope.dummies
    if isinstance(node, tree.Chain):
        return node.level in ("union", "inter", "cross")
    if isinstance(node, (tree.Operation, tree.Reduction)):
        return node.operator in ("..", *REDUCERS)
    return isinstance(node, (tree.Indexing, tree.Interval))


def compiled(node: Node, scope: Scope) -> CompiledSet:
    """A set that uses no outer dummy index is computed once, not on every pass of a loop."""
    usage = scope.usage
    first_slot, first_store = len(usage.slots), len(usage.stores)
    usage.descend(node.at)
    members, dimension, _ = _uncached(node, scope.constant())
    usage.depth -= 1
    _check_dimension(dimension, node.at)
    used = usage.slots[first_slot:]
    if used and not {VOLATILE, *(dummy.slot for dummy in scope.dummies.values())}.isdisjoint(used):
        return CompiledSet(members, dimension)
    if isinstance(node, tree.Reference):
        return CompiledSet(members, dimension, True)
    store = scope.symbols.new_store("This set", scope.symbols.scalar)
    store.formula, store.sources = members, set(usage.stores[first_store:])
    return CompiledSet(store.reader(node.at), dimension, True)


def of_dimension(dimension: int, node: Node, scope: Scope) -> Callable[[Env], Members]:
    found = compiled(node, scope)
    common_dimension([dimension, found.dimension], node.at)
    return found.members


def domain(node: tree.Indexing | None, scope: Scope) -> tuple[Domain, Scope]:
    """The compiled indexing, and the scope that sees its dummy indices."""
    if node is None:
        return scope.symbols.scalar, scope
    inner = scope.constant().seeing({})
    items = [node._replace(condition=None)] if _is_literal(node, scope) else node.items
    _check_dimension(len(items), node.at)
    axes = [_axis(item, inner) for item in items]
    condition = scalars.scalar(node.condition, inner) if node.condition else None
    return Domain(axes, condition, scope.symbols.steps, node.at), inner.using(scope.variables)


def _is_binding(item: Node) -> bool:
    return isinstance(item, tree.Operation) and item.operator == "in"


def _is_literal(node: tree.Indexing, scope: Scope) -> bool:
    if not node.items:
        return node.condition is None
    return not any(_is_binding(item) or is_set(item, scope) for item in node.items)


def _axis(item: Node, scope: Scope) -> Axis:
    """Compile one item, and add its dummy indices to the scope."""
    if not (isinstance(item, tree.Operation) and _is_binding(item)):
        members, dimension, is_constant = compiled(item, scope)
        return Axis(members, dimension or 1, (), is_constant)
    pattern = scalars.components(item.operands[0])
    members, dimension, is_constant = compiled(item.operands[1], scope)
    common_dimension([len(pattern), dimension], item.at)
    new = {
        position: part
        for position, part in enumerate(pattern)
        if isinstance(part, tree.Reference) and _is_new_dummy(part, len(pattern), scope)
    }
    if not new:
        raise ReadError("Expected a new dummy index before 'in', as in {i in 1..n}.", item.at)
    fixed = tuple(position for position in range(len(pattern)) if position not in new)
    if fixed:
        whole, (values, _) = members, scalars.key([pattern[position] for position in fixed], scope)
        members, is_constant = lambda env: whole(env).sliced(fixed, values(env)), False
    for part in new.values():
        scope.dummies[part.name] = Dummy(part.at, members if len(pattern) == 1 else None)
    return Axis(members, len(new), tuple(part.at for part in new.values()), is_constant)


def _is_new_dummy(part: tree.Reference, width: int, scope: Scope) -> bool:
    """In a tuple, a name that already has a value selects a slice."""
    entity = scope.symbols.entities.get(part.name)
    is_scalar = isinstance(entity, Parameter) and entity.domain.dimension == 0
    has_value = is_scalar or part.name in scope.dummies
    return not part.subscripts and not part.suffix and (width == 1 or not has_value)


def _uncached(node: Node, scope: Scope) -> CompiledSet:
    if is_set(node, scope):
        if isinstance(node, tree.Reference):
            return _named(node, scope)
        if isinstance(node, tree.Indexing):
            return _braces(node, scope)
        if isinstance(node, tree.Chain):
            return _combination(node, scope)
        if isinstance(node, tree.Reduction):
            return _reduction(node, scope)
        if isinstance(node, tree.Conditional):
            return _conditional(node, scope)
        if isinstance(node, tree.Operation):
            return _range(node, scope)
        if isinstance(node, tree.Interval):
            return _interval(node, scope)
    scalars.key([node], scope)  # an unknown name is the better message
    raise ReadError("Expected a set here, such as 1..n or {1, 2, 3}, not a value.", node.at)


def _named(node: tree.Reference, scope: Scope) -> CompiledSet:
    entity = scope.symbols.entities.get(node.name)
    if isinstance(entity, Set):
        refuse_suffix(node, entity, ())
        return CompiledSet(stored(node, entity.store, scope), entity.dimension)
    if node.name in _ORDERS:
        return CompiledSet(lambda env: Endless(node.at, _ORDERS[node.name]), 1)
    numbers = Interval(-math.inf, math.inf, node.at, node.name == "Integers")
    return CompiledSet(lambda env: numbers, 1)


def _range(node: tree.Operation, scope: Scope) -> CompiledSet:
    first, last, step = [scalars.number(operand, scope) for operand in node.operands]
    return CompiledSet(lambda env: Range(first(env), last(env), step(env), node.at), 1)


def _interval(node: tree.Interval, scope: Scope) -> CompiledSet:
    lower, upper = scalars.number(node.lower, scope), scalars.number(node.upper, scope)
    return CompiledSet(
        lambda env: Interval(lower(env), upper(env), node.at, node.is_integer, node.brackets), 1
    )


def _braces(node: tree.Indexing, scope: Scope) -> CompiledSet:
    if node.condition is None and _is_literal(node, scope):
        keys = [scalars.key([item], scope) for item in node.items]
        dimension = common_dimension([dimension for _, dimension in keys], node.at)
        return CompiledSet(lambda env: Listed([key(env) for key, _ in keys]), dimension)
    if not node.items:
        raise ReadError("Expected a set here. {if ...} only guards a statement.", node.at)
    over, _ = domain(node, scope)
    if node.condition is None and len(over.axes) == 1:
        return CompiledSet(over.axes[0].members, over.dimension)
    if node.condition is None and all(axis.is_constant for axis in over.axes):
        return _product([CompiledSet(axis.members, axis.dimension) for axis in over.axes], node.at)
    return CompiledSet(lambda env: collected(over.keys(env), node.at), over.dimension)


def _product(parts: Sequence[CompiledSet], at: int) -> CompiledSet:
    dimensions = [part.dimension or 1 for part in parts]
    return CompiledSet(
        lambda env: Product([part.members(env) for part in parts], dimensions, at), sum(dimensions)
    )


def _combination(node: tree.Chain, scope: Scope) -> CompiledSet:
    parts = [compiled(operand, scope) for operand in node.operands]
    if node.level == "cross":
        return _product(parts, node.at)

    def evaluate(env: Env) -> Members:
        result = parts[0].members(env)
        for name, part in zip(node.operators, parts[1:], strict=True):
            result = _combined(name, result, part.members(env), scope.symbols.steps, node.at)
        return result

    return CompiledSet(evaluate, common_dimension([part.dimension for part in parts], node.at))


def _combined(name: str, a: Members, b: Members, steps: Budget, at: int) -> Members:
    steps.spend(len(a) + (len(b) if name in ("union", "symdiff") else 0), at)
    if name == "union":
        return collected(chain(a, b), at)
    if name == "inter":
        return Listed(key for key in a if key in b)
    only_in_b = (key for key in b if key not in a) if name == "symdiff" else ()
    return collected(chain((key for key in a if key not in b), only_in_b), at)


def _reduction(node: tree.Reduction, scope: Scope) -> CompiledSet:
    over, inner = domain(node.indexing, scope)
    steps, at = scope.symbols.steps, node.at
    if node.operator == "setof":
        key, dimension = scalars.key([node.body], inner)
        return CompiledSet(lambda env: collected((key(env) for _ in over.keys(env)), at), dimension)
    body = compiled(node.body, inner)

    def every_member(env: Env) -> Iterator[Key]:
        for _ in over.keys(env):
            yield from steps.paced(body.members(env), at)

    def intersection(env: Env) -> Members:
        parts = [body.members(env) for _ in over.keys(env)]
        if not parts:
            raise ReadError("An intersection over an empty index set is undefined.", at)
        for part in parts[1:]:
            parts[0] = _combined("inter", parts[0], part, steps, at)
        return parts[0]

    if node.operator == "inter":
        return CompiledSet(intersection, body.dimension)
    return CompiledSet(lambda env: collected(every_member(env), at), body.dimension)


def _conditional(node: tree.Conditional, scope: Scope) -> CompiledSet:
    cases = [(scalars.scalar(test, scope), compiled(then, scope)) for test, then in node.cases]
    last = compiled(node.otherwise, scope) if node.otherwise else CompiledSet(lambda env: EMPTY, 0)
    dimensions = [last.dimension, *(then.dimension for _, then in cases)]
    return CompiledSet(
        lambda env: next((then for test, then in cases if test(env)), last).members(env),
        common_dimension(dimensions, node.at),
    )


def common_dimension(dimensions: Sequence[int], at: int) -> int:
    known = sorted(set(dimensions) - {0})
    if len(known) > 1:
        message = f"The dimensions here differ: {known[0]} and {known[1]} components to a member."
        raise ReadError(message + " A set of pairs is declared with 'dimen 2'.", at)
    return known[0] if known else 0


def _check_dimension(dimension: int, at: int) -> None:
    if dimension > limits.SET_DIMENSION:
        raise limits.exceeded("dimensions in one set", limits.SET_DIMENSION, at)
