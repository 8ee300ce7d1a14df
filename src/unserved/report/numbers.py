"""Numbers and names as people read them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_UNITS = {
    "_mwh": "MWh",
    "_mw": "MW",
    "_per_year": "per year",
    "_per_h": "per h",
    "_h": "h",
    "_km": "km",
    "_years": "years",
    "_days": "days",
}
_ACRONYMS = {"lolp", "lole", "edns", "eens", "ens", "raw", "rrw", "npv", "rmse", "lolf", "cvar"}


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, but every digit before the decimal point."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "inf" if value > 0 else "-inf"
    if abs(value) >= 10 ** (digits - 1) and abs(value) < 1e15:
        return f"{value:,.0f}"
    text = f"{value + 0.0:.{digits}g}" if abs(value) >= 1e-3 or value == 0 else f"{value:.{digits - 1}e}"
    # Rounding must not turn "nearly all" into "all".
    return number(value, digits + 1) if text == "1" and 1 - value > 1e-9 else text.replace("e-0", "e-")


def percent(share: float) -> str:
    if 0.995 <= share < 1 - 1e-9:
        return f"{100 * share:.{math.ceil(-math.log10(100 * (1 - share)) - 1e-6)}f}%"
    return f"{number(100 * share, 2)}%"


def chance(probability: float) -> str:
    """A probability for a sentence: 1.4%, or 1 in 2,900."""
    if not 1e-12 < probability < 0.01:
        return percent(probability)
    return f"1 in {float(f'{1 / probability:.2g}'):,.0f}"


def estimate(value: float, stderr: float) -> str:
    """A sampled figure, to the digits that its standard error supports."""
    if not (math.isfinite(value) and math.isfinite(stderr)) or stderr <= 1e-9 * abs(value):
        return number(value, 4)
    lead = math.floor(math.log10(stderr))
    last = lead - (stderr / 10**lead < 2.95)  # a second digit only for an error that starts with 1 or 2
    scale = math.floor(math.log10(max(abs(value), stderr)))
    if scale < -3:
        places = scale - last
        return f"({value / 10**scale:.{places}f} ± {stderr / 10**scale:.{places}f})e{scale}"
    places = max(0, -last)
    return f"{round(value, -last) + 0.0:,.{places}f} ± {round(stderr, -last):,.{places}f}"


def listed(names: Iterable[str], most: int = 4) -> str:
    """ "a, b and c", or "a, b and 7 more"."""
    names = list(names)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def heading(column: str) -> str:
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    if column == "mw":
        return "MW"
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in column.removesuffix(suffix).split("_"))
    return words[:1].upper() + words[1:] + (f" ({_UNITS[suffix]})" if suffix else "")


def cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}" if abs(int(value)) > 9999 else str(value)
    if isinstance(value, float | np.floating):
        return number(float(value))
    return "–" if value is None or value is pd.NA or value is pd.NaT else str(value)


def display(frame: pd.DataFrame, headings: Mapping[str, str]) -> list[tuple[str, list[str], list[float] | None]]:
    """For each column: its heading, its cells as text, and its numbers if it is numeric."""
    columns = []
    for name in frame:
        if str(name).endswith("_stderr") and name.removesuffix("_stderr") in frame:
            continue
        values = frame[name].tolist()
        if f"{name}_stderr" in frame:
            cells = list(map(estimate, values, frame[f"{name}_stderr"].astype(float)))
        else:
            cells = list(map(cell, values))
        numeric = pd.api.types.is_numeric_dtype(frame[name]) and not pd.api.types.is_bool_dtype(frame[name])
        columns.append((headings.get(name) or heading(str(name)), cells, values if numeric else None))
    return columns
