"""Hettich's discretization algorithm, on any nested point sets."""

from collections.abc import Mapping, Set

import numpy as np

from sipcore.plugin import HettichOptions
from sipcore.toolkit.discretization.run import Discretization


def hettich(sets: Discretization, options: HettichOptions) -> bool:
    """Algorithm 3 of NSIPS after its first subproblem. Says whether it solved the last set.

    `kept` is R, the points that have been active, and `critical` is S(x), those that are active
    or violated now.
    """
    zero = options.zero
    critical = sets.scan(0, -zero)
    kept = _active(critical, zero)
    for level in range(sets.levels):
        if level > 0:
            coarser, critical = critical, sets.scan(level, -zero)
            if sets.satisfies(critical):
                continue
            near = _neighbours(sets, critical.keys(), coarser.keys(), options.disc_dist)
            sets.solve(kept.union(coarser, near))
            critical = sets.scan(level, -zero)
            kept |= _active(critical, zero)
        for _ in range(options.disc_inner):
            if sets.satisfies(critical):
                break
            sets.solve(kept.union(critical))
            critical = sets.scan(level, -zero)
            kept |= (_active(critical, zero) - kept) or _one_more(sets.held, kept)
    return sets.satisfies(critical)


def _active(values: Mapping[int, float], zero: float) -> set[int]:
    return {row for row, value in values.items() if abs(value) <= zero}


def _one_more(held: Mapping[int, float], kept: Set[int]) -> set[int]:
    """The held row outside R that is nearest to active. R must grow, or the loop could cycle."""
    return set(sorted(held.keys() - kept, key=held.__getitem__)[-1:])


def _neighbours(
    sets: Discretization, rows: Set[int], centres: Set[int], distance: float
) -> set[int]:
    """Those of `rows` that lie nearer than `distance` to a centre of the same constraint."""
    from scipy.spatial import KDTree

    pairs = zip(sets.points(rows), sets.points(centres), strict=True)
    gaps = np.concatenate([KDTree(around).query(t)[0] for t, around in pairs])
    return {row for row, gap in zip(sorted(rows), gaps, strict=True) if gap < distance}
