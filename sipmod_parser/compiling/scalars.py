"""Compiles expressions whose value is a number, a string or a truth value."""

from collections.abc import Callable, Sequence
from typing import Any

from sipmod_parser import limits
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Env, Evaluator, Key, as_number
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node

_SMALLEST_BILL = 12  # counting every step as it is taken would cost as much as the step

Compiler = Callable[[Any, Scope], Evaluator]
COMPILERS: dict[type, Compiler] = {}
"""For each kind of node, and under `object` for all others. They call `scalar` in their turn."""


def scalar(node: Node, scope: Scope) -> Evaluator:
    if isinstance(node, tree.Constant):
        value = node.value
        return lambda env: value
    usage = scope.usage
    unpaid, variables = usage.unpaid_steps, len(usage.variables)
    usage.descend(node.at)
    evaluator = COMPILERS.get(type(node), COMPILERS[object])(node, scope)
    usage.depth -= 1
    steps = usage.unpaid_steps - unpaid
    steps += len(node.operators) if isinstance(node, tree.Chain) else 1
    if len(usage.variables) > variables and scope.variables == "symbolic":
        steps += limits.VARIABLE_STEPS
    if steps < _SMALLEST_BILL:
        usage.unpaid_steps = unpaid + steps
        return evaluator
    usage.unpaid_steps, usage.bills[id(node)] = unpaid, steps
    return _billed(evaluator, steps, scope.symbols.steps, node.at)


def _billed(evaluator: Evaluator, steps: int, budget: limits.Budget, at: int) -> Evaluator:
    def evaluate(env: Env) -> Any:
        budget.left -= steps
        if budget.left < 0:
            budget.require(0, at)
        return evaluator(env)

    return evaluate


def number(node: Node, scope: Scope) -> Evaluator:
    """Like `scalar`, where a string would be a mistake."""
    evaluate, at = scalar(node, scope), node.at
    if isinstance(node, tree.Constant) and not isinstance(node.value, str):
        return evaluate
    return lambda env: as_number(evaluate(env), at)


def textual(evaluator: Evaluator, scope: Scope, at: int) -> Evaluator:
    """Pay for the strings that `evaluator` makes."""

    def evaluate(env: Env) -> Any:
        value = evaluator(env)
        if isinstance(value, str):
            scope.symbols.steps.spend(len(value) // limits.CHARACTERS_A_STEP, at)
        return value

    return evaluate


def key(nodes: Sequence[Node], scope: Scope) -> tuple[Callable[[Env], Key], int]:
    """The evaluator of subscripts or of a tuple, and its dimension."""
    if not nodes:
        return _no_key, 0
    if len(nodes) == 1 and isinstance(nodes[0], tree.Constant):
        fixed = (nodes[0].value,)
        return lambda env: fixed, 1
    scope = scope.constant()
    parts = [scalar(part, scope) for node in nodes for part in components(node)]
    if len(parts) == 1:
        only = parts[0]
        return lambda env: (only(env),), 1
    if len(parts) == 2:
        first, second = parts
        return lambda env: (first(env), second(env)), 2
    return lambda env: tuple([part(env) for part in parts]), len(parts)


def _no_key(env: Env) -> Key:
    return ()


def components(node: Node) -> list[Node]:
    if isinstance(node, tree.Operation) and node.operator == "tuple":
        return node.operands
    return [node]
