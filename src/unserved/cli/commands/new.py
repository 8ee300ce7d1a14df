from pathlib import Path
from typing import Annotated

from typer import Argument

from unserved.cli import options


def new(
    target: Annotated[Path, Argument(metavar="TARGET", help="A name that ends in .xlsx, or a folder.")] = Path(
        "model.xlsx"
    ),
    force: options.Force = False,
) -> None:
    """Start a model: a workbook with help on every column."""
    from unserved.io.starter import quoted, write_starter

    write_starter(target, force)
    start = "README.md" if target.is_dir() else "sheet 'help'"
    print(f"Wrote {target}. Start with its {start}, and type your system over the example rows.")
    print(f"Then: unserved assess {quoted(target)}")
