"""Learns a proposal from a few rounds of samples, which take no part in the estimates.

Losses come about in two ways, and each group gets a law for both. Many ordinary outages at high load are caught by
the cross-entropy method, which raises each cause's chance, and each band of load's, to its share in the unserved
energy. A few rare outages that cut customers off at any load are caught by forcing on known minimal cuts.
"""

from dataclasses import dataclass, field

import numpy as np

from unserved.engine.arrays import Flags, Floats, Ints
from unserved.engine.parallel import Execution
from unserved.engine.rationing.shares import is_small
from unserved.studies.adequacy.proposal import Proposal, condition_chance
from unserved.studies.adequacy.states import Evaluator
from unserved.studies.adequacy.system import System

_ROUNDS = 5
_MOST_TARGETS = 16  # more groups than this share their laws
_MOST_CUTS = 150  # per target
_BANDS = 14  # of load: the lower half of the time, the next quarter, and so on
_TRUE_SHARE, _ROAMING_SHARE = 0.1, 0.1
_PRIOR = 8.0  # samples' worth of trust in the true law


@dataclass
class _Target:
    """What is known of how one group, or a few, lose supply."""

    value: Floats  # of a MW, by demand
    band: Ints  # by condition
    tops: Ints  # each band's condition of highest load
    chance: Floats
    when: Floats
    cuts: dict[bytes, float] = field(default_factory=dict)  # each with a rough figure for the loss that it causes
    cut_share: float = 0.5
    seen: bool = False


def learn(system: System, seed: int, execution: Execution) -> Proposal:
    if not len(system.causes):
        return Proposal.plain(system)
    return _Pilot(system, seed, execution).run()


class _Pilot:
    def __init__(self, system: System, seed: int, execution: Execution) -> None:
        self.system, self.seed, self.execution = system, seed, execution
        self.evaluate = Evaluator(system, execution.reuse)
        self.true, self.when = system.causes.chance, condition_chance(system)
        self.size, self.shrunk = (2000, 60) if is_small(system.problem) else (200, 4)
        self.random = np.random.default_rng(seed % 2**64)
        peak = (system.demand_mw @ system.members).max(axis=0)
        value = system.members / np.where(peak > 0, peak, np.inf)
        count = min(len(peak), _MOST_TARGETS)
        self.targets = [self._target(value[:, k::count].sum(axis=1), k) for k in range(count)]
        self.values = np.array([target.value for target in self.targets]).T

    def _target(self, value: Floats, group: int) -> _Target:
        system = self.system
        extra = np.outer(system.period.scales - 1, system.demand_mw @ system.members[:, group])
        order = np.argsort(-(system.net_load[group] + extra).ravel().round(6), kind="stable")
        rarity = np.minimum(-np.log2(np.cumsum(self.when[order])) + 1e-9, _BANDS - 1).astype(int)
        _, first, ranked = np.unique(rarity, return_index=True, return_inverse=True)
        band = np.empty(len(order), np.int64)
        band[order] = ranked
        return _Target(value, band, order[first], self.true, self._banded(band, np.ones(len(first))))

    def _banded(self, band: Ints, mass: Floats) -> Floats:
        return self.when * (mass / mass.sum() / np.bincount(band, self.when))[band]

    def run(self) -> Proposal:
        rounds: list[Proposal] = []
        down, condition, harm = np.zeros((0, len(self.true)), bool), np.zeros(0, np.int64), self.values[:0]
        if is_small(self.system.problem):
            singles = np.eye(len(self.true), dtype=bool)
            for target in self.targets:
                top = np.full(len(singles), target.tops[-1])
                lost = self.evaluate(singles, top) @ target.value > 0
                self._add_cuts(target, singles[lost], top[lost])
        for number in range(_ROUNDS):
            self.execution.report("Learning where losses lie", number, _ROUNDS)
            # While some group has shown no loss, ever more is taken out.
            extra = 2.0 ** (number + 1) if not all(target.seen for target in self.targets) else 3.0 + number % 2 * 3
            rounds.append(self._proposal(extra, 0.4))
            states, moments = rounds[-1].draw(self.seed, "pilot", number * self.size, self.size)
            found = self.evaluate(states, moments) @ self.values
            lost = found.any(axis=1)
            down, condition, harm = (
                np.concatenate([old, new[lost]]) for old, new in ((down, states), (condition, moments), (harm, found))
            )
            weight = 1 / np.mean([1 / proposal.weights(down, condition) for proposal in rounds], axis=0)
            for k, target in enumerate(self.targets):
                hit = weight * harm[:, k] > 0
                if hit.any():
                    self._update(target, down[hit], condition[hit], (weight * harm[:, k])[hit])
            self._balance(down, condition, weight[:, None] * harm)
        self.execution.report("Learning where losses lie", _ROUNDS, _ROUNDS)
        return self._proposal(3.0, _ROAMING_SHARE)

    def _update(self, target: _Target, down: Flags, condition: Ints, worth: Floats) -> None:
        worth = worth / worth.sum()
        trust = 1 / (1 + _PRIOR * (worth**2).sum())
        target.chance = np.maximum(self.true, np.minimum(trust * (worth @ down) + (1 - trust) * self.true, 0.95))
        mass = np.bincount(target.band[condition], worth, len(target.tops))
        target.when = self._banded(target.band, 0.95 * trust * mass + (1 - 0.95 * trust) / len(mass))
        target.seen = True
        # States that hold no known cut show a new way to fail.
        cuts = self._cuts(target)[0].astype(np.float32)
        new = np.flatnonzero(~(down.astype(np.float32) @ cuts.T == cuts.sum(axis=1)).any(axis=1))
        chosen = new[np.argsort(-np.log(worth[new] + 1e-300).round(4), kind="stable")[: self.shrunk]]
        self._add_cuts(target, down[chosen], condition[chosen])

    def _add_cuts(self, target: _Target, down: Flags, condition: Ints) -> None:
        """Shrinks each state, rarest causes first, for as long as it still has a loss."""
        down = down.copy()
        order = np.argsort(np.where(down, np.log(self.true) + self.random.normal(0, 2, down.shape), np.inf), axis=1)
        sizes = down.sum(axis=1)
        for turn in range(sizes.max(initial=0)):
            rows = np.flatnonzero(sizes > turn)
            down[rows, order[rows, turn]] = False
            needed = rows[self.evaluate(down[rows], condition[rows]) @ target.value == 0]
            down[needed, order[needed, turn]] = True
        down = np.unique(down, axis=0)
        down = down[[cut.tobytes() not in target.cuts for cut in down]] if len(down) else down
        harm = self.evaluate(np.repeat(down, len(target.tops), axis=0), np.tile(target.tops, len(down))) @ target.value
        mean = harm.reshape(-1, len(target.tops)) @ np.bincount(target.band, self.when)
        for cut, score in zip(down, np.exp(down @ np.log(self.true)) * np.maximum(mean, 1e-9), strict=True):
            target.cuts[cut.tobytes()] = float(f"{max(score, 1e-200):.4e}")  # solver noise must not break ties

    def _cuts(self, target: _Target) -> tuple[Flags, Floats]:
        best = sorted(target.cuts, key=lambda cut: (-target.cuts[cut], cut))[:_MOST_CUTS]
        # Flatter than the scores, which are rough.
        share = np.array([target.cuts[cut] for cut in best]) ** 0.7
        return np.frombuffer(b"".join(best), bool).reshape(len(best), len(self.true)), share / (share.sum() or 1)

    def _balance(self, down: Flags, condition: Ints, worth: Floats) -> None:
        """Splits each target's samples between its two laws by how much of the loss each accounts for."""
        densities = self._proposal(3.0, _ROAMING_SHARE).densities(down, condition)
        for k, target in enumerate(self.targets):
            tilted, forced = densities[:, 2 + 2 * k], densities[:, 3 + 2 * k]
            if target.cuts and worth[:, k].any():
                share = worth[:, k] @ (forced / (tilted + forced + 1e-300)) / worth[:, k].sum()
                target.cut_share = float(np.clip(share, 0.2, 0.8))

    def _proposal(self, extra: float, roaming: float) -> Proposal:
        """Laws: the true one, a roaming one with about `extra` more causes on, then two for each target."""
        lean = self.true**0.25 * (1 - self.true)
        raised = self.true + np.minimum(extra * lean / max(lean.sum(), 1e-300), 0.5 * (1 - self.true))
        spread = [self._banded(target.band, np.ones(len(target.tops))) for target in self.targets]
        chance, when = [self.true, raised], [self.when, (np.mean(spread, axis=0) + self.when) / 2]
        none = np.zeros((1, len(self.true)), bool)
        law, cut, share = [0, 1], [none, none], [_TRUE_SHARE, roaming]
        each = (1 - _TRUE_SHARE - roaming) / len(self.targets)
        for k, target in enumerate(self.targets):
            chance += [target.chance if target.seen else raised, self.true]
            when += [target.when, (target.when + self.when) / 2]
            cuts, shares = self._cuts(target)
            forced = target.cut_share if len(cuts) else 0.0
            law += [2 + 2 * k] + [3 + 2 * k] * len(cuts)
            cut += [none, cuts]
            share += [each * (1 - forced), *(each * forced * shares)]
        return Proposal(
            self.system.causes, np.array(chance), np.array(when), np.array(law), np.concatenate(cut), np.array(share)
        )
