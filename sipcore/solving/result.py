"""The answer of a solve."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Protocol

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import suggest
from sipcore.solving.attempt import Figures
from sipcore.solving.multistart import Minimum
from sipcore.verdict.assessment import ActivePoint
from sipcore.verdict.feasibility import Location
from sipcore.verdict.status import Status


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

    A constraint with a constant side b is measured relative to max(1, |b|).
    """
    feasibility: Literal["proven", "sampled"]
    """`proven` if interval arithmetic has bounded the violation by `feastol` for every t."""
    violation_bound: float | None
    """What the proof showed the violation to be at most; None if no proof ran."""
    worst: Location | None
    """The `constraint` and the `t` of the worst violation; None if nothing is violated."""
    stationarity: float
    """The KKT error, which is held against `opttol`."""
    active: tuple[ActivePoint, ...]
    """Each `constraint`, `t`, `multiplier` and `side` that holds x; if infeasible, the conflict."""
    scope: Literal["global", "local"] | None
    """How far `optimal`, `infeasible` or `unbounded` reaches; None for any other status."""
    lower_bound: float | None
    """For a global optimum, a value that the optimal objective is not below; else None."""
    upper_bound: float | None
    """For a global optimum, a value that the optimal objective is not above; else None."""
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
    _index_set: tuple[tuple[str, float, float], ...] = ()
    _feastol: float = math.inf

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
        name, values = variable if isinstance(variable, str) else variable.name, self.variables
        if name in values:
            return values[name]
        members = [value for key, value in values.items() if key.startswith(f"{name}[")]
        if not members:
            raise KeyError(f"There is no variable '{name}'.{suggest(name, values)}")
        return np.reshape(members, getattr(variable, "shape", -1))

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A number that is not finite becomes None."""
        content = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        content.update(status=self.status.value, x=self.variables)
        del content["x_names"]
        return {key: _strict(value) for key, value in content.items() if not key.startswith("_")}

    def __str__(self) -> str:
        from sipcore.solving.report import report

        return report(self)

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective {self.objective:.10g}, "
            f"violation {self.violation:.1e} ({self.feasibility})>"
        )


def _strict(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _strict(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return [_strict(entry) for entry in value]
    if hasattr(value, "item"):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
