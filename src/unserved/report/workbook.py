"""An assessment's findings and tables in one workbook. The tables are those of the CSV files, in full precision."""

import html
import io
import math
import re
import zipfile
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from unserved.io.writing import written
from unserved.report.names import names_of
from unserved.report.sections import section
from unserved.studies.result import Result

_MOST_CELLS = 100_000  # of one sheet, so that the workbook is quick to write and to open
_SHEET_NAME, _COLUMNS, _CELL_CHARACTERS = 31, 16_384, 32_767  # the format's own limits
# What XML cannot hold, and what Excel would read as the code for such a character.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "header": {"bold": True, "bg_color": "#DDE8F3"},
    "lead": {"bold": True, "valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
}


def workbook_bytes(result: Result) -> bytes:
    import xlsxwriter

    tables = {
        f"{study}/{name}".lstrip("/"): table
        for study, part in [("", result), *result.parts.items()]
        for name, table in part.tables.items()
    }
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same result, the same bytes
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        _findings(book.add_worksheet("findings"), result, styles)
        contents = book.add_worksheet("contents")
        bodies = dict([_table(book.add_worksheet("names"), _names(result), styles)])
        rows: list[tuple[Any, ...]] = []
        for path, table in tables.items():
            sheet = book.add_worksheet(_sheet_name(path, book.sheetnames))
            kept = table.iloc[: _MOST_CELLS // max(table.shape[1], 1), :_COLUMNS]
            bodies.update([_table(sheet, kept, styles)])
            note = "" if kept.shape == table.shape else f"Only the first {len(kept):,} rows; the CSV file has them all."
            rows.append((sheet.name, f"{path}.csv", len(table), note))
        _table(contents, pd.DataFrame(rows, columns=["sheet", "file", "rows", "note"]), styles)
        for row, (name, *others) in enumerate(rows, 1):
            contents.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            for position, value in enumerate(others, 1):
                _cell(contents, row, position, value)
    return _filled(content, bodies)


def _findings(sheet: Any, result: Result, styles: dict[str, Any]) -> None:
    names, lines = names_of(result.model), []
    for part in (result, *result.parts.values()):
        shown = section(part)
        lines.append(("", ""))
        for position, finding in enumerate(shown.findings):
            lines.append((shown.topics.get(position, "" if position else shown.title), names.in_text(finding)))
            if caveat := " ".join(filter(None, [getattr(finding, "caveat", ""), "" if position else shown.what_if])):
                lines.append(("", f"Caution: {names.in_text(caveat)}"))
    lines += [("", ""), *(("Warning", warning) for warning in result.warnings)]
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, 1, 120)
    _cell(sheet, 0, 0, result.model.name if result.model else result.study, styles["title"])
    for row, (lead, text) in enumerate(lines, 1):
        _cell(sheet, row, 0, lead, styles["lead"])
        _cell(sheet, row, 1, text, styles["prose"])
        sheet.set_row(row, 15 * max(math.ceil(len(text) / 120), 1))


def _names(result: Result) -> pd.DataFrame:
    kinds = names_of(result.model).by_kind.items()
    rows = [(key, kind, name) for kind, names in kinds for key, name in names.items()]
    return pd.DataFrame(rows, columns=["id", "kind", "display_name"])


def _sheet_name(path: str, taken: Any) -> str:
    name = re.sub(r"[^\w-]", " ", path)[:_SHEET_NAME].strip()
    return f"{name[: _SHEET_NAME - 4]} {len(taken)}" if name in taken else name


def _table(sheet: Any, table: pd.DataFrame, styles: dict[str, Any]) -> tuple[str, pd.DataFrame]:
    """Writes all but the rows, and returns them with the sheet's place in the workbook's archive."""
    sheet.freeze_panes(1, 0)
    if table.shape[1]:
        sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for position, (header, cells) in enumerate(zip(table, table.head(200).to_numpy(object).T, strict=True)):
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        sheet.set_column(position, position, min(max(len(str(header)) + 4, longest + 2, 11), 60))
        _cell(sheet, 0, position, str(header), styles["header"])
    return f"xl/worksheets/sheet{sheet.index + 1}.xml", table


def _cell(sheet: Any, row: int, position: int, value: str | int, style: Any = None) -> None:
    """Text is always written as text, never as a formula or a link."""
    if isinstance(value, int):
        sheet.write_number(row, position, value, style)
    elif (text := value[:_CELL_CHARACTERS]).startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, position, text[:1], text[1:2], text[2:])  # or XlsxWriter takes it for its markup
    elif text:
        sheet.write_string(row, position, text, style)


def _filled(frame: io.BytesIO, bodies: dict[str, pd.DataFrame]) -> bytes:
    """The workbook with its tables' rows. XlsxWriter takes ten times as long over them, cell by cell."""
    from xlsxwriter.utility import xl_col_to_name

    content = io.BytesIO()
    with zipfile.ZipFile(frame) as source, zipfile.ZipFile(content, "w") as target:
        for entry in source.infolist():
            part = source.read(entry)
            if (table := bodies.get(entry.filename)) is not None and table.size:
                letters = list(map(xl_col_to_name, range(table.shape[1])))
                part = re.sub(
                    b'(?<=<dimension ref=")[^"]*', f"A1:{letters[-1]}{len(table) + 1}".encode(), part, count=1
                )
                part = part.replace(b"</sheetData>", f"{_rows(table, letters)}</sheetData>".encode(errors="replace"))
            target.writestr(entry, part, compresslevel=3)
    return content.getvalue()


def _rows(table: pd.DataFrame, letters: list[str]) -> str:
    """The pieces are laid out side by side and joined once: a cell's start, its row number, and the rest."""
    numbers = np.array([f'{row}"' for row in range(2, len(table) + 2)], object)
    pieces = np.empty((len(table), len(letters) + 1, 3), object)
    pieces[:, :, 0], pieces[:, :, 1] = ['</row><row r="', *(f'<c r="{letter}' for letter in letters)], numbers[:, None]
    pieces[:, 0, 2], pieces[0, 0, 0] = ">", '<row r="'
    for position, (_, values) in enumerate(table.items(), 1):
        if values.dtype.kind == "O" and pd.api.types.infer_dtype(values) != "string":  # True, 1 and 1.0 would be one
            cells = np.array(list(map(_value, values.tolist())), object)
        else:
            cells = written(values, _value)
        pieces[:, position, 2] = cells
        pieces[cells == "", position] = ""
    return "".join(pieces.ravel().tolist()) + "</row>"


def _value(value: Any) -> str:
    """A cell's type, content and end; "" for a blank."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, (float, int)) and math.isfinite(value):
        return f"><v>{value}</v></c>"
    return "" if value is None or value is pd.NA or value != value else _text(str(value))


@lru_cache(maxsize=20_000)
def _text(text: str) -> str:
    safe = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", html.escape(text[:_CELL_CHARACTERS], quote=False))
    return safe and f' t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'
