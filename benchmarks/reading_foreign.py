"""Each foreign format is written at one size and at ten times that size, as a ring with a load at every node.
The whole `load` call is timed, checks included. Memory is the peak that Python allocates
during a second call.
"""

import json
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import unserved
from benchmarks.harness import Row, timed

TITLE = "Reading other tools' formats"

Writer = Callable[[Path, int], Callable[[], unserved.Model]]


def growth(title: str, write: Writer, size: int) -> Row:
    timings, peaks = [], []
    with tempfile.TemporaryDirectory() as name:
        write(Path(name), 10)()
        for count in (size, 10 * size):
            load = write(Path(name), count)
            timings.append(timed(load))
            assert len(timings[-1].value.table("demands")) == count
            tracemalloc.start()
            load()
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    note = (
        f"{timings[1].seconds / timings[0].seconds:.1f}× the time and {peaks[1] / peaks[0]:.1f}× the memory "
        f"of {size:,} nodes"
    )
    return Row(f"{title}, {10 * size:,} nodes", timings[1], target="linear", note=note)


def _case(folder: Path, count: int) -> Callable[[], unserved.Model]:
    buses = range(1, count + 1)
    matrices = {
        "bus": [f"{k} 1 5.5 1 0 0 1 1 0 110 1 1.1 0.9;" for k in buses],
        "gen": [f"{k} 55 0 9 -9 1 100 1 80 0;" for k in buses[::10]],
        "branch": [f"{k} {k % count + 1} 0.01 0.1 0 100 0 0 0 0 1 -360 360;" for k in buses],
    }
    text = "".join(f"mpc.{name} = [\n" + "\n".join(rows) + "\n];\n" for name, rows in matrices.items())
    (folder / "ring.m").write_text("mpc.baseMVA = 100;\n" + text)
    return lambda: unserved.load(folder / "ring.m")


def _ring(count: int, start: str, end: str, **columns: float) -> pd.DataFrame:
    return pd.DataFrame({start: range(count), end: [*range(1, count), 0], **columns})


def _json(folder: Path, count: int) -> Callable[[], unserved.Model]:
    tables = {
        "bus": pd.DataFrame({"vn_kv": [110.0] * count}),
        "line": _ring(count, "from_bus", "to_bus", length_km=9.0, x_ohm_per_km=0.4, max_i_ka=0.6),
        "load": pd.DataFrame({"bus": range(count), "p_mw": 5.5}),
        "gen": pd.DataFrame({"bus": range(0, count, 10), "p_mw": 55.0, "max_p_mw": 80.0}),
    }
    content = {name: {"_object": frame.to_json(orient="split")} for name, frame in tables.items()}
    (folder / "ring.json").write_text(json.dumps({"_class": "pandapowerNet", "_object": content}))
    return lambda: unserved.load(folder / "ring.json")


def _csv_folder(folder: Path, count: int) -> Callable[[], unserved.Model]:
    tables = {
        "buses": pd.DataFrame({"v_nom": [110.0] * count}),
        "lines": _ring(count, "bus0", "bus1", x=4.0, s_nom=100.0),
        "loads": pd.DataFrame({"bus": range(count)}),
        "loads-p_set": pd.DataFrame([[1 + hour + k / count for k in range(count)] for hour in range(24)]),
        "generators": pd.DataFrame({"bus": range(0, count, 10), "p_nom": 80.0}),
        "snapshots": pd.DataFrame({"snapshot": pd.date_range("2024-01-01", periods=24, freq="h")}),
    }
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv")
    return lambda: unserved.load(folder)


def _net(folder: Path, count: int) -> Callable[[], unserved.Model]:
    def values(*triples: tuple[str, str, float]) -> str:
        return "".join(f'<{tag} unit="{unit}" value="{value}"/>' for tag, unit, value in triples)

    pressures = values(("pressureMin", "bar", 40), ("pressureMax", "bar", 70))
    gas = values(
        *(("calorificValue", "MJ_per_m_cube", 36), ("normDensity", "kg_per_m_cube", 0.8)),
        *(("molarMass", "kg_per_kmol", 18), ("gasTemperature", "K", 283)),
        *(("pseudocriticalPressure", "bar", 46), ("pseudocriticalTemperature", "K", 190)),
    )
    pipe = values(("length", "km", 9), ("diameter", "mm", 500), ("roughness", "mm", 0.05))
    nodes = "\n".join(f'<sink id="{k}">{pressures}</sink>' for k in range(1, count + 1))
    pipes = "\n".join(
        f'<pipe id="p{k}" from="{k}" to="{(k + 1) % (count + 1)}">{pipe}</pipe>' for k in range(count + 1)
    )
    (folder / "ring.net").write_text(
        f'<network><nodes><source id="0">{pressures}{gas}</source>{nodes}</nodes>'
        f"<connections>{pipes}</connections></network>"
    )
    exits = "\n".join(f'<node type="exit" id="{k}"><flow bound="both" value="1"/></node>' for k in range(1, count + 1))
    (folder / "ring.scn").write_text(f'<boundaryValue><scenario id="day">{exits}</scenario></boundaryValue>')
    return lambda: unserved.load(folder / "ring.net")


def _failures(folder: Path, count: int) -> Callable[[], unserved.Model]:
    model = _case(folder, count)()
    pd.DataFrame({"id": model.elements.index, "failure_rate": 0.5, "repair_h": 9}).to_csv(folder / "f.csv", index=False)
    return lambda: unserved.load(model, failures=folder / "f.csv")


def matpower() -> Row:
    return growth("MATPOWER", _case, 7000)


def pandapower() -> Row:
    return growth("pandapower JSON", _json, 2000)


def pypsa() -> Row:
    return growth("PyPSA folder with a series per load", _csv_folder, 200)


def gaslib() -> Row:
    return growth("GasLib", _net, 500)


def failures() -> Row:
    return growth("Failure data by id", _failures, 1000)


CASES = (matpower, pandapower, pypsa, gaslib, failures)
