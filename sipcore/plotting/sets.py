"""What a panel shows of an index set that is no box."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from sipcore._arrays import Array
from sipcore.model.internals import set_of
from sipcore.model.sets.charts import FARTHEST
from sipcore.model.sets.region import Region
from sipcore.plotting.selection import Constraint
from sipcore.plotting.style import EXCESS, INK

OUTLINE = "index set"
_OUTSIDE = "#eeeeee"
_MARGIN, _ALIKE = 0.05, 3.0
_DECADES = np.array([0, 1, 3, 9])


def shade_outside(axes: Axes, constraint: Constraint, t: Array, axis: int) -> None:
    if constraint.g.has_cuts:
        is_out = ~constraint.g.contains(constraint.x, t)
        across = axes.get_xaxis_transform()
        axes.fill_between(
            t[:, axis], 0, 1, is_out, color=_OUTSIDE, lw=0, transform=across, gid=OUTLINE
        )


def draw_outline(axes: Axes, constraint: Constraint, across: Array, up: Array, t: Array) -> None:
    """`t` is the grid of those two axes. An equality is drawn as its points are."""
    region = set_of(constraint.g)
    if isinstance(region, Region) and not region.is_equality.all():
        cuts = region.values(constraint.x, t)[:, ~region.is_equality]
        worst = (cuts / np.fmax(np.nanmax(np.abs(cuts), axis=0), 1e-300)).max(axis=1)
        if (worst < 0).any() and (worst > 0).any():
            heights = worst.reshape(len(across), len(up)).T
            axes.contour(across, up, heights, [0.0], colors=INK, linewidths=1).set_gid(OUTLINE)


def frame_set(axes: Axes, inside: Array) -> None:
    """Closely, and to one scale if its sides are alike, so that a disc looks round."""
    if len(inside) and (sides := np.ptp(inside, axis=0)).all():
        low, high = inside.min(axis=0) - _MARGIN * sides, inside.max(axis=0) + _MARGIN * sides
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        if sides.max() < _ALIKE * sides.min():
            axes.set_aspect("equal")


def label_infinite(ticks: Axis, constraint: Constraint, axis: int) -> None:
    """An infinite interval is drawn in a finite coordinate, so its ticks are set by hand."""
    chart = constraint.chart
    if chart is None or not chart.is_far[axis]:
        return
    steps = 10.0 ** (np.round(np.log10(chart.scales[axis])) + _DECADES)
    steps = steps[steps < chart.scales[axis] * min(FARTHEST, chart.horizons[axis]) / 10]
    ways = [-1.0] * int(np.isinf(chart.lower[axis])) + [1.0] * int(np.isinf(chart.upper[axis]))
    steps = steps[::2] if len(ways) > 1 else steps
    t = chart.origin[axis] + np.sort([0.0, *np.outer(ways, [*steps, np.inf]).ravel()])
    places = chart.placed(np.repeat(t[:, None], len(chart.lower), axis=1))[:, axis]
    ticks.set_ticks(places, [f"{value:.4g}".replace("inf", "\N{INFINITY}") for value in t])


def quantity_of(constraint: Constraint) -> str:
    chart = constraint.chart
    return "excess, scaled by its growth" if chart and chart.powers.any() else EXCESS
