import numpy as np
import pandas as pd
import pytest

import unserved
from tests.support.cli import run, run_json
from tests.support.flow_models import flow_model, network_simplex
from tests.support.random_models import coupled_model, shuffled
from unserved import Execution, InputError, Model


def small(load, nodes="A", **tables):
    """One demand at node A, in MW by hour."""
    profiles = {"load": load, **tables.pop("profiles", {})}
    demands = [{"id": "town", "node": "A", "mw": 1, "profile": "load"}]
    nodes = [{"id": name, "carrier": "electricity"} for name in nodes]
    return Model.from_frames(nodes=nodes, demands=demands, profiles=profiles, **tables)


def line(start, end, capacity, **more):
    return {"id": start + end, "from": start, "to": end, "capacity_mw": capacity, **more}


def source(name, node, capacity, cost, **more):
    return {"id": name, "node": node, "capacity_mw": capacity, "cost": cost, **more}


@pytest.mark.parametrize("seed", range(8))
def test_cost_and_shedding_equal_the_network_simplex(seed):
    # With a priority each, no shortage is shared, which a minimum-cost flow would not do.
    model = flow_model(seed, 5 + seed)
    model = model.replace(demands=model.given("demands").assign(priority=range(1, 6 + seed)))
    steps = unserved.operate(model, outages=False).steps
    expected = np.array([network_simplex(model, step) for step in range(6)])
    assert steps[["cost_per_h", "shed_mw"]].to_numpy() == pytest.approx(expected, abs=1e-5)


def test_sharing_a_shortage_fairly_sheds_no_more_but_may_cost_more():
    model = flow_model(4, 9)
    steps = unserved.operate(model, outages=False).steps
    cost, shed = np.array([network_simplex(model, step) for step in range(6)]).T
    assert steps["shed_mw"].to_numpy() == pytest.approx(shed, abs=1e-6)
    extra = (steps["cost_per_h"] - cost).round(5)
    assert extra.min() == 0 < extra.max() and not extra[shed == 0].any()


def test_each_line_out_equals_the_network_simplex():
    model = flow_model(2, steps=4)
    table = unserved.operate(model).outages
    intact = np.mean([network_simplex(model, step)[1] for step in range(4)])
    assert len(table) == 11 and table["added_shed_mw"].iloc[0] > 0
    for row in table.itertuples():
        shed = np.array([network_simplex(model, step, [row.element])[1] for step in range(4)])
        found = row.mean_shed_mw, row.max_shed_mw, row.shed_h, row.added_shed_mw
        assert found == pytest.approx((shed.mean(), shed.max(), (shed > 0).sum(), shed.mean() - intact))


@pytest.mark.parametrize("spread", ["none", "limit", "convex"])
def test_a_coupled_dc_model_sheds_what_solve_finds_however_the_load_is_spread(spread):
    model = coupled_model(1, dc=True, tight=True)
    model = model.replace(demands=model.given("demands").assign(profile="load"), profiles={"load": [0.2, 1.3, 0, 0.9]})
    result = unserved.operate(model, spread=spread, outages=False)
    expected = sum(unserved.solve(model, at=step).demands.set_index("demand")["unserved_mw"] for step in range(1, 5))
    assert expected.any()
    assert result.demands.set_index("demand")["shed_mwh"].to_dict() == pytest.approx(expected.to_dict(), abs=1e-5)


def test_lines_are_ranked_by_what_all_groups_lose_together():
    loads = (("A", 12), ("A", 12), ("C", 20))
    model = small([1], "ABC", links=[line("B", "A", 99), line("B", "C", 99)], sources=[source("plant", "B", 99, 1)])
    demands = [{"id": f"d{k}", "node": node, "mw": mw, "group": f"g{k}"} for k, (node, mw) in enumerate(loads)]
    result = unserved.operate(model.replace(demands=demands))
    assert result.outages[["element", "mean_shed_mw"]].to_numpy().tolist() == [["BA", 24], ["BC", 20]]
    assert result.outage_groups["group"].tolist() == ["g2", "g0", "g1"]


def triangle(**more):
    links = [line("B", "A", 100, **more), line("B", "C", 100, **more), line("C", "A", 50, **more)]
    return small([90], "ABC", links=links, sources=[source("plant", "B", 500, 10)])


def test_the_least_uniform_limit_is_the_demand_over_the_smallest_cut():
    assert unserved.operate(triangle()).flows.loc[0, "BA"] == 90
    result = unserved.operate(triangle(), spread="limit")
    assert result.steps.loc[0, "highest_loading"] == pytest.approx(90 / 150)
    assert result.flows.loc[0, ["BA", "CA"]].tolist() == pytest.approx([60, 30])


def test_a_convex_cost_evens_out_the_marginal_prices():
    # x / 100 = y / 100 + y / 50 and x + y = 90, to within a segment.
    result = unserved.operate(triangle(), spread="convex")
    assert result.flows.loc[0, "BA"] == pytest.approx(67.5, abs=2.5)
    assert result.summary["cost"] == pytest.approx(900)


@pytest.mark.parametrize("spread", ["limit", "convex"])
def test_spreading_cannot_overrule_dc_power_flow(spread):
    flows = unserved.operate(triangle(reactance_pu=0.1), spread=spread).flows
    assert flows.loc[0, ["BA", "CA"]].tolist() == pytest.approx([60, 30])


def trading():
    return small(
        [100, 100, 100, 30, 190],
        "AXY",
        profiles={"buy": [60, 0, 130, 60, 0], "sell": [0, 40, 0, 0, 40]},
        links=[line("X", "A", 50), line("Y", "A", 30)],
        sources=[source("plant", "A", 200, 20), *(source(n.lower(), n, 500, 50, exchange="abroad") for n in "XY")],
        exchanges=[
            {"id": "abroad", "import_mw": 1, "import_profile": "buy", "export_mw": 1, "export_profile": "sell"}
            | {"export_price": 15}
        ],
    )


def test_a_schedule_is_shared_over_the_border_lines_and_yields_to_customers():
    result = unserved.operate(trading())
    assert result.steps["import_mw"].tolist() == [60, 0, 80, 30, 0]  # though the plant is cheaper
    assert result.steps["export_mw"].tolist() == [0, 40, 0, 0, 10]
    assert result.steps["cost_per_h"].tolist()[:2] == [60 * 50 + 40 * 20, 140 * 20 - 40 * 15]
    assert result.exchanges.iloc[0, 2:].tolist() == [250, 170, 80, 50]


def test_flexible_exchanges_follow_prices_and_cover_a_derated_plant():
    assert not unserved.operate(trading(), exchanges="flexible").steps[["import_mw", "export_mw"]].any(axis=None)
    selling = trading().replace(exchanges=[{"id": "abroad", "mode": "flexible", "export_price": 30}])
    assert unserved.operate(selling).steps["export_mw"].tolist() == [80, 80, 80, 80, 10]
    shed = {mode: unserved.operate(trading(), derate=0.6, exchanges=mode).summary for mode in ("scheduled", "flexible")}
    assert (shed["scheduled"]["shed_mwh"], shed["flexible"]["shed_mwh"]) == (70, 0)


@pytest.mark.parametrize(
    ("value", "stored", "shed"),
    [(None, [20, 30, 30, 0, 0], [0, 0, 0, 0, 30]), (10, [20, 30, 10, 0, 0], [0, 0, 0, 20, 30])],
)
def test_surplus_wind_is_stored_and_used_by_its_value(value, stored, shed):
    store = {"id": "pump", "node": "A", "power_mw": 40, "energy_mwh": 30, "efficiency": 0.5, "initial_level": 0}
    model = small(
        [20, 20, 20, 80, 80],
        profiles={"wind": [1, 1, 0, 0, 0]},
        sources=[source("farm", "A", 100, 0, profile="wind"), source("gas", "A", 50, 60)],
        storages=[store | {"stored_value": value}],
    )
    steps = unserved.operate(model).steps
    assert steps["stored_mwh"].tolist() == stored
    assert steps["shed_mw"].tolist() == shed


def test_random_supply_gives_the_closed_form_mean_within_its_standard_error():
    wind = source("farm", "A", 100, 0, capacity_factor=0.5, random_spread=1)
    summary = unserved.operate(small([60] * 40, sources=[wind]), replications=12).summary
    assert 0 < summary["shed_mwh_stderr"] < 60
    assert summary["shed_mwh"] == pytest.approx(40 * 60**2 / 200, abs=3 * summary["shed_mwh_stderr"])


def test_the_example_balances_and_does_not_depend_on_row_order_or_reuse():
    model, options = unserved.load("lithuania-grid"), {"window": "10..21", "replications": 2, "derate": 0.3}
    result = unserved.operate(model, **options)
    given = result.dispatch.drop(columns="time").sum(axis=1)
    assert given.to_numpy() == pytest.approx(result.steps.eval("demand_mw - shed_mw").to_numpy(), abs=1e-4)
    assert result.outages["added_shed_mw"].iloc[0] > 0
    other = unserved.operate(shuffled(model), **options, execution=Execution(reuse=False))
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], atol=1e-6)


@pytest.mark.parametrize(
    ("exchange", "words"),
    [
        ({"id": "abroad"}, "has no schedule"),
        ({"id": "abroad", "import_mw": 5, "export_price": 60}, "at a profit"),
        ({"id": "abroad", "import_mw": 5, "export_profile": "sell"}, "nothing to scale"),
        ({"id": "aboard", "import_mw": 5}, "Did you mean 'aboard'"),
    ],
)
def test_faulty_exchanges_are_refused(exchange, words):
    with pytest.raises(InputError, match=words):
        trading().replace(exchanges=[exchange])


def test_the_command_reports_and_hides_names_on_request(tmp_path):
    flags = "--window", "1..6", "--replications", 2, "--derate", 0.1, "--spread", "limit", "--exclude", "KLP-SW"
    run("operate", "lithuania-grid", *flags, "--anonymise", "--out", tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / "outages.csv")) == 32
    for path in (tmp_path / "out").iterdir():
        assert not any(name in path.read_text("utf-8") for name in ("KLP-TEL", "from_sweden", "LTE plant")), path
    assert run_json("operate", "town")["shed_mwh"] == 0
    assert "from 0 to 1" in run("operate", "town", "--derate", 60, code=2).stderr
