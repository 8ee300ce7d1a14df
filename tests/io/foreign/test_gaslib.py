import math

import pytest
from scipy.integrate import quad

import unserved
from tests.support.data import public_data
from tests.support.foreign import FILES, edited, rows, warned


def test_a_capacity_network():
    model = unserved.load(FILES / "three_nodes.net")
    links = rows(model, "links")
    # 1,000 m³/h at 36 MJ/m³ is 10 MW.
    assert rows(model, "demands")["mw"].to_dict() == pytest.approx({"city": 3000})
    assert rows(model, "sources").loc["well", ["capacity_mw", "dispatch_mw"]].tolist() == pytest.approx([9000, 3000])
    assert links.loc["station", ["capacity_mw", "one_way", "type"]].tolist() == [
        pytest.approx(8000),
        True,
        "compressor",
    ]
    assert links.loc["spare", ["capacity_mw", "length_km"]].tolist() == pytest.approx([900, 20])
    assert unserved.solve(model, off="main").summary["unserved_mw"] == pytest.approx({"gas": 2100})
    assert warned(model, "upper bounds", "36 MJ/m³")
    assert unserved.load(FILES / "three_nodes.scn").hash == model.hash


def test_a_pipe_agrees_with_the_integrated_momentum_equation():
    def density(pa):
        p, t = pa / 46e5, 283.15 / 190
        return pa * 18 / (8314.46 * 283.15 * (1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p**2 * math.exp(-1.878 * t)))

    friction = (-2 * math.log10(0.05 / 500 / 3.71)) ** -2
    kg_per_s = math.pi * 0.25**2 * math.sqrt(2 * 0.5 * quad(density, 40e5, 70e5)[0] / (friction * 50e3))
    capacity = rows(unserved.load(FILES / "three_nodes.net"), "links").loc["main", "capacity_mw"]
    assert capacity == pytest.approx(kg_per_s / 0.8 * 36, rel=1e-3)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("net", 'unit="km"', 'unit="miles"', "line 32: length: the unit 'miles'"),
        ("net", 'value="500"', 'value="5,0"', "line 33: .*not a number"),
        ("net", 'to="city"', 'to="town"', "line 29: pipe 'main': there is no node 'town'"),
        ("net", 'id="spare"', 'id="main"', "used twice"),
        ("net", "</network>", "", "not valid XML"),
        ("net", "<network", '<!DOCTYPE n [<!ENTITY a "b">]><network', "entity is declared"),
        ("net", "<framework:nodes>", "<a>" * 100, "nested deeper"),
        ("scn", 'id="city"', 'id="town"', "scn, line 7: .*no such node"),
        ("scn", 'type="exit"', 'type="entry"', "a sink in the network"),
    ],
)
def test_refusals(tmp_path, suffix, old, new, message):
    with pytest.raises(unserved.InputError, match=message):
        unserved.load(edited(tmp_path, f"three_nodes.{suffix}", old, new))


def test_one_of_several_nominations_must_be_named(tmp_path):
    path = edited(tmp_path, "three_nodes.scn")
    (path.parent / "summer.scn").write_text(path.read_text().replace("300", "100"))
    path.rename(path.parent / "winter.scn")
    with pytest.raises(unserved.InputError, match="one of several"):
        unserved.load(path.with_suffix(".net"))
    assert unserved.load(path.parent / "summer.scn").table("demands")["mw"].sum() == pytest.approx(1000)


@pytest.mark.parametrize(("size", "links", "flow"), [(11, 11, 300), (40, 45, 2175)])
def test_published_nominations_are_served(size, links, flow):
    model = unserved.load(public_data(f"gaslib/GasLib-{size}.net"))
    assert (len(model.table("nodes")), len(model.table("links"))) == (size, links)
    assert model.table("demands")["mw"].sum() == pytest.approx(flow / 3.6 * 36.4543670654)
    assert unserved.solve(model).summary["unserved_mw"] == {"gas": 0}
