"""Kinds of equipment, their reliability data by type, and illustrative defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from unserved.errors import Fault
from unserved.model.cells import column_key
from unserved.model.spec import Column, Table
from unserved.model.timeline import HOURS_PER_YEAR

SWITCHES = ("breaker", "disconnector")
CONNECTIONS = ("line", "transformer")
KINDS = (*SWITCHES, *CONNECTIONS, "busbar", "current_transformer", "voltage_transformer", "arrester", "protection")
EVENT_TYPE = "switchgear"  # of the events that a layout brings
DEFAULT_BREAKER = "sf6"
LAYOUT_NAMES = (
    *("block", "bridge", "bridge_busbars", "double_bridge", "single_busbar"),
    *("double_busbar", "double_busbar_bypass", "ring", "breaker_and_a_half"),
)

DATA_COLUMNS = (
    Column("failure_rate", "number", "Failures, active and passive together.", "1/year", low=0),
    Column("active_share", "number", "Share of failures that are short circuits, and so trip breakers.", low=0, high=1),
    Column("repair_h", "number", "From a failure to the end of its repair.", "h", low=0),
    Column("switching_h", "number", "From a failure until it is isolated and the rest is restored.", "h", low=0),
    Column("planned_rate", "number", "Planned outages.", "1/year", low=0),
    Column("planned_h", "number", "Duration of each planned outage.", "h", low=0),
    Column("stuck_probability", "number", "Breaker: the chance that it fails to open on a fault.", low=0, high=0.2),
    Column("capital_cost", "number", "Price, installed.", "money", low=0),
    Column("lifetime_years", "number", "Economic life.", "years", positive=True),
    Column("upkeep", "number", "Operation and maintenance.", "money/year", low=0),
)
TYPES = Table(
    "switchgear",
    "Substation equipment by type. An empty cell keeps the illustrative default of that type.",
    (
        Column("type", "text", "A built-in type, such as sf6 or busbar, or a new one.", required=True),
        Column("kind", "text", "What a new type is.", choices=KINDS),
        *DATA_COLUMNS,
    ),
)


@dataclass(frozen=True)
class Equipment:
    kind: str
    failure_rate: float = 0.0
    active_share: float = 1.0
    repair_h: float = 0.0
    switching_h: float = 1.0
    planned_rate: float = 0.0
    planned_h: float = 0.0
    stuck_probability: float = 0.0
    capital_cost: float = 0.0
    lifetime_years: float = 40.0
    upkeep: float = 0.0
    illustrative: bool = False  # whether the failure rate is still ours

    @property
    def forced_h(self) -> float:
        return self.failure_rate * self.repair_h

    @property
    def maintenance_h(self) -> float:
        return self.planned_rate * self.planned_h

    def with_cells(self, cells: Mapping[str, Any]) -> "Equipment":
        """With the data that a table's row gives."""
        given = {column.name: cells[column.name] for column in DATA_COLUMNS if pd.notna(cells[column.name])}
        return replace(self, **given, illustrative=self.illustrative and "failure_rate" not in given)

    def faults(self, name: str, file: str, row: int) -> list[Fault]:
        found = [
            Fault(f"'{name}' has a {rate} but no duration", f"Give {hours} above 0.", file, row, hours)
            for rate, hours in (("failure_rate", "repair_h"), ("planned_rate", "planned_h"))
            if getattr(self, rate) and not getattr(self, hours)
        ]
        if self.forced_h + self.maintenance_h > HOURS_PER_YEAR / 4:
            remedy = "Check the units: rates are per year and times in hours. Cut sets suit rare outages only."
            found.append(Fault(f"'{name}' would be out for over a quarter of the year", remedy, file, row))
        return found


Catalogue = Mapping[str, Equipment]

# Round figures of a plausible size for 110-330 kV, from no survey. Lines and transformers have no price, as they are
# the same in every layout.
DEFAULTS: Catalogue = {
    "sf6": Equipment("breaker", 0.01, 0.5, 40, 1, 0.2, 40, 0.002, 250_000, 40, 2_000, True),
    "air_blast": Equipment("breaker", 0.04, 0.5, 60, 1, 1, 100, 0.01, 180_000, 30, 8_000, True),
    "disconnector": Equipment("disconnector", 0.002, 0.5, 8, 1, 0.05, 4, 0, 30_000, 40, 300, True),
    "busbar": Equipment("busbar", 0.02, 1, 8, 1, 0.2, 8, 0, 150_000, 40, 1_000, True),
    "current_transformer": Equipment("current_transformer", 0.001, 1, 12, 1, 0, 0, 0, 25_000, 40, 200, True),
    "voltage_transformer": Equipment("voltage_transformer", 0.002, 1, 12, 1, 0, 0, 0, 20_000, 40, 200, True),
    "arrester": Equipment("arrester", 0.001, 1, 6, 1, 0, 0, 0, 10_000, 40, 100, True),
    "protection": Equipment("protection", 0.02, 0, 4, 1, 0, 0, 0, 50_000, 20, 1_000, True),
    "line": Equipment("line", 0.5, 1, 10, 1, 1, 24, illustrative=True),
    "transformer": Equipment("transformer", 0.02, 1, 300, 1, 0.5, 60, illustrative=True),
}


def type_key(name: str) -> str:
    """Air-blast and air_blast are one type, as are SF₆ and sf6."""
    return column_key(name).replace("₆", "6")


def breaker_types(types: Catalogue) -> list[str]:
    return [name for name, data in types.items() if data.kind == "breaker"]


def catalogue(rows: pd.DataFrame, file: str, faults: list[Fault]) -> Catalogue:
    """The defaults, changed and added to by a typed `TYPES` table."""
    types, seen = dict(DEFAULTS), set()
    for row, cells in rows.to_dict("index").items():
        name, known = type_key(cells["type"]), DEFAULTS.get(type_key(cells["type"]))
        if not name:
            continue
        if name in seen:
            faults.append(Fault(f"the type '{name}' appears twice", "Remove one.", file, row, "type"))
        elif known and cells["kind"] not in ("", known.kind):
            faults.append(Fault(f"'{name}' is a built-in {known.kind}", "Choose another name.", file, row, "kind"))
        elif not known and (not cells["kind"] or pd.isna(cells["failure_rate"])):
            remedy = f"Give its kind and failure_rate, or change one of {', '.join(DEFAULTS)}."
            faults.append(
                Fault(f"'{name}' is a new type", remedy, file, row, "failure_rate" if cells["kind"] else "kind")
            )
        else:
            types[name] = (known or Equipment(cells["kind"])).with_cells(cells)
            faults += types[name].faults(name, file, row)
        seen.add(name)
    return types
