"""Models in real units, and awkward ones, against their closed forms and independent values."""

import json

import pytest

import sipcore
from support import ROOT

MODELS = ROOT / "tests" / "models"
CASES = {
    f"{path.parent.name}/{name}": expected
    for path in sorted(MODELS.glob("*/expected.json"))
    for name, expected in json.loads(path.read_text()).items()
}


@pytest.mark.parametrize("name", CASES)
def test_model(name):
    result, expected = sipcore.solve(sipcore.load(MODELS / f"{name}.mod")), CASES[name]
    allowed_statuses = [expected["status"], *["approximate"] * expected.get("may_give_up", False)]
    assert result.status in allowed_statuses, result.message
    if result.status == "optimal":
        right = expected["objective"]
        allowed = expected["tolerance"] * (abs(right) or 1)
        assert abs(result.objective - right) <= allowed
        assert result.relative_violation <= 1e-8
        if result.scope == "global":
            assert result.lower_bound - allowed <= right <= result.upper_bound + allowed


def test_every_model_has_an_expected_value():
    assert {f"{path.parent.name}/{path.stem}" for path in MODELS.glob("*/*.mod")} == set(CASES)
