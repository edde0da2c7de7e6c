"""One solve from one start: the method, then the polish if its answer needs one."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from sipcore._arrays import Array
from sipcore.errors import SipError
from sipcore.model.problem import Problem
from sipcore.plugin import Method, find
from sipcore.plugin.candidate import INTERRUPTED, Candidate, Outcome
from sipcore.plugin.context import Context
from sipcore.solving.running import run_method
from sipcore.solving.settings import POLISH_METHOD, Settings
from sipcore.verdict.judging import Judged, joined, judge
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.wording import message

_MOST_POLISHES = 60
_MOST_STALLS = 3


class Attempt(NamedTuple):
    """`own` is the method's own point if a polish replaced it, and `note` adds to the message."""

    final: Judged
    own: Judged | None
    note: str
    stats: dict[str, float]


def attempt(
    problem: Problem, settings: Settings, standards: Standards, start: Array, has_start: bool
) -> Attempt:
    context = Context(problem, settings, start, has_start, standards.deadline)
    own = _run_and_judge(problem, settings, standards, context, start)
    if not own.is_unconfirmed:
        return Attempt(own, None, "", context.stats)
    if not settings.general.polish:
        return Attempt(own, None, "The polish, which is off, would refine it.", context.stats)
    try:
        polished = _polish(own, settings, start)
    except SipError as error:
        if error.kind != "option":
            raise
        return Attempt(own, None, f"It could not be polished. {error}", context.stats)
    if polished.status is Status.FAILED:
        note = (
            "" if message(polished) == message(own) else f"Polishing it failed. {message(polished)}"
        )
        return Attempt(own, None, note, context.stats)
    gave_up = own.candidate.outcome is not Outcome.CONVERGED
    solved = polished.candidate.outcome is Outcome.CONVERGED
    if gave_up and solved and settings.method.name != POLISH_METHOD:
        note = f"It is not: --method {POLISH_METHOD} finds a solution."
        return Attempt(own, None, note, context.stats)
    return Attempt(polished, own, "", context.stats)


def _polish(judged: Judged, settings: Settings, start: Array) -> Judged:
    """Run the exchange method from the point, told of every violation that the verdict finds."""
    problem, standards = judged.problem, judged.standards
    polisher = find(Method, POLISH_METHOD)
    if settings.method is not polisher:
        settings = dataclasses.replace(settings, method=polisher, method_options=polisher.options())
    known: Sequence[Array] | None = None
    stalls = 0
    for _ in range(_MOST_POLISHES):
        known = joined(judged.violated_points, known) or []
        # A point that ran away is no place to go on from.
        x = start if judged.candidate.outcome is Outcome.UNBOUNDED else judged.assessment.x
        context = Context(problem, settings, x, True, standards.deadline, known)
        judged = _run_and_judge(problem, settings, standards, context, start)
        # Another pass helps only if the verdict has found a violation that the method did not.
        stalls += judged.assessment.measurement.violation < 1e3 * standards.feastol
        is_news = any(map(len, judged.violated_points)) and stalls < _MOST_STALLS
        if not (judged.is_unconfirmed and is_news):
            break
    return judged


def _run_and_judge(
    problem: Problem, settings: Settings, standards: Standards, context: Context, start: Array
) -> Judged:
    candidate = run_method(problem, settings, context)
    if candidate.message != INTERRUPTED:
        try:
            return judge(problem, candidate, standards, start, context.points)
        except KeyboardInterrupt:
            candidate = Candidate(candidate.x, Outcome.LIMIT, INTERRUPTED)
    return judge(problem, candidate, dataclasses.replace(standards, boxes=0), start)
