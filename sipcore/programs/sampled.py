"""A problem held at finitely many points of T."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from sipcore._arrays import Array, Mask
from sipcore.clock import afford
from sipcore.model.batches import batches_of
from sipcore.model.functions import Latest
from sipcore.model.internals import row_of, rows_of, set_of
from sipcore.model.problem import Problem
from sipcore.search.moving_kinks import are_on_switches, tip_at
from sipcore.search.within.carried import CarriedSamples, samples_of
from sipcore.tolerances import NEARLY_ACTIVE

_WORK_PER_ENTRY = 40  # operations, for filling and copying a dense Jacobian


def _no_deadline() -> float:
    return math.inf


class SampledProgram:
    """The problem with each infinite constraint held at its entry of `points` only.

    The rows are the finite constraints, then each infinite one's points in turn. A point outside
    its index set is moved into it. Where that depends on x, the point moves with it, from the first
    x that the rows are asked for.
    """

    def __init__(
        self,
        problem: Problem,
        points: Sequence[Array],
        seconds_left: Callable[[], float] = _no_deadline,
    ) -> None:
        self.problem = problem
        self.move_to(points)
        self._ends = list(accumulate([len(problem.finite), *map(len, self.points)]))
        self.lower, self.upper = problem.x_lower, problem.x_upper
        self.is_equality: Mask = np.zeros(self._ends[-1], dtype=bool)
        self.is_equality[: len(problem.finite)] = problem.finite.is_equality
        self.is_linear = problem.is_linear
        self.seconds_left = seconds_left

    def move_to(self, points: Sequence[Array]) -> None:
        """Hold the constraints at other points, as many of each as before. Rows keep their keys."""
        pairs = zip(self.problem.infinite, points, strict=True)
        self.points: list[Array] = [set_of(g).held_inside(row_of(g).points(t)) for g, t in pairs]
        finite, samples, self._carried = self.problem.finite, [], dict[int, CarriedSamples]()
        for batch in batches_of(self.problem):
            if len(t := batch.points(self.points[batch.members])):
                samples.append(each := samples_of(set_of(batch.g), batch.g, t))
                if isinstance(each, CarriedSamples):
                    self._carried[batch.members.start] = each
        self._samples = samples
        values = [finite.values, *[each.value for each in samples]]
        jacobians = [finite.jacobian, *[each.jacobian for each in samples]]
        self._constraints = Latest(lambda x: np.concatenate([part(x) for part in values]))
        self._jacobian = Latest(lambda x: np.concatenate([part(x) for part in jacobians]))

    def points_at(self, x: Array) -> list[Array]:
        """`points`, with those of a set that depends on x where they have moved to."""
        carried = self._carried
        return [carried[i].points_at(x) if i in carried else t for i, t in enumerate(self.points)]

    def has_points(self, x: Array) -> list[bool]:
        """For each set that depends on x, whether any of its points has stayed in it."""
        return [carried.has_points(x) for carried in self._carried.values()]

    @cached_property
    def row_keys(self) -> Sequence[Hashable]:
        sampled = [(i, *point) for i, t in enumerate(self.points) for point in t.tolist()]
        return [*range(len(self.problem.finite)), *sampled]

    def split(self, per_row: Array) -> tuple[Array, list[Array]]:
        """A value per row, as the finite constraints' part and one part per infinite one."""
        return per_row[: self._ends[0]], [per_row[a:b] for a, b in pairwise(self._ends)]

    def objective(self, x: Array) -> float:
        return self.problem.objective.value(x)

    def gradient(self, x: Array) -> Array:
        return self.problem.objective.gradient(x)

    def constraints(self, x: Array) -> Array:
        return self._constraints(x)

    def jacobian(self, x: Array) -> Array:
        afford(_WORK_PER_ENTRY * len(x) * len(self.is_equality))
        return self._jacobian(x)

    def hessian(self, x: Array, objective_weight: float, multipliers: Array) -> Array:
        finite, infinite = self.split(multipliers)
        total = objective_weight * self.problem.objective.hessian(x)
        total += self.problem.finite.hessian(x, finite)
        for i, (g, t) in enumerate(zip(self.problem.infinite, self.points, strict=True)):
            weights = infinite[i]
            if i in self._carried:
                total += self._carried[i].hessian(x, weights)
            elif g.degree > 1 and len(t):
                total += g.hessian(x, t[weights != 0], weights[weights != 0])
        return total


def term_sizes(program: SampledProgram, x: Array, least: float = 0.0) -> Array:
    """The size of each row's terms, if no variable counts as smaller than `least`."""
    pairs = zip(program.problem.infinite, program.points, strict=True)
    finite = rows_of(program.problem.finite).term_sizes(x, least)
    return np.concatenate([finite, *(row_of(g).term_sizes(x, t, least) for g, t in pairs)])


def follow_switches(program: SampledProgram, x: Array, jacobian: Array) -> None:
    """Give each active peak that sits on a moving switch the gradient of its height, in place."""
    blocks, heights = program.split(jacobian)[1], program.split(program.constraints(x))[1]
    for g, t, block, values in zip(
        program.problem.infinite, program.points, blocks, heights, strict=True
    ):
        if row_of(g).has_moving_kinks and len(near := np.flatnonzero(values > -NEARLY_ACTIVE)):
            for k in near[are_on_switches(g, x, t[near])]:
                block[k] = tip_at(g, x, t[k]).gradient
