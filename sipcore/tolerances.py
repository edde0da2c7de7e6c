"""The tolerances that more than one file means. One that is an algorithm's own stays beside it."""

NEARLY_ACTIVE = 1e-5
"""How far below zero a row may lie and still be offered a multiplier.

A row further off would cost more complementarity than `opttol` allows, at any ordinary multiplier.
"""

SUBPROBLEM_FEASIBLE = 1e-7
"""The violation up to which a backend's point counts as solving its program.

It is ten times the default `feastol`, since a later round or a Newton step mends the rest.
"""

LAST_DIGITS = 1e-15
"""The relative error of a few operations, about four ulp: a smaller gain is no gain."""

SUM_ROUNDING = 1e-14
"""The relative error of a sum of some dozens of terms, such as a row or an integral."""

ROW_NOISE = 1e-12
"""A difference between values of a row of size 1 that may be rounding, even after cancellation."""

CLOSE_RADIUS = 1e-3
"""The first step, as a share of the box, of a climb from a point that is all but on its peak.

It is under half the spacing of the search's grid, so that the climb keeps to that peak.
"""

OBJECTIVE_WEIGHT = 20.0
"""A relative loss of objective counts this many times against `opttol`.

At its default the objective is then good to 5e-8, so that seven digits are right.
"""

PROOF_ROUNDING = 1e-13
"""How far, relative to its terms, a row may lie inside its limit for the sake of a proof.

Intervals widen each step by several ulp, and a long sum by one for each of its terms.
"""

LEAST_VARIABLE = 1e-3
"""In the size of a row's terms, a variable counts as at least this share of its own size.

One that should be 0 comes out as rounding, and that must not seem all there is to the row.
"""

RAY_ERROR = 1e-10
"""The relative error of a ray that is the difference of two of a backend's solutions."""

MOST_ROUNDING = 1e-2
"""The widest gap, as a share of the objective, that rounding may excuse.

With huge terms that cancel, any point would else be optimal for all that can be told.
"""
