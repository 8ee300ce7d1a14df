"""The report: one HTML file that needs nothing else."""

import json
from dataclasses import asdict, replace
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from unserved.report import assumptions, network, numbers
from unserved.report.blocks import Chart
from unserved.report.sections import section
from unserved.studies.result import Result


def page(result: Result) -> str:
    front = section(result)
    parts = [(name, part, section(part)) for name, part in result.parts.items()]
    # What all the parts assume of the network is said once.
    said = {line for *_, shown in parts for line in shown.assumptions}
    shared = [line for line in assumptions.operating(result.model) if line in said]
    front = replace(front, assumptions=[*shared, *front.assumptions])
    parts = [
        (name, part, replace(shown, assumptions=[line for line in shown.assumptions if line not in shared]))
        for name, part, shown in parts
    ]
    charts = any(isinstance(block, Chart) for shown in [front, *(part[2] for part in parts)] for block in shown.blocks)
    template = _environment().get_template("report.html")
    return template.render(
        result=result, run=result.to_dict(), front=front, parts=parts, plotly=_plotly() if charts else ""
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("unserved.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(network=network, numbers=numbers, asdict=asdict, chart_data=_chart_data)
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment


def _chart_data(chart: Chart) -> Any:
    return json.loads(chart.draw().to_json())


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()
