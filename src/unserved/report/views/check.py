from unserved.report.blocks import Section, Table
from unserved.report.numbers import counted, listed
from unserved.studies.result import Result

_HEADINGS = {"probability": "Probability out", "failure_rate": "Failures a year"}


def view(result: Result) -> Section:
    summary = result.summary
    sizes = [
        counted(rows, {"profiles": "time step", "scenarios": "scenario row"}.get(table, table.removesuffix("s")))
        for table, rows in summary["counts"].items()
        if rows
    ]
    findings = [
        f"The model is valid. It has {listed(sizes, 20)}.",
        f"{counted(summary['elements'], 'element')} can fail, "
        f"{summary['elements_with_failure_data']:,} of them with failure data.",
    ]
    if summary["scenarios"]:
        findings.append(f"It has {counted(len(summary['scenarios']), 'scenario')}: {listed(summary['scenarios'], 12)}.")
    blocks = [
        Table("Nominal demand", result.groups, terminal=True),
        Table("Elements", result.elements, "As the studies use them.", headings=_HEADINGS),
    ]
    return Section("The model", findings, blocks)
