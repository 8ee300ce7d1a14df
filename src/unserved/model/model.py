"""The immutable model."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unserved.errors import Fault, InputError, refuse, suggest
from unserved.model.build import build
from unserved.model.cells import RawTable
from unserved.model.checks.network import split_ids
from unserved.model.ordering import natural_key
from unserved.model.overlay import overlaid
from unserved.model.schema.registry import FORMAT, TABLES
from unserved.model.schema.spec import FAILING_TABLES
from unserved.model.timeline import Timeline, parse_times


class Model:
    """A checked description of an energy system. It never changes: every table it hands out is a copy.

    Build one with `unserved.load` or `Model.from_frames`. Members that start with an underscore serve the
    package's own layers.
    """

    def __init__(
        self,
        settings: Mapping[str, Any],
        tables: Mapping[str, RawTable],
        warnings: Iterable[str] = (),
        settings_file: str = "model.toml",
        streams: Mapping[str, str] | None = None,
        applied: Iterable[str] = (),
    ) -> None:
        self._applied = tuple(applied)  # the scenarios in force
        self._streams = dict(streams or {})
        self._draft, self._given = build(settings, tables, settings_file, self._streams)
        self._reader_warnings = tuple(warnings)

    @classmethod
    def from_frames(cls, name: str = "model", settings: Mapping[str, Any] | None = None, **tables: Any) -> "Model":
        """A model from DataFrames (or anything that makes one), passed by table name."""
        raw = {table: _raw(table, frame) for table, frame in tables.items()}
        return cls({"format": FORMAT, "name": name, **(settings or {})}, raw, settings_file="settings")

    @property
    def name(self) -> str:
        return self._draft.settings["name"]

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, None where it has no value."""
        return dict(self._draft.settings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._reader_warnings, *self._draft.found.warnings)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups of demands that results are reported for."""
        return tuple(sorted(set(self._draft["demands"]["group"]), key=natural_key))

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._draft["scenarios"]["scenario"]))

    @property
    def elements(self) -> pd.DataFrame:
        """What can fail, by id: `table`, `type`, `probability` (NaN: no data), `failure_rate` and `repair_h`."""
        return self._parts[self._parts["can_fail"]].drop(columns="can_fail")

    @cached_property
    def hash(self) -> str:
        """A fingerprint of the content. Row order and file format do not affect it."""
        digest = hashlib.sha256(repr(sorted(self.settings.items())).encode())
        for name, frame in self._entered.items():
            if len(frame):
                digest.update(repr((name, sorted(frame))).encode())
                if name == "profiles":
                    for _, values in sorted(frame.items()):
                        text = values.dtype == object
                        digest.update(repr(values.tolist()).encode() if text else values.to_numpy("<f8").tobytes())
                else:
                    rows = zip(*(frame[column].tolist() for column in sorted(frame)), strict=True)
                    digest.update("".join(sorted(map(repr, rows))).encode())
        return digest.hexdigest()[:16]

    def table(self, name: str) -> pd.DataFrame:
        """A table with every column, defaults and derived values filled in. Blank text is "", a blank number NaN."""
        return self._draft[self._known(name)].reset_index(drop=True)

    def given(self, name: str) -> pd.DataFrame:
        """A table as it was entered, less its empty columns."""
        return self._entered[self._known(name)].reset_index(drop=True)

    def replace(self, settings: Mapping[str, Any] | None = None, **tables: Any) -> "Model":
        """A new model with some settings or whole tables replaced. Start from `given` to edit a table."""
        raw = self._raw_tables() | {table: _raw(table, frame) for table, frame in tables.items()}
        return self._derived({**self.settings, **(settings or {})}, raw)

    def scenario(self, *names: str) -> "Model":
        """The model with these of its scenarios applied in turn."""
        changes = self._draft["scenarios"]
        for name in names:
            if name not in self.scenarios:
                known = f"The model has {', '.join(self.scenarios)}." if self.scenarios else "Add a scenarios table."
                raise refuse(f"unknown scenario '{name}'", suggest(name, self.scenarios, known))
        if not names:
            return self
        chosen = pd.concat([changes[changes["scenario"] == name] for name in names])
        file = self._draft.files["scenarios"]
        raw = overlaid(self._raw_tables(), chosen, file)
        try:
            return self._derived(self.settings | {"name": f"{self.name} ({' + '.join(names)})"}, raw, *names)
        except InputError as error:
            where = Fault(f"the scenario {' + '.join(names)} breaks the model", "See below.", file)
            raise InputError(where, *error.faults) from None

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self.elements)} elements, {len(self.groups)} groups>"

    @cached_property
    def _entered(self) -> dict[str, pd.DataFrame]:
        return {name: _without_empty_columns(frame) for name, frame in self._given.items()}

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline.of(self.table("profiles"))

    @cached_property
    def _parts(self) -> pd.DataFrame:
        """Everything that can be taken out by name, in natural order of id."""
        columns = ["table", "type", "probability", "failure_rate", "repair_h", "can_fail"]
        ids = sorted({part for name in FAILING_TABLES for part in self._draft[name]["id"].tolist()}, key=natural_key)
        return pd.DataFrame(dict(zip(columns, self._cells(ids, *columns), strict=True)), pd.Index(ids, name="id"))

    def _cells(self, ids: Iterable[str], *columns: str) -> list[np.ndarray]:
        """These parts' values, an array a column; `table` gives their table. An element hides a node of its name."""
        frames = {name: self._draft[name] for name in reversed(FAILING_TABLES) if len(self._draft[name])}

        def joined(column: str) -> np.ndarray:
            if column == "table":
                return np.repeat(np.array(list(frames), object), list(map(len, frames.values())))
            return np.concatenate([frame[column].to_numpy() for frame in frames.values()])

        row_of = {part: row for row, part in enumerate(joined("id"))}
        rows = np.fromiter(map(row_of.__getitem__, ids), np.int64)
        return [joined(column)[rows] for column in columns]

    def _ids(self, names: str | Iterable[str]) -> list[str]:
        """Checked ids of elements or nodes, from a list or from text separated by commas."""
        known = self._parts.index
        if isinstance(names, str):
            names = split_ids(names, known) if names.strip() else []
        ids = list(dict.fromkeys(map(str, names)))
        remedy = "`unserved check --out DIR` lists the elements."
        if faults := [Fault(f"unknown element '{n}'", suggest(n, known, remedy)) for n in ids if n not in known]:
            raise InputError(*faults)
        return ids

    def _step(self, at: str | int | None = None) -> int:
        """The position of a time step: by label, time or number from 1; by default that of highest total demand."""
        line = self._timeline
        if at is None and len(line) == 1:
            return 0
        if at is None:
            nominal = self._draft["demands"].groupby("profile")["mw"].sum()
            return int(np.argmax((line.factors(nominal.index) @ nominal.to_numpy()).round(6)))
        label = str(at)
        if label in line.labels:
            return line.labels.index(label)
        if label.isdecimal() and 1 <= int(label) <= len(line):
            return int(label) - 1
        asked = parse_times(pd.Series([label]), local=True)
        if line.times is not None and asked is not None and (line.times == asked[0]).sum() == 1:
            return int(np.argmax(line.times == asked[0]))
        remedy = f"Give a time or label of the profiles, such as '{line.labels[0]}', or a number from 1 to {len(line)}."
        raise refuse(f"there is no time step '{label}'", remedy)

    def _stream_names(self, ids: Iterable[str]) -> list[str]:
        """What each element's random stream is named after; anonymising does not change it."""
        return [self._streams.get(name, name) for name in ids]

    def _raw_tables(self) -> dict[str, RawTable]:
        return {name: RawTable(frame, self._draft.files[name]) for name, frame in self._entered.items()}

    def _derived(self, settings: Mapping[str, Any], raw: Mapping[str, RawTable], *applied: str) -> "Model":
        return Model(settings, raw, self._reader_warnings, streams=self._streams, applied=(*self._applied, *applied))

    @staticmethod
    def _known(name: str) -> str:
        if name not in TABLES:
            raise refuse(f"unknown table '{name}'", suggest(name, TABLES, f"The tables are {', '.join(TABLES)}."))
        return name


def _without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    def used(values: pd.Series) -> bool:
        return any(values.tolist()) if values.dtype == object else not values.array.isna().all()

    return frame[[name for name in (frame if len(frame) else ()) if used(frame[name])]]


def _raw(table: str, cells: Any) -> RawTable:
    frame = pd.DataFrame(cells)
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame:
        frame = frame.rename_axis("time")
    return RawTable.of(frame.reset_index() if frame.index.name in ("id", "time") else frame, table)
