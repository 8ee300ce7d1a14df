"""Time zones: those that a header names, and the hours that a clock change repeats or skips."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from unserved.io.dates import Stamp, offset_minutes

EUROPE = {"CET": "Europe/Brussels", "EET": "Europe/Helsinki", "WET": "Europe/Lisbon"}
_FURTHER = (
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    *("Australia/Sydney", "Pacific/Auckland"),
)
_NAMED = re.compile(
    r"(?<![A-Za-z])(?:(?P<europe>[CEW]ET)(?P<summer>/[CEW]EST)?|(?:UTC|GMT) ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
    r"|(?-i:(?P<place>[A-Z][a-z]+/[A-Z][A-Za-z_]+)))(?![A-Za-z])",
    re.IGNORECASE,
)


def header_zone(header: str, walls: Sequence[datetime]) -> tzinfo | None:
    """The zone that a time column's header names. `walls` are the times of the rows that hold values."""
    for found in _NAMED.finditer(header):
        if found["europe"]:
            zone = ZoneInfo(EUROPE[found["europe"].upper()])
            # A bare CET usually includes summer time, but not if the hour that spring skips has values.
            if not found["summer"] and any(is_skipped(wall, zone) for wall in walls):
                return timezone(zone.utcoffset(datetime(2020, 1, 1)) or timedelta())
            return zone
        if not found["place"]:
            minutes = offset_minutes(found["offset"] or "+0")
            return timezone(timedelta(minutes=minutes)) if minutes else UTC
        try:
            return ZoneInfo(found["place"])
        except (KeyError, ValueError, OSError):
            continue  # such as Date/Time
    return None


def is_skipped(wall: datetime, zone: tzinfo) -> bool:
    return _offset(wall, zone, 0) < _offset(wall, zone, 1)


def is_repeated(wall: datetime, zone: tzinfo) -> bool:
    return _offset(wall, zone, 0) > _offset(wall, zone, 1)


def with_offsets(stamps: Sequence[Stamp], zone: tzinfo, keys: Sequence[object] | None = None) -> list[Stamp | None]:
    """None for a time that does not exist. Of a repeated one, each key's earlier row is summer time."""
    order = range(len(stamps))
    seen = set()
    placed: list[Stamp | None] = list(stamps)
    for position in reversed(order) if stamps and stamps[0].wall > stamps[-1].wall else order:
        wall, offset, minutes = stamps[position]
        if offset is None:
            offset, later = _offset(wall, zone, 0), _offset(wall, zone, 1)
            if offset > later:
                key = wall, keys and keys[position]
                offset = later if key in seen else offset
                seen.add(key)
            placed[position] = None if offset < later else Stamp(wall, offset, minutes)
    return placed


def zone_of_offsets(stamps: Sequence[Stamp]) -> tzinfo | None:
    """A zone whose clocks show these times, so that days and hours of the day stay local."""
    offsets = {stamp.offset for stamp in stamps if stamp.offset is not None}
    if len(offsets) == 1 and all(stamp.offset is not None for stamp in stamps):
        return timezone(timedelta(minutes=offsets.pop()))
    for zone in map(ZoneInfo, (*EUROPE.values(), *_FURTHER)):
        if all(s.offset in (None, _offset(s.wall, zone, 0), _offset(s.wall, zone, 1)) for s in stamps):
            return zone
    return None


def zone_of_repeats(twice: set[datetime], walls: Sequence[datetime]) -> tuple[str, tzinfo] | None:
    """The European zone whose clock change explains why these times appear twice; each changes at its own hour."""
    for name, place in EUROPE.items():
        zone = ZoneInfo(place)
        if all(is_repeated(wall, zone) for wall in twice) and not any(is_skipped(wall, zone) for wall in walls):
            return f"{name}/{name[:2]}ST", zone
    return None


def _offset(wall: datetime, zone: tzinfo, fold: int) -> int:
    return int((zone.utcoffset(wall.replace(fold=1) if fold else wall) or timedelta()).total_seconds() // 60)
