"""The rule as a maximum flow, for a pure flow problem in which no fair share could change a figure.

Augmenting a flow never takes anything back from a source or a sink. So serving the ranks in turn, each from ordinary
supply and then from one store after another, gives the rule's totals. It is five times as fast as the simplex.
"""

from typing import NamedTuple

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.lp.compiled import UNPROVED
from unserved.engine.lp.reduction import Reduction, Solver
from unserved.engine.outcomes import SOLVED, Ledger, record
from unserved.jit import inlined, subroutine

_UNREACHED = -1


class Graph(NamedTuple):
    """Rows are vertices and columns arcs. Arc j is walked forwards as 2j and backwards as 2j + 1."""

    origin: Ints  # where each walk starts; -1 outside the network
    start: Ints  # each vertex's stretch of `walks`
    walks: Ints
    targets: Ints  # where each of those ends
    supplies: Ints  # the ordinary sources, and room for a store
    spare: Floats  # what each walk could still carry, so an arc's flow is the spare of its backward walk
    work: Ints  # the walk that reached each vertex, the queue, and the sinks in hand


def flow_graph(reduction: Reduction) -> Graph | None:
    problem, rule = reduction.problem, reduction.solver.rule
    shared = np.bincount(rule.rank[: rule.customers], rule.fair[: rule.customers]) > 1
    if not problem.premises.pure_flow or problem.premises.plates or shared.any():
        return None
    cells, (height, width) = problem.matrix.tocoo(), problem.matrix.shape
    origin = np.full(2 * width, -1)
    origin[2 * cells.col + (cells.data > 0)] = cells.row
    tail, head = origin[::2], origin[1::2]
    inner = np.flatnonzero(np.repeat((tail >= 0) & (head >= 0), 2))
    walks = inner[np.argsort(origin[inner], kind="stable")]
    ordinary = np.setdiff1d(np.flatnonzero((tail < 0) & (head >= 0)), problem.stores.discharge)
    start, work = np.searchsorted(origin[walks], np.arange(height + 1)), np.zeros((3, height + width), np.int64)
    return Graph(
        origin, start.astype(np.uint32), walks, origin[walks ^ 1], np.append(ordinary, 0), np.zeros(2 * width), work
    )


@subroutine
def solve_as_flow(s: Solver, g: Graph, ledger: Ledger) -> int:
    """Like `solve`. UNPROVED where two stores are level, as they must then share."""
    variable, rank, upper, x, spare = s.rule.variable, s.rule.rank, s.basis.upper, s.basis.x, g.spare
    customers, ordinary, sinks = s.rule.customers, len(g.supplies) - 1, g.work[2]
    charging, last = (customers + len(rank)) // 2, -1
    for item in range(customers, len(rank)):
        for other in range(customers, item):
            if rank[item] == rank[other] and upper[variable[item]] > 0 and upper[variable[other]] > 0:
                return UNPROVED
    for arc in range(len(spare) // 2):
        spare[2 * arc], spare[2 * arc + 1] = upper[arc], 0.0
    while True:
        best, count, first = 1 << 62, 0, 0
        for item in range(len(rank)):
            if last < rank[item] <= best and not customers <= item < charging:
                if rank[item] < best:
                    best, count, first = rank[item], 0, item
                sinks[count] = variable[item]
                count += 1
        if not count:
            break
        last, low, high, spared = best, 0, ordinary, 1 << 62
        while _augment(g, low, high, count, s.matrix.tolerance) and first < customers:
            store = -1  # the one that the rule spares least
            for item in range(customers, charging):
                if rank[item] < spared and upper[variable[item]] > 0 and (store < 0 or rank[item] > rank[store]):
                    store = item
            if store < 0:
                break
            g.supplies[ordinary], spared, low, high = variable[store], rank[store], ordinary, ordinary + 1
    for v in variable:
        x[v] = spare[2 * v + 1]
    wanted, served = s.effects.wanted, s.effects.served
    for d in range(len(served)):
        ledger.unserved[d] = wanted[d] - x[served[d]]
    return record(ledger, wanted, SOLVED)


@subroutine
def _augment(g: Graph, low: int, high: int, sinks: int, idle: float) -> bool:
    """Pushes from some supplies along breadth-first forests until nothing moves. True if more is wanted."""
    origin, start, walks, spare, work, moved = g.origin, g.start, g.walks, g.spare, g.work, True
    reached, queue = work[0], work[1]
    while True:
        wanted = False
        for k in range(sinks):
            wanted |= spare[2 * work[2, k]] > idle
        if not (wanted and moved):
            return wanted
        for vertex in range(len(start) - 1):
            reached[vertex] = _UNREACHED
        size, done, moved = 0, 0, False
        for k in range(low, high):
            size = _step(reached, queue, size, 2 * g.supplies[k], origin[2 * g.supplies[k] + 1], spare, idle)
        while done < size:
            for k in range(start[queue[done]], start[queue[done] + 1]):
                size = _step(reached, queue, size, walks[k], g.targets[k], spare, idle)
            done += 1
        for k in range(sinks):
            last = 2 * work[2, k]
            if reached[origin[last]] == _UNREACHED:
                continue
            walk, amount = last, spare[last]
            while origin[walk] >= 0:
                walk = reached[origin[walk]]
                amount = min(amount, spare[walk])
            walk = last
            while amount > idle:
                spare[walk] -= amount
                spare[walk ^ 1] += amount
                moved = True
                if origin[walk] < 0:
                    break
                walk = reached[origin[walk]]


@inlined
def _step(reached: Ints, queue: Ints, size: int, walk: int, vertex: int, spare: Floats, idle: float) -> int:
    """Queues the vertex if this walk is the first to reach it. A branch here would be guessed wrongly."""
    before = reached[np.uint64(vertex)]
    is_new = (spare[np.uint64(walk)] > idle) & (before == _UNREACHED)
    reached[np.uint64(vertex)], queue[np.uint64(size)] = before + is_new * (walk - before), vertex
    return size + is_new
