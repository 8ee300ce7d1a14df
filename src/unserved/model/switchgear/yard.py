"""A diagram as a graph: switches join points, and every other part stands at one point."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from networkx.utils import UnionFind

from unserved.model.switchgear.equipment import CONNECTIONS, SWITCHES, Equipment


@dataclass(frozen=True)
class Part:
    id: str
    kind: str
    type: str
    points: tuple[str, ...]
    data: Equipment
    normally_open: bool = False
    role: str = ""  # of a line or transformer: feed or load
    transit: str = ""  # in or out
    load_mw: float = 0.0  # that it alone supplies


@dataclass(frozen=True, eq=False)
class Yard:
    """Parts are referred to by position, and where two ways to switch are equally good the earlier part is used."""

    name: str
    parts: tuple[Part, ...]
    bars: tuple[str, ...] = ()  # points to draw as bars, though they hold no busbar

    def of_kind(self, *kinds: str) -> list[int]:
        return [index for index, part in enumerate(self.parts) if part.kind in kinds]

    @cached_property
    def points(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(point for part in self.parts for point in part.points))

    @cached_property
    def switches(self) -> list[int]:
        return self.of_kind(*SWITCHES)

    @cached_property
    def connections(self) -> list[int]:
        return self.of_kind(*CONNECTIONS)

    @cached_property
    def closed(self) -> list[int]:
        return [index for index in self.switches if not self.parts[index].normally_open]

    @cached_property
    def element_of(self) -> dict[str, int]:
        """Each point's calculation element: what the disconnectors isolate together."""
        return self.groups(self.of_kind("breaker"))

    @cached_property
    def zone_of(self) -> dict[str, int]:
        """Each point's protection zone in normal running: what the breakers trip together."""
        return self.groups(index for index in self.closed if self.parts[index].kind == "disconnector")

    @cached_property
    def island_of(self) -> dict[str, int]:
        return self.groups(self.closed)

    def groups(self, switches: Iterable[int]) -> dict[str, int]:
        """Numbers, from 1, the sets of points that these switches join."""
        sets = UnionFind(self.points)
        for index in switches:
            sets.union(*self.parts[index].points)
        numbers: dict[str, int] = {}
        return {point: numbers.setdefault(sets[point], len(numbers) + 1) for point in self.points}

    def isolated_for(self, part: Part) -> frozenset[str]:
        """The points that are dead during its repair. Work on a disconnector needs both its sides dead."""
        elements = {self.element_of[point] for point in part.points}
        return frozenset(point for point, element in self.element_of.items() if element in elements)

    def tripped_by(self, part: Part) -> list[int]:
        """The breakers that must open for a short circuit in it, in normal running."""
        zones = {self.zone_of[point] for point in part.points}
        return [
            index
            for index in self.closed
            if sum(self.zone_of[point] in zones for point in self.parts[index].points) == 1
        ]
