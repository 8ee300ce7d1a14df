"""The kernel that lives through histories in continuous time, from one change to the next.

A change is an element going out or coming back, a new step, or a store running empty, full or level with another. While
no store needs the network, stretches of steps are passed over on the `proofs` that they have no loss, or because
they are known to be safe beforehand.
"""

from typing import NamedTuple

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.engine.lp.bounds import copy, restart, set_condition, set_state
from unserved.engine.lp.compiled import UNPROVED, solve
from unserved.engine.lp.reduction import Solver
from unserved.engine.lp.simplex import ACCEPTED
from unserved.engine.outcomes import Ledger, is_full
from unserved.engine.proofs import BLOCK, Clock, find_stretch, serves_envelope
from unserved.engine.screening.maxflow import Graph, solve_as_flow
from unserved.engine.storage import is_at_rest, prepare_stores, rest, run_stores
from unserved.jit import subroutine, unrolled_kernel
from unserved.problem import Conditions, Stores

FINISHED, FULL, ASKING = range(3)
# Before its first step a history is set up, and may be shown its last step, so that a loss under way is not a new one.
NEW, EVE = -2, -1
_FLOWS_A_SOLVE = 8  # maximum flows that take as long as an envelope's solve
_FIRST_REACH = 48  # steps; it grows while envelopes hold, and shrinks when one fails
HISTORY, STEP, EVENT, REACH, SPELLS, SOLVES, SAFE = range(7)  # the places in `Progress.at`


class Histories(NamedTuple):
    """Everything is in service at first, and each event switches one element. Those at time 0 set the start."""

    first: Ints  # each history's first event, and last their number
    time: Floats  # in hours from the first step; rising within a history
    element: Ints
    level: Ints  # by history: its place in `Clock.loads`


class Progress(NamedTuple):
    """The spells with a loss, and all that the kernel needs in order to carry on where it stopped."""

    at: Ints
    now: Floats
    down: Flags
    held: Floats  # MWh by store
    gauges: Floats
    factors: Floats  # of the state in hand
    spells: Floats  # rows of history, step, start, hours and outcome


@unrolled_kernel
def walk(
    s: Solver,
    ledger: Ledger,
    c: Conditions,
    stores: Stores,
    clock: Clock,
    h: Histories,
    known: Floats,
    p: Progress,
    graph: Graph | None,
    answer: int,
) -> int:
    """After ASKING, call again with the outcome as `answer`, and the stores' dispatch in the basis.

    `known` has rows of history, start, end, first step and last step, in order, for times that have no loss.
    """
    m, b, e = s.matrix, s.basis, s.effects
    ends, down, held, factors, table, margin = clock.ends, p.down, p.held, p.factors, c.factors, clock.margin
    history, step, event, reach, now = p.at[HISTORY], p.at[STEP], p.at[EVENT], p.at[REACH], p.now[0]
    time, elements, firsts, levels, size_mw, gauges = h.time, h.element, h.first, h.level, clock.size_mw, p.gauges
    steps, cuts, idle, status = len(ends), margin.shape[2], ACCEPTED * m.tolerance, FINISHED
    state, ever, span = np.empty(len(down), np.int32), np.empty(len(down), np.bool_), np.empty(2, np.int64)
    ahead, least_margin = p.at[SAFE], clock.least_margin
    shortest = clock.patterns * (1 if graph is None else _FLOWS_A_SOLVE)  # of the stretches that pay for an envelope
    out_mw, hungry, resting = np.zeros(cuts), True, False
    for element in range(len(down)):
        for cut in range(cuts):
            out_mw[cut] += size_mw[element, cut] * down[element]
    while history < len(levels):
        if step == NEW:
            if 2 * p.at[SPELLS] > len(p.spells):
                status = FULL
                break
            for element in range(len(down)):
                down[element] = False
            for cut in range(cuts):
                out_mw[cut] = 0.0
            copy(held, stores.initial_mwh)
            for k in range(gauges.size):
                gauges[k // len(held), k % len(held)] = 0.0
            step, event, reach, now, hungry = EVE if clock.eve else 0, firsts[history], _FIRST_REACH, 0.0, True
        level, last, final = levels[history], step, firsts[history + 1]
        while event < final and time[event] <= now:
            element = elements[event]
            down[element], event = not down[element], event + 1
            for cut in range(cuts):
                out_mw[cut] += size_mw[element, cut] * (2 * down[element] - 1)
        until = min(time[event], ends[-1]) if event < final else ends[-1]
        if hungry:  # only a dispatch can change it
            hungry, resting = False, False
            for k in range(len(held)):
                hungry |= not is_at_rest(stores, held, k)
                resting |= stores.renews_h[k] < np.inf or (stores.inflow[k] >= 0 and held[k] < stores.energy_mwh[k])
        while ahead < len(known) and (
            known[ahead, 0] < history or (known[ahead, 0] == history and known[ahead, 2] <= now)
        ):
            ahead += 1
        safe, coming = False, ahead < len(known) and known[ahead, 0] == history
        if cuts and (step < 0 or not hungry):
            last -= 1
            while last < step or (step >= 0 and ends[last] < until):
                block, within = (last + 1) // BLOCK, step >= 0
                for cut in range(cuts):
                    within &= out_mw[cut] <= least_margin[level, block, cut]
                if within:
                    last, stop = last + 1, min((block + 1) * BLOCK, steps) - 1
                    if ends[stop] <= until:
                        last = stop
                    while ends[last] < until and last < stop:
                        last += 1
                    continue
                within = True
                for cut in range(cuts):
                    within &= out_mw[cut] <= margin[level, last + 1, cut]
                if not within:
                    break
                last += 1
            safe, last = last >= step, max(last, step)
            until = min(until, ends[last])
        elif coming and known[ahead, 1] <= now and step >= 0 and not hungry and answer == UNPROVED:
            safe, last, until = True, int(known[ahead, 4]), known[ahead, 2]
        elif reach <= shortest:
            reach += 1
        elif clock.patterns and step >= 0 and not hungry and answer == UNPROVED:
            for element in range(len(down)):
                ever[element] = down[element]
            later, load, most = slice(event, final), clock.loads[level], reach
            if coming and known[ahead, 4] - known[ahead, 3] > reach // 4:  # an envelope need only get there
                most = min(reach, int(known[ahead, 3]) - step + 1)
            span[0] = step
            span[1], end = find_stretch(c, clock, time[later], elements[later], ever, factors, step, most, load)
            length = span[1] - step + 1
            if length > shortest:
                p.at[SOLVES] += 1
                safe = serves_envelope(s, ledger, c, stores, clock, state[: _listed(ever, state)], factors, span, load)
                reach = max(reach, length + length // 2) if safe else length // 2
                if not safe:
                    continue
                last, until = span[1], end
            elif graph is not None:
                reach = length
        if not safe:
            if answer == UNPROVED and (is_full(ledger) or p.at[SPELLS] == len(p.spells)):
                status = FULL
                break
            outcome, answer = answer, UNPROVED
            if outcome == UNPROVED:
                for k in range(len(factors)):
                    factors[k] = table[step, k]
                for k in c.of_demand:
                    factors[k] *= clock.loads[level]
                demand = set_condition(e, c, factors)
                if graph is None:
                    restart(b, s.origin, demand)
                set_state(m, b, e, state[: _listed(down, state)])
                prepare_stores(stores, held, b.upper, s.rule, gauges)
                p.at[SOLVES] += 1
                if graph is not None:  # otherwise it is not even compiled
                    outcome = solve_as_flow(s, graph, ledger)
                    if outcome == UNPROVED:
                        restart(b, s.origin, demand)
                if outcome == UNPROVED:
                    outcome = solve(s, ledger, False)
                if outcome == UNPROVED:
                    status = ASKING
                    break
            end = min(until, ends[step]) if step >= 0 else 0.0
            hours = run_stores(stores, held, b.x, gauges, end - now, idle)
            if outcome:
                spell = p.spells[p.at[SPELLS]]
                spell[0], spell[1], spell[2], spell[3], spell[4] = history, step, now, hours, outcome
                p.at[SPELLS] += 1
            now, hungry = now + hours if hours < end - now else end, len(held) > 0
        elif step >= 0:
            if resting:
                resting = rest(stores, held, gauges, c, ends, step, now, until)
            step, now = last, until
        if step == EVE or now >= ends[step]:
            step += 1
        if step == steps:
            history, step = history + 1, NEW
    p.at[HISTORY], p.at[STEP], p.at[EVENT], p.at[REACH], p.now[0] = history, step, event, reach, now
    p.at[SAFE] = ahead
    return status


@subroutine
def _listed(out: Flags, state: Ints) -> int:
    count = 0
    for element in range(len(out)):
        state[count] = element
        count += out[element]
    return count
