"""Arrays of graph nodes that behave as NumPy's arrays do."""

from __future__ import annotations

import copy
import html
import itertools
import math
import operator
import os
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sipcore.errors import SipError
from sipcore.frontend.data import broadcast_size, check_size, is_matrix, is_sparse, plain
from sipcore.frontend.symbolic.callers import (
    check_conversion,
    check_points,
    is_operator,
    is_sparse_product,
)
from sipcore.frontend.symbolic.elements import (
    NO_ORDER,
    Complex,
    complex_operator,
    parts_of,
    real_operator,
    total,
)
from sipcore.frontend.symbolic.residuals import Residuals, SumOfSquares
from sipcore.graph.nodes import Expr, Term, placeholder, walk
from sipcore.model import limits
from sipcore.plugin import lazy

_creations = itertools.count()
_NUMBERS = (int, float, np.number, np.ndarray)
_AMBIGUOUS = (
    "With an np.matrix, as from todense(), * and ** could mean either product. Write @, "
    "np.multiply or np.power, or make it an array with toarray() or np.asarray."
)
_TURNED_ROUND = {"add": "add", "mul": "mul", "sub": "rsub"}
# These are written in terms of this module.
_numpy = lazy("sipcore.frontend.symbolic.dispatch:call")
_ufunc = lazy("sipcore.frontend.symbolic.dispatch:call_ufunc")
_matrix_product = lazy("sipcore.frontend.symbolic.products:matrix_product")
_spelt = lazy("sipcore.frontend.symbolic.printing:spelt")
_as_complex = np.frompyfunc(Complex.of, 1, 1)


def _method(function: Callable[..., Any]) -> Callable[..., Expression]:
    """For a method of arrays that takes the arguments of this function."""
    return lambda self, *args, **options: _numpy(function, (self, *args), options)


class Expression:
    """A scalar or an array in variables, built with operators and NumPy's functions.

    `<=`, `>=` and `==` make a constraint of it, whose `.where(*conditions)` limits it to the t that
    meet them. Like an array it has `shape`, `ndim`, `size`, `T`, `real`, `imag`, `conj`, `sum`,
    `mean`, `max`, `dot`, `reshape`, `ravel` and the like.
    """

    def __init__(self, terms: Any, symbols: frozenset[Symbol] = frozenset()) -> None:
        self._terms: np.ndarray[Any, Any] = np.array(terms, dtype=object)
        self._symbols = symbols

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._terms.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Expression:  # noqa: N802
        return Expression(self._terms.T, self._symbols)

    @property
    def real(self) -> Expression:
        return applied("real", self)

    @property
    def imag(self) -> Expression:
        return applied("imag", self)

    def conj(self) -> Expression:
        return applied("conj", self)

    def sum(
        self, axis: Any = None, keepdims: Any = False, *args: Any, **options: Any
    ) -> Expression:
        # An array's second argument is a dtype, which True or False never is.
        if isinstance(keepdims, int | np.bool_ | np.integer) and not args:
            options["keepdims"] = keepdims
        else:
            args = (keepdims, *args)
        return _numpy(np.sum, (self, axis, *args), options)  # type: ignore[no-any-return]

    mean, prod, max, min = _method(np.mean), _method(np.prod), _method(np.max), _method(np.min)
    cumsum, trace, diagonal = _method(np.cumsum), _method(np.trace), _method(np.diagonal)
    dot, squeeze, copy = _method(np.dot), _method(np.squeeze), _method(np.copy)
    clip = _method(np.clip)

    def transpose(self, *args: Any, **options: Any) -> Expression:
        axes = (args,) if args[1:] else args
        return _numpy(np.transpose, (self, *axes), options)  # type: ignore[no-any-return]

    def reshape(self, *shape: Any, order: Any = "C", **options: Any) -> Expression:
        whole = shape[0] if len(shape) == 1 else shape
        return _numpy(np.reshape, (self, whole, order), options)  # type: ignore[no-any-return]

    def ravel(self, order: Any = "C") -> Expression:
        return _numpy(np.ravel, (self, order), {})  # type: ignore[no-any-return]

    @property
    def _is_complex(self) -> bool:
        return self._terms.size > 0 and isinstance(self._terms.item(0), Complex)

    @property
    def _parts(self) -> list[Term]:
        """The real terms of all elements, in order."""
        return [part for element in self._terms.flat for part in parts_of(element)]

    def __len__(self) -> int:
        return len(self._terms)

    def __getitem__(self, key: Any) -> Expression:
        if type(key) is not int:
            _check_index(self._terms, key)
        return Expression(self._terms[key], self._symbols)

    def __iter__(self) -> Iterator[Expression]:
        return (self[i] for i in range(len(self)))

    def __add__(self, other: Any) -> Expression:
        return applied("add", self, other)

    def __sub__(self, other: Any) -> Expression:
        check_points(sys._getframe(1))
        return applied("sub", self, other)

    def __rsub__(self, other: Any) -> Expression:
        return applied("sub", other, self)

    def __mul__(self, other: Any) -> Expression:
        check_points(sys._getframe(1))
        return self @ other if _means_product(other, self) else applied("mul", self, other)

    def __rmul__(self, other: Any) -> Expression:
        check_points(sys._getframe(1))
        if _means_product(other, self):
            return self.__rmatmul__(other)
        return applied("mul", self, other)

    def __truediv__(self, other: Any) -> Expression:
        return applied("div", self, other)

    def __rtruediv__(self, other: Any) -> Expression:
        return applied("div", other, self)

    def __pow__(self, other: Any) -> Expression:
        return applied("pow", self, other)

    def __rpow__(self, other: Any) -> Expression:
        return applied("pow", other, self)

    def __matmul__(self, other: Any) -> Expression:
        return _matrix_product(self, other)  # type: ignore[no-any-return]

    def __rmatmul__(self, other: Any) -> Expression:
        return _matrix_product(other, self)  # type: ignore[no-any-return]

    def __neg__(self) -> Expression:
        return applied("mul", self, -1.0)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Expression:
        return applied("abs", self)

    def __le__(self, other: Any) -> Comparison:
        return Comparison(self, "le", other)

    def __ge__(self, other: Any) -> Comparison:
        return Comparison(other, "le", self)

    def __lt__(self, other: Any) -> Comparison:
        return Comparison(self, "lt", other)

    def __gt__(self, other: Any) -> Comparison:
        return Comparison(other, "lt", self)

    def __eq__(self, other: object) -> Comparison:  # type: ignore[override]
        return Comparison(self, "eq", other)

    def __ne__(self, other: object) -> NoReturn:
        raise SipError("unsupported", "!= is not supported. Use <=, >= or ==.")

    def __xor__(self, other: object) -> NoReturn:
        raise SipError("model", "In Python a power is written **, not ^.")

    def __float__(self) -> NoReturn:
        raise SipError(
            "model", "An expression has no value yet. Use np.exp and the like, not math."
        )

    def __bool__(self) -> NoReturn:
        raise SipError("model", "An expression is neither true nor false. Use np.where, not `if`.")

    def __repr__(self) -> str:
        return _spelt(self)  # type: ignore[no-any-return]

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(repr(self))}</pre>'

    def __getstate__(self) -> object:
        # Arguments first, so that pickle never recurses down a long chain of nodes.
        return walk(part for part in self._parts if isinstance(part, Expr)), vars(self)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray[Any, Any]:
        if dtype is not None and np.dtype(dtype) != object:
            float(self)
        if not (is_opaque := is_sparse_product(caller := sys._getframe(1))):
            check_conversion(caller, self._is_complex)
        entries = np.empty(() if is_opaque else self.shape, dtype=object)
        for index in np.ndindex(entries.shape):
            entries[index] = self[index]
        return entries.view(_Elements)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        check_points(sys._getframe(1))
        return _ufunc(ufunc, method, args, options)

    def __array_function__(self: object, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _numpy(function, args, options)

    __radd__ = __add__
    __rxor__ = __xor__
    conjugate = conj
    flatten = ravel
    __hash__ = object.__hash__


class Symbol(Expression):
    """A named array. Its elements get their places in x or t, or values, when a problem is made."""

    _most = limits.ELEMENTS

    def __init__(self, name: str, shape: int | tuple[int, ...], is_complex: bool = False) -> None:
        if not isinstance(name, str) or not name or "[" in name:
            raise SipError("model", f"The first argument is a name without '[', not {name!r}.")
        self.name = name
        self._number = next(_creations)
        try:
            sides = map(operator.index, shape if np.iterable(shape) else [shape])
            count = math.prod(max(side, 1) for side in sides) * (1 + is_complex)
            limits.check_count(f"elements in '{name}'", count, self._most)
            terms = np.empty(shape, dtype=object)
        except (TypeError, ValueError):
            raise SipError("model", f"The shape of '{name}' cannot be {shape!r}.") from None
        key = os.urandom(16)  # a count would also be that of a symbol from another process
        leaves = (placeholder((key, i)) for i in itertools.count())
        terms.flat[:] = [
            Complex(next(leaves), next(leaves)) if is_complex else next(leaves) for _ in terms.flat
        ]
        super().__init__(terms, frozenset([self]))

    @cached_property
    def _leaves(self) -> dict[str, Expr]:
        """Each real unknown by its name."""
        return {
            element_name(self.name, index) + suffix: leaf  # type: ignore[misc]
            for index in np.ndindex(self.shape)
            for suffix, leaf in zip(suffixes(self), parts_of(self._terms.item(index)), strict=True)
        }


class _Deferred(Expression):
    """Residuals, whose terms are made only if more than their sum of squares is wanted."""

    def __init__(
        self, residuals: Residuals, make: Callable[[], Expression], symbols: frozenset[Symbol]
    ) -> None:
        self._residuals, self._make, self._symbols = residuals, make, symbols

    @cached_property
    def _terms(self) -> np.ndarray[Any, Any]:  # type: ignore[override]
        return self._make()._terms

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self),)

    def __len__(self) -> int:
        return len(self._residuals.table)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self._terms, self._symbols)

    _is_complex = False


class _Matrix(Expression):
    """What NumPy would make an np.matrix, such as A + t * B. Its * and ** are not elementwise."""

    @property
    def T(self) -> Expression:  # noqa: N802
        return _Matrix(self._terms.T, self._symbols)

    def __pow__(self, other: Any) -> Expression:
        raise SipError("unsupported", _AMBIGUOUS)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if ufunc is np.multiply and is_operator(sys._getframe(1)):
            _means_product(args[0], self)
        return _ufunc(ufunc, method, args, options)


class Comparison:
    """left <= right, or < or ==: a constraint, or the condition of `np.where`."""

    def __init__(self, left: Any, relation: str, right: Any) -> None:
        self._left, self._relation, self._right = (
            as_expression(left),
            relation,
            as_expression(right),
        )
        if relation != "eq":
            self._left, self._right = ordered(self._left), ordered(self._right)

    _conditions: tuple[Comparison, ...] = ()
    __array_function__ = Expression.__array_function__
    __repr__ = Expression.__repr__
    _repr_html_ = Expression._repr_html_

    def where(self, *conditions: Comparison) -> Comparison:
        """The constraint for only those t that meet all conditions, in all of their elements."""
        for condition in conditions:
            if not isinstance(condition, Comparison) or condition._conditions:
                raise SipError("model", f"`where` takes plain comparisons, not {condition!r}.")
            if condition._relation == "lt":
                raise SipError("model", "A condition cannot be strict. Use <= or >=.")
        other = copy.copy(self)
        other._conditions = (*self._conditions, *conditions)
        return other

    @property
    def _sides(self) -> list[Expression]:
        """Its own, and those of its conditions."""
        return [side for each in (self, *self._conditions) for side in (each._left, each._right)]

    def __or__(self, other: object) -> NoReturn:
        raise SipError("unsupported", "Comparisons cannot be joined by |. Write two constraints.")

    def __and__(self, other: object) -> NoReturn:
        raise SipError(
            "model",
            "Comparisons are not joined by &. List them, as in .where(a, b), or nest np.where.",
        )

    def __bool__(self) -> NoReturn:
        raise SipError(
            "model",
            "A comparison is neither true nor false. Write a <= b <= c as two constraints, use "
            "np.where in place of `if`, and np.maximum in place of max. Before comparing a NumPy "
            "array of expressions, make one expression of it with np.stack.",
        )


class _Elements(np.ndarray[Any, Any]):
    """What `A.dot(x)` gives, as NumPy asks nobody there. Any operator makes it an expression."""

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return as_expression(self).real

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return as_expression(self).imag

    def __getitem__(self, key: Any) -> Any:
        return as_expression(self)[key]

    def __mul__(self, other: Any) -> Any:
        return as_expression(self) * other

    __array_priority__ = 1.0
    __array_ufunc__ = Expression.__array_ufunc__
    __array_function__ = Expression.__array_function__  # type: ignore[assignment]


def as_expression(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, float) or (type(value) is int and abs(value) < 1e308):
        return Expression(float(value))
    if isinstance(value, list | tuple):
        if not value:
            return Expression([])
        check_size(limits.size_of(value))
        return combined(lambda *arrays: np.stack(arrays), value)
    if is_sparse(value):
        check_size(math.prod(value.shape))
        return as_expression(value.todense())
    if type(value) is np.matrix:
        whole = as_expression(np.asarray(value))
        return _Matrix(whole._terms, whole._symbols)
    numbers = np.asarray(value if isinstance(value, _Elements) else plain(value))
    if numbers.dtype == object and hasattr(value, "__array__"):
        entries = as_expression(numbers.ravel().tolist())
        return combined(lambda terms: terms.reshape(numbers.shape), [entries])
    if numbers.dtype.kind == "c":
        return Expression(_as_complex(numbers))
    if numbers.dtype.kind not in "fiub":
        raise SipError("model", f"An expression takes numbers, not {value!r}.")
    return Expression(numbers.astype(float).tolist())


def ordered(value: Expression, fault: str = "") -> Expression:
    """It as a real expression, which z * conj(z) is too."""
    if not value._is_complex:
        return value
    if any(element.imag != 0 for element in value._terms.flat):
        raise SipError("model", fault + NO_ORDER)
    return value.real


def _means_product(factor: Any, expression: Expression) -> bool:
    """Whether * is the matrix product, as it is for SciPy's sparse matrices."""
    if not expression.shape or not (
        is_matrix(factor) or _Matrix in (type(factor), type(expression))
    ):
        return False
    if not (isinstance(factor, list | tuple) or np.ndim(factor)):
        return False
    if not (is_sparse(factor) and is_matrix(factor)):
        raise SipError("unsupported", _AMBIGUOUS)
    return True


def _check_index(terms: np.ndarray[Any, Any], key: Any) -> None:
    """Arrays of indices broadcast, and so can pick far more elements than there are."""
    parts = key if isinstance(key, tuple) else (key,)
    lists = (np.ndarray, list, range)
    arrays = {
        i: np.asarray(plain(k, "An index")) for i, k in enumerate(parts) if isinstance(k, lists)
    }
    shapes = {i: array.shape for i, array in arrays.items() if array.dtype.kind in "iu"}
    if math.prod(map(math.prod, shapes.values())) * terms.size > limits.ELEMENTS:
        each = np.size(terms[tuple(slice(1) if i in shapes else k for i, k in enumerate(parts))])
        check_size(broadcast_size(*shapes.values()) * each)


def combined(function: Callable[..., Any], values: Any) -> Expression:
    """A function of the values' arrays of elements, which are all complex if any is."""
    parts = [as_expression(value) for value in values]
    arrays = [part._terms for part in parts]
    if any(part._is_complex for part in parts):
        arrays = [np.array(_as_complex(array), dtype=object) for array in arrays]
    try:
        with np.errstate(all="ignore"):
            terms = np.array(function(*arrays), dtype=object)
    except ValueError as error:
        shapes = " and ".join(str(part.shape) for part in parts)
        fault = f"The shapes {shapes} do not fit together"
        fault = fault if parts[1:] else f"The shape {shapes} does not fit: {error}"
        raise SipError("model", f"{fault}.") from None
    kinds = set(map(type, terms.flat))
    if not (kinds <= {Expr, float} or kinds == {Complex}):  # NumPy fills in with the integer 0
        mend = Complex.of if Complex in kinds else lambda v: v if isinstance(v, Expr) else float(v)
        terms = np.frompyfunc(mend, 1, 1)(terms)
    kind = _Matrix if _Matrix in map(type, parts) and np.ndim(terms) == 2 else Expression
    return kind(terms, frozenset().union(*(part._symbols for part in parts)))


def applied(op: str, *values: Any) -> Expression:
    """An operator of `elements` on each element."""

    def in_full() -> Expression:
        parts = [as_expression(value) for value in values]
        if len(shapes := {part._terms.shape for part in parts} - {()}) > 1:
            check_size(broadcast_size(*shapes))
        operator = complex_operator if any(part._is_complex for part in parts) else real_operator
        if not shapes and operator is real_operator:  # scalars need none of NumPy's machinery
            with np.errstate(all="ignore"):
                term = operator(op)(*[part._terms.item() for part in parts])
            symbols = frozenset().union(*[part._symbols for part in parts])
            return Expression(term if isinstance(term, Expr) else float(term), symbols)
        return combined(np.frompyfunc(operator(op), len(parts), 1), parts)

    first, *others = values
    if len(others) == 1 and isinstance(others[0], _Deferred) and op in _TURNED_ROUND:
        first, others, kind = others[0], [first], _TURNED_ROUND[op]
    else:
        kind = op
    if isinstance(first, _Deferred) and all(_is_column(other, len(first)) for other in others):
        # The caller may write to its array before the terms are asked for.
        values = tuple(plain(v).copy() if isinstance(v, np.ndarray) else v for v in values)
        with np.errstate(all="ignore"):
            residuals = first._residuals.after(kind, *others[:1])
        if residuals:
            return _Deferred(residuals, in_full, first._symbols)
    return in_full()


def _is_column(value: Any, length: int) -> bool:
    is_numbers = isinstance(value, _NUMBERS) and not isinstance(value, _Elements)
    return is_numbers and np.shape(value) in ((), (length,))


def summed(value: Any, axis: Any = None, keepdims: bool = False) -> Expression:
    is_squares = isinstance(value, _Deferred) and value._residuals.is_squared
    if is_squares and axis in (None, 0, -1) and not keepdims:
        return Expression(placeholder(SumOfSquares(value._residuals, value)), value._symbols)
    return reduced(total, value, axis, keepdims)


def reduced(
    combine: Callable[[list[Any]], Any], value: Any, axis: Any = None, keepdims: bool = False
) -> Expression:
    whole = as_expression(value)
    axes = tuple(range(whole.ndim)) if axis is None else tuple(np.atleast_1d(axis).tolist())
    if any(not -whole.ndim <= each < whole.ndim for each in axes):
        raise SipError("model", f"An expression of shape {whole.shape} has no axis {axis}.")
    lines = np.moveaxis(whole._terms, axes, range(-len(axes), 0))
    found = np.empty(lines.shape[: whole.ndim - len(axes)], dtype=object)
    for index in np.ndindex(found.shape):
        found[index] = combine(lines[(*index, ...)].ravel().tolist())
    return Expression(np.expand_dims(found, axes) if keepdims else found, whole._symbols)


def suffixes(expression: Expression) -> tuple[str, ...]:
    """What tells the real parts of one element apart in a name."""
    return (".real", ".imag") if expression._is_complex else ("",)


def element_name(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name
