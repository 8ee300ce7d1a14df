"""One yard's results as tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from unserved.model.switchgear.cuts import ACTIVE, PASSIVE, PLANNED, REPAIR, STUCK, States
from unserved.model.switchgear.yard import Part, Yard
from unserved.model.timeline import HOURS_PER_YEAR
from unserved.studies.substation.criteria import LOAD, TRANSIT, Criterion, criteria, kutjuns_hours

ACCEPTABLE = 0.9998
_CAUSES = np.array(["", "failure", "planned", "stuck"], object)


@dataclass(frozen=True)
class Stakes:
    load_mw: float
    transit_mw: float
    load_factor: float
    value_of_lost_load: float


def reliability(yard: Yard, stakes: Stakes, simple: bool) -> dict[str, pd.DataFrame]:
    states = States(yard, simple)
    found = criteria(states)
    table = pd.DataFrame([_criterion(yard, criterion, stakes) for criterion in found])
    if simple:
        hours = kutjuns_hours(states)
        table["kutjuns_h"] = [hours.get((criterion.name, criterion.connection), np.nan) for criterion in found]
    return {"criteria": table, "cut_sets": _cut_sets(yard, found), "breakers_out": _breakers_out(yard)}


def _criterion(yard: Yard, criterion: Criterion, stakes: Stakes) -> dict:
    cuts, is_connection = criterion.cuts, criterion.connection >= 0
    hours = HOURS_PER_YEAR if criterion.never_met else min(float(cuts["hours"].sum()), HOURS_PER_YEAR)
    frequency = float(cuts["frequency"].sum())
    planned = (cuts["mode_1"] == PLANNED) & (cuts["part_2"] < 0)
    outside = np.isin(cuts[["part_1", "part_2"]], [-1, *yard.connections]).all(axis=1)
    shared = {LOAD: stakes.load_mw, TRANSIT: stakes.transit_mw}
    mw = yard.parts[criterion.connection].load_mw if is_connection else shared.get(criterion.name, 0.0)
    energy = mw * stakes.load_factor * hours if mw else np.nan
    return {
        "criterion": criterion.name,
        "scope": "connection" if is_connection else "yard",
        "frequency_per_year": frequency,
        "duration_h": hours / frequency if frequency else np.nan,
        "outage_h": hours,
        "planned_h": float(cuts.loc[planned, "hours"].sum()),
        "switchgear_h": hours - float(cuts.loc[outside, "hours"].sum()),
        "availability": 1 - hours / HOURS_PER_YEAR,
        "acceptable": 1 - hours / HOURS_PER_YEAR >= ACCEPTABLE,
        "ens_mwh": energy,
        "ens_cost": energy * stakes.value_of_lost_load,
    }


def _cut_sets(yard: Yard, found: list[Criterion]) -> pd.DataFrame:
    """The conditions that a failure goes through are merged into one row."""
    cuts = pd.concat([criterion.cuts.assign(criterion=number) for number, criterion in enumerate(found)])
    parts, modes = cuts[["part_1", "part_2"]].to_numpy(), cuts[["mode_1", "mode_2"]].to_numpy()
    causes = np.select([modes == PLANNED, modes == STUCK, modes > 0], [2, 3, 1])
    swapped = (causes == 1).all(axis=1) & (parts[:, 0] > parts[:, 1])
    parts = np.where(swapped[:, None], parts[:, ::-1], parts)
    keys = {"criterion": cuts["criterion"].to_numpy(), "part_1": parts[:, 0], "cause_1": causes[:, 0]}
    keys |= {"part_2": parts[:, 1], "cause_2": causes[:, 1]}
    values = {"frequency_per_year": cuts["frequency"].to_numpy(), "outage_h": cuts["hours"].to_numpy()}
    values |= {"lasting": (~np.isin(modes, (ACTIVE, PASSIVE)).any(axis=1) & (modes == REPAIR).any(axis=1)).astype(int)}
    table = pd.DataFrame(keys | values).groupby(list(keys), as_index=False).sum()
    table = table.iloc[np.lexsort((-table["outage_h"].to_numpy(np.float32), table["criterion"]))]
    ids = np.array([*(part.id for part in yard.parts), ""], object)
    total = table.groupby("criterion")["outage_h"].transform("sum")
    ended_by = np.select([table["lasting"] > 0, (table["cause_1"] == 2) & (table["part_2"] < 0)], [1, 2])
    return pd.DataFrame(
        {
            "criterion": np.array([criterion.name for criterion in found], object)[table["criterion"]],
            "scope": np.array(["yard" if each.connection < 0 else "connection" for each in found], object)[
                table["criterion"]
            ],
            "order": np.where(table["part_2"] < 0, 1, 2),
            "part_1": ids[table["part_1"]],
            "cause_1": _CAUSES[table["cause_1"]],
            "part_2": ids[table["part_2"]],
            "cause_2": _CAUSES[table["cause_2"]],
            "ended_by": np.array(["switching", "repair", "end of work"], object)[ended_by],
            "frequency_per_year": table["frequency_per_year"].to_numpy(),
            "outage_h": table["outage_h"].to_numpy(),
            "share": (table["outage_h"] / total).to_numpy(),
        }
    )


def _breakers_out(yard: Yard) -> pd.DataFrame:
    """The binomial table, and its generalisation to breakers that differ."""
    chance = np.ones(1)
    for index in yard.of_kind("breaker"):
        data = yard.parts[index].data
        out = (data.forced_h + data.maintenance_h) / HOURS_PER_YEAR
        chance = np.convolve(chance, [1 - out, out])
    return pd.DataFrame({"breakers_out": np.arange(len(chance)), "probability": chance})


def structure(yard: Yard) -> dict[str, pd.DataFrame]:
    """The parts, the calculation elements and the protection zones. A switch on a border counts on both sides."""
    parts = [
        {"id": part.id, "kind": part.kind, "from": part.points[0], "to": "".join(part.points[1:])}
        | {"normally_open": part.normally_open, "type": part.type, "role": part.role, "transit": part.transit}
        for part in yard.parts
    ]
    elements: dict[int, list[Part]] = defaultdict(list)
    zones: dict[int, list[Part]] = defaultdict(list)
    for part in yard.parts:
        for members, number_of in ((elements, yard.element_of), (zones, yard.zone_of)):
            for number in {number_of[point] for point in part.points}:
                members[number].append(part)
    element_rows = [
        {"element": number, "parts": "; ".join(part.id for part in members)}
        | {"failure_rate": sum(part.data.failure_rate for part in members)}
        | {"forced_h": sum(part.data.forced_h for part in members)}
        | {"planned_h": sum(part.data.maintenance_h for part in members)}
        for number, members in sorted(elements.items())
    ]
    zone_rows = [
        {"zone": number, "parts": "; ".join(part.id for part in members if part.kind != "breaker")}
        | {"breakers": "; ".join(part.id for part in members if part.kind == "breaker")}
        | {"faults_per_year": sum(part.data.failure_rate * part.data.active_share for part in members)}
        for number, members in sorted(zones.items())
    ]
    table = pd.DataFrame(element_rows)
    table["unavailability"] = table["forced_h"] / HOURS_PER_YEAR
    return {"diagram": pd.DataFrame(parts), "elements": table, "zones": pd.DataFrame(zone_rows)}


def equipment(yards: list[Yard]) -> pd.DataFrame:
    """The data that were used, a row for each type and for each part that departs from its type."""
    rows = {(part.type, part.data): None for yard in yards for part in yard.parts}
    return pd.DataFrame([{"type": name, **vars(data)} for name, data in rows]).sort_values(
        ["kind", "type"], ignore_index=True
    )
