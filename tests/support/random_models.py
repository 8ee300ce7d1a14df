"""Seeded random coupled models, for property tests and benchmarks."""

import numpy as np

from unserved import Model


def coupled_model(seed, elements=30, *, tight=False, awkward=False, dc=False, spare=1.0):
    """Meshed gas and power networks and a few heat networks, with several groups in one priority.

    `tight` leaves little spare capacity, so that most sets shed; `spare` scales every capacity.
    `awkward` adds, on top of `elements`, events, nodes
    that fail, one-way links, compressors, storage and a third priority.
    """
    random = np.random.default_rng(seed)
    size = max(3, elements // 8)
    gas, power = [f"g{k}" for k in range(size)], [f"e{k}" for k in range(size)]
    heat = [f"h{k}" for k in range(max(2, elements // 26))]

    def mw(low, high):
        return round(float(random.uniform(low, high)), 1)

    def pick(names):
        return names[random.integers(len(names))]

    demands = [{"id": f"d_{n}", "node": n, "mw": mw(40, 100), "group": f"heat {n}", "priority": 1} for n in heat]
    demands += [
        {"id": f"d_{n}", "node": n, "mw": mw(10, 50), "group": f"power {k % 2}", "priority": 2}
        for k, n in enumerate(power)
    ]
    demands += [{"id": f"d_{n}", "node": n, "mw": mw(5, 30), "group": "gas", "priority": 2} for n in gas[::3]]
    total = sum(demand["mw"] for demand in demands)
    spare *= 0.5 if tight else 1.0
    links = []
    for nodes, capacity in ((gas, 0.9 * total), (power, 0.25 * total)):
        ring = [(nodes[k], nodes[k - 1]) for k in range(size)]
        chords = [tuple(random.choice(nodes, 2, replace=False)) for _ in range(size * 3 // 4)]
        for start, end in ring + chords:
            link = {"id": f"l{len(links)}", "from": start, "to": end, "capacity_mw": spare * capacity * mw(0.3, 1)}
            links.append(link | ({"reactance_pu": mw(0.1, 0.5)} if dc and nodes is power else {}))
    entries = max(2, size // 5)
    sources = [
        {"id": f"s{k}", "node": pick(gas), "capacity_mw": spare * total * mw(2, 3.5) / entries} for k in range(entries)
    ]
    sources += [{"id": f"w{k}", "node": pick(power), "capacity_mw": spare * mw(20, 60)} for k in range(entries)]
    sources.append({"id": "tank", "node": "oil", "capacity_mw": spare * 0.2 * total})
    plants = []
    for k in range(elements - len(links) - len(sources)):
        plant = {"id": f"p{k}", "fuel_node": pick(gas), "efficiency": mw(0.8, 0.95)}
        if k % 3 != 2:
            plant |= {"heat_node": heat[k // 3 % len(heat)], "heat_mw": spare * mw(20, 70)}
        if k % 3 != 0:
            plant |= {"power_node": pick(power), "power_mw": spare * mw(20, 60)}
        if k % 3 == 2:
            plant["efficiency"] = mw(0.3, 0.6)
        elif k % 6 == 1:
            plant["mode"] = "backpressure"
        elif k % 6 == 0:
            plant |= {"aux_node": pick(power), "aux_share": 0.02}
        if random.random() < 0.2:
            plant |= {"backup_node": "oil", "backup_efficiency": 0.9 * plant["efficiency"]}
        plants.append(plant)
    for element in (*links, *sources, *plants):
        element |= {"failure_rate": mw(0.2, 5), "repair_h": mw(10, 120)}
    carriers = dict.fromkeys(gas, "gas") | dict.fromkeys(power, "electricity") | dict.fromkeys(heat, "heat")
    nodes = [{"id": name, "carrier": carrier} for name, carrier in (carriers | {"oil": "oil"}).items()]
    tables = {"nodes": nodes, "links": links, "sources": sources, "plants": plants, "demands": demands}
    if awkward:
        for node in (nodes[0], nodes[size], nodes[-2]):
            node["unavailability"] = 0.001
        links[0] |= {"aux_node": pick(power), "aux_share": 0.03}
        links[1]["one_way"] = links[-1]["one_way"] = True
        for demand in demands:
            demand["priority"] = int(random.integers(1, 4))
        cause = [pick(links)["id"], pick(plants)["id"], pick(gas)]
        tables["events"] = [{"id": "storm", "elements": cause, "unavailability": 0.002}]
        tables["storages"] = [{"id": "battery", "node": pick(power), "power_mw": 10, "energy_mwh": 20}]
    return Model.from_frames(f"random {seed}", **tables)


def shuffled(model, seed=0):
    tables = ("nodes", "links", "sources", "plants", "demands", "storages", "events")
    return model.replace(**{name: model.given(name).sample(frac=1, random_state=seed) for name in tables})
