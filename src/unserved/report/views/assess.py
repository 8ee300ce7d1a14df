"""The front page: the largest risks, whom they hit, how sure we are, and what helps most."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from unserved.report.blocks import Section, Table
from unserved.report.numbers import counted, listed, number, percent
from unserved.report.sections import section
from unserved.report.views.criticality import outage
from unserved.studies.adequacy.caveats import is_a_year
from unserved.studies.assess.plan import TOO_LARGE
from unserved.studies.result import Result

# The studies that speak to each, and how many of their findings are quoted.
_TOPICS = {
    "Largest risks": {"criticality": 2},
    "What to expect": {"adequacy": 1},
    "What helps most": {"importance": 1, "invest": 1},
}
_HEADINGS = {"worst_share": "Worst loss", "lole_h": "Hours short", "eens_mwh": "Not supplied (MWh)"}


def view(result: Result) -> Section:
    parts = result.parts
    shown = {name: section(part) for name, part in parts.items()}
    said = {
        topic: [line for name, most in studies.items() if name in shown for line in shown[name].findings[:most]]
        for topic, studies in _TOPICS.items()
    }
    if sum(map(len, said.values())) < 4:
        rest = [name for name in shown if name != "check" and not any(name in names for names in _TOPICS.values())]
        said["Also"] = [shown[name].findings[0] for name in rest[:3]]
    said["How sure"] = _sureness(result) + next((list(each.doubts[:2]) for each in shown.values() if each.doubts), [])
    findings: list[str] = []
    topics = {}
    for topic, lines in said.items():
        topics[len(findings)] = topic
        findings += lines
    blocks = []
    if "criticality" in parts:
        note = f"The worst outage is of up to {counted(parts['criticality'].settings['order'], 'element')}."
        if "adequacy" in parts:
            hours = parts["adequacy"].summary["period_h"]
            per = "a year" if is_a_year(hours) else f"in {number(hours)} h"
            note += f" Hours and MWh are expected values {per}, under random failures."
        blocks.append(Table("Who is at risk", _groups(parts), note, True, _HEADINGS))
        rankings = [block for block in shown["criticality"].blocks if isinstance(block, Table) and len(block.frame)]
        blocks += [replace(table, most_rows=0) for table in rankings[:1] if table.terminal]
    reasons: dict[str, list[str]] = {}
    for name, reason in result.summary["skipped"].items():
        reasons.setdefault(reason, []).append(name)
    notes = [f"Not run, as {reason}: {listed(names, 20)}." for reason, names in reasons.items()]
    return Section("Assessment", findings, blocks, notes, topics=topics)


def _groups(parts: Mapping[str, Result]) -> pd.DataFrame:
    table = parts["criticality"].groups[["group", "demand_mw"]].set_index("group")
    worst = parts["criticality"].contingencies.drop_duplicates("group").set_index("group")
    table["worst_outage"] = pd.Series({group: " + ".join(outage(row)) for group, row in worst.iterrows()}, dtype=object)
    table["worst_share"] = worst["criticality"].map(percent).astype(object)
    table = table.fillna({"worst_outage": "none found", "worst_share": "–"})
    if "adequacy" not in parts:
        return table.loc[[*worst.index, *table.index.difference(worst.index)]].reset_index()
    expected = parts["adequacy"].groups.set_index("group")[["lole_h", "lole_h_stderr", "eens_mwh", "eens_mwh_stderr"]]
    return table.join(expected).sort_values("eens_mwh", ascending=False, kind="stable").reset_index()


def _sureness(result: Result) -> list[str]:
    assert result.model is not None
    chances = result.model.elements["probability"]
    missing = int(chances.isna().sum())
    gaps = f", and {missing:,} of {len(chances):,} elements have none, so they count as perfect" if missing else ""
    lines = [
        "The model has no failure data, so this says what can happen, and not how likely it is."
        if missing == len(chances)
        else "Each outage's effect is exact for the model, and ± is one standard error of sampling. "
        f"Likelihoods are only as good as the failure data{gaps}."
    ]
    if large := [name for name, reason in result.summary["skipped"].items() if reason == TOO_LARGE]:
        lines.append(f"The model is large, so {listed(large, 20)} did not run; name them with --studies.")
    return lines
