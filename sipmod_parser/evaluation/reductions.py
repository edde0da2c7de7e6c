"""Compiles `sum`, `prod`, `min` and `max` over a set. A long one is tried in bulk."""

from typing import Any

from sipmod_parser.evaluation import arithmetic
from sipmod_parser.evaluation.domains import Domain
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Env, Evaluator
from sipmod_parser.syntax import tree

_FEWEST = 32  # passes, to make up for the overhead of arrays
_TRIAL_STEPS = 4_000_000  # bounds the arrays, and the work that a failure wastes
_FAILURES = 2


def reduction(node: tree.Reduction, domain: Domain, body: Evaluator, scope: Scope) -> Evaluator:
    """`scope` is that of the body."""
    scope.usage.loops[id(node)] = domain, scope
    failures = last_size = 0

    def evaluate(env: Env) -> Any:
        nonlocal failures, last_size
        if failures < _FAILURES and max(last_size, domain.unfiltered_size(env)) >= _FEWEST:
            if (value := _in_bulk(node, scope, env)) is not None:
                return value
            failures += 1
        terms = [body(env) for _ in domain.keys(env)]
        last_size = len(terms)  # the best guess where the set varies
        try:
            return arithmetic.reduced(node.operator, terms)
        except TypeError as error:
            raise arithmetic.undefined(node.operator, terms, error, node.at) from None

    return evaluate


def _in_bulk(node: tree.Reduction, scope: Scope, env: Env) -> Any:
    """The value, or else None with all as it was, so that the passes meet the fault in order."""
    from sipmod_parser.evaluation import bulk  # a small model need not load it

    steps, ledger = scope.symbols.steps, scope.symbols.ledger
    before, enclosing = steps.left, ledger.trial
    steps.left = allowed = min(before, _TRIAL_STEPS)
    computed = ledger.trial = []
    try:
        value = bulk.reduced(node, scope, env)
    except Exception:
        for store, key in computed:
            store.known.pop(key, None)
        steps.left = before
        return None
    finally:
        ledger.trial = enclosing
    if enclosing is not None:
        enclosing += computed
    steps.left += before - allowed
    return value
