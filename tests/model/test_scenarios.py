import pytest

import unserved
from unserved import InputError

COLUMNS = ("scenario", "action", "table", "row_id", "column", "value")


def with_changes(*rows):
    return unserved.load("town").replace(scenarios=[dict(zip(COLUMNS, row, strict=False)) for row in rows])


def test_rows_are_added_removed_and_changed_and_scenarios_stack():
    model = with_changes(
        ("tie", "add", "sources", "diesel", "node", "substation"),
        ("tie", "add", "sources", "diesel", "capacity_mw", 5),
        ("weak", "remove", "plants", "chp"),
        ("weak", "change", "links", "line", "capacity_mw", 25),
    )
    assert unserved.solve(model.scenario("weak")).summary["unserved_mw"]["electricity"] == 25
    assert unserved.solve(model.scenario("weak", "tie")).summary["unserved_mw"]["electricity"] == 20
    assert len(model.elements) == 8


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("s", "change", "links", "lime", "capacity_mw", 1), "row 2, column row_id.*Did you mean 'line'"),
        (("s", "add", "links", "line", "capacity_mw", 1), "already has 'line'"),
        (("s", "change", "links", "line", "capacity", 1), "Did you mean 'capacity_mw'"),
        (("s", "change", "links", "line", "capacity_mw", -1), "(?s)scenario s breaks the model.*out of range"),
        (("s", "remove", "plants"), "row 2, column row_id: a change needs it"),
        (("s", "remove", "nodes", "grid"), "unknown node 'grid'"),
    ],
)
def test_check_finds_a_broken_scenario(row, message):
    with pytest.raises(InputError, match=message):
        unserved.check(with_changes(row))


def test_lithuanias_variants():
    model = unserved.load("lithuania")
    entries = {
        name: model.scenario(name).table("sources").query("type == 'gas entry'")["capacity_mcm_d"].tolist()
        for name in ("M1", "M2", "M3", "M4")
    }
    assert entries == {"M1": [31.2, 6.24], "M2": [31.2, 6.24, 8.22], "M3": [31.2, 12], "M4": [31.2, 6.24, 11.23]}
