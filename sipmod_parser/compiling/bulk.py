"""Evaluates an expression for all the passes of a loop together, a column at a time.

It gives the values that the compiled evaluators give, reads the same data and pays the same
steps. It words no errors: on anything unusual it raises, and `reductions` goes pass by pass.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sipcore.graph import weighted_sum
from sipmod_parser.evaluation import arithmetic
from sipmod_parser.evaluation.columns import Column, called, column, is_numeric, operated, repeated
from sipmod_parser.evaluation.entities import Formula, Parameter, Variable
from sipmod_parser.evaluation.passes import Passes
from sipmod_parser.evaluation.scope import FEWEST_PASSES, NotInBulkError, Scope
from sipmod_parser.evaluation.values import Env, Key
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node

_TRIAL_STEPS = 4_000_000  # bounds the arrays, and the work that a failure wastes


class _Scaled(NamedTuple):
    """weights * terms. A sum takes it so, and no node is made for each product."""

    weights: Column
    terms: Column


def looped(node: tree.Reduction | tree.Spread, scope: Scope, env: Env) -> Any:
    """The value of a reduction or the list of a spread, or None if it must go pass by pass."""
    if isinstance(node, tree.Reduction):
        return _tried(lambda: _reduction(node, scope, Passes(env)).item(), scope)
    return _tried(lambda: _values(node.body, *_loop(node, scope, Passes(env))[:2]).tolist(), scope)


def _tried(evaluate: Callable[[], Any], scope: Scope) -> Any:
    """The value, or else None with all as it was, so that the passes meet the fault in order."""
    steps, ledger = scope.symbols.steps, scope.symbols.ledger
    before, enclosing = steps.left, ledger.trial
    steps.left = allowed = min(before, _TRIAL_STEPS)
    computed = ledger.trial = []
    try:
        with np.errstate(all="ignore"):
            value = evaluate()
    except Exception:
        for store, key in computed:
            store.known.pop(key, None)
        steps.left = before
        return None
    finally:
        ledger.trial = enclosing
    if enclosing is not None:
        enclosing += computed
    steps.left += before - allowed
    return value


def _values(node: Node, scope: Scope, passes: Passes) -> Column:
    found = _evaluated(node, scope, passes)
    return operated("*", *found) if isinstance(found, _Scaled) else found


def _evaluated(node: Node, scope: Scope, passes: Passes) -> "Column | _Scaled":
    if not passes.size:
        return np.empty(0)
    if isinstance(node, tree.Constant):
        return repeated(node.value, passes.size)
    scope.symbols.steps.spend(scope.usage.bills.get(id(node), 0) * passes.size, node.at)
    if isinstance(node, tree.Reference) and not node.suffix:
        return _reference(node, scope, passes)
    if isinstance(node, tree.Chain):
        return _chain(node, scope, passes)
    if isinstance(node, tree.Operation):
        return _operation(node, scope, passes)
    if isinstance(node, tree.Reduction):
        return _reduction(node, scope, passes)
    if isinstance(node, tree.Conditional):
        return _conditional(node, scope, passes)
    is_built_in = isinstance(node, tree.Call) and node.name not in scope.symbols.entities
    if isinstance(node, tree.Call) and is_built_in and node.name in arithmetic.FUNCTIONS:
        return called(node.name, [_values(part, scope, passes) for part in node.arguments])
    if isinstance(node, tree.Call) and (at := scope.usage.calls.get(id(node))):
        firsts = _values(node.arguments[0], scope, passes).tolist()
        return column([at(first, {}) for first in firsts])
    raise NotInBulkError


def _holds(node: Node, scope: Scope, passes: Passes) -> Column:
    values = _values(node, scope, passes)
    if not is_numeric(values):
        raise NotInBulkError
    return values.astype(bool)


def _reference(node: tree.Reference, scope: Scope, passes: Passes) -> Column:
    if node.name in scope.dummies and not node.subscripts:
        return passes.dummy(scope.dummies[node.name].slot)
    entity = scope.symbols.entities.get(node.name)
    if node.name == "Infinity":  # it may have been declared since
        raise NotInBulkError
    parts = [_values(part, scope, passes).tolist() for part in node.subscripts]
    keys: list[Key] = list(zip(*parts, strict=True)) if parts else [()]
    if isinstance(entity, Variable) and scope.variables == "symbolic":
        found = np.fromiter(map(entity.leaves.__getitem__, keys), object, len(keys))
        return found if parts else found.repeat(passes.size)
    if isinstance(entity, Parameter):
        store = entity.store
    elif isinstance(entity, Formula) and scope.variables == "symbolic":
        store = entity.symbolic
    else:
        raise NotInBulkError
    values = list(map(store.known.get, keys))
    if isinstance(entity, Parameter) and entity.in_bulk and values.count(None) >= FEWEST_PASSES:
        if not _tried(lambda: _define(entity, keys, node.at), scope):
            entity.in_bulk = None
        values = list(map(store.known.get, keys))
    if None in values:
        values = [store.get(key, node.at) for key in scope.symbols.steps.paced(keys, node.at, 0)]
    return column(values) if parts else repeated(values[0], passes.size)


def _define(parameter: Parameter, keys: list[Key], at: int) -> bool:
    """Compute those of these members that are not yet known."""
    store = parameter.store
    missing = [key for key in dict.fromkeys(keys) if key not in store.known]
    assert parameter.in_bulk
    values = _values(*parameter.in_bulk, Passes.of([store.bind(key, at) for key in missing]))
    if store.given or not is_numeric(values) or np.isnan(values).any():
        raise NotInBulkError
    for key, value in zip(missing, values.tolist(), strict=True):
        store.keep(key, value)
    return True


def _chain(node: tree.Chain, scope: Scope, passes: Passes) -> "Column | _Scaled":
    if node.level in ("and", "or"):
        return _logical(node, scope, passes)
    if node.level == "+" and "less" not in node.operators:
        return _signed_sum(["+", *node.operators], node.operands, scope, passes)
    if node.level == "&" or (node.level == "compare" and len(node.operators) > 1):
        raise NotInBulkError
    result = _values(node.operands[0], scope, passes)
    for name, part in zip(node.operators[:-1], node.operands[1:], strict=False):
        result = operated(name, result, _values(part, scope, passes))
    name, last = node.operators[-1], _values(node.operands[-1], scope, passes)
    if name == "*" and is_numeric(result) != is_numeric(last):
        return _Scaled(result, last) if is_numeric(result) else _Scaled(last, result)
    return operated(name, result, last)


def _logical(node: tree.Chain, scope: Scope, passes: Passes) -> Column:
    """An operand is evaluated only in the passes that those before it have left open."""
    is_and = node.level == "and"
    undecided = np.arange(passes.size)
    for part in node.operands:
        undecided = undecided[_holds(part, scope, passes.chosen(undecided)) == is_and]
    result = np.full(passes.size, float(not is_and))
    result[undecided] = is_and
    return result


def _conditional(node: tree.Conditional, scope: Scope, passes: Passes) -> Column:
    result, undecided = np.full(passes.size, 0.0, object), np.arange(passes.size)
    for test, then in node.cases:
        holds = _holds(test, scope, passes.chosen(undecided))
        result[undecided[holds]] = _values(then, scope, passes.chosen(undecided[holds]))
        undecided = undecided[~holds]
    if node.otherwise:
        result[undecided] = _values(node.otherwise, scope, passes.chosen(undecided))
    return column(result.tolist())


def _operation(node: tree.Operation, scope: Scope, passes: Passes) -> Column:
    if node.operator == "-":
        return _signed_sum(["-"], node.operands, scope, passes)
    if node.operator == "not":
        return (~_holds(node.operands[0], scope, passes)).astype(float)
    if node.operator == "^":
        return operated("^", *[_values(part, scope, passes) for part in node.operands])
    raise NotInBulkError


def _signed_sum(
    signs: Sequence[str], parts: Sequence[Node], scope: Scope, passes: Passes
) -> Column:
    found = [_evaluated(part, scope, passes) for part in parts]
    numbers = [part for part in found if not isinstance(part, _Scaled) and is_numeric(part)]
    if len(numbers) == len(found):
        total = np.zeros(passes.size)
        for sign, part in zip(signs, numbers, strict=True):
            total = total + part if sign == "+" else total - part
        return total
    pairs = [_weighted(sign, part) for sign, part in zip(signs, found, strict=True)]
    return column(list(map(weighted_sum, zip(*pairs, strict=True))))


def _weighted(sign: str, part: "Column | _Scaled") -> list[tuple[float, Any]]:
    # A product with 0 is a number, and must not hold a place among the terms.
    if isinstance(part, _Scaled) and not part.weights.all():
        weights, terms = part.weights.copy(), part.terms.copy()
        zero = weights == 0
        weights[zero], terms[zero] = 1.0, operated("*", part.weights[zero], part.terms[zero])
    else:
        weights, terms = part if isinstance(part, _Scaled) else (np.ones(len(part)), part)
    return list(zip((weights if sign == "+" else -weights).tolist(), terms.tolist(), strict=True))


def _loop(
    node: tree.Reduction | tree.Spread, scope: Scope, passes: Passes
) -> tuple[Scope, Passes, Column]:
    """The scope and the passes of its body, and which of `passes` each lies in."""
    domain, scope = scope.usage.loops[id(node)]
    inner, origins = passes, np.arange(passes.size)
    for axis in domain.axes:
        if inner.size:
            inner, positions = inner.extended(axis, scope.symbols.steps)
            origins = origins[positions]
    if node.indexing.condition:
        positions = np.flatnonzero(_holds(node.indexing.condition, scope, inner))
        inner, origins = inner.chosen(positions), origins[positions]
    return scope, inner, origins


def _reduction(node: tree.Reduction, scope: Scope, passes: Passes) -> Column:
    if node.operator in ("forall", "exists"):
        raise NotInBulkError
    scope, inner, origins = _loop(node, scope, passes)
    groups = pairwise(origins.searchsorted(np.arange(passes.size + 1)).tolist())
    if node.operator == "sum":
        pairs = _weighted("+", _evaluated(node.body, scope, inner))
        return column([weighted_sum(pairs[start:end]) for start, end in groups])
    terms = _values(node.body, scope, inner).tolist()
    return column([arithmetic.reduced(node.operator, terms[start:end]) for start, end in groups])
