"""Reads one table from a CSV file."""

import csv
import io
from pathlib import Path

import pandas as pd

from unserved.errors import refuse
from unserved.io.options import ReadOptions
from unserved.io.writing import unprotect
from unserved.model import RawTable
from unserved.model.cells import as_text
from unserved.model.schema.spec import Table


def read_table(path: Path, table: Table, options: ReadOptions, warnings: list[str]) -> RawTable:
    """The cells of a file that should hold `table`, ready for `typed_table`."""
    try:
        text = path.read_text(options.encoding or "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise refuse(f"it cannot be read ({error})", "Save it as UTF-8.", file=str(path)) from None
    rows = [[unprotect(cell) for cell in row] for row in csv.reader(io.StringIO(text))]
    return table_from_rows(rows, str(path))


def table_from_rows(rows: list[list], file: str) -> RawTable:
    numbered = {number: row for number, row in enumerate(rows, 1) if any(as_text(cell) for cell in row)}
    if not numbered:
        return RawTable(pd.DataFrame(), file)
    header_row = min(numbered)
    header = numbered.pop(header_row)
    cells = [[*row, *[""] * len(header)][: len(header)] for row in numbered.values()]
    return RawTable(pd.DataFrame(cells, index=list(numbered), columns=header, dtype=object), file, header_row)
