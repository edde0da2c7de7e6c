"""Compiles calls: of mathematical, string, random, set and declared functions."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from random import Random
from typing import Any

from sipcore.errors import suggest
from sipmod_parser.compiling import external, scalars, sets
from sipmod_parser.compiling.arguments import argument, argument_list
from sipmod_parser.evaluation.arithmetic import FAILURES, FUNCTIONS, undefined
from sipmod_parser.evaluation.entities import Function
from sipmod_parser.evaluation.formatting import sprintf
from sipmod_parser.evaluation.scope import VOLATILE, NotInBulkError, Scope, Symbols
from sipmod_parser.evaluation.values import Atom, Env, Evaluator, Members, spelt, text_of
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax import tree


def _substring(text: Atom, first: float, length: float = math.inf) -> str:
    rest = text_of(text)[max(int(first) - 1, 0) :]
    return rest[: int(max(0, min(length, len(rest))))]


def _poisson(random: Random, mean: float) -> float:
    import numpy as np

    return float(np.random.default_rng(random.getrandbits(64)).poisson(mean + 0.0))


def _gamma(random: Random, shape: float) -> float:
    if not shape < 1e300:  # gammavariate would never return
        raise OverflowError
    return random.gammavariate(shape, 1.0)


def _beta(random: Random, a: float, b: float) -> float:
    first = _gamma(random, a)
    return first / (first + _gamma(random, b))


_OF_STRINGS: Mapping[str, tuple[int, float, Callable[..., Any]]] = {
    "length": (1, 1, lambda text: float(len(text_of(text)))),
    "num": (1, 1, float),
    "char": (1, 1, lambda code: chr(int(code)).encode().decode()),  # fails on a lone surrogate
    "ichar": (1, 1, lambda text: float(ord(text_of(text)[:1]))),
    "substr": (2, 3, _substring),
}
_RANDOM: Mapping[str, tuple[int, Callable[..., float]]] = {
    "Uniform01": (0, Random.random),
    "Uniform": (2, Random.uniform),
    "Normal01": (0, Random.normalvariate),
    "Normal": (2, Random.normalvariate),
    "Irand224": (0, lambda random: float(random.getrandbits(24))),
    "Exponential": (0, lambda random: random.expovariate(1.0)),
    "Cauchy": (0, lambda random: math.tan(math.pi * (random.random() - 0.5))),
    "Gamma": (1, _gamma),
    "Beta": (2, _beta),
    "Poisson": (1, _poisson),
}
_OF_A_SET = ("card", "arity", "first", "last")
_OF_A_MEMBER = ("member", "ord", "ord0", "next", "nextw", "prev", "prevw")
_BUILT_IN = (*FUNCTIONS, *_OF_STRINGS, *_RANDOM, *_OF_A_SET, *_OF_A_MEMBER, "sprintf")
_OTHER_SPELLINGS = {"ln": "log", "arctan": "atan", "arcsin": "asin", "arccos": "acos"}


def call(node: tree.Call, scope: Scope) -> Evaluator:
    name, entity = node.name, scope.symbols.entities.get(node.name)
    if isinstance(entity, Function):
        return external.call(node, entity, scope)
    if name in FUNCTIONS:
        return _applied(node, *FUNCTIONS[name], scope)
    if name in _OF_STRINGS:
        return scalars.textual(_applied(node, *_OF_STRINGS[name], scope.constant()), scope, node.at)
    if name == "sprintf":
        formatted = _applied(node, 1, math.inf, partial(sprintf, node.at), scope.constant())
        return scalars.textual(formatted, scope, node.at)
    if name in _RANDOM:
        scope.usage.slots.append(VOLATILE)
        count, draw = _RANDOM[name]
        return _applied(node, count, count, partial(_drawn, draw, scope.symbols), scope.constant())
    if name in _OF_A_SET:
        return _of_a_set(node, scope)
    if name in _OF_A_MEMBER:
        return _of_a_member(node, scope.constant())
    if entity or name in scope.dummies:
        message = f"'{name}' is not a function. Write {name}[...] for a subscript, or {name}*(...)."
        raise ReadError(message, node.at)
    hint = suggest(_OTHER_SPELLINGS.get(name, name), _BUILT_IN)
    hint = hint or f" One from a plugin needs 'function {name};' first."
    raise ReadError(f"There is no function '{name}'.{hint}", node.at)


def _drawn(draw: Callable[..., float], symbols: Symbols, *arguments: float) -> float:
    if symbols.ledger.trial is not None:  # the draws would come in another order
        raise NotInBulkError
    return draw(symbols.random, *arguments)


def _check_count(node: tree.Call, count: int, least: int, most: float) -> None:
    if not least <= count <= most:
        expected = f"at least {least}" if most == math.inf else f"{least} to {most}"
        expected = str(least) if least == most else expected
        raise ReadError(f"'{node.name}' takes {expected} argument(s), not {count}.", node.at)


def _applied(
    node: tree.Call, least: int, most: float, function: Callable[..., Any], scope: Scope
) -> Evaluator:
    is_spread = tree.Spread in map(type, node.arguments)
    if not is_spread:
        _check_count(node, len(node.arguments), least, most)
        if len(node.arguments) == 1:
            return _of_one(node, function, argument(node.arguments[0], scope))
    arguments = argument_list(node.arguments, scope)

    def evaluate(env: Env) -> Any:
        values = arguments(env)
        if is_spread:
            _check_count(node, len(values), least, most)
        try:
            return function(*values)
        except FAILURES as error:
            raise undefined(node.name, values, error, node.at) from None

    return evaluate


def _of_one(node: tree.Call, function: Callable[[Any], Any], argument: Evaluator) -> Evaluator:
    def evaluate(env: Env) -> Any:
        value = argument(env)
        try:
            return function(value)
        except FAILURES as error:
            raise undefined(node.name, [value], error, node.at) from None

    return evaluate


def _of_a_set(node: tree.Call, scope: Scope) -> Evaluator:
    _check_count(node, len(node.arguments), 1, 1)
    if node.name in ("first", "last"):
        ordered = sets.of_dimension(1, node.arguments[0], scope)

        def end(env: Env) -> Atom:
            members = ordered(env)
            return _member(members, 1 if node.name == "first" else len(members), node)

        return end
    members, dimension, _ = sets.compiled(node.arguments[0], scope)
    return lambda env: float(len(members(env)) if node.name == "card" else dimension)


def _of_a_member(node: tree.Call, scope: Scope) -> Evaluator:
    name, arguments = node.name, node.arguments
    direction = {"next": 1, "prev": -1}.get(name[:4], 0)
    _check_count(node, len(arguments), 2 if name == "member" else 1, 3 if direction else 2)
    ordered = _set_argument(node, scope)
    if name == "member":
        index = scalars.number(arguments[0], scope)
        return lambda env: _member(ordered(env), index(env), node)
    element = scalars.scalar(arguments[0], scope)
    stride = scalars.number(arguments[2], scope) if len(arguments) == 3 else lambda env: 1.0

    def evaluate(env: Env) -> Atom:
        members, atom = ordered(env), element(env)
        position = members.position_of((atom,))
        if position < 0 and name != "ord0":
            raise ReadError(f"'{name}' is given {spelt(atom)}, which is not in the set.", node.at)
        if not direction:
            return position + 1.0
        moved = position + direction * stride(env)
        wraps = name.endswith("w") or members.is_circular
        return _member(members, (moved % len(members) if wraps else moved) + 1, node)

    return evaluate


def _set_argument(node: tree.Call, scope: Scope) -> Callable[[Env], Members]:
    """The second argument, or else the set that the first, a dummy index, runs over."""
    if len(node.arguments) > 1:
        return sets.of_dimension(1, node.arguments[1], scope)
    first = node.arguments[0]
    dummy = scope.dummies.get(first.name) if isinstance(first, tree.Reference) else None
    if dummy is None or dummy.members is None:
        raise ReadError(f"Name the set too: {node.name}(member, set).", node.at)
    scope.usage.implied_sets += 1
    return dummy.members


def _member(members: Members, position: float, node: tree.Call) -> Atom:
    if not 1 <= position <= len(members) or position % 1:
        message = f"'{node.name}' asks for member {position:g} of a set of {len(members)}."
        raise ReadError(message, node.at)
    return members.member_at(int(position) - 1)[0]
