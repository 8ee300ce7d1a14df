"""Finds out what a path holds, and reads it."""

from os import PathLike
from pathlib import Path

from unserved.errors import refuse, suggest
from unserved.io.examples import example_folder, example_names
from unserved.io.folder import read_folder
from unserved.io.foreign.matpower import read_matpower
from unserved.io.options import ReadOptions
from unserved.io.workbook import read_workbook
from unserved.model import Model


def load(source: str | PathLike[str]) -> Model:
    """Read a model from a folder, a workbook, a foreign file, or a bundled example by name."""
    return read_model(source, ReadOptions())


def read_model(source: str | PathLike[str], options: ReadOptions, failures: Path | None = None) -> Model:
    path = Path(source)
    if not path.exists():
        if str(source) in example_names():
            return read_folder(example_folder(str(source)), options)
        remedy = suggest(str(source), example_names(), "Give a model's folder or file; `unserved examples` lists ours.")
        raise refuse("there is no such file, folder or example", remedy, file=str(source))
    if path.is_dir() or path.name == "model.toml":
        return read_folder(path if path.is_dir() else path.parent, options)
    if path.suffix.lower() == ".xlsx":
        return read_workbook(path, options)
    if path.suffix.lower() == ".m":
        return read_matpower(path, options)
    raise refuse("this kind of file is not read", "Give a folder, an .xlsx workbook or a .m case.", file=str(path))
