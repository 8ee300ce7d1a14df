"""Where the parts of a single-line diagram go: each point has a level, and each switch and connection a column."""

from collections import defaultdict
from dataclasses import dataclass, field

from unserved.model.switchgear.yard import Yard


@dataclass
class Placement:
    """Levels count upward. A part that is not a switch runs from its point to `tip`."""

    bars: list[str]
    level: dict[str, float] = field(default_factory=dict)
    column: dict[int, int] = field(default_factory=dict)
    tip: dict[int, float] = field(default_factory=dict)
    width: int = 0


def place(yard: Yard) -> Placement:
    """Busbars are horizontal. What lies between them is a bay, drawn as a tree that grows away from its first bar."""
    at = defaultdict(list)
    for index in (*yard.switches, *yard.connections):
        for point in yard.parts[index].points:
            at[point].append(index)
    bars = _bars(yard, at)
    bays = _bays(yard, bars, at)
    far = _far_bars(yard, bars, bays)
    near = [bar for bar in bars if bar not in far]
    placement = Placement(bars, _near_levels(yard, near, bays))
    for bay in bays:
        parts = [yard.parts[index] for index in bay]
        upward = any(part.role == "feed" or not far.isdisjoint(part.points) for part in parts)
        if far and any(part.role == "load" for part in parts) and sum(part.kind == "breaker" for part in parts) < 2:
            upward = False
        start = max(placement.level[bar] for bar in near) if upward else min(placement.level[bar] for bar in near)
        _Tree(yard, at, placement, far, 1 if upward else -1).grow(bay, start)
    top = max([*placement.level.values(), *placement.tip.values()])
    placement.level |= {bar: top + 1 + 0.6 * number for number, bar in enumerate(sorted(far, key=bars.index))}
    return placement


def _bars(yard: Yard, at: dict[str, list[int]]) -> list[str]:
    """A yard, or a piece of it, that has no busbar starts from its busiest point."""
    bars = list(dict.fromkeys([*(yard.parts[index].points[0] for index in yard.of_kind("busbar")), *yard.bars]))
    piece = yard.groups(yard.switches)
    for point in sorted(yard.points, key=lambda point: -len(at[point])):
        if piece[point] not in {piece[bar] for bar in bars}:
            bars.append(point)
    return bars


def _bays(yard: Yard, bars: list[str], at: dict[str, list[int]]) -> list[list[int]]:
    """Each bay's switches and connections, starting at its first bar. A coupler comes between its two bars."""
    bays, seen = [], set()
    for first in (index for bar in bars for index in at[bar]):
        if first in seen:
            continue
        bay = [first]
        seen.add(first)
        for index in bay:
            inner = (point for point in yard.parts[index].points if point not in bars)
            for other in (other for point in inner for other in at[point] if other not in seen):
                seen.add(other)
                bay.append(other)
        bays.append(bay)

    def position(bay: list[int]) -> tuple[float, bool]:
        touched = {bars.index(point) for index in bay for point in yard.parts[index].points if point in bars}
        return sum(touched) / len(touched), not any(yard.parts[index].role for index in bay)

    return sorted(bays, key=position)


def _bars_of(yard: Yard, bars: list[str], bay: list[int]) -> dict[str, set[str]]:
    """For each bar that the bay touches, the bay's points that are one switch from it."""
    found: dict[str, set[str]] = defaultdict(set)
    for points in (yard.parts[index].points for index in bay):
        for bar in (point for point in points if point in bars):
            found[bar] |= set(points) - {bar}
    return found


def _far_bars(yard: Yard, bars: list[str], bays: list[list[int]]) -> set[str]:
    """Those at the other end of the bays: a bypass busbar, or the second of a breaker-and-a-half."""
    near, far = {bars[0]}, set[str]()
    for bay in (bay for bay in bays if any(yard.parts[index].role for index in bay)):
        touched = _bars_of(yard, bars, bay)
        root = touched[min(touched, key=bars.index)]
        for bar, points in touched.items():
            (near if points & root or points == root else far).add(bar)
    return far - near


def _near_levels(yard: Yard, near: list[str], bays: list[list[int]]) -> dict[str, float]:
    """Sections in a row share a level; bars that run side by side do not."""
    spans: dict[str, list[int]] = defaultdict(list)
    for number, bay in enumerate(bays):
        for bar in _bars_of(yard, near, bay):
            spans[bar].append(number)
    levels: dict[str, float] = {}
    for bar in near:
        own = spans[bar] or [0]
        beside = [levels[other] for other in levels if spans[other] and spans[other][-1] > own[0]]
        beside += [
            levels[other]
            for other in levels
            if any(set(yard.parts[index].points) == {bar, other} for index in yard.switches)
        ]
        levels[bar] = min(beside, default=0.6) - 0.6
    return levels


@dataclass
class _Tree:
    yard: Yard
    at: dict[str, list[int]]
    placement: Placement
    far: set[str]
    step: int

    def grow(self, bay: list[int], start: float) -> None:
        first = next((index for index in bay if self._touches_near(index)), bay[0])
        inner = [point for point in self.yard.parts[first].points if point not in self.placement.bars]
        self.placement.column[first] = self.placement.width
        if inner:
            self._visit(inner[0], start + self.step)
        else:
            self._end(first, start)

    def _touches_near(self, index: int) -> bool:
        return any(point in self.placement.bars and point not in self.far for point in self.yard.parts[index].points)

    def _visit(self, point: str, level: float) -> None:
        """Depth first, so that the way onward keeps its column and every loop closes in a column of its own."""
        placement, before = self.placement, self.placement.width
        placement.level[point] = level
        for index in sorted(self.at[point], key=lambda index: self._rank(index, point)):
            if index in placement.column:
                continue
            other = next((end for end in self.yard.parts[index].points if end != point), point)
            turns_back = other != point and (other in placement.level or (other in self.far and self.step < 0))
            placement.width += turns_back and placement.width == before
            placement.column[index] = placement.width
            if other in placement.level or other in placement.bars:
                self._end(index, level)
            else:
                self._visit(other, level + self.step)
        placement.width = max(placement.width, before + 1)

    def _rank(self, index: int, point: str) -> int:
        """The way through the bay, then side branches, then the ways back."""
        ends = [end for end in self.yard.parts[index].points if end != point]
        if not ends:
            return 2
        if ends[0] in self.far:
            return 0 if self.step > 0 and not any(self.yard.parts[other].role for other in self.at[point]) else 3
        if ends[0] in self.placement.level:
            return 3
        return 1 if any(self.yard.parts[other].role for other in self.at[ends[0]]) else 0

    def _end(self, index: int, level: float) -> None:
        if self.yard.parts[index].role:
            self.placement.tip[index] = level + self.step
        self.placement.width += 1
