"""What a method gets from the solve around it."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from sipcore import trace
from sipcore._arrays import Array
from sipcore.clock import Stop, StopError, afford
from sipcore.errors import PluginError, SipError
from sipcore.model.internals import source_of
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.structure import is_large
from sipcore.plugin.candidate import Candidate
from sipcore.plugin.declarations import NlpBackend, NlpSolver, QuadratureRule
from sipcore.plugin.integrand import Integrand
from sipcore.programs.branching import Branched, BranchProgram, LowerBound
from sipcore.programs.conditioning import Conditioned
from sipcore.programs.expansions import NewtonProgram
from sipcore.programs.finite import FiniteProgram, NlpSolution
from sipcore.reformulation.integers import held_at, relaxed
from sipcore.reformulation.smooth import has_smooth_graph

_log = logging.getLogger("sipcore")
BOUNDS = ("lower_bound", "upper_bound")
_MOST_ITERATES = 64
_MOST_REMEMBERED = 5_000_000  # numbers, for the picture of a solve

Shown = Callable[[Array, dict[str, float]], tuple[Array, float, dict[str, float]]]
"""Turns an iterate and its figures into x, the objective and the figures in the model's units."""


@dataclass(frozen=True)
class Iteration:
    """What a callback sees."""

    method: str
    """The name of the method, or of the polish."""
    number: int
    """Counts the iterations of this run, from 1."""
    x: Array
    """The iterate, which need not be feasible."""
    objective: float
    """The objective there, with the model's own sign."""
    figures: dict[str, float]
    """The method's own, such as its estimate of the `violation`."""


class Local(NamedTuple):
    """The end of a local solve, and whether the verdict finds its point feasible."""

    candidate: Candidate
    is_feasible: bool
    bound: float  # from duality, if the problem is convex: inf if it is infeasible; else -inf


class _GeneralSettings(Protocol):
    @property
    def feastol(self) -> float: ...
    @property
    def opttol(self) -> float: ...
    @property
    def seed(self) -> int: ...
    @property
    def nlp(self) -> str | None: ...


class _Named(Protocol):
    @property
    def name(self) -> str: ...


class RunSettings(Protocol):
    """What a run needs of the settings of its solve."""

    @property
    def general(self) -> _GeneralSettings: ...
    @property
    def method(self) -> _Named: ...
    @property
    def rule(self) -> QuadratureRule | None: ...
    @property
    def rule_options(self) -> Any: ...
    @property
    def callback(self) -> Callable[[Iteration], object] | None: ...
    @property
    def history(self) -> list[Iteration]: ...
    def backend(self, linear: bool) -> NlpBackend: ...
    def central_backend(self) -> NlpBackend | None: ...
    def branching_backend(self, linear: bool) -> NlpBackend: ...
    def solved_locally(
        self, problem: Problem, x: Array, points: Sequence[Array] | None, deadline: float
    ) -> Local: ...
    @property
    def is_inner(self) -> bool: ...


class CallbackError(Exception):
    """Carries an exception of the caller's callback past the method, which is not to blame."""


@contextmanager
def _blaming(plugin: str) -> Iterator[None]:
    try:
        yield
    except (SipError, StopError, PluginError):
        raise
    except Exception as error:
        raise PluginError(plugin, error) from error


class _Noisy:
    """A program that tells a backend how closely it is worth solving."""

    def __init__(self, program: FiniteProgram, noise: float) -> None:
        self._program, self.noise = program, noise

    def __getattr__(self, name: str) -> Any:
        return getattr(self._program, name)


class _NamedSolver:
    def __init__(self, backend: NlpBackend, noise: float = 0.0) -> None:
        self._noise = noise
        self._name = f"NLP backend '{backend.name}'"
        self._is_central = backend.central
        self._is_linear_only = backend.solves == "linear"
        with _blaming(self._name):
            assert backend.create
            self._solver = backend.create()
        self._conditioned = Conditioned(self._checked)
        self._backend = backend.name

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        if self._is_linear_only and not program.is_linear:
            raise TypeError("for a nonlinear program, ask for context.nlp(linear=False)")
        if self._is_central and isinstance(program, NewtonProgram):
            return self._checked(program, start)
        if not (program.is_linear or self._is_central):  # a dense step cannot be interrupted
            afford(len(start) ** 2 * (len(start) + len(program.is_equality)))
        return self._conditioned.solve(program, start)

    def _checked(self, program: FiniteProgram, start: Array) -> NlpSolution:
        trace.note_once("backend: %s", self._backend)
        with _blaming(self._name):
            solution = trace.timed(f"backend {self._backend}")(self._solver.solve)(
                _Noisy(program, self._noise) if self._noise else program, start
            )
            x, multipliers = (
                np.asarray(part, float) for part in (solution.x, solution.multipliers)
            )
            if (x.shape, multipliers.shape) != (start.shape, program.is_equality.shape):
                raise ValueError("it must return one value per variable and one multiplier per row")
        if program.seconds_left() <= 0:
            raise StopError(Stop.TIME)
        return NlpSolution(solution.status, x, multipliers, solution.message)


class Context:
    """One run of one method.

    `start` is a point within the bounds; `has_start` is false if it is only a random one. `points`
    holds, for each infinite constraint, any t already known to matter. `is_polish` says that the
    verdict has just rejected `start`. A method keeps its counters in `stats` as it goes, so that
    they survive an interruption, and likewise any `bound` on the objective that it has shown.
    `earlier` is the active set of the result that a solve starts from, for a method that works on
    the normal form.
    """

    def __init__(
        self,
        problem: Problem,
        settings: RunSettings,
        start: Array,
        has_start: bool,
        deadline: float = math.inf,
        points: Sequence[Array] | None = None,
        shown: Shown | None = None,
    ) -> None:
        self.start = start
        self.has_start = has_start
        self.points = points or [np.zeros((0, g.dimension)) for g in problem.infinite]
        self.is_polish = points is not None
        self.earlier: Multipliers | None = None
        self.feastol = settings.general.feastol
        self.opttol = settings.general.opttol
        self.stats: dict[str, float] = {}
        self.bound: LowerBound | None = None
        self._problem = problem
        self._settings = settings
        self._deadline = deadline
        self._count = 0
        self._iterates: list[Array] = []
        self._shown = shown or (lambda x, figures: (x, problem.model_objective(x), figures))

    @cached_property
    def rng(self) -> np.random.Generator:
        """The one source of anything random, seeded by `seed`."""
        return np.random.default_rng(self._settings.general.seed)

    def nlp(self, linear: bool | None = None) -> NlpSolver:
        """A fresh solver for finite programs, linear ones if the problem is or `linear` says so."""
        is_linear = self._problem.is_linear if linear is None else linear
        return _NamedSolver(self._settings.backend(is_linear), source_of(self._problem).noise)

    def central_nlp(self, if_small: bool = False) -> NlpSolver | None:
        """A solver for a `NewtonProgram`, unless `nlp` names another.

        A small problem gets one only with `if_small`.
        """
        backend = self._settings.central_backend()
        is_chosen = self._settings.general.nlp is not None
        if backend is None or not (if_small or is_chosen or is_large(self._problem)):
            return None
        return _NamedSolver(backend) if has_smooth_graph(self._problem) else None

    def brancher(self, linear: bool) -> tuple[str, Callable[[BranchProgram], Branched]]:
        """The name of a backend that solves such programs globally, and its function."""
        backend = self._settings.branching_backend(linear)

        def branch(program: BranchProgram) -> Branched:
            assert backend.branch
            trace.note_once("backend: %s, branching", backend.name)
            with _blaming(f"NLP backend '{backend.name}'"):
                return backend.branch(program)

        return backend.name, branch

    def local(self, x: Array, points: Sequence[Array] | None = None, relax: bool = False) -> Local:
        """The default method from x, with the verdict. Integers are held at x's, unless `relax`."""
        problem = relaxed(self._problem) if relax else held_at(self._problem, x)
        return self._settings.solved_locally(problem, x, points, self._deadline)

    def quadrature(self, integrand: Integrand) -> tuple[Array, Array]:
        """Nodes and weights from the rule that `pf_int` chose."""
        if self._settings.rule is None:
            raise TypeError("a method that integrates must declare uses_quadrature=True")
        with _blaming(f"quadrature rule '{self._settings.rule.name}'"):
            return self._settings.rule.nodes(integrand, self._settings.rule_options)

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def note(self, message: str) -> None:
        """Say that the method changes course, as when it recovers. `-v` shows it."""
        trace.note("%s: %s", self._settings.method.name, message)

    def iteration(self, x: Array, **figures: float) -> None:
        """Call once per iteration: it reports the figures, and ends the run if that is due.

        The figures `lower_bound` and `upper_bound` are taken for bounds on the objective.
        """
        self._count += 1
        if len(self._iterates) >= _MOST_ITERATES:
            del self._iterates[1 : _MOST_ITERATES // 2 : 2]
        self._iterates.append(np.array(x, dtype=float))
        callback, name = self._settings.callback, self._settings.method.name
        is_shown = not self._settings.is_inner
        if is_shown and len(history := self._settings.history) * len(x) < _MOST_REMEMBERED:
            bounds = {label: figures[label] for label in BOUNDS if label in figures}
            history.append(Iteration(name, self._count, *self._shown(self._iterates[-1], bounds)))
        if is_shown and (callback or _log.isEnabledFor(logging.INFO)):
            x, objective, figures = self._shown(self._iterates[-1], figures)
            shown = "".join(
                f"  {label} {value:.{8 if label in BOUNDS else 3}g}"
                for label, value in figures.items()
            )
            _log.info("%s %3d  objective %-16.10g%s", name, self._count, objective, shown)
            try:
                stop = callback and callback(
                    Iteration(name, self._count, np.array(x), objective, figures)
                )
            except Exception as error:
                raise CallbackError from error
            if stop:
                raise StopError(Stop.CALLBACK)
        if self.seconds_left() <= 0:
            raise StopError(Stop.TIME)


def iterates_of(context: Context) -> list[Array]:
    """The points that the method reported, in order. Of many, the early ones are thinned."""
    return context._iterates
