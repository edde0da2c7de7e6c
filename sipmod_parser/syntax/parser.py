"""Runs the LALR tables over the tokens, and builds the tree as it goes."""

from collections.abc import Callable, Iterable
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from sipmod_parser import limits
from sipmod_parser.syntax import actions, tables
from sipmod_parser.syntax.diagnosis import unexpected
from sipmod_parser.syntax.lexer import Token
from sipmod_parser.syntax.sources import Sources
from sipmod_parser.syntax.tree import Statement

_Rule: TypeAlias = tuple[str, int, Callable[..., object] | None, int, Callable[[list[Any]], Any]]
"""Its symbol, length and action, how many children it keeps, and what picks them off the stack."""


class _Automaton(NamedTuple):
    states: list[dict[str, int]]
    rules: list[_Rule]
    accept: int


@cache
def _automaton() -> _Automaton:
    loaded = tables.load()
    return _Automaton(
        [
            {symbol: move for move, symbols in state for symbol in symbols.split()}
            for state in loaded["states"]
        ],
        [_rule(*rule) for rule in loaded["rules"]],
        loaded["accept"],
    )


def _rule(origin: str, length: int, alias: str | None, kept: list[int]) -> _Rule:
    if not alias:
        kept = kept[:1]
    children = itemgetter(*[position - length for position in kept]) if kept else lambda values: ()
    return origin, length, getattr(actions, alias) if alias else None, len(kept), children


def parse(tokens: Iterable[Token], sources: Sources) -> list[Statement]:
    states, rules, accept = _automaton()
    stack = [0]
    values: list[Any] = []
    offsets: list[int] = []
    statement: list[Token] = []
    for token in tokens:
        symbol, value, at, may_be_name = token
        move = states[stack[-1]].get(symbol)
        if move is None and may_be_name:
            symbol = "NAME"
            move = states[stack[-1]].get(symbol)
        while move is not None and move < 0:
            origin, length, action, count, children = rules[~move]
            if action is None:
                result = children(values) if length > 1 else values[-1]
            elif count == 1:
                result = action(offsets[-length], children(values))
            else:
                result = action(offsets[-length] if length else at, *children(values))
            if length > 1:
                rest = 1 - length
                del values[rest:], offsets[rest:], stack[rest:]
            elif not length:
                values.append(None)
                offsets.append(at)
                stack.append(0)
            values[-1] = result
            stack[-1], move = _risen(stack[-2], origin, symbol)
        if move is None:
            if stack[-1] == accept:
                break
            raise unexpected(token, statement, lambda tried: _fits(tried, stack), sources)
        if len(stack) > limits.OPEN_SYMBOLS:
            raise limits.exceeded("brackets and operators left open", limits.OPEN_SYMBOLS, at)
        stack.append(move)
        values.append(value)
        offsets.append(at)
        if symbol in {";", "DATA_STATEMENT", "OPTION"}:
            statement.clear()
        else:
            statement.append(token)
    parsed: list[Statement] = values[0]
    return parsed


@cache
def _risen(below: int, origin: str, symbol: str) -> tuple[int, int | None]:
    """The state and its move, once `origin` has risen through the levels that `symbol` closes."""
    states, rules, _ = _automaton()
    state = states[below][origin]
    while (move := states[state].get(symbol)) is not None and move < 0:
        origin, length, action, _, _ = rules[~move]
        if action is not None or length != 1:
            break
        state = states[below][origin]
    return state, move


def _fits(symbol: str, stack: list[int]) -> bool:
    """Whether the parser could shift `symbol` next."""
    states, rules, _ = _automaton()
    stack = stack.copy()
    while (move := states[stack[-1]].get(symbol)) is not None and move < 0:
        origin, length, *_ = rules[~move]
        del stack[len(stack) - length :]
        stack.append(states[stack[-1]][origin])
    return move is not None
