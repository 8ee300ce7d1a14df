"""The immutable model."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from unserved.errors import Fault, InputError, refuse, suggest
from unserved.model.build import build
from unserved.model.cells import RawTable
from unserved.model.contents import Contents
from unserved.model.names import natural_key
from unserved.model.overlay import overlaid
from unserved.model.schema.registry import FORMAT, SETTINGS, TABLES

_FIRST_SETTINGS = {
    *("format", "name", "description", "currency", "gas_heating_value_mj_m3"),
    *("period_h", "interest_rate", "base_year", "horizon_years"),
}
# Several studies of one run ask for the same scenarios, and checking one takes longer than solving it.
_RECENT: "WeakKeyDictionary[Model, dict[tuple[str, ...], Model]]" = WeakKeyDictionary()
_MOST_RECENT = 8


class Model:
    """A checked description of an energy system. It never changes: every table it hands out is a copy.

    Build one with `unserved.load` or `Model.from_frames`.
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
        draft, typed = build(settings, tables, settings_file, dict(streams or {}))
        self._contents = Contents(draft, typed, tuple(warnings), tuple(applied))

    @classmethod
    def from_frames(cls, name: str = "model", settings: Mapping[str, Any] | None = None, **tables: Any) -> "Model":
        """A model from DataFrames (or anything that makes one), passed by table name."""
        raw = {table: _raw(table, frame) for table, frame in tables.items()}
        return cls({"format": FORMAT, "name": name, **(settings or {})}, raw, settings_file="settings")

    @property
    def name(self) -> str:
        return self._contents.draft.settings["name"]

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, None where it has no value."""
        return dict(self._contents.draft.settings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._contents.reader_warnings, *self._contents.draft.found.warnings)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups of demands that results are reported for."""
        return tuple(sorted(set(self._contents.draft["demands"]["group"]), key=natural_key))

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._contents.draft["scenarios"]["scenario"]))

    @property
    def elements(self) -> pd.DataFrame:
        """What can fail, by id: `table`, `type`, `probability` (NaN: no data), `failure_rate` and `repair_h`."""
        return self._contents.elements.copy()

    @cached_property
    def hash(self) -> str:
        """A fingerprint of the content. Row order and file format do not affect it."""
        # A setting that a later release adds must not change the fingerprint of a model that does not use it.
        unused = {(column.name, column.default) for column in SETTINGS.columns if column.name not in _FIRST_SETTINGS}
        digest = hashlib.sha256(repr(sorted(self.settings.items() - unused)).encode())
        for name, (_, numbers) in self._contents.typed.items():
            if len(numbers):
                frame = self._contents.filled_in(name)
                digest.update(repr((name, sorted(frame))).encode())
                if name == "profiles":
                    for _, values in sorted(frame.items()):
                        text = values.dtype == object
                        digest.update(repr(values.tolist()).encode() if text else values.astype("<f8").tobytes())
                else:
                    rows = zip(*(frame[column].tolist() for column in sorted(frame)), strict=True)
                    digest.update("".join(sorted(map(repr, rows))).encode())
        return digest.hexdigest()[:16]

    def table(self, name: str) -> pd.DataFrame:
        """A table with every column, defaults and derived values filled in. Blank text is "", a blank number NaN."""
        return self._contents.draft[self._known(name)].reset_index(drop=True)

    def given(self, name: str) -> pd.DataFrame:
        """A table as it was entered, less its empty columns."""
        return self._contents.entered[self._known(name)].reset_index(drop=True)

    def replace(self, settings: Mapping[str, Any] | None = None, **tables: Any) -> "Model":
        """A new model with some settings or whole tables replaced. Start from `given` to edit a table."""
        raw = self._contents.raw_tables() | {table: _raw(table, frame) for table, frame in tables.items()}
        return derived(self, {**self.settings, **(settings or {})}, raw)

    def scenario(self, *names: str) -> "Model":
        """The model with these of its scenarios applied in turn."""
        changes = self._contents.draft["scenarios"]
        for name in names:
            if name not in self.scenarios:
                known = f"The model has {', '.join(self.scenarios)}." if self.scenarios else "Add a scenarios table."
                raise refuse(f"unknown scenario '{name}'", suggest(name, self.scenarios, known))
        if not names:
            return self
        recent = _RECENT.setdefault(self, {})
        recent[names] = recent.pop(names) if names in recent else self._with(names, changes)
        if len(recent) > _MOST_RECENT:
            del recent[next(iter(recent))]
        return recent[names]

    def _with(self, names: tuple[str, ...], changes: pd.DataFrame) -> "Model":
        chosen = pd.concat([changes[changes["scenario"] == name] for name in names])
        file = self._contents.draft.files["scenarios"]
        raw = overlaid(self._contents.raw_tables(), chosen, file)
        try:
            return derived(self, self.settings | {"name": f"{self.name} ({' + '.join(names)})"}, raw, *names)
        except InputError as error:
            where = Fault(f"the scenario {' + '.join(names)} breaks the model", "See below.", file)
            raise InputError(where, *error.faults) from None

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self.elements)} elements, {len(self.groups)} groups>"

    @staticmethod
    def _known(name: str) -> str:
        if name not in TABLES:
            raise refuse(f"unknown table '{name}'", suggest(name, TABLES, f"The tables are {', '.join(TABLES)}."))
        return name


def contents(model: Model) -> Contents:
    """The inner face, for the package's own layers."""
    return model._contents


def derived(model: Model, settings: Mapping[str, Any], raw: Mapping[str, RawTable], *applied: str) -> Model:
    """A model of other tables that keeps this one's warnings, random streams and scenarios in force."""
    own = contents(model)
    return Model(settings, raw, own.reader_warnings, streams=own.streams, applied=(*own.applied, *applied))


def resized(model: Model, table: str, values: Mapping[str, pd.Series]) -> Model:
    """The model with other sizes or efficiencies, by column and id, to be formulated and nothing else.

    It is not checked again, which takes far longer than solving it, so nothing may be derived from these columns.
    """
    own, other = contents(model), Model.__new__(Model)
    frame = own.draft[table]
    ids, frame = frame["id"].tolist(), frame.copy()
    for name, new in values.items():
        frame[name] = np.array(list(map(new.dropna().to_dict().get, ids, frame[name].tolist())), float)
    other._contents = replace(own, draft=replace(own.draft, tables=own.draft.tables | {table: frame}))
    vars(other._contents).update(parts=own.parts, elements=own.elements, timeline=own.timeline)
    return other


def _raw(table: str, cells: Any) -> RawTable:
    frame = pd.DataFrame(cells)
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame:
        frame = frame.rename_axis("time")
    return RawTable.of(frame.reset_index() if frame.index.name in ("id", "time") else frame, table)
