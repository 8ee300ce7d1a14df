"""From an outage log and an inventory to failures and exposure, year by year."""

import re

import numpy as np
import pandas as pd

from unserved.errors import refuse
from unserved.model.timeline import HOURS_PER_YEAR
from unserved.studies.rates.evidence import SUBJECT, Evidence, subjects, summed
from unserved.studies.rates.sheets import Sheet

_HOUR, _YEAR = pd.Timedelta(hours=1), pd.Timedelta(hours=HOURS_PER_YEAR)
_REGULAR = 10  # outages, from which a long silence is suspect
_BOUND = re.compile(r"\d{4}(-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d)?)?)?)?")


def from_log(sheet: Sheet, inventory: Sheet | None, by: str, window: str | None) -> Evidence:
    warn = sheet.found.warnings.append
    log = _outages(sheet)
    fleet = _fleet(inventory) if inventory else _fleet_in_log(sheet)
    log = _matched(sheet, log, fleet, by)
    first, last = _window(window, log, sheet)
    inside = (log["start"] >= first) & (log["start"] < last)
    if not inside.all():
        warn(f"Outages that start outside the window ({(~inside).sum()}) are not counted.")
    if len(log) >= _REGULAR:
        quiet = max(log["start"].min() - first, last - log["start"].max())
        if quiet > max(_YEAR, 10 * (log["start"].max() - log["start"].min()) / len(log)):
            warn(f"The log is silent for {quiet / _YEAR:.1f} years at one end of the window. Was it kept then?")
    if log["planned"].any():
        warn(f"Planned outages ({log['planned'].sum()}) are not counted as failures.")
    if (lasting := (log["end"].isna() & inside).sum()) > 0:
        warn(f"Outages with no end ({lasting}) are taken to last past the window.")
    log["failure"] = inside & ~log["planned"]
    log["until"] = log["end"].fillna(log["retired"]).fillna(last)
    fleet["from"] = fleet["commissioned"].fillna(first).clip(first, last)
    fleet["to"] = fleet["retired"].fillna(last).clip(first, last)
    failed = log[log["failure"]]
    repairs = subjects(failed["id"], failed["type"], by).assign(
        finished=failed["end"].notna().astype(float), hours=(failed["until"] - failed["start"]) / _HOUR
    )
    if (sheet.frame["end"] == "").all():
        repairs = repairs[:0]
    counts = summed(
        pd.concat([_year(log, fleet, by, year, first, last) for year in _years(first, last)], ignore_index=True)
    )
    watched = counts.groupby(SUBJECT)["exposure_years"].transform("sum") > 0
    if not watched.any():
        raise refuse("nothing was in service within the window", "Correct --window, or the inventory's dates.")
    shown = f"{first:%Y-%m-%d %H:%M}..{last:%Y-%m-%d %H:%M}"
    return Evidence(counts[watched], repairs, _spells(log, fleet, by, last), shown)


def _outages(sheet: Sheet) -> pd.DataFrame:
    rows = sheet.frame
    log = rows[SUBJECT].assign(start=sheet.times("start"), end=sheet.times("end"))
    log["planned"] = rows["planned"].fillna(False).astype(bool)
    sheet.fault(rows["start"] == "", "start", "the cell is empty", "Give the time at which the outage began.")
    sheet.fault(log["end"] < log["start"], "end", "the outage ends before it starts", "Correct the dates.")
    sheet.settle()
    if len(log) and (rows["end"] == "").all():
        sheet.found.warnings.append("No outage has an end, so there are no repair times.")
        log["end"] = log["start"]
    elif instant := (log["end"] == log["start"]).sum():
        sheet.found.warnings.append(
            f"Outages that end as they start ({instant}) count as repaired in no time. If the log gives only their "
            "day, add the time of day, or the repair times are too short."
        )
    ordered = log[log["id"] != ""].sort_values(["id", "start", "end"])
    before = ordered.groupby("id")[["start", "end"]].shift()
    overlap = before["start"].notna() & (~(before["end"] <= ordered["start"]) | (before["start"] == ordered["start"]))
    remedy = "Merge the two rows, or correct their times."
    sheet.fault(overlap.reindex(log.index, fill_value=False), "start", "'{id}' is already out at {start}", remedy)
    sheet.settle()
    return log


def _fleet(sheet: Sheet) -> pd.DataFrame:
    rows = sheet.frame
    if rows.empty:
        raise refuse("the inventory is empty", "List what the log watched.", file=sheet.file)
    fleet = rows[[*SUBJECT, "length_km"]].assign(count=rows["count"].fillna(1.0))
    fleet = fleet.assign(commissioned=sheet.times("commissioned"), retired=sheet.times("retired"))
    named = rows["id"] != ""
    sheet.fault(~named & (rows["type"] == ""), "id", "the row has no id and no type", "Give one.")
    sheet.fault(named & rows["id"].duplicated(), "id", "'{id}' appears twice", "Remove one.")
    sheet.fault(named & (fleet["count"] > 1), "count", "an id stands for one element", "Remove the id or the count.")
    sheet.fault(
        fleet["retired"] < fleet["commissioned"], "retired", "it retires before it starts", "Correct the dates."
    )
    measured = rows["length_km"].notna()
    lacking = measured.groupby(rows["type"]).transform("any") & ~measured & (rows["type"] != "")
    for kind in sorted(set(rows["type"][lacking])):
        sheet.found.warnings.append(f"Not every '{kind}' has a length, so the type's rate is per element, not per km.")
    sheet.settle()
    return fleet


def _fleet_in_log(sheet: Sheet) -> pd.DataFrame:
    rows = sheet.frame
    remedy = "Give each outage its id, or list what was watched with --inventory."
    if (rows["id"] == "").any():
        row = int(rows.index[rows["id"] == ""][0])
        raise refuse("the number of elements is unknown", remedy, file=sheet.file, row=row, column="id")
    sheet.found.warnings.append(
        "With no inventory, only elements that are in the log count as watched. If others never failed, the rates of "
        "their types are too high: list them all with --inventory."
    )
    fleet = rows[SUBJECT].groupby("id", as_index=False).max()
    never = pd.Series(pd.NaT, fleet.index, "datetime64[us]")
    return fleet.assign(length_km=np.nan, count=1.0, commissioned=never, retired=never)


def _matched(sheet: Sheet, log: pd.DataFrame, fleet: pd.DataFrame, by: str) -> pd.DataFrame:
    """The log with each outage's type, length and retirement from the inventory."""
    own = fleet[fleet["id"] != ""].set_index("id").reindex(log["id"]).set_axis(log.index)
    listed = own["count"].notna()
    unnamed = log["type"].isin(fleet["type"][fleet["id"] == ""]) & (by == "type")
    pooled = unnamed | ((log["id"] == "") & log["type"].isin(fleet["type"]) & (by == "type"))
    sheet.fault(~listed & ~pooled & (log["id"] != ""), "id", "'{id}' is not in the inventory", "Add it there.")
    sheet.fault(~pooled & (log["id"] == ""), "type", "the inventory has no '{type}'", "Add it there.")
    differs = listed & (log["type"] != "") & (own["type"] != log["type"])
    sheet.fault(differs, "type", "'{id}' has another type elsewhere", "Give it one type throughout.")
    idle = (log["start"] < own["commissioned"]) | (log["start"] >= own["retired"])
    sheet.fault(idle, "start", "'{id}' was not in service at {start}", "Correct this date, or the inventory's.")
    sheet.settle()
    usual = (fleet["length_km"] * fleet["count"]).groupby(fleet["type"]).sum(min_count=1)
    usual /= fleet["count"].groupby(fleet["type"]).sum()
    length = own["length_km"].where(listed, log["type"].map(usual).astype(float))
    return log.assign(
        type=own["type"].where(listed, log["type"]), length_km=length, retired=own["retired"], listed=listed
    )


def _window(window: str | None, log: pd.DataFrame, sheet: Sheet) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first instant watched, and the first that is not."""
    start, dots, end = (part.strip() for part in (".." if window is None else window).partition(".."))
    remedy = "Write the dates that the log covers, such as 2015..2024 or 2015-01-01..2024-06-30."
    if not dots or not all(_BOUND.fullmatch(part) for part in (start, end) if part):
        raise refuse(f"the window '{window}' is not understood", remedy)
    if not (start and end):
        if log.empty:
            raise refuse("the log is empty, so the time that it covers is unknown", "Give --window.", file=sheet.file)
        start, end = start or str(log["start"].min().year), end or str(log["start"].max().year)
        sheet.found.warnings.append(
            f"The log is taken to cover all of {start}..{end}. If it covers more or less, give --window."
        )
    try:
        first, last = pd.Period(start).start_time, (pd.Period(end) + int(len(end) <= 10)).start_time
    except ValueError:
        raise refuse(f"the window '{window}' is not understood", remedy) from None
    if not (first < last and first.year >= 1800 and last.year <= 2200):
        raise refuse(f"the window '{start}..{end}' holds no usable time", remedy)
    return first, last


def _years(first: pd.Timestamp, last: pd.Timestamp) -> range:
    return range(first.year, (last - pd.Timedelta(seconds=1)).year + 1)


def _year(
    log: pd.DataFrame, fleet: pd.DataFrame, by: str, year: int, first: pd.Timestamp, last: pd.Timestamp
) -> pd.DataFrame:
    """The inventory adds exposure and outages take it away, as what is out cannot fail."""
    low, high = max(first, pd.Timestamp(year, 1, 1)), min(last, pd.Timestamp(year + 1, 1, 1))
    log = log[(log["start"] < high) & (log["until"] >= low)]
    until = log["until"].mask(log["retired"] < log["until"], log["retired"])
    served = (fleet["to"].clip(low, high) - fleet["from"].clip(low, high)) / _YEAR * fleet["count"]
    down = (until.clip(low, high) - log["start"].clip(low, high)) / _YEAR
    failures = (log["failure"] & (log["start"] >= low)).astype(int)
    parts = [
        subjects(rows["id"], rows["type"], by).assign(
            period=str(year), failures=count, exposure_years=years, exposure_km_years=years * rows["length_km"]
        )
        for rows, count, years in ((fleet, 0, served), (log, failures, -down))
    ]
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def _spells(log: pd.DataFrame, fleet: pd.DataFrame, by: str, last: pd.Timestamp) -> pd.DataFrame:
    """Each stretch of service of a named element, in years of its age and since its last failure was repaired."""
    vague = {*fleet["type"][fleet["id"] == ""], *log["type"][~log["listed"]]}
    fleet = fleet[~fleet["type"].isin(vague)].set_index("id")
    log = log[log["id"].isin(fleet.index)]
    ends = pd.DataFrame({"id": fleet.index, "start": fleet["to"].to_numpy(), "failure": False, "planned": True})
    stops = pd.concat(
        [part for part in (log[[*ends, "until"]], ends.assign(until=ends["start"])) if len(part)] or [log]
    )
    stops = stops.sort_values(["id", "start", "planned"], ignore_index=True)
    own = fleet.loc[stops["id"]].reset_index()
    back = stops.groupby("id")["until"].shift().fillna(own["from"])
    begin, stop = back.clip(lower=own["from"]), stops["start"].clip(upper=own["to"])
    repaired = stops["until"].mask(stops["planned"]).groupby(stops["id"]).shift().groupby(stops["id"]).ffill()
    spells = subjects(own["id"], own["type"], by).assign(element=own["id"], length_km=own["length_km"])
    spells["failure"] = stops["failure"]
    for clock, zero in (("age", own["commissioned"]), ("repair", repaired)):
        spells[f"{clock}_from"], spells[f"{clock}_to"] = (begin - zero) / _YEAR, (stop - zero) / _YEAR
    spells["age_now"] = ((last - own["commissioned"]) / _YEAR).mask(own["retired"] <= last)
    return spells[(stop > begin) | stops["failure"]]
