"""Writes a model down as a `Problem`."""

import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from math import inf, isnan, radians
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from unserved.engine.arrays import Flags
from unserved.engine.problem import Problem
from unserved.model import Model
from unserved.model.ordering import natural_key

BASE_MVA = 100.0
_USED = [
    *("id", "node", "from", "to", "capacity_mw", "capacity_factor", "profile", "one_way", "reactance_pu", "shift_deg"),
    *("cost", "aux_node", "aux_share", "fuel_node", "backup_node", "power_node", "power_mw", "heat_node", "heat_mw"),
    *("efficiency", "backup_efficiency", "mode", "mw", "priority", "group", "members"),
]

_UNOWNED = frozenset(("served", "slack", "angle"))  # no element's outage closes these

Row = dict[str, Any]


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Rows by the thousand set off full garbage collections, which find nothing and take as long as the work."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_without_collecting()
def formulate(model: Model, elements: Sequence[str] | None = None, step: int | None = None) -> Problem:
    """The problem at a time step (default: the peak), in which `elements` (default: all that can fail) may be out."""
    elements = tuple(model.elements.index if elements is None else elements)
    nodes = [node["id"] for node in _rows(model, "nodes")]
    lp = _Builder(nodes)
    for link in _rows(model, "links"):
        _link(lp, link)
    for source in _rows(model, "sources"):
        capacity = source["capacity_mw"] * source["capacity_factor"] if source["capacity_factor"] else 0.0
        lp.column("source", source["id"], capacity, [(source["node"], 1)], profile=source["profile"])
    for storage in _rows(model, "storages"):
        lp.column("storage", storage["id"], storage["power_mw"], [(storage["node"], 1)])
    for plant in _rows(model, "plants"):
        _plant(lp, plant)
    demands = _rows(model, "demands")
    served = [lp.column("served", d["id"], d["mw"], [(d["node"], -1)], profile=d["profile"]) for d in demands]
    effects = _effects(lp, model, elements)
    labels = np.array(lp.labels, object).reshape(-1, 3)
    gaps = labels[:, 0] == "gap"
    rows, columns, values = np.array(lp.entries).reshape(-1, 3).T
    matrix = sparse.csc_array((values, (rows.astype(int), columns.astype(int))), (len(lp.rhs), len(lp.upper)))
    matrix.eliminate_zeros()
    problem = Problem(
        matrix=matrix,
        rhs=np.array(lp.rhs, float),
        lower=np.array(lp.lower, float),
        upper=np.array(lp.upper, float),
        nominal=np.array(lp.upper, float),
        columns=pd.DataFrame(labels, columns=["kind", "owner", "profile"], dtype=object),
        nodes=tuple(nodes),
        elements=elements,
        closes=_incidence(effects, ~gaps),
        frees=_incidence(effects, gaps),
        demands=tuple(demand["id"] for demand in demands),
        served=np.array(served, np.int64),
        priority=np.array([demand["priority"] for demand in demands], np.int64),
        groups=model.groups,
        group_of=pd.Index(model.groups).get_indexer([demand["group"] for demand in demands]),
        timeline=model._timeline,
    )
    return problem.at(model._step() if step is None else step)


class _Builder:
    def __init__(self, nodes: Sequence[str]) -> None:
        self.node_row = {node: row for row, node in enumerate(nodes)}
        self.rhs = [0.0] * len(nodes)
        self.lower: list[float] = []
        self.upper: list[float] = []
        # Both flat, three values at a time.
        self.labels: list[str] = []
        self.entries: list[float] = []
        self.of_element: dict[str, list[int]] = defaultdict(list)
        self.of_node: dict[str, list[int]] = defaultdict(list)
        self._angles: dict[str, int] = {}

    def column(
        self,
        kind: str,
        owner: str,
        upper: float,
        injections: Iterable[tuple[str, float]] = (),
        lower: float = 0.0,
        profile: str = "",
    ) -> int:
        """A variable that puts so many MW into each node per unit."""
        column = len(self.upper)
        self.lower.append(lower)
        self.upper.append(upper)
        self.labels += kind, owner, profile
        if kind not in _UNOWNED:
            self.of_element[owner].append(column)
        for node, amount in injections:
            if node and amount:
                self.entries += self.node_row[node], column, amount
                self.of_node[node].append(column)
        return column

    def row(self, terms: Iterable[tuple[int, float]], rhs: float = 0.0) -> None:
        for column, value in terms:
            self.entries += len(self.rhs), column, value
        self.rhs.append(rhs)

    def angle(self, node: str) -> int:
        if node not in self._angles:
            self._angles[node] = self.column("angle", node, inf, lower=-inf)
        return self._angles[node]


def _link(lp: _Builder, link: Row) -> None:
    name, start, end, capacity = link["id"], link["from"], link["to"], link["capacity_mw"]
    aux, dc = (link["aux_node"], -link["aux_share"]), not isnan(link["reactance_pu"])
    # Each direction is a variable of its own wherever the size of the flow matters, and not just its sign.
    signed = dc and not link["one_way"] and not link["aux_share"] and not link["cost"] > 0
    flows = [(lp.column("flow", name, capacity, [(start, -1), (end, 1), aux], -capacity if signed else 0.0), 1)]
    if not (signed or link["one_way"]):
        flows.append((lp.column("reverse", name, capacity, [(start, 1), (end, -1), aux]), -1))
    if dc:
        gap = lp.column("gap", name, 0.0)
        for node in (start, end):
            lp.of_node[node].append(gap)
        # Angles are in radians × BASE_MVA.
        drop = [(column, sign * link["reactance_pu"]) for column, sign in flows]
        lp.row([*drop, (lp.angle(start), -1), (lp.angle(end), 1), (gap, 1)], -BASE_MVA * radians(link["shift_deg"]))


def _plant(lp: _Builder, plant: Row) -> None:
    name = plant["id"]
    dual_fuel = bool(plant["fuel_node"] and plant["backup_node"])
    draws = [(plant["aux_node"], -plant["aux_share"])]
    if not dual_fuel:
        draws.append((plant["fuel_node"], -1 / plant["efficiency"]))
    outputs = {
        kind: lp.column(kind, name, plant[f"{kind}_mw"], [(plant[f"{kind}_node"], 1), *draws])
        for kind in ("power", "heat")
        if plant[f"{kind}_node"]
    }
    if dual_fuel:
        fuel = lp.column("fuel", name, inf, [(plant["fuel_node"], -1)])
        backup = lp.column("backup", name, inf, [(plant["backup_node"], -1)])
        burnt = [(fuel, -plant["efficiency"]), (backup, -plant["backup_efficiency"])]
        lp.row([*((column, 1) for column in outputs.values()), *burnt])
    if plant["mode"] == "backpressure" and len(outputs) == 2:
        ratio = plant["power_mw"] / plant["heat_mw"]
        lp.row([(outputs["power"], 1), (outputs["heat"], -ratio), (lp.column("slack", name, inf), 1)])


def _effects(lp: _Builder, model: Model, elements: Sequence[str]) -> list[list[int]]:
    """The columns that each element's outage touches."""
    causes = {event["id"]: event["members"] for event in _rows(model, "events")}
    return [
        sorted({column for part in causes.get(name, (name,)) for column in lp.of_element.get(part) or lp.of_node[part]})
        for name in elements
    ]


def _incidence(rows: Sequence[Sequence[int]], wanted: Flags) -> sparse.csr_array:
    columns = np.fromiter(chain.from_iterable(rows), np.int64)
    start = np.cumsum([0, *map(len, rows)])
    matrix = sparse.csr_array((wanted[columns].astype(float), columns, start), (len(rows), len(wanted)))
    matrix.eliminate_zeros()
    return matrix


def _rows(model: Model, table: str) -> list[Row]:
    frame = model._draft[table]
    if frame.empty:
        return []
    cells = {name: frame[name].tolist() for name in _USED if name in frame}
    rows = (dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True))
    return sorted(rows, key=lambda row: natural_key(row["id"]))
