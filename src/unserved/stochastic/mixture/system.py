"""A model as the methods that cover a whole period see it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unserved.arrays import Flags, Floats, Ints
from unserved.errors import refuse
from unserved.model import Model
from unserved.model.selection import Selection, probabilities, require_demand, select_elements
from unserved.problem import Conditions, Problem, formulate, plates_of, scaled, with_charging, with_local_matching
from unserved.stochastic.mixture.causes import Causes, failure_data, list_causes
from unserved.stochastic.mixture.period import Period, period_of

_SUPPLY = ("source", "power", "heat", "storage")


@dataclass(frozen=True, eq=False)
class System:
    problem: Problem  # its elements are the causes
    causes: Causes
    period: Period
    conditions: Conditions  # one for each step
    price: Floats  # the value of lost load by demand; NaN if not given
    plate: Ints  # by column of supply or demand: the copper plate that it lies on; else -1
    places: pd.DataFrame  # by demand: its `area` and `carrier`
    data: pd.DataFrame  # of the elements that matter
    key: str
    unmatched: Problem | None = None  # the problem before local matching, if that applies

    @cached_property
    def demand_mw(self) -> Floats:
        """Steps × demands."""
        return self.conditions.of_columns(self.problem.served)

    @cached_property
    def serving(self) -> Flags:
        """Groups × columns: the supply and demand on the group's copper plates."""
        return self.plates_with(self.members)

    @cached_property
    def net_load(self) -> Floats:
        """Groups × steps."""
        return self.net_load_of(self.serving)

    def resized(self, units: Iterable[str], factor: float) -> "System":
        """The same causes, with these sources, plants and stores so many times as large."""
        columns, stores, units = self.problem.columns, self.problem.stores, sorted(units)
        own = (columns["owner"].isin(units) & columns["kind"].isin((*_SUPPLY, "charge", "inflow", "twin"))).to_numpy()
        sizes, kept = np.where(own, factor, 1.0), np.where(own[stores.discharge], factor or 1.0, 1.0)
        amounts = ("energy_mwh", "initial_mwh", "least_mwh", "limit_mwh", "curve_mw")
        stores = stores._replace(**{name: (getattr(stores, name).T * kept).T for name in amounts})
        problem = replace(self.problem, stores=stores._replace(charge_mw=stores.charge_mw * sizes[stores.discharge]))
        conditions = self.conditions._replace(nominal=scaled(self.conditions.nominal, sizes))
        return replace(self, problem=problem, conditions=conditions, key=f"{self.key} {units} times {factor!r}")

    def plates_with(self, members: Floats) -> Flags:
        """Sets × columns, from demands × sets: what lies on a copper plate with a demand of each set."""
        return np.array([np.isin(self.plate, self.plate[self.problem.served[own > 0]]) for own in members.T])

    def net_load_of(self, chosen: Flags) -> Floats:
        """Sets × steps: the demand among each set's columns, less the supply that follows a profile."""
        problem, conditions = self.problem, self.conditions
        varying = (problem.columns["profile"].to_numpy() != "") & np.isfinite(conditions.nominal)
        drawn = -np.where(varying, conditions.nominal, 0.0)
        drawn[problem.served] = conditions.nominal[problem.served]
        by_profile = [np.bincount(conditions.multiplier, drawn * own, conditions.factors.shape[1]) for own in chosen]
        return np.array(by_profile) @ conditions.factors.T

    @cached_property
    def members(self) -> Floats:
        """Demands × groups: 1 where it belongs."""
        return np.eye(len(self.problem.groups))[self.problem.group_of]

    @property
    def is_small(self) -> bool:
        return self.problem.matrix.shape[0] * self.problem.matrix.shape[1] <= 1_000_000

    @property
    def state_seconds(self) -> float:
        return state_seconds(self.problem, float(self.causes.chance.sum()))

    def capacity_mw(self, columns: Ints) -> Floats:
        """Steps × these columns of supply. More than the highest load is of no use, which keeps it finite."""
        enough = self.demand_mw.sum(axis=1).max() * self.period.scales.max()
        return np.minimum(self.conditions.of_columns(columns), enough)


def state_seconds(problem: Problem, outages: Any) -> Any:
    """Roughly what a state with so many elements out takes to solve. It plans work, so it goes by size alone."""
    return 1e-5 + 1.5e-8 * problem.matrix.shape[1] * (4 + outages)


def build_system(
    model: Model,
    *,
    copper_plate: bool = False,
    chronological: bool = False,
    planned: bool = False,
    load_uncertainty: float = 0.0,
    window: str | None = None,
    at: str | int | None = None,
    only: Selection = None,
    exclude: Selection = None,
    local: bool = False,
) -> System:
    """A `chronological` system has planned outages, and stores that run down; `planned` adds the former alone.

    With `local`, each area is served from its own supply first.
    """
    require_demand(model)
    period, elements = period_of(model, window, at, load_uncertainty), select_elements(model, only, exclude)
    if not elements:
        raise refuse("no element can fail", "Widen --only and --exclude, or set can_fail.")
    problem = formulate(model, elements, copper_plate=copper_plate)
    problem = with_charging(problem, dated=at is None) if chronological else problem
    unmatched = problem if local else None
    problem = with_local_matching(problem, model) if local else problem
    data = failure_data(model, problem)
    causes, data = list_causes(model, problem, data, chronological or planned), data[~data["inert"]]
    if copper_plate and data.empty and len(elements) < len(model.elements):
        remedy = "Widen --only and --exclude, or drop --copper-plate."
        raise refuse("a copper plate has a perfect network, so none of the chosen elements can fail", remedy)
    if not len(causes):
        probabilities(model, elements)  # refuses if none has data; a copper plate may have only links that do
    conditions = Conditions.of(problem)
    conditions = conditions._replace(factors=conditions.factors[period.steps])
    demands = model.table("demands").set_index("id").loc[list(problem.demands)]
    places = model.table("nodes").set_index("id").loc[demands["node"], ["area", "carrier"]].reset_index(drop=True)
    key = repr((model.hash, copper_plate, chronological, load_uncertainty, window, at, local, elements, causes.streams))
    known = demands["value_of_lost_load"].to_numpy(float), _plates(model, problem), places, data
    return System(causes.applied(problem), causes, period, conditions, *known, key, unmatched)


def _plates(model: Model, problem: Problem) -> Ints:
    sign = problem.columns["kind"].map({"served": -1} | dict.fromkeys(_SUPPLY, 1)).to_numpy(float)
    entries = problem.matrix.tocoo()
    own = (entries.row < len(problem.nodes)) & (entries.data * sign[entries.col] > 0)
    plate = np.full(len(sign), -1)
    plate[entries.col[own]] = plates_of(model, problem.nodes)[entries.row[own]]
    return plate
