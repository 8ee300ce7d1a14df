"""Seeded random DC grids, and their flows at a fixed dispatch found the obvious way."""

from functools import cache

import networkx as nx
import numpy as np
import pandas as pd

from unserved import Model


def grid_model(seed, buses=9, *, rating=1.0, awkward=False, priorities=1):
    """A meshed grid with spurs and parallel circuits. A `rating` of 0.4 makes most outages congest it.

    `awkward` adds zero and negative reactances, a phase shifter, one-way and unlimited lines, a second island behind an
    HVDC link (for odd seeds), a node that fails and an event.
    """
    random = np.random.default_rng(seed)

    def draw(low, high):
        return round(float(random.uniform(low, high)), 3)

    def bus():
        return f"n{random.integers(buses)}"

    nodes = [{"id": f"n{k}", "carrier": "electricity"} for k in range(buses)]
    ends = [(f"n{random.integers(k)}", f"n{k}") for k in range(1, buses)]
    ends += [tuple(f"n{k}" for k in random.choice(buses, 2, replace=False)) for _ in range(buses * 2 // 3)]
    ends.append(ends[1][::-1])
    links = [
        {"id": f"l{k}", "from": a, "to": b, "reactance_pu": draw(0.05, 0.5), "capacity_mw": rating * draw(40, 160)}
        for k, (a, b) in enumerate(ends)
    ]
    demands = [
        {"id": f"d{k}", "node": bus(), "mw": draw(10, 60), "priority": 1 + k % priorities} for k in range(buses - 2)
    ]
    count, total = max(3, buses // 2), sum(demand["mw"] for demand in demands)
    sources = [{"id": f"g{k}", "node": bus(), "capacity_mw": total * draw(1, 2.2) / count} for k in range(count)]
    events = []
    if awkward:
        links[0]["reactance_pu"], links[2]["reactance_pu"] = 0.0, -0.02
        links[-2]["shift_deg"], links[3]["capacity_mw"], links[4]["cost"] = draw(-0.5, 0.5), np.inf, 1.0
        nodes += [{"id": name, "carrier": "electricity"} for name in ("far", "spur", "end")]
        links.append({"id": "valve", "from": bus(), "to": "spur", "reactance_pu": 0.1, "one_way": True})
        links.append({"id": "remote", "from": "far", "to": "end", "reactance_pu": 0.1, "capacity_mw": 30})
        if seed % 2:
            links.append({"id": "hvdc", "from": bus(), "to": "far", "capacity_mw": 25})
        sources += [{"id": f"g_{node}", "node": node, "capacity_mw": 22} for node in ("far", "spur")]
        demands += [{"id": f"d_{node}", "node": node, "mw": draw(8, 20)} for node in ("end", "spur")]
        nodes[1]["unavailability"] = 0.001
        events.append({"id": "storm", "elements": ["l1", "l5", "g0"], "unavailability": 0.002})
    for element in (*links, *sources):
        element |= {"failure_rate": draw(0.2, 5), "repair_h": draw(10, 120)}
    return Model.from_frames(f"grid {seed}", nodes=nodes, links=links, sources=sources, demands=demands, events=events)


@cache
def _rows(model):
    links = [link for link in model.table("links").to_dict("records") if not np.isnan(link["reactance_pu"])]
    others = (list(model.table(name).itertuples()) for name in ("events", "demands", "sources"))
    return model.table("nodes")["id"].tolist(), links, *others


def plain_flows(model, off=()):
    """At nominal values: MW by DC line, and MW cut by demand. It shares no code with the engine."""
    nodes, every, events, demands, sources = _rows(model)
    off = set(off)
    off |= {part for event in events if event.id in off for part in event.members}
    lines = [link for link in every if not off & {link["id"], link["from"], link["to"]}]
    sources = [source for source in sources if not off & {source.id, source.node}]
    graph = nx.Graph([(link["from"], link["to"]) for link in lines])
    graph.add_nodes_from(nodes)
    injection, cut = dict.fromkeys(nodes, 0.0), {}
    for island in nx.connected_components(graph):
        units = [source for source in sources if source.node in island]
        plan, most = np.nan_to_num([u.dispatch_mw for u in units]), np.array([u.capacity_mw for u in units])
        load = sum(demand.mw for demand in demands if demand.node in island)
        if plan.sum() > load:
            output = plan * load / plan.sum()
        else:
            output = most if most.sum() <= load else plan + (most - plan) * (load - plan.sum()) / (most - plan).sum()
        for unit, mw in zip(units, output, strict=True):
            injection[unit.node] += mw
        for demand in (demand for demand in demands if demand.node in island):
            injection[demand.node] -= demand.mw * output.sum() / load
            cut[demand.id] = demand.mw * (1 - output.sum() / load)
    joins = np.array([[(link["to"] == node) - (link["from"] == node) for link in lines] for node in nodes], float)
    laws = np.block(
        [[np.diag([link["reactance_pu"] for link in lines]), joins.T], [joins, np.zeros((len(nodes),) * 2)]]
    )
    given = [-100 * np.radians(link["shift_deg"]) for link in lines] + [-injection[node] for node in nodes]
    flows = pd.Series(np.linalg.lstsq(laws, given)[0][: len(lines)], [link["id"] for link in lines])
    return flows.reindex([link["id"] for link in every], fill_value=0.0), pd.Series(cut)
