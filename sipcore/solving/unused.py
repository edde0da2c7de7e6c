"""The variables that no function of a problem uses."""

import numpy as np

from sipcore._arrays import Array
from sipcore.model.internals import is_opaque
from sipcore.model.problem import Problem
from sipcore.reformulation.extending import conditions_of, roots_of


def at_rest(problem: Problem, x: Array, given: Array) -> Array:
    """x with each of them at its start, or else at 0, as near as its bounds allow."""
    if is_opaque(problem):
        return x
    roots = roots_of(problem) + conditions_of(problem)
    unused, seen, pending = set(range(problem.n)), set(roots), list(roots)
    while pending and unused:  # mostly a few rows use them all
        node = pending.pop()
        if node.op == "x":
            unused.discard(node.data)
        elif node.op == "spline" and node.degree:
            unused.difference_update(node.data.columns.tolist())
        pending += [arg for arg in node.args if arg.degree and arg not in seen]
        seen.update(node.args)
    if not unused:
        return x
    is_used = ~np.isin(np.arange(problem.n), list(unused))
    rest = np.nan_to_num(given)
    rest = np.where(problem.is_integer, np.rint(rest), rest)
    return np.where(is_used, x, np.clip(rest, problem.x_lower, problem.x_upper))
