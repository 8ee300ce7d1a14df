"""Running sums over samples or years, and the estimates that they give."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.execution import Arrays, Execution
from unserved.stochastic import Estimate, power_sums
from unserved.studies.adequacy.sets import Sets

# Totals over the period. Arrays of them have a row for each of the `Sets`, and then one for each demand.
HOURS, ENERGY, COST, EVENTS, PEAK_DAYS, LOSS_DAYS = range(6)
MEASURES = 6
_SLIGHT = 1e-3  # the share of all EENS under which a carrier's does not keep a run going


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each array is a pair: the values, and their standard errors."""

    totals: Floats  # 2 × rows × measures
    parts: Floats  # 2 × months or regimes × groups × (HOURS, ENERGY)
    weather: Floats  # 2 × weather years × sets × measures, if the year is that one
    hourly: Floats  # (LOLP, its error, unserved MW) × steps × the sets of carriers and areas
    duration_h: Floats  # 2 × rows
    overall: Floats  # 2 × measures: the groups' totals added up, which means something for ENERGY and COST
    count: int = 0  # samples or years; 0 if exact
    # What one loss would have added to the hours. It stands in for the error where none was seen.
    unseen_h: float = 0.0
    seen: Floats | None = None  # by row: the samples or years with a loss
    unsolved_mwh: float = 0.0  # the part of all EENS that comes from states that could not be solved


def ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)


def sums(count: int, totals: Floats, parts: Floats, part_squares: Floats, unsolved_mwh: float) -> Arrays:
    """Of `count` observations in one stratum; `totals` may leave out those with no loss."""
    overall = totals[:, : parts.shape[1]].sum(axis=1)
    return {
        "count": np.array(count),
        "totals": power_sums(totals),
        "parts": np.array([parts, part_squares]),
        "overall": power_sums(overall),
        "unsolved": np.array(unsolved_mwh),
        "cross": (totals[:, :, HOURS] * totals[:, :, EVENTS]).sum(axis=0),
        "seen": (totals[:, :, HOURS] > 0).sum(axis=0),
    }


def stacked(strata: list[Arrays]) -> Arrays:
    return {name: np.array([own[name] for own in strata]) for name in strata[0]}


def by_step(sets: Sets, step: Ints, who: Ints, hours: Floats, mwh: Floats) -> Arrays:
    """Adds up what each observation lost in a step, for the sets of carriers and areas."""
    cells, place = np.unique(step * (sets.count - sets.groups) + who - sets.groups, return_inverse=True)
    return {
        "step_cells": cells,
        "step_sums": np.array([np.bincount(place, x, len(cells)) for x in (hours, hours**2, mwh)]),
    }


class Running:
    """Sums by stratum. Simulated years have a stratum for each weather year, and sampled states just one."""

    def __init__(self, sets: Sets, stratified: bool) -> None:
        self.sets, self._stratified = sets, stratified
        self._weights = sets.system.period.weights if stratified else np.ones(1)
        self._sums: Arrays = {}
        self._hourly = np.zeros((3, len(sets.system.period.hours), sets.count - sets.groups))

    def add(self, part: Arrays) -> None:
        self._hourly.reshape(3, -1)[:, part["step_cells"]] += part["step_sums"]
        for name in part.keys() - {"step_cells", "step_sums"}:
            self._sums[name] = self._sums.get(name, 0) + part[name]

    @property
    def count(self) -> int:
        return int(self._sums["count"].sum())

    def mean(self, name: str) -> Floats:
        """The pair of the weighted mean and its standard error."""
        return np.array(Estimate.from_sums(self._sums["count"], self._sums[name], self._weights))

    def estimates(self, unseen_h: float) -> Estimates:
        own, period, weights = self._sums, self.sets.system.period, self._weights
        totals = self.mean("totals")
        duration = ratio(totals[0, :, HOURS], totals[0, :, EVENTS])
        plain, squares = own["totals"][:, 0], own["totals"][:, 1]
        # A ratio's error is that of the mean of hours - duration × events, over the events.
        residual = plain[..., HOURS] - duration * plain[..., EVENTS]
        square = squares[..., HOURS] - 2 * duration * own["cross"] + duration**2 * squares[..., EVENTS]
        error = Estimate.from_sums(own["count"], np.stack([residual, square], axis=1), weights).stderr
        error = ratio(error, totals[0, :, EVENTS])
        # A few spells say little of how spells vary, so two more are allowed for, with an exponential law's deviation.
        one_in = ratio(squares[..., EVENTS].sum(axis=0), plain[..., EVENTS].sum(axis=0) ** 2)
        varies = totals[1, :, HOURS] > 0
        durations = np.array([duration, np.hypot(error, np.sqrt(2) * duration * one_in * varies)])
        if self._stratified:
            weather = np.stack([_alone(*pair) for pair in zip(own["count"], own["totals"], strict=True)], axis=1)
            weather, drawn, hours = weather[:, :, : self.sets.count], own["count"][period.year, None], period.length_h
        else:
            weather, drawn, hours = self.mean("weather") / period.weights[:, None, None], own["count"], period.hours
        mean = self._hourly[0] / drawn
        lolp = Estimate.from_spread(drawn, mean, np.maximum(self._hourly[1] * (1 - 1e-12) - drawn * mean**2, 0))
        hourly = np.array([*lolp, self._hourly[2] / drawn]) / hours[:, None]
        more = (
            self.count,
            unseen_h / self.count,
            own["seen"].sum(axis=0),
            float(weights @ (own["unsolved"] / own["count"])),
        )
        return Estimates(totals, self.mean("parts"), weather, hourly, durations, self.mean("overall"), *more)


def _alone(count: int, sums: Floats) -> Floats:
    """The pair for one stratum."""
    return np.array(Estimate.from_sums(np.array([count]), sums[None], np.ones(1)))


@dataclass(frozen=True)
class Stop:
    """When to stop drawing: at `most`, or from `least` on once each group's EENS is within `rel_error`.

    From `patience` on, it also stops if no loss has been seen, or if `most` would not be enough.
    """

    least: int
    most: int
    rel_error: float | None
    patience: int | None = None

    def chunks(self, size: int) -> list[tuple[int, ...]]:
        return [(first, min(size, self.most - first)) for first in range(0, self.most, size)]

    def gather(self, results: Iterable[Arrays], running: Running, label: str, execution: Execution) -> None:
        execution.report(label, 0, self.most)
        for part in results:
            running.add(part)
            count, end = running.count, self._end(running)
            execution.report(label, count, max(count, min(end, self.most)))
            if count >= end:
                break

    def _end(self, running: Running) -> int:
        needed = self.needed(running.count, running.mean("totals"), running.sets.groups)
        return (self.patience or self.most) if needed is None or needed > self.most else max(self.least, needed)

    @property
    def planned(self) -> int:
        """The draws that a pilot should be in proportion to."""
        return self.patience or self.most

    def needed(self, count: int, totals: Floats, groups: int) -> int | None:
        """The draws that would reach `rel_error`. With no loss yet, there is nothing to judge that by."""
        error = worst_error(totals, groups) if self.rel_error else None
        return None if error is None or not self.rel_error else int(np.ceil(count * (error / self.rel_error) ** 2))


@dataclass(frozen=True)
class CarrierStop(Stop):
    """It draws `least`, and then on towards `most` while some carrier's EENS is rougher than `carrier_error`."""

    carrier_error: float = 0.1

    @property
    def planned(self) -> int:
        return self.least

    def chunks(self, size: int) -> list[tuple[int, ...]]:
        starts = [*range(0, self.least, size), *range(self.least, self.most, size), self.most]
        return [(first, end - first) for first, end in pairwise(starts)]

    def _end(self, running: Running) -> int:
        carriers = running.mean("totals")[:, running.sets.of_system]
        counted = carriers[0, :, ENERGY] > _SLIGHT * carriers[0, :, ENERGY].sum()
        worst = worst_error(carriers[:, counted], counted.sum()) or 0
        return max(self.least, int(np.ceil(running.count * (worst / self.carrier_error) ** 2)))


def worst_error(totals: Floats, groups: int) -> float | None:
    """The largest relative error of EENS among the groups that have a loss."""
    value, error = totals[:, :groups, ENERGY]
    return float((error[value > 0] / value[value > 0]).max()) if value.any() else None
