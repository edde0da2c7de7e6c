"""The rows and bounds that hold a point, and what the KKT test asks of a fit of multipliers."""

from typing import NamedTuple, Protocol

import numpy as np

from sipcore._arrays import Array, Indices, Mask
from sipcore.algebra.matrices import Matrix, sparse_matrix
from sipcore.graph.arithmetic.sparse import Entries
from sipcore.model.functions import excesses
from sipcore.model.multipliers import Multipliers
from sipcore.programs.sampled import SampledProgram


class Contacts(NamedTuple):
    """Some `rows` of a program, and then some bounds on `variables`: all that may hold x."""

    normals: Matrix
    slacks: Array
    misses: Array  # how far each is violated
    is_equality: Mask
    rows: Indices
    variables: Indices
    signs: Array  # -1 at a lower bound

    def on_bounds(self, weights: Array) -> Array:
        """A multiplier for each variable."""
        pushes, n = weights[len(self.rows) :] * self.signs, self.normals.shape[1]
        return np.bincount(self.variables, pushes, n).astype(float, copy=False)

    def per_row(self, program: SampledProgram, weights: Array) -> Array:
        multipliers = np.zeros(len(program.is_equality))
        multipliers[self.rows] = weights[: len(self.rows)]
        return multipliers


class Binding(NamedTuple):
    """Contacts with their multipliers. Of those that are near x, the firm ones push on it."""

    contacts: Contacts
    weights: Array
    is_near: Mask
    is_firm: Mask
    cliffs: Array | float = 0.0  # per variable, the way in which an infinite slope helps

    @property
    def pull(self) -> Array:
        return np.asarray(self.weights @ self.contacts.normals)

    @property
    def forces(self) -> Array:
        """The terms of `pull`, added up without their signs."""
        return np.asarray(np.abs(self.weights) @ abs(self.contacts.normals))

    def firm_multipliers(self, program: SampledProgram) -> tuple[Multipliers, Array]:
        """Those of the rows, and those of the bounds."""
        firm = self.weights * self.is_firm
        finite, infinite = program.split(self.contacts.per_row(program, firm))
        points = [t[weights > 0] for t, weights in zip(program.points, infinite, strict=True)]
        found = Multipliers(finite, points, [weights[weights > 0] for weights in infinite])
        return found, self.contacts.on_bounds(firm)


class Tangents(NamedTuple):
    """Principal `axes` of the Lagrangian along some contacts, and its `curvatures` on them.

    An axis has length 1 if each variable is measured by its size at the point, or in a linear
    problem by its `felt_sizes` if that is larger. The softest comes first.
    """

    curvatures: Array
    axes: Array
    is_whole: bool = True  # whether they span every way along the contacts


class Fit(Protocol):
    """Multipliers that cancel `gradient` as well as they can. A poor fit can only fail the test."""

    gradient: Array
    binding: Binding

    @property
    def hessian(self) -> Matrix | None:
        """That of the Lagrangian, with its points following their peaks."""

    def softest(self, held: Mask) -> Tangents | None:
        """Along these contacts. None if they leave x no freedom."""

    def downhill(self) -> Tangents | None:
        """Axes along which the residual may promise a decrease."""

    def leftovers(self) -> tuple[Array | float, Array | float]:
        """Two parts of the residual: what no such axis explains, and what the peaks' moves do."""


def contacts_of(
    program: SampledProgram, x: Array, values: Array, jacobian: Matrix, chosen: Mask, sides: Mask
) -> Contacts:
    """`sides` has a row for the lower bounds, and one for the upper."""
    rows, (is_upper, variables) = np.flatnonzero(chosen), sides.nonzero()
    room, signs = room_at(program, x)[sides], 2.0 * is_upper - 1
    bounds = Entries(np.arange(len(signs)), variables, signs, len(signs))
    if isinstance(jacobian, np.ndarray):
        normals = np.concatenate([jacobian[rows], bounds.dense(len(x))])
    else:
        from scipy.sparse import vstack

        normals = vstack([jacobian[rows], sparse_matrix(bounds, len(x))], format="csr")
    # Mending a constraint's worst violation costs objective at each of its multipliers.
    finite, infinite = program.split(values)
    distances = [np.abs(finite), *(v.max(initial=0.0) + np.maximum(-v, 0.0) for v in infinite)]
    return Contacts(
        normals,
        np.concatenate([np.concatenate(distances)[rows], np.abs(room)]),
        np.concatenate([excesses(values, program.is_equality)[rows], -room]),
        np.concatenate([program.is_equality[rows], np.zeros(len(room), dtype=bool)]),
        rows,
        variables,
        signs,
    )


def room_at(program: SampledProgram, x: Array) -> Array:
    """How far x lies inside its lower bounds, and inside its upper ones."""
    return np.array([x - program.lower, program.upper - x])
