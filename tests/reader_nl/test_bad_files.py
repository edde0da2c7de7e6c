import random
import tracemalloc

import pytest

import sipcore
from sipcore_reader_nl import limits

FREE = "b | =3 | =3"


@pytest.mark.parametrize(
    ("records", "header", "words"),
    [
        (FREE, {"sizes": "2 0 1 0 0 1"}, "Logical constraints"),
        ("C0 | s0 | r | =5 1 1", {}, "Complementarity constraints are not supported, and 'f'"),
        ("O0 0 | s0 | S0 1 sosno | 0 1", {}, "SOS constraints"),
        ("O0 0 | o56 | v0 | s2", {}, "'precision'"),
        ("O0 0 | o74 | 2 | v0 | v1", {}, "'alldiff'"),
        ("F0 0 1 gsl_sf_erg | O0 0 | s0", {}, "Did you mean 'gsl_sf_erf'"),
        ("F0 1 1 gsl_sf_erf | O0 0 | f0 1 | h1 a", {}, "Strings"),
    ],
)
def test_refusals_name_the_feature(stub, form, records, header, words):
    stub.write(records, row="" if records == FREE else "f", form=form, **header)
    error = stub.error()
    assert error.kind == "unsupported"
    assert words in error.message


@pytest.mark.parametrize(
    ("records", "line", "words"),
    [
        ("O0 0 | v2", 12, "no variable 2"),
        ("O0 0 | v-1", 12, "no variable -1"),
        ("O0 0 | o99", 12, "no operator 99"),
        ("O0 0 | nnan", 12, "NaN"),
        ("O0 0 | n1,5", 12, "where a number belongs"),
        ("O0 0 | f0 0", 12, "no function 0"),
        ("O0 0 | o11 | 0", 13, "0 operands"),
        ("O0 0 | v0 | O0 0 | v1", 13, "given twice"),
        ("V2 0 0 | v2 | O0 0 | v2", 12, "no variable 2"),
        (f"O0 0 | v0 | {FREE}", 18, "4 variables' bounds"),
    ],
)
def test_corruption_is_an_error_with_its_line(stub, records, line, words):
    stub.write(f"{records} | {FREE}")
    error = stub.error()
    assert (error.kind, error.place.line) == ("syntax", line)
    assert words in error.message


@pytest.mark.parametrize("content", [b"", b"var x;\n", b"\x00\x01\x02", b"g"])
def test_other_files(stub, content):
    stub.path.write_bytes(content)
    assert "no .nl file" in stub.error().message


@pytest.mark.parametrize("form", ["text", "big"])
def test_every_truncation_is_an_error(stub, disc, form):
    content = disc(form=form).read_bytes()
    for length in range(2, len(content)):
        stub.path.write_bytes(content[:length])
        assert "cut short" in stub.error().message, length


@pytest.mark.parametrize(
    ("records", "header"),
    [
        ("O0 0 | v0", {"sizes": "2000000000 0 1"}),
        ("O0 0 | v0", {"defined": "0 0 0 2000000000 0"}),
        ("O0 0 | o54 | 2000000000 | v0", {}),
        ("O0 0 | o64 | 2000000000 | s0", {}),
        ("O0 0 | v0 | G0 2000000000", {}),
        ("O0 0 | v0 | x2000000000", {}),
    ],
)
def test_absurd_counts_cost_no_memory(stub, disc, form, records, header):
    sipcore.load(disc())  # so that imports are not measured
    stub.write(f"{records} | {FREE}", form=form, **header)
    stub.path.with_suffix(".col").unlink()  # nor the buffer that reading any text file reserves
    tracemalloc.start()
    try:
        error = stub.error(infinite=[])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert error.kind == ("limit" if header else "syntax")
    assert peak < 1_000_000


@pytest.mark.parametrize(("limit", "words"), [("FILE_BYTES", "bytes"), ("TERMS", "terms")])
def test_limits(stub, disc, monkeypatch, limit, words):
    disc()
    monkeypatch.setattr(limits, limit, 20)
    error = stub.error()
    assert error.kind == "limit"
    assert f"Too many {words}: the limit is 20" in error.message


@pytest.mark.parametrize("suffix", [".col", ".row"])
def test_missing_names_say_how_to_get_them(stub, disc, suffix):
    disc().with_suffix(suffix).unlink()
    message = stub.error().message
    for words in (f"stub{suffix}", "option nsips_auxfiles rc;", "symbolic_solver_labels=True"):
        assert words in message


@pytest.mark.parametrize("names", ["", "t\nx\n", "t\nx\nx\n", "t\n\ny\n", "t\nx\ny\na\nb\nc\n"])
def test_names_of_another_model(stub, disc, names):
    disc().with_suffix(".col").write_text(names)
    assert "does not belong" in stub.error().message


def test_parameters_are_refused(stub, disc):
    disc()
    assert stub.error(params={"n": 3}).kind == "option"


def _mutated(content, rng):
    lines = content.split(b"\n")
    i, j, at = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.randrange(len(content))
    patch = rng.choice([b"-", b"9" * 400, b"1e999", b"\xff\xff\xff\x7f", b"\xf0\x7f", b"0", b"5"])
    return rng.choice(
        [
            b"\n".join(lines[:i] + lines[i + 1 :]),
            b"\n".join([*lines[:i], lines[j], *lines[i + rng.randrange(2) :]]),
            content[:at] + rng.randbytes(1) + content[at + 1 :],
            content[:at] + patch + content[at + rng.choice([0, 1, len(patch)]) :],
        ]
    )


def test_a_mutated_file_gives_a_model_or_a_clean_error(disc, form):
    path, rng, outcomes = disc(form=form), random.Random(5), set()
    content = path.read_bytes()
    for _ in range(600):
        path.write_bytes(_mutated(content, rng))
        try:
            sipcore.load(path)
            outcomes.add("model")
        except sipcore.SipError as error:
            outcomes.add(error.kind)
    assert {"model", "syntax"} <= outcomes


def test_an_infinite_factor_is_refused_with_its_row(stub):
    stub.write("O0 0 | o2 | ninf | o41 | v0 | b | =3 | =3")
    error = stub.error()
    assert "The objective 'f' holds an infinite number" in error.message
    assert error.place.file == str(stub.path)
