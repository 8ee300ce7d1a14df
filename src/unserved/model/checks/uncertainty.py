"""Checks the spread of failure rates, and derives `rate_cv` and `rate_distribution` wherever there is a spread."""

import math

import numpy as np
import pandas as pd

from unserved.model.draft import Draft
from unserved.model.rate_laws import NEGLIGIBLE, SHAPES, Factor, cv_of_error_factor, points
from unserved.model.spec import FAILING_TABLES

_ROUNDING = 0.01  # by which typed probabilities, means and spreads may be out


def spreads(draft: Draft) -> None:
    for name in FAILING_TABLES:
        if draft.gives(name, "rate_distribution", "rate_cv", "rate_error_factor", *SHAPES):
            before = len(draft.found.faults)
            spread(draft, name)
            table = draft[name]
            idle = table["rate_cv"].notna() & table["probability"].isna()
            draft.warn(name, idle, "the spread of the rate has no effect without failure data")
            if len(draft.found.faults) == before:
                _below_zero(draft, name)


def spread(draft: Draft, name: str) -> None:
    table = draft[name]
    law, cv, factor = table["rate_distribution"], table["rate_cv"].notna(), table["rate_error_factor"].notna()
    shaped = {column: table[column].notna() & (table[column] != "") for column in SHAPES}
    if not (cv | factor | (law != "")).any() and not any(given.any() for given in shaped.values()):
        return
    draft.fault(name, cv & factor, "rate_error_factor", "the spread is given twice", "Keep this or rate_cv.")
    remedy = "Give rate_cv instead, or make the distribution lognormal."
    other = factor & ~law.isin(["", "lognormal"])
    draft.fault(name, other, "rate_error_factor", "a {rate_distribution} law takes no error factor", remedy)
    law = law.mask(factor, "lognormal")
    unnamed = law == ""
    for column, family in SHAPES.items():
        draft.fault(name, unnamed & shaped[column] & (law != ""), column, "the shape is given twice", "Keep one.")
        law = law.mask(unnamed & shaped[column], family)
        draft.warn(name, shaped[column] & (law != family), f"{column} has no effect, as the law is not {family}")
    remedy = "Give rate_cv or rate_error_factor."
    draft.fault(name, ~law.isin(["", "discrete"]) & ~cv & ~factor, "rate_cv", "the distribution has no spread", remedy)
    table["rate_distribution"] = law.mask((law == "") & cv, "gamma")
    table["rate_cv"] = table["rate_cv"].fillna(cv_of_error_factor(table["rate_error_factor"].clip(1, 1e3)))
    _shapes(draft, name)
    for row in table.index[law == "discrete"]:
        table.loc[row, "rate_cv"] = _cv_of_points(draft, name, row)


def _shapes(draft: Draft, name: str) -> None:
    table = draft[name]
    law, cv, top = table["rate_distribution"], table["rate_cv"], table["rate_max_factor"]
    lopsided = (law == "triangular") & ((table["rate_mode_factor"] - 1).abs() > math.sqrt(2) * cv * (1 + 1e-4))
    remedy = "Keep it within 1.414 × rate_cv of 1, or raise rate_cv."
    draft.fault(name, lopsided, "rate_mode_factor", "no triangle has this mode and this spread", remedy)
    remedy = "Give the highest rate over the mean, above 1 + rate_cv²."
    draft.fault(name, (law == "beta") & top.isna(), "rate_max_factor", "a beta law needs an upper end", remedy)
    narrow = (law == "beta") & (cv > 0) & (top <= 1 + cv**2)
    draft.fault(name, narrow, "rate_max_factor", "no beta law has this upper end and this spread", remedy)


def _cv_of_points(draft: Draft, name: str, row: int) -> float:
    text, stated = draft[name].loc[row, ["rate_points", "rate_cv"]]

    def refused(problem: str, remedy: str, column: str = "rate_points") -> float:
        draft.fault_at(name, row, column, problem, remedy)
        return math.nan

    try:
        pairs = np.array(points(text))
    except ValueError:
        pairs = np.empty(0)
    if not len(pairs) or not ((pairs >= 0) & (pairs < 1e6)).all():
        remedy = "Write each factor on the mean with its probability, none negative, as in 0.5: 0.8; 3: 0.2."
        return refused("the points of the discrete law are missing, or not understood", remedy)
    factors, chances = pairs.T
    if abs(chances.sum() - 1) > _ROUNDING:
        return refused(f"the probabilities add up to {chances.sum():.4g}", "Make them add up to 1.")
    if abs((mean := np.average(factors, weights=chances)) - 1) > _ROUNDING:
        return refused(f"the factors have the mean {mean:.4g}", "Divide them by it, and multiply the row's rate by it.")
    cv = math.sqrt(np.average((factors / mean - 1) ** 2, weights=chances))
    if abs(stated - cv) > _ROUNDING * cv:
        return refused(f"the points have a spread of {cv:.4g}, not {stated:g}", "Clear rate_cv.", "rate_cv")
    return cv


def _below_zero(draft: Draft, name: str) -> None:
    table = draft[name]
    rows = table[table["rate_distribution"].isin(["normal", "uniform", "triangular"]) & (table["rate_cv"] > 0)]
    if len(rows):
        cells = rows[["rate_distribution", "rate_cv", *SHAPES]].itertuples(index=False)
        chances = pd.Series([Factor.of(*each).below_zero[0] for each in cells], rows.index).reindex(table.index)
        text = f"the rate would be negative with a probability of up to {chances.max():.2g}, so its distribution is "
        draft.warn(name, chances > NEGLIGIBLE, text + "cut off at 0 and scaled back to its mean, which narrows it")
