"""Turns a table's columns of dates into ISO text."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from unserved.errors import Fault
from unserved.io.dates import Stamp, could_be_date, is_date, iso_texts, read_dates
from unserved.io.layout import MISSING, Layout
from unserved.io.zones import header_zone, with_offsets
from unserved.model.cells import as_text, column_key

TIME_HEADER = re.compile(
    r"(?<![a-z])(date|time|timestamp|datetime|mtu|snapshot|period|data|laikas|datum|zeit)(?![a-z])"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?", re.ASCII)


def holds_dates(cells: Sequence[Any]) -> bool:
    """As against labels. Numbers count only if all could be a spreadsheet's dates."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 200)] if cell != ""]
    return bool(sample) and (2 * sum(map(is_date, sample)) >= len(sample) or all(map(could_be_date, sample)))


def day_comes_first(header: str, dayfirst: bool | None) -> bool | None:
    """ENTSO-E, whose market time unit this is, always puts the day first."""
    return True if dayfirst is None and header.upper().startswith("MTU") else dayfirst


def join_date_and_time(layout: Layout) -> None:
    """A `date` column and a `time` of day become one `time`."""
    keys = [column_key(header) for header in layout.headers]
    if "date" in keys and "time" in keys:
        day, clock = keys.index("date"), keys.index("time")
        if holds_dates(layout.columns[day]) and all(":" in str(cell)[:3] for cell in layout.columns[clock]):
            days = [f"{cell:%Y-%m-%d}" if isinstance(cell, date) else cell for cell in layout.columns[day]]
            layout.columns[clock] = [f"{a} {b}" for a, b in zip(days, layout.columns[clock], strict=True)]
            del layout.columns[day], layout.headers[day], layout.units[day]


def convert_times(layout: Layout, names: dict[int, str], dayfirst: bool | None, faults: list[Fault]) -> None:
    """Replace the columns at the positions in `names`. They are judged together, as a log's start and end must be."""
    count = len(layout.numbers)
    positions = list(names)
    cells = [cell for position in positions for cell in layout.columns[position]]
    stamps, problems = read_dates(cells, day_comes_first(layout.headers[positions[0]], dayfirst))
    for at, (problem, remedy) in problems.items():
        faults.append(Fault(problem, remedy, layout.file, layout.numbers[at % count], names[positions[at // count]]))
    skipped = set()
    for order, position in enumerate(positions):
        own, given = stamps[order * count : (order + 1) * count], layout.columns[position]
        placed = _placed(layout, position, own, steps=len(positions) == 1)
        for at in (at for at in range(count) if own[at] and not placed[at]):
            skipped.add(at)
            if _has_values(layout, at, position):
                problem, remedy = f"'{given[at]}' does not exist in the header's time zone", "Correct the time or zone."
                faults.append(Fault(problem, remedy, layout.file, layout.numbers[at], names[position]))
        if placed != own or not all(cell == "" or (isinstance(cell, str) and _ISO.fullmatch(cell)) for cell in given):
            layout.columns[position] = [new or as_text(old) for new, old in zip(iso_texts(placed), given, strict=True)]
    if skipped:  # ENTSO-E lists the hour that spring skips, with nothing in it
        layout.keep([at for at in range(count) if at not in skipped])


def _placed(layout: Layout, position: int, stamps: list[Stamp | None], steps: bool) -> list[Stamp | None]:
    given = [stamp for stamp in stamps if stamp]
    header = layout.headers[position]
    if header_zone(header, []) is None:
        return stamps
    walls = [stamp.wall for at, stamp in enumerate(stamps) if stamp and _has_values(layout, at, position)]
    zone = header_zone(header, walls)
    assert zone is not None
    placed = iter(with_offsets(given, zone, None if steps else range(len(given))))
    return [stamp and next(placed) for stamp in stamps]


def _has_values(layout: Layout, row: int, time: int) -> bool:
    return any(str(cells[row]).casefold() not in MISSING for at, cells in enumerate(layout.columns) if at != time)
