"""Which studies suit a model, and with what settings, for the effort asked.

Work is planned in *nominal seconds*, from the model's size and not from the clock, so that one seed gives one answer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, Literal

import numpy as np
import pandas as pd

from unserved.engine import has_pressure_data
from unserved.execution import Execution
from unserved.model import Model, contents
from unserved.problem import formulate
from unserved.stochastic import state_seconds
from unserved.studies.adequacy import CarrierStop
from unserved.studies.explain import explainable
from unserved.studies.period import peak_window
from unserved.studies.pressure import checked_with_pressure
from unserved.studies.result import Result
from unserved.studies.size import count_sets

Effort = Literal["quick", "normal", "thorough"]
EFFORTS = {"quick": 0.25, "normal": 1.0, "thorough": 5.0}

_SECONDS_AN_ELEMENT, _LEAST_SECONDS, _MOST_SECONDS = 0.07, 10.0, 70.0
# Of the whole. The first screen's errors are those of adequacy and importance, so they get the most.
_SHARES = {"criticality": 0.25, "adequacy": 0.25, "importance": 0.3}
_EENS_ERROR = 0.09  # at normal effort
_ELEMENTS_A_TIME, _TIMES = 100, (3, 10)  # the most by which the draws are multiplied to reach it grows with the model
_OPTIONAL_SHARE = 0.15
_MOST_SCENARIOS = 6
_FEWEST_DAYS = 21
_CRISIS_DAYS = 30
_NO_DATA = "no element has failure data"
_NO_HOURS = "the model has no profiles"
TOO_LARGE = "the model is too large for it at this effort"


@dataclass(frozen=True)
class Step:
    lacking: str  # why it cannot run; "" if it can
    run: Callable[[], Result]
    seconds: float = 0.1
    essential: bool = False  # any other runs only if it is cheap enough, or asked for by name


@dataclass(frozen=True)
class Plan:
    model: Model
    effort: Effort
    order: int | None
    samples: int | None
    seed: int
    at: str | int | None
    execution: Execution

    @cached_property
    def steps(self) -> dict[str, Step]:
        """In the order in which they run: the first screen's first."""
        return self._essential() | self._optional()

    @cached_property
    def seconds(self) -> float:
        size = _SECONDS_AN_ELEMENT * len(self.model.elements)
        return EFFORTS[self.effort] * float(np.clip(size, _LEAST_SECONDS, _MOST_SECONDS))

    @cached_property
    def depth(self) -> int:
        """The order of `criticality`."""
        count, most = len(self.model.elements), _SHARES["criticality"] * self.seconds / self._set_seconds
        orders = (4, 3, 2) if self.effort == "thorough" else (3, 2)
        return self.order or next((order for order in orders if count_sets(count, order) <= most), 1)

    def reason_to_skip(self, name: str, asked: bool) -> str:
        step = self.steps[name]
        affordable = step.essential or asked or step.seconds <= _OPTIONAL_SHARE * max(self.seconds, _LEAST_SECONDS)
        return step.lacking or ("" if affordable else TOO_LARGE)

    def _essential(self) -> dict[str, Step]:
        count, more = len(self.model.elements), EFFORTS[self.effort]
        forcing = self._state_seconds * (2 + count / 30) if self._has_lines or count > 300 else 4 * self._state_seconds
        most = float(np.clip(40 * count, 10_000 if self._has_lines else 8_000, 20_000))
        draws = self._draws(_SHARES["adequacy"], 2 * self._state_seconds, 2_000 * min(more, 1), most * more)
        forced = self._draws(_SHARES["importance"], forcing, 100, 20_000 * more)
        sets = count_sets(count, self.depth) * self._set_seconds
        return {
            "criticality": Step(_unless(count, "no element can fail"), self._criticality, 0.3 + sets, True),
            "adequacy": Step(self._data, lambda: self._adequacy(draws), 0.5 + draws * 2 * self._state_seconds, True),
            "importance": Step(self._data, self._sampled("importance", forced, at=self.at), forced * forcing, True),
        }

    def _optional(self) -> dict[str, Step]:
        model, elements, links = self.model, self.model.elements, self.model.table("links")
        data, state, count, at = self._data, self._state_seconds, len(elements), self.at
        line, more = contents(model).timeline, EFFORTS[self.effort]
        hours = _unless(len(line) > 1, _NO_HOURS)
        lines = _unless((elements["table"] == "links").any(), "no link can fail")
        rates = _unless((elements["failure_rate"] > 0).any(), "no element has a failure rate")
        unpriced = model.table("demands")["value_of_lost_load"].isna().any()
        candidates = model.table("candidates")
        scenarios = [name for name in model.scenarios if name not in set(candidates["scenario"])]
        rebased = _unless(not contents(model).applied, "a scenario is in force, and the others are against the base")
        dated = _unless(len(model.table("storages")) and line.times is not None, "it needs storage and dated profiles")
        week = min(len(line), 168)
        month = min(len(line), int(24 * _CRISIS_DAYS / line.hours.mean()) or 1)
        run, seeded = {"execution": self.execution}, {"seed": self.seed, "execution": self.execution}
        if self._has_lines and rates:
            outages = self._study("outages", order=1, flows_only=True, at=at, **run)
        else:
            outages = self._study("outages", order=1 if count > 200 else 2, **run)
        coarse = (
            {"p_fail": (0, 0.01, 0.05, 0.1, 0.2, 0.4), "p_repair": 0.5, "replications": 3} if self._has_lines else {}
        )

        def draws(usual: int) -> int:
            return self.samples or max(1_000, int(usual * more))

        return {
            "crisis": Step(
                dated,
                lambda: _function("crisis")(model, window=peak_window(model, month), rank=True, **run),
                count * month * state / 4,
            ),
            "sensitivity": Step(data, self._sampled("sensitivity", draws(3_000), at=at), 25_000 * state),
            "invest": Step(
                data or _unless(len(candidates), "the model has no candidates"),
                self._study("invest", samples=max(draws(4_000), 1_000), **seeded),
                25_000 * state,
            ),
            "compare": Step(
                data or rebased or _unless(scenarios, "the model has no scenarios, other than its candidates'"),
                self._sampled("compare", draws(13_000), scenarios=scenarios, at=at),
                np.inf if len(scenarios) > _MOST_SCENARIOS * max(more, 1) else 25_000 * state,
            ),
            "clusters": Step(
                data, self._sampled("clusters", draws(8_000 if self._has_lines else 20_000), at=at), 25_000 * state
            ),
            "outages": Step(_unless(self._has_lines, "the model has no power grid with reactances"), outages, 0.5),
            "topology": Step(
                _unless(len(links), "the model has no links"), self._study("topology", at=at), 0.3 + 3e-4 * len(links)
            ),
            "operate": Step(
                hours, self._study("operate", window=peak_window(model), **seeded), week * (len(links) + 50) * state / 2
            ),
            "sweep": Step(hours or lines, self._study("sweep", **coarse, **seeded), week * 60 * state),
            "demand": Step(
                hours or _unless(self._load is not None, f"no demand has {_FEWEST_DAYS} days of dated, hourly profile"),
                lambda: _function("demand")(self._load),
            ),
            "sequence": Step(
                rates or _unless(not unpriced, "a demand has no value of lost load"),
                self._sampled("sequence", self.samples, penalty=0, at=at),
                20_000 * state,
            ),
            "substation": Step(
                _unless((model.table("nodes")["layout"] != "").any(), "no node has a layout"), self._study("substation")
            ),
            "check": Step("", self._study("check"), essential=True),
        }

    def _criticality(self) -> Result:
        options = {"explain": explainable(self.model), "at": self.at, "execution": self.execution}
        result = _function("criticality")(self.model, order=self.depth, **options)
        if has_pressure_data(self.model):
            return checked_with_pressure(result)
        return result

    def _adequacy(self, draws: int) -> Result:
        """It draws on where a carrier's EENS is too rough for the first screen."""
        times = 1 if self.samples else float(np.clip(len(self.model.elements) / _ELEMENTS_A_TIME, *_TIMES))
        stop = CarrierStop(draws, int(draws * times), None, carrier_error=_EENS_ERROR / EFFORTS[self.effort] ** 0.5)
        return self._sampled("adequacy", draws, _stop=stop)()

    def _draws(self, share: float, seconds_each: float, least: float, most: float) -> int:
        return self.samples or int(round(np.clip(share * self.seconds / seconds_each, least, most), -2))

    def _sampled(self, name: str, samples: int | None, **options: Any) -> Callable[[], Result]:
        return self._study(name, samples=samples, seed=self.seed, execution=self.execution, **options)

    def _study(self, name: str, **options: Any) -> Callable[[], Result]:
        return lambda: _function(name)(self.model, **options)

    @cached_property
    def _data(self) -> str:
        return _unless(self.model.elements["probability"].notna().any(), _NO_DATA)

    @cached_property
    def _has_lines(self) -> bool:
        return bool(self.model.table("links")["reactance_pu"].notna().any())

    @cached_property
    def _state_seconds(self) -> float:
        """Of a random state."""
        return state_seconds(formulate(self.model, []), float(self.model.elements["probability"].sum()))

    @cached_property
    def _set_seconds(self) -> float:
        """Of one set in an enumeration, where nearly all are proved from others."""
        count = len(self.model.elements)
        return (1e-6 + 4e-9 * count) * self._has_lines + 4e-9 * count

    @cached_property
    def _load(self) -> pd.Series | None:
        """The total demand of the largest group that varies."""
        line, demands = contents(self.model).timeline, self.model.table("demands")
        varying = demands[demands["profile"] != ""].groupby("group")["mw"].sum()
        if line.times is None or varying.empty or line.hours.max() > 1 or line.hours.sum() < 24 * _FEWEST_DAYS:
            return None
        nominal = demands[demands["group"] == varying.idxmax()].groupby("profile")["mw"].sum()
        load = pd.Series(line.factors(nominal.index) @ nominal.to_numpy(), line.times, name=f"{varying.idxmax()} (MW)")
        return load.groupby(level=0).mean()  # the clock shows one hour twice in autumn


def _function(name: str) -> Callable[..., Result]:
    """Imported only if it runs: some bring slow libraries."""
    return getattr(import_module(f"unserved.studies.{name}"), name)


def _unless(condition: Any, reason: str) -> str:
    return "" if condition else reason
