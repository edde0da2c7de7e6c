"""A program by SCIP's spatial branch and bound."""

import math
import threading
from contextlib import suppress
from typing import Any

import numpy as np
import pyscipopt as scip

from sipcore.errors import SipError
from sipcore.numerics import Branched, BranchProgram
from sipcore_nlp_scip.expressions import Translation

_HAS_A_BOUND = ("optimal", "gaplimit", "timelimit", "nodelimit", "totalnodelimit", "userinterrupt")
_STOPPABLE = (scip.SCIP_STAGE.PRESOLVING, scip.SCIP_STAGE.SOLVING)
_POLL = 0.05  # seconds
_EPSILON = 1e-9  # SCIP takes values this close for equal, so its bound is no finer


class _Progress(scip.Eventhdlr):  # type: ignore[misc]
    """Keeps the bound, which only SCIP's own thread may ask for."""

    bound = -math.inf

    def eventinit(self) -> None:
        self.model.catchEvent(scip.SCIP_EVENTTYPE.LPSOLVED | scip.SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        bound = self.model.getDualbound()
        self.bound = -math.inf if self.model.isInfinity(abs(bound)) else bound


def branch(program: BranchProgram) -> Branched:
    if not hasattr(scip.Model, "optimizeNogil"):
        message = (
            f"This needs PySCIPOpt 5.5 or later, but {scip.__version__} is installed. "
            'Run: pip install --upgrade "pyscipopt>=5.5"'
        )
        raise SipError("option", message)
    model, x = _model(program)
    _optimize(model, program)
    is_found = model.getNSols() and model.getSolObjVal(model.getBestSol()) < program.cutoff
    best = np.array([model.getBestSol()[each] for each in x]) if is_found else None
    return Branched(_bound(model, program), best)


def _optimize(model: Any, program: BranchProgram) -> None:
    """SCIP is stopped from outside, as it may raise no event for most of its root node.

    It is never resumed: after a stop at a time limit, it has gone on to false bounds.
    """
    progress = _Progress()
    model.includeEventhdlr(progress, "progress", "")
    model.setParam("limits/time", min(max(program.seconds_left(), 0.0), model.infinity()))
    errors: list[Exception] = []

    def solve() -> None:
        try:
            model.optimizeNogil()
        except Exception as error:
            errors.append(error)

    solving = threading.Thread(target=solve, name="scip")
    with program.watched() as must_stop:
        solving.start()
        while solving.is_alive():
            solving.join(_POLL)
            is_over = must_stop(progress.bound - _EPSILON) or program.seconds_left() <= 0
            if is_over and model.getStage() in _STOPPABLE:
                with suppress(Exception):  # it has just moved on to a stage that refuses this
                    model.interruptSolve()
    if errors:
        raise errors[0]


def _bound(model: Any, program: BranchProgram) -> float:
    status = model.getStatus()
    if status == "infeasible":  # which is also what SCIP says if nothing is below the cutoff
        return program.cutoff
    if status not in _HAS_A_BOUND or model.isInfinity(abs(model.getDualbound())):
        return -math.inf
    return float(min(model.getDualbound() - _EPSILON, program.cutoff))


def _model(program: BranchProgram) -> tuple[Any, list[Any]]:
    model = scip.Model()
    model.hideOutput()
    model.setParams(
        {
            "misc/catchctrlc": False,
            # Its NLP solver's CppAD has 64 slots for threads, reuses none, and crashes at the next.
            "nlp/disable": True,
            "numerics/feastol": program.tolerance,
            "constraints/nonlinear/tightenlpfeastol": False,  # or its LP solver prints complaints
            "expr/pow/expandmaxexponent": 1,  # multiplied out, a square may seem negative
            "limits/absgap": program.gap,
            "limits/totalnodes": program.most_nodes or -1,
        }
    )
    ends = np.clip([program.lower, program.upper], -model.infinity(), model.infinity())
    x = [
        model.addVar(vtype="I" if is_integer else "C", lb=lower, ub=upper, obj=cost)
        for is_integer, lower, upper, cost in zip(
            program.is_integer, *ends, program.costs, strict=True
        )
    ]
    # SCIP drops a tiny entry, so its row makes room for what that could have added.
    reach = np.nan_to_num(np.maximum(np.abs(program.lower), np.abs(program.upper)), posinf=0.0)
    for row, side, is_equality in zip(
        program.rows, program.sides.tolist(), program.is_equality, strict=True
    ):
        body = scip.quicksum(float(row[j]) * x[j] for j in np.flatnonzero(row))
        room = float(np.abs(row) @ np.where(np.abs(row) <= _EPSILON, reach, 0.0))
        model.addCons(
            (side - room <= (body <= side + room)) if is_equality else body <= side + room
        )
    translation = Translation(model, x, program.lower)
    for graph, is_equality in program.curved:
        if program.seconds_left() <= 0:  # with rows left out it is still a relaxation
            break
        body = translation.of(graph)
        model.addCons(body == 0.0 if is_equality else body <= 0.0)
    if program.cutoff < math.inf:
        model.setObjlimit(program.cutoff + _EPSILON)
    return model, x
