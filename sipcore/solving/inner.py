"""A whole local solve, with its polish and its verdict, in the service of another method."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from sipcore._arrays import Array
from sipcore.clock import Stop, StopError
from sipcore.model.internals import source_of
from sipcore.model.problem import Problem
from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.plugin.context import Local
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.solving.polishing import Polisher
from sipcore.solving.settings import Settings, VerdictOptions
from sipcore.verdict.standards import ProofTime, Standards
from sipcore.verdict.status import Status

_OUTCOMES = {Status.INFEASIBLE: Outcome.INFEASIBLE, Status.UNBOUNDED: Outcome.UNBOUNDED}


def standards_of(problem: Problem, options: VerdictOptions, deadline: float) -> Standards:
    boxes = options.prove_boxes if options.prove and not source_of(problem).is_opaque else 0
    seconds = ProofTime(math.inf if options.prove_time is None else options.prove_time)
    return Standards(
        options.feastol, options.opttol, options.seed, boxes, deadline, options.strict, seconds
    )


def solved_locally(
    settings: Settings, problem: Problem, x: Array, points: Sequence[Array] | None, deadline: float
) -> Local:
    """x and the answer are in the units of `problem`, which need not be a normal form."""
    normal = normal_form_of(problem)
    units = units_of(normal)
    scale, unit = (1.0, 1.0) if normal is problem else (units.x, units.objective)
    z = np.clip(x / scale, normal.x_lower, normal.x_upper)
    general = dataclasses.replace(settings.general, polish=True)
    inner = dataclasses.replace(settings, general=general, is_inner=True)
    polisher = Polisher(inner, standards_of(problem, general, deadline), z * units.x)
    found = polisher.run(normal, z, points)
    judged = polisher.judged(normal, found, None)
    judged = polisher.polished(judged) if judged.is_unconfirmed else judged
    if judged.stop is Stop.INTERRUPT:
        raise KeyboardInterrupt
    if judged.stop is Stop.TIME:
        raise StopError(Stop.TIME)
    assessment, ray = judged.assessment, judged.ray
    maximisers = [t[:1] for t, _ in assessment.measurement.peaks]
    held = assessment.optimality.multipliers.points or maximisers
    candidate = Candidate(
        judged.x / units.x * scale,
        _OUTCOMES.get(judged.status, Outcome.CONVERGED),
        points=[
            np.vstack(each)
            for each in zip(maximisers, held, *filter(None, [judged.candidate.points]), strict=True)
        ],
        ray=None if ray is None else ray / units.x * scale,
    )
    bound = -math.inf
    if judged.is_global and judged.status is not Status.UNBOUNDED:
        low = judged.ends[0]
        bound = (
            math.inf
            if low is None
            else low * units_of(judged.problem).objective / units.objective * unit
        )
    return Local(candidate, assessment.is_feasible, bound)
