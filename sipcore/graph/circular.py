"""The sines and cosines of a long sum's many angles, from the tangents of their halves.

One tangent gives both. Where NumPy vectorises it, which it does not for them, it is also ten times
quicker than either. The results are off by a few units in the last place of 1.
"""

from functools import cache, singledispatch
from typing import Any

import numpy as np

from sipcore._arrays import Array

_FEWEST_ANGLES, _FEWEST_LANES = 1000, 16


def sine(u: Any) -> Any:
    if not _is_worth_it(u):
        return np.sin(u)
    tangents, squares = _of_halves(u)
    squares += 1.0
    tangents += tangents
    return np.divide(tangents, squares, out=tangents)


def cosine(u: Any) -> Any:
    if not _is_worth_it(u):
        return np.cos(u)
    spare, squares = _of_halves(u)
    np.subtract(1.0, squares, out=spare)
    squares += 1.0
    return np.divide(spare, squares, out=spare)


@singledispatch
def circle(u: Any) -> tuple[Any, Any]:
    """The sine and the cosine, in whichever way is quickest."""
    return sine_and_cosine(u) if _is_worth_it(u) else (np.sin(u), np.cos(u))


def sine_and_cosine(angles: Array) -> tuple[Array, Array]:
    tangents, squares = _of_halves(angles)
    cosines = 1.0 - squares
    squares += 1.0
    tangents += tangents
    return np.divide(tangents, squares, out=tangents), np.divide(cosines, squares, out=cosines)


def _of_halves(angles: Array) -> tuple[Array, Array]:
    """The tangents, and their squares."""
    tangents = angles * 0.5
    np.tan(tangents, out=tangents)
    return tangents, tangents * tangents


def _is_worth_it(u: Any) -> bool:
    is_long = type(u) is np.ndarray and u.size >= _FEWEST_ANGLES and u.ndim > 1
    return is_long and u.shape[-2] >= _FEWEST_LANES and _has_quick_tangent()


@cache
def _has_quick_tangent() -> bool:
    from numpy.lib.introspect import opt_func_info

    loops = opt_func_info("^tan$", "float64").get("tan", {}).values()
    return any(not loop["current"].startswith("baseline") for loop in loops)
