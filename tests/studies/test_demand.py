import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import unserved
from tests.support.cli import run, run_json
from tests.support.data import public_data
from unserved import InputError
from unserved.studies.demand.regression import Design, Fit
from unserved.studies.inputs import window_steps


def terms(days, zone=None):
    """Known terms, as shares of 1,000 MW. The trend bends in the middle."""
    times = pd.date_range("2021-01-01", periods=24 * days, freq="h", tz=zone)
    years = np.arange(len(times)) / 8766
    columns = {
        "trend": 1 + 0.02 * years + 0.05 * np.maximum(years - 1.5, 0),
        "yearly": 0.2 * np.cos(2 * np.pi * (years - 0.04)) * (days > 330),
        "weekly": 0.05 * np.cos(2 * np.pi * (times.day_of_week * 24 + times.hour - 60) / 168),
        "daily": 0.15 * np.cos(2 * np.pi * (times.hour - 18) / 24),
        "holiday": -0.2 * ((times.month == 2) & (times.day == 16)),
    }
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()}, times)


def load(days, zone=None):
    return 1000 * terms(days, zone).sum(axis=1) + np.random.default_rng(0).normal(0, 10, 24 * days)


def test_known_terms_are_recovered_and_the_intervals_hold():
    truth, series = 1000 * terms(1125), load(1125)
    result = unserved.demand(series[:-720], country="LT", forecast_days=30)
    for name in truth:
        assert np.sqrt(np.mean((result.components[name] - truth[name].to_numpy()[:-720]) ** 2)) < 2, name
    assert result.summary["holdout_rmse"] == pytest.approx(10, rel=0.1)
    forecast = result.forecast.assign(observed=series.to_numpy()[-720:])
    assert forecast.eval("low <= observed <= high").mean() == pytest.approx(0.95, abs=0.03)
    peak = result.summary["peak"]
    assert set(peak["months"]) - {"November", "March"} == {"December", "January", "February"}
    assert peak["days"] == ["Tuesday", "Wednesday", "Thursday"]
    assert set(range(15, 22)) <= set(peak["hours"]) <= set(range(14, 23))


def test_multiplicative_terms_multiply():
    truth = terms(60).drop(columns="holiday")
    series = 1000 * np.exp(4 * truth.sum(axis=1) - 4 + np.linspace(0, 0.5, len(truth)))
    result = unserved.demand(series, mode="multiplicative")
    assert result.components[[*truth, "holiday"]].prod(axis=1).to_numpy() == pytest.approx(series.to_numpy(), rel=1e-4)
    assert result.summary["holdout_rmse"] < unserved.demand(series).summary["holdout_rmse"] / 3


def test_the_fit_equals_statsmodels_ridge_regression():
    series = load(90) / 1000
    design = Design.of(series.index, np.full(len(series), "", object), len(series), yearly=False)
    fit = Fit(design, series.to_numpy())
    peer = sm.OLS(series.to_numpy(), design.matrix).fit_regularized(alpha=fit.penalty / len(series), L1_wt=0)
    assert fit.coefficients == pytest.approx(peer.params, abs=1e-7)


def test_the_hold_out_forecasts_do_not_see_the_held_out_days():
    series = load(60)
    changed = series.where(series.index < series.index[-240], 3 * series)
    first, second = (unserved.demand(each, holdout_days=10).holdout for each in (series, changed))
    pd.testing.assert_frame_equal(first.drop(columns="observed"), second.drop(columns="observed"))
    assert first["last_week"].tolist() == np.resize(series.to_numpy()[-240 - 168 : -240], 240).tolist()


@pytest.mark.parametrize("profile", ["history", "forecast"])
def test_the_profile_loads_across_a_clock_change_and_its_peak_is_the_model_s(profile):
    series = load(340, "Europe/Vilnius").tz_convert("UTC").resample("15min").ffill()
    series.iloc[400:440] = np.nan
    result = unserved.demand(series, timezone="Europe/Vilnius", profile=profile, forecast_days=120)
    town, peak = unserved.load("town"), result.summary["peak"]
    model = town.replace(profiles=result.profiles, demands=town.given("demands").assign(profile="load"))
    assert (model.table("profiles")["hours"] == 1).all() and result.profiles["load"].max() == 1
    assert {time[-6:] for time in result.profiles["time"]} == {"+02:00", "+03:00"}
    assert unserved.solve(model).settings["at"] == peak["at"]
    assert len(window_steps(model, peak["window"])) == 168 < len(window_steps(model, peak["season_window"]))


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        (load(10), {}, "two weeks"),
        (load(30).iloc[:0], {}, "two weeks"),
        (load(400).resample("D").mean(), {}, "24 h apart"),
        (load(30).reset_index(drop=True), {}, "no times"),
        (load(30) - 900, {"mode": "multiplicative"}, "not above 0"),
        (load(30), {"country": "Lithuania"}, "ISO code"),
        (load(30), {"country": "DE-XX"}, "regions of DE"),
        (load(30), {"timezone": "Europe/Riga"}, "no zone"),
        (load(30, "UTC"), {"timezone": "Riga"}, "unknown time zone"),
        (load(30), {"holdout_days": 25}, "fewer days"),
    ],
)
def test_bad_input_is_refused(series, options, words):
    with pytest.raises(InputError, match=words):
        unserved.demand(series, **options)


def test_the_command_writes_a_profile(tmp_path):
    load(30).rename("load").rename_axis("time").round(1).to_csv(tmp_path / "load.csv")
    assert '--window "2021-' in run("demand", tmp_path / "load.csv", "--out", tmp_path / "out").stdout
    assert len(pd.read_csv(tmp_path / "out" / "profiles.csv")) == 720


def test_lithuanian_business_load_peaks_on_winter_working_days():
    path = public_data("lt_load_eso/lt_eso_2022_hourly.csv")
    found = run_json("demand", path, "--column", "business_sum", "--country", "LT")
    assert found["peak"]["months"] == ["January", "February"] and len(found["peak"]["days"]) == 5
    assert found["fit_rmse"] < 0.05 * found["mean"]
