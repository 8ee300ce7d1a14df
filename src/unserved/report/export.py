"""Saves a result: its tables as CSV files, report.html and run.json."""

import json
from os import PathLike
from pathlib import Path

from unserved.io.writing import csv_bytes, write_files
from unserved.studies.result import Result

RESULT_FORMAT = 1


def save(result: Result, folder: str | PathLike[str], *, force: bool = False) -> Path:
    """Write everything into `folder`, and return the report's path. Existing files are replaced only with `force`."""
    from unserved.report.page import page

    folder = Path(folder)
    files = _tables(result, folder)
    files[folder / "report.html"] = page(result).encode()
    # It comes last, so that a folder with run.json is a finished one.
    files[folder / "run.json"] = json.dumps({"format": RESULT_FORMAT, **result.to_dict()}, indent=1).encode()
    write_files(files, force)
    return folder / "report.html"


def _tables(result: Result, folder: Path) -> dict[Path, bytes]:
    files = {folder / f"{name}.csv": csv_bytes(table) for name, table in result.tables.items()}
    for name, part in result.parts.items():
        files |= _tables(part, folder / name)
    return files
