"""Appends the cut sets of the yards at a model's nodes to its events."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from unserved.errors import InputError, refuse
from unserved.model import failure_laws
from unserved.model.draft import Draft
from unserved.model.spec import FAILING_TABLES
from unserved.model.switchgear.equipment import EVENT_TYPE, Catalogue
from unserved.model.switchgear.losses import lost_sets
from unserved.model.switchgear.sites import Site, first_name, site_at

_RADIAL_PU = 0.01  # any reactance gives a radial link the same flow

Row = dict[str, Any]


def add_events(draft: Draft, types: Catalogue) -> None:
    """Also derives the column `site` of the nodes."""
    nodes, sites = draft["nodes"], {}
    added: dict[str, list[Row]] = {"nodes": [], "links": [], "events": []}
    names = _Names(draft)
    for row in nodes.index[nodes["layout"] != ""]:
        try:
            site = site_at(draft, row, types)
            supply = _behind_transformers(draft, nodes.loc[row], names, added)
            events = _events(site, supply, names)
            added["events"] += events
            sites[row] = replace(site, events=tuple(event["id"] for event in events))
        except InputError as error:
            draft.found.faults += [replace(fault, file=draft.files["nodes"], row=row) for fault in error.faults]
    for table, rows in added.items():
        _append(draft, table, rows)
    nodes = draft["nodes"]
    nodes["site"] = pd.Series([sites.get(row) for row in nodes.index], nodes.index, dtype=object)
    if any(part.data.illustrative for site in sites.values() for part in site.yard.parts):
        draft.found.warnings.append("Some switchgear data are illustrative; give your own in a switchgear table.")


class _Names:
    """Ids for derived rows. In an anonymised model they are the codes that the key gave those rows."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.codes = {first: code for code, first in draft.streams.items()}
        self.taken = {name for table in FAILING_TABLES for name in draft[table]["id"]}

    def new(self, node: str, elements: list[str], word: str = "") -> str:
        def spelt(node: str, *elements: str) -> str:
            return f"{node}:{'+'.join(filter(None, [*elements, word]))}"

        first = spelt(*(first_name(self.draft, name) for name in (node, *elements)))
        name = self.codes.get(first) or spelt(node, *elements)
        if name in self.taken:
            raise refuse(f"the layout needs the id '{name}', which is in use", "Rename the other.", column="layout")
        self.taken.add(name)
        if name != first:
            # A scenario can bring events that the key never saw, and they too must keep their random streams.
            self.draft.streams[name] = first
        return name


def _behind_transformers(draft: Draft, node: pd.Series, names: _Names, added: dict[str, list[Row]]) -> str:
    """Moves the node's demands behind a link of their own, so that an event can cut them while transit goes on."""
    demands, links, name = draft["demands"], draft["links"], node["id"]
    here = demands["node"] == name
    if not here.any():
        return ""
    customers, supply = names.new(name, [], "customers"), names.new(name, [], "transformers")
    demands.loc[here, "node"] = customers
    is_dc = links.loc[(links["from"] == name) | (links["to"] == name), "reactance_pu"].notna().any()
    added["nodes"].append({"id": customers, "can_fail": False, **node[["carrier", "x", "y"]]})
    link = {"id": supply, "from": name, "to": customers, "capacity_mw": np.inf, "aux_share": 0.0, "can_fail": False}
    added["links"].append(link | {"reactance_pu": _RADIAL_PU if is_dc else np.nan})
    return supply


def _events(site: Site, supply: str, names: _Names) -> list[Row]:
    everything = [*site.bays.values(), *filter(None, [supply])]
    rows = []
    for lost, figures in lost_sets(site.yard).to_dict("index").items():
        members = [name for bit, name in enumerate(everything) if lost >> bit & 1]
        if len(members) == len(everything):
            name = names.new(site.node, [], "all")
        else:
            name = names.new(site.node, [name for name in members if name != supply], "load" * (supply in members))
        rate, planned = figures["frequency"], figures["planned_frequency"]
        repair_h = figures["hours"] / rate if rate else 0.0
        rows.append(
            {"id": name, "elements": ";".join(members), "members": tuple(members), "type": EVENT_TYPE, "can_fail": True}
            | {"failure_rate": rate, "repair_h": repair_h, "probability": failure_laws.repairable(rate, repair_h)}
            | ({"planned_rate": planned, "planned_h": figures["planned_hours"] / planned} if planned else {})
        )
    return rows


def _append(draft: Draft, table: str, rows: list[Row]) -> None:
    """Other cells take the schema's default, or stay blank."""
    frame, known = draft[table], draft.schema[table].by_name
    last = max(frame.index, default=1)
    index = pd.Index([*frame.index, *range(last + 1, last + 1 + len(rows))])
    columns = {}
    for name, dtype in frame.dtypes.items():
        blank = "" if dtype.kind == "O" else False if dtype is np.dtype(bool) else np.nan
        if name in known and known[name].default is not None:
            blank = known[name].default
        cells = [*frame[name].tolist(), *(row.get(name, blank) for row in rows)]
        columns[name] = np.array(cells, float) if dtype.kind == "f" else pd.Series(cells, index, dtype=dtype)
    draft.tables[table] = pd.DataFrame(columns, index)
