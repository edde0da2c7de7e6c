"""Some of NumPy and SciPy never ask an expression what to do. They show only as its callers."""

from types import FrameType

import numpy as np

from sipcore.errors import SipError

_HIDDEN = (
    "NumPy would hide complex expressions in an array of objects, whose .imag is always 0. Use @ "
    "in place of .dot, np.stack in place of np.array, and np.polyval in place of "
    "numpy.polynomial's."
)


def _is_in(caller: FrameType, package: str) -> bool:
    return str(caller.f_globals.get("__name__")).startswith(package)


def is_sparse_product(caller: FrameType) -> bool:
    """SciPy leaves `A @ x` to x only if NumPy makes one opaque object of it."""
    return _is_in(caller, "scipy.sparse")


def check_conversion(caller: FrameType, is_complex: bool) -> None:
    """Refuses to be an array of objects from which a complex one would come."""
    if _is_in(caller, "numpy.polynomial"):
        points = caller.f_locals.get("x")
        is_array = isinstance(points, np.ndarray | list | tuple)
        is_complex = is_array and (is_complex or np.iscomplexobj(points))  # type: ignore[arg-type]
    if is_complex:
        raise SipError("unsupported", _HIDDEN)


def check_points(caller: FrameType) -> None:
    """`numpy.polynomial` pairs each point with each column only for points in a true array."""
    if not _is_in(caller, "numpy.polynomial"):
        return
    names = caller.f_locals
    points = names.get("x")
    if names.get("tensor") and not isinstance(points, np.ndarray) and getattr(points, "ndim", 0):
        if np.ndim(names.get("c", 0)) > 1:
            message = (
                "numpy.polynomial cannot take an array expression with a matrix of coefficients."
            )
            raise SipError("unsupported", f"{message} Evaluate one column at a time.")
        if "r" in names:
            message = "numpy.polynomial's polyvalfromroots cannot take an array expression."
            raise SipError("unsupported", f"{message} Write np.prod(x[..., None] - roots, -1).")
