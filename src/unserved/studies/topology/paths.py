"""How many ways lead from one node to another. Each parallel circuit is a way, and one-way links are obeyed."""

import random
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow

from unserved.arrays import Ints

_TRIES = 16  # at a lower bound, before the paths are counted
_HOPELESS = 20  # how many times short of the cap a bound may be, and another still be worth trying


class Paths:
    """Nodes are numbers, and sets of nodes the bits of an integer. A node has one path to itself."""

    def __init__(self, size: int, tails: Ints, heads: Ints) -> None:
        places = tails.astype(np.int32), heads.astype(np.int32)
        self._circuits = sparse.csr_array((np.ones(len(tails), np.int32), places), (size, size))
        rows = self._circuits.tolil()
        self._ahead = [list(zip(row, map(int, n), strict=True)) for row, n in zip(rows.rows, rows.data, strict=True)]
        self._behind = [sum(1 << node for node in row) for row in self._circuits.T.tolil().rows]
        self.island = connected_components(self._circuits, directed=False)[1]
        near, chance = (self._circuits + self._circuits.T).tolil().rows, random.Random(0)
        self._shuffled = [[chance.sample(row, len(row)) for row in near] for _ in range(_TRIES)]
        self._out, self._in = np.bincount(tails, minlength=size), np.bincount(heads, minlength=size)
        self._hubs = {self.island[node]: node for node in np.argsort(np.minimum(self._out, self._in)).tolist()}
        self._flows: dict[tuple[int, int], int] = {}

    def disjoint(self, start: int, end: int) -> int:
        """The most paths that share no link (Menger's theorem).

        For any nodes, flow(a, c) ≥ min(flow(a, b), flow(b, c)). So the flows to and from one hub settle most pairs.
        """
        hub = self._hubs[self.island[end]]
        if start == end:
            return 1
        if hub not in (start, end):
            there, on = self._flow(start, hub), self._flow(hub, end)
            least = min(there, on)
            if (
                least == min(self._out[start], self._in[end])
                or least == there < self._flow(end, hub)
                or least == on < self._flow(hub, start)
            ):
                return least
        return self._flow(start, end)

    def simple(self, starts: list[int], end: int, cap: int) -> list[int]:
        """The number of paths that pass no node twice, from each start; `cap` stands for that many or more."""
        known: dict[tuple[int, int], int] = {}
        least = [0] * len(self._ahead)

        def count(start: int) -> int:
            for near in self._shuffled:
                if least[start] < cap:
                    least[:] = map(max, least, self._along(_ordered(near, start, end), cap))
                if not cap / _HOPELESS <= least[start] < cap:
                    break
            return cap if least[start] == cap else self._count(start, end, cap, known)

        return [1 if start == end else count(start) for start in starts]

    def _flow(self, start: int, end: int) -> int:
        if (start, end) not in self._flows:
            self._flows[start, end] = int(maximum_flow(self._circuits, start, end).flow_value)
        return self._flows[start, end]

    def _along(self, order: list[int], cap: int) -> list[int]:
        """A lower bound for each node: its paths to the first of `order` that only step to earlier ones."""
        ways = [0] * len(self._ahead)
        ways[order[0]] = 1
        for node in order[1:]:
            total = 0
            for near, circuits in self._ahead[node]:
                total += circuits * ways[near]
            ways[node] = min(total, cap)
        return ways

    def _count(self, start: int, end: int, cap: int, known: dict[tuple[int, int], int]) -> int:
        """Depth first. What remains of a path depends only on its tip and on the nodes that can still reach the end."""

        def opened(node: int, free: int, circuits: int) -> list:
            free = self._reaching(end, free & ~(1 << node))
            return [(node, free), circuits, known.get((node, free), 0), steps(node, free)]

        def steps(node: int, free: int) -> Iterator[tuple[int, int]]:
            onward = () if (node, free) in known else self._ahead[node]
            return iter([(near, circuits) for near, circuits in onward if free >> near & 1])

        # A stack in place of recursion, as a path can be longer than Python's limit.
        stack, found = [opened(start, -1, 1)], 0
        while stack:
            (node, free), circuits, count, onward = top = stack[-1]
            step = next(onward, None) if count < cap else None
            if step is None:
                found = known[node, free] = min(count, cap)
                stack.pop()
                if stack:
                    stack[-1][2] += circuits * found
            elif step[0] == end:
                top[2] += step[1]
            else:
                stack.append(opened(step[0], free, step[1]))
        return found

    def _reaching(self, end: int, free: int) -> int:
        reached = waiting = 1 << end
        while waiting:
            node = waiting.bit_length() - 1
            new = self._behind[node] & free & ~reached
            reached, waiting = reached | new, waiting ^ (1 << node) | new
        return reached


def _ordered(near: list[list[int]], start: int, end: int) -> list[int]:
    """Tarjan's st-ordering from `end` to `start`, then the nodes that lie on no path between them.

    Each node between the two has a neighbour on either side, and a depth-first search winds, so in a mesh a great
    many paths keep to this order.
    """
    met, rank, low, parent = [start, end], {start: 0, end: 1}, {start: 0, end: 1}, {end: start}
    stack = [(end, iter(near[end]))]
    while stack:
        node, onward = stack[-1]
        for other in onward:
            if other not in rank:
                rank[other] = low[other] = len(met)
                parent[other] = node
                met.append(other)
                stack.append((other, iter(near[other])))
                break
            if rank[other] < low[node]:
                low[node] = rank[other]
        else:
            stack.pop()
            low[parent[node]] = min(low[parent[node]], low[node])
    after, before, aside = {end: start}, {start: end}, []
    child_is_after = {start: False}
    for node in met[2:]:
        above = parent[node]
        if above not in after or low[node] >= rank[above]:
            aside.append(node)
            continue
        child_is_after[above] = not child_is_after[met[low[node]]]
        left, right = (above, after[above]) if child_is_after[above] else (before[above], above)
        after[left], before[node], after[node], before[right] = node, left, right, node
    order = [end]
    while order[-1] != start:
        order.append(after[order[-1]])
    return order + aside
