import sys

import numpy as np
import pandas as pd
import pytest

import unserved
from tests.support.foreign import FILES, dc_flows, edited, rows, warned

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_folder():
    model = unserved.load(FILES / "pypsa")
    assert rows(model, "nodes")["carrier"].tolist() == ["electricity", "electricity", "gas", "heat"]
    assert list(model.elements.index) == ["battery", "chp", "generator_west", "line_west", "typed", "well"]
    assert rows(model, "links")[["capacity_mw", "reactance_pu"]].to_numpy() == pytest.approx(
        np.array([[70, 0.1], [50, 4.1 / 121]])
    )
    plant = rows(model, "plants").loc["chp", ["power_node", "power_mw", "heat_node", "heat_mw", "efficiency", "mode"]]
    assert plant.tolist() == ["east", 40, "heat", 50, 0.9, "backpressure"]
    assert rows(model, "storages").loc["battery", "power_mw":"initial_level"].tolist() == pytest.approx(
        [10, 32, 0.72, 0.25]
    )
    assert rows(model, "demands").loc["town", ["mw", "value_of_lost_load"]].tolist() == [80, 100_000]
    assert model.given("profiles").drop(columns="time").to_dict("list") == {
        "hours": [3, 5],
        "load town": [0.5, 1],
        "generator west": [0.5, 0.25],
    }
    assert unserved.solve(model).summary["unserved_mw"] == pytest.approx({"electricity": 20, "heat": 0})
    assert warned(model, "Load-shedding", "(1: 'east load shedding')")


@pytest.mark.parametrize(
    ("row", "kept"),
    [
        ("east load,east,1e9,load,100,0.001", False),
        ("VOLL,east,10,,500,1", False),
        ("extra,east,80,,10000,1", False),
        ("watershed,east,80,hydro,5,1", True),
        ("peaker,east,80,oil,20000,1", True),
    ],
)
def test_load_shedding_is_told_from_real_units(tmp_path, row, kept):
    path = edited(tmp_path, "pypsa/generators.csv", "east load shedding,east,1000000000.0,,100,0.001", row)
    assert (row.split(",")[0] in unserved.load(path.parent).elements.index) == kept


def test_a_folder_that_a_spreadsheet_has_saved(tmp_path):
    path = edited(tmp_path, "pypsa/snapshots.csv")
    path.write_text(",Snapshot,Generators\n0,31/01/2024 00:00,3\n1,31/01/2024 03:00,5\n")
    (path.parent / "loads.csv").write_text("Bus,Name,P set\neast,town,1\nheat,homes,50\n")
    model = unserved.load(path.parent)
    assert list(pd.to_datetime(model.table("profiles")["time"], format="ISO8601").dt.day) == [31, 31]
    assert model.table("profiles")["hours"].tolist() == [3, 5]
    assert rows(model, "demands")["mw"].to_dict() == {"town": 80, "homes": 50}


def test_series_by_label_in_any_order_with_a_gap(tmp_path):
    path = edited(tmp_path, "pypsa/loads-p_set.csv", "0,40\n1,80", "2024-01-01 03:00,\n2024-01-01 00:00,4")
    model = unserved.load(path.parent)
    assert model.table("profiles")["load town"].tolist() == [1, 0.25]
    assert warned(model, "Gaps in p_set")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("loads.csv", "town,east", "town,north", "loads.csv, row 2: bus of 'town' .*not in buses"),
        ("loads-p_set.csv", "1,80\n", "", "a row for each of the 2 snapshots"),
        ("loads-p_set.csv", "1,80", "1,eighty", "row 3: .*not a number"),
        ("lines.csv", "149-AL1", "149-AL9", "row 3: type .*not known"),
        ("snapshots.csv", ",snapshot,", ",period,", "several investment periods"),
        ("buses.csv", "east,", "west,", "'west' twice"),
    ],
)
def test_refusals(tmp_path, name, old, new, message):
    with pytest.raises(unserved.InputError, match=message):
        unserved.load(edited(tmp_path, f"pypsa/{name}", old, new).parent)


def test_netcdf_needs_its_extra(tmp_path, monkeypatch):
    (tmp_path / "n.nc").write_bytes(b"CDF")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(unserved.InputError, match=r"unserved\[netcdf\]"):
        unserved.load(tmp_path / "n.nc")


def test_netcdf_that_is_damaged_or_declares_too_much(tmp_path):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "n.nc", "w") as data:
        data.createDimension("buses_i", 10**9)
        data.createVariable("buses_i", "i4", ("buses_i",), zlib=True)
    with pytest.raises(unserved.InputError, match="limit"):
        unserved.load(tmp_path / "n.nc")
    (tmp_path / "n.nc").write_bytes((tmp_path / "n.nc").read_bytes()[:500])
    with pytest.raises(unserved.InputError, match="damaged"):
        unserved.load(tmp_path / "n.nc")


def test_flows_match_pypsa_and_the_three_forms_agree(tmp_path):
    n = pytest.importorskip("pypsa").Network(name="grid")
    n.set_snapshots(pd.date_range("2024-01-01", periods=2, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Bus", ["a", "b", "Šiauliai", "d", "e"], v_nom=[110, 110, 110, 20, 20])
    n.add("Line", ["1", "2"], bus0=["a", "d"], bus1=["b", "e"], x=[10, 0.5], s_nom=100)
    n.add("Line", "3", bus0="a", bus1="Šiauliai", type="149-AL1/24-ST1A 110.0", length=30, num_parallel=2)
    n.add("LineType", "own", f_nom=50, x_per_length=0.2, r_per_length=0.1)
    n.add("Line", "4", bus0="b", bus1="Šiauliai", type="own", length=20)
    n.add("Line", "off", bus0="b", bus1="a", x=1, active=False)
    n.add("Transformer", "1", bus0="b", bus1="d", x=0.1, r=0.01, b=-0.01, s_nom=50, tap_ratio=1.05, phase_shift=147)
    n.add("Transformer", "2", bus0="Šiauliai", bus1="e", type="40 MVA 110/20 kV", tap_position=2, num_parallel=2)
    n.add("Bus", ["p", "q"], carrier="DC", v_nom=300)
    n.add("Line", ["dc1", "dc2"], bus0="p", bus1="q", r=[1, 3], x=[5, 1])
    n.add("Generator", ["g", "h"], bus=["a", "p"], p_nom=100, p_set=[45, 8])
    n.add("Load", "town", bus="d", p_set=[10, 30])
    n.add("Load", ["mill", "far"], bus=["e", "q"], p_set=[15, 8])
    n.export_to_csv_folder(tmp_path / "grid")
    n.export_to_netcdf(tmp_path / "grid.nc")
    models = [unserved.load(source) for source in (n, tmp_path / "grid", tmp_path / "grid.nc")]
    assert len({model.hash for model in models}) == 1
    n.lpf()
    expected = [*n.lines_t.p0.iloc[1][n.lines.index].drop("off"), *n.transformers_t.p0.iloc[1]]
    assert dc_flows(models[0]).tolist() == pytest.approx(expected, abs=1e-6)


def test_links_deliver_what_pypsa_optimises(tmp_path):
    """Each demand is fed through one kind of link, and is larger than it can carry."""
    n = pytest.importorskip("pypsa").Network()
    n.add("Bus", ["grid", "well"], carrier=["AC", "gas"])
    n.add("Generator", ["unit", "field"], bus=["grid", "well"], p_nom=[1000, 60], marginal_cost=1)
    fed = {"lossy": "AC", "back": "AC", "pump": "heat", "methane": "gas", "both": "AC", "second": "AC", "made": "H2"}
    for name, carrier in fed.items():
        n.add("Bus", name, carrier=carrier)
        n.add("Load", name, bus=name, p_set=500)
        n.add("Generator", f"{name} shedding", bus=name, p_nom=500, marginal_cost=1e4)
    n.add("Link", "lossy", bus0="grid", bus1="lossy", p_nom=100, efficiency=0.9, p_max_pu=0.5)
    n.add("Link", "back", bus0="back", bus1="grid", p_nom=100, p_min_pu=-0.3)
    n.add("Link", "pump", bus0="grid", bus1="pump", p_nom=20, efficiency=3)
    n.add("Link", "methane", bus0="grid", bus1="methane", p_nom=50, efficiency=0.6)
    n.add("Link", "two", bus0="grid", bus1="both", bus2="second", p_nom=100, efficiency=0.3, efficiency2=0.5)
    n.add("Link", "mixer", bus0="grid", bus1="made", bus2="well", p_nom=100, efficiency=0.8, efficiency2=-2)
    model = unserved.load(n)
    model = model.replace(demands=model.given("demands").assign(group=list(fed)))
    n.optimize(log_to_console=False)
    expected = {name: n.generators_t.p.iloc[0][f"{name} shedding"] for name in fed}
    assert unserved.solve(model).summary["unserved_mw"] == pytest.approx(expected)
    assert unserved.solve(model, off="back,methane").summary["unserved_mw"] == pytest.approx(
        expected | {"back": 500, "methane": 500}
    )


def test_sizes_stores_and_inflow():
    n = pytest.importorskip("pypsa").Network()
    n.set_snapshots(["winter", "summer"])
    n.snapshot_weightings["objective"] = [2.0, 4.0]
    n.add("Bus", "a")
    n.add("Load", "town", bus="a", p_set=[10, -5])
    n.add("Generator", "new", bus="a", p_nom=1, p_nom_extendable=True)
    n.add("Store", "tank", bus="a", e_nom=100, e_min_pu=0.2, e_initial=60)
    n.add("StorageUnit", "dam", bus="a", p_nom=8, max_hours=10, efficiency_dispatch=0.5, inflow=[2, 4])
    assert rows(unserved.load(n), "sources").loc["new", "capacity_mw"] == 1
    n.generators["p_nom_opt"] = 7.0
    model = unserved.load(n)
    assert rows(model, "sources")["capacity_mw"].to_dict() == {"new": 7, "town": 5, "dam:inflow": 2}
    assert rows(model, "storages").loc["tank", "power_mw":"initial_level"].tolist() == [40, 80, 1, 0.5]
    assert rows(model, "storages").loc["dam:store", "energy_mwh"] == 40
    assert model.table("profiles")[["hours", "load town"]].to_numpy().tolist() == [[2, 1], [4, 0]]
