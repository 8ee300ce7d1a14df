"""A model as the package's own layers see it. None of this is public, and its tables must not be changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from unserved.errors import Fault, InputError, refuse, suggest
from unserved.model.cells import Columns, RawTable, frame_of
from unserved.model.draft import Draft
from unserved.model.names import natural_key, split_ids
from unserved.model.spec import FAILING_TABLES
from unserved.model.timeline import Timeline, parse_times


@dataclass(frozen=True, eq=False)
class Contents:
    draft: Draft  # every table, with defaults and derived values
    typed: Mapping[str, tuple[Columns, pd.Index]]  # every table's columns as entered, and its row numbers
    reader_warnings: tuple[str, ...]
    applied: tuple[str, ...]  # the scenarios in force

    @property
    def streams(self) -> Mapping[str, str]:
        return self.draft.streams

    @cached_property
    def given(self) -> dict[str, pd.DataFrame]:
        """Every table, typed, with its blanks."""
        return {name: frame_of(*table) for name, table in self.typed.items()}

    @cached_property
    def entered(self) -> dict[str, pd.DataFrame]:
        """The same, less the empty columns."""
        return {name: frame_of(self.filled_in(name), rows) for name, (_, rows) in self.typed.items()}

    def filled_in(self, table: str) -> Columns:
        return {column: self.typed[table][0][column] for column in self.draft.used[table]}

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.draft["profiles"].reset_index(drop=True))

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Everything that can be taken out by name, in natural order of id."""
        columns = ["table", "type", "probability", "failure_rate", "repair_h", "can_fail"]
        ids = sorted({part for name in FAILING_TABLES for part in self.draft[name]["id"].tolist()}, key=natural_key)
        return pd.DataFrame(dict(zip(columns, self.cells(ids, *columns), strict=True)), pd.Index(ids, name="id"))

    @cached_property
    def elements(self) -> pd.DataFrame:
        return self.parts[self.parts["can_fail"]].drop(columns="can_fail")

    def cells(self, ids: Iterable[str], *columns: str) -> list[np.ndarray]:
        """These parts' values, an array a column; `table` gives their table. An element hides a node of its name."""
        frames = {name: self.draft[name] for name in reversed(FAILING_TABLES) if len(self.draft[name])}

        def joined(column: str) -> np.ndarray:
            if column == "table":
                return np.repeat(np.array(list(frames), object), list(map(len, frames.values())))
            return np.concatenate([frame[column].to_numpy() for frame in frames.values()])

        row_of = {part: row for row, part in enumerate(joined("id"))}
        rows = np.fromiter(map(row_of.__getitem__, ids), np.int64)
        return [joined(column)[rows] for column in columns]

    def ids(self, names: str | Iterable[str]) -> list[str]:
        """Checked ids of elements or nodes, from a list or from text separated by commas."""
        known = self.parts.index
        if isinstance(names, str):
            names = split_ids(names, known) if names.strip() else []
        ids = list(dict.fromkeys(map(str, names)))
        remedy = "`unserved check --out DIR` lists the elements."
        if faults := [Fault(f"unknown element '{n}'", suggest(n, known, remedy)) for n in ids if n not in known]:
            raise InputError(*faults)
        return ids

    def step(self, at: str | int | None = None) -> int:
        """The position of a time step: by label, time or number from 1; by default that of highest total demand."""
        line = self.timeline
        if at is None and len(line) == 1:
            return 0
        if at is None:
            nominal = self.draft["demands"].groupby("profile")["mw"].sum()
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

    def stream_names(self, ids: Iterable[str]) -> list[str]:
        """What each element's random stream is named after; anonymising does not change it."""
        return [self.streams.get(name, name) for name in ids]

    def raw_tables(self) -> dict[str, RawTable]:
        return {name: RawTable(frame, self.draft.files[name]) for name, frame in self.entered.items()}
