"""Checks failure data, and derives each row's `probability` of being out (NaN: no data) and `can_fail`."""

import numpy as np

from unserved.arrays import Floats
from unserved.model import failure_laws
from unserved.model.draft import Draft
from unserved.model.spec import ELEMENT_TABLES, FAILING_TABLES

_AGEING = ["weibull_shape", "weibull_scale_years", "age_years"]


def failure_data(draft: Draft) -> None:
    if draft.gives("links", "failure_rate_per_km"):
        _rates_per_km(draft)
    for name in FAILING_TABLES:
        _probability(draft, name)
    nodes = draft["nodes"]
    taken = {name for table in ELEMENT_TABLES for name in draft[table]["id"]}
    clash = nodes["can_fail"] & nodes["id"].isin(taken)
    draft.fault("nodes", clash, "id", "the node '{id}' can fail, and another element has its id", "Rename one.")


def _rates_per_km(draft: Draft) -> None:
    links = draft["links"]
    per_km = links["failure_rate_per_km"].notna() & links["failure_rate"].isna()
    unmeasured = per_km & links["length_km"].isna()
    draft.fault("links", unmeasured, "length_km", "a rate per km needs a length", "Give length_km or failure_rate.")
    links["failure_rate"] = links["failure_rate"].fillna(links["failure_rate_per_km"] * links["length_km"])


def _probability(draft: Draft, name: str) -> None:
    table, period = draft[name], draft.settings["period_h"]
    if table.empty:
        table["probability"], table["can_fail"] = 0.0, True
        return
    rate, repair_h = table["failure_rate"].to_numpy(), table["repair_h"].to_numpy()
    with np.errstate(all="ignore"):  # a value out of range has its fault already
        probability = _or(table["unavailability"].to_numpy(), failure_laws.repairable(rate, repair_h))
        unrepaired = np.isnan(probability) & ~np.isnan(rate)
        probability = _or(probability, failure_laws.exponential(rate, period))
    if draft.gives(name, "weibull_shape", "weibull_scale_years"):
        ageing = table[_AGEING].notna()
        weibull = ageing["weibull_shape"] | ageing["weibull_scale_years"]
        for column in _AGEING:
            remedy = f"Give all of {', '.join(_AGEING)}; a new element's age is 0."
            draft.fault(name, weibull & ~ageing[column], column, "the Weibull law is incomplete", remedy)
        problem = "both a rate and a Weibull law are given"
        draft.fault(name, unrepaired & weibull, "failure_rate", problem, "Keep one, or give repair_h.")
        shape, scale, age = (table[column] for column in _AGEING)
        probability = _or(probability, failure_laws.weibull(shape, scale, age, period))
    draft.warn(name, np.isnan(probability) & ~np.isnan(repair_h), "repair_h has no effect without a failure rate")
    table["probability"] = probability
    usual = ~np.isnan(probability) if name == "nodes" else True
    table["can_fail"] = np.where(table["can_fail"].isna(), usual, table["can_fail"].to_numpy(bool, na_value=False))


def _or(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)
