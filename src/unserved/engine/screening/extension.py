"""The compiled loop over a base and each further element: a remedy proves the state, or it is solved and leaves one."""

import numpy as np

from unserved.arrays import Floats, Ints, States
from unserved.engine.flows.dc_outage import Outage, open_line
from unserved.engine.lp.basis import GAPS, HEIGHT, PIVOTS, PROOF, Basis
from unserved.engine.lp.batch import is_congested, is_stale
from unserved.engine.lp.bounds import copy, restart, restore_basis, set_condition, set_state, take_out
from unserved.engine.lp.compiled import UNPROVED, solve
from unserved.engine.lp.reduction import Effects, Solver
from unserved.engine.outcomes import Ledger, is_full
from unserved.engine.screening.remedies import ANY, BEFORE, Remedies, learn, screen
from unserved.jit import subroutine, unrolled_kernel
from unserved.problem import Conditions

ROW, ELEMENT, SOLVES = range(3)  # the places in the cursor
_MANY_ROWS = 30  # of lines at their limit, from which a state is slow to solve
_MANY_ELEMENTS = 500  # to be proved from one base, which make it worth loosening
_LOOSE, _MOST_LOOSENINGS = 0.95, 12
_ROOMY = 0.88  # of its rating that a remedy tries to keep each line under, so that it suits other bases too


@unrolled_kernel
def extend_states(
    s: Solver, ledger: Ledger, c: Conditions, r: Remedies, o: Outage, bases: States, ends: Ints, out: Ints
) -> bool:
    """Fills `out` as `Evaluator.extend` does, from the cursor on. False if it stopped because the ledger is full."""
    m, b, e = s.matrix, s.basis, s.effects
    x, lower, upper, width = r.base[0], r.base[1], r.base[2], len(b.counted)
    demand, single = set_condition(e, c, c.factors[0]), np.empty(1, np.int32)
    inside, first = np.zeros(len(e.left), np.bool_), r.cursor[ELEMENT]
    for row in range(r.cursor[ROW], len(bases)):
        base, known, rows, sound, congested = bases[row], UNPROVED, 0, True, False
        limit = ends[row + 1] - ends[row]
        element = -1  # the base itself comes first
        while element < limit and limit:
            if element >= 0 and known != UNPROVED:
                element = screen(m, e, r, o, inside, known, sound, element, out[ends[row] : ends[row + 1]])
                if element == limit:
                    break
            if is_full(ledger):
                r.cursor[ROW], r.cursor[ELEMENT] = row, max(element, first)
                return False
            if (
                element >= 0
                and not inside[element]
                and (r.congests[element] or (congested and not _has_floor(e, r, element)))
            ):
                out[ends[row] + element], element = UNPROVED, element + 1  # such states go faster side by side
                continue
            r.cursor[SOLVES] += 1
            if element < 0 or known == UNPROVED:
                restart(b, s.origin, demand)
                set_state(m, b, e, base)
            else:
                copy(b.x, x)
                copy(b.counted, x[:width])
                copy(b.whole, r.lines[0])
                if is_stale(b, rows):
                    restore_basis(b, s.origin)
                    _forget_gaps(b.gaps, b.counts, upper)
                _revalue_rows(b, r.lines[1], len(s.origin.basic))
                copy(b.lower, lower)
                copy(b.upper, upper)
            single[0], outcome = element, UNPROVED
            if element < 0:
                copy(lower, b.lower)
                copy(upper, b.upper)
            elif not inside[element]:
                take_out(m, b, e, single)
                if known != UNPROVED and _has_floor(e, r, element) and _keeps(s, ledger, r, element):
                    outcome = known
                    learn(s, r, element, base, ANY, ANY)
            if outcome == UNPROVED:
                outcome = solve(s, ledger, True)
                if element >= 0 and known != UNPROVED and outcome != UNPROVED:
                    r.congests[element] = known == 0 and outcome > 0 and b.counts[HEIGHT] > rows + _MANY_ROWS
                    same = outcome == known and _has_floor(e, r, element)
                    learn(s, r, element, base, ANY if same else known, ANY if same else outcome)
            if element >= 0:
                out[ends[row] + element], element = outcome, element + 1
                continue
            known, rows, element, b.counts[PIVOTS] = outcome, b.counts[HEIGHT], first, 0
            congested = known > 0 and is_congested(s, rows, len(base))
            if known != UNPROVED and limit >= _MANY_ELEMENTS and not congested and not _loosen(s, ledger, r):
                known = UNPROVED
            rows = b.counts[HEIGHT]
            copy(x, b.x)
            copy(r.lines[0], b.whole)
            copy(r.lines[1], b.flows)
            copy(r.lines[2], s.helps)
            r.stress[-1] = _stress_of(b.whole, s.origin.whole, r.room)
            o.counts[0] = o.counts[1] = 0
            for member in base:
                if member >= 0:
                    inside[member] = True
                    for k in range(e.opens_start[member], e.opens_start[member + 1]):
                        sound &= open_line(o, e.opens[k])
        for member in base:
            inside[member] = False
        first = 0
    return True


@subroutine
def _loosen(s: Solver, ledger: Ledger, r: Remedies) -> bool:
    """Brings lines back from their ratings, where the base's outcome allows, or any further outage would overload them.

    False if that loses the dispatch.
    """
    b, lines, lower, upper = s.basis, len(s.basis.flows), r.base[1], r.base[2]
    first, least, most, tight = len(b.counted) + lines, b.lower, b.upper, False
    for line in range(lines):
        if r.room[line] > (1 - _LOOSE) * upper[first + line] > 0:
            tight |= not _LOOSE * lower[first + line] <= b.flows[line] <= _LOOSE * upper[first + line]
    if not tight:
        return True
    copy(least, lower)
    copy(most, upper)
    for v in s.rule.variable:
        least[v] = most[v] = b.x[v]
    for v in range(first, first + lines):
        if r.room[v - first] > (1 - _LOOSE) * upper[v]:
            least[v], most[v] = _LOOSE * lower[v], _LOOSE * upper[v]
    for _ in range(_MOST_LOOSENINGS):
        if solve(s, ledger, False) != UNPROVED:
            return True
        for v in b.proved[: b.counts[PROOF]]:
            if first <= v < first + lines:
                least[v], most[v] = lower[v], upper[v]
    copy(least[first:], lower[first:])
    copy(most[first:], upper[first:])
    return solve(s, ledger, False) != UNPROVED


@subroutine
def _stress_of(flows: Floats, origin: Floats, room: Floats) -> float:
    stress = 0.0
    for line in range(len(room)):
        stress = max(stress, abs(flows[line] - origin[line]) / room[line])
    return stress


@subroutine
def _revalue_rows(b: Basis, flows: Floats, fixed: int) -> None:
    """The rows that other states added must hold at the base's dispatch."""
    first = b.added.shape[1]
    for k in range(fixed, b.counts[HEIGHT]):
        line = b.own[k] - first
        value = flows[line] if line < len(flows) else 0.0
        for j in range(len(b.counted) if line >= len(flows) else 0):
            value += b.added[k - fixed, j] * b.x[j]
        b.x[b.own[k]] = value


@subroutine
def _forget_gaps(gaps: Ints, counts: Ints, upper: Floats) -> None:
    kept = 0
    for g in range(counts[GAPS]):
        gaps[kept] = gaps[g]
        kept += upper[gaps[g]] > 0
    counts[GAPS] = kept


@subroutine
def _has_floor(e: Effects, r: Remedies, element: int) -> bool:
    floor = True
    for k in range(e.opens_start[element], e.opens_start[element + 1]):
        floor &= r.lines[2, e.opens[k]] == 0
    return floor


@subroutine
def _keeps(s: Solver, ledger: Ledger, r: Remedies, element: int) -> bool:
    """Whether some dispatch serves just what the base's does. Otherwise the bounds are left as they were."""
    b, rule = s.basis, s.rule
    lines, first = len(b.flows), len(b.counted) + len(b.flows)
    x, lower, upper, flows = r.base[0], r.base[1], r.base[2], r.lines[1]
    usual = r.terms[element, r.order[element, 0], BEFORE]
    if usual >= 0 or len(s.effects.units):  # it was harmful the last time
        return False
    for v in rule.variable:
        if x[v] > b.upper[v]:
            return False
    sizes = np.empty(len(rule.variable))
    for item in range(len(sizes)):
        v = rule.variable[item]
        sizes[item], b.lower[v], b.upper[v] = b.upper[v], x[v], x[v]
    kept = False
    least, most = b.lower, b.upper
    for attempt in range(0 if lines else 1, 2):
        for line in range(lines):
            v = first + line
            if most[v - lines] == 0:
                least[v] = lower[v] if attempt else min(_ROOMY * lower[v], (lower[v] + flows[line]) / 2)
                most[v] = upper[v] if attempt else max(_ROOMY * upper[v], (upper[v] + flows[line]) / 2)
        kept = kept or solve(s, ledger, False) != UNPROVED
    for item in range(len(sizes)):
        b.lower[rule.variable[item]], b.upper[rule.variable[item]] = 0.0, sizes[item]
    return kept
