"""Learns a proposal from a few rounds of samples, which take no part in the estimates.

Losses come about in several ways, and each group gets three laws. Too little supply in all has one in closed form.
Many ordinary outages at high load are also caught, network and all, by the cross-entropy method, which raises each
cause's chance, and each band of load's, to its share in the unserved energy. A few rare outages that cut customers
off at any load are caught by forcing on known minimal cuts.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.execution import Execution
from unserved.stochastic.mixture.cuts import ANYBODY, CutFinder, Trials
from unserved.stochastic.mixture.deficit import deficit_distribution
from unserved.stochastic.mixture.proposal import Proposal, condition_chance
from unserved.stochastic.mixture.states import Shortfalls
from unserved.stochastic.mixture.system import System

_ROAMING = (3.0, 8.0, 24.0, 6.0, 3.0)  # further causes on, round by round
_ROUNDS = len(_ROAMING)
_MOST_SHRUNK = 40  # per target and round
_FIRST_PROBES, _MOST_PROBES = 3, 30  # the same
_COMMON_PROBES = 300  # per round, for a loss to anybody; they find the likeliest cuts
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
    cuts: dict[bytes, float] = field(default_factory=dict)  # each with a rough figure for the loss that it causes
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
        self.shortfalls, self.budget, self.spent = Shortfalls(system, execution.reuse, "groups"), budget, 0.0
        self.true, self.when = system.causes.chance, condition_chance(system)
        self.size = int(np.clip(_DRAWN_SHARE * budget / system.state_seconds / _ROUNDS, 20, 1500))
        peak = (system.demand_mw @ system.members).max(axis=0)
        value = np.diag(1 / np.where(peak > 0, peak, np.inf))
        count = min(len(peak), _MOST_TARGETS)
        self.targets = [self._target(value[:, k::count].sum(axis=1), k) for k in range(count)]
        self.values = np.array([target.value for target in self.targets]).T
        self.finder = CutFinder(self.shortfalls, self.values.T > 0, seed)
        self.probes = np.full(count, _FIRST_PROBES)  # that each target could use: more while they find losses

    def evaluate(self, down: Flags, condition: Ints) -> Floats:
        losses = self.shortfalls(down, condition)
        self.spent += self.finder.seconds(down.sum(axis=1), losses.sum(axis=1)).sum()
        return losses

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
        self._try_singles()
        for number in range(_ROUNDS):
            self.execution.report("Learning where losses lie", number, _ROUNDS)
            rounds.append(self._proposal(_ROAMING[number], 0.4))
            states, moments = rounds[-1].draw(self.seed, "pilot", number * self.size, self.size)
            found = self.evaluate(states, moments)
            rows = found.any(axis=1)
            down, losses = np.concatenate([down, states[rows]]), np.concatenate([losses, found[rows]])
            condition = np.append(condition, moments[rows])
            weight = 1 / np.mean([1 / proposal.weights(down, condition) for proposal in rounds], axis=0)
            worth, room = weight[:, None] * losses @ self.values, (self.budget - self.spent) / (_ROUNDS - number)
            offered = [self._update(k, own, down, condition, losses.sum(axis=1)) for k, own in enumerate(worth.T)]
            if number < _ROUNDS - 1:
                limit, chosen = self.spent + room, self._affordable(offered, room / 4)
                chosen += self._probed_for_anybody((limit - self.spent) * 0.6, local=True)
                chosen += self._probed_for_anybody((limit - self.spent) * 0.6, local=False)
                chosen += self._probed_for_each(limit - self.spent)
            else:
                chosen = self._affordable(offered, room)
            if len((trials := Trials.joined(chosen)).down):
                self._score(self.finder.shrunk(trials), trials.condition)
            self._balance(down, condition, worth)
        self.execution.report("Learning where losses lie", _ROUNDS, _ROUNDS)
        return self._proposal(3.0, _ROAMING_SHARE)

    def _try_singles(self) -> None:
        """A cause that is a cut by itself matters most. Such states are quick to solve, and are not counted."""
        likeliest = np.argsort(-self.true, kind="stable")[: int(2 * self.budget / self.system.state_seconds)]
        singles = np.vstack([np.zeros(len(self.true), bool), np.eye(len(self.true), dtype=bool)[likeliest]])
        for top in sorted({target.tops[-1] for target in self.targets}):
            lost = self.shortfalls(singles, np.full(len(singles), top)) @ self.values > 0
            lost &= [target.tops[-1] == top for target in self.targets]
            lost[1:] &= ~lost[0]
            self._keep(singles, lost)
        self.spent = 0.0

    def _update(self, k: int, worth: Floats, down: Flags, condition: Ints, lost_mw: Floats) -> Trials:
        """Refits the target's law to its losses, and returns those that show a new way to fail."""
        target = self.targets[k]
        down, condition, lost_mw, worth = (part[worth > 0] for part in (down, condition, lost_mw, worth))
        if not len(worth):
            return self.finder.trials(down, condition, k, lost_mw)
        worth = worth / worth.sum()
        trust = 1 / (1 + _PRIOR * (worth**2).sum())
        target.chance = np.maximum(self.true, np.minimum(trust * (worth @ down) + (1 - trust) * self.true, 0.95))
        mass = np.bincount(target.band[condition], worth, len(target.tops))
        target.when = self._banded(target.band, 0.95 * trust * mass + (1 - 0.95 * trust) / len(mass))
        target.seen = True
        cuts = _masks(target.cuts, len(self.true)).astype(np.float32)
        new = np.flatnonzero(~(down.astype(np.float32) @ cuts.T == cuts.sum(axis=1)).any(axis=1))
        chosen = new[np.argsort(-np.log(worth[new] + 1e-300).round(4), kind="stable")[:_MOST_SHRUNK]]
        return self.finder.trials(down[chosen], condition[chosen], k, lost_mw[chosen])

    def _affordable(self, offered: list[Trials], room: float) -> list[Trials]:
        """As many of each target's losses as there is room to shrink. They are charged for now."""
        costs = [self.finder.seconds_to_shrink(own.down.sum(axis=1), own.lost_mw) for own in offered]
        taken = _shared_out(costs, room)
        self.spent += sum(own[:count].sum() for own, count in zip(costs, taken, strict=True))
        return [own.take(slice(count)) for own, count in zip(offered, taken, strict=True)]

    def _probed_for_anybody(self, room: float, local: bool) -> list[Trials]:
        sizes, limit = self.finder.sizes(local, room / 6), self.spent + room
        most = min(_COMMON_PROBES, 2 * len(self.system.problem.served)) if local else _COMMON_PROBES
        (count,) = _shared_out([np.full(most, self.finder.seconds(sizes).sum())], room * 0.6)
        known = _masks({cut for target in self.targets for cut in target.cuts}, len(self.true))
        tops = np.resize([target.tops[-1] for target in self.targets], count)
        grown, seconds = self.finder.grown(self.finder.probes(tops, ANYBODY, known, local and count > 0), sizes)
        self.spent += seconds
        return self._affordable([grown], limit - self.spent)

    def _probed_for_each(self, room: float) -> list[Trials]:
        sizes, limit = self.finder.sizes(False, room / max(len(self.targets), 6)), self.spent + room
        counts = _shared_out([np.full(count, self.finder.seconds(sizes).sum()) for count in self.probes], room / 2)
        probes = [
            self.finder.probes(np.full(count, target.tops[-1]), k, _masks(target.cuts, len(self.true)))
            for k, (target, count) in enumerate(zip(self.targets, counts, strict=True))
        ]
        grown, seconds = self.finder.grown(Trials.joined(probes), sizes)
        self.spent += seconds
        self.probes = np.clip(4 * np.bincount(grown.target, minlength=len(counts)), _FIRST_PROBES, _MOST_PROBES)
        return self._affordable([grown.take(grown.target == k) for k in range(len(counts))], limit - self.spent)

    def _score(self, cuts: Flags, condition: Ints) -> None:
        """A cut that was found for one target serves all that it harms."""
        self._keep(cuts, self.evaluate(cuts, condition) @ self.values > 0)

    def _keep(self, cuts: Flags, harms: Flags) -> None:
        """`harms` is cuts × targets. A cut's score is its chance times a rough mean of its loss."""
        new = [
            {key: row for row in np.flatnonzero(own) if (key := cuts[row].tobytes()) not in target.cuts}
            for target, own in zip(self.targets, harms.T, strict=True)
        ]
        asked = np.array(
            [
                (row, top)
                for target, own in zip(self.targets, new, strict=True)
                for row in own.values()
                for top in target.tops
            ]
        ).reshape(-1, 2)
        if not len(asked):
            return
        asked, places = np.unique(asked, axis=0, return_inverse=True)
        harm, done = (self.evaluate(cuts[asked[:, 0]], asked[:, 1]) @ self.values)[places.ravel()], 0
        for k, (target, own) in enumerate(zip(self.targets, new, strict=True)):
            by_band = harm[done : (done := done + len(own) * len(target.tops)), k].reshape(-1, len(target.tops))
            chance = np.exp(cuts[list(own.values())] @ np.log(self.true))
            scores = chance * np.maximum(by_band @ np.bincount(target.band, self.when), 1e-9)
            for key, score in zip(own, scores, strict=True):
                target.cuts[key] = float(f"{max(score, 1e-200):.4e}")  # solver noise must not break ties

    def _cuts(self, target: _Target, most: int) -> tuple[Flags, Floats]:
        best = sorted(target.cuts, key=lambda cut: (-target.cuts[cut], cut))[:most]
        # Flatter than the scores, which are rough.
        share = np.array([target.cuts[cut] for cut in best]) ** 0.7
        return _masks(best, len(self.true)), share / (share.sum() or 1)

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
        harm = np.array([sum(target.cuts.values()) for target in self.targets])
        each = np.where((harm > 0) & (harm < _SLIGHT * harm.max()), _SLIGHT_WEIGHT, 1.0)
        each *= (1 - _TRUE_SHARE - roaming) / each.sum()
        for k, target in enumerate(self.targets):
            chance += [target.deficit[0], target.chance if target.seen else raised, self.true]
            when += [target.deficit[1], target.when, (target.when + self.when) / 2]
            cuts, shares = self._cuts(target, round(_MOST_CUTS * each[k] / each.sum()))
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


def _masks(cuts: Collection[bytes], causes: int) -> Flags:
    return np.frombuffer(b"".join(cuts), bool).reshape(len(cuts), causes)


def _shared_out(costs: list[Floats], room: float) -> list[int]:
    """How many of each target's trials there is room for. Each has an equal part, and hands on what it does not use."""
    taken, spent = [0] * len(costs), 0.0
    for turn, k in enumerate(np.argsort([own.sum() for own in costs], kind="stable")):
        taken[k] = int((np.cumsum(costs[k]) <= (room - spent) / (len(costs) - turn)).sum())
        spent += costs[k][: taken[k]].sum()
    return taken
