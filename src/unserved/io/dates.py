"""Dates and times in their usual spellings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from unserved.io.numbers import Problems

# Minutes east of UTC. Abbreviations that stand for several zones, such as IST and CST, are left out.
OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 60, "bst": 60, "cet": 60, "cest": 120, "eet": 120, "eest": 180}

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<day>\d{1,4}[-/.] ?\d\d?[-/.] ?\d{1,4}\.?|\d{8}|\d{4}[-/]\d\d"
    r"|\d\d?(?:st|nd|rd|th|\.)?[- ]?[a-z]{3,9}\.?,?[- ]?(?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4})"
    r"(?:(?:,? |t|_)(?P<clock>\d\d?(?:[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?)?(?: ?[ap]m)?|\d{4}|\d{6})"
    r" ?\(?(?P<zone>[a-z]{1,4})?(?P<offset>[+-]\d\d?(?::?\d\d)?)?\)?)?",
    re.ASCII,
)
_INTERVAL = re.compile(r" [-–] |(?<=[\dz])/(?=\d{4}-)")
_CLOCK = re.compile(r"(\d\d?)(?:[:.]?(\d\d))?(?:[:.]?(\d\d)([.,]\d+)?)? ?([ap]m)?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})(\d\d|\d{4}|\d{6})")
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?")  # a spreadsheet's days, from 1954 to 2119
_SERIAL_ZERO = datetime(1899, 12, 30)
_YEARS = range(1900, 2190)  # the longest span that pandas can hold


class Stamp(NamedTuple):
    wall: datetime
    offset: int | None = None  # minutes east of UTC
    minutes: float | None = None  # the length, for an interval


@dataclass(frozen=True)
class _Spelt:
    """A cell as read with the day first, and with the month first; None where that gives no date."""

    day_first: Stamp | None
    month_first: Stamp | None


def is_date(cell: Any) -> bool:
    """Whether it is plainly one. A bare number could be, but is not counted."""
    if isinstance(cell, str):
        return len(cell) > 5 and not cell.isdecimal() and not _SERIAL.fullmatch(cell) and _spelt(cell) is not None
    return isinstance(cell, date)


def could_be_date(cell: Any) -> bool:
    return _spelt(cell) is not None


def read_dates(cells: Sequence[Any], dayfirst: bool | None) -> tuple[list[Stamp | None], Problems]:
    """The whole column decides whether the day comes first; `dayfirst` decides if it cannot."""
    spelt = {cell: _spelt(cell) for cell in dict.fromkeys(cells) if cell != ""}
    two_way = {cell: both for cell, both in spelt.items() if both and both.day_first != both.month_first}
    days = next((cell for cell, both in two_way.items() if both.month_first is None), None)
    months = next((cell for cell, both in two_way.items() if both.day_first is None), None)
    problem = None
    if days and months:
        problem = months, f"'{months}' has the month first, but '{days}' has the day first", "Write all as YYYY-MM-DD."
    elif days or months:
        dayfirst = bool(days)
        converted = [cell for cell in spelt if isinstance(cell, date)]
        if converted and all(cell.day <= 12 for cell in converted) and any(c.day != c.month for c in converted):
            text = f"'{days or months}' is text among dates, so the spreadsheet may have swapped their day and month"
            problem = days or months, text, "Import the column again with the right order, or as text."
    elif two_way and dayfirst is None:
        cell, both = next(iter(two_way.items()))
        first, second = (f"{stamp.wall.day} {stamp.wall:%B}" for stamp in (both.day_first, both.month_first) if stamp)
        problem = cell, f"'{cell}' may be {first} or {second}", "Say which with --day-first or --month-first."
    chosen = {
        cell: (both.day_first if dayfirst else both.month_first) or both.day_first or both.month_first
        for cell, both in spelt.items()
        if both
    }
    stamps = [chosen.get(cell) for cell in cells]
    problems = {
        position: (f"'{cell}' is not a date", "Write it like 2024-01-31 or 2024-01-31 13:00.")
        for position, cell in enumerate(cells)
        if stamps[position] is None and cell != ""
    }
    if problem:
        problems[list(cells).index(problem[0])] = problem[1:]
    return stamps, problems


def iso_texts(stamps: Sequence[Stamp | None]) -> list[str]:
    """All in one form, as short as loses nothing."""
    given = [stamp for stamp in stamps if stamp]
    timed = any(stamp.wall.hour or stamp.wall.minute or stamp.offset is not None for stamp in given)
    size = 19 if any(stamp.wall.second for stamp in given) else 16 if timed else 10
    return [stamp.wall.isoformat(" ")[:size] + _suffix(stamp.offset) if stamp else "" for stamp in stamps]


@lru_cache(maxsize=4096)
def clock_time(text: str) -> timedelta | None:
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if found[5]:
        hour = hour % 12 + 12 * (found[5] == "pm") if hour <= 12 else 99
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    return timedelta(seconds=3600 * hour + 60 * minute + second + round(float((found[4] or "0").replace(",", "."))))


def offset_minutes(text: str) -> int | None:
    """Of +2, +02, +0200 or +02:00."""
    digits = text[1:].replace(":", "")
    hours, minutes = (int(digits), 0) if len(digits) < 3 else divmod(int(digits), 100)
    return (60 * hours + minutes) * (-1 if text[0] == "-" else 1) if hours < 15 and minutes < 60 else None


def _suffix(offset: int | None) -> str:
    return "" if offset is None else "{}{:02}:{:02}".format("-" if offset < 0 else "+", *divmod(abs(offset), 60))


def _spelt(cell: Any) -> _Spelt | None:
    if isinstance(cell, date):
        wall = cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
        return _plain(wall) if wall.year in _YEARS else None
    text = " ".join(str(cell).lower().split()) if isinstance(cell, str) else str(cell).removesuffix(".0")
    if len(text) > 90:
        return None
    if _SERIAL.fullmatch(text):
        # Saved with few decimals, a serial number misses the minute by some seconds.
        return _plain(_SERIAL_ZERO + timedelta(minutes=round(1440 * float(text.replace(",", ".")))))
    if compact := _COMPACT.fullmatch(text):
        text = " ".join(compact.groups())
    start, *rest = _INTERVAL.split(text)
    both = _stamps(start)
    if len(rest) == 1:
        ends = _stamps(rest[0])
        if not any(ends) and (clock := clock_time(rest[0])) is not None:
            ends = [stamp and Stamp(stamp.wall.replace(hour=0, minute=0, second=0) + clock) for stamp in both]
        both = [a and b and a._replace(minutes=_length(a, b)) for a, b in zip(both, ends, strict=True)]
    return _Spelt(*both) if any(both) and len(rest) < 2 else None


def _plain(wall: datetime) -> _Spelt:
    stamp = Stamp((wall + timedelta(microseconds=500_000)).replace(microsecond=0))
    return _Spelt(stamp, stamp)


def _length(start: Stamp, end: Stamp) -> float:
    change = 0 if start.offset is None or end.offset is None else end.offset - start.offset
    return (end.wall - start.wall).total_seconds() / 60 - change


def _stamps(text: str) -> list[Stamp | None]:
    found = _STAMP.fullmatch(text)
    if found is None:
        return [None, None]
    clock, offset = clock_time(found["clock"] or "0"), OFFSETS.get(found["zone"])
    if found["offset"]:
        offset = offset_minutes(found["offset"]) if not found["zone"] or offset == 0 else None
    if clock is None or (offset is None and (found["zone"] or found["offset"])):
        return [None, None]
    return [Stamp(day + clock, offset) if day else None for day in _days(found["day"])]


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[datetime | None, datetime | None]:
    """With the day first, and with the month first."""
    parts = re.findall(r"\d+|[a-z]{3,}", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    first, second, last = (*parts, "1")[:3]
    if first.isalpha():
        first, second = second, first
    if second.isalpha():
        return (_day(last, _MONTHS.get(second, 0), first),) * 2
    if len(first) == 4:
        return (_day(first, int(second), last),) * 2
    if len(last) == 2 and "-" in text:  # 24-01-13 could start with the year, too
        return None, None
    if "." in text:  # nobody puts the month first with dots
        return (_day(last, int(second), first),) * 2
    return _day(last, int(second), first), _day(last, int(first), second)


def _day(year: str, month: int, day: str) -> datetime | None:
    number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
    try:
        return datetime(number, month, int(day)) if number in _YEARS else None
    except ValueError:
        return None
