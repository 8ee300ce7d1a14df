from typing import Any, Literal

import numpy as np
import pandas as pd

from unserved.execution import Execution
from unserved.model import Model
from unserved.stochastic import DEFAULT_SEED, Estimate, learn
from unserved.studies.adequacy import caveats
from unserved.studies.adequacy.exact import NotExactError, exact
from unserved.studies.adequacy.maintenance import maintenance_table
from unserved.studies.adequacy.moments import COST, ENERGY, Estimates, Stop
from unserved.studies.adequacy.sample import Sampling
from unserved.studies.adequacy.scope import Scope, check_draws, stopping_rule
from unserved.studies.adequacy.sequential import Years
from unserved.studies.adequacy.sets import Sets
from unserved.studies.adequacy.tables import index_tables, year_tables
from unserved.studies.adequacy.timing import event_table, hour_tables
from unserved.studies.adequacy.uncertainty import Propagation
from unserved.studies.caveats import with_caveats
from unserved.studies.inputs import Selection, select_elements
from unserved.studies.result import Result


@with_caveats
def adequacy(
    model: Model,
    method: Literal["exact", "sample", "sequential"] | None = None,
    *,
    copper_plate: bool = False,
    sharing: Literal["pooled", "local"] = "pooled",
    maintenance: Literal["random", "slack"] = "random",
    load_uncertainty: float = 0.0,
    window: str | None = None,
    at: str | int | None = None,
    samples: int | None = None,
    years: int | None = None,
    rel_error: float | None = None,
    seed: int = DEFAULT_SEED,
    only: Selection = None,
    exclude: Selection = None,
    execution: Execution | None = None,
    _stop: Stop | None = None,
) -> Result:
    """LOLP, LOLE, EDNS, EENS, frequency, duration and cost, over the model's profiles or a `window` of them.

    Where the profiles hold several weather years, the figures are for one year.

    With no `method`, it is "sequential" for `years`, placed maintenance or failure profiles; otherwise "exact" where
    that applies, else "sample". `copper_plate` makes the network perfect. With "local" `sharing`, each area is served
    from its own supply first. "slack" `maintenance` puts planned outages with no start where they add least risk.
    `load_uncertainty` is the standard deviation of load, as a share of it.
    `at` holds one step, or "peak", for a whole year. Drawing stops at `samples` or `years`, or sooner when each
    group's EENS has the standard error `rel_error`; with neither, that is 0.02, or 0.05 for years.

    Tables: `groups`, `demands` and `system`; where the model has them, `areas`, `weather_years`, `months` or `regimes`,
    `hourly` and `month_hours`; and for "sequential" also `spread`, `years`, `events` and any `maintenance` placed.
    Uncertain rates add `uncertainty` and `uncertainty_sources`.
    """
    execution = execution or Execution()
    elements = select_elements(model, only, exclude)
    scope = Scope(model, elements, copper_plate, sharing, maintenance, load_uncertainty, window, at)
    chosen = scope.method(method, samples, years)
    check_draws(chosen, samples, years, rel_error)
    chronological = chosen == "sequential"
    system = scope.system(chronological)
    sets, warnings = Sets(system), scope.warnings(system, chronological)
    if chosen in (None, "exact"):
        try:
            found, chosen = exact(sets, execution), "exact"
        except NotExactError:
            if chosen:
                raise
            chosen = "sample"
    settings = {"method": chosen, **scope.settings}
    uncertain = Propagation.of(model, system, seed)
    if uncertain and chronological:
        uncertain = Propagation.of(model, scope.system(False), seed)
    if chosen != "exact":
        stop = stopping_rule(system, years if chronological else samples, rel_error, chronological)
        if chronological:
            placed_h = scope.placed(system)
            found, each_year, events = Years(sets, seed, execution.reuse, placed_h).run(stop, execution)
        else:
            stop = _stop or stop
            sampling = Sampling(sets, learn(system, seed, execution, stop.planned), seed, execution.reuse)
            found = sampling.run(stop, execution, uncertain)
        settings |= {"years" if chronological else "samples": found.count, "rel_error": stop.rel_error, "seed": seed}
        warnings += caveats.about_errors(system, found, stop, chronological)
    if uncertain and chosen != "sample":
        uncertain.sample(
            stopping_rule(uncertain.system, samples, None if chronological else rel_error), seed, execution
        )
        settings["seed"] = seed
    tables = index_tables(sets, found, chronological) | hour_tables(sets, found)
    summary = {"method": chosen, "period_h": system.period.total_h, **_summary(tables, found)}
    if found.count:
        # No hit in n trials puts the chance of one below 3 / n, with 95% confidence.
        unseen = 1 / found.count if chronological else found.unseen_h / system.period.total_h
        summary["unseen_bound"] = min(3 * unseen, 1.0)
        warnings += caveats.about_few_losses(tables, found.count, chronological)
    if chronological:
        tables |= year_tables(system, each_year, tables["groups"]) | {"events": event_table(sets, events)}
        tables |= {} if placed_h is None else {"maintenance": maintenance_table(system, placed_h)}
        summary["spread"] = tables["spread"]
    elif len(stores := model.table("storages")["id"]):
        bare = Sets(system.resized(stores, 0))
        if chosen == "exact":
            without = exact(bare, execution)
        else:
            count = min(found.count, stop.least)
            without = Sampling(bare, sampling.proposal, seed, execution.reuse).run(Stop(count, count, None), execution)
        resting = caveats.resting_on_storage(system, found, without)
        warnings += caveats.about_storage(resting)
        table = index_tables(bare, without, False)["groups"]
        summary["without_storage"] = _by(table[table["group"].isin(resting)], "group", "lole_h", "eens_mwh")
    result = Result("adequacy", model, settings, summary, tables, tuple(warnings))
    return uncertain.added_to(result, found) if uncertain else result


def _summary(tables: dict[str, pd.DataFrame], found: Estimates) -> dict[str, Any]:
    groups = tables["groups"]

    def overall(name: str, measure: int) -> dict[str, float]:
        value, error = found.overall[:, measure]
        pair = groups[name].sum(), error if value else np.hypot.reduce(groups[f"{name}_stderr"].to_numpy())
        return Estimate(*np.where(groups[name].notna().all(), pair, np.nan))._asdict()

    summary: dict[str, Any] = {
        "groups": _by(groups, "group"),
        "cost": overall("cost", COST),
        "eens_mwh": overall("eens_mwh", ENERGY),
        "system": _by(tables["system"], "carrier"),
    }
    if "areas" in tables:
        summary["areas"] = {area: _by(rows, "carrier") for area, rows in tables["areas"].groupby("area", sort=False)}
    if "weather_years" in tables:
        summary["weather_years"] = dict(tables["weather_years"][["weather_year", "weight"]].to_numpy())
    return summary | ({"unsolved_mwh": found.unsolved_mwh} if found.unsolved_mwh else {})


def _by(table: pd.DataFrame, key: str, *names: str) -> dict[str, Any]:
    names = names or tuple(name for name in table if f"{name}_stderr" in table)
    rows = table.to_dict("records")
    return {row[key]: {name: {"value": row[name], "stderr": row[f"{name}_stderr"]} for name in names} for row in rows}
