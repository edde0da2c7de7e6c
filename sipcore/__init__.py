"""Semi-infinite programming: minimise f(x) subject to g(x, t) <= 0 for every t in a set."""

import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sipcore.errors import SipError
    from sipcore.frontend.assembly import maximize, minimize
    from sipcore.frontend.from_functions import from_functions
    from sipcore.frontend.loading import load
    from sipcore.frontend.symbolic.expressions import Expression
    from sipcore.frontend.symbolic.splines import bspline
    from sipcore.frontend.symbolic.variables import InfiniteVariable, Parameter, Variable
    from sipcore.model.problem import Problem
    from sipcore.plugin.context import Iteration
    from sipcore.solving.pipeline import check, solve
    from sipcore.solving.result import Result
    from sipcore.verdict.status import Status

__all__ = [
    "Expression",
    "InfiniteVariable",
    "Iteration",
    "Parameter",
    "Problem",
    "Result",
    "SipError",
    "Status",
    "Variable",
    "bspline",
    "check",
    "from_functions",
    "load",
    "maximize",
    "minimize",
    "solve",
]
__version__ = "0.2.0"

# Imported on first use, so that `sip --help` and a plugin's registration need no NumPy.
_HOMES = {
    "Expression": "frontend.symbolic.expressions",
    "InfiniteVariable": "frontend.symbolic.variables",
    "Iteration": "plugin.context",
    "Parameter": "frontend.symbolic.variables",
    "Problem": "model.problem",
    "Result": "solving.result",
    "SipError": "errors",
    "Status": "verdict.status",
    "Variable": "frontend.symbolic.variables",
    "bspline": "frontend.symbolic.splines",
    "check": "solving.pipeline",
    "from_functions": "frontend.from_functions",
    "load": "frontend.loading",
    "maximize": "frontend.assembly",
    "minimize": "frontend.assembly",
    "solve": "solving.pipeline",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sipcore' has no attribute '{name}'")
        found = globals()[name] = getattr(importlib.import_module(f"sipcore.{_HOMES[name]}"), name)
        return found

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
