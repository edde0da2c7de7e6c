"""Some of NumPy and SciPy never ask an expression what to do. They show only as its callers."""

import dis
from types import FrameType

import numpy as np

from sipcore.errors import SipError

_HIDDEN = (
    "NumPy would hide complex expressions in an array of objects, whose .imag is always 0. Use @ "
    "in place of .dot, np.stack in place of np.array, and np.polyval in place of "
    "numpy.polynomial's."
)
_MASKED = (
    "A masked array cannot take an expression. Leave out its masked entries, or use .filled()."
)


def _is_in(caller: FrameType, package: str) -> bool:
    return str(caller.f_globals.get("__name__")).startswith(package)


def is_sparse_product(caller: FrameType) -> bool:
    """SciPy leaves `A @ x` to x only if NumPy makes one opaque object of it."""
    return _is_in(caller, "scipy.sparse")


def is_operator(caller: FrameType) -> bool:
    """An array's `a * b` and `np.multiply(a, b)` arrive as the same call."""
    return dis.opname[caller.f_code.co_code[caller.f_lasti]] == "BINARY_OP"


def check_conversion(caller: FrameType, is_complex: bool) -> None:
    """Refuses to be an array of objects that a mask or an imaginary part would be lost in."""
    if _is_in(caller, "numpy.ma.") and caller.f_code.co_name == "getdata":
        raise SipError("unsupported", _MASKED)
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
