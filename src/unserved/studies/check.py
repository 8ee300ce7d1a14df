"""What is in a model, and what looks doubtful."""

from collections import defaultdict
from typing import Any

import pandas as pd

from unserved.model import Model, contents
from unserved.model.schema.registry import TABLES
from unserved.studies.inputs import missing_data_warnings
from unserved.studies.result import Result


def check(model: Model) -> Result:
    """Counts, nominal demand and warnings. Tables: `groups`, and `elements` with their derived values."""
    # Scenarios are written against the base model, and need not fit on top of one that is in force.
    for name in () if contents(model).applied else model.scenarios:
        model.scenario(name)
    demands = model.table("demands")
    groups = demands.groupby("group").agg(demands=("id", "size"), demand_mw=("mw", "sum")).loc[list(model.groups)]
    capacities = {
        name: size
        for table, column in (("links", "capacity_mw"), ("sources", "capacity_mw"), ("storages", "power_mw"))
        for name, size in model.table(table)[["id", column]].itertuples(index=False)
    }
    plants = model.table("plants")
    capacities |= dict(zip(plants["id"], plants["power_mw"] + plants["heat_mw"], strict=True))
    elements = model.elements.assign(capacity_mw=lambda frame: frame.index.map(capacities).astype(float))
    summary = {
        "counts": {name: len(model.table(name)) for name in TABLES},
        "demand_mw": groups["demand_mw"].to_dict(),
        "elements": len(elements),
        "elements_with_failure_data": int(elements["probability"].notna().sum()),
        "scenarios": model.scenarios,
    }
    tables = {"groups": groups.reset_index(), "elements": elements.rename_axis("element").reset_index()}
    return Result("check", model, {}, summary, tables, tuple(_doubts(model, demands)))


def _fed(links: pd.DataFrame, plants: pd.DataFrame, supplied: list[str]) -> set[str]:
    """The nodes that a route leads to from those `supplied`, or from a plant that needs no fuel."""
    ahead: dict[Any, list[str]] = defaultdict(list, {None: supplied})
    for start, end, one_way in zip(links["from"], links["to"], links["one_way"], strict=True):
        ahead[start].append(end)
        ahead[end] += [] if one_way else [start]
    for fuel, backup, *outputs in plants[["fuel_node", "backup_node", "power_node", "heat_node"]].to_numpy():
        for node in (fuel or None, backup):
            ahead[node] += filter(None, outputs)
    fed, front = set[str](), set(ahead[None])
    while front:
        fed |= front
        front = {near for node in front for near in ahead[node]} - fed
    return fed


def _doubts(model: Model, demands: pd.DataFrame) -> list[str]:
    plants = model.table("plants")
    supplied = [node for table in ("sources", "storages") for node in model.table(table)["node"]]
    fed = _fed(model.table("links"), plants, supplied)
    stranded = {
        "demands have no route from any supply": demands["id"][~demands["node"].isin(fed) & (demands["mw"] > 0)],
        "plants have no route from any fuel": plants["id"][
            ~plants["fuel_node"].isin(fed | {""}) & ~plants["backup_node"].isin(fed)
        ],
    }
    doubts = [f"{len(ids)} {text}, such as '{ids.iloc[0]}'." for text, ids in stranded.items() if len(ids)]
    if demands.empty:
        doubts.append("The model has no demands.")
    doubts += missing_data_warnings(model.elements["probability"])
    return doubts
