"""The compiled loop over states that are each solved."""

from unserved.arrays import Floats, Ints, States
from unserved.engine.lp.basis import CONGESTED, HEIGHT, PIVOTS, Basis, drop_idle_lines
from unserved.engine.lp.bounds import copy, restart, set_condition, set_state
from unserved.engine.lp.compiled import UNPROVED, solve
from unserved.engine.lp.reasons import in_core
from unserved.engine.lp.reduction import Solver
from unserved.engine.outcomes import Ledger, is_full
from unserved.jit import inlined, kernel, subroutine
from unserved.problem import Conditions

_MOST_PIVOTS, _MOST_ROWS = 1000, 24  # by which a basis may stray from the origin's before it is dropped


@subroutine
def is_stale(b: Basis, rows: int) -> bool:
    """Whether the basis has strayed far from one of so many rows."""
    return b.counts[PIVOTS] > _MOST_PIVOTS or b.counts[HEIGHT] > min(
        rows + _MOST_ROWS, len(b.basic) - len(b.added) // 2
    )


@inlined
def is_congested(s: Solver, rows: int, outages: int) -> bool:
    """Whether a state whose basis has so many rows has many lines at their limits."""
    return rows > len(s.origin.basic) + outages + 8


@kernel
def solve_states(
    s: Solver,
    ledger: Ledger,
    c: Conditions,
    states: States,
    condition: Ints,
    load: Floats,
    factors: Floats,
    out: Ints,
    cores: States,
) -> int:
    """Fills `out` until the ledger is full, and returns how far it got. `factors` is work space.

    `cores` is empty, or a copy of `states`, from which it strikes the elements that an outcome does not rest on.
    """
    m, b, e = s.matrix, s.basis, s.effects
    demand, rows = 0.0, 0
    for row in range(len(states)):
        if is_full(ledger):
            return row
        warm = row > 0 and condition[row] == condition[row - 1] and load[row] == load[row - 1]
        if not warm:
            copy(factors, c.factors[condition[row]])
            for k in c.of_demand:
                factors[k] *= load[row]
            demand = set_condition(e, c, factors)
        congested = warm and out[row - 1] > 0 and is_congested(s, rows, states.shape[1])
        if congested:
            drop_idle_lines(b, len(s.origin.basic), s.items_of_row)
        warm = warm and out[row - 1] != UNPROVED and not is_stale(b, rows)
        warm = warm and _is_near(states[row], states[row - 1], congested)
        for attempt in range(1 + warm):
            if attempt or not warm:
                restart(b, s.origin, demand)
            set_state(m, b, e, states[row])
            b.counts[CONGESTED] = congested and warm and not attempt
            out[row] = solve(s, ledger, len(cores) > 0)
            if attempt or not warm:
                rows, b.counts[PIVOTS] = b.counts[HEIGHT], 0
            if out[row] != UNPROVED:
                break
        for k in range(cores.shape[1] if len(cores) and out[row] != UNPROVED else 0):
            if cores[row, k] >= 0 and not in_core(e, s.binding, cores[row, k]):
                cores[row, k] = -1
    return len(states)


@subroutine
def _is_near(state: Ints, last: Ints, congested: bool) -> bool:
    """Whether the last state differs from this one in fewer elements than the intact system does.

    A `congested` one is a better start as soon as the two share anything.
    """
    shared = size = k = 0
    for element in last:
        while k < len(state) and 0 <= state[k] < element:
            k += 1
        size, shared = size + (element >= 0), shared + (k < len(state) and 0 <= element == state[k])
    return 2 * shared > size + 1 or (congested and shared > 0)
