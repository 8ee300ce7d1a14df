"""Which normally open switches the operators close once a part is isolated."""

from collections import Counter

import networkx as nx

from unserved.model.switchgear.yard import Yard

_SHARED_ZONE = 1000  # dearer than any number of ordinary closings


def restoration(yard: Yard, dead: frozenset[str]) -> frozenset[int]:
    """Rejoin every connection that can be, the nearest first, by the way that needs the fewest closings.

    A disconnector in a connection's own protection zone comes last: so a bay is bypassed through the bypass breaker,
    and not hung on its neighbour's.
    """
    live = [index for index in yard.switches if dead.isdisjoint(yard.parts[index].points)]
    spare = [index for index in live if yard.parts[index].normally_open]
    if not spare:
        return frozenset()
    group = yard.groups(index for index in live if not yard.parts[index].normally_open)
    ends = [yard.parts[index].points[0] for index in yard.connections]
    if dead.isdisjoint(ends) and len({group[end] for end in ends}) == len({yard.island_of[end] for end in ends}):
        return frozenset()
    own_zones = {yard.zone_of[end] for end in ends}
    graph = nx.Graph()
    for index in spare:
        part = yard.parts[index]
        shared = part.kind == "disconnector" and any(yard.zone_of[point] in own_zones for point in part.points)
        first, second = (group[point] for point in part.points)
        weight = _SHARED_ZONE if shared else 1
        if not graph.has_edge(first, second) or weight < graph[first][second]["weight"]:
            graph.add_edge(first, second, weight=weight, switch=index)
    waiting = [
        name for name, _ in Counter(group[end] for end in ends if end not in dead).most_common() if name in graph
    ]
    closings: set[int] = set()
    while waiting:
        joined = [waiting.pop(0)]
        while waiting:
            distance, paths = nx.multi_source_dijkstra(graph, joined)
            nearest = min((name for name in waiting if name in distance), key=distance.get, default=None)
            if nearest is None:
                break
            closings |= {graph.edges[edge]["switch"] for edge in nx.utils.pairwise(paths[nearest])}
            joined += paths[nearest][1:]
            waiting = [name for name in waiting if name not in joined]
    return frozenset(closings)
