"""The search over T: the local maximisers of a constraint."""

from functools import singledispatch
from typing import Protocol

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.internals import row_of, set_of
from sipcore.model.sets.box import IndexSet
from sipcore.model.sets.region import Region
from sipcore.search.corners import CornerSearch
from sipcore.search.maxima import Peaks
from sipcore.search.over_grid import GridSearch
from sipcore.search.within.search import FittedGridSearch, ScatteredSearch
from sipcore.trace import timed


class _Search(Protocol):
    def peaks(self, x: Array, seeds: Array | None) -> Peaks: ...
    def estimates(self, x: Array, known: Array, plain: float) -> Peaks: ...


class PeakSearch:
    """Samples one constraint on a grid, and climbs from each sample that tops its neighbours.

    The grid is refined until it has several points per peak, and is kept for the next x.
    `density` multiplies its size. A peak narrower than its spacing can still be missed. A g that is
    affine in several t needs no grid, nor does a quadratic one over an ellipsoid or a polytope.
    """

    @timed("search over T")
    def __init__(self, g: InfiniteConstraint, density: float = 1.0, seed: int = 0) -> None:
        self._search = _search_over(set_of(g), g, density, seed)

    @timed("search over T")
    def peaks(self, x: Array, seeds: Array | None = None) -> Peaks:
        """The peaks of g(x, .). The search also climbs from `seeds`, shape (N, dimension)."""
        return self._search.peaks(x, seeds)

    @timed("search over T")
    def estimates(self, x: Array, known: Array, plain: float) -> Peaks:
        """The same, but with a peak left at the grid's estimate where that is enough.

        It is if g is higher than `plain`, or if the peak lies well below zero, at an end of the
        interval, or at one of `known`, which the caller has placed exactly.
        """
        return self._search.estimates(x, known, plain)


def points_in(g: InfiniteConstraint, x: Array, t: Array) -> Array:
    """Points of the box moved into g's index set at x, each once. Over many t only the last few.

    There are none if the set is empty.
    """
    return set_of(g).sample(x, t)


@singledispatch
def _search_over(box: IndexSet, g: InfiniteConstraint, density: float, seed: int) -> _Search:
    is_at_a_corner = g.dimension > 1 and row_of(g).is_affine_in_t
    return CornerSearch(g) if is_at_a_corner else GridSearch(g, density, seed)


@_search_over.register
def _(region: Region, g: InfiniteConstraint, density: float, seed: int) -> _Search:
    return (
        FittedGridSearch(g, density) if region.takes_a_grid else ScatteredSearch(g, density, seed)
    )
