from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from unserved.arrays import Flags, Floats, Ints, States, stacked
from unserved.errors import refuse, suggest
from unserved.execution import Execution, Losses, evaluate_states, evaluator_of
from unserved.model import Model, contents
from unserved.problem import formulate
from unserved.stochastic import DEFAULT_SEED, stream_keys
from unserved.studies.caveats import with_caveats
from unserved.studies.clusters import regression
from unserved.studies.clusters.aiming import Design, find_cuts
from unserved.studies.clusters.combinations import check_combinations, score
from unserved.studies.clusters.target import FEW_MEMBERS, choose_target, is_within
from unserved.studies.inputs import Selection, probabilities
from unserved.studies.margins import with_margins
from unserved.studies.result import Result
from unserved.studies.variants import check_samples, failing_elements

_MOST_SETS, _MOST_DC_SETS = 100_000, 20_000  # of one order
_OUT_AT_ONCE = 4  # on average, by default
_POPULATED = 0.02  # of the states; with fewer in the interval, the draws are aimed at it
_LISTED = 20


@with_caveats
def clusters(
    model: Model,
    interval: Sequence[float] | None = None,
    *,
    group: str | None = None,
    order: int = 5,
    significance: float = 0.05,
    min_probability: float | None = None,
    samples: int = 40_000,
    seed: int = DEFAULT_SEED,
    only: Selection = None,
    exclude: Selection = None,
    at: str | int | None = None,
    execution: Execution | None = None,
) -> Result:
    """Regress whether a group's criticality lies in `interval` on which elements are out, and check the predictions.

    The interval is by default 0.6 to 1, widened downwards until enough states are in it, and the group the one most
    often there. Each element that can fail is drawn with at least `min_probability`: by default, enough for about
    four to be out; 0 keeps the model's. By default, too, if under 2% of the states are in the interval, half are
    drawn near small sets that reach it. Weights undo both for the summary's `interval_probability`.

    Tables: `coefficients`, `combinations` (up to `order` elements: predicted above 0.5, or missed and minimal),
    `accuracy` (by order), `eliminated` and `groups`.
    """
    execution = execution or Execution()
    _check(model, interval, group, order, significance, min_probability)
    check_samples(samples, 2_000_000)
    elements, step = failing_elements(model, only, exclude), contents(model).step(at)
    distribution, warnings = probabilities(model, elements)
    floor = min(_OUT_AT_ONCE / max((distribution > 0).sum(), 1), 0.25) if min_probability is None else min_probability
    problem, chances = (
        formulate(model, elements, step),
        np.where(distribution > 0, np.maximum(distribution, floor), 0.0),
    )

    def evaluate(states: States, what: str) -> Losses:
        return evaluate_states([problem], elements, states, execution, f"{len(states):,} {what}")[0]

    # A quarter as many further states test the model; they take no part in fitting it.
    keys = stream_keys(seed, contents(model).stream_names(elements))
    design = Design(seed, keys, chances, np.zeros((0, len(elements)), bool), np.zeros(0))
    drawn = design.draw(samples + -(-samples // 4))
    singles = np.append(np.arange(len(elements)), -1).astype(np.int32)[:, None]
    losses = evaluate(stacked([drawn, singles]), "states")
    (low, high), group, groups = choose_target(model, losses, samples, interval, group)
    within = partial(is_within, low=low, high=high)
    number = model.groups.index(group)
    if groups["intact_in_interval"][number]:
        remedy = "The question is which outages lead into the interval; choose one that leaves out the intact value."
        raise refuse(f"with nothing out, '{group}' has {losses.share(number)[-1]:.3g}, inside the interval", remedy)
    if min_probability is None and (seen := within(losses.share(number)[:samples])).mean() < _POPULATED:
        engine = evaluator_of(problem, execution.reuse)

        def value(states: States) -> Floats:
            outcome = engine.evaluate(states)
            return engine.outcomes.criticality[outcome, number]

        cuts, shares = find_cuts(design, drawn[:samples][seen], value, distribution, low, high, samples)
        if len(cuts):
            design = replace(design, cuts=cuts, shares=shares)
            drawn = design.draw(len(drawn))
            losses = evaluate(stacked([drawn, singles]), "aimed states")
            groups = choose_target(model, losses, samples, (low, high), group)[2]
    values, alone_value = np.split(losses.share(number)[:-1], [len(drawn)])
    member = within(values)
    alone = _separating(drawn[:samples], member[:samples], within(alone_value) & (distribution > 0))
    free = np.isin(drawn, alone).sum(axis=1) == 0
    used = np.flatnonzero(free[:samples])
    fit, dropped = _regress(drawn[used], member[used], significance)

    def judge(states: States) -> tuple[Floats, Flags]:
        value = evaluate(states, "combinations").share(number) if len(states) else np.zeros(0)
        return value, within(value)

    most = _MOST_DC_SETS if problem.has_lines else _MOST_SETS
    combinations, accuracy = check_combinations(fit, alone, elements, order, most, judge)
    names = np.array(elements, object)
    eliminated = pd.DataFrame(dropped, columns=["element", "coefficient", "coefficient_stderr", "wald_p"])
    eliminated["element"] = names[eliminated["element"].to_numpy(int)]
    tables = {"coefficients": _coefficients(fit, alone, names, alone_value), "combinations": combinations}
    tables |= {"accuracy": accuracy, "eliminated": eliminated, "groups": groups}
    summary = {
        "group": group,
        "states_in_interval": int(member[:samples].sum()),
        "aimed_at": len(design.cuts),
        **design.probability(drawn, member, distribution).columns("interval_probability"),
        "states_fitted": len(used),
        "critical_alone": names[alone].tolist(),
        "intercept": {"value": fit.coefficients[0], "stderr": fit.stderr[0]} if member[used].any() else None,
        "likelihood_ratio": {"value": fit.likelihood_ratio, "df": len(fit.elements), "p": fit.likelihood_ratio_p},
        "pseudo_r2": fit.pseudo_r2,
        "held_out": _held_out((~free | (fit.predict(drawn) > 0.5))[samples:], member[samples:]),
        "coefficients": tables["coefficients"],
        "accuracy": accuracy,
        "leading": combinations.head(_LISTED),
    }
    warnings += _doubts(int(member[used].sum()), fit, len(dropped), accuracy)
    settings = {"interval": (low, high), "group": group, "order": order, "significance": significance}
    settings |= {
        "min_probability": floor,
        "samples": samples,
        "seed": seed,
        "at": contents(model).timeline.labels[step],
    }
    settings["only"] = elements if len(elements) < len(model.elements) else None
    return Result("clusters", model, settings, summary, tables, tuple(warnings))


def _check(
    model: Model, ends: Sequence[float] | None, group: str | None, order: int, level: float, floor: float | None
) -> None:
    if ends is not None and (isinstance(ends, str) or len(ends) != 2 or not 0 <= ends[0] <= ends[1] <= 1):
        raise refuse(f"the interval {ends} is not usable", "Give two shares from 0 to 1, the lower first.")
    if group is not None and group not in model.groups:
        raise refuse(f"unknown group '{group}'", suggest(group, model.groups, f"Use {', '.join(model.groups)}."))
    if not 1 <= order <= 8:
        raise refuse(f"the order is {order}", "Give a whole number from 1 to 8.")
    if not 0 < level < 0.5:
        raise refuse(f"the significance level is {level}", "Give one below 0.5: for 95% confidence, 0.05.")
    if floor is not None and not 0 <= floor <= 0.5:
        raise refuse(f"the least probability is {floor}", "Give one from 0 to 0.5.")


def _separating(states: States, member: Flags, inside_alone: Flags) -> Ints:
    """The elements that are in the interval alone, and in every state that has them out."""
    return np.setdiff1d(np.flatnonzero(inside_alone), states[~member])


def _regress(states: States, member: Flags, level: float) -> tuple[regression.Fit, list[tuple]]:
    if member.all() or not member.any():  # nothing is left to explain
        intercept, blank = np.array([np.inf if member.any() else -np.inf]), np.array([np.nan])
        return regression.Fit(np.zeros(0, int), intercept, blank, blank, 0.0, np.nan, np.nan), []
    kept, start, dropped = regression.eliminate(states, member, regression.candidates(states, member), level)
    return regression.fit(states, member, kept, start), dropped


def _coefficients(fit: regression.Fit, alone: Ints, names: np.ndarray, alone_value: Floats) -> pd.DataFrame:
    elements, blank = np.append(alone, fit.elements), np.full(len(alone), np.nan)
    slope, stderr, p = (np.append(blank, values[1:]) for values in (fit.coefficients, fit.stderr, fit.wald_p))
    columns = {"element": names[elements], "critical_alone": np.isnan(slope), "coefficient": slope}
    columns |= {"coefficient_stderr": stderr, "odds_ratio": np.exp(slope), "odds_ratio_stderr": np.exp(slope) * stderr}
    columns |= {"wald": (slope / stderr) ** 2, "wald_p": p, "criticality_alone": alone_value[elements]}
    table = pd.DataFrame(columns).sort_values("coefficient", ascending=False, na_position="first", kind="stable")
    return with_margins(table.reset_index(drop=True), "coefficient")


def _held_out(claimed: Flags, member: Flags) -> dict[str, Any]:
    scores = {"states": len(member)} | score(claimed, member)
    for name, among in (("precision", "predicted"), ("recall", "in_interval")):
        # Agresti and Coull's error, which is not 0 when no mistake was seen.
        share = (scores["confirmed"] + 2) / (scores[among] + 4)
        scores[f"{name}_stderr"] = np.sqrt(share * (1 - share) / (scores[among] + 4)) if scores[among] else np.nan
    return scores


def _doubts(members: int, fit: regression.Fit, dropped: int, accuracy: pd.DataFrame) -> list[str]:
    doubts = []
    if 0 < members < FEW_MEMBERS:
        doubts.append(
            f"The regression rests on {members} states in the interval; raise --samples or --min-probability."
        )
    if len(fit.elements) + dropped == regression.MOST_CANDIDATES:
        doubts.append(
            f"Only the {regression.MOST_CANDIDATES} elements most tied to the interval entered the regression."
        )
    narrowed = accuracy[accuracy["elements"] < len(fit.elements)]
    if len(narrowed):
        reach = ", ".join(f"{row.elements} at order {row.order}" for row in narrowed.itertuples())
        doubts.append(f"Of the regression's {len(fit.elements)} elements, only the strongest are combined: {reach}.")
    return doubts
