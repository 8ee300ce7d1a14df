"""A network's components, with series that fall back to static values, and those to PyPSA's defaults."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from unserved.errors import refuse
from unserved.io.foreign.assembly import Assembly
from unserved.io.foreign.pypsa.forms import Tables
from unserved.io.foreign.sheet import Sheet
from unserved.io.limits import check_shape
from unserved.model.timeline import parse_times

_SINGULAR = {
    **{name: name.removesuffix("s") for name in ("generators", "loads", "lines", "transformers", "links", "stores")},
    **{"storage_units": "storage_unit", "processes": "process"},
}
_CARRIERS = {
    "electricity": re.compile(r"ac|dc|elec\w*|power|(low|medium|high) voltage"),
    "heat": re.compile(r".*\bheat(ing)?"),
    "gas": re.compile(r"(natural[ _])?gas"),
    "oil": re.compile("oil"),
    "water": re.compile("water"),
    "": re.compile(r"co2\b.*|.*\bemissions"),  # counted in tonnes: no energy
}


class Network:
    def __init__(self, tables: Tables, out: Assembly) -> None:
        self._tables, self.out = tables, out
        self.buses = self["buses"]
        if not len(self.buses):
            raise refuse("this is no PyPSA network, or it has no buses", "Save it again with PyPSA.", file=tables.file)
        self._snapshots = self["snapshots"]
        self._hours, self._labels = self._weightings(), self._times()
        self._kept = self._hours > 0
        self._profiles: dict[bytes, tuple[str, np.ndarray]] = {}
        self._uses = Counter(name for table in _SINGULAR if table != "loads" for name in self[table].index)
        self._solved = any(
            self[table].numbers(column, 0.0, infinite=True).any()
            for table in _SINGULAR
            for column in ("p_nom_opt", "s_nom_opt", "e_nom_opt")
        )
        self.carrier = dict(zip(self.buses.index, map(_carrier, self.buses.texts("carrier", "AC")), strict=True))
        for table in ("lines", "transformers"):
            for end in ("bus0", "bus1"):
                self.carrier |= dict.fromkeys(self.nodes(self[table], end), "electricity")
        self.peak = 0  # the snapshot of highest demand, once the loads are read

    def __getitem__(self, name: str) -> Sheet:
        if name not in self._tables.static:
            self._tables.static[name] = Sheet(name, pd.DataFrame(), self._tables.file)
        return self._tables.static[name]

    @property
    def hours(self) -> np.ndarray:
        return self._hours[self._kept]

    def active(self, name: str) -> Sheet:
        """Less what is switched off, or attached to a bus that holds no energy."""
        sheet = self[name]
        on = sheet.flags("active", True)
        self.out.note("inactive components are left out", sheet.index[~on])
        if "bus" in sheet:
            on[on] = [bool(self.carrier[bus]) for bus in self.nodes(sheet.take(on), "bus")]
        return sheet.take(on)

    def nodes(self, sheet: Sheet, column: str) -> np.ndarray:
        return self.buses.index[sheet.positions(column, self.buses)]

    def ids(self, sheet: Sheet) -> np.ndarray:
        """PyPSA's names, led by the kind of component where two kinds share one."""
        kind, alone = _SINGULAR[sheet.name], int(sheet.name != "loads")
        return np.array([name if self._uses[name] == alone else f"{kind}_{name}" for name in sheet.index], object)

    def about(self, sheet: Sheet) -> dict[str, Any]:
        kind = sheet.texts("carrier", _SINGULAR[sheet.name].replace("_", " "))
        return {"id": self.ids(sheet), "type": kind, "file": sheet.file, "row": sheet.rows}

    def size(self, sheet: Sheet, column: str) -> np.ndarray:
        """The nominal size, or the optimised one if the network was solved."""
        given = sheet.numbers(column, 0.0, infinite=True)
        sheet.reject(given < 0, column, "which is negative", "Correct it.")
        extendable = sheet.flags(f"{column}_extendable", False)
        if self._solved:
            self.out.note("extendable components have their optimised size", sheet.index[extendable])
            return np.where(extendable, sheet.numbers(f"{column}_opt", 0.0, infinite=True).clip(0), given)
        self.out.note(
            "extendable components have their present size, as the network is not solved", sheet.index[extendable]
        )
        return np.where(extendable, np.maximum(given, sheet.numbers(f"{column}_min", 0.0)), given)

    def series(self, sheet: Sheet, attribute: str, default: float) -> list[np.ndarray]:
        """For each component, a value per snapshot, or a single value for all."""
        static = sheet.numbers(attribute, default)
        table = self._tables.series.get((sheet.name, attribute))
        if table is None:
            return list(static[:, None])
        table = self._aligned(table)
        unknown = table.frame.columns.difference(self[sheet.name].frame.index)
        self.out.note("series of components that do not exist are ignored", unknown)
        values = []
        for name, fallback in zip(sheet.index, static, strict=True):
            own = table.numbers(name, np.nan)[self._kept] if name in table else np.array([fallback])
            if name in table and not np.isnan(default):
                self.out.note(f"gaps in {attribute} take the static value", [name] * bool(np.isnan(own).any()))
            values.append(np.where(np.isnan(own), fallback, own))
        return values

    def at_peak(self, sheet: Sheet, attribute: str, default: float, *, quietly: bool = False) -> np.ndarray:
        """For what cannot vary in our model."""
        values = self.series(sheet, attribute, default)
        varying = [name for name, own in zip(sheet.index, values, strict=True) if np.ptp(own) > 0 and not quietly]
        self.out.note(f"{attribute} of {sheet.name} is held at its value in the snapshot of highest demand", varying)
        return np.array([own[self.peak if len(own) > 1 else 0] for own in values], float)

    def profile(self, name: str, multipliers: np.ndarray) -> str:
        """The name of a profile of these values, which equal ones share; "" if all are 1."""
        if (multipliers == 1).all():
            return ""
        check_shape(len(self.hours), len(self._profiles) + 1, self._tables.file)
        values = np.broadcast_to(multipliers, self.hours.shape) + 0.0
        return self._profiles.setdefault(values.tobytes(), (name, values))[0]

    def add_profiles(self) -> None:
        if self._profiles or len(self.hours) > 1:
            self.out.add("profiles", time=self._labels[self._kept], hours=self.hours, **dict(self._profiles.values()))
        self.out.note("snapshots of weight 0 are left out", self._labels[~self._kept])

    def _weightings(self) -> np.ndarray:
        """Hours are the weightings of generators, unless only the objective has been weighted."""
        sheet = self._snapshots
        if "period" in sheet and len(set(sheet.texts("period"))) > 1:
            remedy = "Save one investment period as a network of its own."
            raise refuse("the network has several investment periods", remedy, file=sheet.file)
        if not len(sheet):
            return np.ones(1)
        plain = sheet.numbers("weightings", 1.0)  # before PyPSA 0.18
        energy, money = sheet.numbers("generators", plain), sheet.numbers("objective", plain)
        column = "objective" if (energy == 1).all() else "generators"
        hours = sheet.numbers(column, plain)
        sheet.reject((hours < 0) | ~hours.any(), column, "which is no duration", "Give the snapshot's hours.")
        if (energy != money).any():
            self.out.warnings.append(f"The snapshot weightings differ; those of '{column}' are taken as hours.")
        return hours

    def _times(self) -> np.ndarray:
        sheet = self._snapshots
        column = next((name for name in ("snapshot", "timestep", "name") if name in sheet), "")
        return sheet.texts(column, None) if column else sheet.index if len(sheet) else np.array(["now"], object)

    def _aligned(self, table: Sheet) -> Sheet:
        """In the order of the snapshots, which a CSV file names by number or by label."""
        if table.rows is None and len(table) == len(self._labels):
            return table
        own = _instants(table.index)
        for keys in (self._labels, self._snapshots.index):
            rows = own.get_indexer(_instants(keys)) if own.is_unique else np.empty(0, int)
            if len(rows) == len(self._labels) and (rows >= 0).all():
                return table.take(rows)
        problem = f"{table.name} does not have a row for each of the {len(self._labels)} snapshots"
        raise refuse(problem, "Give it the rows of snapshots.csv.", file=table.file)


def _instants(labels: np.ndarray) -> pd.Index:
    times = parse_times(pd.Series(labels, dtype=object))
    return pd.Index(labels if times is None else times, dtype=object)


def _carrier(word: str) -> str:
    return next((name for name, pattern in _CARRIERS.items() if pattern.fullmatch(word.casefold())), word)
