"""Each real series is cut at three dates, 16 weeks apart, and the 28 days before each cut are forecast from the earlier
ones. Errors are the RMSE as a share of the mean load, averaged over the cuts. The whole `demand` call is timed: two
fits, intervals and all tables. Prophet, with its default settings and the same country's holidays, makes one fit and
one forecast with intervals; its time includes its Stan process. No series is longer than a year, so Prophet fits no
yearly term, and ours does only at the last cut. The way our forecast starts from the last week's level was chosen with
these series in view, so they are not an independent test. It needs the public data sets (UNSERVED_DATA).
"""

import logging
import os

import numpy as np
import pandas as pd

import unserved
from benchmarks.harness import Row, timed
from tests.support.data import public_data
from unserved.io.options import ReadOptions
from unserved.io.series import read_series

TITLE = "Demand forecasts"
_HELD_H, _APART_H = 28 * 24, 16 * 168


def _prophet(series: pd.Series, country: str) -> tuple[float, float]:
    """Its error and its processor time."""
    from prophet import Prophet

    logging.disable(logging.WARNING)
    frame = pd.DataFrame({"ds": series.index.tz_localize(None), "y": series.to_numpy()})
    model, held = Prophet().add_country_holidays(country), frame[-_HELD_H:].sort_values("ds")
    before = sum(os.times()[:4])
    forecast = model.fit(frame[:-_HELD_H]).predict(held)["yhat"].to_numpy()
    return np.sqrt(((held["y"] - forecast) ** 2).mean()) / held["y"].mean(), sum(os.times()[:4]) - before


def _measure(title: str, series: pd.Series, country: str) -> Row:
    cuts = [series.iloc[: len(series) - k * _APART_H] for k in range(3)]
    unserved.demand(cuts[-1], country=country)
    ours = timed(lambda: [unserved.demand(cut, country=country, holdout_days=28) for cut in cuts], 3)
    errors, naive = np.array([result.accuracy["rmse_share"] for result in ours.value]).T
    peer, seconds = np.array([_prophet(cut, country) for cut in cuts]).T
    coverage = np.mean([result.summary["holdout_coverage"] for result in ours.value])
    note = (
        f"error {errors.mean():.1%}; Prophet {peer.mean():.1%}; same hour last week {naive.mean():.1%}. In December "
        f"alone: {errors[0]:.1%}, {peer[0]:.1%} and {naive[0]:.1%}. Our 95% intervals held {coverage:.0%} of the hours"
    )
    return Row(f"{title}: three forecasts", ours, "Prophet", seconds.sum(), "10×, error within 5%", note)


def lithuania() -> list[Row]:
    path = public_data("lt_load_eso/lt_eso_2022_hourly.csv")
    return [
        _measure(f"Lithuanian {kind} load, 2022", read_series(path, ReadOptions(), column=f"{kind}_sum")[0], "LT")
        for kind in ("household", "business")
    ]


def france() -> Row:
    (path,) = public_data("entsoe_export").glob("*.csv")
    series = read_series(path, ReadOptions(), column="Actual")[0].tz_convert("Europe/Paris")
    return _measure("French load, 2023", series, "FR")


CASES = (lithuania, france)
