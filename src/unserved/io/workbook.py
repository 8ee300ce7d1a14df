"""A model as one workbook: a sheet per table, and a `model` sheet of settings."""

import math
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from unserved.errors import Fault
from unserved.io.assembly import Assembly, Part
from unserved.io.grid import Grid
from unserved.io.numbers import Numbers
from unserved.io.options import ReadOptions
from unserved.io.tabular import broken
from unserved.io.xlsx import Book
from unserved.model import Model
from unserved.model.cells import as_text, column_key
from unserved.model.schema.registry import FORMAT, SETTINGS

_SETTINGS_SHEETS = ("model", "settings", "model.toml")


def read_workbook(path: Path, options: ReadOptions) -> Model:
    book, assembly = Book(path), Assembly(options)
    sheet = next((name for key in _SETTINGS_SHEETS for name in book.names if column_key(name) == key), None)
    settings = {"format": FORMAT, "name": path.stem} | (_settings(book.grid(sheet), assembly) if sheet else {})
    parts = [Part(name, book.place(name), partial(_grid, book, name)) for name in book.names if name != sheet]
    return assembly.model(settings, book.place(sheet or "model"), parts)


def _grid(book: Book, sheet: str, table: str) -> Grid:
    return book.grid(sheet)


def _settings(grid: Grid, assembly: Assembly) -> dict[str, Any]:
    known = SETTINGS.by_name
    settings: dict[str, Any] = {}
    pairs = _pairs(grid)
    numbers = Numbers(grid.file, "", assembly.options.decimal, [[pair[2] for pair in pairs]], assembly.warnings)
    for row, name, value in pairs:
        problem = broken(value)
        if name in settings:
            problem = "the setting appears twice", "Remove one."
        elif name in known and known[name].kind in ("number", "integer") and not problem:
            values, problems = numbers.read([value], known[name])
            value, problem = value if math.isnan(values[0]) else float(values[0]), problems.get(0)
        if problem:
            assembly.faults.append(Fault(f"{name}: {problem[0]}", problem[1], grid.file, row))
        elif value != "":
            settings[name] = value
    return settings


def _pairs(grid: Grid) -> list[tuple[int, str, Any]]:
    """Row, name and value. The names run down a column, or along a row with the values under them."""
    known = SETTINGS.by_name
    rows = list(zip(grid.numbers, grid.rows, strict=True))
    for (_, names), (number, values) in pairwise(rows):
        if sum(column_key(name) in known for name in names) > 1 and column_key(values[0]) not in known:
            return [(number, column_key(name), value) for name, value in zip(names, values, strict=True) if name != ""]
    places = (at for _, row in rows for at, cell in enumerate(row) if column_key(cell) in known)
    left = min(places, default=0)
    pairs = [(number, column_key(as_text(row[left])), (*row, "")[left + 1]) for number, row in rows]
    return [(number, name, value) for number, name, value in pairs if name and column_key(value) != "value"]
