"""Learns a proposal from a few rounds of samples, which take no part in the estimates.

Losses come about in several ways, and each group gets three laws. Too little supply in all has one in closed form.
Many ordinary outages at high load are also caught, network and all, by the cross-entropy method, which raises each
cause's chance, and each band of load's, to its share in the unserved energy. A few rare outages that cut customers
off at any load are caught by forcing on known minimal cuts.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.execution import Execution
from unserved.stochastic.mixture.deficit import deficit_distribution
from unserved.stochastic.mixture.proposal import Proposal, condition_chance
from unserved.stochastic.mixture.search import CutSearch
from unserved.stochastic.mixture.states import Shortfalls
from unserved.stochastic.mixture.system import System

_ROAMING = (3.0, 8.0, 24.0, 6.0, 3.0)  # further causes on, round by round
_ROUNDS = len(_ROAMING)
_MOST_TARGETS = 16  # more groups than this share their laws
_MOST_CUTS = 1000  # of all targets together
_MOST_SECONDS = 16.0
_CAUSES_A_STATE, _STATES_A_SAMPLE = 300, (1, 1.5)  # more causes have more cuts to be found
_DRAWN_SHARE = 0.3  # of the pilot's work; the rest go to finding cuts
_BANDS = 14  # of load: the lower half of the time, the next quarter, and so on
_TRUE_SHARE, _ROAMING_SHARE = 0.1, 0.1
_LEAST_SHARE = 0.15  # of a target's samples, for each of its laws
_SLIGHT, _SLIGHT_WEIGHT = 1e-3, 0.2  # a target that loses under this share of what another does gets fewer samples
_PRIOR = 8.0  # samples' worth of trust in the true law


@dataclass
class _Target:
    """What is known of how one group, or a few, lose supply."""

    value: Floats  # of a MW, by group
    band: Ints  # by condition
    tops: Ints  # each band's condition of highest load
    chance: Floats
    when: Floats
    deficit: tuple[Floats, Floats]
    shares: Floats = field(default_factory=lambda: np.ones(3))  # of the deficit, the learnt and the cuts' law
    seen: bool = False  # whether any sample has had a loss


def learn(system: System, seed: int, execution: Execution, samples: int = 20_000) -> Proposal:
    """For a run of about so many `samples`, each of which takes two or three solves. The pilot takes no more."""
    if not len(system.causes):
        return Proposal.plain(system)
    states = samples * float(np.clip(len(system.causes) / _CAUSES_A_STATE, *_STATES_A_SAMPLE))
    return _Pilot(system, seed, execution, min(states * system.state_seconds, _MOST_SECONDS)).run()


class _Pilot:
    def __init__(self, system: System, seed: int, execution: Execution, budget: float) -> None:
        """The `budget` is in nominal seconds."""
        self.system, self.seed, self.execution = system, seed, execution
        self.budget = budget
        self.true, self.when = system.causes.chance, condition_chance(system)
        self.size = int(np.clip(_DRAWN_SHARE * budget / system.state_seconds / _ROUNDS, 20, 1500))
        peak = (system.demand_mw @ system.members).max(axis=0)
        value = np.diag(1 / np.where(peak > 0, peak, np.inf))
        count = min(len(peak), _MOST_TARGETS)
        self.targets = [self._target(value[:, k::count].sum(axis=1), k) for k in range(count)]
        self.values = np.array([target.value for target in self.targets]).T
        bands: list[Any] = [(target.tops, np.bincount(target.band, self.when)) for target in self.targets]
        self.search = CutSearch(Shortfalls(system, execution.reuse, "groups"), self.values, bands, seed)

    def _target(self, value: Floats, group: int) -> _Target:
        system = self.system
        extra = np.outer(system.period.scales - 1, system.demand_mw @ system.members[:, group])
        order = np.argsort(-(system.net_load[group] + extra).ravel().round(6), kind="stable")
        rarity = np.minimum(-np.log2(np.cumsum(self.when[order])) + 1e-9, _BANDS - 1).astype(int)
        _, first, ranked = np.unique(rarity, return_index=True, return_inverse=True)
        band = np.empty(len(order), np.int64)
        band[order] = ranked
        return _Target(
            value,
            band,
            order[first],
            self.true,
            self._banded(band, np.ones(len(first))),
            deficit_distribution(system, group),
        )

    def _banded(self, band: Ints, mass: Floats) -> Floats:
        return self.when * (mass / mass.sum() / np.bincount(band, self.when))[band]

    def run(self) -> Proposal:
        rounds: list[Proposal] = []
        down, condition = np.zeros((0, len(self.true)), bool), np.zeros(0, np.int64)
        losses = np.zeros((0, len(self.values)))
        self.search.try_singles(int(2 * self.budget / self.system.state_seconds))
        for number in range(_ROUNDS):
            self.execution.report("Learning where losses lie", number, _ROUNDS)
            rounds.append(self._proposal(_ROAMING[number], 0.4))
            states, moments = rounds[-1].draw(self.seed, "pilot", number * self.size, self.size)
            found = self.search.evaluate(states, moments)
            rows = found.any(axis=1)
            down, losses = np.concatenate([down, states[rows]]), np.concatenate([losses, found[rows]])
            condition = np.append(condition, moments[rows])
            weight = 1 / np.mean([1 / proposal.weights(down, condition) for proposal in rounds], axis=0)
            worth, room = weight[:, None] * losses @ self.values, (self.budget - self.search.spent) / (_ROUNDS - number)
            for target, own in zip(self.targets, worth.T, strict=True):
                self._refit(target, own[own > 0], down[own > 0], condition[own > 0])
            self.search.advance(down, condition, losses.sum(axis=1), worth, room, probing=number < _ROUNDS - 1)
            self._balance(down, condition, worth)
        self.execution.report("Learning where losses lie", _ROUNDS, _ROUNDS)
        return self._proposal(3.0, _ROAMING_SHARE)

    def _refit(self, target: _Target, worth: Floats, down: Flags, condition: Ints) -> None:
        """The target's learnt law, to its losses."""
        if not len(worth):
            return
        worth = worth / worth.sum()
        trust = 1 / (1 + _PRIOR * (worth**2).sum())
        target.chance = np.maximum(self.true, np.minimum(trust * (worth @ down) + (1 - trust) * self.true, 0.95))
        mass = np.bincount(target.band[condition], worth, len(target.tops))
        target.when = self._banded(target.band, 0.95 * trust * mass + (1 - 0.95 * trust) / len(mass))
        target.seen = True

    def _balance(self, down: Flags, condition: Ints, worth: Floats) -> None:
        """Splits each target's samples between its laws by how much of the loss each accounts for."""
        densities = self._proposal(3.0, _ROAMING_SHARE).densities(down, condition)
        for k, target in enumerate(self.targets):
            own = densities[:, 2 + 3 * k : 5 + 3 * k]
            if worth[:, k].any():
                shares = worth[:, k] @ (own / (own.sum(axis=1, keepdims=True) + 1e-300)) / worth[:, k].sum()
                target.shares = np.maximum(shares, _LEAST_SHARE)

    def _proposal(self, extra: float, roaming: float) -> Proposal:
        """Laws: the true one, a roaming one with about `extra` more causes on, then three for each target."""
        lean = self.true**0.25 * (1 - self.true)
        raised = self.true + np.minimum(extra * lean / max(lean.sum(), 1e-300), 0.5 * (1 - self.true))
        spread = [self._banded(target.band, np.ones(len(target.tops))) for target in self.targets]
        chance, when = [self.true, raised], [self.when, (np.mean(spread, axis=0) + self.when) / 2]
        none = np.zeros((1, len(self.true)), bool)
        distribution, cut, share = [0, 1], [none, none], [_TRUE_SHARE, roaming]
        harm = np.array([sum(scores.values()) for scores in self.search.scores])
        each = np.where((harm > 0) & (harm < _SLIGHT * harm.max()), _SLIGHT_WEIGHT, 1.0)
        each *= (1 - _TRUE_SHARE - roaming) / each.sum()
        for k, target in enumerate(self.targets):
            chance += [target.deficit[0], target.chance if target.seen else raised, self.true]
            when += [target.deficit[1], target.when, (target.when + self.when) / 2]
            cuts, scores = self.search.best(k, round(_MOST_CUTS * each[k] / each.sum()))
            shares = scores**0.7 / ((scores**0.7).sum() or 1)  # flatter than the scores, which are rough
            split = target.shares * [1, 1, len(cuts) > 0]
            deficit, learnt, forced = each[k] * split / split.sum()
            distribution += [2 + 3 * k, 3 + 3 * k] + [4 + 3 * k] * len(cuts)
            cut += [none, none, cuts]
            share += [deficit, learnt, *(forced * shares)]
        return Proposal(
            self.system.causes,
            np.array(chance),
            np.array(when),
            np.array(distribution),
            np.concatenate(cut),
            np.array(share),
        )
