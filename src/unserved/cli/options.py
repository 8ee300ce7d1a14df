"""Flags that mean the same in every command that has them."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelPath = Annotated[
    str,
    Argument(metavar="MODEL", help="A folder, a workbook, a foreign file or an example's name.", show_default=False),
]
Force = Annotated[bool, Option("--force", help="Replace existing files.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write CSV tables, run.json and report.html here.")]
Top = Annotated[int, Option(min=1, metavar="N", help="Rows of each table to print.")]

Scenario = Annotated[list[str] | None, Option(metavar="NAME", help="Apply one of the model's scenarios; repeatable.")]
Failures = Annotated[Path | None, Option(metavar="FILE", help="Attach failure data by id or by type.")]
Anonymise = Annotated[bool, Option("--anonymise", "--anonymize", help="Replace ids by codes in every output.")]
Key = Annotated[Path | None, Option(metavar="FILE", help="Where --anonymise writes its key; not inside --out.")]

Encoding = Annotated[str | None, Option(metavar="NAME", help="Text encoding of input files, such as cp1257.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="Decimal mark of input files: point or comma.")]
DayFirst = Annotated[bool | None, Option("--day-first/--month-first", help="How to read 03/04/2024.")]

Jobs = Annotated[int, Option(min=1, metavar="N", help="Local worker processes.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")]
NoReuse = Annotated[bool, Option("--no-reuse", help="Solve every state: slow, as a cross-check.")]

At = Annotated[str | None, Option(metavar="STEP", help="Time step: a time, a label or a number. Default: the peak.")]
Window = Annotated[str | None, Option(metavar="START..END", help="Time steps to cover, both ends included.")]
Only = Annotated[str | None, Option(metavar="LIST", help="Only these may fail: ids, tables, types or patterns.")]
Exclude = Annotated[str | None, Option(metavar="LIST", help="These never fail: ids, tables, types or patterns.")]
Seed = Annotated[int, Option(metavar="S", help="Seed of the random draws.")]
DEFAULT_SEED = 2015
