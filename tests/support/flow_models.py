"""Seeded random transport networks with profiles, and their cost by NetworkX."""

import networkx as nx
import numpy as np

from unserved import Model

PENALTY = 100_000  # between priorities; above the whole cost of any dispatch


def flow_model(seed, nodes=8, steps=6, *, market=False, groups=None):
    """All figures are whole numbers. `market` adds stores, exchanges, wind, priorities and a node that fails."""
    random = np.random.default_rng(seed)
    names = [f"n{k}" for k in range(nodes)]

    def whole(low, high):
        return int(random.integers(low, high))

    def node():
        return names[whole(0, nodes)]

    pairs = [(names[k], names[whole(0, k)]) for k in range(1, nodes)]
    pairs += [tuple(random.choice(names, 2, replace=False)) for _ in range(nodes // 2)]
    links = [
        {"id": f"l{k}", "from": a, "to": b, "capacity_mw": whole(5, 60), "cost": whole(0, 5), "one_way": k % 7 == 6}
        for k, (a, b) in enumerate(pairs)
    ]
    sources = [{"id": f"s{k}", "node": node(), "capacity_mw": whole(20, 90), "cost": whole(1, 50)} for k in range(4)]
    demands = [{"id": f"d{k}", "node": node(), "mw": whole(3, 12), "profile": "ab"[k % 2]} for k in range(nodes)]
    tables = {"nodes": [{"id": name, "carrier": "electricity"} for name in names]}
    tables["profiles"] = {"a": random.integers(0, 5, steps), "b": random.integers(1, 5, steps)}
    if market:
        tables["profiles"]["hours"] = random.choice([0.5, 1, 2], steps)
        tables["nodes"][0]["can_fail"] = True
        sources[0] |= {"capacity_factor": 0.5, "random_spread": 1}
        sources[1]["exchange"] = sources[2]["exchange"] = "abroad"
        tables["exchanges"] = [{"id": "abroad", "import_mw": 25, "import_profile": "a", "export_mw": 30}]
        store = {"power_mw": 15, "energy_mwh": 30, "efficiency": 0.8, "initial_level": 0.5}
        tables["storages"] = [{"id": f"b{k}", "node": node(), **store} for k in range(3)]
        for demand in demands:
            demand["priority"] = whole(1, 4)
            demand["group"] = f"g{whole(0, groups) if groups else demand['priority']}"
    return Model.from_frames(f"flow {seed}", links=links, sources=sources, demands=demands, **tables)


def network_simplex(model, step, off=()):
    """The least cost, and the MW shed, of a model without `market`."""
    graph, factors = nx.MultiDiGraph(), model.table("profiles").iloc[step]
    for link in model.table("links").to_dict("records"):
        ends = [(link["from"], link["to"]), (link["to"], link["from"])]
        for start, end in ends[: 0 if link["id"] in off else 1 if link["one_way"] else 2]:
            graph.add_edge(start, end, capacity=int(link["capacity_mw"]), weight=int(link["cost"]))
    for source in model.table("sources").itertuples():
        graph.add_edge("supply", source.node, capacity=int(source.capacity_mw), weight=int(source.cost))
    total = 0
    for demand in model.table("demands").itertuples():
        total += (mw := int(demand.mw * factors[demand.profile]))
        graph.add_edge(demand.node, "demand", capacity=mw, weight=PENALTY * int(demand.priority))
    graph.add_edge("supply", "demand", weight=PENALTY * 1000)
    nx.set_node_attributes(graph, {"supply": -total, "demand": total}, "demand")
    cost, flows = nx.network_simplex(graph)
    return cost % PENALTY, flows["supply"]["demand"][0]
