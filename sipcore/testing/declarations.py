"""The checks of what a plugin declares: its name, summary and options."""

import dataclasses
import re
from typing import TypeVar

from sipcore.errors import SipError
from sipcore.plugin import Method, NlpBackend, QuadratureRule, describe, find
from sipcore.solving import GeneralOptions, QuadratureChoice
from sipcore.solving.settings import SHARED_NAMES
from sipcore.testing.trials import Trial

_Declaration = TypeVar("_Declaration", Method, NlpBackend, QuadratureRule)
_ARGUMENTS_OF_SOLVE = {"problem", "method", "start", "callback"}


def checked_declaration(
    kind: type[_Declaration], label: str, given: _Declaration | str
) -> tuple[_Declaration, str]:
    """The declaration that is given or named, and what to call it in a message."""
    try:
        declaration = find(kind, given) if isinstance(given, str) else given
    except SipError as error:
        raise AssertionError(error.message) from None
    if not isinstance(declaration, kind):
        raise AssertionError(f"Expected a {kind.__name__} or an installed name, not {given!r}.")
    trial = Trial(f"{label} '{declaration.name}'")
    trial.require(
        re.fullmatch(r"\w[\w.-]*", declaration.name),
        "needs a name of one word, as option strings and lists of names must hold it.",
    )
    trial.require(
        len(declaration.summary.strip().splitlines()) == 1,
        "needs a summary of one line, for `sip plugins`.",
    )
    if isinstance(declaration, Method | QuadratureRule):
        _check_options(trial, declaration.options)
    return declaration, trial.subject


def _check_options(trial: Trial, options: type) -> None:
    trial.require(
        dataclasses.is_dataclass(options) and "__dataclass_params__" in vars(options),
        "needs as its `options` a class that is marked @dataclass(frozen=True).",
    )
    general = (*describe(GeneralOptions), *describe(QuadratureChoice))
    taken = _ARGUMENTS_OF_SOLVE | {entry.name for entry in general}.difference(SHARED_NAMES)
    for entry in trial.run(lambda: describe(options), {}):
        has = f"has the option `{entry.name}`"
        trial.require(
            entry.help.strip(), f"{has} without help. Declare it as option(default, help)."
        )
        trial.require(entry.name not in taken, f"{has}, which every solve has. Rename it.")
        try:
            entry.parse(entry.default)
        except SipError as error:
            trial.require(False, f"{has} with a default that it does not take. {error}")
