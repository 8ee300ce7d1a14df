"""What all charts share: one look, and colours that colour-blind readers can tell apart."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# The Okabe–Ito palette.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
SEQUENTIAL = "Cividis"


def figure(x: str, y: str, **layout: Any) -> "Figure":
    """An empty chart. Give each axis title its unit, and add traces with `add_bar`, `add_scatter` and so on."""
    from plotly.graph_objects import Figure

    axis = {"gridcolor": "#e6e8eb", "zerolinecolor": "#9aa1a9", "automargin": True, "exponentformat": "power"}
    axis |= {"title": {"standoff": 14, "font": {"size": 14}}, "ticklabelstandoff": 4}
    look = {
        "colorway": PALETTE,
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2329"},
        "margin": {"l": 10, "r": 20, "t": 30, "b": 10},
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        "xaxis": axis,
        "yaxis": axis,
    }
    chart = Figure(layout={"template": {"layout": look}, "height": 380})
    return chart.update_layout(xaxis_title=label(x), yaxis_title=label(y)).update_layout(**layout)


def label(text: object) -> str:
    """Plotly reads tags in its labels, so a user's text must pass through here."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def labels(texts: Iterable[object]) -> list[str]:
    return [label(text) for text in texts]
