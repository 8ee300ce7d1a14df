"""Models saved by each release still open whole. Never edit the files in stored/."""

from pathlib import Path

import pytest

import unserved

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["folder", "workbook.xlsx"])
def test_format_1(name):
    model = unserved.load(STORED / "format-1" / name)
    counts = unserved.check(model).summary["counts"]
    assert [counts[table] for table in ("profiles", "scenarios", "candidates", "plans", "futures")] == [4, 11, 5, 6, 3]
    assert model.elements.loc["resort_line", "probability"] == pytest.approx(0.00164, abs=5e-6)
    assert unserved.solve(model, "resort_line").summary["unserved_mw"] == {"resort": 12, "town": 0}
    assert not [warning for warning in model.warnings if "ignored" in warning]
