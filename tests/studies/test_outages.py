from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from tests.support.cli import run, run_json
from tests.support.data import public_data
from tests.support.random_grids import grid_model, plain_flows
from tests.support.random_models import coupled_model, shuffled
from unserved import Execution, InputError, Model, criticality, load, outages, solve
from unserved.studies.outages import load_cut

LINE = {"reactance_pu": 0.1, "failure_rate": 2, "repair_h": 10}
Q = 20 / 8780
STARTS = 2 * (1 - Q)


def network(*links, loads=None, bare=(), **tables):
    """Fed from 'a'. A link is its two ends, and what else it has beside LINE."""
    names = sorted({node for ends, _ in links for node in ends[:2]})
    return Model.from_frames(
        nodes=[{"id": name, "carrier": "electricity", "breaker": name not in bare} for name in names],
        links=[{"id": ends, "from": ends[0], "to": ends[1], **LINE, **more} for ends, more in links],
        sources=[{"id": "grid", "node": "a", "can_fail": False}],
        demands=[
            {"id": f"d_{node}", "node": node, "mw": mw, "value_of_lost_load": 1000}
            | ({"profile": "load"} if "profiles" in tables else {})
            for node, mw in (loads or {"b": 100}).items()
        ],
        **tables,
    )


def with_profiles(model, steps, names=("x",), seed=0):
    random = np.random.default_rng(seed)
    profiles = pd.DataFrame(random.uniform(0.3, 1.2, (steps, len(names) + 1)).round(2), columns=[*names, "wind"])
    demands, sources = model.given("demands"), model.given("sources")
    return model.replace(
        profiles=profiles.assign(hours=random.integers(1, 9, steps)),
        demands=demands.assign(profile=np.resize(names, len(demands))),
        sources=sources.assign(profile=["wind"] + [""] * (len(sources) - 1)),
    )


def assert_same(first, second):
    for name, table in first.tables.items():
        keys = [key for key in ("element_1", "element_2", "kind", "demand", "element", "line") if key in table]
        tables = (t.sort_values(keys).reset_index(drop=True) if keys else t for t in (table, second.tables[name]))
        pd.testing.assert_frame_equal(*tables, atol=1e-6)


def test_a_radial_line_gives_the_closed_form_in_every_regime():
    profiles = pd.DataFrame({"time": ["peak", "rest"], "hours": [760, 8000], "load": [1, 0.5]})
    total = outages(network(("ab", {}), profiles=profiles)).summary["total"]
    energy = Q * (760 * 100 + 8000 * 50)
    expected = {"ens_mwh": energy, "cost": 1000 * energy, "interruption_h": Q * 8760, "interruptions": STARTS}
    expected |= {"fixed_mwh": energy, "fixed_overload_mwh": 0, "fixed_cost": 1000 * energy, "fixed_h": Q * 8760}
    assert {name: total[name] for name in expected} == pytest.approx(expected)


def test_lines_in_series_are_not_counted_twice():
    result = outages(network(("ab", {}), ("bc", {}), loads={"b": 10, "c": 30}))
    demands, either = result.demands.set_index("demand"), 1 - (1 - Q) ** 2
    assert demands.loc["d_c", ["ens_mwh", "fixed_disconnected_mwh"]].tolist() == pytest.approx([either * 8760 * 30] * 2)
    assert demands.loc["d_c", "interruptions"] == pytest.approx(4 * (1 - Q) ** 2)
    assert demands.loc["d_b", "interruption_h"] == pytest.approx(Q * 8760)
    for table in (result.causes, result.kinds, result.elements, result.groups):
        assert table["ens_mwh"].sum() == pytest.approx(result.summary["total"]["ens_mwh"])


def test_a_forced_outage_during_a_planned_one_follows_the_overlap_formula():
    result = outages(network(("ab1", {"planned_rate": 1, "planned_h": 90}), ("ab2", {})))
    causes = result.causes.set_index("kind")
    assert causes.loc["both forced", "interruptions"] == pytest.approx(2 * STARTS * Q)
    during = causes.loc["forced during planned"]
    assert (during["element_1"], during["element_2"]) == ("ab1", "ab2")
    assert during["interruptions"] == pytest.approx(90 / 8760 * STARTS)
    assert during["interruption_h"] / during["interruptions"] == pytest.approx(90 * 10 / (90 + 10))
    assert len(causes) == 2


def test_overloads_in_series_count_twice_at_a_fixed_dispatch_and_once_in_the_optimal_cut():
    model = network(
        ("ac", {"reactance_pu": 0.01}), ("ab", {"capacity_mw": 70}), ("bc", {"capacity_mw": 70}), loads={"c": 100}
    )
    total = outages(model, 1, only="ac").summary["total"]
    assert [total["ens_mwh"], total["fixed_overload_mwh"]] == pytest.approx([30 * Q * 8760, 60 * Q * 8760])


def test_lines_that_meet_without_a_breaker_fail_as_one():
    links = ("ab", {}), ("bc", {}), ("cd", {}), ("ad", {})
    model = network(
        *links, loads={"b": 5, "d": 7}, bare="bc", events=[{"id": "fire", "elements": "cd", "unavailability": 0.1}]
    )
    result = outages(model, 1)
    assert result.elements["element"].tolist() == ["fire", "ab/bc/cd", "ad"]
    assert result.causes["ens_mwh"].tolist() == pytest.approx([0.1 * 8760 * 5, (1 - (1 - Q) ** 3) * 8760 * 5])
    assert outages(model, 1, only="cd").summary["total"]["ens_mwh"] == pytest.approx(Q * 8760 * 5)
    assert outages(network(*links, loads={"b": 5, "d": 7}), 1).causes.empty


@pytest.mark.parametrize("dc", [True, False])
def test_with_two_elements_the_totals_are_the_exact_expectation(dc):
    model = with_profiles(grid_model(2, rating=0.5) if dc else coupled_model(2, 20, tight=True), 3)
    pair = criticality(model, 1).contingencies["element_1"].drop_duplicates()[:2].tolist()
    chance, hours, expected = model.elements["probability"][pair].to_numpy(), model.table("profiles")["hours"], 0
    for out, step in product(product([False, True], repeat=2), range(3)):
        cut = solve(model, [name for name, off in zip(pair, out, strict=True) if off], at=step + 1).summary[
            "unserved_mw"
        ]
        expected += np.where(out, chance, 1 - chance).prod() * hours[step] * pd.Series(cut)
    groups = outages(model, only=pair).groups.set_index("group")
    np.testing.assert_allclose(groups["ens_mwh"][expected.index], expected, rtol=1e-6, atol=1e-6)
    assert groups["fixed_disconnected_mwh"].notna().all() == dc


@pytest.mark.parametrize(("seed", "names"), [(0, "x"), (3, "xy"), (5, "xyzuvw"), (None, "xy")])
def test_skipping_regimes_equals_solving_every_one(seed, names, monkeypatch):
    monkeypatch.setattr(load_cut, "_FEW_SOLVES", 20)
    monkeypatch.setattr(load_cut, "_MANY", 8)
    model = coupled_model(1, 20, spare=0.7) if seed is None else grid_model(seed, 7, rating=0.9, awkward=seed == 3)
    model = with_profiles(model, 30, tuple(names))
    only = model.elements.index[:5]
    fast = outages(model, only=only)
    assert fast.summary["total"]["ens_mwh"] > 0
    assert_same(fast, outages(model, only=only, execution=Execution(reuse=False)))


def test_merged_regimes_keep_the_hours_and_the_energy():
    profiles = pd.DataFrame({"load": np.linspace(0.2, 1, 50)})
    model = network(("ab", {}), profiles=profiles)
    merged = outages(model, regimes=4)
    assert (merged.summary["regimes"], merged.summary["period_h"]) == (4, 50)
    assert merged.summary["total"] == pytest.approx(outages(model).summary["total"])
    assert any("merged" in warning for warning in merged.warnings)
    assert outages(model, window="50..").summary["total"]["ens_mwh"] == pytest.approx(100 * Q)


def test_screening_keeps_the_highest_k_star_and_reports_the_rest():
    model = grid_model(1, rating=0.5)
    flows, chance = plain_flows(model)[0].abs(), model.elements["probability"]
    pairs = list(combinations(flows.index, 2))
    pairs.sort(key=lambda pair: -chance[list(pair)].prod() * flows[list(pair)].sum())
    result = outages(model, pairs=10, only="links")
    listed = set(result.causes.query("order == 2")[["element_1", "element_2"]].itertuples(index=False, name=None))
    assert set() < listed <= set(pairs[:10])
    left_out = sum(chance[list(pair)].prod() for pair in pairs[10:])
    assert result.summary["screening"]["probability_left_out"] == pytest.approx(left_out)
    assert outages(coupled_model(0, 20), pairs=5).summary["sets"] == 25


def test_flows_only_lists_what_a_power_flow_of_every_set_finds():
    model = grid_model(4, 6, rating=0.5)
    rating, names = model.table("links").set_index("id")["capacity_mw"], model.elements.index
    sets = [members for order in range(3) for members in combinations(names, order)]
    loading = {members: plain_flows(model, members)[0].abs() / rating for members in sets}
    every = {(members, line): share for members in sets for line, share in loading[members].items() if share > 1}

    def listed(result):
        rows = result.overloads.itertuples()
        return {((row.element_1, row.element_2)[: row.order], row.line): row.loading for row in rows}

    assert listed(outages(model, flows_only=True, all_sets=True)) == pytest.approx(every)
    result, worse = outages(model, flows_only=True), {}
    for (members, line), share in every.items():
        before = max(
            (every.get((part, line), 0) for k in range(len(members)) for part in combinations(members, k)), default=0
        )
        worse |= {(members, line): share} if share > before + 0.01 else {}
    assert listed(result) == pytest.approx(worse)
    assert 0 < len(worse) < len(every)
    worst = pd.DataFrame(loading.values()).max()
    assert result.lines.set_index("line")["worst_loading"].dropna().to_dict() == pytest.approx(
        worst[worst > 1].to_dict()
    )


def test_flows_only_lists_disconnections_and_divides_flow_among_couplers():
    model = network(("ab1", {"reactance_pu": 0, "capacity_mw": 60}), ("ab2", {"reactance_pu": 0}))
    result = outages(model, flows_only=True)
    assert result.lines["intact_flow_mw"].tolist() == pytest.approx([50, 50])
    assert result.overloads[["element_1", "line"]].to_numpy().tolist() == [["ab2", "ab1"]]
    assert result.disconnections.iloc[:, 1:4].to_numpy().tolist() == [["ab1", "ab2", 100]]


@pytest.mark.parametrize("flows_only", [False, True])
def test_row_order_changes_nothing(flows_only):
    model = grid_model(5, 7, rating=0.6, awkward=True)
    first, second = (outages(given, flows_only=flows_only) for given in (model, shuffled(model)))
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


def test_rts79_generation_pairs_equal_the_shortfall_below_the_load_curve():
    model = load("rts79")
    causes = outages(model, only="G18-1,G21-1,G23-3").causes
    share = model.table("profiles")["load"]
    shortfall = np.maximum(2850 * share - (3405 - 800), 0)
    assert causes.loc[0, "fixed_disconnected_mwh"] == pytest.approx(0.12**2 * shortfall.sum())
    # Off the peak, bus 7 cannot use its 300 MW: its own load is under 125 MW, and its one line carries 175.
    shortfall = np.maximum(2850 * share - (3405 - 800) + 125 * (1 - share), 0)
    assert causes.loc[0, "ens_mwh"] == pytest.approx(0.12**2 * shortfall.sum())
    assert causes.loc[0, "interruption_h"] == pytest.approx(0.12**2 * (shortfall > 0).sum())


def test_rts79_sets_that_shed_at_the_peak():
    sets = criticality(load("rts79"), 3, all_sets=True).contingencies.groupby("order")["unserved_mw"]
    assert sets.count().to_dict() == {2: 19, 3: 1678}
    assert [sets.sum()[2], *sets.max()] == pytest.approx([1422, 245, 595], abs=0.5)


def test_single_branches_that_shed_on_118_buses():
    cut = criticality(load(public_data("pglib/pglib_opf_case118_ieee.m")), 1, only="links").contingencies["unserved_mw"]
    assert [len(cut), cut.sum(), cut.max()] == pytest.approx([9, 451.50, 184], abs=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 3}, "Give 1 or 2"),
        ({"pairs": 0}, "1 or more"),
        ({"order": 1, "pairs": 5}, "no use"),
        ({"at": 1}, "without --flows-only"),
        ({"flows_only": True, "regimes": 3}, "with --flows-only"),
        ({"flows_only": True}, "reactance_pu"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        outages(load("town"), **options)


def test_missing_data_is_refused_or_named():
    with pytest.raises(InputError, match="no element has failure data"):
        outages(network(("ab", {"failure_rate": None, "repair_h": None})))
    result = outages(network(("ab", {"failure_rate": None, "repair_h": None, "unavailability": 0.01})))
    assert result.causes["interruptions"].isna().all()
    assert any("no failure_rate" in warning for warning in result.warnings)


@pytest.mark.parametrize(("flags", "table"), [(["--window", "1..48"], "causes"), (["--flows-only"], "overloads")])
def test_the_command_writes_a_report_with_no_real_name(flags, table, tmp_path):
    run("outages", "rts79", *flags, "--anonymise", "--out", tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / f"{table}.csv"))
    assert not any("L6-10" in file.read_text("utf-8") for file in (tmp_path / "out").iterdir())
    assert run_json("outages", "rts79", *flags)["sets"] == 2485
