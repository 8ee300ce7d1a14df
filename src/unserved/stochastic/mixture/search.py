"""Spends a pilot's budget on finding cuts, and keeps each target's with a score."""

from collections.abc import Collection

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.stochastic.mixture.cuts import ANYBODY, CutFinder, Trials
from unserved.stochastic.mixture.states import Shortfalls

_MOST_SHRUNK = 40  # per target and round
_FIRST_PROBES, _MOST_PROBES = 3, 30  # the same
_COMMON_PROBES = 300  # per round, for a loss to anybody; they find the likeliest cuts


class CutSearch:
    """A *room* is an amount of nominal seconds, as `spent` is."""

    def __init__(self, shortfalls: Shortfalls, values: Floats, bands: list[tuple[Ints, Floats]], seed: int) -> None:
        """`values` is groups × targets. A target's `bands` are conditions, the highest load last, and their chances."""
        self._shortfalls, self._values, self._bands = shortfalls, values, bands
        self._finder, self._true = CutFinder(shortfalls, values.T > 0, seed), shortfalls.system.causes.chance
        self._peaks = np.array([tops[-1] for tops, _ in bands])
        self._probes = np.full(len(bands), _FIRST_PROBES)  # that each target could use: more while they find losses
        self.scores: list[dict[bytes, float]] = [{} for _ in bands]  # by cut: its chance times a rough mean of its loss
        self.spent = 0.0

    def evaluate(self, down: Flags, condition: Ints) -> Floats:
        losses = self._shortfalls(down, condition)
        self.spent += self._finder.seconds(down.sum(axis=1), losses.sum(axis=1)).sum()
        return losses

    def best(self, target: int, most: int) -> tuple[Flags, Floats]:
        """Cuts × causes, and each one's score."""
        scores = self.scores[target]
        best = sorted(scores, key=lambda cut: (-scores[cut], cut))[:most]
        return self._masks(best), np.array([scores[cut] for cut in best])

    def try_singles(self, most: int) -> None:
        """A cause that is a cut by itself matters most. Such states are quick to solve, and are not counted."""
        likeliest, spent = np.argsort(-self._true, kind="stable")[:most], self.spent
        singles = np.vstack([np.zeros(len(self._true), bool), np.eye(len(self._true), dtype=bool)[likeliest]])
        for peak in np.unique(self._peaks):
            lost = (self._shortfalls(singles, np.full(len(singles), peak)) @ self._values > 0) & (self._peaks == peak)
            lost[1:] &= ~lost[0]
            self._keep(singles, lost)
        self.spent = spent

    def advance(self, down: Flags, condition: Ints, lost_mw: Floats, worth: Floats, room: float, probing: bool) -> None:
        """One round, from states with a loss; `worth` is states × targets. All are shrunk side by side, for speed."""
        limit, offered = self.spent + room, []
        for target, own in enumerate(worth.T):
            rows = self._unexplained(target, down, own)
            offered.append(self._finder.trials(down[rows], condition[rows], target, lost_mw[rows]))
        chosen = self._affordable(offered, room / 4 if probing else room)
        if probing:
            chosen += self._probed_for_anybody((limit - self.spent) * 0.6, local=True)
            chosen += self._probed_for_anybody((limit - self.spent) * 0.6, local=False)
            chosen += self._probed_for_each(limit - self.spent)
        if len((trials := Trials.joined(chosen)).down):
            # A cut that was found for one target serves all that it harms.
            cuts = self._finder.shrunk(trials)
            self._keep(cuts, self.evaluate(cuts, trials.condition) @ self._values > 0)

    def _unexplained(self, target: int, down: Flags, worth: Floats) -> Ints:
        """The target's weightiest losses that hold no known cut."""
        rows, cuts = np.flatnonzero(worth > 0), self._masks(self.scores[target]).astype(np.float32)
        rows = rows[~(down[rows].astype(np.float32) @ cuts.T == cuts.sum(axis=1)).any(axis=1)]
        return rows[np.argsort(-np.log(worth[rows] / worth.sum() + 1e-300).round(4), kind="stable")[:_MOST_SHRUNK]]

    def _affordable(self, offered: list[Trials], room: float) -> list[Trials]:
        """As many of each target's losses as there is room to shrink. They are charged for now."""
        costs = [self._finder.seconds_to_shrink(own.down.sum(axis=1), own.lost_mw) for own in offered]
        taken = _shared_out(costs, room)
        self.spent += sum(own[:count].sum() for own, count in zip(costs, taken, strict=True))
        return [own.take(slice(count)) for own, count in zip(offered, taken, strict=True)]

    def _probed_for_anybody(self, room: float, local: bool) -> list[Trials]:
        finder, limit = self._finder, self.spent + room
        most = min(_COMMON_PROBES, 2 * len(self._shortfalls.system.problem.served)) if local else _COMMON_PROBES
        sizes, known = finder.sizes(local, room / 6), self._masks(set().union(*self.scores))
        (count,) = _shared_out([np.full(most, finder.seconds(sizes).sum())], room * 0.6)
        probes = finder.probes(np.resize(self._peaks, count), ANYBODY, known, local and count > 0)
        grown, seconds = finder.grown(probes, sizes)
        self.spent += seconds
        return self._affordable([grown], limit - self.spent)

    def _probed_for_each(self, room: float) -> list[Trials]:
        finder, limit, targets = self._finder, self.spent + room, range(len(self._peaks))
        sizes = finder.sizes(False, room / max(len(targets), 6))
        counts = _shared_out([np.full(count, finder.seconds(sizes).sum()) for count in self._probes], room / 2)
        probes = [finder.probes(np.full(counts[k], self._peaks[k]), k, self._masks(self.scores[k])) for k in targets]
        grown, seconds = finder.grown(Trials.joined(probes), sizes)
        self.spent += seconds
        self._probes = np.clip(4 * np.bincount(grown.target, minlength=len(targets)), _FIRST_PROBES, _MOST_PROBES)
        return self._affordable([grown.take(grown.target == k) for k in targets], limit - self.spent)

    def _keep(self, cuts: Flags, harms: Flags) -> None:
        """`harms` is cuts × targets."""
        new = [
            {key: row for row in np.flatnonzero(own) if (key := cuts[row].tobytes()) not in known}
            for known, own in zip(self.scores, harms.T, strict=True)
        ]
        pairs = [(row, top) for k, own in enumerate(new) for row in own.values() for top in self._bands[k][0]]
        if not pairs:
            return
        asked, places = np.unique(pairs, axis=0, return_inverse=True)
        harm, done = (self.evaluate(cuts[asked[:, 0]], asked[:, 1]) @ self._values)[places.ravel()], 0
        for k, ((tops, chances), own) in enumerate(zip(self._bands, new, strict=True)):
            mean = harm[done : (done := done + len(own) * len(tops)), k].reshape(-1, len(tops)) @ chances
            scores = np.exp(cuts[list(own.values())] @ np.log(self._true)) * np.maximum(mean, 1e-9)
            for key, score in zip(own, scores, strict=True):
                self.scores[k][key] = float(f"{max(score, 1e-200):.4e}")  # solver noise must not break ties

    def _masks(self, cuts: Collection[bytes]) -> Flags:
        return np.frombuffer(b"".join(cuts), bool).reshape(len(cuts), len(self._true))


def _shared_out(costs: list[Floats], room: float) -> list[int]:
    """How many of each target's trials there is room for. Each has an equal part, and hands on what it does not use."""
    taken, spent = [0] * len(costs), 0.0
    for turn, k in enumerate(np.argsort([own.sum() for own in costs], kind="stable")):
        taken[k] = int((np.cumsum(costs[k]) <= (room - spent) / (len(costs) - turn)).sum())
        spent += costs[k][: taken[k]].sum()
    return taken
