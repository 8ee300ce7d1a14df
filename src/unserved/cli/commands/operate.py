from typing import Annotated, Any, Literal

from typer import Option

import unserved
from unserved.cli import hourly_options, options
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def operate(
    run: Run,
    window: options.Window = None,
    exchanges: hourly_options.Exchanges = None,
    derate: hourly_options.Derate = 1.0,
    spread: Annotated[
        Literal["none", "limit", "convex"],
        Option(help="Even out the loading: by the least uniform limit, or by a price that rises with it."),
    ] = "none",
    loading_cost: Annotated[
        float, Option(metavar="PRICE", help="For --spread convex: the price per MWh at full loading.")
    ] = 10.0,
    outages: Annotated[bool, Option(help="Run the period again with each line out in turn.")] = True,
    only: hourly_options.OnlyLines = None,
    exclude: options.Exclude = None,
    replications: Annotated[int, Option(metavar="N", help="Runs of a model that has random supply.")] = 5,
    seed: options.Seed = options.DEFAULT_SEED,
) -> Any:
    """Least-cost flows by the hour, and each line's outage."""
    return unserved.operate(
        run.model,
        window=window,
        exchanges=exchanges,
        derate=derate,
        spread=spread,
        loading_cost=loading_cost,
        outages=outages,
        only=hourly_options.lines(run, only, exclude),
        replications=replications,
        seed=seed,
        execution=run.execution,
    )
