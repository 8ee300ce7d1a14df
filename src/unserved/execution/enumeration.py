"""Walks every outage set up to an order, and keeps only what is worth reporting."""

from dataclasses import dataclass

import numpy as np

from unserved.arrays import Floats, Ints, States
from unserved.combinations import base_ranges, binomials, first_extension, unrank
from unserved.engine import SOLVED, TOLERANCE, Evaluator, group_noise
from unserved.execution.evaluators import evaluator_of
from unserved.execution.parallel import Arrays, Chunk, Worker
from unserved.jit import kernel
from unserved.problem import Problem

_FEWEST_CHUNKS, _FEWEST_DC_CHUNKS = 8, 24
_LARGEST_CHUNK = 4_000_000


@dataclass(frozen=True)
class Enumeration:
    """A job whose chunks are (order, first base, end base); order 0 is the intact state.

    A chunk gives a row per reported set and group (`sets`, `group`, `unserved_mw`, `worse` than every subset), and
    tallies over all its non-zero sets by group: `harmful`, their criticalities' `total`, and `occurs` by element.
    For `whole_sets` it gives the whole loss: by priority, and for each group that is hit.
    """

    problem: Problem
    model_hash: str
    order: int
    everything: bool
    reuse: bool

    @property
    def key(self) -> str:
        limits = self.problem.upper.tobytes().hex()
        return repr(("enumeration 2", self.model_hash, self.problem.elements, limits, self.order, self.everything))

    def chunks(self) -> list[Chunk]:
        table = binomials(len(self.problem.elements), self.order)
        fewest = _FEWEST_DC_CHUNKS if self.problem.has_lines else _FEWEST_CHUNKS
        size = int(np.clip(table[1:, -1].sum() // fewest, 64, _LARGEST_CHUNK))
        orders = range(1, self.order + 1)
        return [(0, 0, 0), *((order, *bases) for order in orders for bases in base_ranges(table, order, size))]

    def start(self) -> Worker:
        sets = int(binomials(len(self.problem.elements), self.order)[:, -1].sum())
        return _Walker(evaluator_of(self.problem, self.reuse, sets), self.order, self.everything)


class _Walker:
    def __init__(self, engine: Evaluator, order: int, everything: bool) -> None:
        self._engine, self._order, self._everything = engine, order, everything
        self._table = binomials(len(engine.problem.elements), order)
        # The outcomes of all lower orders, to compare each set with its subsets; -1 until evaluated.
        self._offsets = np.concatenate([[0], np.cumsum(self._table[:order, -1])])
        self._lower = np.full(self._offsets[-1], -1, np.int32)
        self._complete, self._noise = 0, group_noise(engine.problem)
        self._counted = np.array([engine.solved, engine.lp_solves])

    def __call__(self, chunk: Chunk) -> Arrays:
        order, first, end = chunk
        self._complete_orders(max(order, 1))
        engine = self._engine
        if order == 0:
            by_group, by_priority = (
                engine.outcomes.group_mw[self._lower[0]],
                engine.outcomes.by_priority(self._lower[:1]),
            )
            return {"unserved_mw": by_group, "priority_mw": by_priority[0], "effort": self._effort()}
        bases, limits, outcomes = self._evaluate(order, first, end)
        # What a state that could not be solved loses is not known, so it is listed apart and not ranked.
        criticality = engine.outcomes.criticality * (engine.outcomes.status == SOLVED)[:, None]
        groups = criticality.shape[1]
        harmful, total = np.zeros(groups, np.int64), np.zeros(groups)
        occurs = np.zeros((groups, len(engine.problem.elements) + 1), np.int64)
        own = self._lower[self._offsets[order - 1] :][first:end]
        met = np.full(len(criticality), -1)
        _tally(bases, limits, outcomes, criticality, harmful, total, occurs, met)
        lower = self._lower, self._offsets, self._table
        given = bases, limits, own, outcomes, criticality, self._noise, *lower, self._everything, np.empty(groups)
        picked = np.empty(len(outcomes), np.int64)
        while (count := _pick(*given, picked)) > len(picked):
            picked = np.empty(count, np.int64)
        picked, worse = picked[:count] >> 1, picked[:count] % 2 == 1
        position, group = np.divmod(picked, max(groups, 1))
        return {
            "sets": unrank(self._table, order, position + first_extension(self._table, order, first)),
            "group": group,
            "unserved_mw": engine.outcomes.group_mw[outcomes[position], group],
            "worse": worse,
            "harmful": harmful,
            "total": total,
            "occurs": np.cumsum(occurs, axis=1)[:, :-1],
            "count": np.array(len(outcomes)),
            **self._whole(order, first, outcomes, position[worse], met),
            "effort": self._effort(),
        }

    def _whole(self, order: int, first: int, outcomes: Ints, worse: Ints, met: Ints) -> Arrays:
        """The whole loss of the sets at the positions `worse`, and of the worst in total and for each priority."""
        known = self._engine.outcomes
        seen = np.flatnonzero((met >= 0) & (known.status == SOLVED))
        by_priority, worst = known.by_priority(seen), []
        for loss in (by_priority.sum(axis=1), *by_priority.T):
            if loss.any():
                worst.append(met[seen[loss >= loss.max() * (1 - TOLERANCE)]].min())
        position = np.union1d(worse, np.array(worst, np.int64))
        group_mw = known.group_mw[outcomes[position]]
        hit_set, hit_group = np.nonzero(group_mw)
        return {
            "whole_sets": unrank(self._table, order, position + first_extension(self._table, order, first)),
            "listed": np.isin(position, worse),
            "priority_mw": known.by_priority(outcomes[position]),
            "hit_set": hit_set,
            "hit_group": hit_group,
            "hit_mw": group_mw[hit_set, hit_group],
        }

    def _effort(self) -> Ints:
        """States solved and LP solves since the last chunk."""
        before, self._counted = self._counted, np.array([self._engine.solved, self._engine.lp_solves])
        return self._counted - before

    def _evaluate(self, order: int, first: int, end: int) -> tuple[States, Ints, Ints]:
        bases = unrank(self._table, order - 1, np.arange(first, end))
        limits = bases[:, 0].astype(np.int64) if order > 1 else np.array([len(self._engine.problem.elements)])
        outcomes = self._engine.extend(bases, limits)
        if order < self._order:
            start = self._offsets[order] + first_extension(self._table, order, first)
            self._lower[start : start + len(outcomes)] = outcomes
        return bases, limits, outcomes

    def _complete_orders(self, below: int) -> None:
        """Evaluate the lower-order chunks that went to other workers."""
        for order in range(self._complete, below):
            known = self._lower[self._offsets[order] : self._offsets[order + 1]]
            if order == 0:
                known[:] = self._engine.evaluate(np.empty((1, 0), np.int32))
            elif (known < 0).any():
                for first, end in base_ranges(self._table, order, _LARGEST_CHUNK):
                    self._evaluate(order, first, end)
            self._complete = order + 1


@kernel
def _tally(
    bases: States, limits: Ints, outcomes: Ints, value: Floats, harmful: Ints, total: Floats, occurs: Ints, met: Ints
) -> None:
    """Counts a run of sets with one outcome at a time; `occurs` receives differences along the elements.

    `met` receives the position at which each outcome first occurs.
    """
    offset = 0
    for row in range(len(bases)):
        first = 0
        while first < limits[row]:
            outcome, end = outcomes[offset + first], first + 1
            while end < limits[row] and outcomes[offset + end] == outcome:
                end += 1
            if met[outcome] < 0:
                met[outcome] = offset + first
            for group in range(value.shape[1] if outcome else 0):
                if value[outcome, group] > 0:
                    harmful[group] += end - first
                    total[group] += (end - first) * value[outcome, group]
                    occurs[group, first] += 1
                    occurs[group, end] -= 1
                    for element in bases[row]:
                        occurs[group, element] += end - first
                        occurs[group, element + 1] -= end - first
            first = end
        offset += limits[row]


@kernel
def _pick(
    bases: States,
    limits: Ints,
    own: Ints,
    outcomes: Ints,
    value: Floats,
    noise: Floats,
    lower: Ints,
    offsets: Ints,
    table: Ints,
    everything: bool,
    worst: Floats,
    picked: Ints,
) -> int:
    """How many rows there are to report. As far as `picked` has room, it receives each as twice (position × groups +
    group), plus one if it is worse than all its subsets. `worst` is work space.
    """
    order, groups, count = bases.shape[1] + 1, value.shape[1], 0
    position = -1
    for row in range(len(bases)):
        for element in range(limits[row]):
            position += 1
            outcome = outcomes[position]
            if outcome == 0 or (outcome == own[row] and not everything):
                continue
            for group in range(groups):
                worst[group] = 0.0
            # A group's criticality need not grow with the set, so every subset counts, not just the largest.
            for subset in range((1 << order) - 2, -1, -1):
                size = number = 0
                for k in range(order):
                    if subset >> k & 1:
                        size += 1
                        number += table[size, bases[row, k - 1] if k else element]
                other = lower[offsets[size] + number]
                for group in range(groups):
                    worst[group] = max(worst[group], value[other, group])
                if other == outcome:
                    break
            for group in range(groups):
                worse = value[outcome, group] >= worst[group] + noise[group]
                if worse or (everything and value[outcome, group] > 0):
                    if count < len(picked):
                        picked[count] = 2 * (position * groups + group) + worse
                    count += 1
    return count
