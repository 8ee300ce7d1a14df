"""Credible intervals for the indices, from sampled states that are weighted again for each draw of the rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from unserved.execution import Arrays, Execution
from unserved.model import Model
from unserved.stochastic import System, learn
from unserved.studies.adequacy.moments import COST, ENERGY, HOURS, PEAK_DAYS, Estimates, Stop
from unserved.studies.adequacy.sample import Sampling
from unserved.studies.adequacy.sets import Sets
from unserved.studies.result import Result
from unserved.studies.uncertainty.draws import Draws, draw_rates
from unserved.studies.uncertainty.intervals import interval_table, source_table, with_uncertainty
from unserved.studies.uncertainty.reweighting import Reweighting

_MEASURES = {"eens_mwh": ENERGY, "cost": COST, "lole_h": HOURS, "lole_days": PEAK_DAYS}
_ADDITIVE = 2  # the first so many add up over the groups
_HOURLY = {"eens_mwh": "edns_mw", "lole_h": "lolp"}


def _draw_causes(model: Model, system: System, seed: int) -> Draws | None:
    """Draws with a column per cause. Only forced outages have an uncertain rate."""
    causes = system.causes
    forced = {
        name: k for k, (name, kind) in enumerate(zip(causes.elements, causes.kinds, strict=True)) if kind == "forced"
    }
    draws = draw_rates(model, list(forced), seed)
    if draws is None:
        return None
    distributions = np.tile(causes.chance, (len(draws.distributions), 1))
    distributions[:, list(forced.values())] = draws.distributions
    for k, (name, kind) in enumerate(zip(causes.elements, causes.kinds, strict=True)):
        if kind == "derated" and name in forced and causes.chance[k] < 1:
            # A full outage hides a derating, whose stated probability must stay as it is.
            working = np.maximum(1 - distributions[:, forced[name]], 1e-16)
            distributions[:, k] = np.minimum(causes.chance[k] * (working[0] / working), 1.0)
    return replace(draws, distributions=distributions)


class Propagation:
    """Watches the chunks of a traced `Sampling`."""

    def __init__(self, draws: Draws, system: System) -> None:
        self._draws, self.system, self._count = draws, system, 0
        groups = system.problem.groups
        pairs = [(group, name) for group in groups for name in _MEASURES]
        pairs += [("", name) for name in list(_MEASURES)[:_ADDITIVE]]
        self._keys = pd.DataFrame(pairs, columns=["group", "measure"])
        self._sums = Reweighting(draws.distributions, len(pairs), len(draws.sources))

    @classmethod
    def of(cls, model: Model, system: System, seed: int) -> "Propagation | None":
        """None if all the rates are certain."""
        draws = _draw_causes(model, system, seed)
        return cls(draws, system) if draws else None

    def sample(self, stop: Stop, seed: int, execution: Execution) -> None:
        """For the methods that sample no states of their own."""
        proposal = learn(self.system, seed, execution, stop.planned)
        Sampling(Sets(self.system), proposal, seed, execution.reuse).run(stop, execution, self)

    def __call__(self, part: Arrays) -> Arrays:
        """Takes the chunk's states in, and gives back the rest of it."""
        totals, ones = part["trace_totals"], np.ones(len(part["trace_totals"]))
        down = sparse.csr_array(part["trace_down"])
        self._sums.add(down, ones, ones, sparse.csr_array(_flat(totals)), drawn=True)
        self._count += int(part["count"].sum())
        return {name: values for name, values in part.items() if not name.startswith("trace_")}

    def added_to(self, result: Result, found: Estimates) -> Result:
        """`found` holds the result's own figures, by whichever method."""
        draws, keys, method = self._draws, self._keys, result.settings["method"]
        figures, warnings = self._sums.figures(1 / self._count), []
        # No loss seen is not proof of none, so there is no interval to give.
        seen = np.where(figures.value[0] > 0, figures.value[0], np.nan)
        factors = seen / seen
        if method == "exact":
            # The exact figure is a control: the states need only tell by what factor other rates change it.
            exact = _flat(found.totals[:1, : len(self.system.problem.groups)])[0]
            factors = np.where(exact > 0, exact / seen, 0.0)
            if np.isnan(factors).any():
                warnings.append("Some losses are too rare to be sampled, so they have no credible interval.")
        figures, hours = figures.times(factors), self.system.period.total_h
        hourly = keys.assign(measure=keys["measure"].map(_HOURLY))
        tables = interval_table(draws, keys, figures), interval_table(draws, hourly, figures.times(np.array(1 / hours)))
        table = pd.concat(tables, ignore_index=True).dropna(subset="measure")
        # An index that the model lacks the data for has no interval either.
        given = result.groups.set_index("group").notna()
        given.loc[""] = given.all()
        table = table[[given.loc[pair] for pair in zip(table["group"], table["measure"], strict=True)]]
        table = table.iloc[np.argsort(given.index.get_indexer(table["group"]), kind="stable")].reset_index(drop=True)
        left_out = self._left_out() if method == "sequential" else ""
        if method == "sequential":
            warnings.append(
                "The credible intervals come from state sampling, not from the simulated years. "
                + (
                    f"It leaves out {left_out}, so they lie around their own `value`, and not around the indices."
                    if left_out
                    else "For this model, the two have the same means."
                )
            )
        result = replace(result, warnings=(*result.warnings, *warnings))
        sources = source_table(draws, keys, figures, "eens_mwh")
        remedy = "use --method sample with more --samples" if method == "sequential" else "raise --samples"
        return with_uncertainty(result, draws, table, sources, remedy, samples=self._count, left_out=left_out or None)

    def _left_out(self) -> str:
        data = self.system.data
        planned = (data["planned_rate"] * data["planned_h"] > 0).any()
        parts = {"planned outages": planned, "the running down of stores": len(self.system.problem.stores.charge)}
        parts["failure profiles"] = any(self.system.causes.profiles)
        return " and ".join(name for name, present in parts.items() if present)


def _flat(totals: np.ndarray) -> np.ndarray:
    """From rows × groups × measures to rows × figures."""
    chosen = totals[..., list(_MEASURES.values())]
    return np.hstack(
        [chosen.reshape(len(chosen), chosen.shape[1] * len(_MEASURES)), chosen[..., :_ADDITIVE].sum(axis=1)]
    )
