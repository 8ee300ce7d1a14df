"""Checks planned outages, derated states, stores, weather years and interfaces, and fills in what they imply."""

import numpy as np
import pandas as pd

from unserved.model.draft import Draft
from unserved.model.spec import FAILING_TABLES
from unserved.model.timeline import HOURS_PER_YEAR, parse_times

DERATING_TABLES = ("links", "sources", "plants", "storages")


def planned_outages(draft: Draft) -> None:
    for name in FAILING_TABLES:
        if not draft.gives(name, "planned_rate", "planned_h", "planned_start_h"):
            continue
        table = draft[name]
        rate, hours = table["planned_rate"], table["planned_h"]
        remedy = "Give both planned_rate and planned_h."
        draft.fault(name, (rate > 0) & hours.isna(), "planned_h", "the planned outage has no duration", remedy)
        rateless = ((hours > 0) | table["planned_start_h"].notna()) & rate.isna()
        draft.fault(name, rateless, "planned_rate", "the planned outage has no rate", remedy)
        remedy = "planned_rate is per year, and planned_h is the length of one outage."
        draft.fault(name, rate * hours >= HOURS_PER_YEAR, "planned_h", "the planned outages fill the year", remedy)


def derated_states(draft: Draft) -> None:
    for name in DERATING_TABLES:
        if not draft.gives(name, "derated_probability", "derated_factor", "derated_h"):
            continue
        table = draft[name]
        chance, factor = table["derated_probability"], table["derated_factor"]
        problem, remedy = "the derated state is incomplete", "Give both derated_probability and derated_factor."
        draft.fault(name, (chance > 0) & factor.isna(), "derated_factor", problem, remedy)
        draft.fault(
            name, chance.isna() & (factor.notna() | table["derated_h"].notna()), "derated_probability", problem, remedy
        )
        problem = "the probabilities of being out and of being derated add up to more than 1"
        draft.fault(name, chance + table["probability"] > 1 + 1e-12, "derated_probability", problem, "Lower one.")


def storage(draft: Draft) -> None:
    table = draft["storages"]
    if table.empty:
        return
    # A reservoir has no pumps, and customers who respond take nothing back, unless the model says so.
    fed = (table["inflow_mw"] > 0) | table["renews_h"].notna()
    table["charge_mw"] = table["charge_mw"].fillna(table["power_mw"].mask(fed, 0.0))
    unsized = (table["inflow_profile"] != "") & table["inflow_mw"].isna()
    draft.fault("storages", unsized, "inflow_mw", "the inflow has no size", "Give the MW that its profile scales.")


def weather(draft: Draft) -> None:
    """Derives `step`, the position of each weather year's first step."""
    for name in (name for name in FAILING_TABLES if draft.gives(name, "failure_profile")):
        rateless = (draft[name]["failure_profile"] != "") & draft[name]["probability"].isna() & draft[name]["can_fail"]
        draft.fault(name, rateless, "failure_profile", "there is no rate to scale", "Give failure_rate and repair_h.")
    table = draft["weather_years"]
    if table.empty:
        return
    labels = draft["profiles"]["time"].reset_index(drop=True)
    times = parse_times(labels, local=True)
    table["step"] = [_first_step(labels, times, *row) for row in zip(table["year"], table["start"], strict=True)]
    lost, dated = table["step"] < 0, table["start"] == ""
    remedy = "Give a time or label of the profiles, or a step's number from 1."
    draft.fault("weather_years", lost & ~dated, "start", "the profiles have no step '{start}'", remedy)
    draft.fault("weather_years", lost & dated, "start", "the profiles have no calendar year '{year}'", remedy)
    draft.fault("weather_years", table["year"].duplicated(), "year", "'{year}' appears twice", "Rename one.")
    twice = table["step"].duplicated() & ~lost
    draft.fault("weather_years", twice, "start", "another weather year starts at the same step", "Correct one.")
    if not (table["weight"] > 0).any():
        draft.fault_at("weather_years", table.index[0], "weight", "every weight is 0", "Give one a weight.")


def _first_step(labels: pd.Series, times: pd.DatetimeIndex | None, year: str, start: str) -> int:
    found = np.flatnonzero(labels == start) if start else np.zeros(0, int)
    if not start and times is not None and year.isdecimal():
        found = np.flatnonzero(times.year == int(year))
    elif not len(found) and start.isdecimal() and 1 <= int(start) <= len(labels):
        return int(start) - 1
    elif not len(found) and times is not None and (asked := parse_times(pd.Series([start]), local=True)) is not None:
        found = np.flatnonzero(times == asked[0])
    return int(found[0]) if len(found) else -1


def interfaces(draft: Draft) -> None:
    table = draft["interfaces"]
    if table.empty:
        return
    area_of = dict(zip(draft["nodes"]["id"], draft["nodes"]["area"], strict=True))
    known = [table[column].isin(set(area_of.values())) for column in ("from_area", "to_area")]
    for column, found in zip(("from_area", "to_area"), known, strict=True):
        draft.fault("interfaces", ~found, column, f"no node is in the area '{{{column}}}'", "Fill in `area` of nodes.")
    ends = [draft["links"][end].map(area_of) for end in ("from", "to")]
    carrier = draft.carrier("links", "from")
    borders = {*zip(*ends, carrier, strict=True), *zip(*ends[::-1], carrier, strict=True)}
    joined = np.array([tuple(row) in borders for row in table[["from_area", "to_area", "carrier"]].to_numpy()])
    apart = known[0] & known[1] & (~joined | (table["from_area"] == table["to_area"]))
    problem = "no {carrier} link leads from '{from_area}' into another area '{to_area}'"
    draft.fault("interfaces", apart, "to_area", problem, "An interface limits links; add one, or correct the areas.")
    table["forward_mw"] = table["forward_mw"].fillna(np.inf)
    mirrored = table["backward_mw"].isna() & (table["backward_profile"] == "")
    table["backward_profile"] = table["backward_profile"].mask(mirrored, table["forward_profile"])
    table["backward_mw"] = table["backward_mw"].fillna(table["forward_mw"])
