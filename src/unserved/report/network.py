"""The network picture, as shapes for the page's template."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from unserved.model import Model
from unserved.report.layout import node_positions

WIDTH, _MARGIN = 1000, 55
_CARRIERS = {"electricity": "#0072B2", "gas": "#009E73", "heat": "#CC79A7", "oil": "#333333", "water": "#56B4E9"}
_OTHER_CARRIER = "#888888"
# Light to dark, so that it reads in grey and with any colour vision.
RAMP = ("#fdc863", "#f5983a", "#dd6414", "#a93a06", "#5c1a02")
_MOST_LABELS = 150
_LETTER = 6.0, 11.0  # width and height

Point = tuple[float, float]


@dataclass(frozen=True)
class Shape:
    kind: str  # link, source, plant, storage or node
    name: str
    path: str
    tie: str = ""  # thin lines to the nodes that it is connected to
    colour: str = ""
    demands: tuple[str, ...] = ()
    label: Point | None = None


@dataclass(frozen=True)
class Picture:
    height: int
    shapes: list[Shape]
    carriers: dict[str, str]
    events: dict[str, tuple[str, ...]]
    hidden: set[str]  # nodes whose name means an element
    dense: bool


def shade(value: float, largest: float) -> str:
    return RAMP[min(int(len(RAMP) * value / largest), len(RAMP) - 1)] if value > 0 else ""


@lru_cache(maxsize=2)
def picture(model: Model) -> Picture:
    points, height = _fitted(node_positions(model))
    size = float(np.clip(70 / math.sqrt(len(points)), 1.6, 9)) * 0.7
    nodes, demands = model.table("nodes"), model.table("demands")
    customers = demands.groupby("node")["id"].agg(tuple).to_dict()
    carriers = {carrier: _CARRIERS.get(carrier, _OTHER_CARRIER) for carrier in nodes["carrier"]}
    shapes = [*_links(model, points, size), *_units(model, points, size)]
    for name, carrier in nodes[["id", "carrier"]].to_numpy():
        (x, y), radius = points[name], size * (1.25 if name in customers else 0.6)
        label = (round(x, 1), round(y + radius + 11, 1)) if len(points) <= _MOST_LABELS else None
        outline = f"M{x - radius:.1f} {y:.1f}a{radius:.1f} {radius:.1f} 0 1 1 0 .1z"
        shapes.append(Shape("node", name, outline, "", carriers[carrier], customers.get(name, ()), label))
    events = dict(model.table("events")[["id", "members"]].to_numpy())
    hidden = {shape.name for shape in shapes if shape.kind != "node"} & points.keys()
    return Picture(height, _readable(shapes), carriers, events, hidden, len(points) > 300)


def _readable(shapes: list[Shape]) -> list[Shape]:
    """Drops each label that would run into another, keeping customers' first. Pointing at a shape still names it."""
    kept: dict[int, tuple[float, float, float]] = {}
    for position, shape in sorted(enumerate(shapes), key=lambda item: not item[1].demands):
        if shape.label:
            (x, y), half = shape.label, _LETTER[0] * len(shape.name) / 2
            if all(abs(x - x2) > half + half2 or abs(y - y2) > _LETTER[1] for x2, y2, half2 in kept.values()):
                kept[position] = x, y, half
    return [shape if position in kept else replace(shape, label=None) for position, shape in enumerate(shapes)]


def _fitted(positions: dict[str, Point]) -> tuple[dict[str, Point], int]:
    points = np.array(list(positions.values()))
    span = np.ptp(points, axis=0)
    height = int(np.clip(max(WIDTH * span[1] / (span[0] or 1), 90 * math.sqrt(len(points))), 340, 720))
    unit = np.where(span > 0, (points - points.min(axis=0)) / np.where(span > 0, span, 1), 0.5)
    margin = _MARGIN * (1.8 if len(points) < 20 else 1)  # a small network has larger shapes, and more labels
    x, y = margin + unit[:, 0] * (WIDTH - 2 * margin), height - margin - unit[:, 1] * (height - 2 * margin)
    return dict(zip(positions, zip(x.tolist(), y.tolist(), strict=True), strict=True)), height


def _links(model: Model, points: dict[str, Point], size: float) -> list[Shape]:
    links = [(name, *sorted(ends)) for name, *ends in model.table("links")[["id", "from", "to"]].to_numpy()]
    circuits, drawn, shapes = Counter(link[1:] for link in links), Counter[tuple](), []
    for name, start, end in links:
        (x1, y1), (x2, y2) = points[start], points[end]
        bow = (drawn[start, end] - (circuits[start, end] - 1) / 2) * 2.4 * size / (math.hypot(x2 - x1, y2 - y1) or 1)
        drawn[start, end] += 1
        middle = f"{(x1 + x2) / 2 - bow * (y2 - y1):.1f} {(y1 + y2) / 2 + bow * (x2 - x1):.1f}"
        shapes.append(Shape("link", name, f"M{x1:.1f} {y1:.1f}Q{middle} {x2:.1f} {y2:.1f}"))
    return shapes


def _units(model: Model, points: dict[str, Point], size: float) -> list[Shape]:
    """Each sits on a ring round one of its nodes: a plant with its heat customers, else with its fuel."""
    units = [
        (table[:-1], name, [node])
        for table in ("sources", "storages")
        for name, node in model.table(table)[["id", "node"]].to_numpy()
    ]
    for name, *nodes in model.table("plants")[["id", "heat_node", "fuel_node", "power_node", "backup_node"]].to_numpy():
        units.append(("plant", name, [node for node in nodes if node]))
    around, placed, shapes = Counter(nodes[0] for *_, nodes in units), Counter[str](), []
    for kind, name, nodes in units:
        (x, y), count = points[nodes[0]], around[nodes[0]]
        # The ring is open at the bottom, where the node's name goes.
        angle = math.pi * (1.5 + min(1.1, 0.3 * count) * ((placed[nodes[0]] + 0.5) / count - 0.5))
        placed[nodes[0]] += 1
        reach, half = size * max(3.4 if len(units) > 12 or count == 1 else 11, 0.48 * count), 0.72 * size
        x, y = x + reach * math.cos(angle), y + reach * math.sin(angle)
        corners: dict[str, list[Point]] = {
            "source": [(0, -1.2), (1.2, 1), (-1.2, 1)],
            "plant": [(-1, -1), (1, -1), (1, 1), (-1, 1)],
            "storage": [(0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)],
        }
        outline = "M" + "L".join(f"{x + half * dx:.1f} {y + half * dy:.1f}" for dx, dy in corners[kind]) + "z"
        tie = "".join(f"M{x:.1f} {y:.1f}L{points[node][0]:.1f} {points[node][1]:.1f}" for node in nodes)
        label = (round(x, 1), round(y - 2 * half, 1)) if len(units) <= 12 else None
        shapes.append(Shape(kind, name, outline, tie, label=label))
    return shapes
