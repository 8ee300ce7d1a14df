from typing import Annotated, Any

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def outages(
    run: Run,
    order: Annotated[int, Option(metavar="K", help="Most elements out at once: 1 or 2.")] = 2,
    pairs: Annotated[int | None, Option(metavar="N", help="Keep only the N pairs with the highest K*.")] = None,
    regimes: Annotated[int | None, Option(metavar="N", help="Merge the time steps into N load regimes.")] = None,
    window: options.Window = None,
    flows_only: Annotated[bool, Option("--flows-only", help="Just list overloads at a fixed dispatch.")] = False,
    at: options.At = None,
    all_sets: Annotated[
        bool, Option("--all", help="With --flows-only: also sets no worse than their subsets.")
    ] = False,
    only: options.Only = None,
    exclude: options.Exclude = None,
) -> Any:
    """Energy not supplied, and overloads, in N-1 and N-2."""
    return unserved.outages(
        run.model,
        order,
        pairs=pairs,
        regimes=regimes,
        window=window,
        flows_only=flows_only,
        at=at,
        all_sets=all_sets,
        only=run.failing(only, exclude),
        execution=run.execution,
    )
