"""Drives the pool of proofs: whatever it cannot prove is solved, and leaves a core and a witness behind.

It is sound only where more outages never help.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from unserved.arrays import Floats, Ints, States
from unserved.engine.lp.batch import is_stale
from unserved.engine.lp.bounds import copy, empty_basis, restart, set_condition, set_state
from unserved.engine.lp.compiled import UNPROVED, solve
from unserved.engine.lp.reasons import in_core
from unserved.engine.lp.reduction import Reduction, Solver
from unserved.engine.outcomes import NOISE, Ledger, Outcomes, alike, is_full
from unserved.engine.screening.pool import (
    Pool,
    add_core,
    add_witness,
    lacks_room,
    new_pool,
    prove_extensions,
    prove_states,
    with_room,
)
from unserved.jit import inlined, kernel, refer, subroutine
from unserved.problem import Conditions

_RECENT = 32  # witnesses from which a new one is steered away
# Witnesses of an outcome from which a better one pays: where it is the base's, where it is not, and with no base.
_USUAL, _CHANGED, _UNRELATED = 1, 4, 6
_SMOOTHING = 5  # added to each element's count of outages
_TRIAL = 2048  # solves between verdicts, on a problem of up to this many columns:
_SMALL = 400
_STRETCH = 32  # states that go another way after a bad verdict, for each state of the trial
_NONE = np.zeros(0, np.int32)
ROW, ELEMENT, SOLVES = range(3)  # the places in the cursor; the last counts down


class Pace:
    """Notices when the pool is not paying its way, as where many units share a supply with no margin.

    It goes by counts and not by the clock, so that a run repeats. Either way gives the same outcomes.
    """

    def __init__(self, worth: float, width: int) -> None:
        """`worth` is how many states a witness must prove to pay for itself."""
        self._trial, self._worth = int(np.ceil(_TRIAL * min(1, _SMALL / width) ** 2)), worth
        self._settled = 0
        self.solves = self._trial  # until the next verdict
        self.bypass = 0  # states to take past the pool

    def note(self, settled: int, solves_left: int) -> None:
        self._settled, self.solves = self._settled + settled, solves_left
        if not solves_left:
            self.bypass = _STRETCH * self._settled if self._settled < self._worth * self._trial else 0
            self._settled, self.solves = 0, self._trial


class Steering(NamedTuple):
    """What makes a new witness unlike the earlier ones."""

    noise: Floats
    per_mw: Floats  # by column
    usual: Floats  # the solver's own prices
    often: Floats  # by element: how often it is out in the states at hand, beside the mean


class Witnesses:
    def __init__(self, reduction: Reduction, outcomes: Outcomes, own: Conditions, count: Callable[[int], None]) -> None:
        """`count` is told how many states were solved."""
        self._solver, self._outcomes, self._own, self._count = reduction.reference, outcomes, refer(own), count
        elements, width = len(reduction.solver.effects.left), len(reduction.columns)
        self._pool = new_pool(elements)
        self._reference = refer(self._pool)
        self._single, self._extending = Pace(4, width), Pace(60, width)
        # A price per MW that falls with size is the linear stand-in for "use few elements".
        total = max(reduction.problem.demand_mw.sum(), 1e-6)
        per_mw = 10 * np.minimum((total / np.clip(reduction.problem.upper, 1e-4 * total, total)) ** 1.5, 1e4)
        noise = np.random.default_rng(0).random(4096 + elements)
        self._steering = refer(Steering(noise, per_mw, reduction.solver.matrix.price[0].copy(), np.ones(elements)))

    def evaluate(self, states: States, otherwise: Callable[[States], Ints]) -> Ints:
        ends = np.arange(len(states) + 1)
        return self._run(states, _NONE, ends, self._single, lambda rows: otherwise(states[rows]))

    def extend(self, bases: States, known: Ints, limits: Ints, otherwise: Callable[[States, Ints], Ints]) -> Ints:
        """`known` holds the bases' own outcomes."""
        ends = np.concatenate([[0], np.cumsum(limits, dtype=np.int64)])
        return self._run(bases, known, ends, self._extending, lambda rows: otherwise(bases[rows], limits[rows]))

    def _run(self, states: States, known: Ints, ends: Ints, pace: Pace, otherwise: Callable[[slice], Ints]) -> Ints:
        counts = np.bincount(states[states >= 0], minlength=len(self._steering.often)) + _SMOOTHING
        self._steering.often[:] = counts * len(counts) / (counts.sum() or 1)
        out, at = np.empty(ends[-1], np.int32), np.zeros(3, np.int64)
        while (done := int(ends[at[ROW]] + at[ELEMENT])) < len(out):
            if pace.bypass:
                row, end = at[ROW], int(np.searchsorted(ends, min(done + pace.bypass, len(out))))
                out[ends[row] : ends[end]] = otherwise(slice(row, end))
                at[ROW], at[ELEMENT], pace.bypass = end, 0, max(pace.bypass - int(ends[end] - done), 0)
                continue
            if lacks_room(self._pool, len(self._outcomes)):
                self._pool = with_room(self._pool, len(self._outcomes))
                self._reference = refer(self._pool)
            at[SOLVES] = pace.solves
            fixed = self._solver, self._outcomes.with_room(), self._own, self._reference, self._steering
            _prove_or_solve(*fixed, states, known, ends, at, out)
            self._count(pace.solves - int(at[SOLVES]))
            pace.note(int(ends[at[ROW]] + at[ELEMENT]) - done, int(at[SOLVES]))
        return out


@kernel
def _prove_or_solve(
    s: Solver,
    ledger: Ledger,
    c: Conditions,
    pool: Pool,
    steering: Steering,
    states: States,
    known: Ints,
    ends: Ints,
    at: Ints,
    out: Ints,
) -> None:
    """The states or, with their outcomes `known`, their extensions: until it runs out of them, of room or of solves."""
    demand, last = set_condition(s.effects, c, c.factors[0]), -1
    while at[SOLVES] and not is_full(ledger) and not lacks_room(pool, ledger.size[0]):
        extending = len(known) > 0
        size = (
            prove_extensions(pool, states, known, ends, at, out) if extending else prove_states(pool, states, at, out)
        )
        if size < 0:
            at[ROW], at[ELEMENT] = len(states), 0
            break
        if at[ROW] != last or is_stale(s.basis, len(s.origin.basic)):  # another state of the same base is a near start
            restart(s.basis, s.origin, demand)
        outcome = _learn(s, ledger, pool, steering, pool.state[:size], known[at[ROW]] if extending else -1)
        out[ends[at[ROW]] + at[ELEMENT]], last = outcome, -1 if outcome == UNPROVED else at[ROW]
        at[ELEMENT if extending else ROW] += 1
        at[SOLVES] -= 1


@subroutine
def _learn(s: Solver, ledger: Ledger, pool: Pool, steering: Steering, state: Ints, expected: int) -> int:
    m, b, e = s.matrix, s.basis, s.effects
    set_state(m, b, e, state)
    outcome = solve(s, ledger, True)
    if outcome == UNPROVED:
        return outcome
    # The proofs hold with the state's other elements back in service.
    size = 0
    for element in state:
        state[size] = element
        size += in_core(e, s.binding, element)
    known = add_core(pool, state[:size], outcome)
    outcome = known if alike(ledger, known, outcome, 10 * NOISE * s.origin.demand[0]) else outcome
    # Where other states share the outcome, find a witness unlike the earlier ones.
    usual = outcome == max(expected, 0)
    if (usual or size < len(state)) and _has(
        pool, outcome, _USUAL if usual else _CHANGED if expected >= 0 else _UNRELATED
    ):
        _set_prices(s, pool, steering, outcome, outcome == expected)
        # The search keeps close to where it starts, so from no flow at all it finds the cheapest.
        for v in s.rule.variable:
            b.lower[v] = b.upper[v] = b.x[v]
        for v in range(len(b.x)):
            b.x[v] = 0.0
        empty_basis(b, len(s.origin.basic))
        found = solve(s, ledger, False)
        copy(m.price[0], steering.usual)
        if found == UNPROVED:
            restart(b, s.origin, s.origin.demand[0])
            return outcome
    _note_witness(s, pool, outcome)
    return outcome


@inlined
def _has(pool: Pool, outcome: int, witnesses: int) -> bool:
    witness, count = pool.newest[outcome], 0
    while witness >= 0 and count < witnesses:
        witness, count = pool.older[witness], count + 1
    return count == witnesses


@subroutine
def _note_witness(s: Solver, pool: Pool, outcome: int) -> None:
    start, closes, x, used, idle = s.effects.closes_start, s.effects.closes, s.basis.x, pool.used, s.matrix.tolerance
    witness = pool.counts[0]
    for word in range(used.shape[1]):
        used[witness, word] = 0
    for element in range(len(start) - 1):
        for k in range(start[element], start[element + 1]):
            used[witness, element >> 6] |= np.uint64(abs(x[closes[k]]) > idle) << np.uint64(element & 63)
    add_witness(pool, outcome)


@subroutine
def _set_prices(s: Solver, pool: Pool, steering: Steering, outcome: int, suspecting: bool) -> None:
    """They shun the elements still in doubt, and those that are often out and that recent witnesses lean on."""
    start, closes, used, prices = s.effects.closes_start, s.effects.closes, pool.used, s.matrix.price[0]
    recent, seen, witness, noise = pool.found, 0, pool.newest[outcome], steering.noise[pool.counts[0] * 37 % 4096 :]
    while witness >= 0 and seen < _RECENT:
        recent[seen, 0], witness, seen = witness, pool.older[witness], seen + 1
    for j in range(len(prices)):
        prices[j] = 0.0
    for element in range(len(start) - 1):
        word, bit, leaning = element >> 6, np.uint64(1) << np.uint64(element & 63), 0
        for k in range(seen):
            leaning += used[recent[k, 0], word] & bit != 0
        share = (leaning + 0.3) / (seen + 1) * noise[element]
        weight = 3.0 * (suspecting and pool.suspects[word] & bit != 0) + share * share * steering.often[element]
        for k in range(start[element], start[element + 1]):
            prices[closes[k]] += weight * steering.per_mw[closes[k]]
