"""HiGHS as the NLP backend for linear problems."""

import os
import sys

from sipcore.plugin import NlpBackend, hookimpl, lazy

sipcore_api = 1


def _stop_workers() -> None:
    """A forked process inherits HiGHS's scheduler without its threads, and would wait for them."""
    if highs := getattr(sys.modules.get("highspy"), "Highs", None):
        highs.resetGlobalScheduler(True)  # that of this thread; the next solve starts another


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_stop_workers)


@hookimpl
def sipcore_nlp_backends() -> list[NlpBackend]:
    return [
        NlpBackend(
            name="highs",
            summary="HiGHS dual simplex, warm-started, for linear subproblems, also with integers",
            create=lazy("sipcore_nlp_highs.solver:Highs"),
            solves="linear",
            priority=20,
            branch=lazy("sipcore_nlp_highs.branching:branch"),
        )
    ]
