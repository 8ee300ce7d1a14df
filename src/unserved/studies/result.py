"""What every study returns."""

import html
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from unserved._version import __version__
from unserved.model import Model

_NOTEBOOK_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A study's findings. Each of `tables` is an attribute too, and is saved as the CSV file of its name."""

    study: str
    model: Model | None
    settings: Mapping[str, Any]
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()
    parts: Mapping[str, "Result"] = field(default_factory=dict)  # the studies inside an assessment

    def __post_init__(self) -> None:
        if hidden := self.tables.keys() & self.__dataclass_fields__.keys():
            raise ValueError(f"a field would hide the tables {hidden}")
        inherited = self.model.warnings if self.model else ()
        object.__setattr__(self, "warnings", tuple(dict.fromkeys((*inherited, *self.warnings))))

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"this result has no '{name}'; its tables are {', '.join(tables) or 'in its parts'}")
        return tables[name].copy()

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.tables]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the summary, and what is needed to repeat the run. NaN and infinity become None."""
        run = {
            "study": self.study,
            "version": __version__,
            "model": self.model and self.model.name,
            "model_hash": self.model and self.model.hash,
            "seed": self.settings.get("seed"),
            "settings": self.settings,
            "warnings": self.warnings,
        }
        parts = {"studies": {name: part.to_dict() for name, part in self.parts.items()}} if self.parts else {}
        return _plain({**run, **self.summary, **parts})

    def __repr__(self) -> str:
        sizes = [f"{name} ({len(table)} rows)" for name, table in self.tables.items()]
        return f"<{self._title}: {', '.join([*sizes, *self.parts])}>"

    def _repr_html_(self) -> str:
        lines = [f"<h3>{html.escape(self._title)}</h3>"]
        lines += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in self.warnings]
        for position, (name, table) in enumerate(self.tables.items()):
            rows = table.head(_NOTEBOOK_ROWS).to_html(index=False, border=0, na_rep="")
            caption = f"<summary>{html.escape(name)}: {len(table):,} rows</summary>"
            lines.append(f"<details{'' if position else ' open'}>{caption}{rows}</details>")
        return "\n".join([*lines, *(part._repr_html_() for part in self.parts.values())])

    @property
    def _title(self) -> str:
        return f"{self.study} of {self.model.name}" if self.model else self.study


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is pd.NA or value is pd.NaT:
        return None
    return value if value is None or isinstance(value, str | int) else str(value)
