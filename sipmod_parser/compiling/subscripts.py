"""Compiles the look-up of a stored value."""

from collections.abc import Callable, Collection

from sipmod_parser.compiling import scalars
from sipmod_parser.evaluation.domains import Domain
from sipmod_parser.evaluation.entities import (
    Entity,
)
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.stores import Store
from sipmod_parser.evaluation.values import Env, Evaluator, Key
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax.tree import Reference


def subscripts(node: Reference, domain: Domain, scope: Scope) -> Callable[[Env], Key]:
    key, dimension = scalars.key(node.subscripts, scope)
    if dimension != domain.dimension:
        expected = {0: "no subscript", 1: "1 subscript"}.get(domain.dimension)
        message = f"'{node.name}' takes {expected or f'{domain.dimension} subscripts'}"
        raise ReadError(f"{message}, but has {dimension or 'none'} here.", node.at)
    return key


def stored(node: Reference, store: Store, scope: Scope) -> Evaluator:
    scope.usage.stores.append(store)
    key, get, at = subscripts(node, store.domain, scope), store.get, node.at
    return (lambda env: get(key(env), at)) if node.subscripts else store.reader(at)


def refuse_suffix(node: Reference, entity: Entity, known: Collection[str]) -> None:
    if node.suffix and node.suffix not in known:
        offered = ", ".join(f".{suffix}" for suffix in known) or "none"
        message = f"The suffix '.{node.suffix}' is not supported. A {entity.noun} has {offered}."
        raise ReadError(message, node.at, "unsupported")
