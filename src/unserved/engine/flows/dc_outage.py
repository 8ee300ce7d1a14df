"""Flows with several lines out, from the flows of the whole grid.

Lines are opened one by one. One that has become a bridge is left in place, and must carry nothing: that is the
balance of the island behind it. Bridges are told from the graph's cycles, never from a small pivot.
"""

from typing import NamedTuple

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.flows.dc_grid import Bits, Grid
from unserved.jit import subroutine

MOST_OUT = 600


class Outage(NamedTuple):
    lodf_terms: Floats
    cycles: Bits
    least_pivot: Floats  # by line
    counts: Ints  # lines opened, bridges
    opened: Ints
    bridges: Ints
    ldl: Floats  # the LDLᵀ factors of `lodf_terms` among the opened lines
    gaps: Floats
    reduced: Bits  # the opened lines' cycles, in echelon form
    lead_word: Ints
    lead_bit: Bits


def new_outage(grid: Grid | None, safe_pivot: float) -> Outage:
    """A pivot under `safe_pivot` of its line's own factor would magnify rounding errors too much."""
    lodf_terms, cycles, least = np.zeros((0, 0)), np.zeros((0, 1), np.uint64), np.zeros(0)
    if grid:
        lodf_terms, cycles = grid.factors.lodf_terms, grid.forest.cycles
        least = np.maximum(safe_pivot * abs(lodf_terms.diagonal()), 1e-7 / max(abs(grid.reactance).sum(), 1e-300))
    most = min(len(least), MOST_OUT) + 1
    opened, bridges, lead_word = np.zeros((3, most), np.int64)
    reduced, lead_bit = np.zeros((most, cycles.shape[1]), np.uint64), np.zeros(most, np.uint64)
    scratch = np.zeros((most, most)), np.zeros(most), reduced, lead_word, lead_bit
    return Outage(lodf_terms, cycles, least, np.zeros(2, np.int64), opened, bridges, *scratch)


@subroutine
def open_lines(o: Outage, start: Ints, lines: Ints, state: Ints) -> bool:
    """Take out the lines of a state's elements. False if the flows could not be trusted."""
    o.counts[0] = o.counts[1] = 0
    sound = True
    for element in state:
        for k in range(start[element], start[element + 1]):
            sound &= open_line(o, lines[k])
    return sound


@subroutine
def open_line(o: Outage, line: int) -> bool:
    k, bridges = o.counts[0], o.counts[1]
    for i in range(k):
        if o.opened[i] == line:
            return True
    for i in range(bridges):
        if o.bridges[i] == line:
            return True
    if k + bridges + 1 >= len(o.opened):
        return False
    words, left = o.cycles.shape[1], o.reduced[k]
    for word in range(words):
        left[word] = o.cycles[line, word]
    for i in range(k):
        if left[o.lead_word[i]] & o.lead_bit[i]:
            for word in range(words):
                left[word] ^= o.reduced[i, word]
    word = 0
    while word < words and not left[word]:
        word += 1
    if word == words:
        o.bridges[bridges], o.counts[1] = line, bridges + 1
        return True
    o.lead_word[k], o.lead_bit[k] = word, left[word] & (~left[word] + np.uint64(1))
    pivot = o.lodf_terms[line, line]
    for i in range(k):
        entry = o.lodf_terms[o.opened[i], line]
        for j in range(i):
            entry -= o.ldl[i, j] * o.ldl[j, j] * o.ldl[k, j]
        o.ldl[k, i] = entry / o.ldl[i, i]
        pivot -= entry * o.ldl[k, i]
    o.ldl[k, k], o.opened[k], o.counts[0] = pivot, line, k + 1
    return abs(pivot) > o.least_pivot[line]


@subroutine
def find_gaps(o: Outage, flows: Floats) -> None:
    """Fill `gaps`, so that flows - Σ gaps[i] * lodf_terms[opened[i]] is zero on every opened line."""
    k, gaps = o.counts[0], o.gaps
    for i in range(k):
        gaps[i] = flows[o.opened[i]]
        for j in range(i):
            gaps[i] -= o.ldl[i, j] * gaps[j]
    for i in range(k - 1, -1, -1):
        gaps[i] /= o.ldl[i, i]
        for j in range(i + 1, k):
            gaps[i] -= o.ldl[j, i] * gaps[j]


@subroutine
def redistribute(o: Outage, whole: Floats, flows: Floats) -> None:
    """The flows during the outage, from those that the same injections cause in the whole grid."""
    find_gaps(o, whole)
    k = o.counts[0]
    # The first two lines share one pass over memory.
    first, first_gap = o.lodf_terms[o.opened[0]], o.gaps[0] if k > 0 else 0.0
    second, second_gap = o.lodf_terms[o.opened[1 if k > 1 else 0]], o.gaps[1] if k > 1 else 0.0
    for line in range(len(flows)):
        flows[line] = whole[line] - first_gap * first[line] - second_gap * second[line]
    for i in range(2, k):
        add(flows, -o.gaps[i], o.lodf_terms[o.opened[i]])


@subroutine
def add(target: Floats, weight: float, source: Floats) -> None:
    for j in range(len(source)):
        target[j] += weight * source[j]


@subroutine
def find_root(parent: Ints, node: int) -> int:
    """Of a union–find forest."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
