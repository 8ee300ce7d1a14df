"""`compare`, `sensitivity` and the estimator that they share."""

import numpy as np
import pandas as pd
import pytest

import unserved
from tests.support.cli import run, run_json
from tests.support.exact import Enumerated, with_probabilities
from tests.support.random_models import coupled_model
from unserved import Execution, InputError
from unserved.execution import batches, evaluators
from unserved.io.examples import example_folder
from unserved.stochastic import weighted
from unserved.stochastic.strata import Strata
from unserved.stochastic.weighted import weigh_states

CHANGES = [
    ("no wood", "remove", "plants", "wood_boiler", "", ""),
    ("spare", "add", "sources", "tank", "node", "city_gate"),
    ("spare", "add", "sources", "tank", "capacity_mw", "200"),
    ("spare", "add", "sources", "tank", "unavailability", "0.1"),
    ("worn", "change", "plants", "chp", "unavailability", "0.2"),
    ("dead", "change", "links", "line", "unavailability", "1"),
    ("same", "", "", "", "", ""),
]


@pytest.fixture(scope="module")
def town():
    columns = ["scenario", "action", "table", "row_id", "column", "value"]
    return unserved.load("town").replace(scenarios=pd.DataFrame(CHANGES, columns=columns))


def exact_mean(model):
    return Enumerated(model, reuse=True).mean()


@pytest.mark.parametrize("samples", [512, 100])
def test_compare_agrees_with_each_scenario_enumerated(town, samples):
    result = unserved.compare(town, samples=samples, order=0)
    assert result.summary["exact"] == (samples == 512)
    for name in town.scenarios:
        rows = result.changes.query("scenario == @name")
        error = abs(rows["change"] - (exact_mean(town.scenario(name)) - exact_mean(town)))
        assert (error <= 4 * rows["change_stderr"] + 1e-12).all(), name
    assert not result.changes.query("scenario == 'same'")[["change", "change_stderr"]].to_numpy().any()


def test_paired_intervals_cover_and_beat_separate_ones(town, monkeypatch):
    plants = town.given("plants")
    larger = town.replace(plants=plants.assign(heat_mw=plants["heat_mw"] * [1, 1.05, 1]))
    exact = [Enumerated(model, reuse=True) for model in (town, larger)]
    engines = {id(each.engine.problem): each.lookup_engine() for each in exact}
    monkeypatch.setattr(batches, "Evaluator", lambda problem, *_: engines[id(problem)])
    problems, distribution = [each.engine.problem for each in exact], exact[0].distribution
    other = distribution * np.linspace(0.5, 2, len(distribution))
    truth = exact[1].mean()[1] - exact[0].mean()[1], exact[0].mean(other)[1] - exact[0].mean()[1]
    covered, ratios = [], []
    for seed in range(200):
        strata = Strata(seed, problems[0].elements, np.array([distribution, distribution]), 1)
        base, variant = weigh_states(problems, problems[0].elements, strata, 1000, Execution())
        changes = [each.figure("heat").minus(base.figure("heat")) for each in (variant, base.reweighted(other))]
        covered.append([abs(got.value - true) < 1.96 * got.stderr for got, true in zip(changes, truth, strict=True)])
        ratios.append(changes[0].stderr / base.figure("heat").mean().stderr)
    assert (abs(np.mean(covered, axis=0) - 0.95) < 0.04).all()
    assert np.median(ratios) < 0.3


def test_critical_sets_appear_and_vanish(town):
    sets = unserved.compare(town, "spare").critical_sets
    gone = sets.query("element_1 == 'gas_import' and element_2 == '' and group == 'heat'").iloc[0]
    assert (gone["change"], gone["reference_criticality"], gone["criticality"]) == ("vanishes", 0.75, 0)
    new = sets.query("element_1 == 'gas_import' and element_2 == 'tank' and group == 'heat'").iloc[0]
    assert (new["change"], new["criticality"]) == ("appears", 0.75)
    assert np.isnan(new["reference_criticality"])


def test_what_the_documentation_says_of_lithuania():
    result = unserved.compare(unserved.load("lithuania"), "M2,M3,M4", reference="M1", samples=13_000, order=0)
    change = result.changes.pivot(index="group", columns="scenario", values="relative_change")
    assert change["M4"]["electricity"] < change["M2"]["electricity"] < change["M3"]["electricity"] < 0
    heat = change.drop("electricity")
    assert (heat["M4"] <= heat["M2"]).all()
    assert (heat["M2"] < heat["M3"]).all()


def test_compare_on_the_command_line(tmp_path):
    summary = run_json("compare", "town", example_folder("town"), "--out", tmp_path)
    assert [row["change_mw"] for row in summary["overall"]] == [0, 0]
    assert "nothing to compare" in run("compare", "town", code=2).stderr
    assert "unknown scenario 'M9'" in run("compare", "lithuania", "M9", code=2).stderr
    assert "same codes" in run("compare", "town", example_folder("town"), "--anonymise", code=2).stderr


def test_the_compare_report_lists_the_sets(town, tmp_path):
    page = unserved.save(unserved.compare(town, "spare"), tmp_path).read_text("utf-8")
    assert "gas_import + tank" in page


@pytest.mark.parametrize(
    ("name", "parameter", "table", "row", "columns"),
    [
        ("chp", "capacity", "plants", "chp", ["power_mw", "heat_mw"]),
        ("chp", "efficiency", "plants", "chp", ["efficiency"]),
        ("chp", "failure_rate", "plants", "chp", ["failure_rate"]),
        ("heat", "demand", "demands", "homes", ["mw"]),
    ],
)
def test_sensitivity_equals_editing_the_model(town, name, parameter, table, row, columns):
    effects = unserved.sensitivity(town, name, parameters=parameter).effects
    for side, factor in (("low", 0.9), ("high", 1.1)):
        edited = town.given(table)
        edited.loc[edited["id"] == row, columns] *= factor
        expected = exact_mean(town.replace(**{table: edited})) - exact_mean(town)
        assert expected.any()
        assert effects[f"{side}_change"].to_numpy() == pytest.approx(expected, abs=1e-12)


def test_a_rate_without_repair_scales_the_hazard(town):
    model = town.replace(links=town.given("links").drop(columns="repair_h"))
    row = unserved.sensitivity(model, "line", parameters="failure_rate", percent=50).overall.iloc[0]
    assert row["high_value"] == pytest.approx(1 - np.exp(-1.5))


def test_a_capacity_given_by_volume_or_by_pipe_is_varied():
    from unserved.studies.sensitivity.inputs import inputs_of

    model = unserved.load("lithuania")
    for name, table in (("Latvia_entry", "sources"), ("Kotlovka-Sumskas-1", "links")):
        before = model.table(table).set_index("id")["capacity_mw"]
        after = next(inputs_of(model, name, ())).model_at(model, 1.1).table(table).set_index("id")["capacity_mw"]
        assert after.tolist() == pytest.approx((before * np.where(before.index == name, 1.1, 1)).tolist())


@pytest.mark.parametrize(
    "options", [{"vary": "chpp"}, {"percent": 100}, {"parameters": "cost"}, {"vary": "line", "parameters": "demand"}]
)
def test_sensitivity_refuses_bad_options(town, options):
    with pytest.raises(InputError):
        unserved.sensitivity(town, **options)


def test_a_certain_outage_has_no_rate_to_vary(town):
    result = unserved.sensitivity(with_probabilities(town, [1, *[0.01] * 7]), "chp,line", parameters="failure_rate")
    assert result.overall["name"].tolist() == ["line"]
    assert "'chp'" in result.warnings[-1]


def test_sensitivity_on_the_command_line(tmp_path):
    summary = run_json("sensitivity", "town", "--parameters", "failure_rate", "--out", tmp_path / "a")
    assert summary["leading"][0]["name"] == "chp"
    coded = run("sensitivity", "town", "--vary", "line", "--anonymise", "--out", tmp_path / "b", "--json").stdout
    assert '"line"' not in coded


def test_sharing_evaluators_and_skipping_weightless_draws_change_no_figure(monkeypatch):
    model = coupled_model(4, 60)
    worn = model.replace(**{name: model.given(name).assign(repair_h=9000) for name in ("links", "plants")})
    larger = model.replace(sources=model.given("sources").assign(capacity_mw=lambda own: 2 * own["capacity_mw"]))
    solved, evaluate = [], batches._Batches.__init__

    def noted(job, problems, elements, states, needed, reuse):
        solved.append(needed.mean())
        evaluate(job, problems, elements, states, needed, reuse)

    monkeypatch.setattr(batches._Batches, "__init__", noted)
    fast = unserved.compare(model, {"worn": worn, "larger": larger}, samples=400).changes
    assert solved[-1] < 1
    monkeypatch.setattr(weighted, "evaluate_states", lambda *given: batches.evaluate_states(*given[:-1]))
    monkeypatch.setattr(evaluators, "_MOST_COLUMNS", 0)
    plain = unserved.compare(model, {"worn": worn, "larger": larger}, samples=400).changes
    assert solved[-1] == 1
    pd.testing.assert_frame_equal(fast, plain, rtol=1e-6, atol=1e-15)
