"""Proves a state from the dispatch of the state with one element fewer, the *base*.

A *remedy* is the re-dispatch that made up for an element in an earlier state. It is laid over the base's dispatch, and
checked against every bound and rating. One that fits shows that the loss is no higher. That it is no lower takes a
floor: closing a pipe or a unit cannot help, and nor can opening a line whose gap has no part in the base's proofs.
"""

from typing import NamedTuple

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.engine.flows.dc_outage import Outage, add, find_gaps, open_line
from unserved.engine.lp.basis import Matrix
from unserved.engine.lp.bounds import copy, strand
from unserved.engine.lp.reasons import in_core
from unserved.engine.lp.reduction import Effects, Solver
from unserved.engine.lp.simplex import ACCEPTED
from unserved.jit import subroutine

MOVES, BEFORE, AFTER, NEEDS = range(4)  # the places in a remedy's `terms`
_UNUSED, ANY = -2, -1  # in place of BEFORE: no remedy yet; one that keeps whatever outcome the base has
_KEPT, _MOST_MOVES, _MOST_NEEDS = 6, 256, 2
_MOST_SCALE = 4.0


class Remedies(NamedTuple):
    terms: Ints  # elements × kept × (how many columns move, outcome before, outcome after, other elements in its core)
    order: Ints  # elements × kept: the latest to fit comes first
    moved: Ints
    amounts: Floats
    replaces: Floats  # elements × kept: the MW that the element carried
    shifts: Floats  # elements × lines: the flows that one of its remedies moves
    shifted: Ints  # by element: which remedy that is, or -1
    base: Floats  # work space: the base's dispatch, lower and upper bounds, and a change
    lines: Floats  # its flows in the whole grid and as they are, what may help it, and a trial
    room: Floats  # by line: the MW that it has to spare at the origin
    stress: Floats  # by column and gap: the largest share of any line's room that a unit takes; last, the base's own
    congests: Flags  # by element: whether its outage alone takes long to solve
    cursor: Ints
    sheds: bool  # whether a remedy may change the outcome


def new_remedies(s: Solver, sheds: bool) -> Remedies:
    shape = len(s.effects.left), _KEPT
    terms, order = np.full((*shape, NEEDS + _MOST_NEEDS), _UNUSED), np.tile(np.arange(_KEPT), (shape[0], 1))
    moves = np.zeros((*shape, _MOST_MOVES), np.uint32), np.zeros((*shape, _MOST_MOVES))
    work = np.zeros((4, len(s.basis.x))), np.zeros((4, len(s.helps)))
    return Remedies(
        terms,
        order,
        *moves,
        np.zeros(shape),
        np.zeros((shape[0], len(s.helps))),
        np.full(shape[0], -1),
        *work,
        *_stresses(s),
        np.zeros(shape[0], bool),
        np.zeros(3, np.int64),
        sheds,
    )


def _stresses(s: Solver) -> tuple[Floats, Floats]:
    """Changes whose stresses add up to less than one cannot overload any line, so no flow need be found."""
    m, first = s.matrix, len(s.basis.counted) + len(s.helps)
    least, most = (bound[first : first + len(s.helps)] for bound in (s.effects.lower, s.effects.upper))
    room = np.maximum(np.minimum(most - s.origin.whole, s.origin.whole - least), m.tolerance)
    stress = []
    for factors in (m.by_column, m.lodf_terms):
        for start in range(0, len(factors), 256):
            shares = abs(factors[start : start + 256]) / room
            if factors is m.lodf_terms:
                np.fill_diagonal(shares[:, start:], 0)  # an open line carries nothing
            stress.append(shares.max(axis=1, initial=0))
    return room, np.concatenate([*stress, [0.0]])


@subroutine
def screen(
    m: Matrix,
    e: Effects,
    r: Remedies,
    o: Outage,
    inside: Ints,
    known: int,
    sound: bool,
    first: int,
    out: Ints,
) -> int:
    """Fills `out` from `first` on, and returns the first element for which no remedy fits."""
    closes_start, opens_start, prices = e.closes_start, e.opens_start, m.price
    x, lower, upper, change = r.base[0], r.base[1], r.base[2], r.base[3]
    terms, order, moved, amounts, closes, opens = r.terms, r.order, r.moved, r.amounts, e.closes, e.opens
    width, slack = len(m.by_column), ACCEPTED * m.tolerance
    opened, bridges = o.counts[0], o.counts[1]
    for element in range(first, len(out)):
        out[element] = known
        if inside[element]:
            continue
        carried, floor, parts = 0.0, True, opens_start[element + 1] > opens_start[element]
        for k in range(closes_start[element], closes_start[element + 1]):
            carried += abs(x[closes[k]]) if closes[k] < width else 0.0
        if len(e.units) and _strands(e, lower, upper, change, element):
            return element
        if carried <= slack and not parts:
            continue
        o.counts[0], o.counts[1], usable = opened, bridges, sound
        for k in range(opens_start[element], opens_start[element + 1]):
            floor &= r.lines[2, opens[k]] == 0
            usable = usable and open_line(o, opens[k])
        fits = False
        for position in range(order.shape[1] if usable else 0):
            kept = order[element, position]
            before, count, scale = terms[element, kept, BEFORE], terms[element, kept, MOVES], 1.0
            if before == _UNUSED:
                break
            fits = floor if before == ANY else before == known
            for k in range(NEEDS, terms.shape[2]):
                fits &= terms[element, kept, k] < 0 or inside[terms[element, kept, k]]
            if before == ANY and not parts and r.replaces[element, kept] > slack:
                scale = carried / r.replaces[element, kept]
            if not (fits and scale <= _MOST_SCALE):
                fits = False
                continue
            flowing = parts
            for k in range(count):
                j = moved[element, kept, k]
                change[j] = scale * amounts[element, kept, k]
                fits &= (x[j] + change[j] >= lower[j] - slack) & (x[j] + change[j] <= upper[j] + slack)
                flowing |= prices[2, j] != 0
            for k in range(closes_start[element], closes_start[element + 1]):
                fits &= closes[k] >= width or abs(x[closes[k]] + change[closes[k]]) <= slack
            if fits and flowing:
                fits = _within_ratings(m, r, o, element, kept, scale)
            for k in range(count):
                change[moved[element, kept, k]] = 0.0
            if fits:
                out[element] = known if before == ANY else terms[element, kept, AFTER]
                for k in range(position, 0, -1):
                    order[element, k] = order[element, k - 1]
                order[element, 0] = kept
                break
        o.counts[0], o.counts[1] = opened, bridges
        if not fits:
            return element
    return len(out)


@subroutine
def _strands(e: Effects, lower: Floats, upper: Floats, trial: Floats, element: int) -> bool:
    """Whether the element's outage leaves some supply with nothing to hold its voltage."""
    copy(trial, upper)
    both = np.empty(len(lower))
    copy(both, lower)
    for k in range(e.closes_start[element], e.closes_start[element + 1]):
        both[e.closes[k]] = trial[e.closes[k]] = 0.0
    count = strand(e, both, trial)
    for v in range(len(trial)):
        trial[v] = 0.0
    return count > 0


@subroutine
def _within_ratings(m: Matrix, r: Remedies, o: Outage, element: int, kept: int, scale: float) -> bool:
    moved, lines, width = r.moved[element, kept, : r.terms[element, kept, MOVES]], len(m.gap_scale), len(m.by_column)
    by_column, lodf_terms, stresses, change = m.by_column, m.lodf_terms, r.stress, r.base[3]
    flows, whole, gaps, opened, slack = r.lines[3], r.lines[0], o.gaps, o.counts[0], 2 * ACCEPTED * m.tolerance
    stress = stresses[-1]
    for j in moved:
        stress += abs(change[j]) * stresses[j]
    # The lines that are out: each open one's gap, and that no bridge carries anything.
    for i in range(opened + o.counts[1]):
        line = o.opened[i] if i < opened else o.bridges[i - opened]
        flows[line] = whole[line]
        for j in moved:
            flows[line] += change[j] * by_column[j, line]
    find_gaps(o, flows)
    for i in range(opened - 1, -1, -1):
        stress += abs(gaps[i]) * stresses[width + o.opened[i]]
    for k in range(o.counts[1]):
        flow = flows[o.bridges[k]]
        for i in range(opened):
            flow -= gaps[i] * lodf_terms[o.opened[i], o.bridges[k]]
        if abs(flow) > slack:
            return False
    if stress < 1:
        return True
    shift = r.shifts[element]
    if len(moved) and r.shifted[element] != kept:
        r.shifted[element] = kept
        for line in range(lines):
            shift[line] = 0.0
        for k in range(len(moved)):
            if stresses[moved[k]]:
                add(shift, r.amounts[element, kept, k], by_column[moved[k]])
    copy(flows, whole)
    if len(moved):
        add(flows, scale, shift)
    for i in range(opened):
        add(flows, -gaps[i], lodf_terms[o.opened[i]])
    over, least, most = 0, r.base[1, width + lines :], r.base[2, width + lines :]
    for line in range(lines):
        over += (flows[line] > most[line] + slack) | (flows[line] < least[line] - slack)
    return over == 0


@subroutine
def learn(s: Solver, r: Remedies, element: int, base: Ints, before: int, after: int) -> None:
    """Keeps the change from the base's dispatch to the present one, in place of the remedy that fitted longest ago."""
    e, x, found = s.effects, r.base[0], s.basis.x
    width, count, needs, usable = len(s.basis.counted), 0, 0, before == ANY or r.sheds
    core = np.empty(len(base) + 1, np.int64)
    if before != ANY:
        # Its outcome is a floor for other states only if they hold its core, and no further line could help.
        for line in range(len(s.helps)):
            usable &= s.helps[line] == 0
        for member in base:
            if member >= 0 and in_core(e, s.binding, member):
                core[needs] = member
                needs += 1
    for j in range(width):
        count += abs(found[j] - x[j]) > 0.1 * s.matrix.tolerance
    if not usable or needs > _MOST_NEEDS or count > _MOST_MOVES:
        return
    kept, count, carried = r.order[element, -1], 0, 0.0
    for j in range(width):
        if abs(found[j] - x[j]) > 0.1 * s.matrix.tolerance:
            r.moved[element, kept, count], r.amounts[element, kept, count] = j, found[j] - x[j]
            count += 1
    for k in range(e.closes_start[element], e.closes_start[element + 1]):
        carried += abs(x[e.closes[k]]) if e.closes[k] < width else 0.0
    terms, r.shifted[element] = r.terms[element, kept], -1
    terms[MOVES], terms[BEFORE], terms[AFTER], r.replaces[element, kept] = count, before, after, carried
    for k in range(_MOST_NEEDS):
        terms[NEEDS + k] = core[k] if k < needs else -1
    for k in range(r.order.shape[1] - 1, 0, -1):
        r.order[element, k] = r.order[element, k - 1]
    r.order[element, 0] = kept
