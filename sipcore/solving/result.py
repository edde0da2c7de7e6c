"""The answer of a solve."""

from __future__ import annotations

import math
import pickle
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError, suggest
from sipcore.model.internals import source_of
from sipcore.model.problem import Problem
from sipcore.plugin import lazy
from sipcore.plugin.context import Iteration
from sipcore.solving.attempt import Figures
from sipcore.solving.multistart import Minimum
from sipcore.verdict.assessment import ActivePoint
from sipcore.verdict.feasibility.measurement import Location
from sipcore.verdict.status import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Named(Protocol):
    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A point with the verdict on it. `to_dict` gives the fields as `sip solve --json` does."""

    status: Status
    """`optimal`, `approximate`, `infeasible`, `unbounded`, `limit` or `failed`."""
    message: str
    """The verdict in a sentence or two, with what to try next if it is no answer."""
    method: str | None
    """The name of the method that ran; None from `check`."""
    objective: float
    """The objective at x, with the model's own sign."""
    x: Array
    """The point, in order of declaration. `variables` and `result[name]` give it by name."""
    x_names: tuple[str, ...]
    """The name of each entry of x."""
    violation: float
    """The worst over T, the finite constraints and the bounds, and at least 0.

    A constraint with a constant side b is measured relative to max(1, |b|). It is NaN if a stop
    left time for only a few samples, and they show none.
    """
    feasibility: Literal["proven", "sampled"]
    """`proven` if interval arithmetic has bounded the violation by `feastol` for every t."""
    violation_bound: float | None
    """What the proof showed the violation to be at most; None if no proof ran."""
    worst: Location | None
    """The `constraint` and the `t` of the worst violation; None if nothing is violated."""
    stationarity: float
    """The KKT error, which is held against `opttol` unless a proven bound closes the gap."""
    active: tuple[ActivePoint, ...]
    """Each `constraint`, `t`, `multiplier` and `side` that holds x; if infeasible, the conflict."""
    scope: Literal["global", "local"] | None
    """How far `optimal`, `infeasible` or `unbounded` reaches; None for any other status."""
    lower_bound: float | None
    """A value that the optimal objective is not below, if one is known; else None."""
    upper_bound: float | None
    """A value that the optimal objective is not above, where a lower one is sought too."""
    gap: float | None
    """`upper_bound` less `lower_bound`, or None."""
    ray: dict[str, float] | None
    """If `unbounded` along a ray, its direction by variable; else None."""
    seconds: float
    """The time of the solve, without reading the model."""
    _has_t: bool
    minima: tuple[Minimum, ...] | None = None
    """With `multistart`, the `objective`, `x` and `starts` of each distinct optimum, best first."""
    unpolished: Figures | None = None
    """The `objective` and `violation` of the method's own point, if a polish replaced it."""
    stats: dict[str, float] = field(default_factory=dict)
    """The method's own counters, without the polish."""
    relative_violation: float = 0.0
    """The worst violation of any row or bound, as a share of the size of its own terms there."""
    last_iterate: Figures | None = None
    """After a stop, the `objective` and `violation` of the method's last point; x is the best."""
    bound_source: str | None = None
    """The backend whose branching gave the bound, in floating point; None if there was none."""
    _problem: Problem | None = None
    _on_bounds: tuple[ActivePoint, ...] = ()
    _history: tuple[Iteration, ...] = ()
    _feastol: float = math.inf
    optimality: Literal["proven", "measured"] | None = field(default=None, kw_only=True)
    """What `optimal` or `infeasible` rests on: interval arithmetic, or tests in floating point."""

    @property
    def variables(self) -> dict[str, float]:
        """x by name."""
        return dict(zip(self.x_names, self.x.tolist(), strict=True))

    def __getitem__(self, variable: str | _Named) -> Any:
        """A variable's value by its name, or all of an indexed one as an array."""
        if not isinstance(variable, str) and not hasattr(variable, "name"):
            raise KeyError(
                "Give a variable or its name, as in 2 * result[x][0], not an expression."
            )
        name = variable if isinstance(variable, str) else variable.name
        members = _members(name, self.variables)
        if not members:
            raise KeyError(f"There is no variable '{name}'.{suggest(name, self.x_names)}")
        if name in members:
            return members[name]
        return np.reshape([*members.values()], getattr(variable, "shape", -1))

    def value(self, expression: Any, at: Mapping[Any, Any] | None = None) -> Any:
        """An expression's value at this answer, with the parameters as they were for the solve.

        Args:
            expression: Any expression in the problem's variables, real or complex.
            at: A number or an array for each `InfiniteVariable` in it, as in `{t: grid}`. The
                result has the expression's axes and then those of the points, and so must the
                array for a t that is itself an array.
        """
        return lazy("sipcore.frontend.values:value_at")(self, expression, {} if at is None else at)

    def dual(self, name: str, *, signed: bool = False) -> Any:
        """A constraint's multiplier, or all of an indexed one's as an array.

        It is the objective's gain per unit by which the constraint is relaxed, summed over the
        active t. With `signed` it is AMPL's dual: the objective's rate of change with the sides.
        """
        totals = self._totals[signed]
        members = {name: totals[name]} if name in totals else _members(name, totals)
        if not members:
            raise KeyError(f"There is no constraint '{name}'.{suggest(str(name), totals)}")
        return members[name] if name in members else _shaped([*members.values()], [*members])

    @cached_property
    def _totals(self) -> tuple[dict[str, float], dict[str, float]]:
        problem = self._problem
        stated = (source_of(problem).statements or problem.declared) if problem else ()
        names = dict.fromkeys((each.name for each in stated), 0.0)
        plain, signed = defaultdict(float, names), defaultdict(float, names)
        sign = -1.0 if self._problem and self._problem.maximize else 1.0
        for name, _, multiplier, side in (*self.active, *self._on_bounds):
            plain[name] += multiplier
            signed[name] += sign * multiplier * (1.0 if side == "lower" else -1.0)
        return plain, signed

    def plot(self) -> Figure:
        """The matplotlib figure that `sip solve --plot` draws."""
        if self._problem is None:
            raise SipError("option", "This result was pickled, and its problem could not be.")
        lazy("sipcore.plotting:new_figure")(1, 1)  # which says what to install
        draw = lazy("sipcore.plotting.solution:solution_figure")
        return draw(self._problem, self, self._history)  # type: ignore[no-any-return]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A number that is not finite becomes None.

        So a point with an infinite t also has `at_infinity`, which gives that t's sign.
        """
        content = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        content.update(status=self.status.value, x=self.variables)
        del content["x_names"]
        return {key: _strict(value) for key, value in content.items() if not key.startswith("_")}

    def __str__(self) -> str:
        from sipcore.solving.report import report

        return report(self)

    def _repr_html_(self) -> str:
        from sipcore.solving.report import html_report

        return html_report(self)

    def __getstate__(self) -> object:
        state = {**vars(self), "_totals": self._totals}
        try:
            return state | {"_problem": pickle.dumps(self._problem)}
        except (pickle.PicklingError, AttributeError, TypeError):  # a function may be a lambda
            return state | {"_problem": pickle.dumps(None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        problem = pickle.loads(state["_problem"]) if "_problem" in state else None
        vars(self).update(state, _problem=problem)

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective {self.objective:.10g}, "
            f"violation {self.violation:.1e} ({self.feasibility})>"
        )


def problem_of(result: Result) -> Problem | None:
    return result._problem  # noqa: SLF001


def _members(name: str, values: Mapping[str, float]) -> dict[str, Any]:
    """The entry of this name, or all of an indexed one; a .real and its .imag as one number."""
    if name in values:
        return {name: values[name]}
    found: dict[str, Any] = {}
    for key, value in values.items():
        stem = key.removesuffix(".real")
        if stem == name or key.startswith(f"{name}["):
            if stem != key and f"{stem}.imag" in values:
                found[stem] = complex(value, values[f"{stem}.imag"])
            elif key.removesuffix(".imag") not in found:
                found[key] = value
    return found


def _shaped(values: list[float], names: list[str]) -> Array:
    """In the shape that the last name's index suggests, if those count from 0 as Python's do."""
    index = names[-1].partition("[")[2].removesuffix("]").split(",")
    shape = [int(part) + 1 if part.isdigit() else 0 for part in index]
    return np.reshape(values, shape if math.prod(shape) == len(values) else -1)


def _strict(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
        if signs := {k: int(np.sign(t)) for k, t in value.get("t", {}).items() if math.isinf(t)}:
            value["at_infinity"] = signs
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [_strict(entry) for entry in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
