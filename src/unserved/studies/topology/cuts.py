"""Bridges and cut nodes, with what lies on each side. One depth-first tree gives them all, and every side's sums."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from unserved.arrays import Floats
from unserved.model.names import natural_key

SIDE = ("nodes", "supply_nodes", "demand_nodes", "supply_mw", "demand_mw")
_SIDE_COLUMNS = (*SIDE, "imbalance")
_BRIDGE_COLUMNS = ["link", "carrier", "from", "to", "shortfall_mw"]
_BRIDGE_COLUMNS += [f"{end}_{name}" for end in ("from", "to") for name in _SIDE_COLUMNS]

Graph = dict[str, dict[str, list[tuple[str, str]]]]  # by node and neighbour, each link's id and start


class Forest:
    """`sites` is indexed by node, with `carrier` and the columns of SIDE. A link starts with its id and two ends."""

    def __init__(self, links: Iterable[Sequence[str]], sites: pd.DataFrame) -> None:
        graph: Graph = {node: {} for node in sites.index}
        for name, start, end, *_ in links:
            for one, other in ((start, end), (end, start)):
                graph[one].setdefault(other, []).append((name, start))
        self.graph, self.carrier = graph, sites["carrier"].to_dict()
        reached = _depth_first(graph)
        order, self.parent = list(reached), {node: above for node, above in reached.items() if above is not None}
        self.rank = {node: rank for rank, node in enumerate(order)}
        # Unlimited supplies are counted apart, in a last entry, so that sums can be subtracted.
        values = np.array(sites[list(SIDE)], float)
        values = np.column_stack([np.where(np.isinf(values), 0.0, values), np.isinf(values).any(axis=1)])
        self.own = dict(zip(sites.index, values, strict=True))
        self.below, self.low = dict(self.own), dict(self.rank)
        self.root: dict[str, str] = {}
        for node in order:
            self.root[node] = self.root[self.parent[node]] if node in self.parent else node
        for node in reversed(order):
            above = self.parent.get(node)
            # A second circuit to the parent is a way back up, like any other.
            ways = (self.rank[near] for near, own in graph[node].items() if near != above or len(own) > 1)
            self.low[node] = min([self.low[node], *ways])
            if above is not None:
                self.low[above] = min(self.low[above], self.low[node])
                self.below[above] = self.below[above] + self.below[node]

    def bridges(self) -> pd.DataFrame:
        rows: list[tuple] = []
        for node, above in self.parent.items():
            if self.low[node] > self.rank[above]:
                [(link, start)], whole = self.graph[above][node], self.below[self.root[node]]
                sides = {node: self.below[node], above: whole - self.below[node]}
                ends = (node, above) if start == node else (above, node)
                described = [value for end in ends for value in _described(sides[end], whole)]
                shortfall = _added_shortfall(list(sides.values()), whole)
                rows.append((link, self.carrier[node], *ends, shortfall, *described))
        return pd.DataFrame(sorted(rows, key=lambda row: natural_key(row[0])), columns=_BRIDGE_COLUMNS)

    def cut_nodes(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row per cut node, and a row per part that its loss leaves."""
        hanging: dict[str, list[str]] = {}
        for node, above in self.parent.items():
            if self.low[node] >= self.rank[above]:
                hanging.setdefault(above, []).append(node)
        cuts, parts = [], []
        for node in sorted(hanging, key=natural_key):
            whole, sides = self.below[self.root[node]], {child: self.below[child] for child in hanging[node]}
            if node in self.parent:
                sides[self.parent[node]] = whole - self.own[node] - sum(sides.values())
            if len(sides) > 1:
                own_mw = self.own[node][SIDE.index("demand_mw")]
                unfed = self.own[node] * (np.arange(len(whole)) == SIDE.index("demand_mw"))
                shortfall = _added_shortfall([*sides.values(), unfed], whole)
                cuts.append((node, self.carrier[node], len(sides), own_mw, shortfall))
                parts += [(node, near, *_described(side, whole)) for near, side in sides.items()]
        return (
            pd.DataFrame(cuts, columns=["node", "carrier", "parts", "own_demand_mw", "shortfall_mw"]),
            pd.DataFrame(parts, columns=["node", "towards", *_SIDE_COLUMNS]),
        )


def _depth_first(graph: Graph) -> dict[str, str | None]:
    """Each node's parent, in the order in which the nodes are reached."""
    parents: dict[str, str | None] = {}
    stack: list[tuple[str, str | None]] = [(node, None) for node in reversed(graph)]
    while stack:
        node, above = stack.pop()
        if node not in parents:
            parents[node] = above
            stack += [(near, node) for near in reversed(graph[node])]
    return parents


def _described(side: Floats, whole: Floats) -> tuple[int, int, int, float, float, float]:
    """SIDE, then the imbalance: how far its supply nodes per demand node are above those of the whole network."""
    nodes, supplies, demands, supply_mw, demand_mw, unlimited = (side.round(6) + 0.0).tolist()
    imbalance = supplies * whole[2] / (demands * whole[1]) - 1 if demands and whole[1] else np.nan
    return int(nodes), int(supplies), int(demands), np.inf if unlimited else supply_mw, demand_mw, imbalance


def _added_shortfall(sides: list[Floats], whole: Floats) -> float:
    def short(side: Floats) -> float:
        *_, supply_mw, demand_mw, unlimited = side
        return 0.0 if unlimited else max(demand_mw - supply_mw, 0.0)

    return round(sum(map(short, sides)) - short(whole), 6) + 0.0
