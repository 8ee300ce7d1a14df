"""The stages of `StagedLP` in one compiled call, for small problems without DC links."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np
from numba import njit

from unserved.engine.arrays import Flags, Floats, Ints
from unserved.engine.stages import DUAL_TOLERANCE, REACHED, Stages
from unserved.engine.witness.simplex import Tableau, empty_tableau, minimise, restore

MOST_ENTRIES = 4_000_000  # of the tableau; beyond it, sparse HiGHS is the faster


class _Plan(NamedTuple):
    served: Ints
    demand: Floats
    rank: Ints
    level: Ints
    headroom: Ints
    closes_start: Ints
    closes: Ints


class SmallLP:
    """Like `StagedLP`, but an answer that it cannot prove is None."""

    def __init__(self, stages: Stages) -> None:
        problem, matrix = stages.problem, stages.matrix
        self._width = len(problem.lower)
        closes = problem.closes.indptr.astype(np.int64), problem.closes.indices.astype(np.int64)
        self._plan = _Plan(problem.served, problem.demand_mw, stages.rank, stages.level, stages.headroom, *closes)
        self._origin = empty_tableau(
            matrix.toarray(), stages.lower, stages.upper, matrix.indptr, matrix.indices, matrix.data
        )
        self._cost, self._reduced = np.zeros(len(stages.lower)), np.zeros(len(stages.lower))
        # Start every state from a dispatch that serves all it can by short routes. Any feasible one would be right.
        self._cost[: self._width] = 1e-4
        self._cost[problem.served] = -1
        minimise(self._origin, self._cost, self._reduced)
        self._origin.dirty[:] = False
        self._now = deepcopy(self._origin)
        self.pressing = np.zeros(len(stages.lower), bool)
        self.solves = 0

    def settle(self, state: Ints) -> Floats | None:
        unserved = np.empty(len(self._plan.demand))
        solves = _settle(self._now, self._origin, self._plan, state, self.pressing, unserved)
        self.solves += max(solves, 1)
        return unserved if solves else None

    def choose(self, cost: Floats) -> Floats | None:
        self._cost[: self._width] = cost
        self.solves += 1
        return self.dispatch() if minimise(self._now, self._cost, self._reduced) else None

    def dispatch(self) -> Floats:
        return self._now.x[: self._width]


@njit(cache=True)
def _settle(t: Tableau, origin: Tableau, plan: _Plan, state: Ints, pressing: Flags, unserved: Floats) -> int:
    """The number of LPs solved, or 0 if one was not proved."""
    restore(t, origin)
    n = len(pressing)
    cost, reduced = np.zeros(n), np.zeros(n)
    for element in state:
        for k in range(plan.closes_start[element], plan.closes_start[element + 1]):
            cost[plan.closes[k]] = 1.0
    # Drain what is out before closing it, so that the point stays feasible throughout.
    if not minimise(t, cost, reduced):
        return 0
    for j in range(n):
        pressing[j] = False
        if cost[j] > 0:
            t.upper[j] = cost[j] = 0.0
    for column in plan.served:
        pressing[column] = True
    solves = 1
    open_demands = np.zeros(len(plan.served), np.int64)
    for stage in range(len(plan.level)):
        count = 0
        for d in range(len(plan.served)):
            if plan.rank[d] == stage:
                open_demands[count] = d
                count += 1
        more = _serve(t, plan, stage, open_demands[:count], cost, reduced, pressing)
        if not more:
            return 0
        solves += more
    for d in range(len(plan.served)):
        unserved[d] = plan.demand[d] - t.x[plan.served[d]]
    return solves


@njit(cache=True)
def _serve(t: Tableau, plan: _Plan, stage: int, demands: Ints, cost: Floats, reduced: Floats, pressing: Flags) -> int:
    """One priority: its total, then its fair shares."""
    for d in demands:
        cost[plan.served[d]] = -1.0
    if not minimise(t, cost, reduced):
        return 0
    wanted = got = 0.0
    for d in demands:
        cost[plan.served[d]] = 0.0
        wanted += plan.demand[d]
        got += t.x[plan.served[d]]
    if got >= wanted * (1 - REACHED):
        for d in demands:
            t.lower[plan.served[d]] = t.upper[plan.served[d]] = t.x[plan.served[d]]
        return 1
    for j in range(len(cost)):
        pressing[j] |= reduced[j] < -DUAL_TOLERANCE
        if abs(reduced[j]) > DUAL_TOLERANCE:
            t.lower[j] = t.upper[j] = t.x[j]
    level, solves, count = plan.level[stage], 1, len(demands)
    while level >= 0:
        before, count = count, 0
        for k in range(before):
            d = demands[k]
            is_open = t.lower[plan.served[d]] < t.upper[plan.served[d]]
            t.lower[plan.headroom[d]] = 0.0 if is_open else -np.inf
            demands[count] = d
            count += is_open
        if count < 2:
            break
        if solves > 1 and count == before:
            return 0
        t.upper[level], cost[level] = np.inf, -1.0
        if not minimise(t, cost, reduced):
            return 0
        cost[level] = 0.0
        solves += 1
        for j in range(len(cost)):
            pressing[j] |= reduced[j] < -DUAL_TOLERANCE
        spare = wanted = 0.0
        for k in range(count):
            spare += t.x[plan.headroom[demands[k]]]
            wanted += plan.demand[demands[k]]
        for k in range(count):
            column = plan.served[demands[k]]
            if spare <= REACHED * wanted or reduced[plan.headroom[demands[k]]] > DUAL_TOLERANCE:
                t.lower[column] = t.upper[column] = t.x[column]
    return solves
