"""Compiles the call of a function that a plugin provides."""

from collections.abc import Callable, Sequence
from typing import Any

from sipcore.graph import Expr
from sipmod_parser import limits
from sipmod_parser.compiling import reuse
from sipmod_parser.compiling.arguments import argument, argument_list
from sipmod_parser.evaluation.arithmetic import undefined
from sipmod_parser.evaluation.entities import Function
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Env, Evaluator
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax import tree


def call(node: tree.Call, function: Function, scope: Scope) -> Evaluator:
    expand, bind = function.plugin.expand, function.plugin.bind
    if not (bind and scope.dummies and node.arguments) or type(node.arguments[0]) is tree.Spread:
        arguments = argument_list(node.arguments, scope)
        return lambda env: _asked(expand, arguments(env), node)
    first = argument(node.arguments[0], scope)
    since = reuse.mark(scope)
    others = argument_list(node.arguments[1:], scope)
    slots = reuse.outer_slots(scope, since)
    if slots is None:
        return lambda env: _asked(expand, [first(env), *others(env)], node)

    def bound(env: Env) -> tuple[list[Any], Any]:
        values = others(env)
        return values, _asked(bind, values.copy(), node)

    prepared, steps = reuse.kept(bound, slots, scope, since), scope.symbols.steps

    def at(value: Any, env: Env) -> Any:
        if isinstance(value, str):
            return _asked(expand, [value, *others(env)], node)
        (values, of_first), saved = prepared(env)
        if of_first and not isinstance(value, Expr):
            steps.spend(min(saved, limits.CALL_STEPS), node.at)
        else:
            steps.spend(reuse.handling_steps(len(values), saved), node.at)
        if not of_first:
            return _asked(expand, [value, *values], node)
        try:
            return of_first(value)
        except (ValueError, ArithmeticError) as error:
            raise _refusal(node, error) from None

    if not slots:
        scope.usage.calls[id(node)] = at
    return lambda env: at(first(env), env)


def _asked(plugin: Callable[[Sequence[Any]], Any], values: list[Any], node: tree.Call) -> Any:
    if any(isinstance(value, str) for value in values):
        raise undefined(node.name, values, TypeError(), node.at)
    try:
        return plugin(values)
    except (ValueError, ArithmeticError) as error:
        raise _refusal(node, error) from None


def _refusal(node: tree.Call, error: Exception) -> ReadError:
    return ReadError(f"Bad arguments for '{node.name}': {error}", node.at)
