"""Compiles operators, reductions, conditions and piecewise-linear terms."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from sipcore.graph import Expr, Term, apply, piecewise_linear, weighted_sum
from sipmod_parser.compiling import calls, reductions, references, sets
from sipmod_parser.compiling.arguments import argument_list
from sipmod_parser.compiling.scalars import Compiler, components, key, number, scalar, textual
from sipmod_parser.evaluation.arithmetic import FAILURES, OPERATORS, negated, undefined
from sipmod_parser.evaluation.formatting import checked_length
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Env, Evaluator, as_number, text_of
from sipmod_parser.faults import ReadError
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node

_SIGNS = {"+": 1.0, "-": -1.0}


def _misplaced(node: Node, scope: Scope) -> Evaluator:
    found = "a set" if sets.is_set(node, scope) else "a list"
    raise ReadError(f"Expected a single value here, not {found}.", node.at)


def _chain(node: tree.Chain, scope: Scope) -> Evaluator:
    if node.level in ("union", "inter", "cross"):
        return _misplaced(node, scope)
    inner = scope.constant() if node.level == "&" else scope
    parts = [scalar(operand, inner) for operand in node.operands]
    if node.level == "&":
        return textual(lambda env: _joined((part(env) for part in parts), node.at), scope, node.at)
    if node.level in ("and", "or"):
        combine = _all if node.level == "and" else _any
        return lambda env: combine(part(env) for part in parts)
    if node.level == "compare" and len(parts) > 2:
        links = [
            _binary(name, left, right, node.at)
            for name, (left, right) in zip(node.operators, pairwise(parts), strict=True)
        ]
        return lambda env: _all(link(env) for link in links)
    if node.level == "+" and "less" not in node.operators:
        return _signed_sum([1.0, *map(_SIGNS.__getitem__, node.operators)], parts, node.at)
    if len(parts) == 2:
        return _binary(node.operators[0], parts[0], parts[1], node.at)
    return _left_to_right(node.operators, parts, node.at)


def _joined(values: Iterable[Any], at: int) -> str:
    text = ""
    for value in values:
        text = checked_length(text + text_of(value), at)
    return text


def _signed_sum(signs: Sequence[float], parts: Sequence[Evaluator], at: int) -> Evaluator:
    signed = list(zip(signs, parts, strict=True))

    def evaluate(env: Env) -> Term:
        terms = []
        for sign, part in signed:  # a comprehension would cost a call of its own
            terms.append((sign, part(env)))
        try:
            return weighted_sum(terms)
        except TypeError as error:
            raise undefined("+", [term for _, term in terms], error, at) from None

    return evaluate


def _binary(name: str, left: Evaluator, right: Evaluator, at: int) -> Evaluator:
    operate = OPERATORS[name]

    def evaluate(env: Env) -> Any:
        a, b = left(env), right(env)
        try:
            return operate(a, b)
        except FAILURES as error:
            raise undefined(name, (a, b), error, at) from None

    return evaluate


def _left_to_right(names: Sequence[str], parts: Sequence[Evaluator], at: int) -> Evaluator:
    first = parts[0]
    steps = [(name, OPERATORS[name], part) for name, part in zip(names, parts[1:], strict=True)]

    def evaluate(env: Env) -> Any:
        result = first(env)
        for name, operate, part in steps:
            operand = part(env)
            try:
                result = operate(result, operand)
            except FAILURES as error:
                raise undefined(name, (result, operand), error, at) from None
        return result

    return evaluate


def _all(tests: Iterable[Term]) -> Term:
    open_tests = []
    for test in tests:
        if isinstance(test, Expr):
            open_tests.append(test)
        elif not test:
            return 0.0
    result: Term = 1.0
    for test in reversed(open_tests):
        result = apply("if", test, result, 0.0)
    return result


def _any(tests: Iterable[Term]) -> Term:
    return negated(_all(map(negated, tests)))


def _operation(node: tree.Operation, scope: Scope) -> Evaluator:
    first, last = node.operands[0], node.operands[-1]
    if node.operator == "^":
        return _binary("^", scalar(first, scope), scalar(last, scope), node.at)
    if node.operator == "-":
        return _signed_sum([-1.0], [scalar(first, scope)], node.at)
    if node.operator == "not":
        test = scalar(first, scope)
        return lambda env: negated(test(env))
    if node.operator == "in":
        member, dimension = key([first], scope)
        members = sets.of_dimension(dimension, last, scope)
        return lambda env: float(member(env) in members(env))
    if node.operator == "within":
        subset = sets.compiled(first, scope)
        superset = sets.of_dimension(subset.dimension, last, scope)
        steps = scope.symbols.steps

        def is_within(env: Env) -> float:
            whole = superset(env)
            return float(all(part in whole for part in steps.paced(subset.members(env), node.at)))

        return is_within
    return _misplaced(node, scope)


def _reduction(node: tree.Reduction, scope: Scope) -> Evaluator:
    name = node.operator
    if name in sets.REDUCERS:
        return _misplaced(node, scope)
    domain, inner = sets.domain(node.indexing, scope)
    body = scalar(node.body, inner)
    if name in ("forall", "exists"):
        combine = _all if name == "forall" else _any
        return lambda env: combine(body(env) for _ in domain.keys(env))
    return reductions.reduction(node, domain, body, inner)


def _conditional(node: tree.Conditional, scope: Scope) -> Evaluator:
    cases = [(scalar(test, scope), scalar(then, scope)) for test, then in node.cases]
    otherwise = scalar(node.otherwise or tree.Constant(node.at, 0.0), scope)

    def evaluate(env: Env) -> Any:
        open_cases = []
        for test, then in cases:
            holds = test(env)
            if isinstance(holds, Expr):
                open_cases.append((holds, as_number(then(env), node.at)))
            elif holds:
                result = then(env)
                break
        else:
            result = otherwise(env)
        for holds, value in reversed(open_cases):
            result = apply("if", holds, value, as_number(result, node.at))
        return result

    return evaluate


def _piecewise(node: tree.Piecewise, scope: Scope) -> Evaluator:
    breakpoints = argument_list(node.breakpoints, scope.constant())
    slopes = argument_list(node.slopes, scope.constant())
    variable, *origin = components(node.argument)
    if len(origin) > 1:
        return _misplaced(node.argument, scope)
    operand = number(variable, scope)
    zero = number(origin[0] if origin else tree.Constant(node.at, 0.0), scope.constant())

    def evaluate(env: Env) -> Term:
        points = [as_number(point, node.at) for point in breakpoints(env)]
        rates = [as_number(slope, node.at) for slope in slopes(env)]
        if len(rates) != len(points) + 1 or points != sorted(points):
            message = (
                "A piecewise-linear term needs its breakpoints in increasing order, and one slope "
                f"more than breakpoints. It has {len(points)} and {len(rates)}."
            )
            raise ReadError(message, node.at)
        return piecewise_linear(points, rates, operand(env), zero(env))

    return evaluate


COMPILERS: dict[type, Compiler] = {
    tree.Reference: references.reference,
    tree.Call: calls.call,
    tree.Chain: _chain,
    tree.Operation: _operation,
    tree.Reduction: _reduction,
    tree.Conditional: _conditional,
    tree.Piecewise: _piecewise,
    object: _misplaced,
}
