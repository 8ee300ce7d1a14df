"""Adds up the chunks of a forced-outage job, and turns its sums into means and variances."""

from collections.abc import Callable

import numpy as np

from unserved.arrays import Floats
from unserved.execution import Arrays, Execution, run_chunks
from unserved.stochastic.forced import CHANGE, FORCED, ForcedOutages
from unserved.stochastic.strata import tail_variance, unseen_probability

_SUMMED = ("sums", "totals", "products", "bins", "weights")
_MOST_PROPOSALS = 12
_BEYOND_WORST, _ELEMENTS_LOST = 2, 10  # times the worst loss seen; and at least so many elements' share of all
_SUREST = 0.9  # so that an aimed draw still varies

Watch = Callable[[Arrays, bool], None]  # shown each chunk, and whether its states were drawn


class Tally:
    """`listed` and `drawn` are the two strata's sums, as `ForcedOutages` describes them."""

    def __init__(self, first: Arrays, tail: float, watch: Watch | None = None) -> None:
        self._watch = watch
        self.centre, self.centre_bin, self.tail = first["centre"], first["centre_bin"], tail
        self.listed = {name: np.zeros_like(first[name]) for name in _SUMMED}
        self.drawn = {name: np.zeros_like(first[name]) for name in _SUMMED}
        self.solved, self._heaviest, self._worst = 0, 0.0, first["worst"]

    def add(self, part: Arrays, drawn: bool) -> None:
        for name, total in (self.drawn if drawn else self.listed).items():
            total += part[name]
        self.solved, self._worst = self.solved + int(part["solved"]), np.maximum(self._worst, part["worst"])
        if self._watch:
            self._watch(part, drawn)
        if drawn:
            self._heaviest = max(self._heaviest, float(part["heaviest"][0]))

    @property
    def unseen(self) -> float:
        """A 95% bound on the probability of whatever no state showed."""
        return unseen_probability(self.tail, self._heaviest / self._weight if self._heaviest else 1.0)

    @property
    def span(self) -> Floats:
        """By group: the criticality that is allowed for in what no state showed.

        Each state was tried with every further element out. Where all of those lost little, so large a system does not
        lose everything in the few states in a hundred that the draws may have missed.
        """
        least = _ELEMENTS_LOST / (self.centre.shape[1] - 1)
        return np.where(self._worst > 0, np.minimum(np.maximum(_BEYOND_WORST * self._worst, least), 1.0), 1.0)

    def departure(self, listed: Floats, drawn: Floats) -> Floats:
        """The mean departure from the centre. The last axis of each argument holds one quantity's four sums."""
        return listed[..., 0] + self.tail * drawn[..., 0] / self._weight

    def variance(self, drawn: Floats, span: Floats | float = 1.0) -> Floats:
        """Of that mean; `span` is how far an unseen state could depart."""
        scale = (self.tail / self._weight) ** 2
        squares = self.covariance(drawn, drawn, drawn[..., 2])
        return tail_variance(squares, drawn[..., 0], drawn[..., 2], scale * drawn[..., 3], span * self.unseen)

    def covariance(self, first: Floats, second: Floats, product: Floats) -> Floats:
        a, b = first[..., 0] / self._weight, second[..., 0] / self._weight
        centred = product - a * second[..., 1] - b * first[..., 1] + a * b * self.drawn["weights"][1]
        return centred * (self.tail / self._weight) ** 2

    @property
    def _weight(self) -> float:
        return float(self.drawn["weights"][0]) or 1.0


def listed_tally(job: ForcedOutages, execution: Execution, watch: Watch | None = None) -> Tally:
    """The sums over the listed states."""
    chunks, total = job.listed_chunks(), sum(job.strata.sizes)
    label = f"{total:,} listed states × {len(job.problem.elements):,} forced outages"
    execution.report(label, 0, total)
    tally, done = None, 0
    for part, (_, first, end) in zip(run_chunks(job, chunks, execution), chunks, strict=True):
        tally = tally or Tally(part, job.strata.tail(job.strata.distributions[0]), watch)
        tally.add(part, drawn=False)
        execution.report(label, done := done + end - first, total)
    assert tally is not None
    return tally


def aimed_proposals(tally: Tally, job: ForcedOutages) -> tuple[Floats, ...]:
    """For each of the most harmed groups, about how likely each element is to be out, given that the group loses.

    Those are the best independent probabilities to draw its losses with, as far as the listed states tell.
    """
    sums, (low, high) = tally.listed["sums"][:, :-1], tally.centre[:, :, :-1]
    distribution = job.strata.distributions[0][:, None]
    effects = np.maximum(distribution * (high - low + sums[..., CHANGE, 0])[:-1], 0) * (distribution < 1)
    # Forcing reaches one order further than the listed mean does, and a set counts once for each of its elements.
    guesses = sums[-1, :, FORCED, 0], effects.max(axis=0), effects.sum(axis=0) / (job.strata.order + 1)
    mean = np.max(guesses, axis=0)
    ranked = np.argsort(-mean * job.problem.group_mw, kind="stable")
    chosen = np.sort(ranked[effects.any(axis=0)[ranked]][:_MOST_PROPOSALS])
    return tuple(np.minimum(effects[:, chosen] / mean[chosen], _SUREST).round(3).T)
