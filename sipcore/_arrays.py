"""Names for the array types used throughout, and tests that are quick on small arrays."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def has_nan(values: Array) -> bool:
    """Counting takes a third of the time of `any`, which goes through a reduction."""
    return bool(np.count_nonzero(np.isnan(values)))
