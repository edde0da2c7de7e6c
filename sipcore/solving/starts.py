"""Starting points: the model's, the caller's, and random ones."""

import itertools
import numbers
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError, suggest
from sipcore.model import limits
from sipcore.model.problem import Problem
from sipcore.model.structure import is_large
from sipcore.programs.convexity import is_convex
from sipcore.reformulation.normal import normal_form_of, units_of
from sipcore.verdict.feasibility.definedness import glance, undefined

_RANDOM_TRIES = 20
_INSIDE = 1e-2  # of a variable's size: off its bound, and still much the start that was given
_SPREADS = (0.5, 1.0, 3.0, 10.0)


def as_point(problem: Problem, given: Any) -> Array:
    """An array, or a mapping from names to values, as x. What a mapping leaves out is NaN.

    An indexed variable may be given as a list. Values of infinite variables are passed over.
    """
    if not isinstance(given, Mapping):
        return _numbers("the point", given, problem.n)
    positions: dict[str, list[int]] = {}
    for j, name in enumerate(problem.x_names):
        whole = name.removesuffix(".real").removesuffix(".imag")
        for key in {_plain(name), _plain(whole), whole.partition("[")[0]}:
            positions.setdefault(key, []).append(j)
    infinite = {key for name in problem.t_names for key in (_plain(name), name.partition("[")[0])}
    x = np.full(problem.n, np.nan)
    for variable, value in given.items():
        name = str(getattr(variable, "name", variable))  # a Variable stands for its name
        if (key := _plain(name)) in positions:
            if problem.x_names[positions[key][-1]].endswith(".imag") and positions[key][1:]:
                with suppress(TypeError, ValueError):
                    value = np.array(value, dtype=complex).ravel().view(float)
            x[positions[key]] = _numbers(f"'{name}'", value, len(positions[key]))
        elif key not in infinite:
            message = f"The point names '{name}', which is not a variable of the model."
            raise SipError("option", message + suggest(key, positions))
    return x


def _plain(name: str) -> str:
    return name.translate({ord(char): None for char in " '\""})


def _numbers(what: str, value: Any, count: int) -> Array:
    limits.check_count(f"numbers for {what}", limits.size_of(value), limits.ELEMENTS)
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise SipError("option", f"Expected numbers for {what}, not masked entries.")
    entries = np.array(value, dtype=object).reshape(-1).tolist()
    if len(entries) != count:
        raise SipError("option", f"Expected {count} number(s) for {what}, not {len(entries)}.")
    for entry in entries:
        is_number = isinstance(entry, numbers.Real) and not isinstance(entry, bool)
        if not is_number or not abs(entry) < 1e308:
            raise SipError("option", f"Expected a finite number for {what}, not {entry!r}.")
    return np.array(entries, dtype=float)


def first_start(problem: Problem, given: Array, seed: int) -> Array:
    """`given` within the bounds. Its NaN become 0 as in AMPL, or random if all are NaN.

    Random values are drawn in the normal form. Raises an error if the model has no value there, nor
    at the few other points that it allows.
    """
    normal = normal_form_of(problem)
    scale = np.ones(problem.n) if normal is problem else units_of(normal).x
    first_error = None
    for x in _choices(normal, given / scale, seed):
        advice = " Or start from other values, or bound the variables."
        error = undefined(normal, x, glance(normal, x), "the starting point", advice)
        if error is None:
            return x * scale
        first_error = first_error or error
    assert first_error is not None
    raise first_error


def _choices(problem: Problem, given: Array, seed: int) -> Iterator[Array]:
    lower, upper, missing = problem.x_lower, problem.x_upper, np.isnan(given)
    # A convex problem has one valley, and a random start only adds many large terms to shed.
    if not missing.all() or (is_large(problem) and is_convex(problem)):
        x = np.clip(np.where(missing, 0.0, given), lower, upper)
        yield x
        margin = _INSIDE * np.minimum(
            units_of(problem).x_sizes, upper - lower
        )  # log(x) has no value on x >= 0's bound
        yield np.clip(x, lower + margin, upper - margin)
    if not missing.any():
        return
    rng, sizes = np.random.default_rng(seed), units_of(problem).x_sizes
    for attempt in range(_RANDOM_TRIES):
        # The first draw lies in [0, 1] where the bounds allow; later ones range ever wider.
        width = (1 + attempt) * sizes
        low = np.maximum(lower, np.minimum(-attempt * (attempt % 2) * sizes, upper - width))
        drawn = rng.uniform(low, np.minimum(upper, low + width * (1 + attempt % 2)))
        yield np.clip(np.where(missing, drawn, given), lower, upper)


def random_starts(problem: Problem, centre: Array, seed: int) -> Iterator[Array]:
    """Uniform between two bounds, and else normal about `centre` at several scales.

    `problem` is a normal form. Points at which the model has no value are passed over, and the
    supply ends if all are such.
    """
    rng = np.random.default_rng([seed, 1])
    lower, upper = problem.x_lower, problem.x_upper
    boxed, misses = np.isfinite(upper - lower), 0
    for spread in itertools.cycle(_SPREADS):
        x = centre + spread * np.maximum(units_of(problem).x_sizes, np.abs(centre)) * rng.normal(
            size=problem.n
        )
        x[boxed] = rng.uniform(lower[boxed], upper[boxed])
        x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
        if undefined(problem, x, glance(problem, x), "") is None:
            misses = 0
            yield x
        elif (misses := misses + 1) > 10 * _RANDOM_TRIES:
            return
