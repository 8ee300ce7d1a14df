"""What the rule asks of the compiled simplex: to lift the open items, each alone, in total or to a common level.

A lift of the level asks for everything, and lowers the demand by what a proof forbids. Each proof is linear in the
level, so this is Newton's method on a piecewise linear function, and ends on the exact optimum, with a tight proof.
"""

from unserved.arrays import Floats, Ints
from unserved.engine.lp.basis import HEIGHT, PROOF, Basis, Matrix, add_row
from unserved.engine.lp.lexicographic import COUNT, DUAL_TOLERANCE, TOTAL, Rule
from unserved.engine.lp.reasons import note_reasons
from unserved.engine.lp.reduction import Solver
from unserved.engine.lp.simplex import FOUND, IMPOSSIBLE, LOST, climb, search
from unserved.jit import subroutine

_MOST_PROOFS = 400
_LEAST_WEIGHT = 1e-4  # of an item in a proof; dividing by less would magnify rounding


@subroutine
def serve_each(s: Solver, explain: int) -> int:
    """FOUND if each open item can have, at once, the most that it could have alone: then no rank or share matters.

    That is all that it wants, unless a proof that concerns no other item says less.
    """
    m, b, rule = s.matrix, s.basis, s.rule
    lower, upper, sign_of = b.lower, b.upper, b.by_variable[2]
    _ask(rule, lower, upper, 1.0)
    status = LOST
    for _ in range(_MOST_PROOFS):
        status = search(m, b, -1)
        if status != IMPOSSIBLE:
            return status
        for item in rule.open[: rule.at[COUNT]]:
            v, sign = rule.variable[item], rule.sign[item]
            sign_of[v] = sign * (lower[v] > 0 if sign > 0 else upper[v] < rule.size[item]) * (item + 1)
        held, only, weight = 0, 0, 0.0
        for k in range(b.counts[PROOF]):
            if sign_of[b.proved[k]] * b.proof[k] > 0:
                held, only, weight = held + 1, int(abs(sign_of[b.proved[k]])) - 1, abs(b.proof[k])
        for item in rule.open[: rule.at[COUNT]]:
            sign_of[rule.variable[item]] = 0.0
        if held != 1 or weight < _LEAST_WEIGHT:
            break
        v, short = rule.variable[only], b.proof[-1] / weight
        if rule.sign[only] > 0:
            lower[v] = max(lower[v] - short, 0.0)
        else:
            upper[v] = min(upper[v] + short, rule.size[only])
        if explain:
            _keep_tight(b, weight)
            note_reasons(m, b, s.binding, s.helps)
    _ask(rule, lower, upper, 0.0)
    return IMPOSSIBLE


@subroutine
def lift(m: Matrix, b: Basis, rule: Rule, items_of_row: Ints, goal: int, everyone: int, resuming: bool) -> int:
    """FOUND if each open item gets all that it wants. `resuming` says that it starts at a like state's optimum."""
    count, lower, upper, weight = rule.at[COUNT], b.lower, b.upper, b.by_variable[2]
    proved, proof, variable, items = b.proved, b.proof, rule.variable, rule.open
    # A total needs a row of its own, so first see whether each item can simply have all, unless that is known.
    summed = goal == TOTAL and count > 1
    level, largest, total, status = 0.0 if summed and (resuming or count == everyone) else 1.0, 1.0, -1, LOST
    if resuming and summed:
        total = _total_row(m, b, rule, items_of_row)
    for _ in range(_MOST_PROOFS):
        _ask(rule, lower, upper, level)
        status = search(m, b, total)
        if status == LOST or (status == FOUND and level == 1.0):
            return status
        if status == FOUND and summed:
            total = _total_row(m, b, rule, items_of_row) if total < 0 else total
            steps = climb(m, b, total) if total >= 0 else -1
            if steps < 0:
                return LOST
            status = IMPOSSIBLE if steps else FOUND  # the steps may have overloaded a line that has no row yet
        elif status == IMPOSSIBLE:
            for k in range(b.counts[PROOF]):
                weight[proved[k]] = proof[k]
            slope = largest = 0.0
            for k in range(count):
                own = max(weight[variable[items[k]]] * rule.sign[items[k]], 0.0)
                slope, largest = slope + own * rule.size[items[k]], max(largest, own)
            for k in range(b.counts[PROOF]):
                weight[proved[k]] = 0.0
            if not (slope > 0 and level > 0):
                return LOST
            level = 0.0 if summed else max(min(level - proof[-1] / slope, level * (1 - 1e-15)), 0.0)
            largest = 1.0 if summed else largest
        if status == FOUND:
            _keep_tight(b, largest)
            return IMPOSSIBLE
    return LOST


@subroutine
def _keep_tight(b: Basis, unit: float) -> None:
    """Drops from the proof what is only rounding."""
    proved, proof, kept = b.proved, b.proof, 0
    for k in range(b.counts[PROOF]):
        if abs(proof[k]) > DUAL_TOLERANCE * unit:
            proved[kept], proof[kept] = proved[k], proof[k] / unit
            kept += 1
    b.counts[PROOF] = kept


@subroutine
def _ask(rule: Rule, lower: Floats, upper: Floats, level: float) -> None:
    variable, sign, size, items = rule.variable, rule.sign, rule.size, rule.open
    for item in items[: rule.at[COUNT]]:
        if sign[item] > 0:
            lower[variable[item]] = level * size[item]
        else:
            upper[variable[item]] = (1 - level) * size[item]


@subroutine
def _total_row(m: Matrix, b: Basis, rule: Rule, items_of_row: Ints) -> int:
    """The variable of a row that adds up the open items, or -1 if there is no room for one."""
    added, variable, items = b.added, rule.variable, rule.open
    fixed, first = len(m.row_start) - 1, added.shape[1] + len(b.flows)
    slot, value = b.counts[HEIGHT] - fixed, 0.0
    for k in range(slot):
        # An earlier state's row serves again if it has just these items.
        same = b.own[fixed + k] >= first and items_of_row[k] == rule.at[COUNT] and b.place[b.own[fixed + k]] >= 0
        for position in range(rule.at[COUNT] if same else 0):
            same = same and added[k, variable[items[position]]] != 0
        if same:
            return b.own[fixed + k]
    if slot == len(added):
        return -1
    for j in range(added.shape[1]):
        added[slot, j] = 0.0
    for k in range(rule.at[COUNT]):
        added[slot, variable[items[k]]] = rule.sign[items[k]]
        value += rule.sign[items[k]] * b.x[variable[items[k]]]
    total = first + fixed
    for k in range(slot):
        total += b.own[fixed + k] >= first
    b.x[total], items_of_row[slot] = value, rule.at[COUNT]
    add_row(m, b, total)
    return total
