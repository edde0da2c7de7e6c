"""Rigorous upper bounds on an infinite constraint over many boxes at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.spectra import spectrum
from sipcore.graph.arithmetic.intervals import INTERVALS, Interval
from sipcore.graph.arithmetic.jets import Jets, jets
from sipcore.graph.arithmetic.tightening import TightJets
from sipcore.graph.arithmetic.waves import ORDERS, Waves
from sipcore.graph.dots import as_one_dot
from sipcore.graph.nodes import Expr, t_variable, walk
from sipcore.graph.rewriting.substitution import replaced
from sipcore.graph.tape import Tape
from sipcore.model.caches import remembered
from sipcore.model.functions import chunks
from sipcore.model.row import Row

_WAVES_PER_LANE = 32
_CELLS_PER_LANE = 64  # chunks this small stay in the processor's cache
# Ninety roundoffs: ample for the few plain operations that combine the enclosures.
_ROUNDING_SLACK = 1e-14
_BOTH_WAYS = np.array([-1.0, 1.0])[:, None, None]


class Enclosure(NamedTuple):
    """Bounds, lower then upper along axis 0, with shapes (2, N), (2, N, d) and (2, N, d, d)."""

    value: Array
    slopes: Array
    curvatures: Array


class Bounds(NamedTuple):
    """Per box: the bound on g, the bounds on g at the anchor, and the bounds on g's slopes."""

    upper: Array
    at_anchor: Array
    slopes: Array


class Program(NamedTuple):
    """The tape takes the enclosure of each of `sums` as if it were one more t."""

    tape: Tape
    sums: list[Waves]

    @property
    def width(self) -> int:
        """A guide to the cost of one box, in lanes of intervals."""
        return max([self.tape.width, *(len(waves) // _WAVES_PER_LANE for waves in self.sums)])


@remembered
def program_of(g: Row) -> Program:
    tape, axes, root = g.tape, g.set.axes, g.tape.roots[0]
    may_hold_waves = tape.dots or (g.degree == np.inf and "sqrt" in g.ops)
    if g.dimension not in ORDERS or not may_hold_waves:
        return Program(tape, [])
    # A root magnifies what is left of the terms that cancel in the parts of a modulus.
    whole, sums = {}, {}
    for part in _parts_of_moduli(g.expr):
        if (new := as_one_dot(part)) and (waves := Waves.of(new.args[0], axes)):
            whole[part], sums[new.args[0]] = new, waves
    if whole:
        root = replaced(g.expr, whole)
    else:
        sums = {dot: waves for dot in tape.dots if (waves := Waves.of(dot, axes))}
    extra = range(axes[-1] + 1, axes[-1] + 1 + len(sums))
    root = replaced(root, dict(zip(sums, map(t_variable, extra), strict=True)))
    return Program(Tape([root], [*axes, *extra]) if sums else tape, list(sums.values()))


def _parts_of_moduli(root: Expr) -> list[Expr]:
    squares = (term for node in walk([root]) if node.op == "sqrt" for term in node.args[0].args)
    parts = (term.args[0] for term in squares if term.op == "square")
    return list(dict.fromkeys(part for part in parts if part.op == "sum"))


@quietly
def enclose(
    g: Row, x: Array, lower: Array, upper: Array, arithmetic: Jets | None = None
) -> Enclosure:
    """g and its derivatives in t over each box. Both bounds are NaN where nothing is known."""
    arithmetic = arithmetic or jets(INTERVALS, g.dimension)
    return layers_of(jet_of(g, x, lower, upper, arithmetic), arithmetic)


def jet_of(g: Row, x: Array, lower: Array, upper: Array, arithmetic: Jets) -> Interval:
    arithmetic, t = arithmetic.seeded(map(Interval.between, lower.T, upper.T))
    tape, sums = program_of(g)
    t += [waves.enclose(x, lower, upper) for waves in sums]
    return tape.finish(arithmetic, x[:, None], tape.prepare(arithmetic, t))[0]  # type: ignore[no-any-return]


def layers_of(jet: Interval, arithmetic: Jets) -> Enclosure:
    layers = jet.bounds[:, :, 0]
    unknown = np.asarray(np.isnan(layers).any(axis=0))
    if unknown.any():
        layers[:, unknown | unknown[0]] = np.nan
    layers = layers.transpose(0, 2, 1)
    return Enclosure(layers[..., 0], layers[..., arithmetic.first], layers[..., arithmetic.second])


def bound(
    g: Row,
    x: Array,
    lower: Array,
    upper: Array,
    anchors: Array,
    tight: bool = False,
    in_full: bool = False,
) -> Bounds:
    """The least of the plain, mean-value and second-order Taylor bounds; inf if there is none.

    Each box's expansion is about its anchor, any point in it. Anchored at a peak on which g is
    concave, the Taylor bound is the peak's own height. `tight` also narrows intermediate values,
    and follows oblique ridges, which `in_full` does alone.
    """
    return in_chunks(
        g,
        len(lower),
        lambda part: _bound(g, x, lower[part], upper[part], anchors[part], tight, in_full),
    )


def in_chunks(g: Row, count: int, bounded: Callable[[slice], Bounds]) -> Bounds:
    width = program_of(g).width
    parts = [
        bounded(part) for part in chunks(count, _CELLS_PER_LANE * (g.dimension + 1) ** 2 * width)
    ]
    if len(parts) == 1:
        return parts[0]
    uppers, at_anchors, slopes = zip(*parts, strict=True)
    return Bounds(np.concatenate(uppers), np.hstack(at_anchors), np.hstack(slopes))


@quietly
def _bound(
    g: Row, x: Array, lower: Array, upper: Array, anchors: Array, tight: bool, in_full: bool
) -> Bounds:
    reach = reach_of(lower, upper, anchors)
    arithmetic = TightJets(np.array([-reach[0], reach[1]])) if tight else None
    both = enclose(
        g, x, np.concatenate([lower, anchors]), np.concatenate([upper, anchors]), arithmetic
    )
    return expanded(both, reach, in_full or tight)


def reach_of(lower: Array, upper: Array, anchors: Array) -> Array:
    return np.array([anchors - lower, upper - anchors]) * (1 + _ROUNDING_SLACK)


def expanded(both: Enclosure, reach: Array, in_full: bool = False) -> Bounds:
    """`both` are over the boxes, and then at their anchors.

    `in_full` also follows oblique ridges.
    """
    count = reach.shape[1]
    over = Enclosure(*(part[:, :count] for part in both))
    at = Enclosure(*(part[:, count:] for part in both))
    # All the forms at once: the mean-value form is the one with no curvature.
    along_axes = np.array([np.zeros(reach.shape[1:]), *_axis_curvatures(over.curvatures, reach)])
    slopes = np.array([over.slopes, *[at.slopes] * (len(along_axes) - 1)])
    rise = np.fmin.reduce(_rise(slopes, along_axes[:, None], reach))
    if in_full and reach.shape[2] > 1:
        rise = np.fmin(rise, _oblique_rise(at.slopes, over.curvatures, reach.max(axis=0)))
    highest = at.value[1] + rise + _ROUNDING_SLACK * (np.abs(at.value[1]) + rise)
    best = np.where(np.isnan(over.value[1]), np.inf, np.fmin(over.value[1], highest))
    return Bounds(best, at.value, over.slopes)


def _rise(slopes: Array, along_axes: Array, reach: Array) -> Array:
    """The most that slope * d + bend * d^2 / 2 can add up to, over the axes and both ways."""
    uphill = slopes * _BOTH_WAYS
    uphill += _ROUNDING_SLACK * np.abs(uphill)
    along_axes = along_axes + _ROUNDING_SLACK * np.abs(along_axes)
    steps = np.where(
        along_axes < 0, np.minimum(np.maximum(uphill / -along_axes, 0.0), reach), reach
    )
    gains = np.where(reach > 0, steps * (uphill + 0.5 * along_axes * steps), 0.0)
    return np.maximum(gains.max(axis=1), 0.0).sum(axis=2) * (1 + _ROUNDING_SLACK)  # type: ignore[no-any-return]


def _oblique_rise(slopes: Array, curvatures: Array, radii: Array) -> Array:
    """The same along the principal axes of the curvature.

    On a ridge its error is of third order.
    """
    d, areas = radii.shape[1], radii[:, :, None] * radii[:, None, :]
    scaled, slopes = (
        np.where(areas > 0, curvatures * areas, 0.0),
        np.where(radii > 0, slopes * radii, 0.0),
    )
    matrix = scaled.mean(axis=0) + ((scaled[1] - scaled[0]).sum(axis=2) / 2)[:, :, None] * np.eye(d)
    usable = np.isfinite(matrix).all(axis=(1, 2))
    along_axes, axes, error, defect = spectrum(np.where(usable[:, None, None], matrix, 0.0))
    uphill, reach = np.abs(slopes.mean(axis=0)[:, None] @ axes)[:, 0], np.abs(axes).sum(axis=1)
    steps = np.where(along_axes < 0, np.minimum(uphill / -along_axes, reach), reach)
    rise = (steps * (uphill + 0.5 * along_axes * steps) + (slopes[1] - slopes[0]) / 2).sum(axis=1)
    sizes = np.abs(slopes).sum(axis=(0, 2)) + np.abs(scaled).sum(axis=(0, 2, 3))
    return np.where(
        usable, rise + d * (error + (defect + 10 * d * _ROUNDING_SLACK) * sizes), np.nan
    )


def _axis_curvatures(curvatures: Array, reach: Array) -> list[Array]:
    """Vectors h with d'Hd <= sum h_i d_i^2 for every H in the enclosure."""
    diagonal = np.diagonal(curvatures[1], axis1=1, axis2=2)
    d = diagonal.shape[1]
    if d == 1:
        return [diagonal]
    radii = reach.max(axis=0)
    areas = radii[:, :, None] * radii[:, None, :]
    scaled = np.where(areas > 0, curvatures * areas, 0.0)
    sizes = np.abs(scaled).max(axis=0)
    margin = _ROUNDING_SLACK * d * sizes.sum(axis=2)
    gershgorin = diagonal + ((sizes * (1 - np.eye(d))).sum(axis=2) + margin) / radii**2
    # Eigenvalues see the concavity of a peak that lies askew to the axes.
    spread = (scaled[1] - scaled[0]).sum(axis=2) / 2 + 100 * margin
    spread -= (radii == 0) * sizes.sum(axis=(1, 2))[:, None]
    matrix = scaled.mean(axis=0) + spread[:, :, None] * np.eye(d)
    usable = np.isfinite(matrix).all(axis=(1, 2))
    largest = np.full(len(matrix), np.nan)
    largest[usable] = spectrum(matrix[usable]).ceiling
    largest += 100 * margin.sum(axis=1)
    return [gershgorin, largest[:, None] / radii**2]
