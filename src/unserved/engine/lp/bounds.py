"""Writes a state into the compiled solver: where it starts from, its load, and what is out."""

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.flows.dc_outage import find_root
from unserved.engine.lp.basis import GAPS, HEIGHT, PIVOTS, Basis, Matrix
from unserved.engine.lp.reduction import Effects, Origin
from unserved.jit import inlined, subroutine
from unserved.problem import Conditions


@subroutine
def copy(target: Floats, source: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@subroutine
def set_condition(e: Effects, c: Conditions, factors: Floats) -> float:
    """The bounds with nothing out. Returns the total demand."""
    upper, wanted, served = e.upper, e.wanted, e.served
    for j in range(len(c.nominal)):
        factor = factors[c.multiplier[j]]
        upper[j] = c.nominal[j] * factor if factor else 0.0
    total = 0.0
    for d in range(len(served)):
        wanted[d] = upper[served[d]]
        total += wanted[d]
    return total


@subroutine
def restart(b: Basis, origin: Origin, demand: float) -> None:
    """Back to the origin, scaled to this total demand."""
    x, counted, whole, first_x = b.x, b.counted, b.whole, origin.x
    first_whole, circulating = origin.whole, origin.circulating
    ratio = demand / origin.demand[0]
    for v in range(len(x)):
        x[v] = ratio * first_x[v]
    for j in range(len(counted)):
        counted[j] = x[j]
    for line in range(len(whole)):
        whole[line] = ratio * first_whole[line] + (1 - ratio) * circulating[line]
    restore_basis(b, origin)
    b.counts[GAPS] = 0


@subroutine
def restore_basis(b: Basis, origin: Origin) -> None:
    """Drops the added rows, and with them all rounding error in the inverse. The point stays where it is."""
    place, basic, dirty, inverse = b.place, b.basic, b.dirty, b.inverse
    first_basic, first_inverse = origin.basic, origin.inverse
    fixed = len(first_basic)
    for i in range(b.counts[HEIGHT]):
        place[basic[i]] = -1
    for i in range(fixed):
        basic[i], place[first_basic[i]] = first_basic[i], i
        if dirty[i]:
            dirty[i] = False
            for k in range(fixed):
                inverse[i, k] = first_inverse[i, k]
    copy(b.norms, origin.norms)
    b.counts[HEIGHT], b.counts[PIVOTS] = fixed, 0


@subroutine
def empty_basis(b: Basis, fixed: int) -> None:
    """The basis of the rows' own variables, with no added rows."""
    for i in range(b.counts[HEIGHT]):
        b.place[b.basic[i]] = -1
    inverse = b.inverse
    for k in range(fixed):
        b.basic[k], b.place[b.own[k]], b.dirty[k], b.norms[k] = b.own[k], k, True, 1.0
        for i in range(fixed):
            inverse[k, i] = i == k
    b.counts[HEIGHT] = fixed


@inlined
def set_state(m: Matrix, b: Basis, e: Effects, state: Ints) -> None:
    """The bounds of the present condition, with these elements out."""
    copy(b.lower, e.lower)
    copy(b.upper, e.upper)
    take_out(m, b, e, state)


@subroutine
def take_out(m: Matrix, b: Basis, e: Effects, state: Ints) -> None:
    """Narrows the bounds as they stand. `state` may be padded with -1."""
    lower, upper = b.lower, b.upper
    width, lines, fixed = len(b.counted), len(b.flows), len(m.row_start) - 1
    for element in state:
        if element < 0:
            break
        left = e.left[element]
        for k in range(e.closes_start[element], e.closes_start[element + 1]):
            v = e.closes[k]
            lower[v], upper[v] = (lower[v] * left, upper[v] * left) if left else (0.0, 0.0)
        for k in range(e.opens_start[element], e.opens_start[element + 1]):
            line = e.opens[k]
            v, known = line + (width if lines else 0), lines == 0
            lower[v], upper[v] = -np.inf, np.inf
            for g in range(b.counts[GAPS]):
                known |= b.gaps[g] == v
            if not known:
                b.gaps[b.counts[GAPS]] = v
                b.counts[GAPS] += 1
                for row in range(fixed, b.counts[HEIGHT]):
                    other = b.own[row] - width - lines
                    b.added[row - fixed, v] = m.lodf_terms[line, other] * m.gap_scale[line] if other < lines else 0.0
    if len(e.units):
        strand(e, lower, upper)


@subroutine
def strand(e: Effects, lower: Floats, upper: Floats) -> int:
    """Stops the supply that nothing holds the voltage for, and returns how many units that was."""
    joints, units = e.joints, e.units
    parent, nodes, count = e.parent, len(e.parent) // 2, 0
    for node in range(nodes):
        parent[node], parent[nodes + node] = node, 0
    for k in range(len(joints)):
        if lower[joints[k, 2]] < 0 or upper[joints[k, 2]] > 0 or upper[joints[k, 3]] > 0:
            parent[find_root(parent, joints[k, 0])] = find_root(parent, joints[k, 1])
    for k in range(len(units) - 1, -1, -1):  # the holders are listed last
        v, held = units[k, 0], nodes + find_root(parent, units[k, 1])
        if upper[v] > 0 and units[k, 2]:
            parent[held] = 1
        elif upper[v] > 0 and not parent[held]:
            upper[v], count = 0.0, count + 1
    return count
