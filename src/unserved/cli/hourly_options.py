"""Flags that `operate` and `sweep` share."""

from typing import Annotated, Literal

from typer import Option

from unserved.cli.run import Run

Exchanges = Annotated[
    Literal["scheduled", "flexible"] | None, Option(help="Treat every exchange so. Default: each one's own mode.")
]
Derate = Annotated[float, Option(metavar="SHARE", help="Share of their capacity that domestic plants can use.")]
OnlyLines = Annotated[
    str | None, Option(metavar="LIST", help="Only these may fail: ids, tables, types or patterns. Default: links.")
]


def lines(run: Run, only: str | None, exclude: str | None) -> list[str] | None:
    """What --only and --exclude leave of the links, as the study's model knows them; None for all of them."""
    from unserved.studies.period import chosen_lines

    if only is None and exclude is None:
        return None
    return [run.coded(name) for name in chosen_lines(run.original, only, exclude)]
