"""Compiles the arguments of a call."""

from collections.abc import Callable, Sequence
from typing import Any

from sipmod_parser.compiling import reductions, reuse, sets
from sipmod_parser.compiling.scalars import components, scalar
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Env, Evaluator
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node


def argument_list(nodes: Sequence[Node], scope: Scope) -> Callable[[Env], list[Any]]:
    """A new list of the values of arguments, some of which may be spread: `{i in I} x[i]`."""
    parts = [(argument(node, scope), isinstance(node, tree.Spread)) for node in nodes]

    def evaluate(env: Env) -> list[Any]:
        values = []
        for part, is_spread in parts:
            if is_spread:
                values += part(env)
            else:
                values.append(part(env))
        return values

    return evaluate


def argument(node: Node, scope: Scope) -> Evaluator:
    """Gives a list, which is not to be changed, if the argument is spread."""
    scope.usage.descend(node.at)
    evaluate = _spread(node, scope) if isinstance(node, tree.Spread) else scalar(node, scope)
    scope.usage.depth -= 1
    return evaluate


def _spread(node: tree.Spread, scope: Scope) -> Evaluator:
    since = reuse.mark(scope)
    domain, inner = sets.domain(node.indexing, scope)
    body = argument_list(components(node.body), inner)
    listed = reductions.spread(node, domain, body, inner)

    if not scope.dummies or reuse.outer_slots(scope, since) != []:
        return listed
    once, steps = reuse.kept(listed, [], scope, since), scope.symbols.steps

    def evaluate(env: Env) -> Any:
        values, saved = once(env)
        steps.spend(reuse.handling_steps(len(values), saved), node.at)
        return values

    return evaluate
