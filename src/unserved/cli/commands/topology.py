from typing import Annotated, Any

from typer import Option

import unserved
from unserved.cli import options
from unserved.cli.run import Run
from unserved.cli.study import study


@study()
def topology(
    run: Run,
    max_paths: Annotated[int, Option(metavar="N", help="Stop counting a pair's simple paths here.")] = 1000,
    supply_nodes: Annotated[str | None, Option(metavar="A,B", help="Count paths from these nodes.")] = None,
    demand_nodes: Annotated[str | None, Option(metavar="A,B", help="Count paths to these nodes.")] = None,
    at: options.At = None,
) -> Any:
    """Links and nodes whose loss splits the network."""
    supplies, demands = (None if names is None else run.ids(names) for names in (supply_nodes, demand_nodes))
    return unserved.topology(run.model, max_paths=max_paths, supply_nodes=supplies, demand_nodes=demands, at=at)
