"""The conformance check of a method."""

import dataclasses
import numbers
import time
from typing import Any, NamedTuple

import numpy as np

import sipcore
from sipcore.clock import StopError
from sipcore.model import Problem
from sipcore.plugin import Method
from sipcore.plugin.context import Iteration
from sipcore.solving import Candidate, Context, GeneralOptions, Outcome
from sipcore.solving.inner import solved_locally
from sipcore.solving.running import checked_candidate
from sipcore.solving.settings import Settings, chosen_rule
from sipcore.solving.starts import first_start
from sipcore.testing.declarations import checked_declaration
from sipcore.testing.problems import Case, cases, projection
from sipcore.testing.trials import Trial

_TOLERANCE = 1e-2  # the polish supplies the other digits
_PATIENCE = 60.0  # seconds, after which a method is taken to be looping


class _Run(NamedTuple):
    candidate: Candidate
    stats: dict[str, float]
    iterations: list[Iteration]


def check_method(method: Method | str) -> None:
    """Run a method, with its default options and no polish, on small problems of its class.

    It takes a declaration or an installed name, and raises AssertionError at the first fault.
    """
    method, subject = checked_declaration(Method, "method", method)
    repeated = Trial(subject, projection().situation)
    first = _run(repeated, method, projection().problem)
    for case in cases():
        if not method.refusal(case.problem):
            _check_case(Trial(subject, case.situation, case.advice), method, case)
    repeated.require(
        first.iterations, "never called `context.iteration`. Call it in each iteration."
    )
    again = _run(repeated, method, projection().problem)
    repeated.require(
        np.array_equal(first.candidate.x, again.candidate.x),
        "gave another answer the second time. "
        "Draw from `context.rng` alone, and keep no state between runs.",
    )
    late = _run(repeated, method, projection().problem, seconds=0.0)
    repeated.require(
        late.candidate.outcome is Outcome.LIMIT and len(late.iterations) <= 1,
        "went on after the time limit. Do not catch what `context.iteration` or a backend raises.",
    )


def _run(trial: Trial, method: Method, problem: Problem, seconds: float = _PATIENCE) -> _Run:
    iterations: list[Iteration] = []
    rule = chosen_rule(method, {})
    settings = Settings(GeneralOptions(), method, method.options(), rule, rule and rule.options())
    settings = dataclasses.replace(
        settings, callback=iterations.append, local_solver=solved_locally
    )
    start = first_start(problem, problem.start, settings.general.seed)
    context = Context(problem, settings, start, problem.has_start, time.monotonic() + seconds)

    def call() -> Any:
        try:
            return method.run(problem, settings.method_options, context)
        except StopError as error:
            return Candidate(start, Outcome.LIMIT, f"It was stopped after {seconds:g} s. {error}")

    answer = trial.run(call, {"context.start": start, **_arrays(problem)})
    trial.require(
        isinstance(answer, Candidate) and isinstance(answer.outcome, Outcome),
        f"returned {answer!r}. Return a Candidate, whose outcome is an Outcome.",
    )
    malformed = dataclasses.replace(trial, advice=f"Mend the Candidate. {trial.advice}")
    candidate = malformed.run(lambda: checked_candidate(problem, answer), {})
    for figures in (context.stats, *(iteration.figures for iteration in iterations)):
        for name, value in figures.items():
            trial.require(
                isinstance(name, str) and isinstance(value, numbers.Real),
                f"reported {name!r} as {value!r}. Stats and figures are plain numbers, by name.",
            )
    return _Run(candidate, context.stats, iterations)


def _arrays(problem: Problem) -> dict[str, Any]:
    names = ("x_lower", "x_upper", "start", "t_lower", "t_upper")
    arrays = {f"problem.{name}": getattr(problem, name) for name in names}
    arrays["problem.finite.is_equality"] = problem.finite.is_equality
    for i, g in enumerate(problem.infinite):
        arrays |= {f"problem.infinite[{i}].lower": g.lower, f"problem.infinite[{i}].upper": g.upper}
    return arrays


def _check_case(trial: Trial, method: Method, case: Case) -> None:
    candidate, stats, _ = _run(trial, method, case.problem)
    outcome = candidate.outcome
    trial.require(
        candidate.message or outcome not in (Outcome.LIMIT, Outcome.FAILED),
        f"ended as {outcome.name} without a message. Say why, and what to try next.",
    )
    if case.optimum is None:
        trial.expect(outcome is not Outcome.CONVERGED, "claimed to have converged.")
        return
    trial.expect(outcome is Outcome.CONVERGED, f"ended as {outcome.name}. {candidate.message}")
    objective = case.problem.model_objective(candidate.x)
    trial.expect(np.isfinite(objective), f"ended at {candidate.x}, where there is no objective.")
    verdict = trial.run(lambda: sipcore.check(case.problem, candidate.x, prove=False), {})
    trial.expect(
        verdict.violation <= _TOLERANCE,
        f"ended with a violation of {verdict.violation:.2g} in {verdict.worst}.",
    )
    trial.expect(
        abs(objective - case.optimum) <= _TOLERANCE * max(1.0, abs(case.optimum)),
        f"ended with the objective {objective:.6g}, and the optimum is {case.optimum:.6g}.",
    )
    missing = [name for name in method.results_columns if name not in {"fx", *stats}]
    trial.require(not missing, f"left its `results_columns` {missing} out of `context.stats`.")
