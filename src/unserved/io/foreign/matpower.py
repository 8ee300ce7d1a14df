"""MATPOWER case files, in case format 1 or 2."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from unserved.errors import Fault, InputError, refuse
from unserved.io.foreign.assembly import BASE_MVA, Assembly, named
from unserved.io.foreign.matlab.script import Script
from unserved.io.options import ReadOptions
from unserved.io.text import read_text
from unserved.model import Model

# The columns that are read, numbered as in MATPOWER's manual.
_COLUMNS = {
    "bus": {"BUS_I": 1, "BUS_TYPE": 2, "PD": 3, "GS": 5, "BASE_KV": 10},
    "gen": {"GEN_BUS": 1, "PG": 2, "GEN_STATUS": 8, "PMAX": 9, "PMIN": 10},
    "branch": {"F_BUS": 1, "T_BUS": 2, "BR_X": 4, "RATE_A": 6, "TAP": 9, "SHIFT": 10, "BR_STATUS": 11},
    "dcline": {"F_BUS": 1, "T_BUS": 2, "BR_STATUS": 3, "PMIN": 10, "PMAX": 11, "LOSS0": 16, "LOSS1": 17},
}
_LIMITS = ("PMAX", "PMIN", "RATE_A")  # may be infinite
_KNOWN = {*_COLUMNS, "version", "baseMVA", "gencost", "bus_name", "genfuel", "gentype", "areas"}
_ISOLATED = 4


@dataclass(frozen=True)
class _Matrix:
    name: str
    values: np.ndarray
    lines: list[int]
    file: str

    def __getitem__(self, column: str) -> np.ndarray:
        return self.values[:, _COLUMNS[self.name][column] - 1]

    def ids(self) -> np.ndarray:
        return named(f"{self.name}_", range(1, len(self.values) + 1))

    def reject(self, where: np.ndarray, column: str, problem: str, remedy: str) -> None:
        faults = []
        for row in np.flatnonzero(where):
            place = f"{self.file}, line {self.lines[row]}" if row < len(self.lines) else self.file
            text = f"{column} in row {row + 1} of {self.name} is {self[column][row]:.12g}, {problem}"
            faults.append(Fault(text, remedy, place))
        if faults:
            raise InputError(*faults)


class _Case:
    def __init__(self, script: Script) -> None:
        self.script, self.file = script, script.file
        # Format 1 returns its matrices one by one; format 2 returns a struct.
        self.prefix = "" if "bus" in script.outputs else f"{(script.outputs or ['mpc'])[0]}."
        if self.field("bus") is None and "mpc.bus" in script.values:
            self.prefix = "mpc."
        version, base = self.field("version"), self.field("baseMVA")
        if isinstance(version, str) and version not in ("1", "2"):
            raise refuse(f"case format '{version}' is not read", "Save the case in format 2.", file=self.file)
        self.bus, self.gen, self.branch, self.dcline = map(self._matrix, _COLUMNS)
        if not isinstance(base, np.ndarray) or base.size != 1 or not 0 < base.item() < np.inf:
            raise refuse("baseMVA is not a positive number", "Set mpc.baseMVA, usually to 100.", file=self.file)
        self.base_mva = float(base.item())
        numbers = self.bus["BUS_I"]
        self._numbers = pd.Index(numbers)
        whole = (numbers % 1 == 0) & (numbers >= 0) & (numbers < 2**53)
        self.bus.reject(~whole, "BUS_I", "which is no bus number", "Give a whole number.")
        self.bus.reject(self._numbers.duplicated(), "BUS_I", "as in an earlier row", "Number each bus once.")
        self.bus.reject(~np.isin(self.bus["BUS_TYPE"], (1, 2, 3, 4)), "BUS_TYPE", "which is unknown", "Give 1 to 4.")
        self.nodes = named("", numbers.astype(np.int64))
        self.live = self.bus["BUS_TYPE"] != _ISOLATED

    def field(self, name: str) -> Any:
        return self.script.values.get(self.prefix + name)

    def buses(self, matrix: _Matrix, column: str) -> np.ndarray:
        """The row of each bus that a column names."""
        rows = self._numbers.get_indexer(matrix[column])
        matrix.reject(rows < 0, column, "and there is no such bus", "Add the bus, or correct the number.")
        return rows

    def labels(self, name: str, count: int, out: Assembly) -> np.ndarray:
        """A cell array's text for each row of its matrix; "" without one."""
        rows = self.field(name)
        cells = [cell for row in rows for cell in row] if isinstance(rows, list) else []
        if len(cells) != count and isinstance(rows, list):
            cells = [row[0] for row in rows]
        if len(cells) == count and all(isinstance(cell, str) for cell in cells):
            return np.array([cell.strip() for cell in cells], object)
        if rows is not None:
            out.note("lists that do not give one name per row are ignored", [name])
        return np.full(count, "", object)

    def _matrix(self, name: str) -> _Matrix:
        values, width = self.field(name), max(_COLUMNS[name].values())
        lines = self.script.lines.get(self.prefix + name, [])
        if name == "dcline" and values is None:
            values = np.empty((0, 0))
        if not isinstance(values, np.ndarray) or (name == "bus" and not values.size):
            remedy = "Give a MATPOWER case, which sets baseMVA, bus, gen and branch."
            raise refuse(f"the file has no {name} matrix", remedy, file=self.file)
        if values.size and values.shape[1] < width:
            problem = f"{name} has {values.shape[1]} columns, and needs at least {width}"
            raise self.script.error(problem, "Add the columns of MATPOWER's case format.", lines[0] if lines else 0)
        matrix = _Matrix(name, values.astype(float) if values.size else np.empty((0, width)), lines, self.file)
        for column in _COLUMNS[name]:
            unfit = np.isnan(matrix[column]) if column in _LIMITS else ~np.isfinite(matrix[column])
            matrix.reject(unfit, column, "which cannot be used", "Give a finite number.")
        return matrix


def read_matpower(path: Path, options: ReadOptions) -> Model:
    out = Assembly(path.stem, str(path))
    # Comments in a legacy code page are common, and touch no result.
    decoding: list[str] = []
    try:
        text = read_text(path, options, decoding)
    except InputError:
        text = read_text(path, replace(options, encoding=options.encoding or "latin-1"), [])
        decoding = [f"{path}: its encoding is unclear, so names may be misspelt; give it with --encoding."]
    case = _Case(Script(text, str(path)).run())
    out.warnings += decoding if case.field("bus_name") else []
    with np.errstate(all="ignore"):
        for read in (_buses, _generators, _branches, _dc_lines):
            read(case, out)
    fields = [name.removeprefix(case.prefix) for name in case.script.values if name.startswith(case.prefix)]
    if case.prefix:
        out.note("other fields of the case are ignored", [name for name in fields if name not in _KNOWN])
    return out.model()


def _buses(case: _Case, out: Assembly) -> None:
    live, names = case.live, case.labels("bus_name", len(case.nodes), out)
    out.add("nodes", live, id=case.nodes, carrier="electricity", type="bus", note=names)
    out.add_loads(named("load_", case.nodes[live]), case.nodes[live], case.bus["PD"][live])
    lost = case.bus["PD"][~live].sum()
    out.note(f"isolated buses (type 4) are left out, with {lost:,.6g} MW of load", case.nodes[~live])
    shunts = case.bus["GS"] * live
    out.note(f"shunt conductances, which draw {shunts.sum():,.6g} MW, are ignored", case.nodes[shunts != 0])


def _generators(case: _Case, out: Assembly) -> None:
    gen, ids, bus = case.gen, case.gen.ids(), case.buses(case.gen, "GEN_BUS")
    running = (gen["GEN_STATUS"] > 0) & case.live[bus]
    most, least = gen["PMAX"], gen["PMIN"]
    fuel = case.labels("genfuel", len(ids), out)
    out.add(
        "sources",
        running & (most > 0),
        id=ids,
        node=case.nodes[bus],
        capacity_mw=most,
        dispatch_mw=gen["PG"],
        min_mw=np.where((least > 0) & np.isfinite(least), np.minimum(least, most), np.nan),
        cost=_costs(case, out),
        type=np.where((fuel == "") | (fuel == "unknown"), "generator", fuel),
        note=case.labels("gentype", len(ids), out),
    )
    out.note("generators out of service are left out", ids[~running])
    out.note("generators with no active power are left out", ids[running & (most <= 0) & (least >= 0)])
    out.note("dispatchable loads are left out", ids[running & (most <= 0) & (least < 0)])
    out.note("generators with a negative Pmin only supply, and never draw", ids[running & (most > 0) & (least < 0)])
    out.note("generators with an infinite Pmax are unlimited", ids[running & (most == np.inf)])


def _costs(case: _Case, out: Assembly) -> np.ndarray:
    """The mean slope of each cost curve, up to the unit's capacity."""
    curves, most = case.field("gencost"), case.gen["PMAX"]
    costs = np.full(len(most), np.nan)
    if not isinstance(curves, np.ndarray) or not curves.size:
        return costs
    if len(curves) < len(most) or curves.shape[1] < 5:
        out.warnings.append("The costs are ignored, as gencost does not have a curve for each generator.")
        return costs
    for row, (kind, _, _, count, *terms) in enumerate(curves[: len(most)].astype(float)):
        if kind == 2 and 1 <= count <= len(terms):
            costs[row] = np.polyval(terms[: int(count) - 1], most[row] if np.isfinite(most[row]) else 0.0)
        elif kind == 1 and 2 <= count <= len(terms) / 2:
            last = 2 * int(count) - 2
            costs[row] = (terms[last + 1] - terms[1]) / (terms[last] - terms[0])
    return np.where(np.isfinite(costs), costs, np.nan)


def _branches(case: _Case, out: Assembly) -> None:
    branch, ids = case.branch, case.branch.ids()
    start, end = case.buses(branch, "F_BUS"), case.buses(branch, "T_BUS")
    closed = (branch["BR_STATUS"] != 0) & case.live[start] & case.live[end]
    rating, tap, voltage = branch["RATE_A"], branch["TAP"], case.bus["BASE_KV"]
    branch.reject(closed & (rating < 0), "RATE_A", "which is negative", "Give the rating, or 0 for none.")
    unrated = (rating == 0) | (rating == np.inf)
    # Some converters write a ratio of 1 on every line, so it marks a transformer only where others have 0.
    tapped = (tap != 0) & ((tap != 1) | (tap == 0).any())
    out.add(
        "links",
        closed,
        id=ids,
        **{"from": case.nodes[start], "to": case.nodes[end]},
        capacity_mw=np.where(unrated, np.nan, rating),
        reactance_pu=branch["BR_X"] * np.where(tap == 0, 1, tap) * (BASE_MVA / case.base_mva),
        shift_deg=np.where(branch["SHIFT"] == 0, np.nan, branch["SHIFT"]),
        type=np.where(tapped | (branch["SHIFT"] != 0) | (voltage[start] != voltage[end]), "transformer", "line"),
    )
    out.note("branches out of service are left out", ids[~closed])
    out.note_ratings(ids[closed], unrated[closed])


def _dc_lines(case: _Case, out: Assembly) -> None:
    line, ids = case.dcline, case.dcline.ids()
    start, end = case.buses(line, "F_BUS"), case.buses(line, "T_BUS")
    closed = (line["BR_STATUS"] > 0) & case.live[start] & case.live[end]
    low, high = line["PMIN"], line["PMAX"]
    line.reject(closed & (low > high), "PMIN", "which is above PMAX", "Swap or correct the two.")
    for row in np.flatnonzero(closed):
        out.add_controlled(ids[row], "hvdc", (case.nodes[start[row]], case.nodes[end[row]]), low[row], high[row])
    out.note("DC lines out of service are left out", ids[~closed])
    out.note("the least flow of DC lines is ignored", ids[closed & ((low > 0) | (high < 0))])
    out.note("the losses of DC lines are ignored", ids[closed & ((line["LOSS0"] != 0) | (line["LOSS1"] != 0))])
