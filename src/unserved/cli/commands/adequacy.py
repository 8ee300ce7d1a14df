from typing import Annotated, Any, Literal

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def adequacy(
    run: Run,
    method: Annotated[
        Literal["exact", "sample", "sequential"] | None,
        Option(help="Default: exact where it applies, else sample."),
    ] = None,
    copper_plate: Annotated[
        bool, Option("--copper-plate", help="Take the network as perfect: no limits, no link or node failures.")
    ] = False,
    load_uncertainty: Annotated[
        float, Option(metavar="SHARE", help="Standard deviation of the load forecast, such as 0.05.")
    ] = 0.0,
    samples: Annotated[int | None, Option(metavar="N", help="States to draw; with --rel-error, the most.")] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years to simulate; with --rel-error, the most.")] = None,
    rel_error: Annotated[
        float | None,
        Option(metavar="SHARE", help="Stop at this relative standard error of EENS. Default: 0.02; for years 0.05."),
    ] = None,
    seed: options.Seed = options.DEFAULT_SEED,
    window: options.Window = None,
    at: Annotated[
        str | None, Option(metavar="STEP", help="Hold one step all year: peak, a time, a label or a number.")
    ] = None,
    only: options.Only = None,
    exclude: options.Exclude = None,
) -> Any:
    """Loss of load (LOLE) and energy not supplied (EENS)."""
    return unserved.adequacy(
        run.model,
        method,
        copper_plate=copper_plate,
        load_uncertainty=load_uncertainty,
        window=window,
        at=at,
        samples=samples,
        years=years,
        rel_error=rel_error,
        seed=seed,
        only=run.failing(only, exclude),
        execution=run.execution,
    )
