"""Finds *cuts*: least sets of causes that make a target lose supply.

A *probe* turns causes on in a random order until there is a loss. Each cause that the loss does not need is then
turned off again, the last first. Short and likely cuts come up most often. Most of them fence in a node or two, which
in a large network takes far too much luck, so a *local* probe starts at a demand and works outwards.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from unserved.arrays import Flags, Floats, Ints, states_from_mask
from unserved.stochastic.mixture.states import Shortfalls
from unserved.stochastic.mixture.system import state_seconds

ANYBODY = -1  # in place of a target
_MOST_ON, _MOST_SHARE = 400, 0.8  # a large grid with more causes on is in pieces, and slow to solve
_GROWTH = 1.6
_LOCAL_SIZES = np.array([12.0, 30.0, 75.0])
_FARTHEST, _TINY = 5, 1e-12  # steps that a local probe tells apart
_BY_SIZE = 0.08  # of a target's own probes
_IF_SERVED = 0.4  # of its time, for a state that has no loss
_JUMBLE = 2.5  # the deviation of what is added to the log of each chance, to make the order random
_DELAY_A_STEP = 6.0  # on the same scale


class Trials(NamedTuple):
    """States, each to be tried for one target."""

    down: Flags
    place: Ints  # of each cause in the state's order
    condition: Ints
    target: Ints
    lost_mw: Floats

    def take(self, rows: Ints | Flags | slice) -> "Trials":
        return Trials._make(part[rows] for part in self)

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
        self._visited = 0  # demands
        supply = self._problem.of_kind("source", "storage")
        self._log_mw = np.log(
            system.causes.columns[:, supply] @ system.capacity_mw(supply).max(axis=0) / self._peak_mw + 1e-3
        )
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

    def sizes(self, local: bool, dearest: float) -> Floats:
        """Those to grow a probe through. None would take longer than `dearest` to shrink."""
        sizes = np.unique(_LOCAL_SIZES.clip(max=self._sizes[-1])) if local else self._sizes
        return sizes[self.seconds_to_shrink(sizes) <= dearest]

    def trials(self, down: Flags, condition: Ints, target: int, lost_mw: Floats, delay: Floats | float = 0.0) -> Trials:
        lateness = self._random.normal(0, _JUMBLE, down.shape) - np.log(self._true) + delay
        return Trials(down, lateness.argsort(axis=1).argsort(axis=1), condition, np.full(len(down), target), lost_mw)

    def probes(self, condition: Ints, target: int, known: Flags, local: bool = False) -> Trials:
        """For `grown`. Each leaves out the cause that would complete a `known` cut, so that it finds a new one."""
        down = np.ones((len(condition), len(self._true)), bool)
        if local:
            delay = _DELAY_A_STEP * self._distances(len(down))
        else:  # a few start with the largest supplies, as a shortage deep enough to reach every rank needs them all
            delay = np.outer(
                self._random.random(len(down)) < _BY_SIZE * (target != ANYBODY), -_DELAY_A_STEP * self._log_mw
            )
        probes = self.trials(down, condition, target, np.zeros(len(down)), delay)
        members = states_from_mask(known[known.any(axis=1)])
        for state, place in zip(down, probes.place, strict=True) if len(members) else ():
            state[members[np.arange(len(members)), np.append(place, -1)[members].argmax(axis=1)]] = False
        return probes

    def grown(self, probes: Trials, sizes: Floats) -> tuple[Trials, float]:
        """The probes that have a loss, each as far as its first, the smallest first; and the seconds that all took."""
        down, lost_mw, seconds = probes.down.copy(), np.zeros(len(probes.down)), 0.0
        for size in sizes:
            if len(rows := np.flatnonzero(lost_mw == 0)):
                down[rows] = probes.down[rows] & (probes.place[rows] < size)
                losses = self._shortfalls(down[rows], probes.condition[rows])
                lost_mw[rows] = losses.sum(axis=1) * self._loses(losses, probes.target[rows])
                seconds += self.seconds(down[rows].sum(axis=1), losses.sum(axis=1)).sum()
        order = np.argsort(down.sum(axis=1), kind="stable")
        return probes._replace(down=down, lost_mw=lost_mw).take(order[lost_mw[order] > 0]), seconds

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

    def _distances(self, count: int) -> Floats:
        """The next so many demands × causes: the steps from the demand's node to the nearest that the cause touches."""
        neighbours, touches, homes = self._network
        asked, self._visited = homes[(self._visited + np.arange(count)) % len(homes)], self._visited + count
        steps = dijkstra(neighbours, indices=asked, unweighted=True, limit=_FARTHEST).clip(max=_FARTHEST + 1)
        # In a sum of powers of a tiny number, the least exponent is all that counts.
        return (np.log(np.maximum(touches @ _TINY**steps.T, 1e-200)) / np.log(_TINY)).round().T

    @cached_property
    def _network(self) -> tuple[sparse.csr_array, sparse.csr_array, Ints]:
        """Nodes × nodes, causes × nodes, and the demands' nodes: the largest first, in an order that no id decides."""
        problem, mw = self._problem, self._shortfalls.system.demand_mw.max(axis=0)
        meets = sparse.csr_array(abs(problem.matrix[: len(problem.nodes)]))
        touches, homes = (abs(problem.closes) @ meets.T > 0).astype(float), meets[:, problem.served].argmax(axis=0)
        marks = np.arange(touches.shape[0]) ** 2 @ touches
        return meets @ meets.T, touches, homes[np.lexsort((marks[homes], -mw))]
