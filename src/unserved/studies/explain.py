"""For chosen outages: the limits that bind and the customers cut."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from unserved.arrays import Floats, Ints
from unserved.engine import SOLVED, Dispatch, Evaluator, GasNetwork, PressureEvaluator, gas_network, noting_unsolved
from unserved.errors import InputError
from unserved.model import Model, contents
from unserved.problem import Conditions, Problem, formulate
from unserved.studies.bottlenecks import binding_limits, proved_limits
from unserved.studies.ratings import with_rating

# Each takes a solve, whose cost grows with the model. These are for HiGHS.
_FEWEST, _MOST, _EFFORT = 30, 800, 600_000
_COMPILED_GAIN, _MOST_WITH_PRESSURE, _FEW = 25, 120, 100
_MOST_STEPS = 200  # that are searched for a loss
_SOLVES_EACH = 4  # to explain a state on HiGHS takes about as long as to evaluate so many


class Reason(NamedTuple):
    """Why a state sheds. With no `cut`, it does not."""

    limits: list[tuple[str, float]]  # each with its capacity
    cut: dict[str, float]  # MW by demand, the largest first
    solved: bool = True
    step: int | None = None  # if it is not that of the system asked about
    stores: str = ""  # what they give, if not their full power


class System(NamedTuple):
    """The model as a study saw it."""

    at: str | None = None  # by default the peak
    rating: str = "normal"
    pressure: bool = False
    scenario: str = ""
    model_hash: str = ""  # that the scenario must have; a study may have been given another model under this name


class Question(NamedTuple):
    system: System
    out: frozenset[str]
    steps: range | None = None  # if a study found a loss at some time among these, and did not say when


def explainable(model: Model) -> int:
    """How many outages a study can afford to explain in a table."""
    return int(np.clip(_EFFORT // len(contents(model).parts), _FEWEST, _MOST))


def explanations(
    problem: Problem, sets: pd.DataFrame, off: Sequence[str] = (), gas: GasNetwork | None = None
) -> pd.DataFrame:
    """`sets` has the elements out, beside those in `off`. For each, a row per `role`.

    That is a "bottleneck" with its capacity, a demand that is "cut" by `mw`, or "none" if nobody is cut.
    With `gas`, a node whose least pressure binds is a bottleneck too.
    """
    explainer = _Explainer(problem, len(sets), gas)
    found = [_rows(explainer.reason(filter(None, (*members, *off)))) for members in sets.to_numpy()]
    members = sets.iloc[np.repeat(np.arange(len(sets)), list(map(len, found)))].reset_index(drop=True)
    return members.join(pd.DataFrame([row for rows in found for row in rows], columns=["role", "id", "mw"]))


def reasons(problem: Problem, found: Dispatch) -> list[tuple[str, str, float]]:
    """One state's roles, ids and MW; nothing if it could not be solved."""
    return _rows(_of_dispatch(problem, found))


def answers(model: Model, questions: Sequence[Question], known: dict[Question, Reason]) -> dict[Question, Reason]:
    """For the first questions, as many as the model's size allows. What is `known` saves time, and is added to.

    A question has no answer if it names no part of the model, or a scenario that cannot be rebuilt.
    """
    by_system: dict[System, list[Question]] = {}
    for question in dict.fromkeys(questions):
        by_system.setdefault(question.system, []).append(question)
    found: dict[Question, Reason] = {}
    for system, asked in by_system.items():
        asked = asked[: _MOST_WITH_PRESSURE if system.pressure else _COMPILED_GAIN * explainable(model)]
        # A few may go to HiGHS, which breaks ties its own way; if they were kept, a page would depend on earlier ones.
        kept = known if system.pressure or len(asked) > _FEW else {}
        if not kept.keys() >= set(asked):
            asked = _answer(model, system, asked, kept)
        found |= {question: kept[question] for question in asked}
    return found


def _answer(model: Model, system: System, asked: list[Question], known: dict[Question, Reason]) -> list[Question]:
    """Adds to `known`, and returns those of the questions that count as answered."""
    if not (variant := _variant(model, system)):
        return []
    parts = set(contents(variant).parts.index)
    asked = [question for question in asked if system.scenario or question.out <= parts]
    named = sorted({name for question in asked for name in question.out} & parts)
    problem = with_rating(formulate(variant, named, contents(variant).step(system.at)), variant, system.rating)
    explainer = _Explainer(problem, len(asked), gas_network(variant, problem) if system.pressure else None)
    asked = asked if system.pressure or explainer.is_compiled else asked[: explainable(model)]
    with noting_unsolved():
        for question in asked:
            if question not in known:
                out, steps = question.out & parts, question.steps
                known[question] = explainer.within(out, steps) if steps else explainer.reason(out)
    return asked


def _variant(model: Model, system: System) -> Model | None:
    if system.model_hash in ("", model.hash):
        return model
    names = [system.scenario] if system.scenario in model.scenarios else map(str.strip, system.scenario.split("+"))
    with suppress(InputError):
        if (variant := model.scenario(*names)).hash == system.model_hash:
            return variant
    return None


class _Explainer:
    def __init__(self, problem: Problem, expected: int, gas: GasNetwork | None) -> None:
        self._problem, self._gas = problem, PressureEvaluator(gas) if gas else None
        self._evaluator = Evaluator(problem, expected=_SOLVES_EACH * expected)
        self._position = {name: number for number, name in enumerate(problem.elements)}
        self._owners = problem.columns["owner"].to_numpy(), problem.columns["kind"].to_numpy()
        self._periods: dict[range, tuple[Conditions, Ints]] = {}

    @property
    def is_compiled(self) -> bool:
        return not self._gas and self._evaluator.compiled is not None

    def reason(self, out: Iterable[str], upper: Floats | None = None) -> Reason:
        """`upper` replaces the problem's bounds."""
        state, evaluator = self._state(out), self._evaluator
        if self._gas:
            found, _, pressures, _ = self._gas.operate(state)
            reason = _of_dispatch(self._problem, found)
            nodes = [(node, np.nan) for node in pressures["node"][pressures["binds"] == "least"]]
            return reason._replace(limits=nodes + reason.limits)
        problem = self._problem if upper is None else self._problem.with_upper(upper)
        if evaluator.compiled:
            before, conditions = evaluator.on_highs, self._fixed._replace(nominal=problem.upper)
            states = state[None].astype(np.int32)
            (outcome,), outcomes = evaluator.shed(states, conditions, np.zeros(1, np.int64), cores=states.copy())
            if evaluator.on_highs == before:
                if not outcome:
                    return Reason([], {})
                limits = proved_limits(problem, evaluator, *self._owners)
                return Reason(limits, _cut(problem, outcomes.by_slot(outcome)))
        return _of_dispatch(problem, evaluator.dispatch(state, upper))

    def within(self, out: frozenset[str], steps: range) -> Reason:
        """At the peak of these steps, or else at the worst of them. If that cuts nobody, the stores must run low."""
        (conditions, tried), stores = self._period(steps), self._problem.stores
        hours = self._problem.timeline.hours[steps.start : steps.stop].sum()
        even = np.maximum(stores.initial_mwh - stores.least_mwh, 0) / hours
        limits: dict[str, Floats | float] = {
            "": np.inf,
            "with each store's stock spread evenly over the period": even,
            "with the stores empty": 0,
        }
        searches = self.is_compiled or not self._evaluator.reuse  # not on a large model that is slow
        for words, most in list(limits.items())[: 3 if len(stores.discharge) else 1]:
            own, step = conditions._replace(nominal=conditions.nominal.copy()), tried[0]
            own.nominal[stores.discharge] = np.minimum(own.nominal[stores.discharge], most)
            reason = self.reason(out, own.upper(own.factors[step]))
            if searches and not reason.cut:
                states = np.tile(self._state(out), (len(tried), 1)).astype(np.int32)
                found, outcomes = self._evaluator.shed(states, own, tried)
                step = tried[np.argmax(outcomes.group_mw[found].sum(axis=1))]
                reason = self.reason(out, own.upper(own.factors[step]))
            if reason.cut:
                return reason._replace(step=steps[step], stores=words)
        return reason._replace(step=steps[tried[0]])

    def _period(self, steps: range) -> tuple[Conditions, Ints]:
        """The steps' conditions, and the positions of some that span their demand, from the highest down."""
        if steps not in self._periods:
            conditions = Conditions.of(self._problem, slice(steps.start, steps.stop))
            served = self._problem.served
            mw = np.bincount(conditions.multiplier[served], conditions.nominal[served], conditions.factors.shape[1])
            ranked = np.argsort(-(conditions.factors @ mw).round(6), kind="stable")
            self._periods[steps] = conditions, ranked[:: -(-len(ranked) // _MOST_STEPS)]
        return self._periods[steps]

    def _state(self, out: Iterable[str]) -> Ints:
        return np.array(sorted({self._position[name] for name in out}), np.int64)

    @cached_property
    def _fixed(self) -> Conditions:
        return Conditions.fixed(self._problem)


def _of_dispatch(problem: Problem, found: Dispatch) -> Reason:
    if found.status != SOLVED or not found.unserved_mw.any():
        return Reason([], {}, found.status == SOLVED)
    return Reason([(name, mw) for name, _, mw, _ in binding_limits(problem, found)], _cut(problem, found.unserved_mw))


def _cut(problem: Problem, mw: Floats) -> dict[str, float]:
    ranked = np.argsort(-mw, kind="stable")[: np.count_nonzero(mw)]
    return dict(zip(map(problem.demands.__getitem__, ranked.tolist()), mw[ranked].tolist(), strict=True))


def _rows(reason: Reason) -> list[tuple[str, str, float]]:
    if not reason.cut:
        return [("none", "", 0.0)] * reason.solved
    return [("bottleneck", *limit) for limit in reason.limits] + [("cut", *cut) for cut in reason.cut.items()]
