"""The arrays that a model may be given: of what class, and how large."""

import math
import sys
from typing import Any

import numpy as np

from sipcore.errors import SipError
from sipcore.model import limits

_PLAIN = (np.ndarray, np.memmap, np.matrix)
_NESTING = (np.ndarray, list, tuple, range)


def plain(value: Any, what: str = "An array", most: int = limits.ELEMENTS) -> Any:
    """The value with no subclass of array. One that says more than its numbers is refused."""
    if (count := limits.size_of(value)) > most:
        raise limits.exceeded(f"numbers in {what[0].lower()}{what[1:]} ({count:,})", most)
    if isinstance(value, list | tuple):
        return [plain(part, what, most) if isinstance(part, _NESTING) else part for part in value]
    if type(value) is np.ndarray or not isinstance(value, np.ndarray):
        return value
    if isinstance(value, np.ma.MaskedArray):
        if np.ma.is_masked(value):
            where = f" at {np.argwhere(value.mask)[0].tolist()}" * bool(value.ndim)
            message = f"{what} is masked{where}. Leave out its masked entries, or use .filled()."
            raise SipError("model", message)
        return plain(value.data, what, most)
    if type(value) not in _PLAIN:
        raise SipError(
            "unsupported",
            f"{what} is a {type(value).__name__}, a subclass of np.ndarray whose meaning would be "
            "lost. If its plain numbers are meant, use np.asarray.",
        )
    return np.asarray(value)


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return bool(sparse and sparse.issparse(value))


def is_matrix(value: Any) -> bool:
    """Whether it is of NumPy's or SciPy's matrix classes, for which * is the matrix product."""
    sparse = sys.modules.get("scipy.sparse")
    return isinstance(value, np.matrix) or bool(sparse and sparse.isspmatrix(value))


def broadcast_size(*shapes: tuple[int, ...]) -> int:
    """0 if they do not broadcast, which is for the caller to report."""
    shaped = [shape for shape in shapes if shape]
    try:
        return math.prod(np.broadcast_shapes(*shaped) if shaped[1:] else (*shaped, ())[0])
    except ValueError:
        return 0


def check_size(count: int) -> None:
    """To be called before so many elements, or products of them, are made."""
    if count > limits.ELEMENTS:
        raise limits.exceeded(f"elements in an expression ({count:,})", limits.ELEMENTS)
