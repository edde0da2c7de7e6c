"""Compiles the bodies of objectives, defined variables and constraints.

Each is compiled to graph nodes when declared, and again to numbers if a command reads it.
"""

import math
from typing import NamedTuple, TypeGuard

from sipmod_parser.compiling import constant_terms, scalars, sets
from sipmod_parser.evaluation.entities import Constraint, Formula
from sipmod_parser.evaluation.scope import Scope, VariableUse, new_scope
from sipmod_parser.evaluation.stores import Store
from sipmod_parser.evaluation.values import Env, Evaluator
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax import tree


def body_of(declaration: tree.Declaration) -> tree.Node:
    return next(item.value for item in declaration.attributes if item.key in (":", "="))


def values_of(formula: Formula, scope: Scope) -> Store:
    """The store of the formula's graph nodes or of its numbers, whichever the scope uses."""
    if scope.variables == "symbolic":
        return formula.symbolic
    # In order of declaration, so that a long chain of definitions needs no recursion.
    pending = [] if scope.variables in formula.numeric else scope.symbols.entities.values()
    for entity in pending:
        if isinstance(entity, Formula) and scope.variables not in entity.numeric:
            store, inner = _numeric_store(entity, scope, scope.variables)
            entity.numeric[scope.variables] = store
            store.formula = scalars.number(body_of(entity.declaration), inner)
            store.sources = set(inner.usage.stores)
        if entity is formula:
            break
    return formula.numeric[scope.variables]


def constraint_values(constraint: Constraint, scope: Scope) -> Store:
    """The store of (lower, body, upper) at the current point."""
    store, inner = _numeric_store(constraint, scope, "current")
    store.formula = _standard_sides(body_of(constraint.declaration), inner)
    store.sources = set(inner.usage.stores)
    scope.usage.stores.append(store)
    return store


def _numeric_store(
    entity: Formula | Constraint, scope: Scope, variables: VariableUse
) -> tuple[Store, Scope]:
    domain, inner = sets.domain(
        entity.declaration.head.indexing, new_scope(scope.symbols, variables)
    )
    return scope.symbols.new_store(entity.name, domain), inner


class _Part(NamedTuple):
    node: tree.Node
    value: Evaluator
    is_constant: bool


def _oriented(node: tree.Node, scope: Scope) -> tuple[str, list[_Part]]:
    """The relation and its operands: lower, body and upper, or else the body and its side."""
    comparison = _comparison(node.operands[1] if _is_conditional(node) else node)
    relation, parts = comparison.operators[0], []
    for operand in comparison.operands:
        known = len(scope.usage.variables)
        value = scalars.number(operand, scope)
        parts.append(_Part(operand, value, len(scope.usage.variables) == known))
    is_backwards = parts[0].is_constant and not parts[1].is_constant
    if relation == ">=" if len(parts) == 3 else is_backwards:
        return {"<=": ">=", ">=": "<="}.get(relation, relation), parts[::-1]
    return relation, parts


def constraint_sides(node: tree.Node, scope: Scope) -> Evaluator:
    """The evaluator of (lower, body, upper)."""
    relation, parts = _oriented(node, scope)
    if len(parts) == 3:
        lower, body, upper = (part.value for part in parts)
        return lambda env: (lower(env), body(env), upper(env))
    left, right = (part.value for part in parts)
    return lambda env: _one_sided(relation, left(env), right(env))


def _one_sided(relation: str, body: object, side: object) -> tuple[object, object, object]:
    return -math.inf if relation == "<=" else side, body, math.inf if relation == ">=" else side


def _standard_sides(node: tree.Node, scope: Scope) -> Evaluator:
    """Like `constraint_sides`, with every variable in the body and every constant term outside."""
    relation, parts = _oriented(node, scope)
    values = [part.value for part in parts]
    constants = [constant_terms.of(part.node, scope) for part in parts]

    def two_sided(env: Env) -> tuple[object, ...]:
        shift = constants[1](env)
        return tuple(value(env) - shift for value in values)

    def one_sided(env: Env) -> tuple[object, ...]:
        shifts = [constant(env) for constant in constants]
        left, right = (
            0.0 if part.is_constant else part.value(env) - shift
            for part, shift in zip(parts, shifts, strict=True)
        )
        return _one_sided(relation, left - right, shifts[1] - shifts[0])

    return two_sided if len(parts) == 3 else one_sided


def _is_conditional(node: tree.Node) -> TypeGuard[tree.Operation]:
    return isinstance(node, tree.Operation) and node.operator == "==>"


def condition_of(node: tree.Node, scope: Scope) -> Evaluator | None:
    """The evaluator of the (lower, body, upper) of each comparison before a `==>`."""
    return _conjuncts(node.operands[0], scope) if _is_conditional(node) else None


def _conjuncts(node: tree.Node, scope: Scope) -> Evaluator:
    if isinstance(node, tree.Chain) and node.level == "and":
        parts = [_conjuncts(operand, scope) for operand in node.operands]
        return lambda env: [sides for part in parts for sides in part(env)]
    if isinstance(node, tree.Reduction) and node.operator == "forall":
        domain, inner = sets.domain(node.indexing, scope)
        body = _conjuncts(node.body, inner)
        return lambda env: [sides for _ in domain.keys(env) for sides in body(env)]
    word = node.level if isinstance(node, tree.Chain) else getattr(node, "operator", None)
    if word in ("or", "exists"):
        mend = "two constraints" if word == "or" else "an indexed constraint"
        message = f"A condition cannot use '{word}'. Write {mend}, one for each case."
        raise ReadError(message, node.at, "unsupported")
    if word != "compare":
        message = "A condition is made of comparisons, joined by 'and' and 'forall'."
        raise ReadError(message, node.at, "unsupported")
    sides = constraint_sides(node, scope)
    return lambda env: [sides(env)]


def _comparison(node: tree.Node) -> tree.Chain:
    if isinstance(node, tree.Chain) and node.level == "compare":
        relations = node.operators
        if relations in (["<="], [">="], ["="], ["<=", "<="], [">=", ">="]):
            return node
        if {"<", ">", "!="}.isdisjoint(relations):
            message = "A two-sided constraint is written a <= body <= b, or b >= body >= a."
            raise ReadError(message, node.at)
        message = "A constraint cannot use '<', '>' or '!='. Write '<=', '>=' or '='."
        raise ReadError(message, node.at, "unsupported")
    is_chain = isinstance(node, tree.Chain) and node.level in ("and", "or")
    logical = ("not", "in", "forall", "exists")
    if is_chain or (isinstance(node, tree.Operation | tree.Reduction) and node.operator in logical):
        message = "Logical constraints are not supported. State each comparison on its own."
        raise ReadError(message, node.at, "unsupported")
    raise ReadError("This constraint compares nothing. Add '<=', '>=' or '='.", node.at)
