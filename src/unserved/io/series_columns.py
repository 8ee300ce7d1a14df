"""Which columns of a file hold a series' times, its values and, in a long file, the name of each series."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from itertools import pairwise
from typing import Any

from unserved.errors import InputError, refuse, suggest
from unserved.io.dates import clock_time, could_be_date, is_date, read_dates
from unserved.io.layout import MISSING, Layout
from unserved.io.numbers import is_number
from unserved.io.times import TIME_HEADER
from unserved.model.cells import as_text, column_key

_WITHIN_DAY = re.compile(r"(hour|hr|he|h|period|time|valanda|stunde)(_?ending|_?of_?day)?(_?[(\[].*)?")
_NOT_THE_SERIES = re.compile(r"forecast|(?<![a-z])(count|rows|id|code|index|year|month|day|weekday|hour)(?![a-z])")
_IDENTIFIER = re.compile(r"(?<![a-z])(id|code|zone|area|region|meter|node|bus|no|nr)(?![a-z])")
_QUANTITIES = re.compile(r"variable|parameter|measure|quantity|metric|indicator|unit|area_?(code|name|type)|^area$")
_MOST_LISTED = 6


@dataclass(frozen=True)
class Choice:
    name: str
    time_header: str
    days: Sequence[Any]  # cells of dates, with the time of day unless `clocks` has it
    clocks: list[timedelta | None] | None
    value: int
    key: int | None
    numeric: list[int]


def choose_columns(layout: Layout, asked: str | None, warnings: list[str]) -> Choice:
    """If `asked` names one series of a long file, the layout is cut down to its rows."""
    days, clocks, used = _times(layout)
    others = [at for at in range(len(layout.headers)) if at not in used and not _mostly(layout.columns[at], is_date)]
    numeric = [at for at in others if _mostly(layout.columns[at], is_number)]
    key = _key(layout, days, clocks, others, numeric)
    numeric = [at for at in numeric if at != key]
    names = [] if key is None else [as_text(cell) for cell in layout.columns[key]]
    header, series = _asked(layout, asked, [at for at in others if at != key], list(dict.fromkeys(names)))
    value = _default(layout, numeric, warnings) if header is None else header
    if series is not None:
        kept = [at for at, name in enumerate(names) if name == series]
        days, clocks = [days[at] for at in kept], clocks and [clocks[at] for at in kept]
        layout.keep(kept)
    elif key is not None:
        count = len(set(names))
        if _QUANTITIES.search(column_key(layout.headers[key])):
            remedy = f"Choose one with --column: {_listed(dict.fromkeys(names))}."
            raise refuse(f"the file holds {count} series", remedy, file=layout.file, column=layout.headers[key])
        warnings.append(
            f"{layout.file}: the {count} series of the column {layout.headers[key]} are added up; "
            f"--column chooses one, such as '{names[0]}'."
        )
    time_header = " ".join(f"{layout.headers[at]} {layout.units[at]}".strip() for at in used)
    return Choice(series or layout.headers[value], time_header, days, clocks, value, key, numeric)


def _mostly(cells: Sequence[Any], test: Callable[[Any], bool]) -> bool:
    given = [cell for cell in cells if not isinstance(cell, str) or cell.casefold() not in MISSING]
    sample = given[:: max(1, len(given) // 100)]
    return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)


def _times(layout: Layout) -> tuple[Sequence[Any], list[timedelta | None] | None, list[int]]:
    """The dates, the times of day if they stand apart, and the positions of their columns."""
    keys = [column_key(header) for header in layout.headers]
    dated = (at for at, cells in enumerate(layout.columns) if _mostly(cells, is_date))
    numbered = (
        at for at, key in enumerate(keys) if TIME_HEADER.search(key) and _mostly(layout.columns[at], could_be_date)
    )
    days: Sequence[Any]
    if (first := next(dated, None)) is not None or (first := next(numbered, None)) is not None:
        used, days = [first], layout.columns[first]
    elif {"year", "month", "day"} <= set(keys):
        used = [keys.index(name) for name in ("year", "month", "day")]
        days = ["-".join(map(as_text, parts)) for parts in zip(*(layout.columns[at] for at in used), strict=True)]
    elif serials := [at for at, cells in enumerate(layout.columns) if _are_serial_times(cells)]:
        used, days = serials[:1], layout.columns[serials[0]]
    else:
        remedy = "Add one, with times such as 2024-01-31 13:00."
        raise refuse("no column holds dates", remedy, file=layout.file, row=layout.header_row)
    if any(re.search(r"\d:\d\d", text := str(day)) and not re.search(r"\b0?0:00(:00)?$", text) for day in days[:500]):
        return days, None, used
    for at, cells in enumerate(layout.columns):
        if at not in used and _mostly(
            cells, lambda cell: isinstance(cell, time) or (":" in str(cell) and _clock(cell) is not None)
        ):
            return days, [_clock(cell) for cell in cells], [*used, at]
    for at, cells in enumerate(layout.columns):
        if at not in used and _WITHIN_DAY.fullmatch(keys[at]) and _mostly(cells, is_number):
            return days, _numbered(layout, at), [*used, at]
    return days, None, used


def _are_serial_times(cells: Sequence[Any]) -> bool:
    """A spreadsheet's day numbers under an unfamiliar header. Unlike loads of that size, they come at even steps."""
    sample = list(dict.fromkeys(cells[:2000]))
    if len(sample) < 3 or not all(map(could_be_date, sample)):
        return False
    walls = sorted(stamp.wall for stamp in read_dates(sample, True)[0] if stamp)
    steps = Counter(later - wall for wall, later in pairwise(walls))
    return max(steps.values()) > 0.8 * steps.total()


def _clock(cell: Any) -> timedelta | None:
    """Of 13:00, or the start of 13:00 - 14:00."""
    if isinstance(cell, timedelta):
        return cell if timedelta() <= cell <= timedelta(days=1) else None
    return clock_time(re.split("[-–]", str(cell))[0].strip().lower()[:20])


def _numbered(layout: Layout, position: int) -> list[timedelta | None]:
    """Hours, half-hours or quarter-hours of the day, from 0 or from 1."""
    texts = [as_text(cell).removesuffix(".0") for cell in layout.columns[position]]
    numbers = [int(text) if text.isdecimal() and len(text) < 4 else None for text in texts]
    seen = {number for number in numbers if number is not None}
    first, header = int(0 not in seen), layout.headers[position]
    per_day = max(seen, default=0) + 1 - first
    if per_day < 24 and not column_key(header).startswith("period"):
        per_day = 24
    if per_day not in (24, 48, 96, 288):
        remedy = "Give each row its date and time, with the offset from UTC where the clocks change."
        raise refuse(f"a day has {per_day} steps, and not 24, 48, 96 or 288", remedy, file=layout.file, column=header)
    return [None if number is None else timedelta(days=number - first) / per_day for number in numbers]


def _key(
    layout: Layout, days: Sequence[Any], clocks: Sequence[Any] | None, others: list[int], numeric: list[int]
) -> int | None:
    """The column that tells apart the rows of one time, if times repeat more than a clock change explains."""
    times = list(zip(days, clocks, strict=True)) if clocks else days
    distinct = len(set(times))
    if distinct == len(times):
        return None
    named = [at for at in others if at not in numeric or _IDENTIFIER.search(column_key(layout.headers[at]))]
    told_apart = {at: len(set(zip(times, layout.columns[at], strict=True))) for at in named}
    best = max(named, key=told_apart.__getitem__, default=None)
    # A flag such as "summer time" also tells two rows apart, but only in the hour that repeats.
    return best if best is not None and told_apart[best] > 1.2 * distinct else None


def _asked(layout: Layout, asked: str | None, columns: list[int], series: list[str]) -> tuple[int | None, str | None]:
    if asked is None:
        return None, None
    headers = [layout.headers[at] for at in columns]
    for exact in (True, False):
        if (header := _find(asked, headers, exact)) is not None:
            return columns[header], None
        if (one := _find(asked, series, exact)) is not None:
            return None, series[one]
    left, _, right = asked.partition(":")
    header, one = _find(left, headers, True), _find(right, series, True)
    if header is not None and one is not None:
        return columns[header], series[one]
    known = [*headers, *series]
    remedy = suggest(asked, known, f"Choose one of {_listed(known)}.")
    raise refuse(f"'{asked}' does not name one column or series", remedy, file=layout.file)


def _find(asked: str, names: list[str], exact: bool) -> int | None:
    if asked in names:
        return names.index(asked)
    key = column_key(asked)
    found = [at for at, name in enumerate(names) if (key == column_key(name) if exact else key in column_key(name))]
    return found[0] if len(found) == 1 else None


def _default(layout: Layout, numeric: list[int], warnings: list[str]) -> int:
    # A forecast is no stand-in for an actual load that is empty.
    likely = [at for at in numeric if not _NOT_THE_SERIES.search(layout.headers[at].casefold())]
    if len(numeric) == 1 and (likely or not any("actual" in header.casefold() for header in layout.headers)):
        return numeric[0]
    if len(likely) != 1:
        raise _no_choice(layout, numeric)
    rest = _listed([layout.headers[at] for at in numeric if at not in likely])
    warnings.append(f"{layout.file}: '{layout.headers[likely[0]]}' is read, and not {rest}; --column chooses.")
    return likely[0]


def _no_choice(layout: Layout, numeric: list[int]) -> InputError:
    if not numeric:
        return refuse("no column holds numbers", "Add the values beside the times.", file=layout.file)
    remedy = f"Choose one with --column: {_listed([layout.headers[at] for at in numeric])}."
    return refuse("it is unclear which column holds the series", remedy, file=layout.file, row=layout.header_row)


def _listed(names: Any) -> str:
    quoted = [f"'{name}'" for name in names]
    return ", ".join(quoted[:_MOST_LISTED]) + (", ..." if len(quoted) > _MOST_LISTED else "")
