"""docs/language.md says what the reader does."""

import re
from pathlib import Path

from sipmod_parser import limits

MANUAL = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
MODEL, DECLARATIONS, DATA = re.findall(r"```ampl\n(.*?)```", MANUAL, re.DOTALL)


def test_the_model(load):
    problem = load(MODEL, params={"n": 5})
    assert (problem.n, problem.p, problem.m) == (6, 1, 2)


def test_the_data(values):
    probes = ("card(ARC)", "card(LINK)", "cost['New York']", "b[1,2]", "c[1,1,2]", "high['q']")
    assert values(f"{DECLARATIONS}data;\n{DATA}", *probes) == [4, 2, 0, 20, 7, 3]


def test_the_table_of_limits():
    rows = re.findall(r"^\|.*\| (.*) \|$", MANUAL.partition("## Limits")[2], re.MULTILINE)
    stated = {int(figure.replace(",", "")) for figure in re.findall(r"\d[\d,]*", " ".join(rows))}
    weights = (
        "MEMBER_STEPS",
        "VARIABLE_STEPS",
        "ASSIGNMENT_STEPS",
        "CALL_STEPS",
        "CHARACTERS_A_STEP",
    )
    names = [name for name in vars(limits) if re.fullmatch("[A-Z][A-Z_]+", name)]
    assert stated == {getattr(limits, name) for name in names if name not in weights}
