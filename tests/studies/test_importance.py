import numpy as np
import pandas as pd
import pytest

import unserved
from tests.released.surface import LITHUANIA
from tests.support.cli import run, run_json
from tests.support.exact import Enumerated, as_grid, with_probabilities
from tests.support.random_models import coupled_model, shuffled
from unserved import Execution, InputError, Model
from unserved.model.anonymise import anonymise
from unserved.stochastic import forced
from unserved.stochastic.strata import Strata
from unserved.studies.importance import study
from unserved.studies.importance.bands import band_starts


def sources(*rows, demand=100):
    """Sources of (MW, probability of being out) on one node."""
    table = [{"id": f"s{k}", "node": "n", "capacity_mw": mw, "unavailability": q} for k, (mw, q) in enumerate(rows)]
    nodes, demands = [{"id": "n", "carrier": "heat"}], [{"id": "d", "node": "n", "mw": demand}]
    return Model.from_frames(nodes=nodes, sources=table, demands=demands)


def test_two_in_parallel_match_the_closed_form():
    result = unserved.importance(sources((100, 0.1), (100, 0.02)))
    row = result.importance.set_index("element").loc["s0"]
    assert result.summary["exact"]
    assert result.groups["mean_criticality"][0] == pytest.approx(0.002)
    assert row[["birnbaum", "fussell_vesely", "raw"]].tolist() == pytest.approx([0.02, 1, 10])
    assert row[["differential_equal", "differential_proportional"]].tolist() == pytest.approx([1 / 6, 0.5])
    assert (row["rrw"], row["birnbaum_stderr"]) == (np.inf, 0)


@pytest.mark.parametrize("distribution", [None, [0, 1, 0.3, 0.9, 0.01, 0.5, 0, 1e-7]])
def test_every_measure_equals_its_definition(distribution):
    model = unserved.load("town")
    model = with_probabilities(model, distribution) if distribution else model
    result, exact = unserved.importance(model), Enumerated(model)
    assert result.groups["mean_criticality"].to_numpy() == pytest.approx(exact.mean())
    for name, expected in exact.measures().items():
        assert as_grid(result.importance, name, model) == pytest.approx(expected, rel=1e-6, abs=1e-12), name
    for row in pd.concat([result.forced_histogram, result.bands]).itertuples():
        value = exact.criticality[:, model.groups.index(row.group)].round(8)
        inside = (value > row.low) & (value <= row.high) if row.high else value == 0
        chances = exact.given(model.elements.index.get_loc(row.element), True)
        assert row.probability == pytest.approx(chances @ inside, abs=1e-12)


@pytest.mark.parametrize(("seed", "exponents", "spare"), [(1, (-4, -1.3), 1.5), (2, (-2, -0.7), 1), (3, (-6, -2), 2)])
def test_intervals_cover_the_exact_values_over_many_seeds(seed, exponents, spare, monkeypatch):
    model = coupled_model(seed, 15, spare=spare)
    distribution = 10 ** np.random.default_rng(seed).uniform(*exponents, len(model.elements))
    exact = Enumerated(with_probabilities(model, distribution), reuse=True)
    engine, truth = exact.lookup_engine(), exact.measures()
    monkeypatch.setattr(forced, "evaluator_of", lambda *_, **__: engine)
    scores, of_means = {name: [] for name in truth}, []
    for draw in range(150):
        job = forced.ForcedOutages(engine.problem, Strata(draw, engine.problem.elements, distribution[None], 1), True)
        tally, _ = study._run(job, 500, None, Execution())
        columns, (mean, stderr) = study.measures(tally, distribution), study.baseline(tally)
        of_means.append((mean[:-1] - exact.mean()) / stderr[:-1])
        for name, expected in truth.items():
            with np.errstate(divide="ignore", invalid="ignore"):
                scores[name].append((columns[name][:, :-1] - expected) / columns[f"{name}_stderr"][:, :-1])
    assert 0.93 < (np.abs(of_means) < 1.96).mean() <= 1
    for name, found in scores.items():
        z = np.abs(found)[:, (truth["birnbaum"] != 0) & np.isfinite(truth[name])]
        covered = (~(z > 1.96)).mean(axis=0)
        assert covered.min() > 0.85, name
        assert covered.mean() > 0.94, name
        # Where the samples resolve a figure, its interval must not be needlessly wide either.
        resolved = covered[np.nanmedian(z, axis=0) > 0.5]
        if name == "birnbaum" or len(resolved) >= 5:
            assert 0.92 < resolved.mean() < 0.98, name


def test_a_rare_severe_pair_is_measured():
    model = sources((100, 1e-6), (100, 1e-6), *[(0, 0.05)] * 30)
    result = unserved.importance(model, samples=2000)
    row = result.importance.set_index("element").loc["s0"]
    assert not result.summary["exact"]
    assert abs(row["birnbaum"] - 1e-6) < 3 * row["birnbaum_stderr"] < 5e-7
    assert result.groups["mean_criticality"][0] == pytest.approx(1e-12, rel=0.5, abs=0)


def test_what_was_not_seen_has_a_bound():
    result = unserved.importance(sources(*[(100, 0.01)] * 20), samples=200)
    table = result.importance
    assert not table["seen"].any()
    assert (table["birnbaum"] == 0).all()
    assert (table["birnbaum_stderr"] > 0).all()
    assert table["birnbaum_bound"].to_numpy() == pytest.approx(result.summary["unseen_probability"])
    assert result.groups["mean_criticality_stderr"][0] > 0


@pytest.mark.parametrize("dc", [False, True])
def test_reuse_equals_no_reuse(dc):
    model = coupled_model(4, 20, awkward=True, dc=dc)
    fast, plain = (unserved.importance(model, samples=20, execution=Execution(reuse=r)) for r in (True, False))
    for column in ("birnbaum", "birnbaum_stderr", "mean_if_out"):
        expected = as_grid(plain.importance, column, model)
        assert as_grid(fast.importance, column, model) == pytest.approx(expected, rel=1e-4, abs=1e-7)


def test_workers_row_order_and_codes_change_nothing():
    model = sources(*[(20 + k, 0.01 * (k + 1)) for k in range(14)], demand=280)
    first = unserved.importance(model, samples=6000)
    second = unserved.importance(shuffled(model), samples=6000, execution=Execution(jobs=2))
    for name in first.tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)
    coded = unserved.importance(anonymise(model)[0], samples=6000)
    assert coded.importance["birnbaum"].tolist() == pytest.approx(first.importance["birnbaum"].tolist())
    assert not first.groups.equals(unserved.importance(model, samples=6000, seed=1).groups)


def test_it_stops_at_a_relative_error():
    town = unserved.load("town")
    result = unserved.importance(town, rel_error=0.01, order=0)
    assert 5000 <= result.summary["samples"] < result.settings["samples"]
    assert (result.groups.eval("mean_criticality_stderr / mean_criticality") <= 0.01).all()
    assert "not reached" in unserved.importance(town, rel_error=0.001, order=0, samples=100).warnings[-1]


def test_rts79_at_its_peak_matches_plain_sampling():
    total = unserved.importance(unserved.load("rts79"), samples=1000).summary["total"]
    assert abs(total["unserved_mw"] - 14.72) < 3 * total["unserved_mw_stderr"] < 5


def test_bands_follow_the_clusters():
    pooled = np.zeros(51)
    pooled[[0, 3, 4, 5, 24, 25, 45, 46]] = 100, 1, 2, 1, 0.1, 0.1, 0.01, 0.01
    assert band_starts(pooled).tolist() == [0, 3, 24, 45]


@pytest.mark.parametrize("options", [{"samples": 0}, {"rel_error": 2}, {"order": -1}, {"only": "nothing"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        unserved.importance(unserved.load("town"), **options)


def test_a_model_without_failure_data_is_refused():
    with pytest.raises(InputError, match="no element has failure data"):
        unserved.importance(sources((100, None)))


def test_the_command_writes_its_table_and_report(tmp_path):
    summary = run_json("importance", "town", "--samples", 50, "--seed", 3, "--out", tmp_path)
    assert (summary["seed"], summary["samples"], summary["leading"][0]["element"]) == (3, 50, "chp")
    columns = {"element", "group", "birnbaum", "birnbaum_stderr", "fussell_vesely", "raw", "rrw"}
    assert columns <= set(pd.read_csv(tmp_path / "importance.csv"))
    assert "if chp never failed" in run("importance", "town").stdout


def test_large_shares_have_small_errors_by_default_and_no_interval_leaves_its_range():
    table = unserved.importance(unserved.load(LITHUANIA)).importance.dropna(subset="fussell_vesely")
    assert table.query("fussell_vesely > 0.1")["fussell_vesely_stderr"].max() < 0.15
    assert table.query("birnbaum >= 0")["fussell_vesely_stderr"].max() <= 1 / 1.95
    assert 0 <= table.query("birnbaum >= 0")["fussell_vesely_low"].min() <= table["fussell_vesely_high"].max() <= 1


def test_many_small_customers_are_ranked_from_few_draws_with_errors_that_hold():
    """Each loses its own share and no more, so no error need allow for the loss of all."""
    mw, chance = np.arange(1.0, 201), 0.01
    model = Model.from_frames(
        nodes=[{"id": f"n{k}", "carrier": "heat"} for k in range(200)],
        sources=[{"id": f"s{k}", "node": f"n{k}", "capacity_mw": 500, "unavailability": chance} for k in range(200)],
        demands=[{"id": f"d{k}", "node": f"n{k}", "mw": size, "group": "all"} for k, size in enumerate(mw)],
    )
    result = unserved.importance(model, samples=200, order=0)
    found, total = result.overall.set_index("element").loc[[f"s{k}" for k in range(200)]], result.summary["total"]
    assert (abs(found["birnbaum"] - mw / mw.sum()) <= 3 * found["birnbaum_stderr"] + 1e-9).all()
    assert found["birnbaum_stderr"].iloc[-1] < 0.5 * found["birnbaum"].iloc[-1]
    assert total["mean_criticality"] == pytest.approx(chance, abs=3 * total["mean_criticality_stderr"])
