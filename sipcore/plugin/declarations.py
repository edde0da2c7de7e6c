"""What a plugin contributes. Declaring is cheap: the code loads when it first runs."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from sipcore.plugin.options import NoOptions
from sipcore.trace import timed

if TYPE_CHECKING:
    from sipcore._arrays import Array
    from sipcore.graph import Term
    from sipcore.model import Problem
    from sipcore.plugin.integrand import Integrand
    from sipcore.programs.branching import Branched, BranchProgram
    from sipcore.programs.finite import FiniteProgram, NlpSolution


_imported = cache(timed("importing plugins")(importlib.import_module))


def lazy(target: str) -> Callable[..., Any]:
    """Stands in for the callable at 'package.module:name', and imports it when called."""
    module, _, name = target.partition(":")

    def call(*args: Any, **kwargs: Any) -> Any:
        return getattr(_imported(module), name)(*args, **kwargs)

    call.__module__ = module  # so that whoever times a call can import it beforehand
    return call


class NlpSolver(Protocol):
    """Solves a run's finite programs one after another, and may keep a warm start between them."""

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution: ...


@dataclass(frozen=True, kw_only=True)
class NlpBackend:
    """A solver of finite programs.

    Unless the user names one, the backend of highest `priority` that can take the problem runs.
    A `central` one ends in the middle of an optimal face, and is for large problems: it is handed
    a `NewtonProgram` as it is, and can read it in sparse matrices through `quadratic_at`.

    With `branch` it also solves a `BranchProgram` globally, and with `branches="generic"` even one
    that has curved rows. A backend that does only that has None for `create`.
    """

    name: str
    summary: str
    create: Callable[[], NlpSolver] | None
    solves: Literal["linear", "generic"] = "generic"
    priority: int = 0
    central: bool = False
    branch: Callable[[BranchProgram], Branched] | None = None
    branches: Literal["linear", "generic"] = "linear"


@dataclass(frozen=True, kw_only=True)
class QuadratureRule:
    """`nodes(integrand, options)` gives the nodes and the weights, both of shape (N,)."""

    name: str
    summary: str
    nodes: Callable[[Integrand, Any], tuple[Array, Array]]
    options: type = NoOptions


@dataclass(frozen=True, kw_only=True)
class ReadRequest:
    """The arguments of `sipcore.load`. `infinite` goes to `ModelBuilder` as it is."""

    path: Path
    data: tuple[Path, ...] = ()
    params: Mapping[str, Any] = field(default_factory=dict)
    infinite: Collection[str] | None = None
    seed: int = 0
    functions: Mapping[str, ModelFunction] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Reader:
    """Reads the files that end in one of `suffixes`, given in lower case with the dot."""

    name: str
    summary: str
    suffixes: tuple[str, ...]
    read: Callable[[ReadRequest], Problem]


@dataclass(frozen=True, kw_only=True)
class ModelFunction:
    """What `function NAME;` offers to a model.

    `expand` builds the call from the graph's own operators, which gives it derivatives and
    enclosures. It raises ValueError for bad arguments, and the reader adds the place.

    `bind` is a shortcut for a loop in which only the first argument changes. It is given the other
    arguments once, and returns the call as a function of the first, or None to leave it to
    `expand`. At a number, that function's work must not grow with the number of arguments.
    """

    name: str
    summary: str
    expand: Callable[[Sequence[Term]], Term]
    bind: Callable[[Sequence[Term]], Callable[[Term], Term] | None] | None = None
