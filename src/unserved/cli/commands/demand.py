from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import unserved
from unserved.cli.run import Run
from unserved.cli.study import study
from unserved.errors import InputError


@study(model=False)
def demand(
    run: Run,
    file: Annotated[Path, Argument(metavar="FILE", help="A load series: times and values, hourly or finer.")],
    column: Annotated[str | None, Option(metavar="NAME", help="The column of loads, or a part of its header.")] = None,
    country: Annotated[str | None, Option(metavar="CODE", help="For public holidays, such as LT or DE-BY.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The local clock of times in UTC, such as Europe/Paris.")
    ] = None,
    mode: Annotated[Literal["additive", "multiplicative"], Option(help="How the terms combine.")] = "additive",
    holdout_days: Annotated[int | None, Option(metavar="N", help="Last days to test on. Default: up to 28.")] = None,
    forecast_days: Annotated[int, Option(metavar="N", help="Days to forecast.")] = 28,
    profile: Annotated[Literal["history", "forecast"], Option(help="What profiles.csv holds.")] = "history",
) -> Any:
    """Patterns, peak and forecast of a load series."""
    from unserved.io.series import read_series

    series, warnings = read_series(file, run.read_options, column=column)
    try:
        result = unserved.demand(
            series,
            country=country,
            timezone=timezone,
            mode=mode,
            holdout_days=holdout_days,
            forecast_days=forecast_days,
            profile=profile,
        )
    except InputError as error:
        raise InputError(*(replace(fault, file=str(file)) for fault in error.faults)) from None
    return replace(result, warnings=(*warnings, *result.warnings))
