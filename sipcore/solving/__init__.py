"""Running a method: what it is given, what it returns, and the options of a solve."""

from sipcore.plugin.candidate import Candidate, Outcome
from sipcore.plugin.context import Context
from sipcore.solving.settings import (
    DEFAULT_METHOD,
    GeneralOptions,
    QuadratureChoice,
    VerdictOptions,
)

__all__ = [
    "DEFAULT_METHOD",
    "Candidate",
    "Context",
    "GeneralOptions",
    "Outcome",
    "QuadratureChoice",
    "VerdictOptions",
]
