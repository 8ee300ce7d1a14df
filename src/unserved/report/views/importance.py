from functools import partial
from typing import Any

import pandas as pd

from unserved.report import assumptions, charts, criticality_charts
from unserved.report.blocks import Block, Chart, Network, Section, Table, each_out
from unserved.report.charts import add_menu, bar_range, rows_layout, whiskers
from unserved.report.numbers import counted, estimate, listed, number, percent, share
from unserved.report.tables import with_errors
from unserved.report.uncertainty import with_intervals
from unserved.report.views.random_outages import notes
from unserved.studies.result import Result

_MEASURES = ("element", "probability", "birnbaum", "fussell_vesely", "raw", "rrw")
_HEADINGS = {"fussell_vesely": "Fussell–Vesely", "probability": "Probability out"}
_MOST_GROUPS, _MOST_BARS, _MOST_NAMED = 8, 15, 10
_KEY = (
    "Birnbaum: the mean criticality with the element out, less that with it perfect. Fussell–Vesely: the share of the "
    "mean that goes if it never fails. RAW: the factor by which the mean rises while it is out. RRW: the factor by "
    "which it falls if it never fails."
)


def view(result: Result) -> Section:
    overall, table = result.overall.query("seen"), result.importance.query("seen")
    groups = result.groups.sort_values("unserved_mw", ascending=False, kind="stable")
    shares = overall.set_index("element")["fussell_vesely"].clip(lower=0).dropna()
    blocks: list[Block] = [
        Table("Mean loss by group", groups, "While every element fails at random.", True),
        _ranking("Importance for all demand", overall, terminal=True),
    ]
    if len(shares):
        note = "Fussell–Vesely, with 95% intervals. Shares add up to more than 100% where it takes several failures."
        blocks.append(Chart("Share of the loss that each element accounts for", partial(_bars, overall), note))
        note = "Towards the top right, an element is both often at fault and badly missed."
        blocks.append(Chart("Fussell–Vesely against Birnbaum", partial(_scatter, overall), note))
        note = "Elements with under 0.1% of the loss are grey."
        blocks.append(Network("Where the expected loss comes from", shares[shares >= 1e-3].to_dict(), "Share", note))
    hit = [group for group in groups["group"] if group in set(table["group"])][:_MOST_GROUPS]
    if hit:
        note = "With the element out and the rest at random, in steps of 2%. The rest of the probability is no loss."
        blocks.append(Chart("How much is lost, and how often", partial(_histograms, result, hit), note))
        blocks += criticality_charts.by_element(result, hit)
        note = "Ranges into which criticality clusters, and the elements whose outage most often leads to each."
        blocks.append(Table("Bands of criticality", _bands(result.bands), note, folded=True))
    for group in hit if len(groups) > 1 else ():
        blocks.append(_ranking(f"Importance for {group}", table[table["group"] == group], folded=True))
    blocks += criticality_charts.failure_counts(result)
    section = Section("Importance of the elements", _findings(result, overall, groups), blocks, notes(result))
    return with_intervals(section, result)


def _findings(result: Result, overall: pd.DataFrame, groups: pd.DataFrame) -> list[str]:
    summary = result.summary
    total, rare = summary["total"], number(summary["unseen_probability"], 2)
    when = assumptions.when(result.model, result.settings["at"])
    loss = f"Random failures leave a mean of {estimate(total['unserved_mw'], total['unserved_mw_stderr'])} MW unserved"
    loss += when
    leaders = overall[overall["fussell_vesely"] > 0]
    if not total["unserved_mw"]:
        unseen = f"No sampled state loses load{when}; with 95% confidence, the probability of a loss is below {rare}."
        findings = [f"No state that can occur loses load{when}." if summary["exact"] else unseen]
    elif leaders.empty:
        findings = [f"{loss}."]
    else:
        top = leaders.iloc[0]
        part = top["fussell_vesely"]
        shown = share(part, top["fussell_vesely_stderr"])
        findings = [
            f"{loss}; {top['element']} seems to cause the most, but it takes more samples to be sure."
            if top["fussell_vesely_margin"] > part
            else f"{loss}; if {top['element']} never failed, {shown} of that would go."
        ]
    if len(groups) > 1 and total["unserved_mw"]:
        worst = groups.loc[groups["mean_criticality"].idxmax()]
        mean = share(worst["mean_criticality"], worst["mean_criticality_stderr"])
        findings.append(f"The most exposed group is {worst['group']}, with a mean criticality of {mean}.")
    if (overall["birnbaum"] > 0).any():
        top = overall.loc[overall["birnbaum"].idxmax()]
        added = estimate(*(total["demand_mw"] * top[name] for name in ("birnbaum", "birnbaum_stderr")))
        findings.append(f"The outage that hurts most is that of {top['element']}: it adds {added} MW while it lasts.")
    helping = result.importance.query("birnbaum < -2 * birnbaum_margin")  # of so many, some pass 95% by chance
    if len(helping):
        pairs = (f"{row.element} ({row.group})" for row in helping.sort_values("birnbaum").itertuples())
        findings.append(f"Some outages relieve a group, so their measures are negative: {listed(pairs, 3)}.")
    if idle := summary["elements"] - result.importance.query("seen")["element"].nunique():
        bound = "" if summary["exact"] else f" in any state evaluated; their Birnbaum measures are below {rare}"
        findings.append(f"{counted(idle, 'element has', 'elements have')} no effect{bound}.")
    return findings


def _ranking(title: str, rows: pd.DataFrame, *, terminal: bool = False, folded: bool = False) -> Table:
    focus = each_out(rows["element"])
    return Table(title, with_errors(rows, *_MEASURES), _KEY, terminal, _HEADINGS, focus, 60, folded)


def _bands(bands: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (group, _), band in bands[bands["band"] > 0].groupby(["group", "band"], sort=False):
        top = band.iloc[0]
        reach = f"{percent(top['low'])} to {percent(top['high'])}"
        names = ", ".join(band["element"].head(_MOST_NAMED))
        rows.append((group, reach, top["probability"], top["probability_stderr"], names))
    columns = ["group", "criticality", "highest_probability", "highest_probability_stderr", "likeliest_elements"]
    return pd.DataFrame(rows, columns=columns)


def _bars(overall: pd.DataFrame) -> Any:
    rows = overall.dropna(subset="fussell_vesely").head(_MOST_BARS)
    chart = charts.figure("Share of the mean unserved MW (%)", "", **rows_layout(len(rows)))
    parts, errors = 100 * rows["fussell_vesely"], whiskers(100 * rows["fussell_vesely_margin"])
    chart.update_xaxes(range=bar_range(parts, 100 * rows["fussell_vesely_margin"]))
    return chart.add_bar(x=parts.tolist(), y=charts.labels(rows["element"]), orientation="h", error_x=errors)


def _scatter(overall: pd.DataFrame) -> Any:
    rows = overall[(overall["fussell_vesely"] > 0) & (overall["birnbaum"] > overall["birnbaum_stderr"])].head(300)
    chart = charts.figure("Birnbaum (criticality added while out)", "Fussell–Vesely (share of the loss)")
    for update, column in ((chart.update_xaxes, "birnbaum"), (chart.update_yaxes, "fussell_vesely")):
        update(type="log", dtick=1 if rows[column].max() > 100 * rows[column].min() else "D2")
    x, y = rows["birnbaum"].tolist(), rows["fussell_vesely"].tolist()
    return chart.add_scatter(x=x, y=y, text=charts.labels(rows["element"]), mode="markers", marker={"size": 9})


def _histograms(result: Result, groups: list[str]) -> Any:
    """One group at a time, chosen from a menu."""
    chart = charts.figure("Unserved share of the group (%)", "Probability", yaxis_type="log", xaxis_range=[0, 101])
    plain, forced, table, owners = result.histogram, result.forced_histogram, result.importance, []
    plain, forced, table = plain[plain["high"] > 0], forced[forced["high"] > 0], table[table["seen"]]
    places = forced.groupby("group").indices
    for group in groups:
        leading = table[table["group"] == group].nlargest(3, "birnbaum")["element"]
        own = forced.iloc[places.get(group, [])]
        series = [("nothing forced out", plain[plain["group"] == group])]
        series += [(f"{element} out", own[own["element"] == element]) for element in leading]
        for position, (name, rows) in enumerate(series):
            colour = ("#999999", *charts.PALETTE)[position]
            x, y = (50 * (rows["low"] + rows["high"])).tolist(), rows["probability"].tolist()
            place = {"width": 0.48, "offset": 0.48 * position - 0.96}
            chart.add_bar(x=x, y=y, name=charts.label(name), marker_color=colour, **place)
            owners.append(group)
    return add_menu(chart.update_layout(barmode="overlay", yaxis_dtick=1), owners)
