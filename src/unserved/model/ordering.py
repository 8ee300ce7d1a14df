"""The order in which ids are listed."""

import re

_DIGITS = re.compile(r"([0-9]{1,30})")


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sorts L2 before L10."""
    return [int(part) if position % 2 else part for position, part in enumerate(_DIGITS.split(name))], name
