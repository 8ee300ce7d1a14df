"""Follows histories, and finds the times at which the `prorata` dispatch serves all demand within the ratings."""

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.prorata import ProRata
from unserved.engine.walk import Histories
from unserved.jit import subroutine, unrolled_kernel

_MOST_OPEN = 32  # lines at a time


def safe_times(p: ProRata, ends: Floats, h: Histories, loads: Floats) -> Floats:
    """Rows of history, start, end, first step and last step. `loads` has each history's factor on demand."""
    most = len(ends) + np.diff(h.first).max(initial=0)
    rows, done, room = [np.zeros((0, 5))], 0, np.empty((2 * most, 5))
    while done < len(loads):
        done, count = _some_histories(p, ends, h, loads, done, room)
        rows.append(room[:count].copy())
    return np.concatenate(rows)


@unrolled_kernel
def _some_histories(
    p: ProRata, ends: Floats, h: Histories, loads: Floats, history: int, found: Floats
) -> tuple[int, int]:
    count = 0
    while history < len(loads) and 2 * count <= len(found):
        own, before = slice(h.first[history], h.first[history + 1]), count
        count = _history(p, ends, h.time[own], h.element[own], loads[history], found, count)
        for row in range(before, count):
            found[row, 0] = history
        history += 1
    return history, int(count)


@subroutine
def _history(p: ProRata, ends: Floats, time: Floats, element: Ints, load: float, found: Floats, before: int) -> int:
    """Writes on from the row `before`, and returns the number of rows then."""
    supply_mw, demand_mw, supply_flow, demand_flow = p.supply_mw, p.demand_mw, p.supply_flow, p.demand_flow
    ptdf, unit_mw, profile, factors, island, first = p.ptdf, p.unit_mw, p.profile, p.factors, p.island, p.first_line
    items_start, items, causes_start, causes, left = p.items_start, p.items, p.causes_start, p.causes, p.left
    limits, circulating, spoils, slack = p.limits, p.circulating, p.spoils, p.slack_mw * max(load, 1.0)
    units, lines, islands = len(unit_mw), len(circulating), len(first) - 1
    down, kept = np.zeros(len(left), np.bool_), np.ones(units + lines)
    lost_mw, lost_flow, used, gone = np.zeros(islands), np.zeros(lines), np.zeros(islands), np.empty(units)
    least, most, flows = np.empty(lines, np.float32), np.empty(lines, np.float32), np.empty(lines, np.float32)
    varying, opened, shifts = np.empty(units, np.int64), np.empty(lines, np.int64), np.empty((_MOST_OPEN, lines))
    for line in range(lines):
        least[line], most[line] = limits[0, line] + slack, limits[1, line] - slack
    now, step, event, count, short, open_lines, spoilt = 0.0, 0, 0, before, 0, 0, 0
    per_mw, loading, unit_loading, lost_loading, narrowed = p.per_mw, p.loading, p.unit_loading, 0.0, 0
    while step < len(ends):
        while event < len(time) and time[event] <= now:
            own, event = element[event], event + 1
            down[own] = not down[own]
            spoilt += spoils[own] * (2 * down[own] - 1)
            for k in range(items_start[own], items_start[own + 1]):
                item, share = items[k], 1.0
                for j in range(causes_start[item], causes_start[item + 1]):
                    share *= left[causes[j]] if down[causes[j]] else 1.0
                narrowed += (item >= units) * (int(share < 1) - int(kept[item] < 1))
                change, kept[item] = kept[item] - share, share
                if item >= units:
                    line = item - units
                    least[line] = limits[0, line] * share + slack if share else -np.inf
                    most[line] = limits[1, line] * share - slack if share else np.inf
                    open_lines = _open(p.lodf, kept[units:], opened, shifts)
                elif profile[item] < 0:
                    mw = change * unit_mw[item]
                    lost_mw[island[item]] += mw
                    for line in range(lines):
                        lost_flow[line] += mw * ptdf[item, line]
                    lost_loading = -1.0
                else:
                    short = 0
                    for unit in range(units):
                        varying[short] = unit
                        short += profile[unit] >= 0 and kept[unit] < 1
        until = min(time[event], ends[step]) if event < len(time) else ends[step]
        if lost_loading < 0:
            lost_loading = 0.0
            for line in range(lines):
                lost_loading = max(lost_loading, abs(lost_flow[line]) * per_mw[line])
        for i in range(islands):
            used[i] = supply_mw[step, i] * (1 - 1e-9) - lost_mw[i]
        safe, gone_loading, highest, rise = not spoilt and open_lines >= 0, lost_loading, 0.0, 0.0
        for k in range(short):
            unit = varying[k]
            gone[k] = (1 - kept[unit]) * unit_mw[unit] * factors[step, profile[unit]]
            used[island[unit]] -= gone[k]
            gone_loading += gone[k] * unit_loading[unit]
        for i in range(islands):
            wanted = demand_mw[step, i] * load
            safe &= wanted <= max(used[i], 0.0)
            used[i] = wanted / used[i] if used[i] > 0 else 0.0
            highest, rise = max(highest, used[i]), max(rise, used[i] - wanted / max(supply_mw[step, i], 1e-300))
        if safe and (narrowed or not load * loading[step, 0] + rise * loading[step, 1] + highest * gone_loading <= 1):
            for line in range(lines):
                flows[line] = supply_flow[step, line] - np.float32(lost_flow[line])
            for k in range(short):
                unit, single = varying[k], np.float32(gone[k])
                for line in range(lines):
                    flows[line] -= single * ptdf[unit, line]
            for i in range(islands):
                single = np.float32(used[i])
                for at in range(first[i], first[i + 1]):
                    flows[at] = single * flows[at] - np.float32(load) * demand_flow[step, at] + circulating[at]
            for k in range(open_lines):
                moved = flows[opened[k]]
                for line in range(lines):
                    flows[line] -= moved * shifts[k, line]
            for line in range(lines):
                safe &= (least[line] <= flows[line]) & (flows[line] <= most[line])
        if safe:
            if not (count > before and found[count - 1, 2] == now):
                found[count, 1], found[count, 3], count = now, step, count + 1
            found[count - 1, 2], found[count - 1, 4] = until, step
        now = until
        step += now >= ends[step]
    return count


@subroutine
def _open(lodf: Floats, kept: Floats, opened: Ints, shifts: Floats) -> int:
    """Lists the lines that are out, each with its LODF given those before it. Returns -1 if they split the grid."""
    count, lines = 0, len(kept)
    for out in range(lines):
        if kept[out] > 0:
            continue
        if count == len(shifts):
            return -1
        for line in range(lines):
            shifts[count, line] = lodf[out, line]
        for k in range(count):
            moved = shifts[count, opened[k]]
            for line in range(lines):
                shifts[count, line] -= moved * shifts[k, line]
        own = shifts[count, out]
        for line in range(lines):
            shifts[count, line] /= own
            # With no negative reactance, no line takes more than all of the flow.
            if not (abs(own) > 1e-6 and abs(shifts[count, line]) < 2):
                return -1
        opened[count], count = out, count + 1
    return count
