"""Hands the model, as it stands at `solve`, to a `ModelBuilder`."""

import math
from collections.abc import Iterator
from typing import TypeVar

from sipcore.graph import Term
from sipcore.model import ModelBuilder
from sipmod_parser import limits
from sipmod_parser.compiling.references import bounds
from sipmod_parser.evaluation.entities import (
    Constraint,
    DefinedVariable,
    Entity,
    Objective,
    Stored,
    Variable,
)
from sipmod_parser.evaluation.scope import Symbols
from sipmod_parser.evaluation.values import Env, Key, member_name
from sipmod_parser.limits import Budget
from sipmod_parser.syntax.sources import Sources

_Entity = TypeVar("_Entity", bound=Entity)


def instantiate(
    symbols: Symbols, chosen: tuple[Objective, Key] | None, builder: ModelBuilder, sources: Sources
) -> None:
    """`chosen` is the objective that a command selected, if any."""
    variables = Budget("variables", limits.VARIABLES)
    for variable in declared(symbols, Variable):
        _add_variable(variable, variables, builder, sources)
    if chosen := chosen or next(_objectives(symbols), None):
        objective, key = chosen
        builder.objective(
            member_name(objective.name, key),
            objective.symbolic.get(key, objective.at),
            objective.declaration.kind == "maximize",
            sources.place(objective.at),
        )
    constraints = Budget("constraints", limits.CONSTRAINTS)
    for entity in symbols.entities.values():
        if isinstance(entity, (Constraint, DefinedVariable)):
            _add_constraints(entity, constraints, builder, sources)
    _check_data(symbols)


def declared(symbols: Symbols, kind: type[_Entity]) -> list[_Entity]:
    return [entity for entity in symbols.entities.values() if isinstance(entity, kind)]


def _members(entity: Entity, budget: Budget) -> Iterator[tuple[Key, Env]]:
    budget.require(entity.domain.least_size(), entity.at)
    env: Env = {}
    for key in entity.domain.keys(env):
        budget.spend(1, entity.at)
        yield key, env


def _add_variable(
    variable: Variable, budget: Budget, builder: ModelBuilder, sources: Sources
) -> None:
    place = sources.place(variable.at)
    written = bool(variable.lower), bool(variable.upper)
    for key, env in _members(variable, budget):
        start = variable.store.get(key, variable.at)
        lower, upper = (start, start) if key in variable.fixed else bounds(variable, env)
        name = member_name(variable.name, key)
        variable.leaves[key] = builder.variable(
            name,
            lower,
            upper,
            start,
            place,
            open_ends=written,
            integer=variable.is_integer and key not in variable.fixed,
        )


def _objectives(symbols: Symbols) -> Iterator[tuple[Objective, Key]]:
    for objective in declared(symbols, Objective):
        for key in objective.domain.keys({}):
            if key not in objective.dropped:
                yield objective, key


def _add_constraints(
    entity: Constraint | DefinedVariable, budget: Budget, builder: ModelBuilder, sources: Sources
) -> None:
    if isinstance(entity, DefinedVariable) and not entity.lower and not entity.upper:
        return
    place = sources.place(entity.at)
    mentions_x = not all(builder.is_infinite(variable.name) for variable in entity.variables)
    condition = entity.condition if isinstance(entity, Constraint) else None
    for key, env in _members(entity, budget):
        if sides := _sides(entity, key, env):
            where = condition(env) if condition else None
            builder.constraint(
                member_name(entity.name, key), *sides, place, mentions_x, where=where
            )


def _sides(
    entity: Constraint | DefinedVariable, key: Key, env: Env
) -> tuple[Term, Term, Term] | None:
    if isinstance(entity, Constraint):
        return None if key in entity.dropped else entity.sides(env)
    lower, upper = bounds(entity, env)
    if lower == -math.inf and upper == math.inf:
        return None
    return lower, entity.symbolic.get(key, entity.at), upper


def _check_data(symbols: Symbols) -> None:
    """Of an entity in use, even the entries that nothing reads must fit its declaration."""
    for entity in declared(symbols, Stored):
        store = entity.store
        if store.known:
            for key in entity.data_keys:
                store.get(key, store.given_at[key])
