"""Integrals over t of a function of one constraint."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.plugin.integrand import Integrand
from sipcore.plugin.shared_options import AdaptiveOptions

# Halving stops at this many open panels, before a long interval exhausts the memory.
_MOST_PANELS = 20_000


class Integral:
    """An integral and its gradient in x, on the same nodes. `rule` is `context.quadrature`.

    An interval that is a single point counts as one of `length` 1, so that its constraint holds.
    Where g has no value the results are NaN, without a warning.
    """

    @quietly
    def __init__(
        self, integrand: Integrand, rule: Callable[[Integrand], tuple[Array, Array]]
    ) -> None:
        width = integrand.upper - integrand.lower
        nodes, self._weights = rule(integrand) if width else (integrand.g.lower, np.ones(1))
        self._x = integrand.x
        self._samples = integrand.g.at(nodes)
        self._g_values = self._samples.value(self._x)
        self.highest_g = float(self._g_values.max())
        self.length = width or 1.0
        self.value = float(self._weights @ integrand.transform(self._g_values))

    @quietly
    def gradient(self, slope: Callable[[Array], Array]) -> Array:
        """`slope` is the derivative of the integrand's transform."""
        factors = self._weights * slope(self._g_values)
        counted = factors != 0
        return np.asarray(factors[counted] @ self._samples.jacobian(self._x)[counted])


class PanelRule(NamedTuple):
    """Nodes and weights on [0, 1]."""

    nodes: Array
    weights: Array

    @staticmethod
    @cache
    def gauss(points: int) -> PanelRule:
        nodes, weights = np.polynomial.legendre.leggauss(points)
        return PanelRule((nodes + 1) / 2, weights / 2)

    def on(self, left: Array, right: Array) -> tuple[Array, Array]:
        """The nodes and weights of the panels [left[i], right[i]], one panel after another."""
        nodes = left[:, None] * (1 - self.nodes) + right[:, None] * self.nodes
        return nodes.ravel(), np.outer(right - left, self.weights).ravel()

    @quietly
    def adapted(
        self, integrand: Integrand, panels: int, options: AdaptiveOptions
    ) -> tuple[Array, Array]:
        """Sorted nodes and weights, from halving equal `panels` until `options` are met."""

        def estimates(left: Array, right: Array) -> Array:
            nodes, weights = self.on(left, right)
            return (weights * integrand(nodes)).reshape(-1, len(self.nodes)).sum(axis=1)  # type: ignore[no-any-return, unused-ignore]

        edges = [np.linspace(integrand.lower, integrand.upper, panels + 1)]
        left, right = edges[0][:-1], edges[0][1:]
        wholes = estimates(left, right)
        while (wide := right - left >= options.int_amp).any() and len(left) <= _MOST_PANELS:
            left, right, wholes = left[wide], right[wide], wholes[wide]
            edges.append((left + right) / 2)
            left, right = np.append(left, edges[-1]), np.append(edges[-1], right)
            halves = estimates(left, right)
            errors = np.abs(halves.reshape(2, -1).sum(axis=0) - wholes)
            rough = np.tile(errors > options.int_error, 2)
            left, right, wholes = left[rough], right[rough], halves[rough]
        cuts = np.unique(np.concatenate(edges))
        nodes, weights = self.on(cuts[:-1], cuts[1:])
        distinct, places = np.unique(nodes, return_inverse=True)
        return distinct, np.bincount(places, weights).astype(float)
