"""From cells as entered to a typed table, with every fault located."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from unserved.errors import Fault, nearest
from unserved.model.first_release import is_later_column
from unserved.model.spec import Column, Table

# A spreadsheet saves TRUE and FALSE in its own language.
_YES = "yes y true t 1 wahr vrai verdadero vero waar prawda tiesa taip ja jā"
_NO = "no n false f 0 falsch faux falso onwaar fałsz netiesa ne nein nē"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_MISSPELT = 0.72
_LABELS = ("type", "group", "area", "period", "element", "plan")

Columns = dict[str, Any]  # arrays of floats, of texts, or of flags that may be missing


@dataclass(frozen=True)
class RawTable:
    """Cells as entered. The frame's index holds the row numbers that a user sees in `file`."""

    frame: pd.DataFrame
    file: str = ""
    header_row: int = 1

    @classmethod
    def of(cls, frame: pd.DataFrame, file: str) -> "RawTable":
        """A frame numbered as it would be in a spreadsheet, below one header row."""
        return cls(frame.set_axis(range(2, len(frame) + 2)), file)


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def column_key(header: object) -> str:
    """A header with letter case and spacing ironed out."""
    return re.sub(r"[\s_-]+", "_", str(header).strip()).casefold()


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | tuple):
        return ";".join(as_text(part) for part in value)
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def is_blank(values: Any) -> Any:
    """For a typed column, as a Series or an array."""
    return pd.isna(values) if values.dtype != object else values == ""


def typed_table(raw: RawTable, table: Table, found: Findings) -> pd.DataFrame:
    """Every column of `table` in its type, blank as "", NaN or NA, then the user's own columns as text."""
    return frame_of(typed_columns(raw, table, found), raw.frame.index)


def typed_columns(raw: RawTable, table: Table, found: Findings) -> Columns:
    """The columns of `typed_table`."""
    names = _header(raw, table, found)
    known = table.by_name
    cells = {names[position]: values for position, (_, values) in enumerate(raw.frame.items()) if position in names}
    rows = len(raw.frame)
    typed = {}
    for name in (*known, *(name for name in cells if name not in known)):
        column = known.get(name) or table.free or Column(name, "text", "")
        if name not in cells and column.required and rows:
            remedy = f"Add it. {column.meaning}"
            found.faults.append(Fault("the column is missing", remedy, raw.file, raw.header_row, name))
        typed[name] = (
            _typed_column(cells[name], column, name, raw.file, found) if name in cells else _blank_column(column, rows)
        )
        if name in cells and _is_label(column):
            _warn_of_spellings(typed[name], name, raw.file, found)
    return typed


def frame_of(columns: Columns, rows: pd.Index) -> pd.DataFrame:
    """A frame of copies. Unless told, pandas would look for dates in text, and pandas 3 give it its own type."""
    texts = [name for name, values in columns.items() if values.dtype == object]
    others = pd.DataFrame({name: values for name, values in columns.items() if values.dtype != object}, rows)
    block = np.array([columns[name] for name in texts], object).reshape(len(texts), len(rows))
    frame = pd.concat([others, pd.DataFrame(block.T, rows, texts, object)], axis=1)
    return frame.reindex(columns=list(columns))


def _header(raw: RawTable, table: Table, found: Findings) -> dict[int, str]:
    known = table.by_name
    present = {column_key(header) for header in raw.frame.columns}
    later = {name for name in known if is_later_column(table.name, name)}
    names: dict[int, str] = {}
    taken = set()
    for position, header in enumerate(raw.frame.columns):
        key = column_key(header)
        if table.free and key == "label" and "time" not in present:
            key = "time"
        name = key if key in known else as_text(header)
        if name in taken:
            found.faults.append(Fault("the column appears twice", "Remove one.", raw.file, raw.header_row, name))
            continue
        if key not in known and not table.free and not name.startswith("#"):
            close = nearest(key, known.keys() - present, _MISSPELT)
            remedy = f"Did you mean '{close}'? To keep a column of your own, start its name with #."
            if close and close not in later:
                found.faults.append(Fault("unknown column", remedy, raw.file, raw.header_row, name))
            else:
                hint = f" Did you mean {close}?" if close else ""
                found.warnings.append(f"{raw.file}: the unknown column '{name}' is ignored.{hint}")
        elif key in later and _holds_other_words(raw.frame.iloc[:, position], known[key]):
            wanted = known[key].allowed if known[key].kind in ("text", "flag") else "numbers"
            found.warnings.append(f"{raw.file}: the column {key} is ignored, as it holds words and not {wanted}.")
            name = f"#{key}"
        names[position] = name
        taken.add(name)
    return names


def _is_label(column: Column) -> bool:
    """Whether rows belong together by having the same text in it, which nothing else checks."""
    return column.kind == "text" and (column.name in _LABELS or (column.name == "id" and not column.required))


def _warn_of_spellings(texts: NDArray[np.object_], name: str, file: str, found: Findings) -> None:
    first: dict[str, str] = {}
    for text in filter(None, dict.fromkeys(texts)):
        key = column_key(unicodedata.normalize("NFKC", text)).rstrip(".,;")
        if (other := first.setdefault(key, text)) != text:
            found.warnings.append(f"{file}: in the column {name}, '{other}' and '{text}' differ, and may count as two.")
            return


def _holds_other_words(values: pd.Series, column: Column) -> bool:
    """Whether it is the user's own column of this name: no cell is a value of ours, or could be a slip for one."""
    if pd.api.types.is_numeric_dtype(values) or (column.kind == "text" and not column.choices):
        return False
    words = [word for word in dict.fromkeys(map(as_text, values.tolist())) if word]
    meant = column.choices or (("yes", "no", "true", "false") if column.kind == "flag" else ("inf",))
    typed = _from_text(np.array(words, object), column)
    unread = typed == "" if column.kind == "text" else pd.isna(typed)
    return (
        bool(words) and all(unread) and all(word[0].isalpha() and not nearest(word, meant, _MISSPELT) for word in words)
    )


def _typed_column(values: pd.Series, column: Column, name: str, file: str, found: Findings) -> Any:
    def report(mask: NDArray[np.bool_], problem: str, remedy: str) -> None:
        if mask.any():
            for row, value in values[mask].items():
                found.faults.append(Fault(problem.format(as_text(value)), remedy, file, row, name))

    numeric = column.kind in ("number", "integer")
    if numeric and pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        typed = values.to_numpy(float, copy=True, na_value=np.nan)
        blank = np.isnan(typed)
    else:
        text = np.array([as_text(value) for value in values.tolist()], object)
        blank = text == ""
        typed = _from_text(text, column)
        unread = (typed == "" if column.kind == "text" else pd.isna(typed)) & ~blank
        remedy = f"Write a plain number{_in(column)}, such as 12.5." if numeric else f"Write {column.allowed}."
        report(unread, "'{}' is not a number" if numeric else "'{}' is not understood", remedy)
    if column.required:
        report(blank, "the cell is empty", f"Fill it in. {column.meaning}")
    if numeric:
        outside = (typed < column.low) | (typed > column.high) | (column.positive & (typed <= 0))
        report(outside, "{} is out of range", f"Give a value{_in(column)} that is {column.allowed}.")
        report(np.isinf(typed) & ~outside & (not column.infinite), "{} is not finite", "Give a finite number.")
        if column.kind == "integer":
            report(np.isfinite(typed) & (typed != np.round(typed)), "{} is not a whole number", "Give a whole number.")
    return typed


def _blank_column(column: Column, rows: int) -> Any:
    if column.kind == "flag":
        return pd.arrays.BooleanArray(np.zeros(rows, bool), np.ones(rows, bool))
    return np.full(rows, "", object) if column.kind == "text" else np.full(rows, np.nan)


def _from_text(text: NDArray[np.object_], column: Column) -> Any:
    if column.kind == "flag":
        return pd.array([_FLAGS.get(cell.casefold().removesuffix(".0")) for cell in text], dtype="boolean")
    if column.kind != "text":
        return np.array([float(cell) if _NUMBER.fullmatch(cell) else math.nan for cell in text], float)
    if column.choices:
        spelt = {column_key(choice).replace("_", ""): choice for choice in column.choices}
        return np.array([spelt.get(column_key(cell).replace("_", ""), "") for cell in text], object)
    return text


def _in(column: Column) -> str:
    return f" in {column.unit}" if column.unit else ""
