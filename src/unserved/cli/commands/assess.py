import re
from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def assess(
    run: Run,
    studies: Annotated[str | None, Option(metavar="LIST", help="Only these, however large the model.")] = None,
    order: Annotated[
        int | None, Option(min=1, metavar="K", help="Most elements out at once. Default: up to 3.")
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Draws of each sampled study.")] = None,
    seed: options.Seed = options.DEFAULT_SEED,
    at: options.At = None,
) -> Any:
    """Every study that the data allows, in one report.

    Without --out, the report goes to a new folder under results/.
    """
    run.out = run.out or _new_folder("anonymised" if run.anonymise else Path(run.source).resolve().stem)
    return unserved.assess(
        run.model, studies=studies, order=order, samples=samples, seed=seed, at=at, execution=run.execution
    )


def _new_folder(name: str) -> Path:
    """One with no finished run in it; an unfinished one is resumed."""
    name = re.sub(r"[^\w.-]+", "-", name) or "model"
    folders = (Path("results", name + (f"-{number}" if number > 1 else "")) for number in count(1))
    return next(
        folder for folder in folders if not folder.exists() or (folder.is_dir() and not any(folder.glob("[!.]*")))
    )
