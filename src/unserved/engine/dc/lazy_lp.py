"""The stages of `StagedLP` over injections alone. A line's limit becomes a row only when a dispatch breaks it.

An optimum that breaks no limit is an optimum of the full problem, and its duals are too, so each stage is held just as
`StagedLP` holds it.
"""

from typing import NamedTuple

import numpy as np

from unserved.engine.arrays import Flags, Floats, Ints
from unserved.engine.dc.kernel import inner, merged
from unserved.engine.dc.outage import Outage, add, copy, find_gaps, redistribute
from unserved.engine.dc.reduction import Reduced
from unserved.engine.dc.simplex import Tableau, append_row, minimise, move, new_tableau
from unserved.engine.stages import DUAL_TOLERANCE, REACHED

OVERLOAD_MW = 1e-7  # the solver's own tolerance
_MOST_LINE_ROWS, _MOST_FAIR_ROWS = 1000, 1000


class LazyLP(NamedTuple):
    t: Tableau
    demand: Floats
    limits: Floats  # the least and the most flow
    whole: Floats  # the flows that `counted` would cause with every line in service
    counted: Floats
    flows: Floats
    line_of: Ints  # by row, or -1
    pressing: Flags  # by row: whether some stage would have gained from a wider limit
    sharing: Ints  # the demands whose share is still open
    share_row: Ints  # by demand
    even: Floats  # by demand
    typical: Floats  # one number: the mean demand


def new_lazy_lp(net: Reduced) -> LazyLP:
    (lines, columns), demands = net.by_line.shape, len(net.served)
    rows = len(net.balances) + min(lines, _MOST_LINE_ROWS) + min(demands, _MOST_FAIR_ROWS) + 1
    t = new_tableau(rows, columns)
    t.willing[net.served] = 1e-3
    by_line = np.zeros((2, lines)), np.zeros(lines), np.zeros(columns), np.zeros(lines)
    by_row = np.zeros(rows, np.int64), np.zeros(rows, bool)
    by_demand = *np.zeros((2, demands), np.int64), np.zeros(demands)
    return LazyLP(t, np.zeros(demands), *by_line, *by_row, *by_demand, np.ones(1))


@merged
def settle(lp: LazyLP, net: Reduced, o: Outage) -> bool:
    """From the point and bounds in the tableau, reach the state's outcome. False if it was not proved."""
    t = lp.t
    n = len(t.nonbasic)
    t.height[0] = 0
    for j in range(n):
        t.nonbasic[j], t.cost[j] = j, 0.0
    for i in range(len(net.balances)):
        copy(t.rows[i], net.balances[i])
        _append(lp, np.int64(-1), 0.0, 0.0, 0.0)
    for i in range(o.counts[1]):
        if not _write_line(lp, net, o, o.ties[i]):
            return False
        row = t.rows[t.height[0]]
        for j in range(n):
            row[j] = np.rint(row[j]) if abs(row[j] - np.rint(row[j])) < 1e-9 else row[j]
        _append(lp, np.int64(-1), 0.0, 0.0, 0.0)
    islands = t.height[0] if net.separate else 0
    for rank in range(len(net.fair)):
        demands = net.by_rank[net.by_rank_start[rank] : net.by_rank_start[rank + 1]]
        for d in demands:
            t.cost[net.served[d]] = -1.0
        if not _optimise(lp, net, o):
            return False
        wanted = got = 0.0
        for d in demands:
            j = net.served[d]
            t.cost[j] = 0.0
            wanted += t.upper[j]
            got += t.x[j]
        if got >= wanted * (1 - REACHED):
            for d in demands:
                t.lower[net.served[d]] = t.upper[net.served[d]] = t.x[net.served[d]]
            continue
        _note_pressing(lp)
        for j in range(n):
            v = t.nonbasic[j]
            if abs(t.reduced[v]) > DUAL_TOLERANCE:
                t.lower[v] = t.upper[v] = t.x[v]
        if net.fair[rank]:
            count = 0
            for d in demands:
                lp.sharing[count] = d
                count += t.lower[net.served[d]] < t.upper[net.served[d]]
            if count > 1 and not (_share_evenly(lp, net, o, count, islands) or _share_fairly(lp, net, o, count)):
                return False
    return len(net.fair) > 0


@inner
def _append(lp: LazyLP, line: int, offset: float, lower: float, upper: float) -> None:
    lp.line_of[lp.t.height[0]], lp.pressing[lp.t.height[0]] = line, False
    append_row(lp.t, offset, lower, upper)


@inner
def _write_line(lp: LazyLP, net: Reduced, o: Outage, line: int) -> bool:
    """Write the line's flow per unit of each column, during the outage, to the next row, if there is one."""
    if lp.t.height[0] == len(lp.line_of):
        return False
    row = lp.t.rows[lp.t.height[0]]
    find_gaps(o, o.mutual[line])
    copy(row, net.by_line[line])
    for i in range(o.counts[0]):
        add(row, -o.gaps[i], net.by_line[o.opened[i]])
    for j in range(len(row)):
        row[j] = row[j] if abs(row[j]) > 1e-12 else 0.0
    return True


@inner
def _recount(lp: LazyLP, net: Reduced) -> None:
    """Bring `whole` up to date with the dispatch."""
    x, counted = lp.t.x, lp.counted
    for j in range(len(counted)):
        if x[j] != counted[j]:
            add(lp.whole, x[j] - counted[j], net.by_column[j])
            counted[j] = x[j]


@inner
def overloads(flows: Floats, limits: Floats) -> int:
    count, least, most = 0, limits[0], limits[1]
    for line in range(len(flows)):
        count += (flows[line] > most[line] + OVERLOAD_MW) | (flows[line] < least[line] - OVERLOAD_MW)
    return count


@inner
def _optimise(lp: LazyLP, net: Reduced, o: Outage) -> bool:
    t, flows, least, most = lp.t, lp.flows, lp.limits[0], lp.limits[1]
    while minimise(t, lp.typical[0]):
        _recount(lp, net)
        redistribute(o, lp.whole, flows)
        count = overloads(flows, lp.limits)
        if not count:
            return True
        # Mending the worst often mends its neighbours.
        for _ in range(min(count, 2 + count // 4)):
            line, worst = np.int64(-1), 0.0
            for other in range(len(flows)):
                excess = max(flows[other] - most[other], least[other] - flows[other])
                if excess > worst:
                    line, worst = other, excess
            for i in range(t.height[0]):
                if lp.line_of[i] == line:
                    return False
            if not _write_line(lp, net, o, line):
                return False
            offset, row = flows[line], t.rows[t.height[0]]
            for j in range(len(row)):
                offset -= row[j] * t.x[j]
            _append(lp, line, offset, least[line], most[line])
            flows[line] = 0.0
    return False


@inner
def _note_pressing(lp: LazyLP) -> None:
    for i in range(lp.t.height[0]):
        lp.pressing[i] |= lp.line_of[i] >= 0 and abs(lp.t.reduced[len(lp.counted) + i]) > 1e-11


@merged
def _share_evenly(lp: LazyLP, net: Reduced, o: Outage, count: int, islands: int) -> bool:
    """Try one fraction for all the open demands of an island. Its total is held, so nothing could be fairer.

    Two demands are in one island if they enter the first `islands` rows alike.
    """
    t, sharing = lp.t, lp.sharing
    first = 0
    while first < count:
        end, wanted, got, leader = first, 0.0, 0.0, net.served[sharing[first]]
        for k in range(first, count):
            d, apart = sharing[k], 0.0
            for i in range(islands):
                apart += abs(t.rows[i, net.served[d]] - t.rows[i, leader])
            if apart < 0.5:
                sharing[k], sharing[end] = sharing[end], d
                end, wanted, got = end + 1, wanted + lp.demand[d], got + t.x[net.served[d]]
        for k in range(first, end):
            lp.even[k] = lp.demand[sharing[k]] * min(1.0, max(0.0, got / wanted))
        first = end
    for k in range(count):
        j = net.served[sharing[k]]
        t.lower[j] = t.upper[j] = lp.even[k]
        move(t, j, lp.even[k])
    if _optimise(lp, net, o):
        return True
    for k in range(count):
        t.lower[net.served[sharing[k]]], t.upper[net.served[sharing[k]]] = 0.0, lp.demand[sharing[k]]
    return False


@merged
def _share_fairly(lp: LazyLP, net: Reduced, o: Outage, count: int) -> bool:
    """Raise the least served fraction, hold the demands that cannot do better, and raise the rest again."""
    t, sharing = lp.t, lp.sharing
    level, largest = len(t.nonbasic) - 1, 0.0
    if t.height[0] + count > len(lp.line_of):
        return False
    for k in range(count):
        largest = max(largest, lp.demand[sharing[k]])
    for k in range(count):
        d, row = sharing[k], t.rows[t.height[0]]
        for j in range(len(row)):
            row[j] = 0.0
        row[net.served[d]], row[level], lp.share_row[d] = 1.0, -lp.demand[d] / largest, level + 1 + t.height[0]
        _append(lp, np.int64(-1), 0.0, 0.0, np.inf)
    t.upper[level], t.cost[level] = np.inf, -1.0
    # The total is held, so the last demand left open has no freedom.
    while count > 1:
        if not _optimise(lp, net, o):
            return False
        _note_pressing(lp)
        spare = wanted = 0.0
        for k in range(count):
            spare += t.x[lp.share_row[sharing[k]]]
            wanted += lp.demand[sharing[k]]
        before, count = count, 0
        for k in range(before):
            d = sharing[k]
            if spare <= REACHED * wanted or t.reduced[lp.share_row[d]] > DUAL_TOLERANCE:
                t.lower[net.served[d]] = t.upper[net.served[d]] = t.x[net.served[d]]
                t.lower[lp.share_row[d]] = -np.inf
            else:
                sharing[count] = d
                count += 1
        if count == before:
            return False
    if count:
        t.lower[lp.share_row[sharing[0]]] = -np.inf
    t.cost[level] = 0.0
    return True
