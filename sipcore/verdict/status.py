"""What the verdict makes of a point."""

import enum


class Status(enum.StrEnum):
    """The verdict on a solve. Each member equals its lower-case name."""

    OPTIMAL = "optimal"
    APPROXIMATE = "approximate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FAILED = "failed"
