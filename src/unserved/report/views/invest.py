from typing import Any

import pandas as pd

from unserved.report import assumptions, charts
from unserved.report.blocks import Block, Chart, Section, Table
from unserved.report.numbers import counted, estimate, listed, number, percent
from unserved.studies.result import Result

_HEADINGS = {
    "ens_mwh": "Not supplied (MWh a year)",
    "saved_mwh": "Saves (MWh a year)",
    "base_mwh": "With nothing built (MWh a year)",
    "efficiency": "MWh per million",
    "ens_cost": "Cost of outages",
    "benefit_cost_ratio": "Benefit / cost",
    "clear": "Effect is clear",
    "ahead_of_next": "Sure of its lead",
    "expected_npv": "Expected NPV",
    "worst_ens_mwh": "Worst year (MWh)",
    "present_ens_cost": "Present cost of outages",
}
_SURE = 0.95
_MOST_DRAWN = 8


def view(result: Result) -> Section:
    tables = {name: _shown(table, result) for name, table in result.tables.items()}
    money = f"Money is in {result.summary['currency']}, a year but for the capital."
    lead = "A lead is sure as far as sampling goes; errors in the data are not in it."
    ranked = ["rank", "candidate", "annual_cost", "saved_mwh", "efficiency", "net_benefit", "ahead_of_next"]
    steps = ["adds", "replaces", "annual_cost", "ens_mwh", "saved_mwh", "total_cost", "knee"]
    blocks: list[Block] = [
        Table(
            "Each candidate alone",
            _without(tables["ranking"], "ens_mwh", "benefit"),
            f"{money} {lead}",
            ranked,
            _HEADINGS,
        ),
        Chart("Energy not supplied against annual cost", lambda: _curve(result), "Grey dots are other sets."),
        Table(
            "One after another",
            _without(tables["curve"], "step", "capital_cost", "ens_cost", "least_total_cost").replace(
                {"adds": {"": "nothing"}}
            ),
            "The rest are evaluated again after each pick.",
            steps,
            _HEADINGS,
            folded=True,
        ),
        Table(
            "Best sets",
            _without(tables["choices"], "annual_cost", "ens_cost", "saved_mwh", "net_benefit"),
            "",
            ["goal", "candidates", "capital_cost", "ens_mwh", "total_cost"],
            _HEADINGS,
        ),
    ]
    notes = [
        f"Annual cost is capital × (1 / lifetime + {percent(result.settings['interest_rate'])}), upkeep and losses.",
        "The only benefit is less energy not supplied. Savings on fuel or congestion count only as loss_cost.",
        f"Every set is judged in the same {result.settings['samples']:,} sampled states; ± is one standard error.",
    ]
    if "variants" in tables:
        settings = result.settings
        shown = ["plan", "capital_cost", "expected_npv", "largest_regret", "affordable", "meets_limit"]
        note = f"NPV is against building nothing, over {settings['horizon_years']} years."
        blocks.append(Table("Development variants", tables["variants"], note, shown, _HEADINGS))
        if len(settings["futures"]) > 1:
            blocks.append(Chart("Net present value in each future", lambda: _futures(result)))
        blocks += [
            Table("Variants by future", tables["outcomes"], headings=_HEADINGS, folded=True),
            Table("Variants by year", tables["years"], headings=_HEADINGS, folded=True),
        ]
        notes.append("Over the years, capital is spread as an annuity, and every demand grows at its future's rate.")
    blocks += [
        Table("Savings by group", tables["groups"], headings=_HEADINGS, folded=True),
        Table("Every set evaluated", tables["sets"], headings=_HEADINGS, folded=True),
    ]
    return Section("Investments", _findings(result), blocks, [*notes, *assumptions.operating(result.model)])


def _shown(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """Less the columns that say nothing in this run."""
    idle = {"affordable": result.settings["budget"] is None, "meets_limit": result.settings["max_ens_mwh"] is None}
    idle["replaces"] = "replaces" in table and not table["replaces"].astype(bool).any()
    table = table.drop(columns=[name for name, unused in idle.items() if unused], errors="ignore")
    for name in {"efficiency", "efficiency_stderr"} & set(table):
        table[name] *= 1e6
    if "ahead_of_next" in table:
        table["ahead_of_next"] = list(map(_sureness, table["ahead_of_next"]))
    return table


def _without(table: pd.DataFrame, *figures: str) -> pd.DataFrame:
    return table[[name for name in table if name.removesuffix("_stderr") not in figures]]


def _sureness(chance: float) -> str:
    return "–" if pd.isna(chance) else ">99%" if chance > 0.99 else f"{chance:.0%}"


def _of(row: pd.Series, name: str) -> str:
    return estimate(row[name], row[f"{name}_stderr"])


def _findings(result: Result) -> list[str]:
    ranking, curve, choices, money = result.ranking, result.curve, result.choices, result.summary["currency"]
    base, best, top = result.summary["base"], choices.iloc[0], ranking.iloc[0]
    findings = [_choice(result, best)]
    if top["clear"] and top["saved_mwh"] > 0:
        findings.append(
            f"Of {counted(len(ranking), 'candidate')}, {top['candidate']} does most for its cost: it saves "
            f"{_of(top, 'saved_mwh')} of the {number(base['ens_mwh'])} MWh a year not supplied, "
            f"for {number(top['annual_cost'])} {money} a year."
        )
    pairs = zip(ranking.iloc[:-1].itertuples(), ranking["candidate"][1:], strict=True)
    if close := [f"{row.candidate} from {other}" for row, other in pairs if row.clear and row.ahead_of_next < _SURE]:
        findings.append(f"The samples cannot tell {listed(close)}; raise --samples.")
    if idle := ranking.loc[~ranking["clear"], "candidate"].tolist():
        findings.append(f"Alone and at the model's demand, no clear effect comes from {listed(idle)}.")
    for knee in curve[curve["knee"]].itertuples():
        share = (base["ens_mwh"] - knee.ens_mwh) / (base["ens_mwh"] - curve["ens_mwh"].iloc[-1])
        findings.append(
            f"Returns fall off (the knee) at {number(knee.annual_cost)} {money} a year, once {knee.adds} is built: "
            f"that brings {percent(share)} of the curve's whole saving."
        )
    if "variants" in result.tables:
        findings.append(_variants(result))
    return findings


def _choice(result: Result, best: pd.Series) -> str:
    settings, money = result.settings, result.summary["currency"]
    within = "" if settings["budget"] is None else f" within {number(settings['budget'])} {money}"
    candidates = result.model.table("candidates") if result.model else None
    undone = [] if candidates is None else candidates.loc[candidates["undone_by"] != "", "id"].tolist()
    # Such projects are in the model, but not in the base, so the base loses more than the other studies show.
    start = f"Starting without {listed(undone)}, at today's demand" if undone else "At today's demand"
    left = f"{_of(best, 'ens_mwh')} MWh a year"
    if not best["meets_limit"]:
        limit = number(settings["max_ens_mwh"])
        nearest = f"building {best['candidates']} comes nearest, at {left}"
        return f"No set{within} meets the limit of {limit} MWh a year; {nearest}."
    if best["candidates"] == "nothing":
        verb = "pays" if result.summary["priced"] else "is needed" if settings["max_ens_mwh"] is not None else "helps"
        return f"{start} no investment{within} {verb}; {left} goes unsupplied."
    text = (
        f"{start} the best choice{within} is {best['candidates']}: it cuts the energy not supplied "
        f"from {number(result.summary['base']['ens_mwh'])} to {number(best['ens_mwh'])} MWh a year"
    )
    if result.summary["priced"]:
        text += f", for a net {'gain' if best['net_benefit'] >= 0 else 'cost'} of "
        text += f"{estimate(abs(best['net_benefit']), best['net_benefit_stderr'])} {money} a year"
    return text + (f"; {best['runner_up']} may be as good." if best["ahead_of_next"] < _SURE else ".")


def _variants(result: Result) -> str:
    variants, settings = result.variants, result.settings
    best, span = variants.iloc[0], f"Over {settings['horizon_years']} years"
    if not (best["affordable"] and best["meets_limit"]):
        return f"{span}, no affordable variant meets the limit in every year and future."
    several = len(settings["futures"]) > 1
    text = f"{span}, the variant '{best['plan']}' has the highest {'expected ' * several}NPV"
    text += f", {_of(best, 'expected_npv')} {result.summary['currency']}"
    if best["ahead_of_next"] < _SURE:
        text += f", though '{variants['plan'].iloc[1]}' may be as good"
    safest = variants.loc[variants["least_regret"], "plan"].iloc[0]
    regret = "; it also has the least regret" if safest == best["plan"] else f"; '{safest}' has the least regret"
    return f"{text}{regret * several}."


def _curve(result: Result) -> Any:
    curve, sets = result.curve, result.sets
    chart = charts.figure(f"Annual cost ({result.summary['currency']})", "Energy not supplied (MWh a year)", height=440)
    chart.add_scatter(
        x=sets["annual_cost"].tolist(),
        y=sets["ens_mwh"].tolist(),
        text=charts.labels(sets["candidates"]),
        mode="markers",
        marker_color=charts.PALETTE[-1],
        showlegend=False,
        name="",
    )
    chart.add_scatter(
        x=curve["annual_cost"].tolist(),
        y=curve["ens_mwh"].tolist(),
        error_y={"array": curve["ens_mwh_stderr"].tolist()},
        text=charts.labels(curve["adds"]),
        textposition=["top right"] * (len(curve) - 1) + ["top left"],
        cliponaxis=False,
        mode="lines+markers+text",
        line_color=charts.PALETTE[0],
        name="most efficient first",
    )
    marks = {
        "knee": (curve[curve["knee"]], "diamond-open", 1),
        result.choices["goal"].iloc[0]: (result.choices[:1], "circle-open", 2),
    }
    for name, (rows, symbol, colour) in marks.items():
        marker = {"symbol": symbol, "size": 12 + 6 * colour, "color": charts.PALETTE[colour], "line_width": 2}
        chart.add_scatter(
            x=rows["annual_cost"].tolist(), y=rows["ens_mwh"].tolist(), mode="markers", marker=marker, name=name
        )
    return chart.update_yaxes(rangemode="tozero").update_xaxes(tickformat=",")


def _futures(result: Result) -> Any:
    plans = result.variants["plan"].head(_MOST_DRAWN)
    chart = charts.figure(f"NPV ({result.summary['currency']})", "", height=150 + 50 * len(plans))
    for future, rows in result.outcomes.groupby("future", sort=False):
        rows = rows.set_index("plan").loc[plans]
        errors = {"array": rows["npv_stderr"].tolist(), "thickness": 1}
        chart.add_bar(
            y=charts.labels(plans), x=rows["npv"].tolist(), error_x=errors, name=charts.label(future), orientation="h"
        )
    return chart.update_yaxes(autorange="reversed", type="category").update_xaxes(tickformat=",")
