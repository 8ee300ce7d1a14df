"""A bounded primal simplex on a dense tableau, for problems so small that a call to HiGHS is mostly overhead.

Nothing here is taken on trust: `minimise` checks the optimality conditions against the original matrix, and says
so if they fail. The problem is `matrix @ x = 0`; variable n + i stands for row i's value and is held at zero.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from unserved.engine.arrays import Flags, Floats, Ints

_PIVOT = 1e-9
_DROP = 1e-13
_IMPROVING = 1e-10
_PRIMAL = 1e-8
_DUAL = 1e-9
_PATIENCE = 50  # pivots without progress before Bland's rule takes over


class Tableau(NamedTuple):
    body: Floats  # how much each row's basic variable moves per unit of each slot's non-basic one
    basic: Ints
    nonbasic: Ints
    x: Floats
    lower: Floats
    upper: Floats
    dirty: Flags  # rows of `body` changed since the last `restore`
    start: Ints  # the original matrix, by column
    rows: Ints
    value: Floats


def empty_tableau(body: Floats, lower: Floats, upper: Floats, start: Ints, index: Ints, value: Floats) -> Tableau:
    """The tableau at x = 0, which is always feasible."""
    m, n = body.shape
    basic, nonbasic = np.arange(n, n + m, dtype=np.uint32), np.arange(n, dtype=np.uint32)
    lower, upper = np.append(lower, np.zeros(m)), np.append(upper, np.zeros(m))
    sparse = start.astype(np.uint32), index.astype(np.uint32), value
    return Tableau(body.copy(), basic, nonbasic, np.zeros(n + m), lower, upper, np.zeros(m, bool), *sparse)


@njit(cache=True)
def restore(t: Tableau, origin: Tableau) -> None:
    """Every state starts afresh from `origin`, so that rounding errors cannot pile up."""
    m, n = t.body.shape
    for i in range(m):
        t.basic[i] = origin.basic[i]
        if t.dirty[i]:
            t.dirty[i] = False
            for j in range(n):
                t.body[i, j] = origin.body[i, j]
    for j in range(n):
        t.nonbasic[j] = origin.nonbasic[j]
    for v in range(n + m):
        t.x[v], t.lower[v], t.upper[v] = origin.x[v], origin.lower[v], origin.upper[v]


@njit(cache=True)
def pivot(t: Tableau, row: int, slot: int, rows: Ints, prices: Floats, filled: Ints) -> None:
    """Swap a basic and a non-basic variable. `rows` are those with an entry in the slot; `filled` is scratch."""
    body = t.body
    inverse = 1.0 / body[row, slot]
    body[row, slot] = -1.0
    count = 0
    for j in range(body.shape[1]):
        filled[count] = j
        count += body[row, j] != 0.0
    price, prices[slot] = prices[slot], 0.0
    for k in range(count):
        j = filled[k]
        body[row, j] *= -inverse
        prices[j] += price * body[row, j]
    for i in rows:
        t.dirty[i] = True
        if i != row:
            factor, body[i, slot] = body[i, slot], 0.0
            for k in range(count):
                j = filled[k]
                entry = body[i, j] + factor * body[row, j]
                body[i, j] = entry if abs(entry) > _DROP else 0.0
    t.basic[row], t.nonbasic[slot] = t.nonbasic[slot], t.basic[row]


@njit(cache=True)
def minimise(t: Tableau, cost: Floats, reduced: Floats) -> bool:
    """Go to an optimum from the present point and fill in the reduced costs. True only if it is proved optimal."""
    m, n = t.body.shape
    body, x, lower, upper = t.body, t.x, t.lower, t.upper
    prices = np.empty(n)
    rows, filled = np.empty(m + 1, np.uint32), np.empty(n + 1, np.uint32)
    # Whether each slot's variable can rise (-1) and fall (1): pricing then needs no look-ups.
    rise, fall = np.empty(n), np.empty(n)
    for j in range(n):
        v = t.nonbasic[j]
        prices[j] = cost[v] if v < n else 0.0
        rise[j], fall[j] = -1.0 * (x[v] < upper[v]), 1.0 * (x[v] > lower[v])
    for i in range(m):
        weight = cost[t.basic[i]] if t.basic[i] < n else 0.0
        if weight != 0.0:
            for j in range(n):
                prices[j] += weight * body[i, j]
    stalled = 0
    for _ in range(20 * (m + n) + 1):
        slot, best = -1, _IMPROVING
        for j in range(n):
            gain = max(prices[j] * rise[j], prices[j] * fall[j])
            if gain > best:
                if stalled < _PATIENCE:
                    slot, best = j, gain
                elif slot < 0 or t.nonbasic[j] < t.nonbasic[slot]:
                    slot = j
        if slot < 0:
            return _proved(t, cost, prices, reduced)
        entering = t.nonbasic[slot]
        sign = 1.0 if prices[slot] < 0 else -1.0
        count = 0
        for i in range(m):
            rows[count] = i
            count += body[i, slot] != 0.0
        row, size = -1, np.inf
        step = upper[entering] - x[entering] if sign > 0 else x[entering] - lower[entering]
        for k in range(count):
            rate, v = sign * body[rows[k], slot], t.basic[rows[k]]
            if abs(rate) > _PIVOT:
                room = max(0.0, ((upper[v] if rate > 0 else lower[v]) - x[v]) / rate)
                wins_tie = abs(rate) > size if stalled < _PATIENCE else row >= 0 and v < t.basic[row]
                if room < step - 1e-12 or (room <= step + 1e-12 and wins_tie):
                    row, step, size = rows[k], room, abs(rate)
        if step == np.inf:
            return False
        stalled = stalled + 1 if step <= 1e-12 else 0
        for k in range(count):
            x[t.basic[rows[k]]] += sign * step * body[rows[k], slot]
        if row < 0:
            x[entering] = upper[entering] if sign > 0 else lower[entering]
        else:
            x[entering] += sign * step
            leaving = t.basic[row]
            x[leaving] = upper[leaving] if sign * body[row, slot] > 0 else lower[leaving]
            pivot(t, row, slot, rows[:count], prices, filled)
        v = t.nonbasic[slot]
        rise[slot], fall[slot] = -1.0 * (x[v] < upper[v]), 1.0 * (x[v] > lower[v])
    return False


@njit(cache=True)
def _proved(t: Tableau, cost: Floats, prices: Floats, reduced: Floats) -> bool:
    """The Karush–Kuhn–Tucker conditions, from the original matrix: feasible, and no variable worth moving."""
    m, n = t.body.shape
    dual, residual = np.zeros(m), np.zeros(m)
    for j in range(n):
        if t.nonbasic[j] >= n:
            dual[t.nonbasic[j] - n] = prices[j]
    proved = True
    for j in range(n):
        price, x = cost[j], t.x[j]
        for k in range(t.start[j], t.start[j + 1]):
            price -= t.value[k] * dual[t.rows[k]]
            residual[t.rows[k]] += t.value[k] * x
        reduced[j] = price
        above, below = x - t.lower[j], t.upper[j] - x
        proved &= (above >= -_PRIMAL) & (below >= -_PRIMAL)
        proved &= ((price <= _DUAL) | (above <= _PRIMAL)) & ((price >= -_DUAL) | (below <= _PRIMAL))
    for i in range(m):
        proved &= abs(residual[i]) <= _PRIMAL
    return proved
