"""The one way into the engine: with these elements out, at this load, what does each demand lose?

It alone chooses the method, and every method gives the same answer. With `reuse` off, all is solved on HiGHS.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unserved.arrays import Floats, Ints, States, distinct, members
from unserved.engine.flows.dc_grid import UnsuitableError
from unserved.engine.flows.dc_outage import Outage, new_outage
from unserved.engine.lp.batch import solve_states
from unserved.engine.lp.compiled import UNPROVED, link
from unserved.engine.lp.highs import InfeasibleError
from unserved.engine.lp.lexicographic import Detail, rule_of
from unserved.engine.lp.origin import find_origin
from unserved.engine.lp.plain import PlainSolver
from unserved.engine.lp.reduction import Reduction
from unserved.engine.outcomes import FAILED, INFEASIBLE, SOLVED, Outcomes
from unserved.engine.screening.extension import SOLVES, extend_states
from unserved.engine.screening.maxflow import Graph, flow_graph
from unserved.engine.screening.monotone import Witnesses
from unserved.engine.screening.remedies import Remedies, new_remedies
from unserved.engine.unsolved import NO_DISPATCH, Unsolved, note_unsolved
from unserved.errors import SolverError
from unserved.problem import Conditions, Problem

# HiGHS solves so few states of so small a problem sooner than the kernels compile, or even load.
_FEW_STATES, _FEW_ROWS = 300, 400


class Dispatch(NamedTuple):
    x: Floats  # by column; zeros if the state could not be solved
    unserved_mw: Floats  # by demand, for the detail "demands"
    shadow: Floats  # by column: the most MW that one more unit of it could add to a priority's total
    outcome: int
    status: int


class Evaluator:
    """Results are numbers, which index the tables of `outcomes`. A state is a row of element positions.

    With the `detail` "groups", fair shares are worked out only as far as the groups' totals need.
    `expected` is the number of states that will be asked about, if it is known.
    """

    def __init__(
        self, problem: Problem, detail: Detail = "demands", reuse: bool = True, expected: int | None = None
    ) -> None:
        self.problem, self.reuse = problem, reuse
        if expected is not None and expected <= _FEW_STATES and len(problem.rhs) <= _FEW_ROWS:
            self.reuse = False
        self.rule, self._slots = rule_of(problem, detail)
        self.outcomes = Outcomes(problem, self._slots)
        self.solved = 0  # states that went to a solver, and were not proved from others
        self.on_highs = 0  # those of them that went to HiGHS

    def evaluate(self, states: States) -> Ints:
        """At the problem's own load."""
        states = np.ascontiguousarray(states, np.int32)
        out = self._witnesses.evaluate(states, self._solve) if self._witnesses else self._in_families(states)
        for row in np.flatnonzero(out == UNPROVED):
            out[row] = self.dispatch(members(states[row])).outcome
        return out

    def extend(self, bases: States, limits: Ints) -> Ints:
        """The outcomes of base i with each of the elements 0 … limits[i] - 1 out as well, base after base, flat."""
        bases, limits = np.ascontiguousarray(bases, np.int32), np.asarray(limits, np.int64)
        out = None
        if self._witnesses:
            known = self.evaluate(bases)
            out = self._witnesses.extend(bases, known, limits, self._by_remedies)
        elif self._has_remedies:
            out = self._by_remedies(bases, limits)
        if out is None:
            return self.evaluate(extended(bases, limits, np.arange(limits.sum())))
        for part in np.flatnonzero(out == UNPROVED)[:, None] if len(out) and out.min() == UNPROVED else ():
            out[part] = self.dispatch(members(extended(bases, limits, part)[0])).outcome
        return out

    def shed(
        self,
        states: States,
        conditions: Conditions,
        which: Ints,
        load: Floats | None = None,
        cores: States | None = None,
    ) -> tuple[Ints, Outcomes]:
        """State i in condition `which[i]`, with all demand times `load[i]`. The outcomes have a table of their own.

        `cores` is a copy of `states`. Where the solver can tell that a loss does not rest on an element, it puts -1;
        and `compiled` is left with the last state's proof.
        """
        states, outcomes = np.ascontiguousarray(states, np.int32), self.new_outcomes()
        load = np.ones(len(states)) if load is None else np.ascontiguousarray(load, float)
        if cores is not None and len(self.problem.islanding.follower):  # stranded supply leaves no trace in a proof
            cores = cores.copy()
        out = self._solve(states, conditions, np.ascontiguousarray(which, np.int64), load, outcomes, cores)
        for row in np.flatnonzero(out == UNPROVED):
            upper = conditions.upper(conditions.factors[which[row]], load[row])
            out[row] = self.dispatch(members(states[row]), upper, outcomes=outcomes).outcome
        return out, outcomes

    def dispatch(
        self,
        state: Ints,
        upper: Floats | None = None,
        goals: Sequence[Floats] = (),
        *,
        before: Sequence[Floats] = (),
        outcomes: Outcomes | None = None,
    ) -> Dispatch:
        """One state on HiGHS, with its flows and duals. `upper` replaces the problem's bounds.

        Among the dispatches that the rule allows, the costs in `goals` choose in turn. Those in `before` outrank it.
        """
        upper = self.problem.upper if upper is None else upper
        steps = [*before, self.rule.rank, *goals]
        return self.on_plain(state, *self.problem.bounds(state, upper), upper[self.problem.served], steps, outcomes)

    def on_plain(
        self,
        state: Ints,
        lower: Floats,
        upper: Floats,
        wanted: Floats,
        steps: Sequence[np.ndarray],
        outcomes: Outcomes | None,
    ) -> Dispatch:
        """For the engine's own use: `PlainSolver.solve`, with a failure noted and counted as the loss of all."""
        plain, outcomes = self._plain, self.outcomes if outcomes is None else outcomes
        self.solved, self.on_highs = self.solved + 1, self.on_highs + 1
        try:
            plain.solve(lower, upper, steps)
            x, shadow, status = plain.x, plain.shadow.copy(), SOLVED
        except SolverError as error:
            x, shadow, status = 0 * plain.x, 0 * plain.x, INFEASIBLE if isinstance(error, InfeasibleError) else FAILED
            names = "; ".join(self.problem.elements[element] for element in state)
            note_unsolved([(Unsolved(names, NO_DISPATCH if status == INFEASIBLE else str(error)), 1)])
        outcome = outcomes.number(wanted - x[self.problem.served], wanted, status)
        return Dispatch(x, outcomes.by_slot(outcome), shadow, outcome, status)

    def new_outcomes(self) -> Outcomes:
        return Outcomes(self.problem, self._slots)

    @property
    def lp_solves(self) -> int:
        """Single LPs. A state on the compiled solver counts as one."""
        return self.solved - self.on_highs + (self._plain.lp.solves if self.on_highs else 0)

    @cached_property
    def compiled(self) -> Reduction | None:
        """None where everything goes to HiGHS."""
        with suppress(UnsuitableError):
            if self.reuse:
                reduction = Reduction(self.problem, self.rule._replace(rank=self.rule.rank.copy()))
                link(reduction, self.outcomes.with_room())
                find_origin(reduction, self.new_outcomes(), spread=reduction.grid is not None)
                return reduction
        return None

    @cached_property
    def graph(self) -> Graph | None:
        """For the chronology, where a maximum flow will do."""
        return flow_graph(self.compiled) if self.compiled else None

    @cached_property
    def _plain(self) -> PlainSolver:
        return PlainSolver(self.problem, self.rule)

    @cached_property
    def _own(self) -> Conditions:
        assert self.compiled
        return self.compiled.conditions(Conditions.fixed(self.problem))

    @cached_property
    def _witnesses(self) -> Witnesses | None:
        problem = self.problem
        # A witness is known only by the elements that it uses, and an outcome only by what the demands lose.
        plain = not problem.left.any() and not len(problem.islanding.follower) and (problem.claims < 0).all()
        if not (self.compiled and problem.premises.monotone and plain):
            return None
        return Witnesses(self.compiled, self.outcomes, self._own, self._count)

    @cached_property
    def _remedies(self) -> tuple[Remedies, Outage]:
        assert self.compiled
        sheds = bool((self.problem.claims < 0).all()) and not len(self.problem.islanding.follower)
        return new_remedies(self.compiled.solver, sheds), new_outage(self.compiled.grid, 1e-6)

    @property
    def _has_remedies(self) -> bool:
        sound = self.compiled and (self.compiled.grid or self.problem.premises.monotone)
        return bool(sound) and not self.problem.left.any()

    def _count(self, solves: int) -> None:
        self.solved += solves

    def _in_families(self, states: States) -> Ints:
        """States that differ only in their first element are best proved from what they share."""
        if len(states) > _FEW_STATES and states.shape[1] and self._has_remedies:
            bases, family = distinct(states[:, 1:])
            limits = np.zeros(len(bases), np.int64)
            np.maximum.at(limits, family, states[:, 0] + 1)
            if limits.sum() <= 3 * len(states) and 8 * len(bases) <= len(states):
                found = self._by_remedies(np.ascontiguousarray(bases), limits)
                return np.where(states[:, 0] < 0, UNPROVED, found[(np.cumsum(limits) - limits)[family] + states[:, 0]])
        return self._solve(states)

    def _solve(
        self,
        states: States,
        conditions: Conditions | None = None,
        which: Ints | None = None,
        load: Floats | None = None,
        outcomes: Outcomes | None = None,
        cores: States | None = None,
    ) -> Ints:
        """Each state on the compiled solver, if there is one; UNPROVED where that fails."""
        out, done = np.full(len(states), UNPROVED, np.int32), 0
        if not self.compiled:
            return out
        own = self._own if conditions is None else self.compiled.conditions(conditions)
        if which is None or load is None or outcomes is None:
            which, load, outcomes = np.zeros(len(states), np.int64), np.ones(len(states)), self.outcomes
        while done < len(states):
            rest = states[done:], which[done:], load[done:], np.zeros(own.factors.shape[1]), out[done:]
            kept = states[:0] if cores is None else cores[done:]
            done += solve_states(self.compiled.reference, outcomes.with_room(), own, *rest, kept)
        self.solved += int((out != UNPROVED).sum())
        return out

    def _by_remedies(self, bases: States, limits: Ints) -> Ints:
        assert self.compiled
        (remedies, outage), ends = self._remedies, np.append(0, np.cumsum(limits))
        out, remedies.cursor[:] = np.empty(ends[-1], np.int32), 0
        while not extend_states(
            self.compiled.reference, self.outcomes.with_room(), self._own, remedies, outage, bases, ends, out
        ):
            pass
        self.solved += int(remedies.cursor[SOLVES])
        if len(out) and out.min() == UNPROVED:
            left = np.flatnonzero(out == UNPROVED)
            added = left - ends[np.searchsorted(ends, left, side="right") - 1]
            # Side by side: those that share an element which congests the grid, and otherwise those of one base.
            left = left[np.argsort(np.where(remedies.congests[added], added, -1), kind="stable")]
            out[left] = self._solve(extended(bases, limits, left))
        return out


def extended(bases: States, limits: Ints, positions: Ints) -> States:
    """The states at these positions of what `Evaluator.extend` returns."""
    ends = np.cumsum(limits)
    base = np.searchsorted(ends, positions, side="right")
    added = positions - (ends - limits)[base]
    added[(bases[base] == added[:, None]).any(axis=1)] = -1
    states = np.column_stack([bases[base], added]).astype(np.int32)
    states.view(np.uint32).sort(axis=1)  # unsigned, the padding sorts last
    return states
