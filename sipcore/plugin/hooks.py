"""The hooks of the pluggy project `sipcore`. Each returns a list of declarations."""

from collections.abc import Iterable

import pluggy

from sipcore.plugin.declarations import ModelFunction, NlpBackend, QuadratureRule, Reader
from sipcore.plugin.method import Method

PROJECT = "sipcore"
API_VERSION = 1  # what a plugin's `sipcore_api` must be; it rises when old plugins would break

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def sipcore_methods() -> Iterable[Method]:
    """Methods, chosen with `--method`."""
    raise NotImplementedError


@hookspec
def sipcore_nlp_backends() -> Iterable[NlpBackend]:
    """Solvers of finite programs, chosen with `--nlp`."""
    raise NotImplementedError


@hookspec
def sipcore_quadrature_rules() -> Iterable[QuadratureRule]:
    """Quadrature rules, chosen with `--pf_int`."""
    raise NotImplementedError


@hookspec
def sipcore_readers() -> Iterable[Reader]:
    """Readers, chosen by a file's suffix."""
    raise NotImplementedError


@hookspec
def sipcore_model_functions() -> Iterable[ModelFunction]:
    """Functions that a model declares with `function NAME;`."""
    raise NotImplementedError
