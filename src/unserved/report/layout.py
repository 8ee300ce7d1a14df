"""Where each node is drawn."""

import numpy as np

from unserved.model import Model

_MOST_SPREAD, _PUSHES = 400, 40


def node_positions(model: Model) -> dict[str, tuple[float, float]]:
    """The model's coordinates; for nodes without any, a layout from the connections."""
    nodes = model.table("nodes").set_index("id").sort_index()
    placed = nodes[["x", "y"]].dropna()
    usable = len(placed) >= len(nodes) / 2 and (len(nodes) < 2 or len(placed.drop_duplicates()) > 1)
    if usable and len(placed) == len(nodes):
        return {name: (x, y) for name, x, y in placed.itertuples()}
    from unserved.report.placing import afresh, beside  # NetworkX is slow to load

    return beside(model, list(nodes.index), placed) if usable else afresh(model, list(nodes.index))


def spread_out(points: np.ndarray) -> np.ndarray:
    """Within the unit square, with crowded nodes pushed apart: a city's gas, power and heat often share a position."""
    points, count = _fitted(points), len(points)
    gap, turns = min(0.12, 0.55 / np.sqrt(count)), 2.4 * np.arange(count)
    _, place, sharing = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    points += 0.2 * gap * (sharing[place.ravel()] > 1)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(_PUSHES if count <= _MOST_SPREAD else 0):
        across, up = (axis - axis[:, None] for axis in points.T)
        distance = np.sqrt(across * across + up * up)
        overlap, distance = np.maximum(gap - distance, 0), np.maximum(distance, 1e-9)
        points += 0.25 * np.column_stack([(apart * overlap / distance).sum(axis=0) for apart in (across, up)])
    return _fitted(points)


def _fitted(points: np.ndarray) -> np.ndarray:
    span = np.ptp(points, axis=0)
    return np.where(span > 0, (points - points.min(axis=0)) / np.where(span > 0, span, 1), 0.5)
