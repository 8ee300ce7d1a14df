"""A model as a folder: model.toml and a CSV file per table."""

import tomllib
from pathlib import Path

from unserved.errors import refuse
from unserved.io.options import ReadOptions
from unserved.io.tabular import read_table
from unserved.model import Model
from unserved.model.schema.registry import TABLES


def read_folder(folder: Path, options: ReadOptions) -> Model:
    file = folder / "model.toml"
    try:
        settings = tomllib.loads(file.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise refuse(f"it cannot be read ({error})", 'It needs format = 1 and name = "...".', file=str(file)) from None
    warnings: list[str] = []
    paths = {name: folder / f"{name}.csv" for name in TABLES}
    tables = {name: read_table(path, TABLES[name], options, warnings) for name, path in paths.items() if path.exists()}
    return Model(settings, tables, warnings, str(file))
