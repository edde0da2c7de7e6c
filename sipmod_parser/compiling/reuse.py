"""Keeps what is made of a call's arguments, for the passes of a loop that leave them unchanged."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sipmod_parser import limits
from sipmod_parser.evaluation.scope import VOLATILE, Scope
from sipmod_parser.evaluation.values import Env, Evaluator

_MOST_KEPT = 256


class Mark(NamedTuple):
    """How much a statement had used before some part of it was compiled."""

    slots: int
    stores: int
    implied_sets: int


def mark(scope: Scope) -> Mark:
    usage = scope.usage
    return Mark(len(usage.slots), len(usage.stores), usage.implied_sets)


def outer_slots(scope: Scope, since: Mark) -> list[int] | None:
    """The enclosing dummy indices that, with the data, decide the value; None if more does."""
    used = set(scope.usage.slots[since.slots :])
    slots = [dummy.slot for dummy in scope.dummies.values() if dummy.slot in used]
    is_implied = scope.usage.implied_sets > since.implied_sets
    return None if VOLATILE in used or (slots and is_implied) else slots


def kept(
    make: Evaluator, slots: list[int], scope: Scope, since: Mark
) -> Callable[[Env], tuple[Any, int]]:
    """Gives the value, made once for each value of `slots`, and the steps saved by keeping it."""
    store = scope.symbols.new_store("These arguments", scope.symbols.scalar)
    store.sources = set(scope.usage.stores[since.stores :])
    steps = scope.symbols.steps

    def evaluate(env: Env) -> tuple[Any, int]:
        key = tuple([env[slot] for slot in slots]) if slots else ()
        found: tuple[Any, int] | None = store.known.get(key)
        if found:
            return found
        before = steps.left
        value = make(env)
        if len(store.known) >= _MOST_KEPT:
            store.known.clear()
        store.keep(key, (value, before - steps.left))
        return value, 0

    return evaluate


def handling_steps(count: int, saved: int) -> int:
    """What it costs to work through `count` kept values: never more than to make them did."""
    return min(saved, count * (limits.MEMBER_STEPS + limits.VARIABLE_STEPS))
