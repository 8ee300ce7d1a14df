"""Draws many histories of a network side by side: what fails, what overloads take out, and what comes back."""

from functools import cached_property
from typing import Any

import numpy as np

from unserved.arrays import Flags, Floats, Ints
from unserved.engine import Histories
from unserved.stochastic import from_events, stream_keys
from unserved.studies.sequence.cascade import FAILS, TRIPS, Cascades
from unserved.studies.sequence.draws import draws
from unserved.studies.sequence.network import MOST_COUNTED, Network
from unserved.studies.sequence.overloads import Loadings


class Outages:
    """Histories first … first + count - 1, up to the last of the `times`; with `begin` out at first, if given."""

    def __init__(
        self,
        network: Network,
        loadings: Loadings | None,
        times: Floats,
        seed: int,
        first: int,
        count: int,
        begin: int | None = None,
    ) -> None:
        self._network, self._times, self._first = network, times, first
        self._keys = stream_keys(seed, network.streams, "sequence")
        shape = count, len(network.off)
        history, element = np.indices(shape).reshape(2, -1)
        self.out = np.tile(network.off, (count, 1))
        if begin is not None:  # those that the study starts with, and then the first others to fail
            chance = draws(stream_keys(seed, network.streams, "first")[element], first + history, 0 * history)
            chance = chance.reshape(shape)
            with np.errstate(divide="ignore"):
                turn = np.where(network.off, -chance, -np.log1p(-chance) / network.failure)
            self.out = turn.argsort(axis=1).argsort(axis=1) < begin
        self.now, self._due, self._events = np.zeros(count), np.empty(shape), np.zeros(shape, np.int64)
        self._rate = np.tile(network.failure, (count, 1))  # of failing, under the present loading
        self.failures, self._drawn = np.zeros((2, *shape))  # the latter: the integrated rates of the waits to fail
        self._restart(history, element, np.where(self.out, network.repair, np.nan).ravel())
        self._changes = np.zeros((len(times), count), np.int64)  # in the number out, at the next time of the grid
        self._switches: list[tuple[Ints, Floats, Ints]] = []
        self._note(*np.nonzero(self.out))
        self.cascades = None
        if network.overloads and loadings:
            keys = stream_keys(seed, network.streams, "protection"), stream_keys(seed, ["operators"], "")
            self.cascades = Cascades(network.overloads, loadings, *keys, first, count)
            self._reload(np.arange(count), self._changes[0] > 0, np.full(count, -1))
        who: Ints = np.arange(count)
        while len(who):
            who = self._advance(who, *self._next_event(who))

    @cached_property
    def histories(self) -> Histories:
        return from_events(len(self.now), *map(np.concatenate, zip(*self._switches, strict=True)))

    @property
    def hazard(self) -> Floats:
        """Histories × elements: the integral of the failure rate, and so the number of failures to be expected."""
        spent = self._drawn - self._unspent(..., self._times[-1])
        return np.where(self._network.failure > 0, spent, 0.0)

    def by_state(self, who: Ints | slice = slice(None), values: Floats | None = None) -> Any:
        """States × times: the number of histories in it, or the sum of these times × histories."""
        times, weights = len(self._times), None if values is None else values.ravel()
        return np.bincount(self._places[:, who].ravel(), weights, (MOST_COUNTED + 1) * times).reshape(-1, times)

    @cached_property
    def _places(self) -> Ints:
        times = len(self._times)
        return np.minimum(self._changes.cumsum(axis=0), MOST_COUNTED) * times + np.arange(times)[:, None]

    def _next_event(self, who: Ints) -> tuple[Ints, Floats]:
        """The element that fails or returns, or -1 where protection or the operators come first; and the time."""
        element = self._due[who].argmin(axis=1)
        end = self._due[who, element]
        if self.cascades is None:
            return element, end
        other = self.cascades.next_event(who)
        return np.where(end < other, element, -1), np.minimum(end, other)

    def _advance(self, who: Ints, element: Ints, end: Floats) -> Ints:
        """Let those events happen. Returns the histories that have not passed the horizon."""
        horizon = self._times[-1]
        who, element, end = (values[end <= horizon] for values in (who, element, end))
        self.now[who] = end
        own, failed = element >= 0, np.zeros(len(who), bool)
        failed[own] = self._fail_or_return(who[own], element[own])
        if self.cascades:
            rows, line = self.cascades.act(who[~own], end[~own])
            lines, tripped = self.cascades.lines, who[~own][rows]
            repair = np.where(np.isnan(lines.reclose), self._network.repair[lines.elements], lines.reclose)
            self._drawn[tripped, lines.elements[line]] -= self._unspent(
                (tripped, lines.elements[line]), self.now[tripped]
            )
            self.out[tripped, lines.elements[line]] = True
            self._note(tripped, lines.elements[line])
            self._restart(tripped, lines.elements[line], repair[line])
            self._due[tripped, lines.elements[line]] += self.cascades.operator_due[tripped] - self.now[tripped]
            self.cascades.note(tripped, self.now[tripped], lines.elements[line], TRIPS)
            self._reload(who, failed, element)
        return who

    def _note(self, who: Ints, element: Ints) -> None:
        """That these elements have just gone out or come back."""
        self._switches.append((who, self.now[who], element))
        step = np.searchsorted(self._times, self.now[who])
        np.add.at(self._changes, (step, who), np.where(self.out[who, element], 1, -1))

    def _fail_or_return(self, who: Ints, element: Ints) -> Flags:
        network, was = self._network, self.out[who, element]
        # A failure beyond the depth does not happen; as the rates have no memory, its clock just starts again.
        moves = was | network.off[element] | ((self.out[who] & ~network.off).sum(axis=1) < network.depth)
        if self.cascades:
            stressed = self.cascades.by_overload(who, element)
            self.cascades.note(who[stressed], self.now[who[stressed]], element[stressed], FAILS)
            moves |= stressed
        self.failures[who, element] += ~was
        self.out[who, element] = was ^ moves
        self._note(who[moves], element[moves])
        self._restart(who, element, np.where(was ^ moves, network.repair[element], np.nan))
        return moves & ~was

    def _unspent(self, at: Any, now: Floats) -> Floats:
        """What is left of the integrated rates of these waits to fail."""
        return np.where(self.out[at] | np.isinf(self._due[at]), 0.0, self._due[at] - now) * self._rate[at]

    def _restart(self, who: Ints, element: Ints, rate: Floats) -> None:
        """Draw these elements' next waits, at this rate of return, or where that is NaN at their rate of failing."""
        at = who * self.out.shape[1] + element  # one index is several times as quick as two
        events, drawn, due = self._events.reshape(-1), self._drawn.reshape(-1), self._due.reshape(-1)
        chance = draws(self._keys[element], self._first + who, events[at])
        events[at] += 1
        unit, rate = -np.log1p(-chance), np.where(np.isnan(rate), self._rate.take(at), rate)
        drawn[at] += unit * ~self.out.take(at)
        with np.errstate(divide="ignore"):
            due[at] = self.now[who] + unit / rate

    def _reload(self, who: Ints, failed: Flags, element: Ints) -> None:
        """With new flows, the wait for each line's failure shrinks as its rate grows."""
        assert self.cascades
        rise = self.cascades.update(who, self.out[who], self.now[who], failed, element)
        rows, line = np.nonzero(rise != 1)
        at, now = (who[rows], self.cascades.lines.elements[line]), self.now[who[rows]]
        self._rate[at] = self._network.failure[at[1]] * self.cascades.stress[who[rows], line]
        self._due[at] = np.where(self.out[at], self._due[at], now + (self._due[at] - now) / rise[rows, line])
