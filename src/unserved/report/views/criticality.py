from dataclasses import replace
from typing import Any

import pandas as pd

from unserved.report import assumptions, charts
from unserved.report.blocks import Block, Chart, Focus, Network, Section, Table
from unserved.report.numbers import chance, counted, listed, number, percent
from unserved.studies.result import Result

_COLUMNS = ["outage", "group", "criticality", "unserved_mw", "probability", "risk", "critical"]
_MOST_ROWS, _MOST_GROUPS = 150, 12


def view(result: Result) -> Section:
    table = result.contingencies
    worse = table[table["worse_than_subsets"]]
    by_risk = worse[worse["risk"] > 0].sort_values("risk", ascending=False, kind="stable")
    focuses = _focuses(result)
    occurrence = result.occurrence
    worst = occurrence.groupby("element")["worst_criticality"].max().to_dict()
    hint = "Each element has the worst criticality of the sets that need it. Choose a row below to see that outage."
    blocks: list[Block] = [
        Network("Where the weak points are", worst, "Criticality", hint),
        _ranking("Largest risks", by_risk, focuses, "Risk is probability × criticality.", True),
        _ranking("Worst outages", table, focuses, "Criticality is the share of the group's demand unserved.", True),
    ]
    if len(by_risk):
        note = "Further up is worse, and further right likelier."
        blocks.append(Chart("How bad, and how likely", lambda: _scatter(by_risk), note))
    hit = worse["group"].drop_duplicates().tolist()
    for group in hit[:_MOST_GROUPS] if len(result.groups) > 1 else ():
        ranking = _ranking(f"Worst for {group}", worse[worse["group"] == group], focuses, most=40)
        blocks.append(replace(ranking, folded=True))
    blocks += [
        Table("Elements that occur most", occurrence, "A harmful set leaves some of the group unserved.", folded=True),
        Table("Sets by order", result.orders, "The mean is over the harmful sets.", folded=True),
    ]
    notes = [
        "Everything outside a set works. A set's probability is that of all its elements being out at once, "
        "independently; common causes count only where the model lists them as events.",
        "A set is critical if it reaches its order's threshold and is worse than each of its subsets.",
        *assumptions.operating(result.model, result.settings["at"]),
    ]
    return Section("Critical outages", _findings(result, worse, by_risk), blocks, notes)


def outage(row: pd.Series) -> list[str]:
    return [name for column, name in row.items() if str(column).startswith("element_") and name]


def harm(row: pd.Series) -> str:
    return f"leaves {percent(row['criticality'])} of {row['group']} unserved ({number(row['unserved_mw'])} MW)"


def _findings(result: Result, worse: pd.DataFrame, by_risk: pd.DataFrame) -> list[str]:
    order, when = result.settings["order"], assumptions.when(result.model, result.settings["at"])
    scope = f"{counted(result.summary['sets'], 'set')} of up to {counted(order, 'element')}"
    short = [
        f"{number(row.intact_unserved_mw)} MW of {row.group}"
        for row in result.groups.itertuples()
        if row.intact_unserved_mw
    ]
    findings = [f"Even with nothing out, {listed(short)} goes unserved{when}."] if short else []
    further = " further" if short else ""
    if worse.empty:
        return [*findings, f"None of the {scope} cuts any customer{further}{when}."]
    if len(by_risk):
        top = by_risk.iloc[0]
        findings.append(
            f"The largest risk{when} is losing {listed(outage(top), 9)}: it {harm(top)}, "
            f"and has a probability of {chance(top['probability'])}."
        )
    worst = f"worst case of up to {order} out{when}" if order > 1 else f"worst single failure{when}"
    if len(by_risk) and by_risk.index[0] == worse.index[0]:
        findings.append(f"That is also the {worst}.")
    else:
        findings.append(f"The {worst} is losing {listed(outage(worse.iloc[0]), 9)}: it {harm(worse.iloc[0])}.")
    singles = worse.loc[worse["order"] == 1, "element_1"].drop_duplicates().tolist()
    findings.append(
        f"{counted(len(singles), 'element')} can cut customers alone: {listed(singles)}."
        if singles
        else f"No single failure cuts a customer{further}; it takes at least {worse['order'].min()} at once."
    )
    names = [column for column in worse if column.startswith("element_")]
    critical = len(worse.loc[worse["critical"], names].drop_duplicates())
    harmful = len(worse[names].drop_duplicates())
    findings.append(
        f"Of {scope}, {counted(harmful, 'does', 'do')} more harm than any part of the set; "
        f"{counted(critical, 'of those reaches', 'of those reach')} the threshold for being critical."
    )
    if safe := [group for group in result.groups["group"] if group not in set(worse["group"].unique())]:
        findings.append(f"None of them harms {listed(safe)}.")
    return findings


def _focuses(result: Result) -> dict[tuple[str, ...], Focus]:
    focuses = {}
    if "explanations" in result.tables:
        table = result.explanations
        for members, rows in table.groupby([column for column in table if column.startswith("element_")]):
            out, cut = tuple(name for name in members if name), rows[rows["role"] == "cut"]
            limits = rows.loc[rows["role"] == "bottleneck", "id"].drop_duplicates().tolist()
            focuses[out] = Focus(out, limits, dict(zip(cut["id"], cut["mw"].round(4), strict=True)))
    return focuses


def _ranking(
    title: str,
    rows: pd.DataFrame,
    focuses: dict[tuple[str, ...], Focus],
    note: str = "",
    terminal: bool = False,
    most: int = _MOST_ROWS,
) -> Table:
    sets = [tuple(outage(row)) for _, row in rows.head(most).iterrows()]
    names = pd.Series([" + ".join(members) for members in sets], rows.index[:most], dtype=object)
    frame = rows.assign(outage=names)[_COLUMNS]
    if not rows["probability"].any():
        frame = frame.drop(columns=["probability", "risk"])
    focus = [focuses.get(members, Focus(members)) for members in sets]
    return Table(title, frame, note, terminal, focus=focus, most_rows=most)


def _scatter(by_risk: pd.DataFrame) -> Any:
    chart = charts.figure("Probability of the outage", "Unserved share of the group (%)", xaxis_type="log")
    leading = by_risk[(by_risk["rank"] <= 150) | (by_risk["risk_rank"] <= 150)].head(2000)
    for position, (group, rows) in enumerate(leading.groupby("group")):
        chart.add_scatter(
            x=rows["probability"].tolist(),
            y=(100 * rows["criticality"]).tolist(),
            name=charts.label(group),
            text=charts.labels(" + ".join(outage(row)) for _, row in rows.iterrows()),
            mode="markers",
            marker={"symbol": position % 8, "size": 8, "opacity": 0.8},
        )
    return chart
