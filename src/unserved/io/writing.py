"""Writes files whole or not at all, and never over a user's own unless told to."""

import re
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from unserved.errors import InputError, refuse

# What a spreadsheet would run as a formula, with any apostrophes that already protect it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SPECIAL = re.compile(r'[,"\r\n]')


def write_files(
    files: Mapping[Path, bytes],
    force: bool = False,
    remove: Iterable[Path] = (),
    own: Collection[Path] = (),
    first: Mapping[Path, bytes] | None = None,
) -> None:
    """All are staged before any appears. Then those in `first` appear, those in `remove` go, and the rest appear.

    The paths in `own` and `first` are the caller's, and need no `force`.
    """
    staged: dict[Path, Path] = {}
    first, new = first or {}, set()
    try:
        for path, content in files.items():
            if path.is_dir():
                raise refuse("a folder has this name", "Choose another place.", file=str(path))
            if force or path in own:
                continue
            if not path.exists():
                new.add(path)
            elif not (path.is_file() and path.read_bytes() == content):
                raise _in_the_way(path)
        for path, content in {**first, **files}.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            staged[path].write_bytes(content)
        for path in first:
            staged[path].replace(path)
        for path in remove:
            path.unlink()
        for path in files:
            if path in new:
                _create(staged[path], path)
            else:
                staged[path].replace(path)
    except OSError as error:
        remedy = "Close it if another program has it open, or choose another place."
        raise refuse(f"it cannot be written ({error.strerror})", remedy, file=str(path)) from None
    finally:
        for part in staged.values():
            with suppress(OSError):
                part.unlink()


def _create(part: Path, path: Path) -> None:
    """A link, unlike a renaming, fails if another program has made the file in the meantime."""
    try:
        path.hardlink_to(part)
    except FileExistsError:
        raise _in_the_way(path) from None
    except (OSError, NotImplementedError):  # a file system without links
        part.replace(path)


def _in_the_way(path: Path) -> InputError:
    return refuse("this file exists", "Choose another place, or replace it with --force.", file=str(path))


def protect(text: str) -> str:
    """Text that a spreadsheet will show and not run."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8, with a byte-order mark only where Excel needs one to show the letters."""
    header = [protect(str(name)) for name in frame.columns]
    columns = [_cells(values) for _, values in frame.items()]
    if len(columns) > 1 and None not in columns:
        lines = [",".join(map(_quoted, header)), *map(",".join, zip(*columns, strict=True)), ""]
        text = "\n".join(lines)
    else:
        text = _by_pandas(frame.set_axis(header, axis=1))
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def written(values: pd.Series, text: Callable[[Any], str]) -> NDArray[np.object_]:
    """Each cell's text, made once for each different value. A missing value gives "". Objects must be texts."""
    if values.dtype.kind == "O":  # pandas would compare texts only as far as a NUL
        cells = values.to_numpy(object, na_value=None).tolist()
        texts = {cell: "" if cell is None else text(cell) for cell in set(cells)}
        return np.fromiter(map(texts.__getitem__, cells), object, len(cells))
    if values.dtype == float:  # by their bits, as 0.0 equals -0.0
        codes, bits = pd.factorize(values.to_numpy().view(np.int64))
        distinct = bits.view(float)
        codes[np.isnan(distinct)[codes]] = -1
    else:
        codes, distinct = pd.factorize(values)
    return np.array([*map(text, distinct.tolist()), ""], object)[codes]


def _cells(values: pd.Series) -> list[str] | None:
    """A column of plain numbers, flags or texts as pandas would write it, in a third of the time; else None."""
    if values.dtype in (float, np.int64, np.int32, bool):
        return written(values, repr).tolist()
    if values.dtype.kind == "O" and pd.api.types.infer_dtype(values) in ("string", "empty"):
        return written(values, lambda text: _quoted(protect(text))).tolist()
    return None


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _SPECIAL.search(text) else text


def _by_pandas(safe: pd.DataFrame) -> str:
    for name in safe:
        if not pd.api.types.is_numeric_dtype(safe[name]) and not pd.api.types.is_datetime64_any_dtype(safe[name]):
            risky = {
                cell: protect(cell) for cell in safe[name].unique() if isinstance(cell, str) and _FORMULA.match(cell)
            }
            if risky:
                safe[name] = safe[name].astype(object).replace(risky)
    return safe.to_csv(index=False, lineterminator="\n")
