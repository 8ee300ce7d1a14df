"""What a view is made of. The terminal and the HTML page each draw these in their own way.

All text is plain and is escaped by whoever draws it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class Focus:
    """What choosing a table's row highlights on the network."""

    out: Sequence[str] = ()
    bottlenecks: Sequence[str] = ()
    cut: Mapping[str, float] = field(default_factory=dict)  # unserved MW by demand


@dataclass(frozen=True)
class Table:
    """Ranked rows. A column `x_stderr` is merged into `x`; a suffix such as `_mw` becomes the heading's unit."""

    title: str
    frame: pd.DataFrame
    note: str = ""
    terminal: Sequence[str] | bool = False  # whether the terminal shows it, or which of its columns
    headings: Mapping[str, str] = field(default_factory=dict)
    focus: Sequence[Focus] = ()  # one per row, for the leading rows
    most_rows: int = 200  # on the page, where 0 leaves it out; the CSV file has them all
    folded: bool = False  # detail that the page shows on a click


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[], "Figure"]  # called only for the page, so that the terminal never loads Plotly
    note: str = ""


@dataclass(frozen=True)
class Network:
    """The model's network, with elements coloured by a value from 0 up."""

    title: str
    values: Mapping[str, float]
    legend: str
    note: str = ""
    focus: Focus | None = None


@dataclass(frozen=True)
class Drawing:
    """Ready SVG. Whoever builds it escapes the text inside."""

    title: str
    svg: str
    note: str = ""


Block = Table | Chart | Network | Drawing


@dataclass(frozen=True)
class Section:
    """One study. Its first finding is the one that a manager should read."""

    title: str
    findings: Sequence[str]
    blocks: Sequence[Block]
    assumptions: Sequence[str] = ()
    doubts: Sequence[str] = ()  # the findings on how far uncertain data could move the result
    topics: Mapping[int, str] = field(default_factory=dict)  # a heading before the finding at each position
