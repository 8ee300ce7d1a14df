"""Runs the rule on the compiled simplex. Nothing is taken on trust: what the matrix does not confirm goes to HiGHS."""

import numpy as np

from unserved.engine.lp.basis import COARSER, CONGESTED, PROOF, Basis, Matrix, follow
from unserved.engine.lp.bounds import restore_basis
from unserved.engine.lp.lexicographic import COUNT, DONE, LEVEL, STUCK, TOTAL, first_goal, next_goal
from unserved.engine.lp.lifts import lift, serve_each
from unserved.engine.lp.overloads import add_overloaded
from unserved.engine.lp.reasons import note_reasons
from unserved.engine.lp.reduction import Reduction, Solver
from unserved.engine.lp.simplex import ACCEPTED, FOUND, IMPOSSIBLE, LOST
from unserved.engine.outcomes import SOLVED, Ledger, record
from unserved.jit import address_of, call, inlined, subroutine

UNPROVED = -1  # in place of an outcome
_MOST_TRIES = 2  # from a fresh basis
# In a large grid, fair shares could hang on PTDFs that differ in their seventh digit; those count as equal.
_MANY_LINES, _FOR_SHARES = 500, 1000
_FOR_HELD = 1_000_000  # where every item is held, a dispatch may be missed: the state is then solved in full


def link(reduction: Reduction, ledger: Ledger) -> None:
    """Makes `solve` ready. Several kernels call the rule, which is too large to compile into each."""
    s = reduction.solver
    overloads = address_of(add_overloaded, s.matrix, s.basis) if len(s.helps) else 0
    reduction.link(address_of(run_rule, reduction.reference, ledger, 0), overloads)


@inlined
def solve(s: Solver, ledger: Ledger, explain: bool) -> int:
    """The outcome of the state that the bounds describe. With `explain`, `binding` and `helps` say why.

    Where every item is held already, it is UNPROVED unless some dispatch gives them just that.
    """
    return call(s.routine, (s, ledger, np.int64(explain)))


def run_rule(s: Solver, ledger: Ledger, explain: int) -> int:
    binding, helps, wanted, served = s.binding, s.helps, s.effects.wanted, s.effects.served
    m, b, rule = s.matrix, s.basis, s.rule
    if explain:
        for v in range(len(binding)):
            binding[v] = 0
        for v in rule.variable:
            binding[v] = 1
        for line in range(len(helps)):
            helps[line] = 0.0
    first_goal(rule, b.lower, b.upper)
    goal, everyone, tries = DONE, rule.at[COUNT], 0
    congested, b.counts[CONGESTED] = b.counts[CONGESTED] > 0 and everyone > 0, 0
    if congested:  # asking for everything would only spoil the start
        goal = next_goal(rule, b.lower, b.upper, b.x, b.proved[:0], False)
    while True:
        coarser = _FOR_SHARES if goal == LEVEL else 1 if everyone else _FOR_HELD
        b.counts[COARSER] = coarser if len(b.flows) >= _MANY_LINES else 1
        if goal == DONE:
            status = serve_each(s, explain)
        else:
            status = lift(m, b, rule, s.items_of_row, goal, everyone, congested and not tries)
        if status == LOST:
            _start_afresh(s)
            if tries == _MOST_TRIES or not everyone:
                return UNPROVED
            tries += 1
            continue
        count = b.counts[PROOF] if status == IMPOSSIBLE and goal != DONE else 0
        if explain and count:
            note_reasons(m, b, binding, helps)
        if status == IMPOSSIBLE and not everyone:
            return UNPROVED
        goal = next_goal(rule, b.lower, b.upper, b.x, b.proved[:count], status == FOUND)
        if not TOTAL <= goal <= LEVEL:
            break
    if goal == STUCK or not _imbalance(m, b, 0.0) <= ACCEPTED * m.tolerance:
        return UNPROVED
    x = b.x
    for d in range(len(ledger.unserved)):
        ledger.unserved[d] = wanted[d] - x[served[d]]
    return record(ledger, wanted, SOLVED)


@subroutine
def _imbalance(m: Matrix, b: Basis, noted: float) -> float:
    """By how much the point misses the original rows, so that nothing rests on the inverse's arithmetic.

    So many times each row's excess are `noted` for `follow`.
    """
    row_start, row_values, columns, x, worst = m.row_start, m.row_values, m.columns, b.x, 0.0
    for k in range(len(row_start) - 1):
        excess = -x[b.own[k]]
        for entry in range(row_start[k], row_start[k + 1]):
            excess += row_values[entry] * x[columns[entry]]
        b.shift[k], worst = noted * excess if noted else 0.0, max(worst, abs(excess)) if excess == excess else np.inf
    return worst


@subroutine
def _start_afresh(s: Solver) -> None:
    """Small pivots have spoilt the inverse. Any basis is a valid start, so the origin's takes over from here."""
    b, fixed, moves = s.basis, len(s.origin.basic), s.basis.column
    restore_basis(b, s.origin)
    _imbalance(s.matrix, b, 1.0)
    for i in range(fixed):
        moves[i] = 0.0
    follow(b.inverse, b.shift, moves, fixed)
    for i in range(fixed):
        b.x[b.basic[i]] += moves[i]
