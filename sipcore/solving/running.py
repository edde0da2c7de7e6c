"""Runs one method so that, whatever happens inside it, a candidate comes out."""

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import PluginError, SipError
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import INTERRUPTED, Candidate, Outcome
from sipcore.plugin.context import CallbackError, Context, StopError, recent_iterates
from sipcore.solving.settings import Settings
from sipcore.verdict.definedness import glance

_log = logging.getLogger("sipcore")


def run_method(problem: Problem, settings: Settings, context: Context) -> Candidate:
    name = settings.method.name
    try:
        candidate = settings.method.run(problem, settings.method_options, context)
        return checked_candidate(problem, candidate)
    except SipError:
        raise
    except CallbackError as error:
        raise error.__cause__ or error from None
    except StopError as error:
        outcome, message = Outcome.LIMIT, str(error)
    except KeyboardInterrupt:
        outcome, message = Outcome.LIMIT, INTERRUPTED
    except Exception as error:
        _log.debug("Traceback:", exc_info=True)
        fault = error if isinstance(error, PluginError) else PluginError(f"method '{name}'", error)
        outcome, message = Outcome.FAILED, f"{fault}. Try another; --debug shows the traceback."
    recent = [context.start, *recent_iterates(context)]
    return Candidate(_best_of(problem, recent, context.feastol), outcome, message)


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
        np.clip(np.reshape(t, (-1, g.dimension)), g.lower, g.upper)
        for g, t in zip(problem.infinite, candidate.points, strict=True)
    ]
    points = [t[np.isfinite(t).all(axis=1)] for t in points]
    return dataclasses.replace(candidate, x=x, points=points)


def _best_of(problem: Problem, points: Sequence[Array], feastol: float) -> Array:
    """The feasible point of least objective, or else the least infeasible one."""

    def rank(x: Array) -> tuple[float, float]:
        objective = problem.objective.value(x)
        if not np.isfinite(objective):
            return np.inf, np.inf
        return max(feastol, glance(problem, x).violation), objective

    return min((x for x in points if x.shape == (problem.n,) and np.isfinite(x).all()), key=rank)
