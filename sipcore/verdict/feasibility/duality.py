"""The proof for a quadratic g within quadratic cuts: one bound by duality, for any number of t.

On the set g <= L = g - mu h, and L has a matrix. Its value and its slopes at the maximiser, and its
largest eigenvalue, bound it over the whole box.
"""

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.algebra.spectra import spectrum
from sipcore.algebra.verified import ROUNDOFF
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of
from sipcore.model.sets.region import Region
from sipcore.search.steps import measure
from sipcore.search.within.faces import face_at


@quietly
def dual_bound(region: Region, g: InfiniteConstraint, x: Array, peak: Array) -> float:
    """It is inf if g or a cut is of another kind.

    Any multipliers give a bound; the best a tight one.
    """
    if not ((form := region.quadratic) and (quadric := row_of(g).quadric)):
        return np.inf
    if found := row_of(g).maximiser(x):
        d, mu = found.d, found.multipliers
    elif form.is_smooth:
        slopes = measure(g, x, peak[None], region.spans(peak[None]))[1]
        d, mu = form.frame.d_of(peak), face_at(region, x, peak[None], slopes).multipliers[0]
    else:
        return np.inf
    mu, extra = np.where(form.is_equality, mu, np.maximum(mu, 0.0)), len(d) - g.dimension
    (own, own_errors), (cuts, errors) = quadric.enclosure(x), form.rows.enclosure(x)
    rounding = (np.count_nonzero(mu) + 2 * len(d) + 8) * ROUNDOFF

    def combined(first: Array, others: Array, weights: Array) -> Array:
        return np.asarray(np.pad(first.sum(axis=0), (0, extra)) + np.tensordot(weights, others, 1))

    # Rounding is charged to the matrices, for each step from here on.
    sizes, bent = np.abs(mu), form.rows.curved
    line, hessian = (
        combined(own.linear, cuts.linear, -mu),
        combined(own.curved, cuts.curved, -mu[bent]),
    )
    line_error, hessian_error = (
        combined(
            own_errors[k] + rounding * np.abs(own[k]), errors[k] + rounding * np.abs(cuts[k]), w
        )
        for k, w in enumerate([sizes, sizes[bent]])
    )
    ends = np.array([form.lower, form.upper])
    far = np.maximum(np.abs(ends).max(axis=0), np.abs(d)) * (1 + rounding)
    doubt = line_error[0] + line_error[1:] @ far + far @ hessian_error @ far / 2
    if not np.isfinite(doubt + hessian.sum() + line.sum()):
        return np.inf
    slopes, ways, bend = line[1:] + hessian @ d, ends - d, _largest_eigenvalues(hessian)
    steps = np.clip(-slopes / bend, *ways) if (bend < 0).all() else ways
    rise = np.atleast_2d(steps * (slopes + bend * steps / 2)).max(axis=0).sum()
    value = line[0] + d @ (line[1:] + hessian @ d / 2)
    return float(value + rise + 3 * doubt + rounding * abs(rise))


def _largest_eigenvalues(hessian: Array) -> Array:
    """Bends b for the axes, with e' H e <= sum b e^2."""
    diagonal = np.diag(hessian)
    if np.count_nonzero(hessian) == np.count_nonzero(diagonal):
        return diagonal if (diagonal < 0).all() else np.maximum(diagonal, 0.0)
    return np.full(len(hessian), spectrum(hessian).ceiling)
