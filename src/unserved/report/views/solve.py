from unserved.report import assumptions
from unserved.report.blocks import Block, Focus, Network, Section, Table
from unserved.report.numbers import listed, number, percent
from unserved.studies.result import Result


def view(result: Result) -> Section:
    summary, off = result.summary, result.settings["off"]
    groups = result.groups.sort_values("criticality", ascending=False, kind="stable")
    cut, dispatch = result.demands.query("unserved_mw > 0"), result.dispatch
    full = result.bottlenecks.query("status != 'out'")["element"].drop_duplicates().tolist()
    losses = [
        f"{row.group} loses {percent(row.criticality)} ({number(row.unserved_mw)} MW)"
        for row in groups.itertuples()
        if row.criticality
    ]
    when = assumptions.when(result.model, result.settings["at"])
    findings = [f"With {listed(off, 8) or 'nothing'} out{when}, {listed(losses, 6) or 'every demand is served'}."]
    if losses:
        findings.append(f"Running at capacity: {listed(full, 6)}." if full else "No route from a supply is left.")
    if summary["fuel_mw"]:
        names = {"unmodelled": "fuel from outside the model"}
        fuels = (f"{number(mw)} MW of {names.get(name, name)}" for name, mw in summary["fuel_mw"].items())
        findings.append(f"Fuel burnt: {listed(fuels, 8)}.")
    if off:
        findings.append(f"System functionality is {number(summary['system_functionality'])} (1: the intact dispatch).")
    loading = dispatch.groupby("element")["loading"].max().to_dict()
    focus = Focus(off, full, dict(zip(cut["demand"], cut["unserved_mw"], strict=True))) if off or losses else None
    blocks: list[Block] = [
        Network("The network", loading, "Loading", focus=focus),
        Table("Groups", groups, terminal=True),
        Table("Customers cut", cut, terminal=len(result.demands) > len(groups)),
        Table(
            "Why",
            result.bottlenecks,
            "The shadow price is the most MW served for one more MW there; limits in series must be raised together.",
            terminal=True,
        ),
        Table("Dispatch", dispatch.sort_values("loading", ascending=False, kind="stable"), most_rows=500),
        Table("Fuel burnt", result.fuel, folded=True),
        Table(
            "Functionality",
            result.functionality,
            "The share of its intact duty that each element does, and could.",
            folded=True,
        ),
    ]
    return Section("One outage set", findings, blocks, assumptions.operating(result.model, result.settings["at"]))
