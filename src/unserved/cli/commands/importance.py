from typing import Annotated, Any

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def importance(
    run: Run,
    samples: Annotated[
        int | None, Option(min=1, metavar="N", help="Random states; with --rel-error, the most. Default: by size.")
    ] = None,
    rel_error: Annotated[
        float | None, Option(metavar="X", help="Stop at this relative standard error, such as 0.02.")
    ] = None,
    seed: options.Seed = options.DEFAULT_SEED,
    order: Annotated[
        int | None, Option(metavar="K", help="States with up to so many out are exact. Default: by --samples.")
    ] = None,
    only: options.Only = None,
    exclude: options.Exclude = None,
    at: options.At = None,
) -> Any:
    """Each element's part in the loss under random failures."""
    return unserved.importance(
        run.model,
        samples=samples,
        rel_error=rel_error,
        seed=seed,
        order=order,
        only=run.failing(only, exclude),
        at=at,
        execution=run.execution,
    )
