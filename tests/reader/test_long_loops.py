"""Long sums, which are evaluated in bulk, and arguments that are kept from pass to pass."""

import math
import random

import numpy as np
import pytest

from sipcore import SipError
from sipcore.graph import weighted_sum
from sipcore.plugin import ModelFunction, ReadRequest
from sipmod_parser import limits
from sipmod_parser.compiling import bulk, reductions
from sipmod_parser.reader import read

I = [float(i) for i in range(1, 101)]  # noqa: E741


def in_order(terms):
    total = 0.0
    for term in terms:
        total += term
    return total


@pytest.fixture
def in_bulk(monkeypatch):
    """The sums that were evaluated in bulk to the end."""
    done, looped = [], bulk.looped
    monkeypatch.setattr(bulk, "looped", lambda *given: done.append(looped(*given)) or done[-1])
    return done


SUMS = {
    "sum {i in 1..100} (sin(i*i + 0.1)/i - 1.1^i)": in_order(math.sin(i * i + 0.1) / i - 1.1**i for i in I),
    "sum {i in 1..100} ((i - 50) mod 7 + i mod 0.3)": in_order(math.fmod(i - 50, 7) + math.fmod(i, 0.3) for i in I),
    "sum {i in 1..100} (1e17*i) mod 7": in_order(math.fmod(1e17 * i, 7) for i in I),
    "sum {i in 1..100} sum {j in 1..i: (i + j) mod 4 = 0} j": sum(j for i in I for j in I if j <= i and (i + j) % 4 == 0),
    "sum {i in 1..100, j in {2, 5}: i > 90 or i = j} i*j": 955 * 7 + 4 + 25,
    "sum {i in 1..100: i != 7 and 1/(i - 7) < 0} i": 21,
    "sum {i in 1..100} if i <= 2 then 1/i else if not i < 100 then -log(i - 99) + 4": 5.5,
    "sum {i in 1..100} sum {j in 1..0} 1/0": 0,
    "sum {s in setof {i in 1..100} ('k' & i): s = 'k7'} 3": 3,
    "max {i in 1..100} min {j in 1..3} (j - abs(i - 40))": 1,
    "prod {i in 1..100} (i + 1)/i": math.prod((i + 1) / i for i in I),
}  # fmt: skip


@pytest.mark.parametrize("text", SUMS)
def test_bulk_gives_the_same_bits(values, in_bulk, text):
    assert values("", text) == in_bulk == [SUMS[text]]


def test_coefficients_of_variables(load, in_bulk):
    problem = load("""
        param a {j in 1..40} := j mod 3; var x {1..40}; var t {1..5} >= -1, <= 1;
        tg: sum {j in 1..40} (a[j] - 0.1*sum {k in 1..5: (j + k) mod 2 = 0} cos(j*k)*t[k])*x[j] <= 0;
    """)
    j, k, t = np.arange(1, 41)[:, None], np.arange(1, 6), np.linspace(-1, 0.7, 5)
    expected = j[:, 0] % 3 - 0.1 * (np.cos(j * k) * ((j + k) % 2 == 0)) @ t
    assert problem.infinite[0].jacobian(np.zeros(40), t[None])[0] == pytest.approx(expected)
    assert len(in_bulk) == 1


def test_a_defined_parameter_and_spread_arguments(values, in_bulk):
    statements = "param a {i in 1..100, j in {2, 3}} := sin(i)/j;"
    expected = max(math.sin(i) / 3 for i in I), in_order(math.sin(i) / 2 for i in I)
    found = values(statements, "max({i in 1..100} a[i,3])", "sum {i in 1..100} a[i,2]")
    assert found == list(expected)
    assert in_bulk == [[math.sin(i) / 3 for i in I], expected[1]]


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("a {i in 1..100} := 1/(i - 60)", "divides by zero"),
        ("a {i in 1..99} := i", r"a\[100\]"),
        ("a {i in 1..100} := i, <= 70", r"a\[71\]"),
    ],
)
def test_a_fault_in_a_defined_parameter_is_still_reported(load, declaration, message):
    with pytest.raises(SipError, match=message):
        load(f"param {declaration}; var x := sum {{i in 1..100}} a[i];")


def test_a_long_sum_reports_the_fault_of_its_earliest_pass(refusal):
    error = refusal("var x := sum {i in 1..100} (1/(i - 60) + sqrt(50 - i));")
    assert error.message.startswith("Cannot compute sqrt(-1)")
    assert error.place.column == 42


def test_random_parameters_are_drawn_in_the_order_of_the_passes(values):
    draw = random.Random(0).random
    statements = "param a {1..50} := Uniform01(); param b {1..50} := Uniform01();"
    expected = in_order(draw() - draw() for _ in range(50))
    assert values(statements, "sum {i in 1..50} (a[i] - b[i])") == [expected]


@pytest.mark.parametrize("fewest", [0, math.inf], ids=["in bulk", "pass by pass"])
@pytest.mark.parametrize("body", ["a[i]*x[i]", "a[i]*x[i]*card({1})"])
def test_the_limit_falls_at_the_same_step_either_way(load, monkeypatch, fewest, body):
    """Each i costs 4 for its variable, 4 as a member, 12 for x[i], and then the product."""
    model = f"param a {{i in 1..50}} := 2; var x {{1..50}}; minimize f: sum {{i in 1..50}} {body};"
    needed = 50 * (4 + 4 + 12 + (15 if "card" in body else 13))
    monkeypatch.setattr(reductions, "FEWEST_PASSES", fewest)
    monkeypatch.setattr(limits, "STEPS", needed + 15)
    load(model)
    monkeypatch.setattr(limits, "STEPS", needed - 1)
    with pytest.raises(SipError, match="Too many steps"):
        load(model)


@pytest.fixture
def with_total(tmp_path):
    """Reads a model in which `total(a, b, ...)` is a + b + ..., and lists what was bound."""

    def run(text, binds=True):
        bound = []

        def expand(arguments):
            assert type(arguments) is list
            total = weighted_sum((1.0, term) for term in arguments)
            arguments.clear()  # the list is the plugin's own
            return total

        def bind(others):
            bound.append(list(others))
            rest = expand(others)
            return lambda first: first + rest

        total = ModelFunction(name="total", summary="", expand=expand, bind=bind if binds else None)
        (tmp_path / "model.mod").write_text(f"function total; {text}")
        problem = read(ReadRequest(path=tmp_path / "model.mod", functions={"total": total}))
        return problem.start.tolist(), bound

    return run


@pytest.mark.parametrize("binds", [False, True])
@pytest.mark.parametrize(
    ("text", "start", "bound"),
    [
        ("var x {k in 1..3} := total(k, {i in 1..2} 10*i);", [31, 32, 33], [[10, 20]]),
        ("var x {k in 1..2, j in 1..2} := total(k, {1..j} 10);", [11, 21, 12, 22], [[10], [10, 10]]),
        ("var x {k in 1..2} := total({1..2} k, 10);", [12, 14], []),
        ("var x {j in 1..2, k in j..2} := total(0, ord(k));", [1, 2, 1], []),
        (
            "param a {1..2} default 1; param b {i in 1..2} := 10*a[i]; var x {1..3};"
            "for {k in 1..3} { let x[k] := total(k, {i in 1..2} b[i]); if k = 2 then let a[1] := 5; }",
            [21, 22, 63],
            [[10, 10], [50, 10]],
        ),
    ],
)  # fmt: skip
def test_arguments_are_kept_just_while_they_stand(with_total, binds, text, start, bound):
    assert with_total(text, binds) == (start, bound if binds else [])


def test_random_arguments_are_drawn_again(with_total):
    draw = random.Random(0).random
    start, _ = with_total("var x {1..3} := total(0, {1..2} Uniform01());")
    assert start == [draw() + draw() for _ in range(3)]


def test_kept_arguments_are_still_paid_for(refusal):
    error = refusal("var x := sum {k in 1..1e4} max(k, {i in 1..1e4} i);")
    assert "Too many steps" in error.message
