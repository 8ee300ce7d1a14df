"""The nine standard layouts, for any number of lines and transformers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise, zip_longest

from unserved.errors import refuse
from unserved.model.switchgear.equipment import Catalogue
from unserved.model.switchgear.yard import Part, Yard


class _Builder:
    """Lines and transformers are called L1, L2, T1 and so on, and the parts of their bays L1.Q, L1.D and so on."""

    def __init__(self, lines: int, transformers: int, types: Catalogue, breaker: str) -> None:
        self.lines = [f"L{number}" for number in range(1, lines + 1)]
        self.transformers = [f"T{number}" for number in range(1, transformers + 1)]
        self.types, self.breaker_type = types, breaker
        self.parts: list[Part] = []
        self.bars: list[str] = []

    @property
    def alternating(self) -> list[str]:
        return [name for pair in zip_longest(self.lines, self.transformers) for name in pair if name]

    def add(self, name: str, kind: str, *points: str, is_open: bool = False) -> None:
        of_type = self.breaker_type if kind == "breaker" else kind
        self.parts.append(Part(name, kind, of_type, points, self.types[of_type], is_open))

    def busbar(self, name: str) -> str:
        self.add(name, "busbar", name)
        self.add(f"{name}.VT", "voltage_transformer", name)
        return name

    def connection(self, name: str) -> str:
        """A line or transformer with its arrester and protection; returns its point."""
        if name in self.lines:
            self.add(name, "line", name)
            side = ("in", "out")[self.lines.index(name) % 2] if len(self.lines) > 1 else ""
            self.parts[-1] = replace(self.parts[-1], role="feed", transit=side)
            self.add(f"{name}.VT", "voltage_transformer", name)
        else:
            self.add(name, "transformer", name)
            self.parts[-1] = replace(self.parts[-1], role="load")
        self.add(f"{name}.SA", "arrester", name)
        self.add(f"{name}.P", "protection", name)
        return name

    def breaker(self, name: str, start: str, end: str, *, spare: str = "", is_open: bool = False) -> None:
        """A breaker and its current transformer between disconnectors; `spare` is a second choice for `start`."""
        near, far = f"{name}.a", f"{name}.b"
        self.add(f"{name}.D1", "disconnector", start, near)
        if spare:
            self.add(f"{name}.D3", "disconnector", spare, near, is_open=True)
        self.add(f"{name}.Q", "breaker", near, far, is_open=is_open)
        self.add(f"{name}.CT", "current_transformer", far)
        self.add(f"{name}.D2", "disconnector", far, end)

    def bay(self, name: str, bus: str, spare: str = "") -> None:
        self.breaker(name, bus, self.connection(name), spare=spare)

    def tap(self, name: str, point: str) -> None:
        """A connection with a disconnector only."""
        self.add(f"{name}.D", "disconnector", point, self.connection(name))

    def spread(self, attach: Callable[[str, str], None], names: Sequence[str], points: Sequence[str]) -> None:
        for name, point in zip(names, cycle(points)):
            attach(name, point)


def _there_and_back(sections: Sequence[str]) -> list[str]:
    """An order for lines in which, from four on, each section has both an incoming and an outgoing one."""
    return [*sections, *reversed(sections)]


def _block(yard: _Builder) -> None:
    for line, transformer in zip(yard.lines, yard.transformers, strict=True):
        yard.bars.append(yard.connection(transformer))
        yard.bay(line, transformer)


def _bridge(yard: _Builder) -> None:
    yard.bars += ["A", "B"]
    yard.spread(yard.bay, yard.lines, _there_and_back("AB"))
    yard.spread(yard.tap, yard.transformers, "AB")
    yard.breaker("C1", "A", "B")


def _bridge_with_busbars(yard: _Builder) -> None:
    buses = [yard.busbar("B1"), yard.busbar("B2")]
    yard.spread(yard.bay, yard.lines, _there_and_back(buses))
    yard.spread(yard.bay, yard.transformers, buses)
    yard.breaker("C1", *buses)


def _double_bridge(yard: _Builder) -> None:
    yard.bars += ["A", "M", "B"]
    first, middle, *rest = yard.lines
    yard.bay(first, "A")
    yard.tap(middle, "M")
    yard.spread(yard.bay, rest, "BA")
    yard.spread(yard.tap, yard.transformers, "AB")
    yard.breaker("C1", "A", "M")
    yard.breaker("C2", "M", "B")


def _single_busbar(yard: _Builder) -> None:
    yard.spread(yard.bay, yard.alternating, [yard.busbar("B1")])


def _double_busbar(yard: _Builder) -> None:
    other = {yard.busbar("B1"): "B2", yard.busbar("B2"): "B1"}
    for names, buses in ((yard.lines, _there_and_back(list(other))), (yard.transformers, list(other))):
        yard.spread(lambda name, bus: yard.bay(name, bus, other[bus]), names, buses)
    yard.breaker("C1", "B1", "B2")


def _double_busbar_with_bypass(yard: _Builder) -> None:
    _double_busbar(yard)
    yard.breaker("C2", "B1", yard.busbar("B3"), spare="B2", is_open=True)
    for name in yard.alternating:
        yard.add(f"{name}.D4", "disconnector", name, "B3", is_open=True)


def _ring(yard: _Builder) -> None:
    corners = [f"{name}.c" for name in yard.alternating]
    for number, (name, corner) in enumerate(zip(yard.alternating, corners, strict=True), 1):
        yard.tap(name, corner)
        yard.breaker(f"C{number}", corner, corners[number % len(corners)])


def _breaker_and_a_half(yard: _Builder) -> None:
    """A line shares its diameter with a transformer, and every other diameter is turned round."""
    first, second, names = yard.busbar("B1"), yard.busbar("B2"), yard.alternating
    number = 0
    for start in range(0, len(names), 2):
        pair = names[start : start + 2][:: -1 if start % 4 else 1]
        for name in pair:
            yard.tap(name, f"{name}.c")
        points = [first, *(f"{name}.c" for name in pair), second]
        for ends in pairwise(points):
            number += 1
            yard.breaker(f"C{number}", *ends)


@dataclass(frozen=True)
class _Layout:
    title: str
    build: Callable[[_Builder], None]
    least_lines: int = 1
    least_connections: int = 2


LAYOUTS = {
    "block": _Layout("line–transformer block", _block),
    "bridge": _Layout("bridge without busbars", _bridge, 2, 3),
    "bridge_busbars": _Layout("bridge with busbars", _bridge_with_busbars, 2, 3),
    "double_bridge": _Layout("double bridge", _double_bridge, 2, 3),
    "single_busbar": _Layout("single busbar", _single_busbar),
    "double_busbar": _Layout("double busbar", _double_busbar),
    "double_busbar_bypass": _Layout("double busbar with bypass", _double_busbar_with_bypass),
    "ring": _Layout("ring", _ring, 1, 3),
    "breaker_and_a_half": _Layout("breaker-and-a-half", _breaker_and_a_half),
}


def misfit(layout: str, lines: int, transformers: int) -> str:
    """Why the layout cannot have these connections; empty if it can."""
    needs = LAYOUTS[layout]
    if layout == "block" and lines != transformers:
        return "needs as many lines as transformers"
    if lines < needs.least_lines:
        return f"needs at least {needs.least_lines} line{'s' * (needs.least_lines > 1)}"
    if lines + transformers < needs.least_connections:
        return f"needs at least {needs.least_connections} connections"
    if layout == "double_bridge" and lines < 3 and transformers < 2:
        return "needs a third line or a second transformer"
    return ""


def standard_yard(layout: str, lines: int, transformers: int, types: Catalogue, breaker: str) -> Yard:
    if reason := misfit(layout, lines, transformers):
        raise refuse(f"the layout '{layout}' {reason}", "Change the number of lines or transformers, or the layout.")
    builder = _Builder(lines, transformers, types, breaker)
    LAYOUTS[layout].build(builder)
    return Yard(layout, tuple(builder.parts), tuple(builder.bars))
