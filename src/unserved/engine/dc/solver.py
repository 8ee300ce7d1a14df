"""Settles batches of states on a network with DC links, at one load after another."""

from functools import cached_property

import numpy as np
from scipy import sparse

from unserved.engine.arrays import Floats, Ints, States, members
from unserved.engine.dc.grid import Grid
from unserved.engine.dc.lazy_lp import new_lazy_lp
from unserved.engine.dc.outage import new_outage
from unserved.engine.dc.proofs import UNPROVED, Cuts, Known, settle_states
from unserved.engine.dc.reduction import reduce_problem
from unserved.engine.staged_lp import StagedLP
from unserved.engine.stages import Stages

# The share of its rating that the origin, and then a remedy, tries to keep each line under.
_ORIGIN_LOADING, _REMEDY_LOADING = 0.7, 0.9


class PlainSolver:
    """The same interface, with every state solved on HiGHS."""

    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.solved = 0  # states that went to an LP of either kind
        self._upper = stages.problem.upper

    @cached_property
    def highs(self) -> StagedLP:
        return StagedLP(self.stages)

    def set_upper(self, upper: Floats, remedies: bool = True) -> None:
        """Move to other capacities and demands. Remedies pay off when each element is in several states."""
        self._upper = upper

    def settle(self, states: States) -> tuple[Ints, sparse.csr_array]:
        """Each state's row in a table of unserved MW by demand. Many states may share one; row 0 is empty.

        Where the stages leave a split open, only the total over those demands has a meaning.
        """
        self.solved += len(states)
        table = sparse.vstack([sparse.csr_array((1, len(self.stages.rank))), *self._on_highs(states)], format="csr")
        return np.arange(1, len(states) + 1), table

    def _on_highs(self, states: States) -> list[sparse.csr_array]:
        self.highs.set_upper(self._upper)
        return [sparse.csr_array(self.highs.settle(members(state))[None]) for state in states]


class GridSolver(PlainSolver):
    """A state's result depends on that state and the bounds alone, not on what was asked before.

    It raises `UnsuitableError` for a network that distribution factors do not describe.
    """

    def __init__(self, stages: Stages) -> None:
        super().__init__(stages)
        problem = stages.problem
        self._grid = grid = Grid.of(problem)
        self._net = net = reduce_problem(stages, grid)
        self._outage, self._lp = new_outage(grid), new_lazy_lp(net)
        (lines, columns), elements = net.by_line.shape, len(problem.elements) + 1
        self._known = Known(
            np.zeros(columns),
            *np.zeros((2, 2, lines)),
            np.zeros(columns),
            np.zeros(lines),
            *(np.zeros(elements, kind) for kind in (bool, np.int64, bool, np.int64)),
            np.zeros((elements, columns), np.int32),
            np.zeros((elements, columns)),
            np.zeros((elements, lines)),
        )
        room = 4 * len(net.served) + 4096
        entries = np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros(room)
        self._cuts = Cuts(np.zeros(2, np.int64), *entries, np.zeros(len(net.served)))
        on_grid = net.by_column.any(axis=1)[:-1] | net.separate
        self._suppliers = np.flatnonzero(on_grid & np.isin(net.columns, problem.of_kind("source", "storage")))
        self.set_upper(problem.upper)

    def set_upper(self, upper: Floats, remedies: bool = True) -> None:
        self._upper, self._remedies = upper, remedies
        known, net, demand = self._known, self._net, upper[self.stages.problem.served]
        known.upper[:-1], known.limits[:] = upper[net.columns], self._grid.limits(self.stages.problem.lower, upper)
        known.ready[:], known.cut[:], known.floor[:], known.moves[:] = False, UNPROVED, False, 0
        total = demand.sum()
        self._lp.demand[:], self._lp.typical[0], self._cuts.counts[0] = demand, total / max(len(demand), 1) + 1e-6, 1
        # Every supplier at the same share of its capacity spreads the flows, and leaves room to move either way.
        supply = np.minimum(known.upper[self._suppliers], total)
        known.origin[:] = 0
        known.origin[self._suppliers] = supply * min(1.0, total / max(supply.sum(), 1e-9))
        known.origin[net.served] = demand
        known.whole[:] = self._grid.factors.circulating + known.origin @ net.by_column
        self._learn(np.array([-1]), known.limits * (_ORIGIN_LOADING if remedies else 1.0))

    def settle(self, states: States) -> tuple[Ints, sparse.csr_array]:
        states, known = np.ascontiguousarray(states, np.int32), self._known
        if self._remedies and not known.ready.all():
            new = np.zeros(len(known.ready), bool)
            new[states] = True
            halfway = (known.limits + known.whole) / 2
            roomy = _REMEDY_LOADING * known.limits
            roomy = np.array([np.minimum(roomy[0], halfway[0]), np.maximum(roomy[1], halfway[1])])
            self._learn(np.flatnonzero(new & ~known.ready), np.clip(roomy, *known.limits))
        kept = self._cuts.counts[0]
        rows = self._run(states, False)
        cuts = self._cuts
        start = cuts.start[: cuts.counts[0] + 1]
        entries = cuts.mw[: start[-1]], cuts.demand[: start[-1]], start
        table = sparse.csr_array(entries, (len(start) - 1, len(cuts.dense)), copy=True)
        cuts.counts[0] = kept
        if len(left := np.flatnonzero(rows == UNPROVED)):
            rows[left] = table.shape[0] + np.arange(len(left))
            table = sparse.vstack([table, *self._on_highs(states[left])], format="csr")
        return rows, table

    def _learn(self, elements: Ints, roomy: Floats) -> None:
        """Find these elements' remedies; -1 stands for the origin. Phase shifters may rule out the narrower limits."""
        known = self._known
        for limits in (roomy, known.limits):
            if len(elements):
                known.roomy[:] = limits
                elements = elements[self._run(elements.astype(np.int32)[:, None], True) == UNPROVED]
        known.ready[elements] = True

    def _run(self, states: States, learn: bool) -> Ints:
        rows, done = np.empty(len(states), np.int64), 0
        fixed = self._lp, self._net, self._outage, self._known
        while (done := settle_states(*fixed, self._cuts, states, done, learn, rows)) < len(states):
            counts, *entries, dense = self._cuts
            self._cuts = Cuts._make([counts, *(np.concatenate([array, array]) for array in entries), dense])
        self.solved += int(self._cuts.counts[1])
        self._cuts.counts[1] = 0
        return rows
