"""Checks of the network's structure."""

import numpy as np
import pandas as pd

from unserved.errors import suggest
from unserved.model.draft import Draft
from unserved.model.names import split_ids
from unserved.model.spec import ELEMENT_TABLES, FAILING_TABLES
from unserved.model.timeline import step_hours

_CARRIERS = ("electricity", "gas", "heat", "oil", "water")


def ids(draft: Draft) -> None:
    """Element ids share one namespace; every other table has its own."""
    others = [(table,) for table, frame in draft.tables.items() if "id" in frame and table not in ELEMENT_TABLES]
    for namespace in (ELEMENT_TABLES, *(other for other in others if other != ("profiles",))):
        seen: dict[str, tuple[str, int]] = {}
        for table in namespace:
            for row, name in draft[table]["id"].items():
                if name and name in seen:
                    problem = f"the id '{name}' is already used in {draft.files[seen[name][0]]}, row {seen[name][1]}"
                    draft.fault_at(table, row, "id", problem, "Give each a name of its own.")
                seen.setdefault(name, (table, row))


def carriers(draft: Draft) -> None:
    nodes = draft["nodes"]
    nodes["carrier"] = [word.casefold() if word.casefold() in _CARRIERS else word for word in nodes["carrier"]]
    ends = draft.carrier("links", "from"), draft.carrier("links", "to")
    draft.fault(
        "links",
        (ends[0] != ends[1]) & (ends[0] != "") & (ends[1] != ""),
        "to",
        "'{from}' and '{to}' have different carriers",
        "A link joins nodes of one carrier; use a plant to convert.",
    )
    for column, wanted in (("power_node", "electricity"), ("heat_node", "heat")):
        carrier = draft.carrier("plants", column)
        wrong = carrier.isin(_CARRIERS) & (carrier != wanted)
        draft.fault("plants", wrong, column, f"'{{{column}}}' has the wrong carrier", f"Name a node of {wanted}.")
        draft.warn("plants", ~carrier.isin((*_CARRIERS, "")), f"{column} is not a node of {wanted}")
    demands = draft["demands"]
    demands["group"] = demands["group"].where(demands["group"] != "", draft.carrier("demands", "node"))


def links(draft: Draft) -> None:
    table = draft["links"]
    loop = (table["from"] == table["to"]) & (table["to"] != "")
    draft.fault("links", loop, "to", "both ends are '{to}'", "Join two different nodes.")
    both = table["one_way"] & (table["reverse_mw"] > 0)
    draft.fault("links", both, "reverse_mw", "a one-way link carries nothing back", "Clear one of the two cells.")
    dc = table["reactance_pu"].notna()
    pipe = draft.carrier("links", "from").isin(_CARRIERS[1:])
    draft.fault("links", dc & pipe, "reactance_pu", "only a link of electricity has a reactance", "Clear the cell.")
    shifted = ~dc & (table["shift_deg"] != 0)
    draft.fault("links", shifted, "shift_deg", "a phase shift needs a reactance", "Give reactance_pu, or clear it.")


def plants(draft: Draft) -> None:
    table = draft["plants"]
    for node, size in (("power_node", "power_mw"), ("heat_node", "heat_mw")):
        connected = table[node] != ""
        draft.fault("plants", ~connected & (table[size] > 0), node, f"{size} has nowhere to go", "Name its node.")
        draft.warn("plants", connected & table[size].isna(), f"{size} is empty, so that output is unlimited")
        table[size] = table[size].fillna(np.inf).where(connected, 0.0)
    idle = (table["power_node"] == "") & (table["heat_node"] == "")
    draft.fault("plants", idle, "power_node", "'{id}' has no output", "Give a power_node, a heat_node or both.")
    rated = np.isfinite(table["power_mw"]) & np.isfinite(table["heat_mw"]) & (table["heat_mw"] > 0)
    draft.fault(
        "plants",
        (table["mode"] == "backpressure") & ~rated,
        "mode",
        "a back-pressure unit needs its ratio of power to heat",
        "Give power_mw and heat_mw, or use extraction.",
    )
    loose = ~table["heat_alone"] & (table["mode"] != "backpressure")
    draft.fault("plants", loose, "heat_alone", "only a back-pressure unit has a fixed ratio", "Set mode, or clear it.")
    table["backup_efficiency"] = table["backup_efficiency"].fillna(table["efficiency"])
    for column in ("power_only_efficiency", "heat_only_efficiency"):
        unrated = table[column].notna() & ~(rated & (table["power_mw"] > 0))
        draft.fault("plants", unrated, column, "it needs a ratio of power to heat", "Give power_mw and heat_mw.")
        remedy = "Lower it, or model a better boiler or turbine as a plant of its own."
        draft.fault("plants", table[column] > table["efficiency"], column, "it is above efficiency", remedy)
    wet = table["water_node"] != ""
    draft.fault("plants", wet & table["water_share"].isna(), "water_share", "water_node needs a share", "Give one.")
    draft.fault("plants", ~wet & (table["water_share"] > 0), "water_node", "water_share needs a node", "Name the node.")
    table["water_share"] = table["water_share"].fillna(0.0)
    burns = draft.carrier("plants", "fuel_node").isin(("gas", "oil"))
    draft.warn("plants", burns & (table["efficiency"] > 1), "the efficiency is above 1")
    spare = (table["fuel_node"] == "") & (table["backup_node"] != "")
    draft.warn("plants", spare, "with no fuel_node fuel is always there, so the backup is never needed")


def auxiliaries(draft: Draft) -> None:
    for name in ("links", "plants"):
        table = draft[name]
        if not draft.gives(name, "aux_node", "aux_share", "aux_first"):
            table["aux_share"] = 0.0
            continue
        fed = table["aux_node"] != ""
        draft.fault(name, fed & table["aux_share"].isna(), "aux_share", "aux_node needs a share", "Give MW per MW.")
        draft.fault(name, ~fed & (table["aux_share"] > 0), "aux_node", "aux_share needs a node", "Name the node.")
        draft.fault(name, ~fed & table["aux_first"], "aux_node", "aux_first needs a node", "Name the node.")
        table["aux_share"] = table["aux_share"].fillna(0.0)


def events(draft: Draft) -> None:
    """Derives `members`, the tuple of ids that each event takes out."""
    known = {name for table in FAILING_TABLES if table != "events" for name in draft[table]["id"]}
    table = draft["events"]
    members = [tuple(split_ids(text, known)) if text else () for text in table["elements"]]
    for row, names in zip(table.index, members, strict=True):
        for name in (name for name in names if name not in known):
            remedy = suggest(name, known, "List ids of links, sources, plants, storages or nodes, separated by ';'.")
            draft.fault_at("events", row, "elements", f"unknown element '{name}'", remedy)
    table["members"] = pd.Series(members, index=table.index, dtype=object)


def steps(draft: Draft) -> None:
    table = draft["profiles"]
    if table.empty:
        return
    repeated = table["time"].duplicated() & (table["time"] != "")
    remedy = "Give each row its own time or label; across a clock change, write times in UTC or with their offset."
    draft.fault("profiles", repeated, "time", "'{time}' appears twice", remedy)
    if table["hours"].notna().any():
        draft.fault("profiles", table["hours"].isna(), "hours", "the cell is empty", "Give every row its duration.")
    elif not repeated.any():
        hours, doubt = step_hours(table["time"])
        table["hours"] = hours
        draft.fault("profiles", hours <= 0, "time", "'{time}' is later than the next row", "Sort the rows by time.")
        if doubt:
            draft.found.warnings.append(f"{draft.files['profiles']}: {doubt}")
