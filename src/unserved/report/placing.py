"""Positions for the nodes that have no coordinates."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from unserved.model import Model

_MOST_FOR_SPRINGS = 200
_PIVOTS = 50


def afresh(model: Model, nodes: list[str]) -> dict[str, tuple[float, float]]:
    """All of them, from the connections."""
    graph = _graph(model, nodes)
    return {name: (float(x), float(y)) for name, (x, y) in zip(graph, _automatic(graph), strict=True)}


def beside(model: Model, nodes: list[str], placed: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Those that are `placed`, and each other one near a neighbour."""
    graph = _graph(model, nodes)
    positions = {name: (x, y) for name, x, y in placed.itertuples()}
    reach = 0.04 * float(np.ptp(placed.to_numpy(), axis=0).max() or 1.0)
    parents = {node: near for near, node in nx.bfs_edges(nx.compose(graph, nx.star_graph([0, *positions])), 0)}
    for turn, name in enumerate([*parents, *(name for name in graph if name not in parents)]):
        if name not in positions:
            x, y = positions.get(parents.get(name, ""), placed.min().to_numpy())
            positions[name] = x + reach * np.cos(2.4 * turn), y + reach * np.sin(2.4 * turn)
    return positions


def _graph(model: Model, nodes: list[str]) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    ends = model.table("links")[["from", "to"]].to_numpy().tolist()
    for plant in model.table("plants")[["fuel_node", "backup_node", "power_node", "heat_node"]].to_numpy():
        joined = [node for node in plant if node]
        ends += [[joined[-1], other] for other in joined[:-1]]
    graph.add_edges_from(sorted(map(tuple, ends)))
    return graph


def _automatic(graph: nx.Graph) -> np.ndarray:
    """Kamada–Kawai; on large networks, its cheap relative, pivot multidimensional scaling."""
    joined = graph.copy()
    islands = sorted(min(island) for island in nx.connected_components(graph))
    joined.add_edges_from(((islands[0], other) for other in islands[1:]), weight=2)
    if len(graph) <= _MOST_FOR_SPRINGS:
        layout = nx.kamada_kawai_layout(joined)
        return np.array([layout[name] for name in graph])
    matrix = sparse.csr_matrix(nx.to_scipy_sparse_array(joined, dtype=float))
    distances = [shortest_path(matrix, indices=0)]
    while len(distances) < _PIVOTS:
        distances.append(shortest_path(matrix, indices=int(np.min(distances, axis=0).argmax())))
    squared = np.array(distances).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(sizes[:2])
    # Leaves on one node are equally far from every pivot, and would be drawn on top of each other.
    turns = 2.4 * np.arange(len(points))
    return points + 0.006 * np.ptp(points) * np.column_stack([np.cos(turns), np.sin(turns)])
