import math

import pytest
from scipy import optimize, stats

from unserved import Model
from unserved.model import capacities


def link(carrier="gas", settings=None, **cells):
    model = Model.from_frames(
        settings={"gas_heating_value_mj_m3": 36, **(settings or {})},
        nodes=[{"id": name, "carrier": carrier} for name in "ab"],
        links=[{"id": "link", "from": "a", "to": "b", **cells}],
    )
    return model.table("links").iloc[0]


def darcy_speed(diameter, loss, density, viscosity, roughness):
    def colebrook(speed):
        friction = 2 * diameter * loss / (density * speed**2)
        reynolds = density * speed * diameter / viscosity
        return friction**-0.5 + 2 * math.log10(roughness / (3.7 * diameter) + 2.51 / (reynolds * friction**0.5))

    return optimize.brentq(colebrook, 0.01, 50)


def test_gas_pipe_and_volumes():
    pipe = link(diameter_mm=700, length_km=100, pressure_in_bar=54, pressure_out_bar=40)
    assert pipe["capacity_mw"] * 86_400 / 36e6 == pytest.approx(15.56, abs=0.005)
    assert link(capacity_mcm_d=2.4)["capacity_mw"] == pytest.approx(1000)


def test_heat_pipe_agrees_with_darcy_weisbach():
    flow = capacities.heat_pipe_kg_per_s(0.3, 80, 0.0005)
    assert flow == pytest.approx(102.5, abs=0.05)
    assert flow == pytest.approx(975 * math.pi * 0.15**2 * darcy_speed(0.3, 80, 975, 3.8e-4, 0.0005), rel=0.01)
    pipe = link("heat", diameter_mm=300, pressure_loss_pa_m=80, supply_temp_c=110, return_temp_c=60)
    assert pipe["capacity_mw"] == pytest.approx(flow * 4.19e-3 * 50)


def test_oil_pipe_is_laminar_or_turbulent():
    oil = {"diameter_mm": 200, "length_km": 10, "pressure_in_bar": 12, "pressure_out_bar": 2, "density_kg_m3": 900}
    thick, thin = (link("oil", **oil, viscosity_pa_s=mu, heating_value_mj_kg=40)["capacity_mw"] for mu in (1, 0.005))
    assert thick == pytest.approx(math.pi * 0.2**4 * 1e6 / (128 * 1 * 1e4) * 900 * 40)
    assert thin == pytest.approx(math.pi * 0.1**2 * darcy_speed(0.2, 100, 900, 0.005, 0.0005) * 900 * 40)


def test_line_rating_from_voltage_unless_given():
    assert [round(link("electricity", voltage_kv=kv)["capacity_mw"]) for kv in (300, 330)] == [389, 487]
    assert link("electricity", voltage_kv=330, capacity_mw=900)["capacity_mw"] == 900
    assert link("electricity")["capacity_mw"] == math.inf


def test_the_first_failure_law_that_applies_is_used():
    def probability(**cells):
        return link(settings={"period_h": 2190}, **cells)["probability"]

    assert probability(unavailability=0.3, failure_rate=1, repair_h=1) == 0.3
    assert probability(failure_rate=2, repair_h=50) == pytest.approx(100 / 8860)
    assert probability(failure_rate_per_km=0.02, length_km=100, repair_h=50) == pytest.approx(100 / 8860)
    assert probability(failure_rate=2) == pytest.approx(1 - math.exp(-0.5))
    life = stats.weibull_min(3, scale=40)
    aged = probability(weibull_shape=3, weibull_scale_years=40, age_years=30)
    assert aged == pytest.approx(1 - life.sf(30.25) / life.sf(30))
    assert math.isnan(probability())


def test_a_node_is_an_element_only_with_data_or_on_request():
    nodes = [{"id": "a"}, {"id": "b", "unavailability": 0.1}, {"id": "c", "can_fail": True}]
    sources = [{"id": "s", "node": "a", "can_fail": False}, {"id": "t", "node": "a"}]
    model = Model.from_frames(nodes=[node | {"carrier": "gas"} for node in nodes], sources=sources)
    assert model.elements.index.tolist() == ["b", "c", "t"]
