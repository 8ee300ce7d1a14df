"""The compiled loop for outages at a fixed dispatch: who is cut off, and which lines are overloaded."""

from typing import NamedTuple

from unserved.arrays import Floats, Ints, States
from unserved.engine.flows.dc_balance import (
    CAPACITY,
    LOAD,
    NOISE_MW,
    PLAN,
    SLACK,
    TRADE,
    Islands,
    Loads,
    find_factors,
    injection,
)
from unserved.engine.flows.dc_outage import Outage, add, find_root, open_lines, redistribute
from unserved.jit import subroutine, unrolled_kernel

_STRIDE = 64  # lines checked at once
CUT_MWH, OVERLOAD_MWH, HOURS, WORST_LOADING = range(4)


class Layout(NamedTuple):
    """*Units* are the suppliers, demands and ends of planned links, in the order of their nodes in the forest."""

    node: Ints  # by unit
    by_node: Floats  # nodes × lines: the PTDF
    limits: Floats  # with a tolerance added
    safe: Floats  # the flow that is within them either way
    rating: Floats
    start: Ints  # by line
    end: Ints
    behind: Ints  # lines × (first unit, end unit, island label) if it is a bridge of the whole grid, else label 0
    root: int  # a node of the main island, whose label is 0
    outlying: Ints  # the units on other islands of the intact grid
    home: Ints  # by unit: its label in the intact grid
    standing: int  # how many elements, at the end of every state, are out throughout
    closes_start: Ints
    closes: Ints
    opens_start: Ints
    opens: Ints


class Scratch(NamedTuple):
    islands: Islands
    parent: Ints  # by node
    whole: Floats
    flows: Floats


class Findings(NamedTuple):
    by_state: Floats  # states × the four figures named above
    weight: Floats  # by state, for `lost`
    lost: Floats  # MWh by unit: a row per state, or one for their weighted sum
    flows: Floats  # (states × steps) × lines, or no rows
    output: Floats  # (states × steps) × units, or no rows
    worst: Floats  # by line: its highest overload, as a share of its rating
    worst_state: Ints
    times: Ints  # by line: how often it is overloaded
    # The rest is for listing overloads. With no rows in `alone`, none are listed. With them, `times` and the worst
    # loading leave out what is no worse than in the intact grid.
    alone: Floats  # lines × (each element, and last none): overloads, filled in as they are met
    margin: float  # by which an overload must exceed those of the state's subsets
    everything: bool  # whether to list it even so
    length: Ints  # one number: the rows in `listed`
    listed: Floats  # rows of state, line, flow and the subsets' highest overload


@unrolled_kernel
def run_states(
    net: Layout, o: Outage, loads: Loads, s: Scratch, found: Findings, states: States, first: int
) -> tuple[int, bool]:
    """Returns where it stopped: at the end, for want of room to list, or at a state whose flows are not sound."""
    label, sums = s.islands.label, s.islands.sums
    unchanged = False  # whether `whole` holds the intact flows of the only step
    for row in range(first, len(states)):
        if len(found.alone) and found.length[0] + len(s.flows) > len(found.listed):
            return row, True
        size = 0
        while size < states.shape[1] and states[row, size] >= 0:
            size += 1
        state = states[row, :size]
        if not open_lines(o, net.opens_start, net.opens, state):
            return row, False
        apart = s.islands.apart[: _label(net, o, s, state)]
        for step in range(len(loads.hours)):
            hours, mw, cut = loads.hours[step], loads.mw[step], 0.0
            if not (unchanged and len(apart) == 0):
                cut = _balance(net, loads, s, apart, step)
            unchanged = len(loads.hours) == 1 and len(apart) == 0 and cut == 0
            if cut > 0:
                lost = found.lost[min(row, len(found.lost) - 1)]
                for k in range(len(mw) if sums[0, LOAD] < 1 else len(apart)):
                    unit = k if sums[0, LOAD] < 1 else apart[k]
                    lost[unit] += found.weight[row] * hours * mw[unit, LOAD] * (1 - sums[label[unit], LOAD])
            redistribute(o, s.whole, s.flows)
            if len(found.flows):
                _keep(s, mw, found, row * len(loads.hours) + step)
            excess = _overloads(net, s.flows, found, state[: size - net.standing], row)
            found.by_state[row, CUT_MWH] += hours * cut
            found.by_state[row, OVERLOAD_MWH] += hours * excess
            found.by_state[row, HOURS] += hours * (cut + excess > 0)
        for unit in apart:
            label[unit] = 0
    return len(states), True


@subroutine
def _keep(s: Scratch, mw: Floats, found: Findings, case: int) -> None:
    for line in range(len(s.flows)):
        found.flows[case, line] = s.flows[line]
    for unit in range(len(mw)):
        found.output[case, unit] = injection(mw[unit], s.islands.sums[s.islands.label[unit]])
    for link in range(len(s.islands.trades)):
        for unit in s.islands.trades[link]:
            found.output[case, unit] *= not s.islands.tripped[link]


@subroutine
def _label(net: Layout, o: Outage, s: Scratch, state: Ints) -> int:
    """Label the units that are not on the main island, and return their number."""
    label, apart, count, simple = s.islands.label, s.islands.apart, 0, True
    for line in o.bridges[: o.counts[1]]:
        simple &= net.behind[line, 2] > 0
    if simple:
        for unit in net.outlying:
            label[unit], apart[count] = net.home[unit], unit
            count += 1
        for line in o.bridges[: o.counts[1]]:
            for unit in range(net.behind[line, 0], net.behind[line, 1]):
                apart[count] = unit
                count += label[unit] == 0
                label[unit] = max(label[unit], net.behind[line, 2])  # the further out, the higher
    else:
        _join(net, o, s.parent, s.flows)
        main = find_root(s.parent, net.root)
        for unit in range(len(label)):
            root = find_root(s.parent, net.node[unit])
            if root != main:
                label[unit], apart[count] = root + 1, unit
                count += 1
    for element in state:
        for unit in net.closes[net.closes_start[element] : net.closes_start[element + 1]]:
            apart[count] = unit
            count += label[unit] == 0
            label[unit] = len(s.islands.sums) - 1
    return count


@subroutine
def _join(net: Layout, o: Outage, parent: Ints, out: Floats) -> None:
    """Union–find over the lines in service."""
    for node in range(len(parent)):
        parent[node] = node
    for line in range(len(out)):
        out[line] = 0
    for i in range(o.counts[0] + o.counts[1]):
        out[o.opened[i] if i < o.counts[0] else o.bridges[i - o.counts[0]]] = 1
    for line in range(len(out)):
        if not out[line]:
            parent[find_root(parent, net.start[line])] = find_root(parent, net.end[line])


@subroutine
def _balance(net: Layout, loads: Loads, s: Scratch, apart: Ints, step: int) -> float:
    """Find each island's factors and the flows in `whole`. Returns the MW cut."""
    mw, sums, label = loads.mw[step], s.islands.sums, s.islands.label
    cut = find_factors(loads, s.islands, apart, step)
    main, whole, shifted = sums[0], s.whole, loads.circulating
    a, b, c = main[PLAN], main[CAPACITY], main[LOAD]
    planned, full, drawn = loads.flows[step, PLAN], loads.flows[step, CAPACITY], loads.flows[step, LOAD]
    for line in range(len(whole)):
        whole[line] = shifted[line] + a * planned[line] + b * full[line] - c * drawn[line]
    for kind in range(TRADE, min(SLACK + 1, mw.shape[1])):
        add(whole, main[kind], loads.flows[step, kind])
    for unit in apart:
        change = injection(mw[unit], sums[label[unit]]) - injection(mw[unit], main)
        if change:
            add(whole, change, net.by_node[net.node[unit]])
    for link in range(len(s.islands.trades)):
        if s.islands.tripped[link]:
            for unit in s.islands.trades[link]:
                add(whole, -injection(mw[unit], sums[label[unit]]), net.by_node[net.node[unit]])
    return cut


@subroutine
def _overloads(net: Layout, flows: Floats, found: Findings, state: Ints, row: int) -> float:
    """The MW above all ratings together."""
    total = 0.0
    for first in range(0, len(flows), _STRIDE):
        block, safe, hits = flows[first : first + _STRIDE], net.safe[first:], 0
        for k in range(len(block)):
            hits += abs(block[k]) > safe[k]
        k = -1
        while hits:
            k += 1
            if not abs(block[k]) > safe[k]:
                continue
            hits, line = hits - 1, first + k
            excess = max(block[k] - net.limits[1, line], net.limits[0, line] - block[k]) + NOISE_MW
            if excess <= NOISE_MW:
                continue
            share = excess / net.rating[line]
            total += excess
            before = found.alone[line, -1] if len(found.alone) and len(state) else 0.0
            if before == 0 or share > before + found.margin:
                found.times[line] += 1
                found.by_state[row, WORST_LOADING] = max(found.by_state[row, WORST_LOADING], 1 + share)
            if share > found.worst[line] + 1e-9:
                found.worst[line], found.worst_state[line] = share, row
            if len(found.alone):
                for element in state[: len(state) if len(state) > 1 else 0]:
                    before = max(before, found.alone[line, element])
                if len(state) < 2:
                    found.alone[line, state[0] if len(state) else -1] = share
                if found.everything or before == 0 or share > before + found.margin:
                    entry = found.listed[found.length[0]]
                    entry[0], entry[1], entry[2], entry[3] = row, line, block[k], before
                    found.length[0] += 1
    return total
