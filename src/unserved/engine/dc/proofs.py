"""Proves a state from the dispatches of its single outages, and solves it if that fails.

The *origin* is a dispatch of the intact system. Each element has a *remedy*: how the origin changes when it alone is
out. A state's witness is the origin plus the remedies of its elements, rechecked against every bound and rating.

An outage can help, but only by moving flows. Without line limits, taking more out only shrinks the feasible set. So an
outcome that no limit presses on is a *floor* for every larger set, and a witness that reaches it proves the state.
"""

from typing import NamedTuple

import numpy as np

from unserved.engine.arrays import Flags, Floats, Ints, States
from unserved.engine.dc.kernel import inner, kernel, merged
from unserved.engine.dc.lazy_lp import OVERLOAD_MW, LazyLP, overloads, settle
from unserved.engine.dc.outage import Outage, add, copy, redistribute, take_out
from unserved.engine.dc.reduction import Reduced

UNPROVED = -1
_NOISE_MW = 1e-9


class Known(NamedTuple):
    """Arrays by element have a last entry for the intact system."""

    upper: Floats  # of the columns
    limits: Floats
    roomy: Floats  # narrower limits, which leave a remedy room for further outages
    origin: Floats
    whole: Floats  # the origin's flows
    ready: Flags  # by element: whether its remedy has been sought
    cut: Ints  # by element: its row in `Cuts`, or UNPROVED
    floor: Flags  # by element
    moves: Ints  # by element: how many columns its remedy changes
    moved: Ints  # elements × those columns
    amounts: Floats
    flows: Floats  # elements × lines: what the remedy adds to `whole`


class Cuts(NamedTuple):
    """Unserved MW by demand, as the rows of a sparse matrix. Row 0 is empty."""

    counts: Ints  # rows, states solved
    start: Ints
    demand: Ints
    mw: Floats
    dense: Floats  # scratch


@kernel
def settle_states(
    lp: LazyLP, net: Reduced, o: Outage, known: Known, cuts: Cuts, states: States, first: int, learn: bool, out: Ints
) -> int:
    """Fill `out` with rows of `cuts`, from state `first` on. Returns where it stopped, for want of room or at the end.

    With `learn`, each state is one element or none, and its dispatch is kept.
    """
    intact, stale = len(known.cut) - 1, True
    for row in range(first, len(states)):
        if cuts.counts[0] + 1 >= len(cuts.start) or cuts.start[cuts.counts[0]] + len(net.served) > len(cuts.mw):
            return row
        size = 0
        while size < states.shape[1] and states[row, size] >= 0:
            size += 1
        state = states[row, :size]
        alone = np.int64(state[0]) if size else intact
        if size <= 1 and known.ready[alone]:
            out[row] = known.cut[alone]
            continue
        if stale:
            copy(lp.t.x, known.origin)
        out[row], stale = UNPROVED, False
        if not _open_lines(net, o, state):
            continue
        if not learn:
            out[row] = _prove(lp, net, o, known, state)
        if out[row] == UNPROVED:
            cuts.counts[1] += 1
            stale = True
            if _solve(lp, net, o, known, state, learn):
                out[row] = _record(lp, net, cuts, known.cut[intact])
                if learn:
                    _keep(lp, known, alone, out[row])
    return len(states)


@inner
def _open_lines(net: Reduced, o: Outage, state: Ints) -> bool:
    o.counts[0] = o.counts[1] = 0
    sound = True
    for element in state:
        for k in range(net.opens_start[element], net.opens_start[element + 1]):
            sound = sound and take_out(o, net.opens[k])
    return sound


@inner
def _superpose(lp: LazyLP, known: Known, state: Ints) -> None:
    """Add the remedies to the dispatch, which is at the origin."""
    copy(lp.whole, known.whole)
    for element in state:
        for k in range(known.moves[element]):
            lp.t.x[known.moved[element, k]] += known.amounts[element, k]
        if known.moves[element]:
            add(lp.whole, 1.0, known.flows[element])


@inner
def _prove(lp: LazyLP, net: Reduced, o: Outage, known: Known, state: Ints) -> int:
    """The state's row in `Cuts`, or UNPROVED. The dispatch is at the origin, before and after."""
    intact = culprit = len(known.cut) - 1
    for element in state:
        if known.ready[element] and known.cut[element] != known.cut[intact]:
            if culprit != intact:
                return UNPROVED
            culprit = element
    if not (known.floor[culprit] and known.floor[intact]):
        return UNPROVED
    x, faults = lp.t.x, 0
    _superpose(lp, known, state)
    for element in state:
        for k in range(net.closes_start[element], net.closes_start[element + 1]):
            faults += abs(x[net.closes[k]]) > _NOISE_MW
    for element in state:
        for k in range(known.moves[element]):
            j = known.moved[element, k]
            faults += x[j] < -_NOISE_MW or x[j] > known.upper[j] + _NOISE_MW
            x[j] = known.origin[j]
    if faults:
        return UNPROVED
    redistribute(o, lp.whole, lp.flows)
    for i in range(o.counts[1]):
        faults += abs(lp.flows[o.ties[i]]) > OVERLOAD_MW
    return UNPROVED if faults or overloads(lp.flows, known.limits) else known.cut[culprit]


@merged
def _solve(lp: LazyLP, net: Reduced, o: Outage, known: Known, state: Ints, roomy: bool) -> bool:
    """With `roomy`, start from the narrower limits, and widen those that press until none does."""
    t = lp.t
    copy(t.x, known.origin)
    _superpose(lp, known, state)
    copy(lp.counted, t.x[: len(lp.counted)])
    for side in range(2):
        copy(lp.limits[side], known.roomy[side] if roomy else known.limits[side])
    while True:
        copy(t.upper, known.upper)
        for element in state:
            for k in range(net.closes_start[element], net.closes_start[element + 1]):
                t.upper[net.closes[k]] = 0.0
        for j in range(len(known.upper)):
            t.lower[j], t.x[j] = 0.0, min(max(t.x[j], 0.0), t.upper[j])
        if not settle(lp, net, o):
            return False
        widened = False
        for i in range(t.height[0] if roomy else 0):
            for side in range(2 if lp.pressing[i] else 0):
                now, full = lp.limits[side, lp.line_of[i]], known.limits[side, lp.line_of[i]]
                if now != full:
                    widened = True
                    lp.limits[side, lp.line_of[i]] = full if now / full > 0.96 else (now + full) / 2
        if not widened:
            return True


@inner
def _record(lp: LazyLP, net: Reduced, cuts: Cuts, usual: int) -> int:
    """The row of the tableau's outcome: `usual` if it is the same, or else a new one."""
    dense, row = cuts.dense, cuts.counts[0]
    for d in range(len(dense)):
        dense[d] = 0.0
    for d in range(len(dense)):
        short = lp.demand[d] - lp.t.x[net.served[d]]
        if short != 0.0:
            dense[net.reported_as[d]] += short
    first = end = cuts.start[row]
    for d in range(len(dense)):
        if dense[d] > 10 * _NOISE_MW:
            cuts.demand[end], cuts.mw[end] = d, dense[d]
            end += 1
    if end == first:
        return 0
    if usual > 0 and end - first == cuts.start[usual + 1] - cuts.start[usual]:
        differences = 0
        for k in range(first, end):
            other = cuts.start[usual] + k - first
            differences += cuts.demand[k] != cuts.demand[other] or abs(cuts.mw[k] - cuts.mw[other]) > _NOISE_MW
        if not differences:
            return usual
    cuts.start[row + 1], cuts.counts[0] = end, row + 1
    return row


@inner
def _keep(lp: LazyLP, known: Known, element: int, cut: int) -> None:
    t = lp.t
    known.ready[element], known.cut[element], known.floor[element] = True, cut, True
    for i in range(t.height[0]):
        known.floor[element] &= not lp.pressing[i]
    if element == len(known.cut) - 1:
        copy(known.origin, t.x[: len(known.origin) - 1])
        copy(known.whole, lp.whole)
        return
    count = 0
    for j in range(len(known.origin) - 1):
        if t.x[j] != known.origin[j]:
            known.moved[element, count], known.amounts[element, count] = j, t.x[j] - known.origin[j]
            count += 1
    known.moves[element] = count
    if count:
        copy(known.flows[element], lp.whole)
        add(known.flows[element], -1.0, known.whole)
