"""What every study of a network says beside its figures: the columns that it leaves out, and the states unsolved."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

import pandas as pd

from unserved.engine import NO_DISPATCH, Unsolved, noting_unsolved
from unserved.errors import InputError
from unserved.execution import sharing_evaluators
from unserved.model import Model, contents
from unserved.stochastic import period_of
from unserved.studies.inputs import window_steps
from unserved.studies.result import Result
from unserved.studies.uses import left_out

_NAMED = 3
_IN_A_ROW = ("operate", "sweep", "crisis")  # they add up the steps of their window
Arguments = ParamSpec("Arguments")


def with_caveats(study: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @wraps(study)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with noting_unsolved() as unsolved, sharing_evaluators():
            result = study(*arguments, **options)
        if result.model is not None:
            more = left_out(result.study, result.model, result.settings) + _about_years(result, result.model)
            result = replace(result, warnings=(*result.warnings, *more))
        return _with_unsolved(result, unsolved) if unsolved else result

    return run


def _about_years(result: Result, model: Model) -> list[str]:
    """Totals over several weather years must not pass for a year's."""
    if result.study not in _IN_A_ROW:
        return []
    window = result.settings.get("window")
    try:
        period = period_of(model, window, None, 0.0)
    except InputError:  # the window lies in no weather year
        return []
    if len(period.years) < 2:
        return []
    hours = contents(model).timeline.hours[window_steps(model, window)].sum()
    gaps = ", with the last step before a gap lasting all through it" * bool(
        (contents(model).timeline.hours[period.steps] > period.length_h).any()
    )
    return [
        f"The profiles hold {len(period.years)} weather years, which are run one after another{gaps}. The figures are "
        f"totals over {hours:,.0f} h, not over one year; --window chooses one, and `adequacy` weights them."
    ]


def _with_unsolved(result: Result, unsolved: dict[Unsolved, int]) -> Result:
    table = pd.DataFrame(sorted(unsolved, key=lambda state: (state.out.count(";"), state)), columns=["out", "reason"])
    named = [f"{repr(out) if out else 'nothing'} out ({reason})" for out, reason in table.head(_NAMED).to_numpy()]
    text = f"{len(table):,} {'state' if len(table) == 1 else 'states'} could not be solved: {', '.join(named)}"
    text += ", and more in the table `unsolved`. " if len(table) > _NAMED else ". "
    if result.study == "criticality":
        text += "Such a state could lose anything up to all demand, and is left out of the ranking."
    else:
        text += "Such a state counts as losing all demand, so the losses are upper bounds"
        mwh = result.summary.get("unsolved_mwh")
        text += f"; these states add {mwh:.3g} MWh to the energy not supplied." if mwh else "."
    if (table["reason"] == NO_DISPATCH).any():
        text += " No dispatch is feasible where a phase shifter drives more round a loop than its ratings allow."
    summary = {**result.summary, "unsolved_states": len(table), "unsolved": table.head(20)}
    return replace(
        result, summary=summary, tables={**result.tables, "unsolved": table}, warnings=(text, *result.warnings)
    )
