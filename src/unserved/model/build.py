"""From raw tables to checked ones. All faults are collected before any is raised."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from unserved.errors import Fault, InputError, refuse, suggest
from unserved.model.cells import Columns, Findings, RawTable, as_text, column_key, frame_of, is_blank, typed_columns
from unserved.model.draft import Draft
from unserved.model.schema.registry import FORMAT, SETTINGS, TABLES, TOPICS
from unserved.model.spec import Table

_MOST_SUGGESTIONS = 50  # each one scans every id


def build(
    settings: Mapping[str, Any], raw: Mapping[str, RawTable], settings_file: str, streams: dict[str, str]
) -> tuple[Draft, dict[str, tuple[Columns, pd.Index]]]:
    """The checked draft, and each table's typed columns and row numbers as they were given."""
    found = Findings()
    checked_settings = _settings(settings, settings_file, found)
    for name in raw.keys() - TABLES.keys():
        remedy = suggest(name, TABLES, f"The tables are {', '.join(TABLES)}.")
        found.faults.append(Fault(f"unknown table '{name}'", remedy, raw[name].file))
    files = {name: raw[name].file if name in raw else name for name in TABLES}
    given, filled, used = {}, {}, dict[str, list[str]]()
    for name, table in TABLES.items():
        if name not in raw or raw[name].frame.shape == (0, 0):
            columns, empty = _absent(name)
            given[name], filled[name], used[name] = (columns, empty.index), empty.copy(), []
        else:
            columns, rows = given[name] = typed_columns(raw[name], table, found), raw[name].frame.index
            filled[name] = frame_of(_with_defaults(columns, table), rows)
            used[name] = [column for column, values in columns.items() if not is_blank(values).all()]
    draft = Draft(checked_settings, filled, files, found, TABLES, streams, used)
    if draft["nodes"].empty:
        found.faults.append(Fault("the model has no nodes", "Add a nodes table with id and carrier.", files["nodes"]))
    _references(draft)
    for topic in TOPICS:
        for check in topic.checks:
            check(draft)
    if found.faults:
        raise InputError(*sorted(found.faults, key=lambda fault: (fault.file, fault.row or 0)))
    return draft, given


def _with_defaults(columns: Columns, table: Table) -> Columns:
    """The schema's columns, with blank cells at their defaults."""
    filled = dict(columns) if table.free else {name: columns[name] for name in table.by_name}
    for column in table.columns:
        if column.default is None:
            continue
        values = filled[column.name]
        if column.kind == "flag":
            filled[column.name] = values.to_numpy(bool, na_value=column.default)
        else:
            filled[column.name] = np.where(is_blank(values), column.default, values).astype(values.dtype)
    return filled


@cache
def _absent(name: str) -> tuple[Columns, pd.DataFrame]:
    """Most models lack most tables, and typing a table's columns takes as long with no rows as with a hundred."""
    raw = RawTable(pd.DataFrame(), name)
    columns = typed_columns(raw, TABLES[name], Findings())
    return columns, frame_of(_with_defaults(columns, TABLES[name]), raw.frame.index)


def _settings(settings: Mapping[str, Any], file: str, found: Findings) -> dict[str, Any]:
    given = {column_key(key): value for key, value in settings.items()}
    version = as_text(given.get("format", ""))
    if version != str(FORMAT):
        if version.isdecimal() and int(version) > FORMAT:
            problem = f"the model has format {version}, and this version of unserved reads format {FORMAT}"
            raise refuse(problem, "Upgrade unserved.", file=file)
        found.faults.append(Fault("the format is missing or unknown", f"Set format = {FORMAT}.", file))
    own = Findings()
    frame = pd.DataFrame([{key: as_text(value) for key, value in given.items()} | {"format": FORMAT}])
    columns = _with_defaults(typed_columns(RawTable(frame, file), SETTINGS, own), SETTINGS)
    values = {key: cells.tolist()[0] for key, cells in columns.items()}
    found.faults += [Fault(f"{f.column}: {f.problem.replace('column', 'setting')}", f.remedy, file) for f in own.faults]
    found.warnings += [warning.replace("column", "setting") for warning in own.warnings]
    return {key: None if value == "" or pd.isna(value) else value for key, value in values.items()} | {"format": FORMAT}


def _references(draft: Draft) -> None:
    for name, table in TABLES.items():
        for column in table.columns:
            if not (column.refers and draft.gives(name, column.name)):
                continue
            if column.refers == "profiles":
                known = set(draft["profiles"].columns) - {"time", "hours"} if len(draft["profiles"]) else set()
            elif column.refers in TABLES:
                known = set(draft[column.refers]["id"])
            else:
                continue
            values, allowed = draft[name][column.name], known | {""}
            remedy = f"Add it to {column.refers}, or correct the name."
            for row, value in (cell for cell in values.items() if cell[1] not in allowed):
                hint = suggest(value, known, remedy) if len(draft.found.faults) < _MOST_SUGGESTIONS else remedy
                draft.fault_at(name, row, column.name, f"unknown {column.refers.removesuffix('s')} '{value}'", hint)
