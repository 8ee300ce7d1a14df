"""Brings lines' limits into the compiled simplex as they are broken. Only a model with a grid compiles this."""

import numpy as np

from unserved.engine.lp.basis import GAPS, HEIGHT, Basis, Matrix, add_row
from unserved.engine.lp.simplex import ACCEPTED


def add_overloaded(m: Matrix, b: Basis) -> int:
    """Adds rows for the worst of the lines that the point overloads. 0 if that cannot be done."""
    by_column, by_line, lodf_terms, added = m.by_column, m.by_line, m.lodf_terms, b.added
    x, whole, flows, counted = b.x, b.whole, b.flows, b.counted
    width, lines, fixed = len(counted), len(flows), len(m.row_start) - 1
    for j in range(width):
        if x[j] != counted[j]:
            change, counted[j] = x[j] - counted[j], x[j]
            for line in range(lines if m.price[2, j] else 0):
                whole[line] += change * by_column[j, line]
    for line in range(lines):
        flows[line] = whole[line]
    for g in range(b.counts[GAPS]):
        opened = b.gaps[g] - width
        change = x[b.gaps[g]] * m.gap_scale[opened]
        for line in range(lines if change else 0):
            flows[line] += change * lodf_terms[opened, line]
    least, most, slack = b.lower[width + lines :], b.upper[width + lines :], 2 * ACCEPTED * m.tolerance
    over, excess, count, cut = b.listed[1], b.heap, 0, 0
    for line in range(lines):
        count += (flows[line] > most[line] + slack) | (flows[line] < least[line] - slack)
    if not count:
        return 1
    count = 0
    for line in range(lines):
        beyond = max(flows[line] - most[line], least[line] - flows[line])
        if beyond > slack:
            # A line that is out changes every other flow, so those come first; mending the worst mends its neighbours.
            is_out = least[line] == most[line]
            over[count], excess[count] = line, -np.inf if is_out else -beyond
            count, cut = count + 1, cut + is_out
    for _ in range(cut or min(count, 2 + count // 4)):
        worst = 0
        for k in range(count):
            worst = k if excess[k] < excess[worst] else worst
        line, slot, excess[worst] = over[worst], b.counts[HEIGHT] - fixed, 0.0
        v = width + lines + line
        for k in range(fixed, b.counts[HEIGHT]):
            if b.own[k] == v:
                return 0
        if slot == len(added):
            return 0
        for j in range(width):
            added[slot, j] = by_line[line, j]
        for g in range(b.counts[GAPS]):
            added[slot, b.gaps[g]] = lodf_terms[b.gaps[g] - width, line] * m.gap_scale[b.gaps[g] - width]
        x[v] = flows[line]
        add_row(m, b, v)
    return 1
