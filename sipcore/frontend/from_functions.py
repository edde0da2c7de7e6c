"""A problem from plain `autograd.numpy` functions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Literal

import autograd.numpy as anp
import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError
from sipcore.frontend.data import plain
from sipcore.frontend.user_functions import UserFunction
from sipcore.model import limits
from sipcore.model.callables import CallableRow, CallableRows
from sipcore.model.functions import FiniteConstraints, Objective
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import DeclaredConstraint, Problem
from sipcore.model.sets.box import IndexSet
from sipcore.model.source import Source

_Function = Callable[..., Any]
_Wrap = Callable[[str, object], UserFunction]


def from_functions(
    objective: _Function,
    start: Any,
    infinite: Sequence[tuple[_Function, Any]] = (),
    *,
    inequalities: _Function | Sequence[_Function] = (),
    equalities: _Function | Sequence[_Function] = (),
    bounds: Sequence[tuple[float | None, float | None]] | None = None,
    names: Sequence[str] | None = None,
    maximize: bool = False,
    derivatives: Literal["autograd", "finite"] = "autograd",
) -> Problem:
    """A problem from Python functions. They are opaque, so nothing is ever `proven`.

    Args:
        objective: f(x), which returns one number.
        start: The first x, which also gives the number of variables.
        infinite: Pairs (g, box), for g(x, t) <= 0 on the box. That is (low, high), and t then has
            shape (N,); or a list of d such pairs, and t has shape (d, N). g returns shape (N,), or
            (k, N) for k constraints.
        inequalities: Functions with h(x) <= 0. Each returns a number or a flat array.
        equalities: Likewise, with h(x) = 0.
        bounds: A (low, high) for each variable, with None for no bound.
        names: A name for each variable, in place of x[0], x[1], ...
        maximize: Whether to maximise the objective.
        derivatives: "autograd" traces functions that are written with `autograd.numpy`. "finite"
            takes any code: it measures the functions' noise, and sets the steps of the
            differences and the default tolerances by that.
    """
    if derivatives not in ("autograd", "finite"):
        message = f'derivatives must be "autograd" or "finite", not {derivatives!r}.'
        raise SipError("option", message)
    x0 = np.atleast_1d(_array("start", start))
    if x0.ndim != 1 or not len(x0) or not np.isfinite(x0).all():
        message = "start must be a flat list of finite numbers, one per variable"
        bad = [f", but start[{j}] is NaN or infinite" for j in np.flatnonzero(~np.isfinite(x0))[:1]]
        raise SipError("model", f"{message}{''.join(bad)}.")
    limits.check_count("variables", len(x0), limits.VARIABLES)
    x_names = tuple(f"x[{j}]" for j in range(len(x0))) if names is None else tuple(names)
    if len(set(x_names)) != len(x0) or len(x_names) != len(x0):
        raise SipError("model", f"names must be {len(x0)} different names, one per variable.")
    lower, upper = _bounds(bounds, len(x0))
    inside = np.clip(x0, lower, upper)
    wrapped: list[UserFunction] = []

    def wrap(label: str, function: object) -> UserFunction:
        box = (inside, lower, upper) if derivatives == "finite" else None
        wrapped.append(UserFunction(label, function, box))
        return wrapped[-1]

    finite = _finite(wrap, inequalities, equalities, inside)
    t_names, t_lower, t_upper, constraints = _infinite(wrap, infinite, inside)
    goal = _objective(wrap("objective", objective), inside, maximize)
    declared = [
        *(
            DeclaredConstraint(name, 0.0 if equal else -np.inf, 0.0, False)
            for name, equal in zip(finite.names, finite.is_equality, strict=True)
        ),
        *(DeclaredConstraint(g.name, -np.inf, 0.0, True) for g in constraints),
    ]
    return Problem(
        name="functions",
        x_names=x_names,
        x_lower=lower,
        x_upper=upper,
        start=x0,
        t_names=t_names,
        t_lower=t_lower,
        t_upper=t_upper,
        objective=goal,
        maximize=maximize,
        finite=finite,
        infinite=constraints,
        declared=tuple(declared),
        _constraints_degree=np.inf if declared else 0.0,
        _source=Source(is_opaque=True, noise=max(function.noise for function in wrapped)),
    )


def _array(what: str, given: Any) -> Array:
    given = plain(given, what)
    try:
        if np.iscomplexobj(given):
            raise TypeError
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise SipError("model", f"{what} must hold real numbers, not {given!r}.") from None


def _bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    pairs = np.full((n, 2), np.nan) if bounds is None else _array("bounds", bounds)  # None is NaN
    if pairs.shape != (n, 2):
        raise SipError("model", f"bounds must be {n} pairs (low, high), one per variable.")
    given = np.full((n, 2), None) if bounds is None else np.array(bounds, dtype=object)
    for j, side in np.argwhere(np.isnan(pairs)):
        if given[j, side] is not None:
            raise SipError("model", f"bounds[{j}] holds NaN. Write None or inf for no bound.")
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        raise SipError("model", f"bounds[{empty.argmax()}] leaves no value for its variable.")
    return lower, upper


def _objective(f: UserFunction, start: Array, maximize: bool) -> Objective:
    if (count := f.count_rows(start)) != 1:
        raise SipError("model", f"The function objective must return one number, not {count}.")
    rows = CallableRows(partial(_joined, [f], -1.0 if maximize else 1.0), 1)
    return Objective("objective", rows, None)


def _joined(functions: Sequence[UserFunction], sign: float, x: Any) -> Any:
    rows = [anp.ravel(function(x)) for function in functions] or [np.zeros(0)]
    return sign * (anp.concatenate(rows) if rows[1:] else rows[0])


def _finite(wrap: _Wrap, inequalities: Any, equalities: Any, start: Array) -> FiniteConstraints:
    functions: list[UserFunction] = []
    names: list[str] = []
    is_equality: list[bool] = []
    for label, given in (("inequalities", inequalities), ("equalities", equalities)):
        for i, function in enumerate(given if isinstance(given, Sequence) else [given]):
            functions.append(h := wrap(f"{label}[{i}]", function))
            names += (rows := _numbered(h.label, h.count_rows(start)))
            is_equality += [label == "equalities"] * len(rows)
    count, values = len(names), partial(_joined, functions, 1.0)
    return FiniteConstraints(
        names, CallableRows(values, count), is_equality, [1.0] * count, [None] * count
    )


def _infinite(
    wrap: _Wrap, pairs: Any, start: Array
) -> tuple[tuple[str, ...], Array, Array, tuple[InfiniteConstraint, ...]]:
    """Constraints over one box share its variables."""
    if not isinstance(pairs, Sequence) or not all(
        isinstance(p, Sequence) and len(p) == 2 for p in pairs
    ):
        raise SipError("model", "infinite must be a list of pairs, such as [(g, (0, 1))].")
    boxes = [_box(f"infinite[{i}]", box) for i, (_, box) in enumerate(pairs)]
    distinct = list(dict.fromkeys(boxes))
    names: list[str] = []
    axes = {}
    for number, box in enumerate(distinct):
        axes[box] = range(len(names), len(names) + len(box))
        names += _numbered("t" if len(distinct) == 1 else f"t{number}", len(box))
    lower, upper = np.array([side for box in distinct for side in box]).reshape(-1, 2).T
    constraints = []
    for i, ((function, given), box) in enumerate(zip(pairs, boxes, strict=True)):
        g, is_flat = wrap(f"infinite[{i}]", function), np.ndim(given) == 1
        # No count of points here can be mistaken for n or d.
        shares = np.linspace(0.1, 0.9, len(start) + len(box) + 5)[:, None]
        size = len(shares) * len(box)
        limits.check_count(f"numbers to try {g.label} on", size, limits.NUMBERS)
        probe = lower[axes[box]] + shares * (upper - lower)[axes[box]]
        count = g.count_curves(start, probe[:, 0] if is_flat else probe.T)
        for row, name in enumerate(_numbered(g.label, count)):
            curve = partial(_curve, g, is_flat, row)
            own = IndexSet.box(sum(1 << axis for axis in axes[box]), (lower, upper))
            t_names = [names[axis] for axis in axes[box]]
            constraints.append(
                InfiniteConstraint(name, CallableRow(curve, own, g.noise), 1.0, t_names, None)
            )
    return tuple(names), lower, upper, tuple(constraints)


def _curve(g: UserFunction, is_flat: bool, row: int, x: Any, t: Array) -> Any:
    return anp.reshape(g(x, t[:, 0] if is_flat else t.T), (-1, len(t)))[row]


def _box(label: str, given: Any) -> tuple[tuple[float, float], ...]:
    box = np.atleast_2d(_array(f"The box of {label}", given))
    if box.shape[1:] != (2,) or not np.isfinite(box).all() or (box[:, 0] > box[:, 1]).any():
        message = (
            f"The box of {label} must be a finite (low, high), or a list of them, not {given!r}."
        )
        raise SipError("model", message)
    limits.check_count(f"infinite variables in {label}", len(box), limits.COUPLED)
    return tuple((low, high) for low, high in box.tolist())


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}[{i}]" for i in range(count)]
