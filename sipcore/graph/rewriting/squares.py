"""Shortens a sum of the squares of many affine residuals to those of a triangle's rows.

That rounds the coefficients, so it is for an objective, of which nothing is proven.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.graph.nodes import Expr, Term, apply, weighted_sum

_FEWEST_SQUARES = 200
_WINDOW = 48  # columns of a band that are factorised at a time

_Row = tuple[list[int], list[float], float]  # variables, their coefficients, and a constant


def shortened(objective: Expr) -> Term:
    """The same function with fewer squares, if it has at least twice as many as variables."""
    if objective.op != "sum" or objective.degree < 2:
        return objective
    offset, weights = objective.data
    if len(weights) < _FEWEST_SQUARES:
        parts = [
            arg if len(arg.args) < _FEWEST_SQUARES else shortened(arg) for arg in objective.args
        ]
        is_same = parts == list(objective.args)
        return (
            objective
            if is_same
            else weighted_sum([(1.0, offset), *zip(weights, parts, strict=True)])
        )
    variables: dict[int, Expr] = {}
    rows: list[_Row] = []
    others: list[tuple[float, Term]] = [(1.0, offset)]
    for weight, term in zip(weights, objective.args, strict=True):
        is_square = term.op == "square" and weight * weights[0] > 0
        if is_square and (row := _row(term.args[0], math.sqrt(abs(weight)), variables)):
            rows.append(row)
        else:
            others.append((weight, term))
    if len(rows) < max(_FEWEST_SQUARES, 2 * len(variables)):
        return objective
    leaves, sign = [variables[j] for j in sorted(variables)], math.copysign(1.0, weights[0])
    residuals = [
        weighted_sum(
            [(1.0, constant), *zip(factors, leaves[first : first + len(factors)], strict=False)]
        )
        for first, factors, constant in _triangle(rows, sorted(variables))
    ]
    if not residuals:
        return objective
    return weighted_sum([*others, *((sign, apply("square", each)) for each in residuals)])


def _row(node: Expr, factor: float, variables: dict[int, Expr]) -> _Row | None:
    """None unless it is made of sums and variables alone, at most a few deep."""
    columns, values, constant, pending = [], [], 0.0, [(factor, node)]
    for count, (weight, part) in enumerate(pending):
        if part.op != "sum" or count > _WINDOW:
            return None
        constant += weight * part.data[0]
        for inner, arg in zip(part.data[1], part.args, strict=True):
            if arg.op == "x":
                variables[arg.data] = arg
                columns.append(arg.data)
                values.append(weight * inner)
            else:
                pending.append((weight * inner, arg))
    return columns, values, constant


def _triangle(rows: Sequence[_Row], used: list[int]) -> Iterator[tuple[int, list[float], float]]:
    """The rows of R in a QR factorisation, each from its first column on; none if that fills in.

    A window moves along the band, and carries over the rows that it has not finished.
    """
    lengths = np.array([len(row[0]) for row in rows])
    owners, starts = np.repeat(np.arange(len(rows)), lengths), np.cumsum(lengths) - lengths
    columns = np.searchsorted(used, [j for row in rows for j in row[0]])
    values, constants = (
        np.array([v for row in rows for v in row[1]]),
        np.array([r[2] for r in rows]),
    )
    firsts = np.minimum.reduceat(columns, starts)
    width = int((columns - firsts[owners]).max()) + 1
    if width * len(used) > len(columns) or not np.isfinite(values.sum() + constants.sum()):
        return
    band = np.bincount(owners * width + columns - firsts[owners], values, len(rows) * width)
    band, stride = band.reshape(-1, width), max(_WINDOW, width)
    carried: Array = np.zeros((0, width + 1))
    for first in range(0, len(used), stride):
        new = np.flatnonzero((firsts >= first) & (firsts < first + stride))
        new = new[np.argsort(firsts[new], kind="stable")]
        window = np.zeros((max(len(carried) + len(new), stride), stride + width + 1))
        window[: len(carried), :width], window[: len(carried), -1] = carried[:, :-1], carried[:, -1]
        places = len(carried) + np.arange(len(new))
        window[places[:, None], (firsts[new] - first)[:, None] + np.arange(width)] = band[new]
        window[places, -1] = constants[new]
        triangle = np.asarray(np.linalg.qr(window, mode="r"))
        ends = ((triangle[:stride, :-1] != 0) * np.arange(1, stride + width + 1)).max(axis=1)
        for k, (row, end) in enumerate(zip(triangle[:stride].tolist(), ends.tolist(), strict=True)):
            yield first + k, row[k:end], row[-1]
        carried = triangle[stride:, stride:]
    for row in carried:
        yield len(used), [], float(row[-1])
