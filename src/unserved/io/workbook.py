"""A model as one workbook: a `model` sheet of settings, and a sheet per table."""

from pathlib import Path

from python_calamine import CalamineWorkbook

from unserved.io.options import ReadOptions
from unserved.io.tabular import table_from_rows
from unserved.model import Model
from unserved.model.schema.registry import TABLES


def read_workbook(path: Path, options: ReadOptions) -> Model:
    book = CalamineWorkbook.from_path(path)
    sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    settings = {str(row[0]): row[1] for row in sheets.get("model", [])[1:]}
    tables = {name: table_from_rows(rows, f"{path} [{name}]") for name, rows in sheets.items() if name in TABLES}
    return Model(settings, tables, (), f"{path} [model]")
