"""A load series as one value an hour, and the public holidays that it covers."""

import numpy as np
import pandas as pd

from unserved.errors import refuse, suggest

HOUR = pd.Timedelta(hours=1)
LEAST_HOURS = 14 * 24
_MOST_YEARS = 60


def hourly(series: pd.Series, timezone: str | None) -> tuple[pd.Series, list[str]]:
    """Hourly means on a gapless index, NaN where nothing is known."""
    if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex) or series.index.hasnans:
        raise refuse("the load has no times", "Pass a pandas Series with a time for every value as its index.")
    try:
        series = series.astype(float).dropna().sort_index()
    except (TypeError, ValueError):
        raise refuse("the load is not numeric", "Pass numbers, with NaN for gaps.") from None
    if np.isinf(series).any():
        raise refuse(f"the load at {series.index[np.isinf(series)][0]} is infinite", "Correct it, or leave it empty.")
    series, warnings = _in_zone(series, timezone), []
    if repeats := int(series.index.duplicated().sum()):
        warnings.append(f"{repeats:,} times appear more than once; their values are averaged.")
    step = series.index.unique().to_series().diff().median()
    if step > HOUR:
        raise refuse(f"the values are {step / HOUR:g} h apart", "Give a value for every hour, or more often.")
    if len(series) and series.index[-1].year - series.index[0].year > _MOST_YEARS:
        raise refuse(f"the series runs from {series.index[0]} to {series.index[-1]}", "Correct the stray date.")
    if step < HOUR:
        warnings.append(f"The values are {step.total_seconds() / 60:g} minutes apart; each hour takes their mean.")
    hours = series.resample("h").mean()
    if hours.count() < LEAST_HOURS:
        raise refuse(f"the series has {hours.count()} hours of load", f"Give at least two weeks ({LEAST_HOURS} hours).")
    if not hours.mean() > 0:
        raise refuse("the mean load is not above 0", "Give consumption as positive numbers.")
    if gaps := int(hours.isna().sum()):
        warnings.append(f"{gaps:,} of {len(hours):,} hours have no value; the profile takes the fitted load there.")
    return hours, warnings


def _in_zone(series: pd.Series, timezone: str | None) -> pd.Series:
    if timezone is None:
        return series
    if series.index.tz is None:
        raise refuse("the times carry no zone to convert from", "Leave out the time zone; they are read as local time.")
    try:
        return series.tz_convert(timezone)
    except (KeyError, ValueError, OSError):
        raise refuse(f"unknown time zone '{timezone}'", "Give a name such as Europe/Vilnius.") from None


def labels(times: pd.DatetimeIndex) -> list[str]:
    """ISO times, with the UTC offset where there is a zone, so that they stay unique across a clock change."""
    clock = times.tz_localize(None)
    text = [time.replace("T", " ") for time in np.datetime_as_string(clock.to_numpy(), "m").tolist()]
    if times.tz is None:
        return text
    offsets = ((clock - times.tz_convert(None)) // pd.Timedelta(minutes=1)).tolist()
    suffix = {ahead: f"{'-' if ahead < 0 else '+'}{abs(ahead) // 60:02}:{abs(ahead) % 60:02}" for ahead in set(offsets)}
    return [time + suffix[ahead] for time, ahead in zip(text, offsets, strict=True)]


def holiday_names(clock: pd.DatetimeIndex, country: str | None) -> np.ndarray:
    """The public holiday in each hour, or "". `country` is an ISO code, perhaps with a region: "LT", "DE-BY"."""
    if country is None:
        return np.full(len(clock), "", object)
    import holidays

    code, _, region = country.upper().partition("-")
    years = range(clock[0].year, clock[-1].year + 1)
    try:
        if not (code.isalpha() and len(code) in (2, 3)):
            raise NotImplementedError
        calendar = holidays.country_holidays(code, region or None, years, language="en_US")
    except NotImplementedError:
        remedy = "Give an ISO code such as LT, or with a region such as DE-BY."
        if region and code in (known := holidays.list_supported_countries()):
            remedy = suggest(
                region, known[code], f"The regions of {code} are {', '.join(known[code]) or 'not listed'}."
            )
        raise refuse(f"there is no holiday calendar for '{country}'", remedy) from None
    day, days = pd.factorize(clock.normalize())
    return np.array([calendar.get(date, "") for date in days.date], object)[day]
