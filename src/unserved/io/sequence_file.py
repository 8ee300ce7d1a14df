"""Finds and reads a sequence file. It is plain TOML: nothing in it is run."""

import tomllib
from pathlib import Path
from typing import Any

from unserved.errors import refuse
from unserved.io.examples import example_folder, example_names
from unserved.io.options import ReadOptions
from unserved.io.text import read_text


def find_sequence(source: str) -> Path | None:
    """The file that a path or an example's name stands for; None where that may be a network model."""
    path = Path(source)
    if not path.exists() and source in example_names():
        path = example_folder(source)
    if path.is_dir():
        file = path / "sequence.toml"
        return file if file.is_file() and not (path / "model.toml").exists() else None
    return path if path.is_file() and path.suffix.lower() == ".toml" and path.name.lower() != "model.toml" else None


def read_sequence(path: Path, options: ReadOptions, warnings: list[str]) -> dict[str, Any]:
    text = read_text(path, options, warnings)
    try:
        return {"name": path.stem} | tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = "Put text in straight quotation marks, and write numbers with a decimal point."
        raise refuse(f"this is not TOML ({error})", remedy, file=str(path)) from None
