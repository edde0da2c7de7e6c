"""A constraint over two infinite variables, as a contour plot."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import from_levels_and_colors
from matplotlib.ticker import MaxNLocator

from sipcore._arrays import Array
from sipcore.model.internals import set_of
from sipcore.plotting.sampling import plane_axes
from sipcore.plotting.selection import Constraint
from sipcore.plotting.sets import OUTLINE, draw_outline, frame_set, label_infinite, quantity_of
from sipcore.plotting.style import ACTIVE, FAINT, NEGLIGIBLE, WORST, label, mark, shown
from sipcore.search.grids import tensor_grid

_LEVELS = 12
_CURVE_STRIDE = 17  # of the grid, whose points are moved onto the curve


def draw_contour(axes: Axes, constraint: Constraint) -> None:
    """Blue where it holds, palest where it is nearly active, and red where it is violated."""
    g, (across, up) = constraint.g, constraint.free_axes
    grid = plane_axes(constraint)
    t, is_curve = tensor_grid(grid), not set_of(g).has_volume
    if is_curve:
        t = set_of(g).sample(constraint.x, t[::_CURVE_STRIDE])
    values = constraint.excess(t)
    values[(values > 0) & (values <= NEGLIGIBLE / abs(g.factor))] = 0.0
    levels = _levels(values[np.isfinite(values)])
    held, violated = int((levels < 0).sum()), int((levels > 0).sum())
    colours = [
        *colormaps["Blues"](np.linspace(0.05, 0.9, held))[::-1],
        *colormaps["Reds"](np.linspace(0.25, 0.85, violated)),
    ]
    filled: ScalarMappable
    if is_curve:
        shades, norm = from_levels_and_colors(levels.tolist(), colours)
        filled = axes.scatter(
            t[:, across],
            t[:, up],
            12,
            np.minimum(values, levels[-1] - 1e-9 * np.ptp(levels)),
            cmap=shades,
            norm=norm,
            gid=OUTLINE,
        )
    else:
        heights = values.reshape(len(grid[across]), len(grid[up])).T
        filled = axes.contourf(grid[across], grid[up], heights, levels=levels, colors=colours)
        draw_outline(axes, constraint, grid[across], grid[up], t)
    if g.has_cuts and constraint.chart is None:
        frame_set(axes, t[np.isfinite(values)][:, [across, up]])
    label_infinite(axes.xaxis, constraint, across)
    label_infinite(axes.yaxis, constraint, up)
    bar = axes.figure.colorbar(filled, cax=axes.inset_axes((1.03, 0, 0.03, 1)))
    bar.set_label(quantity_of(constraint), color=FAINT)
    bar.ax.tick_params(colors=FAINT, labelsize=9)
    for kind, points in ((ACTIVE, constraint.active), (WORST, constraint.worst)):
        mark(axes, kind, points[:, across], points[:, up])
    label(axes, shown(g.name), shown(g.t_names[across]), shown(g.t_names[up]))


def _levels(values: Array) -> Array:
    """Round numbers that span the values, with 0 among them."""
    lowest, highest = float(values.min(initial=-NEGLIGIBLE)), float(values.max(initial=0.0))
    ticks = np.asarray(MaxNLocator(_LEVELS).tick_values(lowest, highest))
    step = ticks[1] - ticks[0]
    return np.asarray(step * np.arange(np.floor(lowest / step), np.ceil(highest / step) + 1))
