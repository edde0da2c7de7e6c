"""Checks each value of a parameter or a set against its declaration."""

from collections.abc import Callable, Sequence
from typing import Any

from sipmod_parser.compiling import scalars, sets
from sipmod_parser.evaluation.arithmetic import OPERATORS
from sipmod_parser.evaluation.entities import Parameter, Set
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import (
    Atom,
    Endless,
    Env,
    Key,
    Listed,
    Members,
    member_name,
    spelt,
    spelt_key,
)
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax.tree import Attribute

OF_PARAMETERS = ("<", "<=", "!=", ">=", ">", "in", "integer", "binary", "logical")

_Finish = Callable[[Any, Key, Env, int], Any]
_Test = Callable[[Atom, Env], str | None]
"""Gives the requirement that the value misses, if it does."""


def of_parameter(parameter: Parameter, scope: Scope) -> _Finish:
    attributes = parameter.declaration.attributes
    tests = [_test(item, scope) for item in attributes if item.key in OF_PARAMETERS]

    def finish(value: Atom, key: Key, env: Env, at: int) -> Atom:
        missed = None
        if value != value or (isinstance(value, str) and not parameter.is_symbolic):
            missed = "a number"
        for test in tests:
            missed = missed or test(value, env)
        if missed:
            name = member_name(parameter.name, key)
            raise ReadError(f"{name} is {spelt(value)}, but is declared to be {missed}.", at)
        return value

    return finish


def _test(item: Attribute, scope: Scope) -> _Test:
    if item.key == "integer":
        return lambda value, env: "integer" if isinstance(value, str) or value % 1 > 0 else None
    if item.key in ("binary", "logical"):
        return lambda value, env: None if value in (0, 1) else "0 or 1"
    if item.key == "in":
        members = sets.of_dimension(1, item.value, scope)
        return lambda value, env: None if (value,) in members(env) else "in a set that lacks it"
    side, holds = scalars.scalar(item.value, scope), OPERATORS[item.key]

    def compare(value: Atom, env: Env) -> str | None:
        other = side(env)
        is_comparable = item.key == "!=" or isinstance(value, str) == isinstance(other, str)
        return None if is_comparable and holds(value, other) else f"{item.key} {spelt(other)}"

    return compare


def of_set(entity: Set, supersets: Sequence[sets.CompiledSet], scope: Scope) -> _Finish:
    attributes = {item.key: item.value for item in entity.declaration.attributes}
    is_reversed = "by reversed" in attributes
    ordered_by = attributes.get("by reversed" if is_reversed else "by")
    order = sets.of_dimension(1, ordered_by, scope) if ordered_by else None
    wholes = [whole.members for whole in supersets] + ([order] if order else [])
    is_circular = "circular" in attributes
    if order and entity.dimension > 1:
        raise ReadError("Only a one-dimensional set can be ordered by another.", entity.at)

    def finish(members: Members, key: Key, env: Env, at: int) -> Members:
        for whole in wholes:
            allowed = whole(env)
            for member in scope.symbols.steps.paced(members, at):
                if member not in allowed:
                    message = (
                        f"{member_name(entity.name, key)} holds {spelt_key(member)}, which is not "
                        "in the set that it is declared within."
                    )
                    raise ReadError(message, at)
        if order:
            return Listed(sorted(members, key=_rank(order(env)), reverse=is_reversed), is_circular)
        return members if members.is_circular == is_circular else Listed(members, is_circular)

    return finish


def _rank(order: Members) -> Callable[[Key], Any]:
    return (lambda key: order.rank(key[0])) if isinstance(order, Endless) else order.position_of
