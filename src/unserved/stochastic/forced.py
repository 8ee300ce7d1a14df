"""Evaluates each state with every element in turn forced out and made perfect, and keeps only weighted sums.

Every sum is of departures from the *centre*, the values in the first listed state, so most states add nothing.
Arrays have a row per element and a last one for the state as it is; a column per group and a last one for all demand.
"""

from dataclasses import dataclass

import numpy as np

from unserved.arrays import Floats, Ints, States, distinct
from unserved.engine import TOLERANCE, group_noise
from unserved.execution import Arrays, Chunk, Worker, evaluator_of, fingerprint
from unserved.jit import kernel, subroutine
from unserved.problem import Problem
from unserved.stochastic.strata import Strata, log_chance

DRAWN = -1  # in place of an order
BINS = 50  # of criticality, open below and closed above; bin 0 is a further one for no loss
PERFECT, FORCED, CHANGE = range(3)
_STATES, _DC_STATES = 800_000, 100_000  # a chunk


@dataclass(frozen=True, eq=False)
class ForcedOutages:
    """A job whose chunks are (order, first, end). With weight w and departure y, a chunk gives:

    `sums`: Σwy, Σw²y, Σw²y² and Σw⁴y⁴ for PERFECT, FORCED and their difference CHANGE;
    `totals`: the same for CHANGE added over the elements, plainly and times their probabilities;
    `products`: Σw² CHANGE × each of PERFECT and the two totals;
    `bins`: Σw, Σw² and Σw⁴ of the states whose forced value left the centre's bin, by the bin that it reached.

    If `traced`, it also gives its distinct states with their weights and departures, under names that start `trace_`.
    """

    problem: Problem
    strata: Strata
    reuse: bool
    traced: bool = False

    @property
    def key(self) -> str:
        return repr(("forced 2", fingerprint(self.problem), self.strata.key, self.traced))

    def listed_chunks(self) -> list[Chunk]:
        return [chunk for order, count in enumerate(self.strata.sizes) for chunk in self.chunks(order, count)]

    def chunks(self, order: int, count: int) -> list[Chunk]:
        size = int(np.clip((_DC_STATES if self.problem.has_lines else _STATES) // len(self.problem.elements), 8, 5000))
        return [(order, first, min(first + size, count)) for first in range(0, count, size)]

    def start(self) -> Worker:
        return _Forcer(self)


def bin_of(criticality: Floats) -> Ints:
    return np.ceil((criticality * BINS).round(6)).astype(np.int64)


class _Forcer:
    def __init__(self, job: ForcedOutages) -> None:
        self._engine, self._strata = evaluator_of(job.problem, job.reuse), job.strata
        self._distribution = job.strata.distributions[0]
        self._tail = job.strata.tail(self._distribution)
        self._solved, self._traced = self._engine.solved, job.traced
        self._centre = np.concatenate(self._outcomes(job.strata.listed(0, 0, 1)))

    def __call__(self, chunk: Chunk) -> Arrays:
        order, first, end = chunk
        strata, engine = self._strata, self._engine
        states, places = distinct(strata.drawn(first, end) if order == DRAWN else strata.listed(order, first, end))
        logs, counts = log_chance(states, self._distribution), np.bincount(places).astype(float)
        # A draw's weight averages 1, so its fourth power stays within range however rare the tail is.
        weights = np.exp(logs - strata.log_density(states) - np.log(self._tail or 1.0) if order == DRAWN else logs)
        perfect, forced = self._outcomes(states)
        # The evaluator's table grows with every chunk, so only the outcomes in hand are taken from it.
        used = np.zeros(len(engine.outcomes), bool)
        used[forced.ravel()] = used[perfect[perfect != forced[:, -1:]]] = used[self._centre] = True
        numbers = (np.cumsum(used) - 1).astype(np.int32)
        perfect, forced, centre = map(numbers.take, (perfect, forced, self._centre))
        mw, demand = engine.outcomes.group_mw[used], engine.problem.group_mw
        total = mw.sum(axis=1) / (demand.sum() or 1.0)
        value = np.column_stack([np.minimum(mw / np.where(demand > 0, demand, 1.0), 1.0), total])
        bins, shape = bin_of(value), (perfect.shape[1], value.shape[1])
        tally = {
            "sums": np.zeros((*shape, 3, 4)),
            "totals": np.zeros((shape[1], 2, 4)),
            "products": np.zeros((*shape, 3)),
            "bins": np.zeros((*shape, BINS + 1, 3)),
        }
        # A group's loss that counts must count in the total too, however small the group.
        noise, mw = group_noise(engine.problem), engine.problem.group_mw
        noise = np.append(
            noise, (noise * mw)[mw > 0].min(initial=np.inf).clip(max=mw.sum() * TOLERANCE) / (mw.sum() or 1)
        )
        bins[:, -1] = np.maximum(bins[:, -1], total > 0)
        outcomes = perfect, forced, centre
        chances, work = np.append(self._distribution, 0.0), (np.empty(shape[0], np.int64), np.empty(shape[0]))
        _tally(*outcomes, value, bins, noise, chances, weights, counts, *work, *tally.values())
        solved, self._solved = engine.solved - self._solved, engine.solved
        if self._traced:
            tally |= {"trace_states": states, "trace_weights": weights, "trace_counts": counts}
            tally |= _departures(*outcomes, value, noise)
        return tally | {
            "weights": np.array([(counts * weights).sum(), (counts * weights**2).sum()]),
            "heaviest": weights.max(keepdims=True),
            "worst": value.max(axis=0),
            "centre": value[centre],
            "centre_bin": bins[centre[1]],
            "solved": np.array(solved),
        }

    def _outcomes(self, states: States) -> tuple[Ints, Ints]:
        """States × (elements + 1): the outcomes with each element perfect, and with it out."""
        engine, elements = self._engine, len(self._distribution)
        own = engine.evaluate(states)
        # Where nobody is cut, putting an element back changes nothing, unless its outage helps.
        rows, positions = np.nonzero((states >= 0) & ((own > 0)[:, None] | engine.problem.can_help[states]))
        restored = states[rows]
        restored[np.arange(len(rows)), positions] = -1
        restored.view(np.uint32).sort(axis=1)  # unsigned, the padding sorts last
        lesser = engine.evaluate(restored)
        forced = np.empty((len(states), elements + 1), np.int32)
        forced[:, :-1] = engine.extend(states, np.full(len(states), elements)).reshape(-1, elements)
        forced[:, -1] = own
        perfect = np.repeat(forced[:, -1:], elements + 1, axis=1)
        perfect[rows, states[rows, positions]] = lesser
        return perfect, forced


def _departures(perfect: Ints, forced: Ints, centre: Ints, value: Floats, noise: Floats) -> Arrays:
    """By state: each group's own departure; and for all demand, as the cells of a sparse matrix, each element's
    CHANGE and then by how much its PERFECT differs from the state's own.
    """
    losses = value[forced[:, -1]] - value[centre[1, -1]]
    low, high = (
        value[outcome, -1] - value[middle, -1] for outcome, middle in zip((perfect, forced), centre, strict=True)
    )
    effects = np.hstack([(high - low)[:, :-1], low[:, :-1] - low[:, -1:]])
    cells = np.nonzero(abs(effects) >= noise[-1])
    return {
        "trace_losses": losses * (abs(losses) >= noise),
        "trace_cells": np.array(cells),
        "trace_effects": effects[cells],
    }


@subroutine
def _beyond(difference: float, noise: float) -> float:
    return difference if abs(difference) >= noise else 0.0


@kernel
def _tally(
    perfect: Ints,
    forced: Ints,
    centre: Ints,
    value: Floats,
    bin_at: Ints,
    noise: Floats,
    distribution: Floats,
    weights: Floats,
    counts: Floats,
    moved: Ints,
    changes: Floats,
    sums: Floats,
    totals: Floats,
    products: Floats,
    bins: Floats,
) -> None:
    for row in range(len(weights)):
        size = 0
        for element in range(len(distribution)):
            if perfect[row, element] != centre[0, element] or forced[row, element] != centre[1, element]:
                moved[size] = element
                size += 1
        w1 = counts[row] * weights[row]
        w2 = w1 * weights[row]
        w4 = w2 * weights[row] * weights[row]
        for group in range(value.shape[1] if size else 0):
            plain = scaled = 0.0
            for k in range(size):
                element = moved[k]
                low = _beyond(value[perfect[row, element], group] - value[centre[0, element], group], noise[group])
                high = _beyond(value[forced[row, element], group] - value[centre[1, element], group], noise[group])
                changes[k] = change = _beyond(high - low, noise[group])
                if low == 0 and high == 0:
                    continue
                for kind in range(3):
                    y = low if kind == PERFECT else high if kind == FORCED else change
                    sums[element, group, kind, 0] += w1 * y
                    sums[element, group, kind, 1] += w2 * y
                    sums[element, group, kind, 2] += w2 * y * y
                    sums[element, group, kind, 3] += w4 * y * y * y * y
                products[element, group, 0] += w2 * change * low
                plain += change
                scaled += change * distribution[element]
                reached = bin_at[forced[row, element], group]
                if reached != bin_at[centre[1, element], group]:
                    bins[element, group, reached, 0] += w1
                    bins[element, group, reached, 1] += w2
                    bins[element, group, reached, 2] += w4
            for kind in range(2):
                y = scaled if kind else plain
                totals[group, kind, 0] += w1 * y
                totals[group, kind, 1] += w2 * y
                totals[group, kind, 2] += w2 * y * y
                totals[group, kind, 3] += w4 * y * y * y * y
                for k in range(size if y else 0):
                    products[moved[k], group, 1 + kind] += w2 * changes[k] * y
