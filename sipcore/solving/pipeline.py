"""Problem -> method -> candidate -> polish -> verdict -> Result."""

import dataclasses
import itertools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore._quiet import quietly
from sipcore.clock import VERDICT_GRACE, Stop, StopError, interrupts, until
from sipcore.errors import SipError
from sipcore.model.internals import present
from sipcore.model.problem import Problem
from sipcore.plugin import Method, available
from sipcore.plugin.candidate import Candidate
from sipcore.plugin.context import Iteration
from sipcore.plugin.options import instantiate
from sipcore.reformulation.integers import held_at, rounded
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.reformulation.smooth import has_smooth_graph
from sipcore.solving.attempt import Attempt, attempt
from sipcore.solving.checking import looked_into
from sipcore.solving.inner import solved_locally, standards_of
from sipcore.solving.multistart import best_of, distinct_minima
from sipcore.solving.noise import caveat, fitted
from sipcore.solving.option_strings import parse_option_string
from sipcore.solving.result import Result
from sipcore.solving.settings import Settings, VerdictOptions
from sipcore.solving.starts import as_point, first_start, random_starts
from sipcore.solving.staying import attempt_from
from sipcore.solving.unused import at_rest
from sipcore.solving.warm import active_set
from sipcore.trace import traced
from sipcore.verdict import wording
from sipcore.verdict.assessment import on_bounds
from sipcore.verdict.judging import Judged, judge, with_bound
from sipcore.verdict.status import Status

_MOST_DENSE_CELLS = 25_000_000
_UNSEEN = "The model was still being prepared, so the point was not examined."


@quietly
@traced()
def solve(
    problem: Problem,
    method: str | Method | None = None,
    *,
    start: Any = None,
    callback: Callable[[Iteration], object] | None = None,
    **options: Any,
) -> Result:
    """Solve a problem, and judge the answer.

    Args:
        problem: From `load`, `minimize`, `maximize` or `from_functions`.
        method: An installed method's name, or a `Method`. By default it is the one that the
            model's `option nsips_options` names, or else `exchange`.
        start: An array, or a mapping from some of the names to values. The model's own start
            fills in the rest. Or an earlier `Result`, whose active points are then used too.
        callback: Is given an `Iteration` for each one of the method and of the polish. If it
            returns true, the solve ends as `limit` with the best point so far.
        **options: Those of `sip solve` and of the method, such as `polish=False`, `time_limit=10`
            or `int_ord="pc"`. They override the model's option string key by key. Also
            `on_interrupt`: at Ctrl-C, "stop" ends the solve as `limit` with the best point so far,
            and "raise" lets the `KeyboardInterrupt` through.

    Raises:
        SipError: For bad input. A solve that goes badly says so in `Result.status` instead.
    """
    began = time.monotonic()
    problem = _present(problem)
    if (on_interrupt := options.pop("on_interrupt", "stop")) not in ("stop", "raise"):
        raise SipError("option", f'on_interrupt must be "stop" or "raise", not {on_interrupt!r}.')
    settings = Settings.parse(method, options, problem.option_string)
    if method is None and (other := _in_place_of_default(problem, settings)):
        settings = Settings.parse(other, options, problem.option_string)
    general = fitted(settings.general, problem, options)
    settings = dataclasses.replace(
        settings, general=general, callback=callback, local_solver=solved_locally
    )
    with interrupts(are_raised=on_interrupt == "raise"):
        return _solved(problem, settings, start, began)


def _solved(problem: Problem, settings: Settings, start: Any, began: float) -> Result:
    general, earlier = settings.general, start if isinstance(start, Result) else None
    if earlier:  # it may have other variables too, but must share one
        names = set(problem.x_names)
        start = {
            name: x for name, x in earlier.variables.items() if name in names
        } or earlier.variables
    given = problem.start if start is None else as_point(problem, start)
    given = np.where(np.isnan(given), problem.start, given)
    standards = standards_of(problem, general, _deadline(general, began))
    is_central = settings.method.sparse and settings.central_backend() is not None
    try:
        with until(standards.deadline + VERDICT_GRACE):
            _check_size(problem, may_be_sparse=is_central)
            _check_class(problem, settings)
            normal, has_start = normal_form_of(problem), not np.isnan(given).all()
            first = rounded(normal, first_start(normal, given / units_of(normal).x, general.seed))
            warm = active_set(normal, first, earlier) if earlier else None
    except StopError:
        x = np.clip(np.nan_to_num(given), problem.x_lower, problem.x_upper)
        return _unseen(problem, x, settings.method.name, began)
    if has_start and general.polish:
        attempts = [attempt_from(normal, settings, standards, first, warm)]
    else:
        attempts = [attempt(normal, settings, standards, first, has_start, warm)]
    for x in itertools.islice(random_starts(normal, first, general.seed), general.multistart - 1):
        if (last := attempts[-1].final).stop or (last.bound and last.is_global):
            break
        attempts.append(attempt(normal, settings, standards, rounded(normal, x), has_start=True))
    best = best_of(attempts)
    best = best._replace(final=with_bound(best.final))
    result = _result(
        best.final, settings.method.name, f"{wording.message(best.final)} {best.note}", began
    )
    if general.multistart > 1:
        result = _with_minima(result, attempts, settings)
    return dataclasses.replace(
        result,
        x=at_rest(problem, result.x, given),
        unpolished=best.own,
        last_iterate=best.last,
        stats=dict(best.stats),
        _history=tuple(settings.history),
    )


@quietly
@traced()
def check(problem: Problem, point: Any, **options: Any) -> Result:
    """The verdict on a point from anywhere.

    Args:
        problem: From `load`, `minimize`, `maximize` or `from_functions`.
        point: An array, or a mapping from every name to its value, or a `Result`.
        **options: `feastol`, `opttol`, `prove`, `prove_boxes`, `prove_time`, `time_limit`, `seed`
            and `strict`.
    """
    began = time.monotonic()
    problem = _present(problem)
    known = {field.name for field in dataclasses.fields(VerdictOptions)}
    if unknown := sorted(options.keys() - known):
        raise SipError("option", f"Option {unknown[0]} does not apply to checking a point.")
    _check_size(problem, may_be_sparse=True)
    x = as_point(problem, point.variables if isinstance(point, Result) else point)
    if missing := [name for name, v in zip(problem.x_names, x, strict=True) if np.isnan(v)]:
        more = f" and {len(missing) - 1} more" if missing[1:] else ""
        raise SipError("option", f"The point has no value for '{missing[0]}'{more}.")
    chosen = fitted(instantiate(VerdictOptions, options), problem, options)
    standards = standards_of(problem, chosen, _deadline(chosen, began))
    try:
        with until(standards.deadline + VERDICT_GRACE):
            normal = normal_form_of(problem)
    except StopError:
        return _unseen(problem, x, None, began)
    z = x / units_of(normal).x
    judged = judge(held_at(normal, z), Candidate(z), standards, z)
    judged = looked_into(judged, chosen)
    return _result(judged, None, wording.message(judged, subject="The point"), began)


def _present(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem, as from sipcore.load(path), not {problem!r}")
    return present(problem)


def _deadline(options: VerdictOptions, began: float) -> float:
    return math.inf if options.time_limit is None else began + options.time_limit


def _check_size(problem: Problem, may_be_sparse: bool) -> None:
    n, rows = problem.n, len(problem.finite)
    if n * max(n, rows) > _MOST_DENSE_CELLS:
        is_sparse = has_smooth_graph(problem) and problem.smooth_form.problem.is_sparse
        if is_sparse and may_be_sparse:
            return
        message = (
            f"The problem has {n:,} variables and {rows:,} finite constraints, too many for dense "
            f"linear algebra: variables times the larger of the two may be {_MOST_DENSE_CELLS:,}."
        )
        advice = " It is sparse, so the default method and backend can take it." * is_sparse
        raise SipError("limit", message + advice)


def _in_place_of_default(problem: Problem, settings: Settings) -> Method | None:
    """If no method is named and the default cannot take the problem, the only one that can."""
    if not problem.is_integer.any() or "method" in parse_option_string(problem.option_string or ""):
        return None
    if not settings.method.refusal(problem):
        return None
    able = [other for other in available(Method).values() if not other.refusal(problem)]
    return able[0] if len(able) == 1 else None


def _check_class(problem: Problem, settings: Settings) -> None:
    if settings.general.nlp is not None:
        settings.backend(problem.smooth_form.problem.is_linear)
    if obstacle := settings.method.refusal(problem):
        able = [name for name, other in available(Method).items() if not other.refusal(problem)]
        message = (
            f"The method '{settings.method.name}' cannot take {obstacle}. "
            f"Installed methods that can: {', '.join(able) or 'none'}."
        )
        raise SipError("unsupported", message)


def _with_minima(result: Result, attempts: list[Attempt], settings: Settings) -> Result:
    minima, wanted = distinct_minima(attempts, settings), settings.general.multistart
    if attempts[-1].final.stop:
        tried = f"{len(attempts)} of {wanted} starts were tried"
        message = (
            f"{wording.message(attempts[-1].final)} {tried}, and this is the best point so far."
        )
        return dataclasses.replace(result, status=Status.LIMIT, message=message, minima=minima)
    if result.status is Status.OPTIMAL and result.scope == "local":
        message = f"This is the best of {len(minima)} local optima from {len(attempts)} starts."
        message += wording.open_doubt(best_of(attempts).final)
        result = dataclasses.replace(result, message=message)
    return dataclasses.replace(result, minima=minima)


def _unseen(problem: Problem, x: Array, method: str | None, began: float) -> Result:
    """Time ran out before anything was known of the point."""
    unknown: dict[str, Any] = dict.fromkeys(
        ["violation_bound", "worst", "scope", "lower_bound", "upper_bound", "gap", "ray"]
    )
    return Result(
        status=Status.LIMIT,
        message=f"{Stop.TIME.value} {_UNSEEN}",
        method=method,
        objective=problem.model_objective(x),
        x=x,
        x_names=problem.x_names,
        violation=math.nan,
        relative_violation=math.nan,
        feasibility="sampled",
        stationarity=math.inf,
        active=(),
        seconds=time.monotonic() - began,
        _has_t=bool(problem.infinite),
        _problem=problem,
        **unknown,
    )


def _result(judged: Judged, method: str | None, message: str, began: float) -> Result:
    problem, assessment, status = judged.problem, judged.assessment, judged.status
    measurement, ray = assessment.measurement, judged.ray
    objective, unit = judged.objective, units_of(problem).objective
    low, high = (None if end is None else end * unit + 0.0 for end in judged.ends)
    gap = None if low is None or high is None else high - low
    if problem.maximize:
        low, high = (None if end is None else 0.0 - end for end in (high, low))
    is_decided = status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    return Result(
        status=status,
        message=message.strip() + caveat(problem, assessment.x, judged.standards),
        method=method,
        objective=objective,
        x=judged.x,
        x_names=problem.x_names,
        violation=judged.violation,
        feasibility="proven" if judged.is_proven else "sampled",
        violation_bound=measurement.bound,
        relative_violation=math.nan
        if math.isnan(judged.violation)
        else assessment.holding.relative,
        worst=measurement.worst,
        stationarity=assessment.optimality.error,
        active=judged.conflict.points or assessment.active,
        scope=("global" if judged.is_global else "local") if is_decided else None,
        lower_bound=low,
        upper_bound=high,
        gap=gap,
        optimality=judged.optimality,
        bound_source=judged.bound.source if judged.is_bound_sound and judged.bound else None,
        ray=None if ray is None else dict(zip(problem.x_names, ray.tolist(), strict=True)),
        _has_t=bool(problem.infinite),
        _problem=units_of(problem).problem,
        _on_bounds=() if judged.conflict.points else on_bounds(problem, assessment.optimality),
        _feastol=judged.standards.feastol,
        seconds=time.monotonic() - began,
    )
