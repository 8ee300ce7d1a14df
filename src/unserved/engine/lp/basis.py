"""The compiled solver's matrix and basis, whose inverse is kept whole, and what changes them.

The variables are the columns, each line's gap, each line's flow, and then one for the value of each other row.
"""

from typing import NamedTuple

from unserved.arrays import Flags, Floats, Ints
from unserved.jit import subroutine

# The places in `Basis.counts`. CONGESTED says that the next solve starts from the optimum of a like state that sheds.
# COARSER is the factor by which ZERO is raised for now.
HEIGHT, GAPS, PROOF, PIVOTS, CONGESTED, COARSER = range(6)
ZERO = 1e-9  # a smaller slope is rounding
_SPARSE = 5  # a loop over listed entries takes about so many times as long for each as one over all


class Matrix(NamedTuple):
    start: Ints  # the fixed rows, by column
    rows: Ints
    values: Floats
    row_start: Ints  # and by row
    columns: Ints
    row_values: Floats
    by_column: Floats  # columns × lines: the PTDF of each
    by_line: Floats  # its transpose
    lodf_terms: Floats  # lines × lines; row k over its own entry is the flow that a gap in k drives
    gap_scale: Floats  # by line: one over that entry, or 0 for a bridge
    price: Floats  # 3 × columns: of raising and of lowering each, and whether it moves any line
    tolerance: float  # in MW
    overloads: int  # the address of `add_overloaded`


class Basis(NamedTuple):
    counts: Ints
    inverse: Floats  # rows × places: how each basic variable follows a change in each row
    norms: Floats  # by place: the sum of the squares of its column in `inverse`, which only guides the search
    dirty: Flags  # by row: whether `inverse` has changed
    basic: Ints  # by place
    place: Ints  # by variable, or -1
    own: Ints  # by row: the variable that holds its value
    added: Floats  # the rows beyond the fixed ones × (columns and gaps)
    gaps: Ints  # the variables of the lines that have been opened
    x: Floats
    lower: Floats
    upper: Floats
    counted: Floats  # the columns' values that `whole` was worked out from
    whole: Floats  # the flows with every line in service
    flows: Floats
    proved: Ints  # after IMPOSSIBLE, `proof` @ x[proved] cannot come within `proof[-1]` of what the rows demand
    proof: Floats
    shift: Floats  # this and the rest are work space
    column: Floats
    by_place: Floats
    by_variable: Floats
    listed: Ints
    heap: Floats


@subroutine
def add_column(m: Matrix, b: Basis, v: int, amount: float) -> None:
    """Notes what so much of a variable adds to each row, for `follow`."""
    fixed, width, height, shift = len(m.row_start) - 1, len(b.counted), b.counts[HEIGHT], b.shift
    if v < width:
        rows, values = m.rows, m.values
        for entry in range(m.start[v], m.start[v + 1]):
            shift[rows[entry]] += amount * values[entry]
    if v >= width + len(b.flows):
        own = b.own
        for k in range(height):
            shift[k] -= amount * (own[k] == v)
    elif height > fixed:
        added = b.added
        for k in range(fixed, height):
            shift[k] += amount * added[k - fixed, v]


@subroutine
def follow(inverse: Floats, shift: Floats, level: Floats, height: int) -> None:
    """Moves the basic variables so as to make up for what was added to the rows."""
    for k in range(height):
        amount = shift[k]
        if amount != 0.0:
            shift[k] = 0.0
            for i in range(height):
                level[i] += amount * inverse[k, i]


@subroutine
def find_column(m: Matrix, b: Basis, v: int) -> None:
    """How each basic variable follows a non-basic one, into `column`."""
    column, inverse, height, fixed = b.column, b.inverse, b.counts[HEIGHT], len(m.row_start) - 1
    for i in range(height):
        column[i] = 0.0
    if height > fixed or v >= len(b.counted):
        add_column(m, b, v, 1.0)
        follow(inverse, b.shift, column, height)
        return
    for entry in range(m.start[v], m.start[v + 1]):  # the usual case, with no rows to look through
        amount, own = m.values[entry], inverse[m.rows[entry]]
        for i in range(height):
            column[i] += amount * own[i]


@subroutine
def find_row(m: Matrix, b: Basis, row: int, sign: float) -> int:
    """How `sign` × the variable at this place follows the others: those that move it, and by how much each does.

    Returns their number, which are then first in listed[0] and by_variable[3]; or -1 if the inverse has gone bad.
    """
    inverse, own, place, gaps, added = b.inverse, b.own, b.place, b.gaps, b.added
    slopes, found, touched, rows = b.by_variable[2], b.by_variable[3], b.listed[0], b.listed[1]
    start, columns, values = m.row_start, m.columns, m.row_values
    width, fixed, height, opened = len(b.counted), len(start) - 1, b.counts[HEIGHT], b.counts[GAPS]
    size = listed = 0
    for k in range(height):
        rows[size] = k
        size += abs(inverse[k, row]) > 1e-13
    for k in rows[:size]:
        weight = sign * inverse[k, row]
        slopes[own[k]], touched[listed] = -weight, own[k]
        listed += 1
        if k < fixed:
            for entry in range(start[k], start[k + 1]):
                j = touched[listed] = columns[entry]
                listed += slopes[j] == 0.0
                slopes[j] += weight * values[entry]
        else:
            dense = added[k - fixed]
            for j in range(width):
                slopes[j] += weight * dense[j]
            for g in gaps[:opened]:
                slopes[g] += weight * dense[g]
    if size and rows[size - 1] >= fixed:  # an added row may reach any column
        for listed in range(size):
            touched[listed] = own[rows[listed]]
        listed = size
        for j in range(width):
            touched[listed] = j
            listed += slopes[j] != 0.0
        for g in gaps[:opened]:
            touched[listed] = g
            listed += 1
    count, drift, least = 0, abs(slopes[b.basic[row]] + sign), ZERO * b.counts[COARSER]
    slopes[b.basic[row]] = 0.0
    for v in touched[:listed]:
        slope, is_free = slopes[v], place[v] < 0
        slopes[v], touched[count], found[count] = 0.0, v, slope
        count += is_free & (abs(slope) > least)
        drift = max(drift, abs(slope) * (not is_free))
    return count if drift <= 1e-7 else -1


@subroutine
def pivot(b: Basis, row: int, entering: int) -> None:
    """After `find_column`, gives the variable this place."""
    inverse, column, height, rows, places = b.inverse, b.column, b.counts[HEIGHT], b.listed[1], b.listed[2]
    scale, dirty, size, count = -1.0 / column[row], b.dirty, 0, 0
    for k in range(height):
        rows[size] = places[count] = k
        size, count = size + (inverse[k, row] != 0.0), count + (column[k] != 0.0)
    norms, norm = b.norms, 0.0
    for k in rows[:size]:
        changed = inverse[k]
        weight, dirty[k] = changed[row] * scale, True
        if abs(weight) <= 1e-14:
            weight = 0.0
        elif _SPARSE * count < height:
            for i in places[:count]:
                old, change = changed[i], weight * column[i]
                changed[i], norms[i] = old + change, norms[i] + change * (2 * old + change)
        else:
            for i in range(height):
                old, change = changed[i], weight * column[i]
                changed[i], norms[i] = old + change, norms[i] + change * (2 * old + change)
        changed[row], norm = weight, norm + weight * weight
    norms[row] = norm
    b.place[b.basic[row]], b.place[entering], b.basic[row] = -1, row, entering
    b.counts[PIVOTS] += 1


@subroutine
def add_row(m: Matrix, b: Basis, v: int) -> None:
    """Brings in the row that the caller has written to `added`, with `v` for its value."""
    height, inverse, weights = b.counts[HEIGHT], b.inverse, b.column
    slot = height - (len(m.row_start) - 1)
    added, basic, norm = b.added, b.basic, 1.0
    for i in range(height):
        weights[i] = added[slot, basic[i]] if basic[i] < added.shape[1] else 0.0
    for k in range(height):
        total = 0.0
        for i in range(height):
            total += weights[i] * inverse[k, i]
        inverse[k, height], inverse[height, k], norm = total, 0.0, norm + total * total
    inverse[height, height], b.basic[height], b.place[v], b.own[height] = 1.0, v, height, v
    b.by_variable[0, v] = b.by_variable[1, v] = 0.0
    b.norms[height] = norm
    b.counts[HEIGHT] += 1


@subroutine
def drop_idle_lines(b: Basis, fixed: int, items_of_row: Ints) -> None:
    """Forgets the rows of lines that hold nothing back, and the gaps of lines that are in service again."""
    inverse, own, added, first = b.inverse, b.own, b.added, b.added.shape[1]
    for k in range(b.counts[HEIGHT] - 1, fixed - 1, -1):
        at, last = b.place[own[k]], b.counts[HEIGHT] - 1
        if at >= 0 and own[k] < first + len(b.flows):
            for i in range(last + 1):
                inverse[k, i] = inverse[last, i]
            for i in range(last):
                inverse[i, at] = inverse[i, last]
                b.dirty[i] = True
            for j in range(first if k < last else 0):
                added[k - fixed, j] = added[last - fixed, j]
            b.basic[at], b.place[b.basic[last]], b.norms[at] = b.basic[last], at, b.norms[last]
            b.place[own[k]], own[k], items_of_row[k - fixed] = -1, own[last], items_of_row[last - fixed]
            b.counts[HEIGHT] = last
    kept = 0
    for v in b.gaps[: b.counts[GAPS]]:
        b.gaps[kept] = v
        kept += b.upper[v] > 0 or b.place[v] >= 0 or b.x[v] != 0
    b.counts[GAPS] = kept
