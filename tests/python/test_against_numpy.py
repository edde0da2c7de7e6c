"""Every function that takes an expression gives NumPy's value, or a `SipError`.

Each call is made on random shapes, with arguments drawn by their names in NumPy's signature.
"""

import operator
import random
import warnings
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sparse
import scipy.special
from numpy.polynomial import chebyshev, hermite, legendre, polynomial

import sipcore
from sipcore import Expression, SipError, Variable
from sipcore.frontend.symbolic.dispatch import _parameters
from sipcore.frontend.symbolic.numpy_functions import RULES, SPECIAL_RULES

TRIALS, SEED = 40, 0
VALUES = np.random.default_rng(SEED).uniform(-2, 2, 40)
x = Variable("x", len(VALUES))

AXES = [0, 1, -1, -2, 2]
CHOICES = {
    "axis": [*AXES, 0, -1, None, (0,), (0, 1), (1, 0), (-1, 0), ()],
    "axis1": AXES,
    "axis2": AXES,
    "axes": [0, 1, 2, None, (1, 0), (0, 0), (2, 0, 1), ([0], [-1])],
    "casting": ["same_kind", "unsafe", "no"],
    "copy": [None, True],
    "dtype": [None, None, float, complex, int, bool, np.float32],
    "initial": [1.5],
    "mode": ["full", "same", "valid"],
    "ord": [None, 1, 2, np.inf, -np.inf, 0, -1, 3, "fro", "nuc"],
    "order": ["C", "F", "A", "K"],
    "out": [None],
    "where": [True, False, np.array([True, False])],
    **{name: [-1, 0, 1, 2] for name in ("k", "offset", "n", "m")},
    **{name: [True, False] for name in ("keepdims", "deg", "subok", "tensor")},
    **{name: [1, 2, (2, 1), (1, 2, 3)] for name in ("shift", "reps", "repeats")},
    **{name: [-1, (-1, 1), (2, -1), (2, 2), (3, 3), (2, 3, 3)] for name in ("shape", "newshape")},
}
SEQUENCES = ("arrays", "tup")
OPERATORS = ("add", "sub", "mul", "truediv", "pow", "matmul", "le", "gt")
METHODS = (
    *("sum", "mean", "prod", "max", "min", "cumsum", "trace", "diagonal", "dot", "squeeze"),
    *("copy", "transpose", "clip", "reshape", "ravel", "flatten", "conj"),
)
SERIES = (
    *(polynomial.polyval, polynomial.polyvalfromroots, chebyshev.chebval, chebyshev.chebgrid2d),
    *(chebyshev.chebval2d, legendre.legval, hermite.hermval),
)


@cache
def answer():
    return sipcore.check(sipcore.minimize(0 * x.sum()), VALUES)


class Draw(random.Random):
    """Draws each argument as a pair: for NumPy, and for sipcore."""

    has_matrices = False

    def array(self, is_expression=False):
        shape = [self.choice([self.side] * 4 + [1, 2, 3]) for _ in range(self.choice(self.ranks))]
        real, imag = (np.reshape(self.sample(range(40), int(np.prod(shape))), shape) for _ in "ri")
        pair = [np.asarray(VALUES[real]), x[real]]
        if self.random() < 0.2:
            unit = self.choice([0, 1, 1])  # some are purely imaginary
            pair = [
                unit * part + 1j * whole[imag]
                for part, whole in zip(pair, (VALUES, x), strict=True)
            ]
        if self.random() < 0.2:
            pair = [part.T for part in pair]
        return pair if is_expression or self.random() < 0.4 else [self.data(pair[0])] * 2

    def data(self, numbers):
        forms = [np.asarray, np.asarray, lambda a: a.tolist(), np.ma.array]
        forms += [lambda a: np.ma.masked_where(a.real > 1, a), lambda a: np.where(a.real > 0, a, 0)]
        forms += [lambda a: (2 * a.real).astype(int)]
        if numbers.ndim == 2:
            forms += [
                lambda a: sparse.csr_matrix(a).todense(),
                sparse.csr_matrix,
                sparse.csc_array,
            ] * self.has_matrices
        return self.choice(forms)(numbers)

    def arguments(self, operands, options):
        self.side, self.ranks = self.choice([2, 3]), self.choice([[1], [2], [0, 1, 2, 3]])
        symbolic = self.randrange(len(operands))
        args = [self.argument(name, i == symbolic) for i, name in enumerate(operands)]
        named, is_in_place = {}, self.random() < 0.5
        for name, is_positional, is_needed in options:
            is_in_place = is_in_place and is_positional and self.random() < 0.8
            if is_in_place:
                args.append(self.argument(name))
            elif is_needed or self.random() < 0.3:
                named[name] = self.argument(name)
        return [([a[i] for a in args], {k: v[i] for k, v in named.items()}) for i in (0, 1)]

    def argument(self, name, is_expression=False):
        if name in SEQUENCES:
            return list(zip(self.array(True), self.array(), strict=True))
        if name in CHOICES and not is_expression:
            return [self.choice(CHOICES[name])] * 2
        return self.array(is_expression)


def signature(function):
    """The operands, and for each option its name, and whether it is positional and needed."""
    if isinstance(function, np.ufunc):
        return ["x"] * function.nin, [(name, False, False) for name in ("dtype",)]
    positions, defaults = _parameters(function)
    count = RULES[function].operands if function in RULES else len(positions) - len(defaults)
    names = dict.fromkeys([*positions[count:], *defaults])
    options = [(n, n in positions, n not in defaults) for n in names if n not in positions[:count]]
    return [name if name in SEQUENCES else "x" for name in positions[:count]], options


def value(found):
    if isinstance(found, sipcore.frontend.symbolic.expressions.Comparison):
        found = np.where(found, 1.0, 0.0)
    is_symbolic = isinstance(found, Expression) or getattr(found, "dtype", None) == np.dtype(object)
    return answer().value(found) if is_symbolic else found


def compare(function, operands, options=(), has_matrices=False):
    draw, agreed, trial = Draw(SEED), 0, 0
    draw.has_matrices = has_matrices
    while (trial := trial + 1) <= TRIALS or (not agreed and trial < 10 * TRIALS):
        (args, named), (own_args, own_named) = draw.arguments(operands, options)
        try:
            with warnings.catch_warnings(action="ignore"):
                expected = function(*args, **named)
        except Exception:  # NumPy gives the call no meaning
            continue
        try:
            found = value(function(*own_args, **own_named))
        except SipError:
            continue
        call = f"{own_args} {own_named}"
        if has_matrices:  # an np.matrix makes a row of each vector
            expected = expected.toarray() if sparse.issparse(expected) else np.asarray(expected)
            found, expected = np.squeeze(found), np.squeeze(expected)
        assert np.shape(found) == np.shape(expected), call
        expected = np.ma.filled(np.ma.array(expected, dtype=complex), np.nan)
        known = np.isfinite(expected)
        np.testing.assert_allclose(
            np.array(found, complex)[known], expected[known], 1e-9, 1e-12, err_msg=call
        )
        agreed += 1
    assert agreed, "every call was refused"


@pytest.mark.parametrize(
    "function",
    [*RULES, *(getattr(scipy.special, name) for name in SPECIAL_RULES), *SERIES],
    ids=lambda function: function.__name__,
)
def test_a_function(function):
    compare(function, *signature(function))


@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator(name):
    compare(getattr(operator, name), "xx")


@pytest.mark.parametrize(
    "formula", ["a * b", "a @ b", "(a + b) * c", "c * (a - b).T", "(a + b) ** 2", "a @ b * c"]
)
def test_matrix_classes(formula):
    names = [name for name in "abc" if name in formula]
    compare(eval(f"lambda {', '.join(names)}: {formula}"), names, has_matrices=True)


@pytest.mark.parametrize("name", METHODS)
def test_a_method(name):
    operands, options = signature(getattr(np, name.replace("flatten", "ravel")))
    if name == "sum":  # its second parameter is `keepdims`, though it takes a dtype too
        options = [option for option in options if option[0] != "keepdims"]
    compare(lambda a, *args, **named: getattr(a, name)(*args, **named), operands, options)
