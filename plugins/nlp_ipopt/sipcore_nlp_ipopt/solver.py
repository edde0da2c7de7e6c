"""Runs Ipopt on a finite program, and translates how it ended."""

import ipyopt
import numpy as np

from sipcore.model import Array
from sipcore.numerics import SUBPROBLEM_FEASIBLE, FiniteProgram, NlpSolution, NlpStatus, violation
from sipcore_nlp_ipopt.callbacks import Callbacks
from sipcore_nlp_ipopt.crossover import onto_bounds, without_idle

_OPTIONS: dict[str, int | float | str] = {
    "print_level": 0,
    "sb": "yes",  # no banner
    "option_file_name": "",  # or it reads any ipopt.opt in the working directory
    "bound_relax_factor": 0.0,
    "mu_init": 1e-3,  # a wider barrier would pull x out of the valley that it starts in
    "max_iter": 500,
    "expect_infeasible_problem": "yes",  # or it may spend every iteration on rows that conflict
    # The verdict wants 1e-8, and the defaults would pass rows violated by 1e-4.
    "tol": 1e-11,
    "constr_viol_tol": 1e-10,
    "compl_inf_tol": 1e-11,
    # Where rounding keeps it from those, it may settle for what the verdict wants.
    "acceptable_compl_inf_tol": 1e-8,
    "acceptable_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 5,
}
# A barrier needs an interior, and a row such as x * t <= 0 at t = 0 leaves none.
# This much survives the rounding of a row, and is a hundredth of `constr_viol_tol`.
_ROW_TOLERANCE = 1e-12
# Ipopt's ApplicationReturnStatus. A step too small to take is how it ends when rounding wins.
_ENDINGS = {
    0: (NlpStatus.SOLVED, "solved"),
    1: (NlpStatus.SOLVED, "solved to an acceptable level"),
    2: (NlpStatus.INFEASIBLE, "the violation is at a local minimum"),
    3: (NlpStatus.SOLVED, "the step became too small"),
    4: (NlpStatus.UNBOUNDED, "the iterates diverge"),
    5: (NlpStatus.FAILED, "stopped early"),
    -1: (NlpStatus.FAILED, "too many iterations"),
    -2: (NlpStatus.FAILED, "feasibility could not be restored"),
    -3: (NlpStatus.FAILED, "no step could be computed"),
    -13: (NlpStatus.FAILED, "a function has no value"),
}


class Ipopt:
    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        start = np.clip(start, program.lower, program.upper)
        n, m = len(start), len(program.is_equality)
        if (program.lower == program.upper).all():
            holds = violation(program, start) <= SUBPROBLEM_FEASIBLE
            return NlpSolution(
                NlpStatus.SOLVED if holds else NlpStatus.INFEASIBLE, start, np.zeros(m)
            )
        callbacks = Callbacks(program, start)
        # Ipopt overwrites all four. Its Lagrangian is f + multipliers @ c, as ours is.
        x, multipliers, below, above = start.copy(), np.zeros(m), np.zeros(n), np.zeros(n)
        problem = _problem(program, callbacks)
        with callbacks.deferring_exceptions():
            _, _, code = problem.solve(x, mult_g=multipliers, mult_x_L=below, mult_x_U=above)
        status, message = _ENDINGS.get(code, (NlpStatus.FAILED, f"Ipopt's return code {code}"))
        x = np.clip(x, program.lower, program.upper)
        if not (np.isfinite(x).all() and np.isfinite(program.objective(x) + violation(program, x))):
            return NlpSolution(NlpStatus.FAILED, start, np.zeros(m), message)
        if status is NlpStatus.SOLVED:
            x = onto_bounds(program, x, below, above)
            if violation(program, x) > SUBPROBLEM_FEASIBLE * max(1.0, np.abs(x).max()):
                status = NlpStatus.FAILED
        return NlpSolution(status, x, without_idle(program, x, multipliers), message)


def _problem(program: FiniteProgram, callbacks: Callbacks) -> ipyopt.Problem:
    equal = program.is_equality
    # Given as many equalities as variables, even repeated ones, Ipopt ignores the objective, and
    # it refuses more. As narrow ranges they do not count.
    width = _ROW_TOLERANCE if equal.sum() >= (program.lower < program.upper).sum() else 0.0
    return ipyopt.Problem(
        len(program.lower),
        np.array(program.lower, dtype=float),
        np.array(program.upper, dtype=float),
        len(equal),
        np.where(equal, -width, -np.inf),
        np.where(equal, width, _ROW_TOLERANCE),
        (callbacks.jacobian_entries[0].tolist(), callbacks.jacobian_entries[1].tolist()),
        (callbacks.hessian_entries[0].tolist(), callbacks.hessian_entries[1].tolist()),
        callbacks.objective,
        callbacks.gradient,
        callbacks.constraints,
        callbacks.jacobian,
        callbacks.hessian,
        callbacks.goes_on,
        ipopt_options=_OPTIONS,
    )
