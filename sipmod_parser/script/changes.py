"""Compiles the commands that change values, and those that choose what is solved."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sipmod_parser import limits
from sipmod_parser.compiling import references, scalars, sets
from sipmod_parser.compiling.subscripts import subscripts
from sipmod_parser.evaluation.domains import Domain
from sipmod_parser.evaluation.entities import (
    Constraint,
    DefinedVariable,
    Entity,
    Objective,
    Parameter,
    Set,
    Stored,
    Variable,
)
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.stores import MissingValueError
from sipmod_parser.evaluation.values import Env, Evaluator, Key
from sipmod_parser.faults import ReadError
from sipmod_parser.model.data import check_assignable
from sipmod_parser.script.state import State
from sipmod_parser.syntax import tree

_TARGETS: dict[str, tuple[type[Entity], ...]] = {
    "let": (Parameter, Set, Variable, DefinedVariable, Constraint),
    "fix": (Variable,),
    "unfix": (Variable,),
    "drop": (Constraint, Objective),
    "restore": (Constraint, Objective),
    "objective": (Objective,),
}


def change(node: tree.Change, scope: Scope, state: State) -> Callable[[Env], None]:
    over, scope = sets.domain(node.indexing, scope)
    entity = scope.symbols.find(node.target.name, node.target.at)
    if not isinstance(entity, _TARGETS[node.verb]):
        message = f"'{node.verb}' does not apply to the {entity.noun} '{entity.name}'."
        raise ReadError(message, node.target.at)
    if isinstance(entity, Stored):
        check_assignable(entity, node.target.at)
    keys = _keys(node, entity, over, scope)
    value = _value(node.value, entity, scope) if node.value else None

    def in_turn(env: Env) -> Iterator[tuple[Key, Any]]:
        return ((key, value(env) if value else None) for key in keys(env))

    def assignments(env: Env) -> Iterable[tuple[Key, Any]]:
        """All computed before any is made, unless later values need the earlier ones."""
        try:
            return list(in_turn(env))
        except MissingValueError:
            return in_turn(env)

    def run(env: Env) -> None:
        for key, new in assignments(env):
            _apply(node, entity, key, new, state)

    return run


def _keys(
    node: tree.Change, entity: Entity, over: Domain, scope: Scope
) -> Callable[[Env], Iterator[Key]]:
    target = node.target
    if not target.subscripts and node.verb not in ("let", "objective"):
        return lambda env: (key for _ in over.keys(env) for key in entity.domain.keys({}))
    key = subscripts(target, entity.domain, scope)
    return lambda env: (key(env) for _ in over.keys(env))


def _value(node: tree.Node, entity: Entity, scope: Scope) -> Evaluator:
    if isinstance(entity, Set):
        return sets.of_dimension(entity.dimension, node, scope)
    if isinstance(entity, Parameter) and entity.is_symbolic:
        return scalars.scalar(node, scope)
    return scalars.number(node, scope)


def _apply(node: tree.Change, entity: Entity, key: Key, value: Any, state: State) -> None:
    at = node.target.at
    state.symbols.steps.spend(limits.ASSIGNMENT_STEPS, at)
    references.bound_env(entity, key, at)
    if isinstance(entity, Variable) and node.verb != "let":
        if node.verb == "unfix":
            entity.fixed.discard(key)
        else:
            entity.fixed.add(key)
            value = (entity.store.get(key, at) or 0.0) if value is None else value
    if isinstance(entity, Stored) and node.verb not in ("drop", "restore"):
        if value is not None and not entity.is_overridden:
            entity.store.assign(key, value, at)
    elif isinstance(entity, Objective) and node.verb == "objective":
        state.objective = entity, key
    elif isinstance(entity, Constraint | Objective):
        (entity.dropped.add if node.verb == "drop" else entity.dropped.discard)(key)
        if node.verb == "drop" and state.objective == (entity, key):
            state.objective = None


def reset_data(node: tree.Directive, scope: Scope) -> Callable[[Env], None]:
    """`reset data` forgets values, and `update data` lets new data replace them."""
    named = [scope.symbols.find(name.name, name.at) for name in node.names]

    def run(env: Env) -> None:
        for entity in named or scope.symbols.entities.values():
            if isinstance(entity, Stored) and node.verb == "update data":
                entity.is_updatable = True
            elif isinstance(entity, Stored):
                entity.data_keys.clear()
                entity.store.clear()

    return run
