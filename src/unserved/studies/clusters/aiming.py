"""Draws that are aimed at a seldom reached interval, and the weights that undo the aim."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from unserved.arrays import Flags, Floats, Ints, States, stacked, states_from_mask
from unserved.engine import TOLERANCE
from unserved.stochastic import Estimate, Keys, sample_mask, stream_keys, uniforms
from unserved.studies.clusters.target import is_within

_AIMED = 0.5  # of the draws
_HELD = 0.8  # below 1, so that near misses are drawn too
_PILOT, _SHRUNK, _SAMPLES_A_CUT = 600, (80, 240), 80
_PILOT_FIRST = 1 << 40  # far from the draws that are fitted


@dataclass(frozen=True, eq=False)
class Design:
    """Elements are out with their `chances`; an aimed draw also picks one of the `cuts`, and raises its elements."""

    seed: int
    keys: Keys
    chances: Floats
    cuts: Flags  # cuts × elements; none, for plain draws
    shares: Floats  # of the aimed draws, by cut

    @property
    def _raised(self) -> Floats:
        return np.where(self.cuts, np.maximum(self.chances, _HELD), self.chances)

    def draw(self, count: int) -> States:
        size, distributions = max(1, 4_000_000 // len(self.keys)), np.vstack([self._raised, self.chances])
        blocks, picker = [], stream_keys(self.seed, ["cut"], "clusters")
        for first in range(0, count, size):
            rows = min(size, count - first)
            picks = np.searchsorted(_AIMED * np.cumsum(self.shares), uniforms(picker, first, rows)[:, 0])
            blocks.append(states_from_mask(uniforms(self.keys, first, rows) < distributions[picks]))
        return stacked(blocks)

    def probability(self, states: States, member: Flags, distribution: Floats) -> Estimate:
        """Of the interval under `law`, from these draws."""
        if not member.any():
            return Estimate(np.nan, np.nan)
        distributions = np.vstack([self._raised, self.chances])
        shares = np.append(_AIMED * self.shares, 1 - _AIMED * self.shares.sum())
        blocks = np.array_split(states[member], member.sum() // 10_000 + 1)
        logs = [
            _logs(own, distribution[None])[:, 0] - logsumexp(_logs(own, distributions), axis=1, b=shares)
            for own in blocks
        ]
        weights = np.zeros(len(states))
        weights[member] = np.exp(np.concatenate(logs))
        return Estimate.mean(weights)


def find_cuts(
    design: Design,
    seen: States,
    value: Callable[[States], Floats],
    distribution: Floats,
    low: float,
    high: float,
    samples: int,
) -> tuple[Flags, Floats]:
    """Small sets in the interval, and each one's share of the aimed draws. `seen` are states known to be in it.

    A pilot has ever more elements out until enough states reach the interval; each is then cut down, one element at
    a time, for as long as it stays that bad.
    """
    width, chances, most = len(distribution), design.chances, int(np.clip(samples // _SAMPLES_A_CUT, *_SHRUNK))
    out = np.zeros((len(seen), width + 1), bool)
    out[np.arange(len(seen))[:, None], seen] = True
    out = out[: most // 2, :width]
    for step in range(1, 6):
        raised = np.where(chances > 0, np.maximum(chances, np.minimum(chances * 2**step, 0.5)), 0.0)
        pilot = sample_mask(design.keys, raised, _PILOT_FIRST + step * _PILOT, _PILOT)
        out = np.vstack([out, pilot[_reaches(value(states_from_mask(pilot)), low)]])[:most]
        if len(out) == most:
            break
    if not len(out):
        return out, np.zeros(0)
    # Half lose their least likely elements first, which leaves likely cuts; the others go by chance, for variety.
    turn = uniforms(design.keys, _PILOT_FIRST, len(out))
    turn[::2] *= distribution
    untried = out & (distribution < 1)
    while untried.any():
        rows: Ints = np.flatnonzero(untried.any(axis=1))
        dropped = np.where(untried[rows], turn[rows], np.inf).argmin(axis=1)
        untried[rows, dropped] = out[rows, dropped] = False
        out[rows, dropped] = ~_reaches(value(states_from_mask(out[rows])), low)
    cuts = np.unique(out, axis=0)
    cuts = cuts[is_within(value(states_from_mask(cuts)), low, high)]
    if not len(cuts):
        return cuts, np.zeros(0)
    likely = np.where(cuts, np.log(np.maximum(distribution, 1e-300)), 0.0).sum(axis=1)
    return cuts, (np.exp(likely - logsumexp(likely)) + 1 / len(cuts)) / 2


def _reaches(value: Floats, low: float) -> Flags:
    return (value > low - TOLERANCE) & (value > 0)


def _logs(states: States, distributions: Floats) -> Floats:
    """States × laws: the logarithm of the probability."""
    rows, places = np.nonzero(states >= 0)
    out = sparse.csr_array((np.ones(len(rows)), (rows, states[rows, places])), (len(states), distributions.shape[1]))
    down, up = np.log(np.maximum(distributions, 1e-300)), np.log(np.maximum(1 - distributions, 1e-300))
    return out @ (down - up).T + up.sum(axis=1)
