"""A line with its interval."""

from collections.abc import Sequence
from typing import Any


def add_band(chart: Any, x: Sequence, low: Sequence[float], high: Sequence[float], colour: str, name: str = "") -> None:
    chart.add_scatter(
        x=[*x, *reversed(x)],
        y=[*high, *reversed(low)],
        mode="lines",
        fill="toself",
        fillcolor=colour,
        opacity=0.2,
        line={"width": 0},
        hoverinfo="skip",
        name=name,
        showlegend=bool(name),
    )
