from typing import Annotated, Any

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study
from unserved.errors import refuse


@study(engine=True)
def clusters(
    run: Run,
    interval: Annotated[
        str | None,
        Option(metavar="LOW..HIGH", help="Of criticality. Default: 0.6..1, or wider if too few states are in it."),
    ] = None,
    group: Annotated[
        str | None, Option(metavar="NAME", help="Group of demands. Default: the one most often in the interval.")
    ] = None,
    order: Annotated[int, Option(metavar="K", help="Most elements in a listed combination.")] = 5,
    significance: Annotated[float, Option(metavar="P", help="Level of the Wald tests.")] = 0.05,
    min_probability: Annotated[
        float | None,
        Option(metavar="P", help="Draw each outage at least this often; 0: as in the model. Default: about four out."),
    ] = None,
    samples: Annotated[int, Option(min=1, metavar="N", help="Random states.")] = 40_000,
    seed: options.Seed = options.DEFAULT_SEED,
    only: options.Only = None,
    exclude: options.Exclude = None,
    at: options.At = None,
) -> Any:
    """The combinations that put criticality in an interval."""
    try:
        ends = None if interval is None else [float(end) for end in interval.split(".." if ".." in interval else ",")]
    except ValueError:
        raise refuse(f"--interval '{interval}' is not understood", "Write LOW..HIGH, such as 0.6..1.") from None
    return unserved.clusters(
        run.model,
        ends,
        group=group and run.coded(group),
        order=order,
        significance=significance,
        min_probability=min_probability,
        samples=samples,
        seed=seed,
        only=run.failing(only, exclude),
        at=at,
        execution=run.execution,
    )
