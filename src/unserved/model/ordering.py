"""The order in which ids are listed."""

import re

_DIGITS = re.compile(r"([0-9]{1,30})")


def natural_key(name: str) -> str:
    """Sorts L2 before L10."""
    parts = _DIGITS.split(name)
    for position in range(1, len(parts), 2):
        parts[position] = "\1" + parts[position].zfill(30)
    return f"{''.join(parts)}\0{name}"
