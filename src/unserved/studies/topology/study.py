from collections.abc import Iterable

import numpy as np
import pandas as pd

from unserved.errors import refuse, suggest
from unserved.model import Model, contents
from unserved.model.names import natural_key, split_ids
from unserved.problem import scaled
from unserved.studies.caveats import with_caveats
from unserved.studies.result import Result
from unserved.studies.topology.cuts import Forest
from unserved.studies.topology.paths import Paths

_MOST_ENDS = 40  # of each kind, where the caller names none
_PATH_COLUMNS = ["carrier", "demand_node", "supply_node", "simple_paths", "capped", "disjoint_paths"]


@with_caveats
def topology(
    model: Model,
    *,
    max_paths: int = 1000,
    supply_nodes: str | Iterable[str] | None = None,
    demand_nodes: str | Iterable[str] | None = None,
    at: str | int | None = None,
) -> Result:
    """The links and nodes whose loss splits a network, and the number of paths from supply to demand.

    Simple paths are counted up to `max_paths` a pair, between `supply_nodes` and `demand_nodes` (default: the 40
    largest of each). MW are those of the peak, or of time step `at`.
    Tables: `bridges`, `stubs`, `cut_nodes`, `cut_parts`, `paths` and `access`.
    """
    if not 1 <= max_paths <= 10**9:
        raise refuse(f"max_paths is {max_paths}", "Give a whole number from 1 to a billion.")
    step = contents(model).step(at)
    sites = _sites(model, step)
    links = sorted(
        model.table("links")[["id", "from", "to", "one_way"]].to_numpy(), key=lambda row: natural_key(row[0])
    )
    forest = Forest(links, sites)
    every, (cuts, parts) = forest.bridges(), forest.cut_nodes()
    stub = np.zeros(len(every), bool)
    for end in ("from", "to"):
        stub |= ((every[f"{end}_demand_nodes"] == 0) & (every[f"{end}_supply_nodes"] <= 1)).to_numpy()
    smaller = np.minimum(every["from_nodes"], every["to_nodes"]).to_numpy(float)
    ranked = every.assign(stub=stub).iloc[np.lexsort((-smaller, -every["shortfall_mw"].to_numpy(float)))]
    warnings: list[str] = []
    supplies, demands = (
        _ends(sites, *asked, warnings) for asked in (("supply", supply_nodes), ("demand", demand_nodes))
    )
    paths = _paths(sites, links, supplies, demands, max_paths)
    tables = {
        "bridges": ranked[~ranked["stub"]].drop(columns="stub").reset_index(drop=True),
        "stubs": ranked[ranked["stub"]].drop(columns="stub").reset_index(drop=True),
        "cut_nodes": cuts.sort_values(["shortfall_mw", "parts"], ascending=False, kind="stable", ignore_index=True),
        "cut_parts": parts,
        "paths": paths,
        "access": _access(paths),
    }
    fed = {forest.root[node] for node in sites.index[sites["supply_nodes"]]}
    if unfed := [f"'{node}'" for node in sites.index[sites["demand_nodes"]] if forest.root[node] not in fed]:
        warnings.append(f"No link leads from any supply to {len(unfed)} demand nodes, such as {', '.join(unfed[:3])}.")
    summary = {
        "bridges": every["link"].tolist(),
        "stubs": every["link"][stub].tolist(),
        "cut_nodes": cuts["node"].tolist(),
        "nodes": len(sites),
        "links": len(links),
        "islands": len(set(forest.root.values())),
        "access": tables["access"],
    }
    settings = {"max_paths": max_paths, "at": contents(model).timeline.labels[step]}
    settings |= {"supply_nodes": supply_nodes and supplies, "demand_nodes": demand_nodes and demands}
    return Result("topology", model, settings, summary, tables, tuple(warnings))


def _sites(model: Model, step: int) -> pd.DataFrame:
    """Each node's carrier, supply and demand. A plant is a supply where it delivers, and a demand where it draws."""
    sources, plants, stores, demands = map(model.table, ("sources", "plants", "storages", "demands"))

    def now(table: pd.DataFrame, column: str) -> np.ndarray:
        return scaled(
            table[column].to_numpy(float), contents(model).timeline.factors(table["profile"], slice(step, step + 1))[0]
        )

    def total(*parts: tuple[pd.Series, np.ndarray | pd.Series]) -> pd.Series:
        nodes, mw = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(mw)  # a sum must not depend on the order of rows
        return pd.Series(mw[order], dtype=float).groupby(nodes[order]).agg(lambda values: values.to_numpy().sum())

    supply = total(
        (sources["node"], scaled(now(sources, "capacity_mw"), sources["capacity_factor"].to_numpy(float))),
        (stores["node"], stores["power_mw"]),
        (plants["power_node"], plants["power_mw"]),
        (plants["heat_node"], plants["heat_mw"]),
    )
    burning = ((plants[column], np.zeros(len(plants))) for column in ("fuel_node", "backup_node"))
    demand = total((demands["node"], now(demands, "mw")), *burning)
    sites = model.table("nodes").set_index("id")[["carrier"]]
    sites = sites.loc[sorted(sites.index, key=natural_key)].assign(nodes=1)
    for kind, mw in (("supply", supply), ("demand", demand)):
        sites[f"{kind}_nodes"], sites[f"{kind}_mw"] = (
            sites.index.isin(mw.index),
            mw.reindex(sites.index, fill_value=0.0),
        )
    return sites


def _ends(sites: pd.DataFrame, kind: str, names: str | Iterable[str] | None, warnings: list[str]) -> list[str]:
    if names is not None:
        chosen = list(dict.fromkeys(split_ids(names, sites.index) if isinstance(names, str) else names))
        for name in (name for name in chosen if name not in sites.index):
            raise refuse(f"unknown node '{name}'", suggest(name, sites.index, "Give ids from the nodes table."))
        return chosen
    chosen = []
    for carrier, rows in sites[sites[f"{kind}_nodes"]].groupby("carrier"):
        chosen += rows[f"{kind}_mw"].sort_values(ascending=False, kind="stable").index[:_MOST_ENDS].tolist()
        if len(rows) > _MOST_ENDS:
            warnings.append(
                f"Paths are counted for the {_MOST_ENDS} largest of the {len(rows)} {kind} nodes of {carrier}; "
                f"--{kind}-nodes names others."
            )
    return chosen


def _paths(sites: pd.DataFrame, links: list, supplies: list[str], demands: list[str], cap: int) -> pd.DataFrame:
    place = {node: place for place, node in enumerate(sites.index)}
    arcs = [(place[start], place[end]) for _, start, end, _ in links]
    arcs += [(place[end], place[start]) for _, start, end, one_way in links if not one_way]
    paths, rows = Paths(len(place), *np.array(arcs, np.int64).reshape(-1, 2).T), []
    for demand in demands:
        end = place[demand]
        joined = [node for node in supplies if paths.island[place[node]] == paths.island[end]]
        for node, count in zip(joined, paths.simple([place[node] for node in joined], end, cap), strict=True):
            capped = count == cap and node != demand
            rows.append((sites.at[demand, "carrier"], demand, node, count, capped, paths.disjoint(place[node], end)))
    return pd.DataFrame(rows, columns=_PATH_COLUMNS).astype(
        {"simple_paths": int, "capped": bool, "disjoint_paths": int}
    )


def _access(paths: pd.DataFrame) -> pd.DataFrame:
    """A row per demand node, the worst connected first."""
    table = paths.groupby(["demand_node", "carrier"], sort=False, as_index=False).agg(
        supply_nodes=("supply_node", "size"),
        mean_simple_paths=("simple_paths", "mean"),
        capped=("capped", "any"),
        total_disjoint_paths=("disjoint_paths", "sum"),
    )
    return table.sort_values(["total_disjoint_paths", "mean_simple_paths"], kind="stable", ignore_index=True)
