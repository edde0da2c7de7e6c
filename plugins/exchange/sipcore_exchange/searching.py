"""The peaks of all constraints, searched for again at each new x."""

from collections.abc import Sequence

import numpy as np

from sipcore.model import Array, Problem
from sipcore.numerics import Peaks, PeakSearch, climb, screen
from sipcore_exchange.progress import Point

_MANY_CONSTRAINTS = 24
_MOST_TRACKERS = 500
_TRACKING = 1e-3  # of the box: less than the grid's spacing, so that a tracker keeps to its peak


class Searches:
    def __init__(self, problem: Problem, known: Sequence[Array]) -> None:
        self._problem = problem
        self._searches: dict[int, PeakSearch] = {}
        self.most_constraints = max(_MANY_CONSTRAINTS, 4 * problem.n)  # to take up in one round
        # Points that the grids are known to miss. They follow their peaks as x moves.
        self._trackers = list(known)

    def track(self, peaks: Sequence[Array]) -> None:
        pairs = zip(self._trackers, peaks, strict=True)
        self._trackers = [np.vstack(pair)[-_MOST_TRACKERS:] for pair in pairs]

    def search(
        self, x: Array, known: Sequence[Array] | None = None, plain: float = np.inf
    ) -> list[Peaks]:
        """The peaks at x, of which `known` are placed already. Above `plain`, roughly will do."""
        glimpses = screen(self._problem, x)
        is_plain = any(glimpse.top.worst > plain for glimpse in glimpses.values())
        floor = self.floor([glimpse.top for glimpse in glimpses.values()]) if is_plain else -np.inf
        found = []
        for i, g in enumerate(self._problem.infinite):
            glimpse, exact = glimpses.get(i), self._trackers[i]
            if glimpse and (glimpse.is_clear or glimpse.top.worst <= floor) and not len(exact):
                found.append(glimpse.top)
                continue
            exact = self._trackers[i] = climb(g, x, exact, _TRACKING)[0]
            search = self._searches[i] = self._searches.get(i) or PeakSearch(g)
            if known or plain < np.inf:
                exact = np.concatenate([known[i], exact]) if known else exact
                found.append(search.estimates(x, exact, plain))
            else:
                found.append(search.peaks(x, exact))
        return found

    def measure(
        self, x: Array, known: Sequence[Array] | None = None, plain: float = np.inf
    ) -> Point:
        """The same, with the worst violation of any row."""
        peaks = self.search(x, known, plain)
        finite = self._problem.finite.violations(x)
        worst = max([finite.max(initial=0.0), *(maximisers.worst for maximisers in peaks)])
        defined = np.isfinite(worst + self._problem.objective.value(x))
        return Point(x, peaks, float(worst) if defined else np.inf)

    def floor(self, peaks: Sequence[Peaks]) -> float:
        """A height that only the worst few of many constraints exceed."""
        if len(peaks) <= self.most_constraints:
            return -np.inf
        last = sorted(maximisers.worst for maximisers in peaks)[-self.most_constraints]
        return float(np.nextafter(last, -np.inf))
