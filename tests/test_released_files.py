"""Files that a released sipcore wrote must still open."""

import json
import shutil

import pytest

from sipcli.bench.journal import open_journal
from support import REFERENCE, ROOT

RELEASED = ROOT / "tests" / "released"


def test_a_solution_is_still_a_point_and_has_lost_no_key(sip):
    stored = json.loads((RELEASED / "solution.json").read_text())
    checked = sip("check", "hettich2", "--at", RELEASED / "solution.json", "--json").json
    assert (checked["status"], checked["x"]) == ("optimal", stored["x"])
    assert stored.keys() <= checked.keys()
    assert sip("solve", "hettich2", "--start", RELEASED / "solution.json").code == 0


def test_bench_results_of_version_1(tmp_path):
    with open_journal(shutil.copy(RELEASED / "bench.jsonl", tmp_path / "bench.jsonl")) as journal:
        (row,) = journal.rows.values()
    assert (row.method, row.status) == ("exchange", "optimal")
    assert row.objective == pytest.approx(REFERENCE["hettich2"]["objective"])
