"""The problem as methods see it, and the builder through which readers make one."""

from sipcore._arrays import Array, Mask
from sipcore.model.building.builder import ModelBuilder
from sipcore.model.functions import FiniteConstraints, Objective
from sipcore.model.infinite import InfiniteConstraint
from sipcore.model.problem import Problem
from sipcore.model.samples import Samples

__all__ = [
    "Array",
    "FiniteConstraints",
    "InfiniteConstraint",
    "Mask",
    "ModelBuilder",
    "Objective",
    "Problem",
    "Samples",
]
