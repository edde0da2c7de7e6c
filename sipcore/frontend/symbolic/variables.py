"""The variables of a model written in Python."""

from typing import Any

import numpy as np

from sipcore._arrays import Array
from sipcore.errors import SipError
from sipcore.frontend.data import plain
from sipcore.frontend.symbolic.expressions import (
    Expression,
    Symbol,
    as_expression,
    element_name,
    suffixes,
)
from sipcore.model import limits


class _Valued(Symbol):
    """A symbol that is given numbers: its value, its bounds or its start."""

    def _spread(self, what: str, given: Any) -> Array:
        """One number for each of the leaves."""
        given = plain(given, self._label(what))
        try:
            if np.iscomplexobj(given) and not self._is_complex:
                raise TypeError
            kind = complex if self._is_complex else float
            numbers = np.broadcast_to(np.array(given, dtype=kind), self.shape)
        except (TypeError, ValueError, SipError):
            raise self._misfit(what) from None
        if np.isnan(numbers).any():
            index = tuple(np.argwhere(np.isnan(numbers))[0].tolist())
            where = f" at {element_name(self.name, index)}" * bool(index)
            raise SipError("model", f"{self._label(what)} must be a number, not NaN{where}.")
        return np.array(numbers).ravel().view(float)

    def _misfit(self, what: str) -> SipError:
        number = "a number" if self._is_complex else "a real number"
        message = f"{self._label(what)} must be {number} or an array of shape {self.shape}."
        return SipError("model", message)

    def _label(self, what: str) -> str:
        return f"`{what}` of '{self.name}'"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name} of shape {self.shape}>"


class Parameter(_Valued):
    """A number, or an array, that can be changed between solves: set its `value`.

    It may stand in any expression, and in the bounds of variables.

    Args:
        name: Its name in formulas.
        shape: That of an array; by default it is that of `value`.
        value: Its first value. The parameter is complex if that is.
    """

    def __init__(self, name: str, shape: int | tuple[int, ...] = (), value: Any = None) -> None:
        super().__init__(name, np.shape(value) if shape == () else shape, np.iscomplexobj(value))
        self._given: tuple[float, ...] | None = None
        if value is not None:
            self.value = value

    @property
    def value(self) -> Any:
        """A number or a read-only array; None until it is set."""
        if self._given is None:
            return None
        numbers = np.array(self._given).view(complex if self._is_complex else float)
        numbers.flags.writeable = False  # a write to this copy would be lost
        return numbers.reshape(self.shape) if self.shape else numbers.item()

    @value.setter
    def value(self, value: Any) -> None:
        self._given = tuple(self._spread("value", value).tolist())

    @property
    def _numbers(self) -> tuple[float, ...]:
        if self._given is None:
            raise SipError("model", f"The parameter '{self.name}' has no value. Set its `value`.")
        return self._given


class Unknown(_Valued):
    """`_ends` are the lower and the upper bound of each leaf, in numbers and parameters."""

    _open_ends = (False, False)
    _is_integer = False
    _start: Array | None = None

    def _bound(self, lower: Any, upper: Any) -> None:
        self._ends = self._end("lower", lower, -np.inf), self._end("upper", upper, np.inf)

    def _end(self, what: str, given: Any, none: float) -> Expression:
        if given is None:
            return Expression([none] * (self.size * len(suffixes(self))))
        if self._is_complex:
            message = (
                f"'{self.name}' is complex, so it has no `{what}`. Constrain its .real, "
                ".imag or abs."
            )
            raise SipError("model", message)
        given = plain(given, self._label(what))
        if not _holds_expression(given):
            return Expression(self._spread(what, given).tolist())
        try:
            end = as_expression(given)
            terms = np.broadcast_to(end._terms, self.shape)
        except (SipError, ValueError):
            raise self._misfit(what) from None
        if end._is_complex or not all(isinstance(each, Parameter) for each in end._symbols):
            raise self._misfit(what)
        return Expression(terms.ravel(), end._symbols)


class Variable(Unknown):
    """An unknown to solve for.

    Args:
        name: Its name in results. The elements of an array are `name[0]`, `name[1]`, ...
        shape: That of an array; by default it is a scalar.
        lower: A number, or an array that broadcasts to the shape; None for no bound.
        upper: Likewise.
        start: Its starting value, given likewise.
        integer: Whether it must be a whole number. With the bounds 0 and 1 it is binary.
        complex: Whether it is complex. x then holds `name.real` and `name.imag`.
    """

    _most = limits.VARIABLES

    def __init__(
        self,
        name: str,
        shape: int | tuple[int, ...] = (),
        *,
        lower: Any = None,
        upper: Any = None,
        start: Any = None,
        integer: bool = False,
        complex: bool = False,
    ) -> None:
        super().__init__(name, shape, bool(complex))
        self._bound(lower, upper)
        self._start = None if start is None else self._spread("start", start)
        self._is_integer = bool(integer)


class InfiniteVariable(Unknown):
    """A t: a constraint that uses it must hold for all its values.

    Args:
        name: Its name in results.
        lower: The lower end, which may be `-np.inf`; None if cuts imply it. With arrays for the
            ends, t is an array of that shape.
        upper: The upper end, likewise.
        shape: That of an array, if the ends do not tell.
    """

    _most = limits.INFINITE_VARIABLES

    def __init__(
        self,
        name: str,
        lower: Any = None,
        upper: Any = None,
        *,
        shape: int | tuple[int, ...] | None = None,
    ) -> None:
        if shape is None:
            ends = (plain(end, f"An end of '{name}'") for end in (lower, upper))
            shape = max(map(np.shape, ends), key=len)
        super().__init__(name, shape)
        self._bound(lower, upper)
        self._open_ends = lower is not None, upper is not None
        if any(end._symbols for end in self._ends):
            return
        low, high = (end._terms.astype(float) for end in self._ends)
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise SipError("model", f"'{name}' needs an interval, with lower <= upper.")


def _holds_expression(given: Any) -> bool:
    is_list = isinstance(given, list | tuple)
    return any(map(_holds_expression, given)) if is_list else isinstance(given, Expression)
