import pandas as pd
import pytest

import unserved
from unserved import InputError, Model


def faults(**tables):
    with pytest.raises(InputError) as caught:
        unserved.load("town").replace(**tables)
    return {(fault.file, fault.row, fault.column): str(fault) for fault in caught.value.faults}


def edited(table, **cells):
    frame = unserved.load("town").given(table).astype(object)
    for column, value in cells.items():
        frame[column] = frame.get(column, pd.Series("", frame.index, dtype=object))
        frame.loc[0, column] = value
    return {table: frame}


def test_all_faults_are_reported_at_once_with_place_and_remedy():
    found = faults(
        **edited("links", to="city_gat", capacity_mw=-5),
        **edited("plants", id="line", heat_node="substation"),
        **edited("demands", grup="a"),
        **edited("sources", capacity_mw="lots"),
    )
    assert "Did you mean 'city_gate'?" in found["links", 2, "to"]
    assert "at least 0" in found["links", 2, "capacity_mw"]
    assert "already used in" in found["plants", 2, "id"]
    assert "wrong carrier" in found["plants", 2, "heat_node"]
    assert "'lots' is not a number" in found["sources", 2, "capacity_mw"]
    assert "Did you mean 'group'?" in found["demands", 1, "grup"]


@pytest.mark.parametrize(
    ("table", "cells", "column"),
    [
        ("links", {"to": "grid"}, "to"),
        ("links", {"to": "border"}, "to"),
        ("links", {"reactance_pu": 0.1}, "reactance_pu"),
        ("links", {"shift_deg": 3}, "shift_deg"),
        ("links", {"one_way": "perhaps"}, "one_way"),
        ("links", {"aux_node": "grid"}, "aux_share"),
        ("links", {"capacity_mw": "", "diameter_mm": 500}, "length_km"),
        ("links", {"capacity_mw": "", "capacity_mcm_d": 5}, "capacity_mcm_d"),
        ("links", {"failure_rate": "", "failure_rate_per_km": 0.1}, "length_km"),
        ("plants", {"efficiency": 90}, "efficiency"),
        ("plants", {"heat_node": "", "heat_mw": ""}, "mode"),
        ("plants", {"power_node": ""}, "power_node"),
        ("plants", {"weibull_shape": 2, "age_years": 1}, "weibull_scale_years"),
        ("sources", {"unavailability": 5}, "unavailability"),
        ("sources", {"profile": "wind"}, "profile"),
        ("demands", {"mw": ""}, "mw"),
        ("demands", {"mw": "inf"}, "mw"),
        ("demands", {"priority": 1.5}, "priority"),
    ],
)
def test_a_bad_cell_is_named(table, cells, column):
    assert (table, 2, column) in faults(**edited(table, **cells))


def test_events_take_lists_and_refuse_unknown_members():
    town = unserved.load("town")
    for text in ("pipe_a;pipe_b", "pipe_a, pipe_b", "pipe_a pipe_b", ["pipe_a", "pipe_b"]):
        events = town.replace(events=[{"id": "dig", "elements": text}]).table("events")
        assert events["members"][0] == ("pipe_a", "pipe_b")
    assert "Did you mean" in faults(events=[{"id": "dig", "elements": "pipe_a;pipe_c"}])["events", 2, "elements"]


def test_a_newer_format_is_refused_by_name():
    with pytest.raises(InputError, match="format 2"):
        Model.from_frames(settings={"format": 2}, nodes=[{"id": "a", "carrier": "gas"}])


def test_a_model_cannot_be_changed_through_its_tables():
    model = unserved.load("town")
    for table in (model.table("links"), model.given("links"), model.elements):
        table.iloc[:, -1] = 0
        table.loc[:, "capacity_mw"] = 0
    assert model.table("links")["capacity_mw"].tolist() == [150, 60, 30]
    assert model.hash == unserved.load("town").hash


def test_check_warns_of_a_stranded_demand():
    town = unserved.load("town")
    assert unserved.check(town).warnings == ()
    cut_off = town.replace(links=town.given("links")[:2], plants=town.given("plants")[1:])
    assert "no route from any supply, such as 'town_load'" in unserved.check(cut_off).warnings[0]


def test_step_durations_come_from_the_times():
    times = pd.date_range("2024-03-31", periods=16, freq="15min", tz="Europe/Vilnius")
    model = unserved.load("town").replace(profiles=pd.DataFrame({"load": 1.0}, times))
    assert model.table("profiles")["hours"].tolist() == [0.25] * 16
    assert ("profiles", 3, "time") in faults(profiles={"time": ["a", "a"], "load": [1, 1]})
