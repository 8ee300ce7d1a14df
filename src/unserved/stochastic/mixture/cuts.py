"""Finds *cuts*: least sets of causes that make a target lose supply.

A *probe* turns causes on in a random order until there is a loss. Each cause that the loss does not need is then
turned off again, the last first. Short and likely cuts come up most often.
"""

from typing import NamedTuple

import numpy as np

from unserved.arrays import Flags, Floats, Ints, states_from_mask
from unserved.stochastic.mixture.states import Shortfalls
from unserved.stochastic.mixture.system import state_seconds

ANYBODY = -1  # in place of a target
_MOST_ON, _MOST_SHARE = 400, 0.8  # a large grid with more causes on is in pieces, and slow to solve
_GROWTH = 1.6
_IF_SERVED = 0.4  # of its time, for a state that has no loss
_JUMBLE = 2.5  # the deviation of what is added to the log of each chance, to make the order random


class Trials(NamedTuple):
    """States, each to be tried for one target."""

    down: Flags
    place: Ints  # of each cause in the state's order
    condition: Ints
    target: Ints
    lost_mw: Floats

    def take(self, rows: Ints | Flags | slice) -> "Trials":
        return Trials(*(part[rows] for part in self))

    @classmethod
    def joined(cls, parts: list["Trials"]) -> "Trials":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class CutFinder:
    """Its *seconds* are nominal: they follow from the states and their losses, and not from the clock or the solver."""

    def __init__(self, shortfalls: Shortfalls, members: Flags, seed: int) -> None:
        """`members` is targets × groups. A target loses if one of its groups does."""
        system, self._shortfalls = shortfalls.system, shortfalls
        self._members = np.vstack([members, np.ones(members.shape[1], bool)])
        self._problem, self._true = system.problem, system.causes.chance
        self._random, self._peak_mw = np.random.default_rng(seed % 2**64), system.demand_mw.sum(axis=1).max() or 1.0
        most = min(np.ceil(_MOST_SHARE * len(self._true)), _MOST_ON)
        least = min(2 * self._true.sum() + 4, most)
        self._sizes = np.geomspace(least, most, 1 + round(np.log(most / least) / np.log(_GROWTH))).round()

    def seconds(self, sizes: Ints | Floats, lost_mw: Floats | float = 0.0) -> Floats:
        """To solve states with so many causes on. A wide shortage moves as much as many outages do."""
        wide = np.minimum(3 * np.round(lost_mw / self._peak_mw, 3), 0.6) * len(self._true)
        return state_seconds(self._problem, np.maximum(sizes, wide)) * np.where(lost_mw, 1.0, _IF_SERVED)

    def seconds_to_shrink(self, sizes: Ints | Floats, lost_mw: Floats | float = 1e-9) -> Floats:
        """A larger state has a longer cut, and so takes more solves as well as slower ones."""
        return self.seconds(sizes / 2, lost_mw) * (4 + (sizes / 80) ** 3)

    def seconds_to_grow(self, dearest: float) -> float:
        """At most, but for its losses."""
        return float(self.seconds(self._sizes_within(dearest)).sum())

    def trials(self, down: Flags, condition: Ints, target: int, lost_mw: Floats) -> Trials:
        rarity = self._random.normal(0, _JUMBLE, down.shape) - np.log(self._true)
        return Trials(down, rarity.argsort(axis=1).argsort(axis=1), condition, np.full(len(down), target), lost_mw)

    def probes(self, condition: Ints, target: int, known: Flags) -> Trials:
        """For `grown`. Each leaves out the cause that would complete a `known` cut, so that it finds a new one."""
        probes = self.trials(np.ones((len(condition), len(self._true)), bool), condition, target, 0.0 * condition)
        members = states_from_mask(known[known.any(axis=1)])
        for down, place in zip(probes.down, probes.place, strict=True) if len(members) else ():
            down[members[np.arange(len(members)), np.append(place, -1)[members].argmax(axis=1)]] = False
        return probes

    def grown(self, probes: Trials, dearest: float) -> tuple[Trials, Floats]:
        """The probes as far as their first loss, and the seconds that each took. With none, its `lost_mw` is 0.

        None grows so large that it would take longer than `dearest` to shrink.
        """
        down, (lost_mw, seconds) = probes.down.copy(), np.zeros((2, len(probes.down)))
        for size in self._sizes_within(dearest):
            if len(rows := np.flatnonzero(lost_mw == 0)):
                down[rows] = probes.down[rows] & (probes.place[rows] < size)
                losses = self._shortfalls(down[rows], probes.condition[rows])
                lost_mw[rows] = losses.sum(axis=1) * self._loses(losses, probes.target[rows])
                seconds[rows] += self.seconds(down[rows].sum(axis=1), losses.sum(axis=1))
        return probes._replace(down=down, lost_mw=lost_mw), seconds

    def shrunk(self, trials: Trials) -> Flags:
        """The cut in each of these states, which have a loss.

        A cause that the solver's proof does not rest on goes without a solve. The others are tried in blocks, which
        grow while the loss stays. Neither changes which cut is found, as long as no outage helps.
        """
        down, place = trials.down.copy(), trials.place
        core = self._shortfalls.with_cores(down, trials.condition)[1]
        settled, block = np.full(len(down), down.shape[1]), np.ones(len(down), int)  # places from `settled` on are
        rows = np.arange(len(down))
        while len(rows := rows[(doubted := core[rows] & (place[rows] < settled[rows, None])).any(axis=1)]):
            doubted, own = doubted[doubted.any(axis=1)], place[rows]
            block[rows] = np.minimum(block[rows], doubted.sum(axis=1))
            first = np.sort(np.where(doubted, own, -1), axis=1)[np.arange(len(rows)), -block[rows], None]
            dropped, single = (own >= first) & (own < settled[rows, None]), block[rows] == 1
            losses, cores = self._shortfalls.with_cores(down[rows] & ~dropped, trials.condition[rows])
            lost = self._loses(losses, trials.target[rows])
            down[rows] &= ~(dropped & (lost[:, None] | (single[:, None] & (own > first))))
            core[rows[lost]], settled[rows[lost | single]] = cores[lost], first[lost | single, 0]
            block[rows] = np.where(lost, 2 * block[rows], np.maximum(block[rows] // 2, 1))
        return down & (place >= settled[:, None])

    def _loses(self, losses: Floats, target: Ints) -> Flags:
        return ((losses > 0) & self._members[target]).any(axis=1)

    def _sizes_within(self, dearest: float) -> Floats:
        return self._sizes[self.seconds_to_shrink(self._sizes) <= dearest]
