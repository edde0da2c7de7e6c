"""The functions of x alone: the objective and the finite constraints.

Values are autograd callables. A Jacobian is one reverse sweep with a column per row wanted. A small
Hessian comes from jets. Large ones, and the Jacobian of many rows, follow their nonzero entries.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp
from autograd.tracer import isbox

from sipcore._arrays import Array, Indices, Mask, has_nan
from sipcore._quiet import quietly
from sipcore.algebra.matrices import dense_hessian
from sipcore.clock import afford
from sipcore.errors import Place, SipError
from sipcore.graph.arithmetic.floats import FLOATS, reverse_sweep
from sipcore.graph.arithmetic.jets import Jets, jets
from sipcore.graph.arithmetic.sparse import Curvature, Entries, SparseTape, Sweep
from sipcore.graph.arithmetic.terms import term_sizes
from sipcore.graph.arithmetic.traced import TRACED
from sipcore.graph.nodes import Expr, as_node, x_variable
from sipcore.graph.operators import times
from sipcore.graph.tape import Slots, Tape
from sipcore.model import limits
from sipcore.model.caches import own_state

_CHUNK_CELLS = 2_000_000
_JET_CELLS = 100_000
_SWEEP_CELLS = 50_000  # beyond this, a column for each row costs more than following the entries
_ONE = np.ones((1, 1))


def chunks(count: int, width: int) -> Iterator[slice]:
    """Slices of `count` columns, few enough each that `width` rows of them stay small."""
    size = max(1, _CHUNK_CELLS // max(1, width))
    for start in range(0, count, size):
        afford()
        yield slice(start, min(start + size, count))


def values_of(tape: Tape, x: Array, t: Array) -> Array:
    """Shape (roots, N), for t of shape (d, N)."""
    values = np.empty((len(tape.roots), t.shape[1]))
    for part in chunks(t.shape[1], tape.width):
        outputs = tape.finish(FLOATS, x[:, None], tape.prepare(FLOATS, t[:, None, part]))
        for output, rows in zip(outputs, tape.positions, strict=True):
            values[rows, part] = output
    return values


def as_column(x: Any) -> Any:
    if type(x) is np.ndarray and x.dtype == np.float64:
        return x[:, None]
    return anp.reshape(x, (-1, 1)) if isbox(x) else np.asarray(x, dtype=float)[:, None]


def columns(x: Array, count: int) -> Array:
    return np.broadcast_to(as_column(x), (len(x), count))


def sweep(function: Callable[[Any], Any], at: Any, seed: Any) -> Any:
    """The gradient at `at` of sum(seed * function)."""
    return make_vjp(function)(at)[0](seed)


def inner_sweep(function: Callable[[Any], Any], at: Any, seed: Any, outer: Any) -> Any:
    """A sweep inside one over `outer`. autograd would warn if the result did not depend on it."""
    return sweep(function, at, seed) + 0.0 * outer[:1]


def excesses(values: Array, is_equality: Mask) -> Array:
    """By how much each row is violated; inf where it has no value."""
    if not len(values):
        return values
    return np.fmin(np.where(is_equality, np.abs(values), values), np.inf)


def fits_in_jets(variables: int, cells: int) -> bool:
    """Whether second derivatives in so many variables are cheaper by jets than by sweeps."""
    return variables**2 * max(cells, variables) <= _JET_CELLS


def run_jets(
    tape: Tape, x: Array, t: Array, in_x: bool, is_curved: bool = True
) -> tuple[Jets, list[Array]]:
    """The outputs as jets in t, shape (d, N), after those in x if `in_x`."""
    if is_curved and len(t) > limits.CURVED:
        what = f"infinite variables for second derivatives ({len(t):,})"
        raise limits.exceeded(what, limits.CURVED)
    offset = len(x) if in_x else 0
    for zero_wins in (False, True):  # the second pass is slower, and is needed only after a NaN
        plain = jets(FLOATS, offset + len(t), zero_wins, is_curved)
        try:
            arithmetic, seeds = plain.seeded(t[:, None], offset)
            point = arithmetic.variables(x[:, None], 0) if in_x else x[:, None]
            parts = tape.finish(arithmetic, point, tape.prepare(arithmetic, seeds))
        except MemoryError:
            message = f"Derivatives in {len(t):,} infinite variables do not fit in memory."
            raise SipError("limit", f"{message} Make the model smaller.") from None
        if not any(map(has_nan, parts)):
            break
    return plain, list(map(plain.as_jet, parts))


class Latest:
    """A function of x that remembers its last answer, which callers often ask for in turn."""

    def __init__(self, function: Callable[[Array], Array], is_constant: bool = False) -> None:
        self._function = function
        self._is_constant = is_constant
        self._latest: tuple[object, Array] = (None, np.zeros(0))

    def __call__(self, x: Array) -> Array:
        if type(x) is not np.ndarray or x.dtype != np.float64:
            return self._function(x)
        key, latest = len(x) if self._is_constant else x.tobytes(), self._latest
        if latest[0] != key:
            latest = self._latest = key, self._function(x)
        return latest[1].copy()


class Rows:
    """Several expressions in x, evaluated together."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        self.roots = tuple(roots)
        self.degree = max((root.degree for root in roots), default=0)

    def __getstate__(self) -> object:
        return own_state(self)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.roots)

    @cached_property
    def _prepared(self) -> Slots:
        return self.tape.prepare(FLOATS, ())

    @cached_property
    def sparse(self) -> SparseTape:
        return SparseTape(self.tape)

    @property
    def _sweep(self) -> Sweep:
        """A fresh one, as a problem may be shared between threads."""
        return self.sparse.at(self._prepared, 1)

    @cached_property
    def _order(self) -> Indices:
        return np.argsort(np.concatenate(self.tape.positions))

    def _evaluate(self, x: Any) -> Any:
        parts = self.tape.finish(TRACED if isbox(x) else FLOATS, x, self._prepared)
        if len(parts) == 1:
            return parts[0]
        return anp.concatenate([part + np.zeros(x.shape[1]) for part in parts])[self._order]

    def _recorded(self, x: Array) -> Slots:
        return self.tape.record(FLOATS, as_column(x), self._prepared)

    @quietly
    def values(self, x: Any) -> Any:
        return self._evaluate(as_column(x))[:, 0] if self.roots else np.zeros(0)

    @quietly
    def jacobian(self, x: Array) -> Array:
        count = len(self.roots)
        if count == 1 and self.degree > 0:
            return reverse_sweep(self.tape, self._recorded(x), [_ONE]).T
        if self.degree == 0:
            return np.zeros((count, len(x)))
        if count * self.tape.width > _SWEEP_CELLS:
            return self.entries(x).dense(len(x))
        jacobian = np.zeros((count, len(x)))
        for rows in chunks(count, self.tape.width + len(x)):
            seed = np.eye(count, rows.stop - rows.start, -rows.start)
            seeds = [seed[positions] for positions in self.tape.positions]
            jacobian[rows] = reverse_sweep(self.tape, self._recorded(x), seeds).T
        return jacobian

    @quietly
    def hessian(self, x: Array, weights: Array) -> Array:
        if self.degree <= 1:
            return np.zeros((len(x), len(x)))
        if not fits_in_jets(len(x), self.tape.width):
            return dense_hessian(self.curvature(x, weights), len(x))
        arithmetic, parts = run_jets(self.tape, np.asarray(x, float), np.zeros((0, 1)), in_x=True)
        layers = np.concatenate(parts, axis=1)[..., 0]
        weighted: Array = times(layers, weights[np.concatenate(self.tape.positions)]).sum(axis=1)
        return weighted[arithmetic.second]

    @quietly
    def entries(self, x: Array) -> Entries:
        """The Jacobian's."""
        return self._sweep.jacobian(np.asarray(x, dtype=float))

    @quietly
    def curvature(self, x: Array, weights: Array) -> Curvature:
        if self.degree <= 1:
            return []
        return self._sweep.curvature(np.asarray(x, dtype=float), weights[:, None])

    @quietly
    def term_sizes(self, x: Array, least: float = 0.0) -> Array:
        """The size of each row's terms, if no variable counts as smaller than `least`."""
        if not self.roots:
            return np.zeros(0)
        parts = term_sizes(self.tape, x, least, np.zeros((0, 1)))
        return np.asarray(np.concatenate(parts)[self._order, 0])

    def relaxed(self, rows: Sequence[int], signs: Sequence[float], n: int) -> "Rows":
        """Those rows times their signs, each less the variable that follows the first n."""
        pairs = zip(rows, signs, strict=True)
        return Rows([as_node(sign * self.roots[row] - x_variable(n)) for row, sign in pairs])


class Objective:
    """The function to minimise: the model's objective, negated if the model maximises it."""

    def __init__(self, name: str, rows: Rows, place: Place | None) -> None:
        self.name = name
        self.degree = rows.degree
        self._place = place
        self._rows = rows
        self._value = Latest(rows.values)
        self._gradient = Latest(rows.jacobian, is_constant=self.degree <= 1)
        self._hessian = Latest(lambda x: rows.hessian(x, _ONE[0]), is_constant=self.degree <= 2)

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self.name, self._rows, self._place)

    def value(self, x: Array) -> float:
        return self._value(x)[0]  # type: ignore[no-any-return]

    def gradient(self, x: Array) -> Array:
        return self._gradient(x)[0]  # type: ignore[no-any-return]

    def hessian(self, x: Array) -> Array:
        return self._hessian(x)


class FiniteConstraints:
    """Rows h(x) <= 0, or h(x) = 0 where `is_equality`.

    A two-sided constraint gives two rows of one name. A row is its entry of `factors` times
    (body - side): 1 / max(1, |constant side|), negated for a lower side.
    """

    def __init__(
        self,
        names: Sequence[str],
        rows: Rows,
        is_equality: Sequence[bool],
        factors: Sequence[float],
        places: Sequence[Place | None],
    ) -> None:
        self.names = tuple(names)
        self.is_equality: Mask = np.array(is_equality, dtype=bool)
        self.factors: Array = np.array(factors, dtype=float)
        self._places = tuple(places)
        self._rows = rows
        self.degree = self._rows.degree
        self._jacobian = Latest(self._rows.jacobian, is_constant=self.degree <= 1)

    def _with(self, rows: Rows, origins: Sequence[int]) -> "FiniteConstraints":
        """Other rows, each described like the row that it comes from; -1 is a new inequality."""

        def picked(known: Sequence[Any], new: Any) -> list[Any]:
            return [new if row < 0 else known[row] for row in origins]

        return FiniteConstraints(
            picked(self.names, "kink"),
            rows,
            picked(self.is_equality.tolist(), False),
            picked(self.factors.tolist(), 1.0),
            picked(self._places, None),
        )

    def __len__(self) -> int:
        return len(self.names)

    def values(self, x: Array) -> Array:
        return self._rows.values(x) if self.names else np.zeros(0)

    def violations(self, x: Array) -> Array:
        """How far each row is from holding: at most 0 if it does, and inf if it has no value."""
        return excesses(self.values(x), self.is_equality)

    def jacobian(self, x: Array) -> Array:
        """Shape (rows, n)."""
        return self._jacobian(x) if self.names else np.zeros((0, len(x)))

    def hessian(self, x: Array, weights: Array) -> Array:
        """The Hessian of weights @ h."""
        return self._rows.hessian(x, weights)
