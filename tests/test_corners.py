"""Small models at the edges of what the studies accept."""

import math

import pytest

import unserved
from tests.support.cli import run_json
from unserved.errors import InputError


def feeder(**tables):
    """A 200 MW source and a 100 MW demand, with a link between them that is out a tenth of the time."""
    usual = {
        "nodes": [{"id": name, "carrier": "electricity"} for name in "ab"],
        "links": [{"id": "L", "from": "a", "to": "b", "unavailability": 0.1}],
        "sources": [{"id": "G", "node": "a", "capacity_mw": 200}],
        "demands": [{"id": "D", "node": "b", "mw": 100, "value_of_lost_load": 10}],
    }
    return unserved.Model.from_frames(**usual | tables)


def test_an_unknown_number_of_interruptions_is_not_zero():
    spared = {"id": "local", "node": "a", "mw": 5}
    result = unserved.outages(feeder(demands=[{"id": "D", "node": "b", "mw": 100}, spared]))
    assert result.summary["total"]["interruption_h"] == pytest.approx(876)
    assert math.isnan(result.summary["total"]["interruptions"])
    counts = result.demands.set_index("demand")["interruptions"]
    assert math.isnan(counts["D"])
    assert counts["local"] == 0


def test_a_copper_plate_runs_when_only_links_have_failure_data():
    result = unserved.adequacy(feeder(), copper_plate=True)
    assert result.summary["groups"]["electricity"]["lolp"] == {"value": 0, "stderr": 0}
    assert any("1 of 1 elements have no failure data" in warning for warning in result.warnings)
    assert not any("copper plate of its own" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="no element has failure data"):
        unserved.adequacy(feeder(links=[{"id": "L", "from": "a", "to": "b"}]), copper_plate=True)


def test_a_copper_plate_says_when_it_is_several():
    model = feeder(links=[], sources=[{"id": "G", "node": "a", "capacity_mw": 200, "unavailability": 0.1}])
    result = unserved.adequacy(model, copper_plate=True)
    assert result.summary["groups"]["electricity"]["lolp"]["value"] == pytest.approx(1)
    assert any("(2: 'a', 'b')" in warning for warning in result.warnings)


def test_no_more_than_the_demand_goes_unserved():
    model = feeder(sources=[])
    results = [unserved.adequacy(model, "sample", samples=50, seed=seed) for seed in range(6)]
    assert max(result.groups["eens_mwh"][0] for result in results) == 876_000
    assert max(result.summary["cost"]["value"] for result in results) == 8_760_000


@pytest.mark.parametrize("flags", [[], ["--anonymise"]])
def test_a_scenario_in_force_is_not_applied_again(flags):
    links = run_json("check", "valley")["counts"]["links"]
    assert run_json("check", "valley", "--scenario", "second_line", *flags)["counts"]["links"] == links + 1


def test_the_scenario_in_force_is_no_alternative():
    result = unserved.compare(unserved.load("valley").scenario("second_line"), samples=10, order=0)
    assert result.settings["scenarios"] == ["standby", "uprating"]


@pytest.mark.parametrize(
    ("times", "hours", "warned"),
    [
        (["23:00", "23:30", "0:00"], [0.5, 0.5, 0.5], False),
        (["08:00:00", "16:00:00", "24:00:00"], [8, 8, 8], False),
        (["2023-10-01", "2023-11-01", "2023-12-01"], [744, 720, 744], False),
        (["1", "2", "3"], [1, 1, 1], False),
        (["0", "6", "12"], [1, 1, 1], True),
        (["low", "peak"], [1, 1], False),
    ],
)
def test_a_step_lasts_as_its_times_say(times, hours, warned):
    model = feeder(profiles={"time": times, "load": 1.0})
    assert model.table("profiles")["hours"].tolist() == hours
    assert any("hours column" in warning for warning in model.warnings) == warned
