"""Puts a series on even steps, so that a missing row shows as a gap."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from unserved.errors import refuse
from unserved.io import limits

_MINUTE = pd.Timedelta(minutes=1)
_DAY = 1440
_MARKET_STEPS = (60, 30, 15)  # minutes; a file may change from one of these to a shorter one
_RUN = 12  # so many equal intervals in a row are a resolution, not chance gaps


def regular(series: pd.Series, stated: NDArray[np.float64], energy: bool, file: str, warnings: list[str]) -> pd.Series:
    """`stated` holds each row's length in minutes where the file gives it. Energy adds up; anything else averages."""
    if len(series) < 2:
        return series
    index = series.index
    apart = np.asarray((index[1:] - index[:-1]) / _MINUTE)
    if apart.min() >= _DAY - 60:
        return _by_calendar(series, file)
    lengths = _lengths(apart, stated)
    step = lengths.max()
    if lengths.min() < step:
        warnings.append(
            f"{file}: the rows last {step:g} minutes at {index[lengths.argmax()]:%Y-%m-%d %H:%M} and {lengths.min():g} "
            f"at {index[lengths.argmin()]:%Y-%m-%d %H:%M}; the shorter ones are {'added up' if energy else 'averaged'} "
            f"to {step:g} minutes."
        )
        series = _coarsened(series, lengths, energy)
    limits.check_shape(int((series.index[-1] - series.index[0]) / _MINUTE / step), 1, file)
    return _on(series, pd.date_range(series.index[0], series.index[-1], freq=round(60 * step) * _MINUTE / 60), file)


def _lengths(apart: NDArray[np.float64], stated: NDArray[np.float64]) -> NDArray[np.float64]:
    """How many minutes each row stands for."""
    if np.isfinite(stated).all():
        # An interval across a clock change looks an hour too long or too short.
        sound = (stated > 0) & (stated <= np.append(apart, np.inf)) & (stated <= 60)
        if sound.any():
            return pd.Series(np.where(sound, stated, np.nan)).ffill().bfill().to_numpy()
    values, counts = np.unique(apart, return_counts=True)
    usual = values[counts.argmax()]
    starts = np.flatnonzero(np.append(True, apart[1:] != apart[:-1]))
    sizes = np.diff(np.append(starts, len(apart)))
    outer = (starts == 0) | (starts == starts[-1])
    settled = ((sizes >= _RUN) | (outer & (sizes >= 2))) & np.isin(apart[starts], (*_MARKET_STEPS, 10, 5))
    if len(set(apart[starts][settled])) < 2:
        # With many gaps, the usual distance is a multiple of the step.
        least = apart.min()
        fits = not (apart % least).any() and (counts[0] > 1 or len(apart) < _RUN)
        return np.full(len(apart) + 1, least if fits else usual)
    lengths = pd.Series(np.append(np.repeat(np.where(settled, apart[starts], np.nan), sizes), np.nan))
    return np.minimum(lengths.ffill().bfill().to_numpy(), np.append(apart, np.inf))


def _coarsened(series: pd.Series, lengths: NDArray[np.float64], energy: bool) -> pd.Series:
    """A step that is not wholly covered is a gap."""
    step = lengths.max()
    origin = series.index[lengths.argmax()]
    bins = origin + pd.to_timedelta(np.floor((series.index - origin) / _MINUTE / step) * step, unit="min")
    covered = pd.Series(np.where(series.notna(), lengths, 0)).groupby(bins).sum()
    total = (series if energy else series * (lengths / step)).groupby(bins).sum()
    return total.where(np.isclose(covered, step))


def _by_calendar(series: pd.Series, file: str) -> pd.Series:
    """Days, weeks and months follow the wall clock, and are not of equal length."""
    wall = series.index.tz_localize(None)
    days = np.asarray((wall[1:] - wall[:-1]) / _MINUTE) / _DAY
    if days.min() >= 28 and ((wall.day == wall[0].day).all() or wall.is_month_end.all()):
        months = np.asarray(12 * wall.year + wall.month)
        offsets = range(0, months[-1] - months[0] + 1, int(np.gcd.reduce(np.diff(months))))
        end = pd.offsets.MonthEnd(0) if wall.is_month_end.all() else pd.DateOffset(days=0)
        steps = pd.DatetimeIndex([wall[0] + pd.DateOffset(months=offset) + end for offset in offsets])
    elif (days % 1).any():  # days of one zone, given in another
        return _on(series.set_axis(wall.round("D")), pd.date_range(*wall.round("D")[[0, -1]]), file)
    else:
        steps = pd.date_range(wall[0], wall[-1], freq=f"{np.gcd.reduce(days.astype(int))}D")
    series, zone = _on(series.set_axis(wall), steps, file), series.index.tz
    if zone is None:
        return series
    return series.tz_localize(zone, ambiguous=np.ones(len(series), bool), nonexistent="shift_forward")


def _on(series: pd.Series, steps: pd.DatetimeIndex, file: str) -> pd.Series:
    if len(stray := series.index[~series.index.isin(steps) | series.index.duplicated()]):
        problem = f"the times are not evenly spaced: {stray[0]:%Y-%m-%d %H:%M:%S} falls between the usual steps"
        raise refuse(problem, "Correct it, or average the series to even steps first.", file=file)
    return series.reindex(steps.as_unit("ns").rename("time"))
