"""Charts of how criticality is distributed: over sets, scenarios and elements. Most show one group, from a menu."""

from functools import partial
from typing import Any

import pandas as pd

from unserved.report import charts
from unserved.report.blocks import Block, Chart, Table
from unserved.report.charts import add_menu, rows_layout, whiskers
from unserved.report.numbers import number
from unserved.studies.result import Result

_MOST_GROUPS, _MOST_BARS, _MOST_POINTS, _MOST_CHOICES, _NAMED = 8, 15, 100, 200, 1
_SHARE = "Unserved share of the group (%)"
_LOG = {"yaxis_type": "log", "yaxis_dtick": 1}


def harmful_sets(result: Result) -> list[Block]:
    occurrence, orders = result.occurrence, result.orders
    if occurrence.empty or orders["order"].max() < 2:
        return []
    groups = list(occurrence["group"].unique()[:_MOST_GROUPS])
    note = "A set that is worse than each of its subsets needs the element; the others may only contain it."
    return [
        Chart("How often each element is in a harmful set", partial(_occurrence, occurrence, groups), note),
        Chart("Harmful sets by order", partial(_orders, orders, groups)),
    ]


def by_scenario(result: Result) -> list[Block]:
    if "histogram" not in result.tables or (rows := result.histogram.query("high > 0 and probability > 1e-12")).empty:
        return []
    groups = list(result.changes.groupby("group")["unserved_mw"].max().nlargest(_MOST_GROUPS).index)
    note = "In steps of 5%. The rest of the probability is no loss. "
    note += "A point is missing where no state reached a range, or under 10⁻¹²."
    return [Chart("How much is lost under each scenario, and how often", partial(_scenarios, rows, groups), note)]


def by_element(result: Result, groups: list[str]) -> list[Block]:
    table = result.importance.query("seen and group in @groups")
    note = "With that element out and the rest at random"
    blocks: list[Block] = [
        Chart(
            "Mean criticality with each element out", partial(_means, table, groups), f"{note}; ± one standard error."
        ),
        Chart("One element's distribution", partial(_chosen, result.forced_histogram, table, groups), f"{note}."),
    ]
    if len(result.groups) > 1 and len(clear := table.query("fussell_vesely > 0 and birnbaum > birnbaum_stderr")):
        blocks.append(Chart("Importance for each group", partial(_importance, clear, groups)))
    return blocks


def failure_counts(result: Result) -> list[Block]:
    if "failure_counts" not in result.tables or (table := result.failure_counts).empty:
        return []
    assert result.model
    title, whole = f"Number of failures in {number(result.model.settings['period_h'])} h", table["element"] == ""
    note = (
        "Of all elements that have a failure rate, harmless failures too, by Poisson's law. Repair takes no time here."
    )
    return [
        Chart(title, partial(_counts, table[whole]), note),
        Table(
            f"{title}, by element", table[~whole], headings={"probability_at_least": "That many or more"}, folded=True
        ),
    ]


def _occurrence(table: pd.DataFrame, groups: list[str]) -> Any:
    height = min(int(table["group"].value_counts().max()), _MOST_BARS)
    chart, owners = charts.figure("Sets", "", xaxis_type="log", xaxis_dtick=1, **rows_layout(height, 30)), []
    for group in groups:
        rows = table[table["group"] == group].nlargest(_MOST_BARS, ["harmful_sets", "worse_than_subsets"])
        for colour, column in zip(charts.PALETTE, ("harmful_sets", "worse_than_subsets"), strict=False):
            look = {"name": column.replace("_", " "), "orientation": "h", "marker_color": colour}
            chart.add_bar(x=rows[column].tolist(), y=charts.labels(rows["element"]), **look)
            owners.append(group)
    return add_menu(chart, owners)


def _orders(table: pd.DataFrame, groups: list[str]) -> Any:
    chart, owners = charts.figure("Elements out", "Sets", xaxis_dtick=1, height=320, **_LOG), []
    for group in groups:
        rows = table[table["group"] == group]
        for colour, column in zip(
            charts.PALETTE, ("harmful_sets", "worse_than_subsets", "critical_sets"), strict=False
        ):
            counts = rows[column].tolist()
            look = {"name": column.replace("_", " "), "marker_color": colour, "textposition": "outside"}
            chart.add_bar(x=rows["order"].tolist(), y=counts, text=[f"{n:,}" for n in counts], cliponaxis=False, **look)
            owners.append(group)
    return add_menu(chart, owners)


def _middles(rows: pd.DataFrame) -> list[float]:
    return (50 * (rows["low"] + rows["high"])).round(6).tolist()


def _scenarios(table: pd.DataFrame, groups: list[str]) -> Any:
    chart, owners = charts.figure(_SHARE, "Probability", xaxis_range=[0, 101], yaxis_type="log"), []
    places = {name: place for place, name in enumerate(table["scenario"].unique())}
    for group in groups:
        for name, rows in table[table["group"] == group].groupby("scenario", sort=False):
            place = places[name] % len(charts.PALETTE)
            marker = {"color": charts.PALETTE[place], "symbol": 100 + place, "size": 9, "line_width": 2}
            look = {"name": charts.label(name), "mode": "markers", "marker": marker}
            chart.add_scatter(x=_middles(rows), y=rows["probability"].tolist(), **look)
            owners.append(group)
    return add_menu(chart, owners)


def _means(table: pd.DataFrame, groups: list[str]) -> Any:
    chart = charts.figure(_SHARE, "", **rows_layout(min(int(table["group"].value_counts().max()), _MOST_BARS)))
    for group in groups:
        rows = table[table["group"] == group].nlargest(_MOST_BARS, "mean_if_out")
        look = {"orientation": "h", "error_x": whiskers(100 * rows["mean_if_out_stderr"]), "showlegend": False}
        chart.add_bar(x=(100 * rows["mean_if_out"]).tolist(), y=charts.labels(rows["element"]), **look)
    return add_menu(chart.update_traces(marker_color=charts.PALETTE[0]), groups)


def _chosen(histogram: pd.DataFrame, table: pd.DataFrame, groups: list[str]) -> Any:
    """A trace per group; the menu swaps in another element's values."""
    elements = table.groupby("element")["mean_if_out"].max().nlargest(_MOST_CHOICES).index
    rows = histogram[(histogram["high"] > 0) & histogram["element"].isin(elements) & histogram["group"].isin(groups)]
    points: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for element, group, x, y in zip(rows["element"], rows["group"], _middles(rows), rows["probability"], strict=True):
        points.setdefault((element, group), []).append((x, float(f"{y:.3g}")))

    def values(element: str) -> dict[str, list]:
        own = [points.get((element, group), []) for group in groups]
        return {axis: [[point[k] for point in series] for series in own] for k, axis in enumerate("xy")}

    chart = charts.figure(_SHARE, "Probability", xaxis_range=[0, 101], yaxis_type="log", showlegend=True)
    for place, (group, x, y) in enumerate(zip(groups, *values(elements[0]).values(), strict=True)):
        chart.add_scatter(x=x, y=y, name=charts.label(group), mode="markers", marker={"symbol": place, "size": 8})
    buttons = [{"label": charts.label(name), "method": "restyle", "args": [values(name)]} for name in elements]
    menu = {"buttons": buttons, "x": 1, "xanchor": "right", "y": 1.02, "yanchor": "bottom"}
    return chart.update_layout(updatemenus=[menu], legend={"y": -0.25, "yanchor": "top"}, height=420)


def _importance(table: pd.DataFrame, groups: list[str]) -> Any:
    axes = "Birnbaum (criticality added while out)", "Fussell–Vesely (share of the loss)"
    chart, owners = charts.figure(*axes, xaxis_type="log", yaxis_type="log", yaxis_dtick="D2"), []
    for group in groups:
        if len(rows := table[table["group"] == group].nlargest(_MOST_POINTS, "fussell_vesely")):
            x, y, names = rows["birnbaum"].tolist(), rows["fussell_vesely"].tolist(), charts.labels(rows["element"])
            look = {"mode": "markers+text", "textposition": "top center", "cliponaxis": False, "showlegend": False}
            marker = {"size": 9, "color": charts.PALETTE[0]}
            chart.add_scatter(
                x=x, y=y, text=names[:_NAMED], hovertext=names, hoverinfo="text+x+y", marker=marker, **look
            )
            owners.append(group)
    return add_menu(chart, owners)


def _counts(rows: pd.DataFrame) -> Any:
    chart = charts.figure("Failures", "Probability", height=300)
    return chart.add_bar(x=rows["failures"].tolist(), y=rows["probability"].tolist())
