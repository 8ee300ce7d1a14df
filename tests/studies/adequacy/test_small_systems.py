"""Systems small enough for a closed form or for listing every state."""

from itertools import product

import numpy as np
import pytest

import unserved
from unserved import InputError, Model

NODE = [{"id": "n", "carrier": "electricity"}]
SIZES = {"exact": {}, "sample": {"samples": 10_000}, "sequential": {"years": 1000}}


def plate(sources, mw=100, **tables):
    sources = [{"id": f"g{k}", "node": "n"} | source for k, source in enumerate(sources)]
    return Model.from_frames(
        **{"nodes": NODE, "sources": sources, "demands": [{"id": "d", "node": "n", "mw": mw}]} | tables
    )


def unit(mw, q, repair_h=50.0):
    return {"capacity_mw": mw, "unavailability": q, "repair_h": repair_h}


def assert_close(table, name, expected, errors=4):
    gap = abs(table[name].to_numpy() - expected)
    assert (gap <= errors * table[f"{name}_stderr"].to_numpy() + 1e-9 * np.abs(expected) + 1e-14).all(), (
        name,
        table[name],
    )


def by_demand(result):
    return result.demands.sort_values("demand")


@pytest.mark.parametrize("method", SIZES)
def test_one_unit(method):
    demands = [{"id": "d", "node": "n", "mw": 80, "value_of_lost_load": 10}]
    found = unserved.adequacy(plate([unit(100, 0.1)], demands=demands), method, **SIZES[method]).groups
    expected = {"lolp": 0.1, "lole_days": 36.5, "eens_mwh": 70_080, "lolf": 17.52, "duration_h": 50, "cost": 700_800}
    for name, value in expected.items():
        assert_close(found, name, value)


@pytest.mark.parametrize("method", SIZES)
def test_capacity_equal_to_load_is_no_loss(method):
    model = plate([unit(100 / 3, 0.1)] * 4)
    assert_close(unserved.adequacy(model, method, **SIZES[method]).groups, "lolp", 1 - 0.9**4 - 4 * 0.1 * 0.9**3)


@pytest.fixture(scope="module")
def islands():
    """Two plates, priorities, groups across plates, an event, wind that fails, derating and unequal regimes."""
    derated = {"derated_probability": 0.15, "derated_factor": 0.4, "derated_h": 20}
    sources = [unit(60, 0.1) | derated, unit(45, 0.05), unit(40, 0.2) | {"profile": "wind"}]
    sources += [unit(30, 0.1) | {"node": "m"}, unit(25, 0.1, 10) | {"node": "m"}]
    demands = [("a", "n", 40, 1, "x", "load"), ("b", "n", 30, 2, "y", ""), ("c", "n", 15, 2, "x", "wind")]
    demands.append(("e", "m", 35, 1, "y", "load"))
    return plate(
        sources,
        nodes=[*NODE, {"id": "m", "carrier": "electricity"}],
        demands=[dict(zip(("id", "node", "mw", "priority", "group", "profile"), row, strict=True)) for row in demands],
        events=[{"id": "storm", "elements": "g1;g3", "unavailability": 0.03, "repair_h": 30}],
        profiles={
            "time": ["high", "mid", "low"],
            "hours": [60, 200, 500],
            "load": [1.2, 0.8, 0.5],
            "wind": [0.1, 1, 0],
        },
    )


def test_exact_meets_a_list_of_every_state(islands):
    chance, lasts = np.array([0.1, 0.05, 0.2, 0.1, 0.1, 0.03, 0.15 / 0.9]), np.array([50, 50, 50, 50, 10, 30, 20])
    hours, load, wind = [60, 200, 500], [1.2, 0.8, 0.5], [0.1, 1, 0]

    def unserved_mw(down, t):
        up = 1 - np.array(down)
        first = 60 * up[0] * (0.4 if down[6] else 1) + 45 * up[1] * up[5] + 40 * up[2] * wind[t]
        a, rest = 40 * load[t], np.array([30, 15 * wind[t]])
        b, c = rest * max(1 - max(first - a, 0) / rest.sum(), 0)
        a, e = max(a - first, 0), max(35 * load[t] - 30 * up[3] * up[5] - 25 * up[4], 0)
        return np.array([a + c, b + e, a, b, c, e])

    lole, eens, lolf = np.zeros((3, 6))
    for down, t in product(product((0, 1), repeat=7), range(3)):
        p, short = np.where(down, chance, 1 - chance).prod(), unserved_mw(down, t)
        lole, eens = lole + p * hours[t] * (short > 1e-9), eens + p * hours[t] * short
        rates = np.where(down, 1, chance / (1 - chance)) / lasts * hours[t]
        moves = [(rate, np.array(down) ^ (np.arange(7) == k), t) for k, rate in enumerate(rates)]
        for rate, state, step in [*moves, (1, down, (t + 1) % 3)]:
            lolf += p * rate * (short <= 1e-9) * (unserved_mw(state, step) > 1e-9)
    result = unserved.adequacy(islands)
    assert result.settings["method"] == "exact"
    for name, expected in (("lole_h", lole), ("eens_mwh", eens), ("lolf", lolf)):
        assert [*result.groups[name], *by_demand(result)[name]] == pytest.approx(expected)
    assert result.groups["lole_days"].isna().all()
    assert result.regimes.groupby("group")["eens_mwh"].sum().tolist() == pytest.approx(eens[:2])


@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_sampled_methods_meet_exact(islands, method):
    exact, found = (unserved.adequacy(islands, name, load_uncertainty=0.1, **SIZES[name]) for name in ("exact", method))
    for name in ("lole_h", "eens_mwh", "lolf"):
        assert_close(found.groups, name, exact.groups[name].to_numpy())
        assert_close(by_demand(found), name, by_demand(exact)[name].to_numpy())
    assert_close(found.regimes, "eens_mwh", exact.regimes["eens_mwh"].to_numpy())


def test_a_coupled_model_meets_a_list_of_every_state():
    town = unserved.load("town")
    chance = town.elements["probability"]
    sets = unserved.criticality(town, len(chance), all_sets=True).contingencies
    out = sets.filter(like="element_").to_numpy()
    sets["p"] = [np.where(chance.index.isin(row), chance, 1 - chance).prod() for row in out]
    sets["mw"] = sets["p"] * sets["unserved_mw"]
    expected = sets.groupby("group")[["p", "mw"]].sum()
    sampled, lived = unserved.adequacy(town).groups, unserved.adequacy(town, years=2000).groups
    for found in (sampled, lived):
        assert_close(found, "lolp", expected["p"].to_numpy())
        assert_close(found, "edns_mw", expected["mw"].to_numpy())
    assert (abs(sampled["lolf"] - lived["lolf"]) < 4 * np.hypot(sampled["lolf_stderr"], lived["lolf_stderr"])).all()


def test_frequency_where_an_outage_helps():
    """With the weak line in service it limits the strong one, so supply is whole only while the weak one is out."""
    line = {"from": "m", "to": "n", "reactance_pu": 0.1, "repair_h": 100}
    links = [{"id": "weak", "capacity_mw": 10, "unavailability": 0.2} | line, {"id": "strong"} | line]
    model = plate([{"node": "m"}], links=links, nodes=[*NODE, {"id": "m", "carrier": "electricity"}])
    for method in ("sample", "sequential"):
        found = unserved.adequacy(model, method, **SIZES[method]).groups
        assert_close(found, "edns_mw", 0.8 * 80)
        assert_close(found, "lolf", 0.2 * 8760 / 100)


def test_a_very_rare_loss_is_measured():
    found = unserved.adequacy(plate([unit(100, 1e-4)] * 4), "sample").groups
    assert 0 < found["lolp_stderr"][0] < 1e-17
    assert found["lolp"][0] == pytest.approx(1e-16, rel=0.1, abs=0)


def test_a_deep_cut_is_not_hidden_by_a_shallow_one():
    """Five lines in parallel fail together more often than the one source does, among many units that do not matter."""
    links = [{"id": f"l{k}", "from": "m", "to": "n", "unavailability": 0.02} for k in range(5)]
    sources = [unit(100, 1e-9) | {"node": "m"}] + [unit(1, 0.02) | {"node": "x"}] * 100
    model = plate(sources, links=links, nodes=[{"id": name, "carrier": "electricity"} for name in "nmx"])
    assert_close(unserved.adequacy(model, samples=4000).groups, "lolp", 1e-9 + 0.02**5)


@pytest.mark.parametrize("method", ["sample", "sequential"])
def test_no_loss_seen_is_not_zero_error(method):
    result = unserved.adequacy(plate([unit(100, 0.1), {"capacity_mw": 100}]), method, **SIZES[method])
    for name in ("lolp", "edns_mw", "lole_h", "eens_mwh"):
        found = result.summary["groups"]["electricity"][name]
        assert found["value"] == 0 < found["stderr"]
    assert any("No loss was seen" in warning for warning in result.warnings)


def test_standard_errors_match_the_scatter_over_seeds(islands):
    exact = unserved.adequacy(islands).groups["eens_mwh"]
    runs = [unserved.adequacy(islands, "sample", samples=500, seed=seed).groups for seed in range(12)]
    scores = np.array([(run["eens_mwh"] - exact) / run["eens_mwh_stderr"] for run in runs])
    assert 0.6 < np.sqrt((scores**2).mean()) < 1.5


@pytest.mark.parametrize("method", SIZES)
def test_an_unavailability_alone_gives_no_frequency(method):
    result = unserved.adequacy(plate([{"capacity_mw": 100, "unavailability": 0.1}]), method, **SIZES[method])
    assert_close(result.groups, "lolp", 0.1)
    assert result.groups["lolf"].isna().all()
    assert any("no duration" in warning for warning in result.warnings)


def test_planned_outages_keep_their_date():
    planned = {"capacity_mw": 100, "planned_rate": 1, "planned_h": 48}
    profiles = {"time": ["winter", "summer"], "hours": [4380, 4380], "load": [1, 0.5]}
    tables = {"profiles": profiles, "demands": [{"id": "d", "node": "n", "mw": 100, "profile": "load"}]}
    dated = unserved.adequacy(plate([planned | {"planned_start_h": 4370}], **tables), years=10).groups
    assert dated.loc[0, ["eens_mwh", "lolf", "eens_mwh_stderr"]].tolist() == pytest.approx([10 * 100 + 38 * 50, 1, 0])
    assert_close(unserved.adequacy(plate([planned], **tables), years=1000).groups, "eens_mwh", 48 * 75)


def test_a_battery_runs_down_and_refills():
    """It gives 60 of the first 80 MWh short, takes in 10 MW × 3 h × 0.8 and gives those 24 to the next 40."""
    model = plate(
        [unit(100, 0)],
        demands=[{"id": "d", "node": "n", "mw": 100, "profile": "load"}],
        storages=[{"id": "s", "node": "n", "power_mw": 30, "charge_mw": 10, "energy_mwh": 60, "efficiency": 0.8}],
        profiles={"hours": [4, 3, 2, 1], "load": [1.2, 0.5, 1.2, 1]},
    )
    found = unserved.adequacy(model, years=2).groups
    assert found.loc[0, ["eens_mwh", "lole_h", "lolf"]].tolist() == pytest.approx([20 + 16, 1 + 0.8, 2])
    assert unserved.adequacy(model).groups["eens_mwh"][0] == 0


def test_a_fuel_tank_covers_the_start_of_each_outage():
    """An outage outlasts a tank of 20 h with probability exp(-20 / 40), and then lasts 40 h more on average."""
    model = Model.from_frames(
        nodes=[{"id": "gas", "carrier": "gas"}, {"id": "town", "carrier": "heat"}],
        sources=[{"id": "import", "node": "gas", "unavailability": 0.02, "repair_h": 40}],
        plants=[{"id": "boiler", "fuel_node": "gas", "heat_node": "town", "heat_mw": 50, "efficiency": 0.8}],
        storages=[{"id": "tank", "node": "gas", "power_mw": 60, "charge_mw": 1e5, "energy_mwh": 1000}],
        demands=[{"id": "homes", "node": "town", "mw": 40}],
    )
    assert_close(unserved.adequacy(model, years=3000).groups, "lolp", 0.02 * np.exp(-0.5))


def test_the_tail_is_that_of_the_years():
    result = unserved.adequacy(plate([unit(100, 0.002)]), years=1000)
    years, tail = np.sort(result.years["unserved_mwh"]), result.spread.set_index("measure").loc["unserved_mwh"]
    assert [tail["p95"], tail["cvar95"], tail["worst"]] == pytest.approx([years[949], years[950:].mean(), years[-1]])
    assert tail["share_of_years"] == pytest.approx(1 - np.exp(-0.002 * 8760 / 50), abs=0.05)


@pytest.mark.parametrize(
    ("columns", "column"),
    [
        ({"derated_probability": 0.1}, "derated_factor"),
        ({"derated_factor": 0.5}, "derated_probability"),
        ({"derated_probability": 0.95, "derated_factor": 0.5}, "derated_probability"),
        ({"planned_rate": 1}, "planned_h"),
        ({"planned_h": 10}, "planned_rate"),
        ({"planned_rate": 10, "planned_h": 900}, "planned_h"),
    ],
)
def test_incomplete_states_are_refused(columns, column):
    with pytest.raises(InputError) as caught:
        plate([unit(100, 0.1) | columns])
    assert [fault.column for fault in caught.value.faults] == [column]
