"""Runs one method so that, whatever happens inside it, a candidate comes out."""

import dataclasses
import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import CHOICE_GRACE, METHOD_GRACE, Stop, StopError, pass_on, until
from sipcore.errors import PluginError, SipError
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome, stopped
from sipcore.plugin.context import BOUNDS, CallbackError, Context, Shown, iterates_of
from sipcore.programs.branching import LowerBound
from sipcore.reformulation.integers import rounded
from sipcore.reformulation.interface import Chain
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.search.peaks import PeakSearch
from sipcore.solving.settings import Settings
from sipcore.solving.stops import best_so_far
from sipcore.trace import timed
from sipcore.verdict.feasibility.measurement import worst_of

_log = logging.getLogger("sipcore")


class Run(NamedTuple):
    """If it was cut short, `last` is its last iterate, and `is_start` says it gained nothing."""

    candidate: Candidate
    stats: dict[str, float]
    last: Array | None = None
    is_start: bool = False
    bound: LowerBound | None = None


def run_method(
    normal: Problem,
    settings: Settings,
    start: Array,
    has_start: bool,
    deadline: float,
    known: Sequence[Array] | None = None,
    warm: Multipliers | None = None,
) -> Run:
    """All points are those of the normal form, whichever form the method is handed."""
    units, name = units_of(normal), settings.method.name
    is_scaled = settings.method.normal_form or settings.general.scale
    # From the form that the method is handed to the normal one.
    problem, form = (normal, Chain(normal)) if is_scaled else (units.problem, units.chain)
    shown = _in_model_units(normal) if is_scaled else None
    context = Context(
        problem, settings, form.invert(start).copy(), has_start, deadline, known, shown
    )
    if warm and is_scaled:
        context.points = warm.points
        context.earlier = warm if settings.general.polish else None  # which a wrong guess needs

    def bound() -> LowerBound | None:
        own = context.bound
        return own and own._replace(value=own.value / form.objective_unit)

    try:
        with until(deadline + METHOD_GRACE):
            found = timed(f"method {name}")(settings.method.run)(
                problem, settings.method_options, context
            )
        found = checked_candidate(problem, found)
        ray = None if found.ray is None else form.lift(np.asarray(found.ray, dtype=float))
        held = found.multipliers if is_scaled else None
        x, points = (
            rounded(normal, form.lift(found.x)),
            found.points and form.lift_points(found.points),
        )
        found = dataclasses.replace(found, x=x, ray=ray, points=points, multipliers=held)
        return Run(found, context.stats, bound=bound())
    except SipError:
        raise
    except CallbackError as error:
        raise error.__cause__ or error from None
    except StopError as error:
        ending: Candidate = stopped(start, error.reason)
    except KeyboardInterrupt as interrupt:
        pass_on(interrupt)
        ending, deadline = stopped(start, Stop.INTERRUPT), min(deadline, time.monotonic())
    except Exception as error:
        _log.debug("Traceback:", exc_info=True)
        fault = error if isinstance(error, PluginError) else PluginError(f"method '{name}'", error)
        message = f"{fault}. Try another; --debug shows the traceback."
        ending = Candidate(start, Outcome.FAILED, message)
    iterates = [
        rounded(normal, form.lift(x))
        for x in iterates_of(context)
        if x.shape == (problem.n,) and np.isfinite(x).all()
    ]
    best = last = [start, *iterates][-1]
    with suppress(StopError), until(deadline + CHOICE_GRACE):
        best = best_so_far(normal, start, iterates, context.feastol)
    return Run(dataclasses.replace(ending, x=best), context.stats, last, best is start, bound())


def _in_model_units(normal: Problem) -> Shown:
    units = units_of(normal)
    n, rows = len(units.x), {*units.finite.tolist(), *units.infinite.tolist()}

    def shown(z: Array, figures: dict[str, float]) -> tuple[Array, float, dict[str, float]]:
        if "violation" in figures and len(rows) == 1:
            figures = {**figures, "violation": figures["violation"] * max(rows)}
        elif "violation" in figures and rows:
            plain = normal_form_of(units.problem)  # `normal` may have further variables and rows
            point = z[:n] * units.x / units_of(plain).x
            peaks = [PeakSearch(g).peaks(point) for g in plain.infinite]
            figures = {**figures, "violation": worst_of(plain, point, peaks).violation}
        if figures.keys() >= set(BOUNDS):
            sign = -1 if normal.maximize else 1
            ends = [sign * figures[label] * units.objective + 0.0 for label in BOUNDS[::sign]]
            figures = {**figures, **dict(zip(BOUNDS, ends, strict=True))}
        x = z[:n] * units.x
        if len(z) == normal.n == n:  # the method has just asked for this, and units round nothing
            return x, normal.model_objective(z) * units.objective + 0.0, figures
        return x, units.problem.model_objective(x), figures

    return shown


def checked_candidate(problem: Problem, candidate: Candidate) -> Candidate:
    if not isinstance(candidate, Candidate):
        raise TypeError(f"it must return a Candidate, not {type(candidate).__name__}")
    x = np.array(candidate.x, dtype=float)
    if x.shape != (problem.n,) or not np.isfinite(x).all():
        raise ValueError(f"its answer is not {problem.n} finite numbers")
    if candidate.ray is not None and np.shape(candidate.ray) != x.shape:
        raise ValueError(f"its ray is not {problem.n} numbers")
    if candidate.points is None:
        return dataclasses.replace(candidate, x=x)
    points = [
        np.minimum(np.maximum(np.asarray(t).reshape(-1, g.dimension), g.lower), g.upper)
        for g, t in zip(problem.infinite, candidate.points, strict=True)
    ]
    points = [t[np.isfinite(t).all(axis=1)] for t in points]
    return dataclasses.replace(candidate, x=x, points=points)
