"""Declaring a plugin, and finding the installed ones. Importing this loads no NumPy."""

from sipcore.plugin.declarations import (
    ModelFunction,
    NlpBackend,
    NlpSolver,
    QuadratureRule,
    Reader,
    ReadRequest,
    lazy,
)
from sipcore.plugin.discretization_options import GridOptions, HettichOptions
from sipcore.plugin.hooks import hookimpl
from sipcore.plugin.method import Method
from sipcore.plugin.options import Option, describe, option
from sipcore.plugin.registry import available, find, installed
from sipcore.plugin.shared_options import (
    AdaptiveOptions,
    LineSearchOptions,
    PenaltyOptions,
    QuasiNewtonOptions,
)

__all__ = [
    "AdaptiveOptions",
    "GridOptions",
    "HettichOptions",
    "LineSearchOptions",
    "Method",
    "ModelFunction",
    "NlpBackend",
    "NlpSolver",
    "Option",
    "PenaltyOptions",
    "QuadratureRule",
    "QuasiNewtonOptions",
    "ReadRequest",
    "Reader",
    "available",
    "describe",
    "find",
    "hookimpl",
    "installed",
    "lazy",
    "option",
]
