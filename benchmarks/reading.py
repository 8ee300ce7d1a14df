"""Each kind of file is written at its usual size and at ten times that size; a network is a ring with a load at every
node. The whole call is timed, checks included. For our own tables and series, the growth in memory is that of the
process above its size after a tiny file; for other tools' formats, that of the peak that Python allocates.
"""

import multiprocessing
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import unserved
from benchmarks import reading_foreign
from benchmarks.harness import Row, timed
from benchmarks.reading_foreign import failures, gaslib, matpower, pandapower, pypsa  # noqa: F401  (run by name)
from unserved.io.options import ReadOptions
from unserved.io.series import read_series

TITLE = "Reading files"

Writer = Callable[[Path, int], Path]


def growth(title: str, write: Writer, size: int, unit: str, read: Callable[[Path], object] = unserved.load) -> Row:
    counts = 48, size, 10 * size
    with tempfile.TemporaryDirectory() as name:
        # Another process writes the files, so that our peak is that of reading.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as writer:
            paths = list(writer.map(write, [Path(name, str(count)) for count in counts], counts))
        tiny, usual, large = (replace(timed(partial(read, path)), value=None) for path in paths)
    note = (
        f"{size:,} {unit} take {usual.seconds:.2f} s and {usual.peak_mb - tiny.peak_mb:.0f} MB more than a tiny file; "
        f"these take {large.peak_mb - tiny.peak_mb:.0f} MB more"
    )
    return Row(f"{title}, {10 * size:,} {unit}", large, target="linear", note=note)


def _ring(count: int) -> unserved.Model:
    nodes, draw = [f"Šiauliai {k}" for k in range(count)], np.random.default_rng(0)
    lines = {"id": range(count), "from": nodes, "to": np.roll(nodes, 1), "capacity_mw": draw.uniform(50, 2000, count)}
    return unserved.Model.from_frames(
        nodes={"id": nodes, "carrier": "electricity"},
        links=lines | {"reactance_pu": draw.random(count).round(4), "failure_rate": 0.5, "repair_h": 9},
        sources={"id": nodes[::10], "node": nodes[::10], "capacity_mw": 80},
        demands={"id": nodes, "node": nodes, "mw": draw.uniform(1, 9, count).round(2)},
    )


def _folder(folder: Path, count: int) -> Path:
    return unserved.convert(_ring(count), folder)


def _workbook(folder: Path, count: int) -> Path:
    return unserved.convert(_ring(count), folder / "ring.xlsx")


def _baltic(folder: Path, count: int) -> Path:
    model = _ring(count)
    unserved.convert(model, folder)
    for name in ("nodes", "links", "sources", "demands"):
        model.given(name).to_csv(folder / f"{name}.csv", sep=";", decimal=",", encoding="cp1257", index=False)
    return folder


def _entsoe(folder: Path, count: int) -> Path:
    times = pd.date_range("2015", periods=count + 1, freq="h", tz="Europe/Brussels").strftime("%d.%m.%Y %H:%M")
    rows = {"Time (CET/CEST)": times[:-1] + " - " + times[1:], "Actual Total Load [MW]": np.arange(count) % 900 + 900}
    pd.DataFrame(rows).to_csv(path := folder.with_suffix(".csv"), index=False)
    return path


def folder() -> Row:
    return growth("Folder", _folder, 7000, "nodes")


def baltic_folder() -> Row:
    return growth("Folder in Windows-1257 with decimal commas", _baltic, 1000, "nodes")


def workbook() -> Row:
    return growth("Workbook", _workbook, 1000, "nodes")


def series() -> Row:
    return growth("ENTSO-E export", _entsoe, 8760, "hours", partial(read_series, options=ReadOptions()))


CASES = (folder, baltic_folder, workbook, series, *reading_foreign.CASES)
