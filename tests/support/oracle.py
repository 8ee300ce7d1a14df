"""The operating problem written the obvious way, from the model's tables alone. It shares no code with the engine."""

import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

_MARGIN = 1e-8


def unserved_by_demand(model, off=()):
    """At nominal values: {demand id: MW}."""
    off = set(off)
    for event in model.table("events").itertuples():
        if event.id in off:
            off |= set(event.members)
    bounds, balance, equal, at_most = {}, defaultdict(dict), [], []

    def variable(name, upper, *injections):
        blocked = name[1] in off or any(node in off for node, amount in injections if amount)
        bounds[name] = (0, 0 if blocked else upper)
        for node, amount in injections:
            if node:
                balance[node][name] = balance[node].get(name, 0) + amount

    for link in model.table("links").to_dict("records"):
        name, a, b, aux = link["id"], link["from"], link["to"], (link["aux_node"], -link["aux_share"])
        variable(("ab", name), link["capacity_mw"], (a, -1), (b, 1), aux)
        variable(("ba", name), 0 if link["one_way"] else link["capacity_mw"], (a, 1), (b, -1), aux)
        if not math.isnan(link["reactance_pu"]) and not off & {name, a, b}:
            bounds["angle", a] = bounds["angle", b] = (None, None)
            x = link["reactance_pu"]
            terms = {("ab", name): x, ("ba", name): -x, ("angle", a): -100, ("angle", b): 100}
            equal.append((terms, -100 * math.radians(link["shift_deg"])))
    for source in model.table("sources").itertuples():
        variable(("out", source.id), source.capacity_mw * source.capacity_factor, (source.node, 1))
    for store in model.table("storages").itertuples():
        variable(("out", store.id), store.power_mw, (store.node, 1))
    for p in model.table("plants").itertuples():
        variable(("power", p.id), p.power_mw, (p.power_node, 1), (p.aux_node, -p.aux_share))
        variable(("heat", p.id), p.heat_mw, (p.heat_node, 1), (p.aux_node, -p.aux_share))
        variable(("fuel", p.id), None, (p.fuel_node, -1))
        variable(("backup", p.id), None if p.backup_node and p.fuel_node else 0, (p.backup_node, -1))
        burnt = {("fuel", p.id): -p.efficiency, ("backup", p.id): -p.backup_efficiency}
        equal.append(({("power", p.id): 1, ("heat", p.id): 1, **burnt}, 0))
        if p.mode == "backpressure":
            at_most.append(({("power", p.id): 1, ("heat", p.id): -p.power_mw / p.heat_mw}, 0))
    demands = model.table("demands")
    for demand in demands.itertuples():
        variable(("served", "#" + demand.id), demand.mw, (demand.node, -1))
    bounds["level"] = (0, 1)
    equal += [(terms, 0) for terms in balance.values()]

    def maximise(goal, extra=()):
        def dense(rows):
            return np.array([[terms.get(name, 0) for name in bounds] for terms, _ in rows]), [rhs for _, rhs in rows]

        cost = [-goal.get(name, 0) for name in bounds]
        upper = dense([({}, 0), *at_most, *extra])
        best = linprog(cost, *upper, *dense(equal), list(bounds.values()), options={"presolve": False})
        assert best.status == 0, best.message
        return -best.fun

    served = {}
    for _, rows in demands.groupby("priority"):
        left = {("served", "#" + name): mw for name, mw in zip(rows["id"], rows["mw"], strict=True)}
        at_most.append((dict.fromkeys(left, -1), _MARGIN - maximise(dict.fromkeys(left, 1))))
        while left:
            level = maximise({"level": 1}, [({name: -1, "level": mw}, 0) for name, mw in left.items()])
            floors = {name: ({name: -1}, _MARGIN - level * mw) for name, mw in left.items()}
            stuck = [name for name, mw in left.items() if maximise({name: 1}, floors.values()) <= level * mw + 1e-4]
            assert stuck
            for name in stuck:
                at_most.append(floors[name])
                served[name[1][1:]] = level * left.pop(name)
    return {demand.id: demand.mw - served[demand.id] for demand in demands.itertuples()}
