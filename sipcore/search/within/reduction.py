"""A peak on the edge of its set, as a function of x: it is that of g - mu h, on the face."""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.clock import EIGEN_WORK, afford
from sipcore.graph.operators import times
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.sets.region import Region
from sipcore.search.reduced import Reduction
from sipcore.search.within.faces import face_at

_FLAT = 1e-12  # a bend over the whole box that may be rounding
_LEVEL = 1e-10  # a slope over the whole box that cannot raise a peak to feastol


@quietly
def reduced_on_faces(
    region: Region, g: InfiniteConstraint, x: Array, t: Array, weights: Array, reach: float
) -> Reduction:
    """The points lie in the set."""
    n = len(x)
    afford(EIGEN_WORK * len(t) * g.dimension**3)
    value, in_x, slopes, curvatures, mixed, hessian = row_of(g).expansion(x, t, weights)
    spans = region.spans(t)
    slopes, curvatures, mixed = map(_finite, (slopes, curvatures, mixed))
    face = face_at(region, x, t, slopes * spans)
    mu, moves = face.multipliers, np.zeros((len(t), len(region.cuts), n))
    if face.held.cuts.any():
        curvatures = curvatures - _finite(region.curvatures(x, t, mu))
    for k in np.flatnonzero(face.held.cuts.any(axis=0) & region.uses_x):
        cut = region.cut_rows[k].expansion(x, t, -weights * mu[:, k])
        moves[:, k] = _finite(cut.x)
        in_x, hessian = in_x - times(mu[:, [k]], cut.x), hessian + cut.xx
        mixed = mixed - mu[:, k, None, None] * _finite(cut.tx)
    slopes, mixed = slopes * spans, mixed * spans[:, :, None]
    curvatures = curvatures * spans[:, :, None] * spans[:, None]
    across = -face.inverse @ moves  # which keeps it on the face
    flatness, axes = np.linalg.eigh(-face.along @ curvatures @ face.along)
    axes = face.along @ axes
    sides = axes.transpose(0, 2, 1) @ np.concatenate(
        [slopes[:, :, None], mixed + curvatures @ across], 2
    )
    squares = sides[:, :, 0] ** 2
    slides = (flatness > _FLAT) & (squares <= reach * flatness)
    shifts = axes @ (sides * np.where(slides, 1 / flatness, 0.0)[:, :, None])
    shift, drift = shifts[:, :, 0], across + shifts[:, :, 1:]
    weighted = (drift * weights[:, None, None]).reshape(-1, n)
    hessian = hessian + mixed.reshape(-1, n).T @ weighted
    hessian += weighted.T @ (mixed + curvatures @ drift).reshape(-1, n)
    return Reduction(
        value + (slopes * shift).sum(axis=1) / 2,
        in_x + (shift[:, None] @ (mixed + curvatures @ across))[:, 0],
        hessian,
        t + shift * spans,
        drift * spans[:, :, None],
        np.asarray((slides | (squares < _LEVEL**2)).all(axis=1)),
    )


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
