"""Compiles `sum`, `prod`, `min`, `max` and arguments over a set. A long loop is tried in bulk."""

from typing import Any

from sipmod_parser.evaluation import arithmetic
from sipmod_parser.evaluation.domains import Domain
from sipmod_parser.evaluation.scope import FEWEST_PASSES, Scope
from sipmod_parser.evaluation.values import Env, Evaluator
from sipmod_parser.syntax import tree

_FAILURES = 2


def reduction(node: tree.Reduction, domain: Domain, body: Evaluator, scope: Scope) -> Evaluator:
    """`scope` is that of the body."""
    loop = _Loop(node, domain, scope)

    def evaluate(env: Env) -> Any:
        if (value := loop.in_bulk(env)) is not None:
            return value
        terms = [body(env) for _ in domain.keys(env)]
        loop.last_size = len(terms)
        try:
            return arithmetic.reduced(node.operator, terms)
        except TypeError as error:
            raise arithmetic.undefined(node.operator, terms, error, node.at) from None

    return evaluate


def spread(node: tree.Spread, domain: Domain, body: Evaluator, scope: Scope) -> Evaluator:
    """`body` gives a list of arguments."""
    loop = _Loop(node, domain, scope)
    return lambda env: loop.in_bulk(env) or [v for _ in domain.keys(env) for v in body(env)]


class _Loop:
    def __init__(self, node: tree.Reduction | tree.Spread, domain: Domain, scope: Scope) -> None:
        scope.usage.loops[id(node)] = domain, scope
        self._node, self._domain, self._scope = node, domain, scope
        self._failures = 0
        self.last_size = 0  # the best guess where the set varies

    def in_bulk(self, env: Env) -> Any:
        """None if it is short, or has to go pass by pass."""
        if self._failures >= _FAILURES:
            return None
        if max(self.last_size, self._domain.unfiltered_size(env)) < FEWEST_PASSES:
            return None
        from sipmod_parser.compiling import bulk  # a small model need not load it

        value = bulk.looped(self._node, self._scope, env)
        self._failures += value is None
        return value
