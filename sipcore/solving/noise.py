"""Tolerances that fit the noise of functions whose derivatives are finite differences."""

import dataclasses
import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any, TypeVar

from sipcore._arrays import Array
from sipcore.clock import StopError
from sipcore.errors import PluginError
from sipcore.model.internals import source_of
from sipcore.model.problem import Problem
from sipcore.solving.settings import VerdictOptions
from sipcore.verdict.standards import Standards

_Options = TypeVar("_Options", bound=VerdictOptions)
_MARGIN = 10.0  # over the scatter, which the greatest of many samples exceeds several times
_LOOSEST = 1e-2
_FLAT = " They show no slope in the objective: if it moves in steps, a better step may lie nearby."


def fitted(options: _Options, problem: Problem, given: Collection[str]) -> _Options:
    """A tolerance that the caller has given stays. A central difference errs by noise^(2/3)."""
    if not source_of(problem).noise:
        return options
    needs = {"feastol": source_of(problem).noise, "opttol": source_of(problem).noise ** (2 / 3)}
    changes: dict[str, Any] = {
        name: max(
            getattr(options, name), min(_LOOSEST, 10.0 ** math.ceil(math.log10(_MARGIN * need)))
        )
        for name, need in needs.items()
        if name not in given
    }
    return dataclasses.replace(options, **changes)


def caveat(problem: Problem, x: Array, standards: Standards) -> str:
    if not (noise := source_of(problem).noise):
        return ""
    is_flat = False
    with suppress(StopError, PluginError):
        is_flat = not problem.objective.gradient(x).any()
    return (
        f" The derivatives are finite differences of functions with a relative noise of about "
        f"{noise:.0e}, and the verdict is to feastol={standards.feastol:g} and "
        f"opttol={standards.opttol:g}."
    ) + _FLAT * is_flat
