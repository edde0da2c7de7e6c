"""The constant term of an expression, which a constraint's `.body` leaves to `.lb` and `.ub`."""

from collections import deque

from sipmod_parser.compiling import scalars, sets
from sipmod_parser.evaluation.scope import Scope
from sipmod_parser.evaluation.values import Evaluator
from sipmod_parser.syntax import tree
from sipmod_parser.syntax.tree import Node


def of(node: Node, scope: Scope) -> Evaluator:
    """It is found through sums and constant factors. Any other function of a variable has none."""
    return scalars.number(_without_variables(node, scope), scope)


def _without_variables(node: Node, scope: Scope) -> Node:
    if _is_constant(node, scope):
        return node
    match node:
        case tree.Chain(_, "+" | "*", _, terms) if _is_linear(node, scope):
            return node._replace(operands=[_without_variables(term, scope) for term in terms])
        case tree.Operation(_, "-", [term]):
            return node._replace(operands=[_without_variables(term, scope)])
        case tree.Reduction(_, "sum", indexing, body):
            return node._replace(body=_without_variables(body, sets.domain(indexing, scope)[1]))
        case tree.Conditional(_, cases, last) if all(_is_constant(c[0], scope) for c in cases):
            kept = deque((test, _without_variables(then, scope)) for test, then in cases)
            return node._replace(cases=kept, otherwise=last and _without_variables(last, scope))
    return tree.Constant(node.at, 0.0)


def _is_linear(chain: tree.Chain, scope: Scope) -> bool:
    if chain.level == "+":
        return "less" not in chain.operators
    factors = zip(["*", *chain.operators], chain.operands, strict=True)
    varying = [operator for operator, factor in factors if not _is_constant(factor, scope)]
    return varying == ["*"] and {"*", "/"}.issuperset(chain.operators)


def _is_constant(node: Node, scope: Scope) -> bool:
    known = len(scope.usage.variables)
    scalars.scalar(node, scope)
    return len(scope.usage.variables) == known
