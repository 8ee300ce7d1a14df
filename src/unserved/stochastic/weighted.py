"""Evaluated states with their weights: means, paired differences, and other probabilities without solving again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from unserved.arrays import Floats, States, stacked
from unserved.engine import TOLERANCE
from unserved.execution import Execution, Losses, evaluate_states
from unserved.problem import Problem
from unserved.stochastic.estimate import Estimate
from unserved.stochastic.strata import Strata, log_chance, tail_variance, unseen_probability

_WEIGHTLESS = 1e-24  # of the heaviest draw's weight


@dataclass(frozen=True, eq=False)
class WeightedStates:
    """One variant's outcomes in states that it shares with the others. The listed states come first, then the draws."""

    strata: Strata
    elements: tuple[str, ...]
    states: States
    log_density: Floats  # of each draw
    distribution: Floats  # each element's probability of being out
    groups: tuple[str, ...]
    losses: Losses

    @property
    def listed(self) -> int:
        return len(self.states) - len(self.log_density)

    @cached_property
    def tail(self) -> float:
        return self.strata.tail(self.distribution)

    @cached_property
    def weights(self) -> Floats:
        """They add up to 1: a listed state has its probability, and the draws share the tail's."""
        logs = log_chance(self.states, self.distribution)
        drawn = logs[self.listed :] - self.log_density
        shares = np.exp(drawn - drawn.max()) if np.isfinite(drawn).any() else np.zeros(len(drawn))
        shares[shares < _WEIGHTLESS] = 0  # these may not have been solved
        return np.concatenate([np.exp(logs[: self.listed]), shares * (self.tail / (shares.sum() or 1.0))])

    def reweighted(self, distribution: Floats) -> "WeightedStates":
        """The same states under other probabilities. The further they lie from the first, the larger the errors."""
        possible = self.strata.distributions
        if ((distribution > 0) & (possible.max(axis=0) == 0) | (distribution < 1) & (possible.min(axis=0) == 1)).any():
            raise ValueError("a probability of 0 or 1 cannot be changed by weighting")
        return replace(self, distribution=distribution)

    def figure(self, group: str | None = None, *, mw: bool = False) -> "Figure":
        """A group's criticality or unserved MW; with no group, that of all demand."""
        chosen = np.array([group in (None, name) for name in self.groups])
        demand = self.losses.demand_mw[chosen].sum()
        return self.priced(chosen / (1.0 if mw else demand or 1.0))

    def priced(self, prices: Floats) -> "Figure":
        """The sum over the groups of price × unserved MW."""
        values = (self.losses.unserved_mw * prices).sum(axis=1)
        return Figure(self, values, float(abs(prices) @ self.losses.demand_mw))


@dataclass(frozen=True, eq=False)
class Figure:
    """A number for each outcome of a variant, whose mean is wanted."""

    source: WeightedStates
    values: Floats
    span: float  # the most that two values can differ

    @cached_property
    def value(self) -> float:
        return float((self.source.weights * self.values[self.source.losses.outcome]).sum())

    def mean(self) -> Estimate:
        return Estimate(self.value, _stderr([(1.0, self)]))

    def minus(self, other: "Figure") -> Estimate:
        """The paired difference: only the states in which the two differ add noise."""
        return Estimate(self._change(other), 0.0 if self._same(other) else _stderr([(1.0, self), (-1.0, other)]))

    def relative_to(self, other: "Figure") -> Estimate:
        """The change as a share of the other's mean."""
        if not other.value:
            return Estimate(np.nan, np.nan)
        terms = [(1 / other.value, self), (-self.value / other.value**2, other)]
        return Estimate(self._change(other) / other.value, 0.0 if self._same(other) else _stderr(terms))

    def _change(self, other: "Figure") -> float:
        change = self.value - other.value
        return change if abs(change) > 1e-11 * max(abs(self.value), abs(other.value)) else 0.0

    def _same(self, other: "Figure") -> bool:
        ours, theirs = self.source, other.source
        alike = ours.losses is theirs.losses and np.array_equal(ours.distribution, theirs.distribution)
        return alike and np.array_equal(self.values, other.values)

    @cached_property
    def _influence(self) -> Floats:
        """How far each draw moves the mean."""
        source = self.source
        weights, values = source.weights[source.listed :], self.values[source.losses.outcome[source.listed :]]
        return weights * (values - (weights * values).sum() / (source.tail or 1.0))


def _stderr(terms: Sequence[tuple[float, Figure]]) -> float:
    """Of a weighted sum of means."""
    if len({id(figure.source.states) for _, figure in terms}) > 1:
        raise ValueError("only variants that were evaluated together can be paired")
    moves = np.sum([factor * figure._influence for factor, figure in terms], axis=0)
    seen, unseen = False, 0.0
    for factor, figure in terms:
        source, span = figure.source, abs(factor) * figure.span
        weights = source.weights[source.listed :]
        seen = seen or bool(((abs(moves) > TOLERANCE * span * weights) & (weights > 0) & (span > 0)).any())
        heaviest = weights.max() / source.tail if weights.any() else 1.0
        unseen = max(unseen, span * unseen_probability(source.tail, heaviest))
    moves *= seen
    # Centring has put as much on the usual draws as on those that stand out; only the latter count as evidence.
    total, squares = abs(moves).sum() / 2, moves @ moves
    return float(np.sqrt(tail_variance(squares, total, squares, np.square(moves * moves).sum(), unseen)))


def weigh_states(
    problems: Sequence[Problem], elements: Sequence[str], strata: Strata, samples: int, execution: Execution
) -> list[WeightedStates]:
    """Each problem, under its row of `strata.distributions`, in the same states of `elements`."""
    drawn = strata.drawn(0, 0 if strata.complete else samples)
    states = stacked([*(strata.listed(order, 0, size) for order, size in enumerate(strata.sizes)), drawn])
    density = strata.log_density(drawn)
    label = f"{len(states):,} states" + (f" of {len(problems):,} variants" if len(problems) > 1 else "")
    # What is drawn for one variant may be all but impossible in another, and such states are the slowest to solve.
    logs = log_chance(drawn, strata.distributions).T - density
    needed, heaviest = np.ones((len(problems), len(states)), bool), logs.max(axis=1, keepdims=True, initial=-np.inf)
    needed[:, len(states) - len(drawn) :] = logs > heaviest + np.log(_WEIGHTLESS / 2)
    losses = evaluate_states(problems, elements, states, execution, label, needed)
    return [
        WeightedStates(strata, tuple(elements), states, density, distribution, problem.groups, lost)
        for problem, distribution, lost in zip(problems, strata.distributions, losses, strict=True)
    ]
