"""A model under construction: what the checks read, derive into and report on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from unserved.errors import Fault
from unserved.model.cells import Findings, RawTable
from unserved.model.spec import Table

__all__ = ["Draft", "RawTable"]


@dataclass
class Draft:
    """Typed tables with defaults filled in. A cell that could not be read is blank, and already has its fault."""

    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    files: Mapping[str, str]
    found: Findings
    schema: Mapping[str, Table]
    streams: dict[str, str] = field(default_factory=dict)  # real ids by code, in an anonymised model
    used: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by table, the columns with anything entered

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def gives(self, table: str, *columns: str) -> bool:
        """Whether anything was entered in these columns. Most are empty, and a check of them can be left out."""
        return any(column in self.used[table] for column in columns)

    def fault(self, table: str, where: Any, column: str, problem: str, remedy: str) -> None:
        """Report each row where the mask holds. Both texts may use the row's cells, as in `{id}`."""
        if not where.any():
            return
        for row, cells in self.tables[table][where].to_dict("index").items():
            self.fault_at(table, row, column, problem.format_map(cells), remedy.format_map(cells))

    def fault_at(self, table: str, row: int, column: str, problem: str, remedy: str) -> None:
        self.found.faults.append(Fault(problem, remedy, self.files[table], row, column))

    def warn(self, table: str, where: Any, text: str) -> None:
        """One warning for all the rows where the mask holds, with their number and first few ids."""
        if where.any():
            ids = self.tables[table]["id"][where].tolist()
            shown = ", ".join(f"'{name}'" for name in ids[:3]) + (", ..." if len(ids) > 3 else "")
            self.found.warnings.append(f"{table}: {text} ({len(ids)}: {shown}).")

    def carrier(self, table: str, column: str) -> pd.Series:
        """The carrier of the node that each row names; "" where there is none."""
        carriers = dict(zip(self["nodes"]["id"], self["nodes"]["carrier"], strict=True))
        names = self[table][column]
        return pd.Series([carriers.get(name, "") if name else "" for name in names], index=names.index, dtype=object)
