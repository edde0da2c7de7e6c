"""Compiles a name, with its subscripts and its suffix."""

import math
from collections.abc import Callable
from operator import itemgetter

from sipmod_parser.compiling import formulas
from sipmod_parser.compiling.subscripts import refuse_suffix, stored, subscripts
from sipmod_parser.evaluation.entities import (
    Constraint,
    DefinedVariable,
    Entity,
    Formula,
    Parameter,
    Variable,
)
from sipmod_parser.evaluation.scope import VOLATILE, Scope
from sipmod_parser.evaluation.stores import out_of_range
from sipmod_parser.evaluation.values import Env, Evaluator, Key, member_name
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax.tree import Reference

_RANGE_SUFFIXES: dict[str, Callable[[float, float, float], float]] = {
    "lb": lambda lower, value, upper: lower,
    "ub": lambda lower, value, upper: upper,
    "lslack": lambda lower, value, upper: value - lower,
    "uslack": lambda lower, value, upper: upper - value,
    "slack": lambda lower, value, upper: min(value - lower, upper - value),
}


def reference(node: Reference, scope: Scope) -> Evaluator:
    dummy = scope.dummies.get(node.name)
    if dummy and not node.subscripts and not node.suffix:
        scope.usage.slots.append(dummy.slot)
        return itemgetter(dummy.slot)
    entity = scope.symbols.entities.get(node.name)
    if entity is None:
        if dummy:
            raise ReadError(f"The dummy index '{node.name}' takes no subscript or suffix.", node.at)
        if node.name == "Infinity" and not node.subscripts:
            return lambda env: math.inf
        entity = scope.symbols.find(node.name, node.at, [*scope.dummies, "Infinity"])
    if isinstance(entity, Parameter):
        refuse_suffix(node, entity, ())
        return stored(node, entity.store, scope)
    if isinstance(entity, Constraint):
        return _of_constraint(node, entity, scope)
    if not isinstance(entity, (Variable, Formula)):
        raise ReadError(f"Expected a value here, but '{node.name}' is a {entity.noun}.", node.at)
    if node.suffix:
        return _suffixed(node, entity, scope)
    if scope.variables == "refused":
        message = (
            f"The {entity.noun} '{node.name}' cannot appear in a bound, a subscript or a set, "
            "which must be constant. Use a parameter, or state the relation as a constraint."
        )
        raise ReadError(message, node.at)
    if isinstance(entity, Variable):
        scope.usage.variables.append(entity)
        return (
            _leaf(node, entity, scope)
            if scope.variables == "symbolic"
            else _value(node, entity, scope)
        )
    scope.usage.variables.extend(entity.variables)
    return stored(node, formulas.values_of(entity, scope), scope)


def bounds(variable: Variable | DefinedVariable, env: Env) -> tuple[float, float]:
    return (
        max([bound(env) for bound in variable.lower]) if variable.lower else -math.inf,
        min([bound(env) for bound in variable.upper]) if variable.upper else math.inf,
    )


def bound_env(entity: Entity, key: Key, at: int) -> Env:
    env = entity.domain.bind(key)
    if env is None:
        raise out_of_range(entity.name, key, entity.domain, at)
    return env


def _leaf(node: Reference, variable: Variable, scope: Scope) -> Evaluator:
    key, leaves = subscripts(node, variable.domain, scope), variable.leaves

    def evaluate(env: Env) -> object:
        leaf = leaves.get(key(env))
        if leaf is None:
            raise out_of_range(node.name, key(env), variable.domain, node.at)
        return leaf

    return evaluate


def _value(node: Reference, variable: Variable, scope: Scope) -> Evaluator:
    scope.usage.stores.append(variable.store)
    key = subscripts(node, variable.domain, scope)

    def evaluate(env: Env) -> object:
        value = variable.store.get(key(env), node.at)
        if value is None and scope.variables == "assigned":
            message = (
                f"This parameter or set uses the variable {member_name(node.name, key(env))}, "
                "which has no value yet. To name a formula of variables, write 'var name = ...;'."
            )
            raise ReadError(message, node.at)
        return value or 0.0

    return evaluate


def _suffixed(node: Reference, entity: Variable | Formula, scope: Scope) -> Evaluator:
    has_bounds = isinstance(entity, Variable | DefinedVariable)
    refuse_suffix(node, entity, ("val", *(_RANGE_SUFFIXES if has_bounds else ())))
    known = len(scope.usage.variables)
    value = reference(node._replace(suffix=None), scope.constant().using("current"))
    del scope.usage.variables[known:]  # a suffix is a constant to the solver
    if node.suffix == "val" or not isinstance(entity, Variable | DefinedVariable):
        return value
    key, pick = subscripts(node, entity.domain, scope), _RANGE_SUFFIXES[node.suffix or ""]
    scope.usage.slots.append(VOLATILE)

    def evaluate(env: Env) -> float:
        lower, upper = bounds(entity, bound_env(entity, key(env), node.at))
        return pick(lower, 0.0 if node.suffix in ("lb", "ub") else value(env), upper)

    return evaluate


def _of_constraint(node: Reference, constraint: Constraint, scope: Scope) -> Evaluator:
    refuse_suffix(node, constraint, ("body", "dual", *_RANGE_SUFFIXES))
    if scope.variables not in ("current", "assigned"):
        message = f"The constraint '{node.name}' can be used in a command, but not in the model."
        raise ReadError(message, node.at)
    key = subscripts(node, constraint.domain, scope)
    if node.suffix in (None, "dual"):
        return _dual(node, constraint, key, scope)
    sides = formulas.constraint_values(constraint, scope)
    pick = _RANGE_SUFFIXES.get(node.suffix or "", lambda lower, body, upper: body)
    return lambda env: float(pick(*sides.get(key(env), node.at)))


def _dual(
    node: Reference, constraint: Constraint, key: Callable[[Env], Key], scope: Scope
) -> Evaluator:
    store = constraint.store
    scope.usage.stores.append(store)

    def evaluate(env: Env) -> object:
        member = key(env)
        stated = store.get(member, node.at)
        if constraint.solved_dual is None or member in store.given:
            return stated
        return constraint.solved_dual(member_name(node.name, member))

    return evaluate
