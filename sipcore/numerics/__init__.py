"""Numerical parts that methods share. This is their public address; each lives in its layer."""

from sipcore._quiet import ignoring
from sipcore.algebra.interior import solve_quadratic
from sipcore.algebra.quadratic import Quadratic, QuadraticStep
from sipcore.plugin.integrand import Integrand
from sipcore.programs.branching import Branched, BranchProgram, LowerBound
from sipcore.programs.counterpart import Counterpart
from sipcore.programs.elastic import ElasticProgram
from sipcore.programs.expansions import NewtonProgram, quadratic_at
from sipcore.programs.finite import (
    FiniteProgram,
    NlpSolution,
    NlpStatus,
    violation,
)
from sipcore.programs.sampled import SampledProgram
from sipcore.search.ascent import climb
from sipcore.search.grids import even_grid, nearest, scattered, spread_grid, tensor_grid
from sipcore.search.peaks import Peaks, PeakSearch
from sipcore.search.reduced import Reduction
from sipcore.search.reduction import Multipliers, reduce_to_peaks
from sipcore.search.screening import screen
from sipcore.search.within.points import points_in
from sipcore.tolerances import (
    LAST_DIGITS,
    NEARLY_ACTIVE,
    ROW_NOISE,
    SUBPROBLEM_FEASIBLE,
    SUM_ROUNDING,
)
from sipcore.toolkit.bfgs import Bfgs
from sipcore.toolkit.bounding.loop import close_gap
from sipcore.toolkit.discretization.hettich import hettich
from sipcore.toolkit.discretization.nested import NestedPoints, RefinedGrid
from sipcore.toolkit.discretization.run import Discretization
from sipcore.toolkit.integrals import Integral, PanelRule
from sipcore.toolkit.line_search import backtrack, scale_factor
from sipcore.toolkit.penalties.function import Penalty
from sipcore.toolkit.penalties.sequence import minimise_penalties
from sipcore.toolkit.smoothing import SmoothPlus
from sipcore.toolkit.start import starting_point
from sipcore.toolkit.subproblems import Step, StepKind, Subproblems
from sipcore.verdict.optimality.kkt import Optimality, optimality
from sipcore.verdict.rays import descends_for_ever, has_run_away

__all__ = [
    "LAST_DIGITS",
    "NEARLY_ACTIVE",
    "ROW_NOISE",
    "SUBPROBLEM_FEASIBLE",
    "SUM_ROUNDING",
    "Bfgs",
    "BranchProgram",
    "Branched",
    "Counterpart",
    "Discretization",
    "ElasticProgram",
    "FiniteProgram",
    "Integral",
    "Integrand",
    "LowerBound",
    "Multipliers",
    "NestedPoints",
    "NewtonProgram",
    "NlpSolution",
    "NlpStatus",
    "Optimality",
    "PanelRule",
    "PeakSearch",
    "Peaks",
    "Penalty",
    "Quadratic",
    "QuadraticStep",
    "Reduction",
    "RefinedGrid",
    "SampledProgram",
    "SmoothPlus",
    "Step",
    "StepKind",
    "Subproblems",
    "backtrack",
    "climb",
    "close_gap",
    "descends_for_ever",
    "even_grid",
    "has_run_away",
    "hettich",
    "ignoring",
    "minimise_penalties",
    "nearest",
    "optimality",
    "points_in",
    "quadratic_at",
    "reduce_to_peaks",
    "scale_factor",
    "scattered",
    "screen",
    "solve_quadratic",
    "spread_grid",
    "starting_point",
    "tensor_grid",
    "violation",
]
