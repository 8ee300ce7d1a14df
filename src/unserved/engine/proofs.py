"""Two proofs that a stretch of steps has no loss and draws on no store. Neither assumes that an outage harms.

*Cuts.* Where energy only moves between a few nodes, all is served just if each connected set of nodes can be supplied
from within and over its border (Gale's theorem). A copper plate is the case of one node.

*Envelopes.* Take the stretch's lowest supply, with everything out that is out at any time in it, up to the next
switching of a line. If that serves a few patterns of demand, of which each step's is a scaled-down mix, then the same
mix of their dispatches serves the step. Where less demand never harms, the one pattern is each profile's highest.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from unserved.arrays import Flags, Floats, Ints
from unserved.engine.lp.bounds import copy, restart, set_condition, take_out
from unserved.engine.lp.compiled import solve
from unserved.engine.lp.lexicographic import SKIPPED
from unserved.engine.lp.reduction import Solver
from unserved.engine.outcomes import Ledger
from unserved.jit import subroutine
from unserved.problem import Conditions, Problem, Stores

_MOST_NODES, _MOST_MARGINS = 12, 4_000_000  # of one network; and levels × steps × cuts
_MOST_CUTS = 150
BLOCK = 32  # steps


class Clock(NamedTuple):
    ends: Floats  # of the steps, each of which has its own row of the conditions
    loads: Floats  # the factors on all demand that a history may have
    eve: bool
    margin: Floats  # loads × steps × cuts; there may be no cuts
    least_margin: Floats  # the same for each block of steps
    size_mw: Floats  # elements × cuts: the most of each margin that it can take
    patterns: int  # of demand, that an envelope must serve; 0 where none is tried
    switches: Flags  # by element: whether it opens a line
    demand_mw: Floats  # this and the next by multiplier, at a factor of 1
    supply_mw: Floats
    unit_mw: Floats  # by element; these last two only guide the choice of a stretch


def clock_of(problem: Problem, like: Problem, c: Conditions, hours: Floats, loads: Floats, eve: bool) -> Clock:
    """`like` is the problem itself, or one that it extends with no effect on whether all can be served."""
    demand_mw = np.bincount(c.multiplier[problem.served], c.nominal[problem.served], c.factors.shape[1]).astype(float)
    enough = 2 * (c.factors @ demand_mw).max() * loads.max()  # more is of no use, and is not finite
    margin, size = _cuts(problem, like, c, loads, enough)
    supply, units = like.of_kind("source", "power", "heat"), np.zeros(len(problem.upper))
    units[supply] = np.minimum(c.nominal[supply], 1e6 * enough)
    supply_mw = np.bincount(c.multiplier, units, len(demand_mw)).astype(float)
    unit_mw = problem.closes.sign() @ (units * c.factors.min(axis=0)[c.multiplier]) * (1 - problem.left)
    patterns = 1 if like.premises.peak_is_worst else len(c.of_demand)
    patterns *= bool(problem.premises.scalable) and not size.shape[1]
    cuts = margin, np.ascontiguousarray(np.minimum.reduceat(margin, np.arange(0, len(hours), BLOCK), axis=1)), size
    return Clock(np.cumsum(hours), loads, eve, *cuts, patterns, problem.can_help, demand_mw, supply_mw, unit_mw)


def _cuts(problem: Problem, like: Problem, c: Conditions, loads: Floats, enough: float) -> tuple[Floats, Floats]:
    inside = _connected_sets(like) if like.premises.pure_flow and not len(like.islanding.follower) else []
    if not 0 < len(inside) <= _MOST_CUTS or len(inside) > max(_MOST_MARGINS // (len(loads) * len(c.factors)), 8):
        return np.zeros((len(loads), len(c.factors), 0)), np.zeros((len(problem.elements), 0))
    net = np.array(inside, float) @ like.matrix
    net[:, like.stores.discharge] = 0  # they may be empty
    feeding = np.flatnonzero((net > 0).any(axis=0))
    capacity, feeds, draws = np.minimum(c.of_columns(feeding), enough), net[:, feeding] > 0, -net[:, like.served]
    margin = capacity @ feeds.T - loads[:, None, None] * (c.of_columns(like.served) @ draws.T) - 1e-9 * enough
    most = np.zeros((len(problem.upper), len(net)))
    most[feeding], most[like.served] = (capacity.max(axis=0) * feeds).T, 2 * enough * max(len(feeding), 1) * draws.T
    return np.ascontiguousarray(margin), np.ascontiguousarray(
        problem.closes.sign() @ most * (1 - problem.left[:, None])
    )


def _connected_sets(problem: Problem) -> list[Flags]:
    """The connected sets of rows that hold a demand; none if there are too many."""
    joined = abs(problem.matrix) @ abs(problem.matrix).T
    rows, loaded = joined.shape[0], problem.matrix[:, problem.served].tocoo().row
    if np.bincount(connected_components(joined, directed=False)[1]).max() > _MOST_NODES:
        return []
    near = [{*joined[[row]].tocoo().col.tolist()} for row in range(rows)]
    found = waiting = {frozenset([row]) for row in loaded.tolist()}
    while waiting and len(found) <= _MOST_CUTS:
        waiting = {own | {other} for own in waiting for row in own for other in near[row]} - found
        found = found | waiting
    return [np.isin(np.arange(rows), own) for own in sorted(map(sorted, found))]


@subroutine
def find_stretch(
    c: Conditions,
    clock: Clock,
    time: Floats,
    element: Ints,
    out: Flags,
    lowest: Floats,
    step: int,
    most: int,
    load: float,
) -> tuple[int, float]:
    """The last step of a stretch whose envelope has enough supply in all, and the time at which it ends.

    `time` and `element` are the events to come. `out` gains those in the stretch, and `lowest` gets its least factors.
    """
    table, ends, unit_mw, switches = c.factors, clock.ends, clock.unit_mw, clock.switches
    supply_mw, demand_mw = clock.supply_mw, clock.demand_mw
    last, event, until, out_mw, peak = step - 1, 0, ends[-1], 0.0, 0.0
    for k in range(len(out)):
        out_mw += unit_mw[k] * out[k]
    for k in range(len(lowest)):
        lowest[k] = table[step, k]
    while last - step + 1 < most and (last < step or ends[last] < until):
        t, ahead, stop, supply, demand = last + 1, event, until, 0.0, 0.0
        while ahead < len(time) and time[ahead] < ends[t]:
            if switches[element[ahead]]:
                stop = time[ahead]
                break
            out_mw, ahead = out_mw + unit_mw[element[ahead]] * (not out[element[ahead]]), ahead + 1
        for k in range(len(lowest)):
            supply += supply_mw[k] * min(lowest[k], table[t, k])
            demand += demand_mw[k] * table[t, k]
        peak = max(peak, demand * load)
        if supply - out_mw < peak:
            break
        for k in range(len(lowest)):
            lowest[k] = min(lowest[k], table[t, k])
        for k in range(event, ahead):
            out[element[k]] = True
        last, event, until = t, ahead, stop
    return last, min(until, ends[last])


@subroutine
def serves_envelope(
    s: Solver,
    ledger: Ledger,
    c: Conditions,
    stores: Stores,
    clock: Clock,
    state: Ints,
    factors: Floats,
    steps: Ints,
    load: float,
) -> bool:
    """`factors` are the stretch's lowest; `steps` are its first and last.

    Each profile has at least some share of the total demand. Each pattern gives the rest of the highest total to one.
    """
    m, b, e, rank, table, demand_mw = s.matrix, s.basis, s.effects, s.rule.rank, c.factors, clock.demand_mw
    profiles, lower, upper = c.of_demand, b.lower, b.upper
    share, highest, peak = np.ones(len(profiles)), np.zeros(len(profiles)), 0.0
    for t in range(steps[0], steps[1] + 1):
        total = 0.0
        for k in profiles:
            total += demand_mw[k] * table[t, k]
        peak = max(peak, total * load)
        for j in range(len(profiles) if total > 0 else 0):
            highest[j] = max(highest[j], table[t, profiles[j]] * load)
            share[j] = min(share[j], demand_mw[profiles[j]] * table[t, profiles[j]] / total)
    rest, ranks, served = 1.0, np.empty(len(rank), np.int64), True
    for j in range(len(share)):
        rest -= share[j]
    for item in range(len(rank)):
        ranks[item], rank[item] = rank[item], SKIPPED  # only whether all can be served is asked
    for favoured in range(clock.patterns if rest > 1e-12 else 1):
        for j in range(len(profiles)):
            mw = peak * (share[j] + max(rest, 0.0) * (j == favoured))
            factors[profiles[j]] = mw / demand_mw[profiles[j]] if demand_mw[profiles[j]] > 0 else 0.0
            factors[profiles[j]] = highest[j] if clock.patterns == 1 else factors[profiles[j]]
        demand = set_condition(e, c, factors)
        if not favoured:  # the other patterns differ little from the first
            restart(b, s.origin, demand)
        copy(lower, e.lower)
        copy(upper, e.upper)
        for k in range(len(stores.discharge)):
            upper[stores.discharge[k]] = upper[stores.charge[k]] = 0.0
        take_out(m, b, e, state)
        for v in e.served:
            lower[v] = upper[v]
        served = solve(s, ledger, False) == 0
        if not served:
            break
    for item in range(len(rank)):
        rank[item] = ranks[item]
    return served
