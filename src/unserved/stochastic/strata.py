"""Splits the outage states in two: those with few elements out are listed, and the rest, the *tail*, are sampled.

The tail is drawn with raised probabilities, so that rare combinations turn up, and each draw is weighted back.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from scipy import sparse

from unserved.arrays import Flags, Floats, Ints, States, stacked, states_from_mask
from unserved.combinations import binomials, unrank
from unserved.jit import kernel
from unserved.stochastic.estimate import Z95
from unserved.stochastic.streams import Keys, stream_keys, uniform, uniforms

_WEIGHT_BUDGET = 3.0  # the mean squared weight that raising the probabilities may cost
_FLOOR = 0.5  # outages a draw, spread over all elements, so that even the rarest is drawn often
_FADING = 2.0  # effective draws
_BLOCK = 4_000_000  # cells of a mask


@dataclass(frozen=True, eq=False)
class Strata:
    """`laws` has a row of outage probabilities for each variant of the model; all share the states."""

    seed: int
    names: tuple[str, ...]  # of the elements' random streams
    distributions: Floats
    order: int  # states with up to so many of the uncertain elements out are listed
    aimed_proposals: tuple[Floats, ...] = ()  # probabilities for further proposals, each aimed at a known kind of loss
    aimed: float = 0.0  # their share of the draws

    @property
    def key(self) -> str:
        settings = repr((self.seed, self.names, self.order, len(self.distributions), self.aimed)).encode()
        return hashlib.sha256(settings + np.vstack([self.distributions, *self.aimed_proposals]).tobytes()).hexdigest()

    @cached_property
    def uncertain(self) -> Ints:
        return uncertain_elements(self.distributions)

    @property
    def sizes(self) -> list[int]:
        """The number of listed states of each order from 0."""
        return [comb(len(self.uncertain), size) for size in range(min(self.order, len(self.uncertain)) + 1)]

    @property
    def complete(self) -> bool:
        """Whether every possible state is listed."""
        return not len(self._broad)

    def listed(self, order: int, first: int, end: int) -> States:
        chosen = self.uncertain[unrank(binomials(len(self.uncertain), order), order, np.arange(first, end))]
        always = np.flatnonzero(self.distributions.min(axis=0) == 1)
        return np.sort(np.column_stack([chosen, np.tile(always, (end - first, 1))]), axis=1).astype(np.int32)

    def drawn(self, first: int, end: int) -> States:
        """Draws first … end - 1 from the tail. Each comes from one of the proposals, picked at random."""
        keys, step = self._keys, max(1, _BLOCK // len(self.names))
        most = self.order + int((self.distributions.min(axis=0) == 1).sum())
        blocks = []
        for start in range(first, end, step):
            picks = uniforms(stream_keys(self.seed, ["variant"], "strata"), start, min(step, end - start))[:, 0]
            chosen = np.searchsorted(np.cumsum(self._shares)[:-1], picks)
            _draw_beyond(keys, self._proposals, chosen, most, start, out := np.empty((len(chosen), len(keys)), bool))
            blocks.append(states_from_mask(out))
        return stacked(blocks)

    def tail(self, distribution: Floats) -> float:
        """The probability of the states that are not listed, summed so that a tiny one keeps its digits."""
        within, beyond = [1.0] + [0.0] * (len(self.sizes) - 1), 0.0
        for chance in distribution[self.uncertain].tolist():
            beyond += within[-1] * chance
            within = [own * (1 - chance) + fewer * chance for own, fewer in zip(within, [0.0, *within], strict=False)]
        return beyond

    def log_density(self, drawn: States) -> Floats:
        """The log of the probability with which `drawn` gives each of these states."""
        density = np.empty(len(drawn))
        for first in range(0, len(drawn), 50_000):
            logs = log_chance(drawn[first : first + 50_000], self._proposals) + self._log_factors
            top = logs.max(axis=1, keepdims=True)
            density[first : first + 50_000] = top[:, 0] + np.log(np.exp(logs - top).sum(axis=1))
        return density

    @cached_property
    def _keys(self) -> Keys:
        return stream_keys(self.seed, self.names)

    @cached_property
    def _log_factors(self) -> Floats:
        return np.log(self._shares) - np.log([self.tail(distribution) for distribution in self._proposals])

    @cached_property
    def _broad(self) -> Floats:
        """A proposal for each different law that can reach the tail."""
        return self._reaching(
            {distribution.tobytes(): distribution for distribution in self.distributions}.values(), _WEIGHT_BUDGET
        )

    @cached_property
    def _proposals(self) -> Floats:
        return np.vstack(
            [
                self._broad,
                self._reaching((np.maximum(self.distributions[0], proposal) for proposal in self.aimed_proposals), 1.0),
            ]
        )

    def _reaching(self, distributions: Iterable[Floats], budget: float) -> Floats:
        proposals = []
        for distribution in map(np.copy, distributions):
            possible = self.uncertain[distribution[self.uncertain] > 0]
            if len(possible) > self.order:
                distribution[possible] = _raised(distribution[possible], self.order + 1, budget)
                proposals.append(distribution)
        return np.array(proposals).reshape(-1, len(self.names))

    @cached_property
    def _shares(self) -> Floats:
        broad, aimed_proposals = len(self._broad), len(self._proposals) - len(self._broad)
        aimed = self.aimed if aimed_proposals else 0.0
        return np.array([(1 - aimed) / broad] * broad + [aimed / (aimed_proposals or 1)] * aimed_proposals)


def uncertain_elements(distributions: Floats) -> Ints:
    return np.flatnonzero((distributions.max(axis=0) > 0) & (distributions.min(axis=0) < 1))


def affordable_order(distributions: Floats, states: int) -> int:
    """The highest order up to which there are no more than so many states."""
    elements, order, total = len(uncertain_elements(distributions)), 0, 1
    while order < elements and (total := total + comb(elements, order + 1)) <= states:
        order += 1
    return order


def log_chance(states: States, distributions: Floats) -> Floats:
    """The log of the probability that exactly these elements are out: by state, and by law if there are several."""
    certain = distributions.T == 1
    working = np.log1p(-np.where(certain, 0.0, distributions.T))
    columns, ends = states[states >= 0], np.append(0, np.cumsum((states >= 0).sum(axis=1)))
    out = sparse.csr_array((np.ones(len(columns)), columns, ends), (len(states), len(working)))
    with np.errstate(divide="ignore"):
        logs = out @ (np.log(distributions.T) - working) + working.sum(axis=0)
    if certain.any():
        logs[out @ certain.astype(float) < certain.sum(axis=0)] = -np.inf
    return logs


def tail_variance(centred: Any, total: Any, squares: Any, fourths: Any, unseen: Any) -> Floats:
    """The variance of a sum of weighted draws x, from the usual `centred` sum of squares, Σx, Σx² and Σx⁴.

    A skewed sample that has missed its large values also understates its spread, so two things are added. One is two
    more draws of the size that dominates the sum. The other is for what no draw showed: with no draw that counts,
    1.96 standard errors reach `unseen`, and that fades as the effective number of such draws grows.
    """
    squares = np.where(squares > 0, squares, np.inf)
    uncertainty = np.exp(-(total**2) / squares / _FADING)
    return np.maximum(centred, 0) + 2 * fourths / squares + uncertainty * (unseen / Z95) ** 2


def unseen_probability(tail: float, heaviest_share: float) -> float:
    """A 95% bound on the probability of what no draw showed: the rule of three, at the largest weight."""
    return tail * min(1.0, 3 * heaviest_share)


def _raised(distribution: Floats, fewest: int, budget: float) -> Floats:
    """Each probability to one power below 1, which keeps likelier combinations the more often drawn.

    The power is as low as the weights' budget allows, and lower if need be to have `fewest` out on average.
    """
    ceiling = max(0.5, fewest / (len(distribution) + 0.5))
    ordered = np.sort(distribution)  # so that the sums, and the draws, do not depend on the elements' order

    def at(power: float, chances: Floats) -> Floats:
        return np.maximum(chances, np.clip(chances**power, _FLOOR / len(distribution), ceiling))

    low, high = 0.0, 1.0
    for _ in range(20):
        middle = (low + high) / 2
        raised = at(middle, ordered)
        cost = np.log1p((raised - ordered) ** 2 / np.maximum(raised * (1 - raised), 1e-300)).sum()
        low, high = (middle, high) if raised.sum() >= fewest and cost >= np.log(budget) else (low, middle)
    return at(low, distribution)


@kernel
def _draw_beyond(keys: Keys, proposals: Floats, chosen: Ints, most: int, first: int, out: Flags) -> None:
    """Draws with more than `most` out. A draw with fewer is repeated, further along the same streams."""
    for row in range(len(chosen)):
        counter, size = first + row, -1
        while size <= most:
            size = 0
            for element in range(len(keys)):
                out[row, element] = uniform(keys[element], counter) < proposals[chosen[row], element]
                size += out[row, element]
            counter += 1 << 40
