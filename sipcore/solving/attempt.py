"""One solve from one start: the method, then the polish if its answer needs one."""

import dataclasses
from typing import NamedTuple

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import GLANCE_GRACE, StopError, until
from sipcore.errors import SipError
from sipcore.model.multipliers import Multipliers
from sipcore.model.problem import Problem
from sipcore.model.structure import is_large
from sipcore.plugin.candidate import Outcome
from sipcore.reformulation.integers import held_at
from sipcore.reformulation.normal import units_of
from sipcore.search.peaks import PeakSearch
from sipcore.solving.polishing import Polisher
from sipcore.solving.running import Run, run_method
from sipcore.solving.settings import Settings
from sipcore.verdict.feasibility.definedness import at_a_glance, glance
from sipcore.verdict.feasibility.measurement import worst_of
from sipcore.verdict.judging import Judged
from sipcore.verdict.standards import Standards
from sipcore.verdict.status import Status
from sipcore.verdict.wording import failed_polish

ONLY_THE_START = "Nothing better than the starting point was found, so that is the point reported."


class Figures(NamedTuple):
    """The objective, with the model's own sign, and the worst violation of a point."""

    objective: float
    violation: float


class Attempt(NamedTuple):
    """`note` adds to the message. `own` and `last` become `unpolished` and `last_iterate`."""

    final: Judged
    own: Figures | None
    note: str
    stats: dict[str, float]
    last: Figures | None = None


def attempt(
    normal: Problem,
    settings: Settings,
    standards: Standards,
    start: Array,
    has_start: bool,
    warm: Multipliers | None = None,
) -> Attempt:
    """`start` is a point of the normal form."""
    run = run_method(normal, settings, start, has_start, standards.deadline, warm=warm)
    tried = _finished(held_at(normal, run.candidate.x), run, settings, standards, start)
    if run.bound is None:
        return tried
    # The polish may have changed the objective's unit.
    ratio = units_of(normal).objective / units_of(tried.final.problem).objective
    bound = run.bound._replace(value=run.bound.value * ratio)
    return tried._replace(final=dataclasses.replace(tried.final, bound=bound))


def _finished(
    normal: Problem, run: Run, settings: Settings, standards: Standards, start: Array
) -> Attempt:
    """Any integers are fixed by now."""
    start = np.clip(start, normal.x_lower, normal.x_upper)
    polisher = Polisher(settings, standards, start * units_of(normal).x)
    own = polisher.judged(normal, run.candidate, None)
    if run.last is not None:
        note = ONLY_THE_START * run.is_start
        last = _figures_at(normal, run.last, own.is_hurried or is_large(normal), standards.deadline)
        return Attempt(own, None, note, run.stats, last)
    unpolished = Attempt(own, None, "", run.stats)
    if run.bound and run.candidate.outcome is not Outcome.CONVERGED:
        return unpolished
    is_polisher = settings.method.polishes
    # A failure of such a method may be that of the sizes that it was given.
    may_resize = is_polisher and own.status is Status.FAILED
    if not settings.general.polish:
        note = "The polish, which is off, would refine it."
        return unpolished._replace(note=note) if own.is_unconfirmed else unpolished
    try:
        polished = polisher.polished(own) if own.is_unconfirmed or may_resize else own
        if polished.status is Status.INFEASIBLE:
            polished = polisher.least_as_written(polished)
    except SipError as error:
        if error.kind != "option":
            raise
        return unpolished._replace(note=f"It could not be polished. {error}" * own.is_unconfirmed)
    if polished is own:
        return unpolished
    if polished.status is Status.FAILED:
        return unpolished._replace(note=failed_polish(own, polished))
    gave_up = own.candidate.outcome is not Outcome.CONVERGED
    if gave_up and polished.candidate.outcome is Outcome.CONVERGED and not is_polisher:
        note = f"It is not: --method {settings.polisher.name} finds a solution."
        return unpolished._replace(note=note)
    return Attempt(polished, figures_of(own), "", run.stats)


def figures_of(judged: Judged) -> Figures:
    return Figures(judged.objective, judged.violation)


def _figures_at(normal: Problem, x: Array, is_hurried: bool, deadline: float) -> Figures:
    objective = normal.model_objective(x) * units_of(normal).objective + 0.0
    try:
        with until(deadline + GLANCE_GRACE):
            if is_hurried:
                return Figures(objective, at_a_glance(normal, glance(normal, x).violation))
            peaks = [PeakSearch(g).peaks(x) for g in normal.infinite]
            return Figures(objective, worst_of(normal, x, peaks).violation)
    except StopError:
        return Figures(objective, np.nan)
