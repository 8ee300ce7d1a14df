import numpy as np
import pandas as pd
import pytest

import unserved
from tests.support.random_models import coupled_model, shuffled
from unserved import InputError, Model


def output(result, quantity=None):
    table = result.dispatch
    return table[table["quantity"] == (quantity or table["quantity"])].groupby("element")["mw"].sum().to_dict()


def heat_system(mw=50, **columns):
    plants = pd.DataFrame({"id": ["cheap", "thrifty"], "fuel_node": "gas", "heat_node": "heat", "heat_mw": 60})
    return Model.from_frames(
        nodes=[{"id": "gas", "carrier": "gas"}, {"id": "heat", "carrier": "heat"}],
        sources=[{"id": "entry", "node": "gas", "cost": 1}],
        plants=plants.assign(efficiency=[0.5, 1.0], cost=[1, 10], **columns),
        demands=[{"id": "homes", "node": "heat", "mw": mw}],
    )


def test_the_tutorials_outage():
    result = unserved.solve(unserved.load("town"), "pipe_a")
    assert result.summary["unserved_mw"] == pytest.approx({"heat": 6, "electricity": 20})
    prices = result.bottlenecks.set_index("element")["shadow_price"].to_dict()
    assert prices == pytest.approx({"pipe_a": 0.9, "pipe_b": 0.9, "line": 1, "wood_boiler": 1})
    assert result.summary["fuel_mw"] == pytest.approx({"gas": 60, "unmodelled": 20 / 0.85})


def test_cheapest_and_fuel_saving_dispatch_differ():
    cheapest, saving = (unserved.solve(heat_system(), dispatch=kind) for kind in ("cheapest", "fuel-saving"))
    assert output(cheapest) == pytest.approx({"cheap": 50, "thrifty": 0, "entry": 100})
    assert output(saving) == pytest.approx({"cheap": 0, "thrifty": 50, "entry": 50})
    assert (cheapest.summary["cost_per_h"], saving.summary["cost_per_h"]) == pytest.approx((150, 550))


def test_without_costs_renewables_come_first_and_then_chp():
    result = unserved.solve(unserved.load("town"))
    assert output(result, "heat") == pytest.approx({"wood_boiler": 20, "chp": 60, "gas_boiler": 0})
    assert output(result, "power")["chp"] == pytest.approx(30)
    assert result.bottlenecks.empty


def test_minimum_output_applies_only_on_request():
    model = heat_system(70, min_mw=[40, 30])
    assert output(unserved.solve(model), "heat") == pytest.approx({"cheap": 60, "thrifty": 10})
    assert output(unserved.solve(model, min_output=True), "heat") == pytest.approx({"cheap": 40, "thrifty": 30})
    too_small = unserved.solve(heat_system(35, min_mw=[40, 30]), "thrifty", min_output=True)
    assert too_small.summary["criticality"] == {"heat": 1}


def test_functionality_is_the_share_of_the_intact_duty():
    result = unserved.solve(heat_system(), "cheap")
    table = result.functionality.set_index("element")
    assert table["functionality"].to_dict() == {"cheap": 0, "entry": 0.5, "thrifty": 1}
    assert table["technical_functionality"].to_dict() == {"cheap": 0, "entry": 1, "thrifty": 1}
    assert result.summary["system_functionality"] == 0.5


def test_an_idle_elements_outage_changes_no_dispatch():
    model = unserved.load("lithuania")
    idle = unserved.solve(model).functionality.query("intact_mw == 0")["element"]
    assert unserved.solve(model, idle[::5]).summary["system_functionality"] == 1


@pytest.mark.parametrize("dc", [False, True])
def test_the_dispatch_balances_and_ignores_row_order(dc):
    model = coupled_model(4, 40, tight=True, dc=dc)
    result = unserved.solve(model, "l0,p1")
    gas = output(result)["s0"] + output(result)["s1"]
    served = result.groups.set_index("group").eval("demand_mw - unserved_mw")
    assert gas == pytest.approx(result.summary["fuel_mw"]["gas"] + served["gas"])
    assert sum(output(result, "heat").values()) == pytest.approx(served.filter(like="heat").sum())
    assert (result.dispatch["loading"] <= 1 + 1e-7).all()
    pd.testing.assert_frame_equal(result.dispatch, unserved.solve(shuffled(model), "l0,p1").dispatch)


def test_the_peak_is_the_default_step_and_another_can_be_picked():
    model = heat_system(100)
    profiles = pd.DataFrame({"time": ["mild", "cold"], "hours": [8000, 760], "load": [0.5, 1.5]})
    model = model.replace(profiles=profiles, demands=model.given("demands").assign(profile="load"))
    losses = [unserved.solve(model, at=at).summary["unserved_mw"]["heat"] for at in (None, "mild", 2)]
    np.testing.assert_allclose(losses, [30, 0, 30])
    with pytest.raises(InputError, match="no time step 'hot'"):
        unserved.solve(model, at="hot")


def test_a_shortfall_under_the_tolerance_is_none():
    assert unserved.solve(heat_system(120.00005)).summary["criticality"] == {"heat": 0}
    assert unserved.solve(heat_system(120.001)).summary["unserved_mw"]["heat"] == pytest.approx(0.001)
