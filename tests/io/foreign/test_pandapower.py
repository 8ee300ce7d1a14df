import json
import subprocess
import sys

import numpy as np
import pytest

import unserved
from tests.support.foreign import FILES, dc_flows, edited, rows, warned


def test_every_kind_of_element():
    model = unserved.load(FILES / "feeder.json")
    links = rows(model, "links")
    assert list(model.elements.index) == ["ext_grid_0", "line_0_1", "line_0_2", "sgen_0", "trafo3w_0", "trafo_0"]
    assert links["reactance_pu"].to_dict() == pytest.approx(
        {"line_0_1": 0.03, "line_0_2": 0.03, "trafo_0": 0.84, "switch_0": 0}
        | {"trafo3w_0:hv": 0.32, "trafo3w_0:mv": 0.08, "trafo3w_0:lv": 0.16}
    )
    assert links.loc["line_0_1", "capacity_mw"] == pytest.approx(3**0.5 * 110 * 0.5 * 0.8)
    assert rows(model, "demands")["mw"].to_dict() == {"load_0": 6, "load_1": 8}
    sources = rows(model, "sources")[["capacity_mw", "dispatch_mw"]]
    assert sources.T.to_dict("list") == {"sgen_0": [2, 2], "ext_grid_0": [np.inf, 12]}
    assert unserved.solve(model, off="trafo3w_0").summary["unserved_mw"] == pytest.approx({"electricity": 6})
    assert warned(model, "open switch", "'line_1'")
    assert warned(model, "out of service", "(3: 'bus_7', 'line_4', 'load_2')")


def test_nothing_that_a_file_names_is_imported(tmp_path):
    (tmp_path / "named_by_file.py").write_text("")
    path = edited(tmp_path, "feeder.json", "pandas.core.frame", "named_by_file")
    code = (
        f"import sys, unserved; unserved.load({str(path)!r}); unserved.load({str(FILES / 'pypsa')!r});"
        "assert not {'named_by_file', 'pandapower', 'pypsa'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_the_layout_of_pandapower_2_0(tmp_path):
    content = json.loads((FILES / "feeder.json").read_text())["_object"]
    for table in (table for table in content.values() if isinstance(table, dict)):
        split = json.loads(table["_object"])
        columns = zip(split["columns"], zip(*split["data"], strict=True), strict=True)
        table["_object"] = json.dumps({name: dict(zip(split["index"], cells, strict=True)) for name, cells in columns})
    (tmp_path / "old.json").write_text(json.dumps(content))
    assert unserved.load(tmp_path / "old.json").hash == unserved.load(FILES / "feeder.json").hash


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[5,12,", "[9,12,", "bus of '0' in load is '9', which is not in bus"),
        ("[5,12,", "[5,null,", "p_mw of '0' in load"),
        ("[5,12,", "[5,", "the table load is damaged"),
        ("0.8,2,", "0.8,1e9,", "parallel"),
        ("p_mw", "p_kw", "pandapower 1"),
        ('"3.1.0"', '"4.0.0"', "format 4.0.0"),
        ('"feeder"', "[" * 100_000, "nested|not valid JSON"),
        ('"bus"', '"buses"', "no pandapower network"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(unserved.InputError, match=message):
        unserved.load(edited(tmp_path, "feeder.json", old, new))


def meshed_net(pp, random):
    net = pp.create_empty_network(sn_mva=7)
    high, middle, low = (pp.create_buses(net, count, kv) for count, kv in ((5, 110), (2, 20), (2, 10)))
    pp.create_ext_grid(net, high[0])
    for a, b in [
        *zip(high[:4], np.roll(high[:4], 1), strict=True),
        (high[0], high[2]),
        (high[1], high[4]),
        middle,
        low,
    ]:
        pp.create_line_from_parameters(
            net, a, b, random.uniform(1, 9), 0.1, 0.3, 9, 0.5, parallel=random.integers(1, 3)
        )
    pp.create_switch(net, high[0], 4, "l", closed=False)
    pp.create_switch(net, high[3], high[4], "b", z_ohm=random.choice([0, 2.0]))
    pp.create_switch(net, high[0], high[4], "b", closed=False)
    pp.create_impedance(net, high[1], high[3], 0.01, 0.05, 60)

    def taps(sides):
        kind = random.choice(["Ratio", "Symmetrical", "Ideal"])
        step = {"tap_step_percent": 1.5, "tap_step_degree": random.choice([np.nan, 0, 40])}
        step = {str(random.choice(list(step))): 1.5} if kind == "Ideal" else step
        return {"tap_changer_type": kind, "tap_side": random.choice(sides), "tap_pos": 3, "tap_neutral": 1, **step}

    for bus in high[:3]:
        more = {"parallel": random.integers(1, 3), "shift_degree": 150, **taps(["hv", "lv"])}
        pp.create_transformer_from_parameters(net, bus, middle[0], 40, 115, 21, 0.3, 12, 30, 0.8, **more)
    pp.create_switch(net, middle[0], 2, "t", closed=False)
    for bus, end in zip(high[2:], (0, 1, 1), strict=True):
        more = {"shift_mv_degree": 150, "shift_lv_degree": 30, **taps(["hv", "mv", "lv"])}
        more["tap_at_star_point"] = more["tap_changer_type"] != "Ideal" and random.random() < 0.6
        plate = (112, 20.5, 10.2, 63, 40, 25, 10, 11, 13, 0.3, 0.31, 0.32, 35, 0.9)
        pp.create_transformer3w_from_parameters(net, bus, middle[1], low[end], *plate, **more)
    pp.create_switch(net, low[1], 2, "t3", closed=False)
    for bus in (*middle, *low):
        pp.create_load(net, bus, random.uniform(-3, 20), scaling=0.9)
    pp.create_load(net, low[0], 50, in_service=False)
    pp.create_sgen(net, low[1], 6, scaling=0.5)
    pp.create_sgen(net, low[0], -2)
    pp.create_gen(net, high[2], 20, scaling=0.8, max_p_mw=50)
    pp.create_motor(net, low[0], 2, 0.9, efficiency_percent=90, loading_percent=70)
    pp.create_ward(net, high[1], 3, 0, 1, 0)
    return net


def largest_error(pp, net, model):
    pp.rundcpp(net, numba=False)
    flows, errors = dc_flows(model), []
    circuits = flows.groupby(flows.index.str.replace(r"(?<=\d)_\d+$", "", regex=True)).sum()
    for table, column, arm, sign in (
        *(("line", "p_from_mw", "", 1), ("trafo", "p_hv_mw", "", 1), ("impedance", "p_from_mw", "", 1)),
        *(("trafo3w", "p_hv_mw", ":hv", 1), ("trafo3w", "p_mv_mw", ":mv", -1), ("trafo3w", "p_lv_mw", ":lv", -1)),
    ):
        for index, mw in net[f"res_{table}"][column].fillna(0).items():
            errors.append(abs(circuits.get(f"{table}_{index}{arm}", 0) - sign * mw))
    return max(errors)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_flows_match_pandapower(tmp_path, seed):
    pp = pytest.importorskip("pandapower")
    net = meshed_net(pp, np.random.default_rng(seed))
    pp.to_json(net, str(tmp_path / "net.json"))
    for source in (net, tmp_path / "net.json"):
        assert largest_error(pp, net, unserved.load(source)) < 1e-6


@pytest.mark.filterwarnings("ignore")
def test_storage_dc_lines_and_tap_tables():
    pp, pd = pytest.importorskip("pandapower"), pytest.importorskip("pandas")
    net = meshed_net(pp, np.random.default_rng(9))
    net.trafo.loc[0, ["tap_dependency_table", "id_characteristic_table"]] = True, 0
    step = {"id_characteristic": 0, "step": 3, "voltage_ratio": 1.1, "angle_deg": 2.0}
    net["trafo_characteristic_table"] = pd.DataFrame([step | {"vk_percent": 15.0, "vkr_percent": 0.4}])
    assert largest_error(pp, net, unserved.load(net)) < 1e-6
    pp.create_storage(net, 1, 1, 10, min_e_mwh=2, soc_percent=60, min_p_mw=-4)
    pp.create_dcline(net, 0, 3, -5, 0, 0, 1, 1, max_p_mw=30)
    model = unserved.load(net)
    assert rows(model, "storages").loc["storage_0", "power_mw":"initial_level"].tolist() == [4, 8, 1, 0.5]
    assert rows(model, "links").loc["dcline_0", "from":"one_way"].tolist() == ["3", "0", 30, True]
