"""Stands between every method and its backend, so that none sees a program in awkward units."""

import numpy as np

from sipcore._arrays import Array
from sipcore.programs.finite import FiniteProgram, NlpSolution, Solve
from sipcore.programs.linear import LinearSolver
from sipcore.programs.nonlinear import solve_nonlinear


class Conditioned:
    """A backend's `solve` for programs in any units. Its multipliers are those of the program."""

    def __init__(self, solve: Solve) -> None:
        self._solve = solve
        self._linear = LinearSolver(solve)

    def solve(self, program: FiniteProgram, start: Array) -> NlpSolution:
        start = np.minimum(np.maximum(start, program.lower), program.upper)
        if program.is_linear:
            return self._linear.solve(program, start)
        return solve_nonlinear(self._solve, program, start)
