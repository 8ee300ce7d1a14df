"""Logistic regression of membership on which elements are out, with backward elimination.

Outcomes are exact, so some combination often separates the states perfectly, and the plain likelihood then has no
maximum. Each coefficient therefore has half a state of either kind added: a log-F(1, 1) prior.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from unserved.arrays import Flags, Floats, Ints, States, distinct
from unserved.errors import SolverError

MOST_CANDIDATES = 200


@dataclass(frozen=True)
class Fit:
    """The arrays start with the intercept, and go on in the order of `elements`."""

    elements: Ints
    coefficients: Floats
    stderr: Floats
    wald_p: Floats
    likelihood_ratio: float
    likelihood_ratio_p: float
    pseudo_r2: float

    def predict(self, states: States) -> Floats:
        slopes = np.zeros(max(states.max(initial=0), self.elements.max(initial=0)) + 2)
        slopes[self.elements] = self.coefficients[1:]
        return special.expit(self.coefficients[0] + slopes[states].sum(axis=1))


class _Design:
    """A row for each different state of the chosen elements, then the prior's rows."""

    def __init__(self, states: States, members: Floats, counts: Floats, elements: Ints) -> None:
        """Each of `states` stands for `counts` states, of which `members` are in the interval."""
        column = np.full(max(states.max(initial=0), elements.max(initial=0)) + 2, -1, np.int32)
        column[elements] = np.arange(1, len(elements) + 1)
        kept = np.column_stack([np.zeros(len(states), np.int32), column[states]])
        kept.view(np.uint32).sort(axis=1)  # unsigned, the padding sorts last
        self.rows, places = distinct(kept[:, : (kept.max(axis=0) >= 0).sum()])
        size, filled = len(elements) + 1, self.rows >= 0
        ends = np.cumsum(np.concatenate([[0], filled.sum(axis=1), np.ones(size)]), dtype=np.int32)
        indices = np.append(self.rows[filled], np.arange(size, dtype=np.int32))
        self.matrix = sparse.csr_array((np.ones(len(indices)), indices, ends), (len(self.rows) + size, size))
        self.across = self.matrix.T.tocsr()
        self.members = np.append(np.bincount(places, members), np.full(size, 0.5))
        self.counts: Floats = np.append(np.bincount(places, counts), np.ones(size))
        self.columns = np.arange(size)  # those that have not been dropped

    @classmethod
    def of(cls, states: States, member: Flags, elements: Ints) -> "_Design":
        return cls(states, member.astype(float), np.ones(len(states)), elements)

    def merged(self) -> "_Design":
        """With one row for the states that only dropped columns tell apart."""
        observed = slice(len(self.rows))
        return _Design(self.rows, self.members[observed], self.counts[observed], self.columns[1:])

    def logits(self, coefficients: Floats) -> Floats:
        return self.matrix @ np.bincount(self.columns, coefficients, self.matrix.shape[1])


def candidates(states: States, member: Flags) -> Ints:
    """The elements that are out in some states but not all; if too many, those with the largest score statistic."""
    rows, positions = np.nonzero(states >= 0)
    out = np.bincount(states[rows, positions])
    excess = np.bincount(states[rows, positions], member[rows] - member.mean())
    varying = np.flatnonzero((out > 0) & (out < len(states)))
    score = excess[varying] ** 2 / (out[varying] * (1 - out[varying] / len(states)))
    return np.sort(varying[np.argsort(-score, kind="stable")[:MOST_CANDIDATES]])


def eliminate(states: States, member: Flags, elements: Ints, level: float) -> tuple[Ints, Floats, list[tuple]]:
    """Drop the least significant element and fit again, until all pass the Wald test.

    It gives the elements left, their coefficients, and (element, coefficient, stderr, p) for each one dropped.
    """
    coefficients = np.append(special.logit((member.sum() + 0.5) / (len(member) + 1)), np.zeros(len(elements)))
    dropped: list[tuple] = []
    design = _Design.of(states, member, elements)
    while True:
        coefficients, covariance = _newton(design, coefficients, 1e-3)
        stderr = np.sqrt(np.diag(covariance))
        p = special.chdtrc(1, (coefficients / stderr) ** 2)[1:]
        if not len(p) or p.max() <= level:
            return elements, coefficients, dropped
        worst = int(p.round(9).argmax())
        dropped.append((elements[worst], coefficients[worst + 1], stderr[worst + 1], p[worst]))
        others = np.delete(np.arange(len(coefficients)), worst + 1)
        coefficients = coefficients - covariance[worst + 1] * coefficients[worst + 1] / stderr[worst + 1] ** 2
        elements, coefficients = np.delete(elements, worst), coefficients[others]
        design.columns = design.columns[others]
        # Merging the states that have become identical costs about as much as a fit, so it waits for a few drops.
        if len(dropped) % 8 == 0:
            design = design.merged()


def fit(states: States, member: Flags, elements: Ints, start: Floats | None = None) -> Fit:
    """The reported model."""
    design = _Design.of(states, member, elements)
    coefficients, covariance = _newton(design, np.zeros(len(elements) + 1) if start is None else start, 1e-9)
    observed, stderr = slice(0, -len(coefficients)), np.sqrt(np.diag(covariance))
    full = _log_likelihood(design, coefficients, observed)
    share = member.mean()
    null = len(member) * float(special.xlogy(share, share) + special.xlogy(1 - share, 1 - share))
    ratio = max(2 * (full - null), 0.0) if len(elements) else 0.0
    p = float(special.chdtrc(len(elements), ratio)) if len(elements) else np.nan
    wald_p = special.chdtrc(1, (coefficients / stderr) ** 2)
    return Fit(elements, coefficients, stderr, wald_p, ratio, p, -ratio / (2 * null) if null else np.nan)


def _log_likelihood(design: _Design, coefficients: Floats, rows: slice = slice(None)) -> float:
    logits = design.logits(coefficients)
    return float((design.members * logits - design.counts * np.logaddexp(0, logits))[rows].sum())


def _newton(design: _Design, coefficients: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The fit and its covariance, on the sparse states: statsmodels would take minutes over an elimination."""
    matrix, across, columns, reached = design.matrix, design.across, design.columns, None
    for _ in range(200):
        chance = special.expit(design.logits(coefficients))
        weights = (design.counts * chance * (1 - chance)).take(across.indices)
        weighted = sparse.csr_array((weights, across.indices, across.indptr), across.shape)
        covariance = np.linalg.inv((weighted @ matrix).toarray()[np.ix_(columns, columns)])
        step = covariance @ (across @ (design.members - design.counts * chance))[columns]
        if abs(step).max() < tolerance:
            return coefficients + step, covariance
        reached = _log_likelihood(design, coefficients) if reached is None else reached
        step *= min(1.0, 4 / abs(step).max())
        while (tried := _log_likelihood(design, coefficients + step)) < reached - 1e-9 * abs(reached):
            step /= 2
        coefficients, reached = coefficients + step, tried
    raise SolverError("the logistic regression did not converge")
