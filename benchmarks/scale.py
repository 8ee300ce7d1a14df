"""Whole commands, each in a new process with its kernels compiled, at the default effort. The random coupled models
have a meshed gas network, a meshed grid (with reactances where marked DC), district heat and dual-fuel CHP; they
need the folder `cases/scale` beside the public data sets. The peer is a yardstick here: the number of warm HiGHS
solves of random states of the same model that take as long. For N-k and importance the whole call is timed, beside
one warm HiGHS solve per state. A model with a seed is from the tests' own generator. Its losses are rarer and are
shared among more demands, so those are the bad cases. The search for cuts was tuned on seed 11, and nothing on 21.
A carrier with under a thousandth of all EENS is *slight*, and the plan does not draw on for it.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import unserved
from benchmarks.harness import Row, Timing, timed, warm_lp_seconds
from tests.support.data import public_data
from tests.support.exact import extensions
from tests.support.random_models import coupled_model
from unserved.arrays import states_from_mask
from unserved.problem import formulate

TITLE = "Real sizes"
_SLIGHT = 1e-3


def _case(name: str) -> Path:
    return public_data(f"../cases/scale/{name}")


def _random_states(model: unserved.Model, count: int) -> np.ndarray:
    chance = model.elements["probability"].fillna(0).to_numpy()
    return states_from_mask(np.random.default_rng(0).random((count, len(chance))) < chance)


def _assess(work: str, path: Path, target: str, failures: Path | None = None) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "unserved", "assess", path, "--out", folder]
        command += ["--failures", failures] if failures else []
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
        assert status == 0
        found = json.loads(Path(folder, "run.json").read_text("utf-8"))["studies"]
        size = Path(folder, "report.html").stat().st_size / 1e6
    model, seconds = unserved.load(path, failures=failures), used.ru_utime + used.ru_stime
    each = warm_lp_seconds(formulate(model), _random_states(model, 30))
    figures = [carrier["eens_mwh"] for carrier in found["adequacy"]["system"].values()]
    least = _SLIGHT * sum(eens["value"] for eens in figures)
    errors = [(eens["stderr"] / eens["value"], eens["value"] > least) for eens in figures if eens["value"]]
    error, of_slight = (max((own for own, counts in errors if counts == kind), default=0) for kind in (True, False))
    note = (
        f"as long as {float(f'{seconds / each:.2g}'):,.0f} warm solves; N-{found['criticality']['settings']['order']}, "
    )
    note += f"{len(found)} studies; each carrier's EENS to {error:.1%}"
    note += f" (a slight one's to {of_slight:.0%})" * bool(of_slight) + f"; a report of {size:.1f} MB"
    return Row(f"`assess`, {work}", Timing(seconds, used.ru_maxrss / 2**10), target=target, note=note)


def _coupled(name: str, target: str) -> Row:
    return _assess(f"{int(name[1:-2]):,} elements{', DC' * name.endswith('dc')}", _case(name), target)


def _grid(buses: int, target: str) -> Row:
    path = public_data(f"pglib/pglib_opf_case{buses}_pegase.m")
    return _assess(f"{buses:,} buses", path, target, _case("failures-by-type.csv"))


def _enumeration(name: str, order: int) -> Row:
    model = unserved.load(_case(name))
    unserved.criticality(model)
    ours, count = timed(lambda: unserved.criticality(model, order)), len(model.elements)
    bases = np.sort([np.random.default_rng(k).choice(np.arange(40, count), order - 1, False) for k in range(5)])
    each = warm_lp_seconds(formulate(model), extensions(bases.astype(np.int32), np.full(5, 40)))
    sets, solved = ours.value.summary["sets"], ours.value.summary["effort"]["states_solved"]
    work = f"N-{order}, {count:,} elements, DC: {sets:,} sets"
    return Row(work, ours, "warm HiGHS", each * sets, "300×", f"{solved:,} states solved")


def coupled_150() -> Row:
    unserved.assess(unserved.load(_case("m150dc")), effort="quick")  # compiles
    return _coupled("m150dc", "20 s")


def transport_500() -> Row:
    return _coupled("m500tr", "60 s")


def coupled_500() -> Row:
    return _coupled("m500dc", "60 s")


def coupled_1500() -> Row:
    return _coupled("m1500dc", "5 min")


def grid_1354() -> Row:
    return _grid(1354, "60 s")


def grid_2869() -> Row:
    return _grid(2869, "4 min")


def _drawn(seed: int) -> list[Row]:
    rows = []
    for elements, dc, target in ((150, True, "20 s"), (500, False, "60 s"), (500, True, "60 s"), (1500, True, "5 min")):
        with tempfile.TemporaryDirectory() as folder:
            unserved.convert(coupled_model(seed, elements, dc=dc), Path(folder, "model"))
            rows.append(_assess(f"{elements:,} elements{', DC' * dc}, seed {seed}", Path(folder, "model"), target))
    return rows


def seed_11() -> list[Row]:
    return _drawn(11)


def seed_21() -> list[Row]:
    return _drawn(21)


def triples_150() -> Row:
    return _enumeration("m150dc", 3)


def pairs_1500() -> Row:
    return _enumeration("m1500dc", 2)


def importance() -> Row:
    model = unserved.load(_case("m150dc"))
    unserved.importance(model, samples=100)
    ours, count = timed(lambda: unserved.importance(model, samples=10_000)), len(model.elements)
    each = warm_lp_seconds(formulate(model), extensions(_random_states(model, 10), np.full(10, count)))
    work = f"`importance`, {count} elements, DC: 10,000 samples"
    return Row(work, ours, "warm HiGHS", each * ours.value.summary["effort"]["states"], "100×")


CASES = (
    coupled_150,
    transport_500,
    coupled_500,
    coupled_1500,
    grid_1354,
    grid_2869,
    seed_11,
    seed_21,
    triples_150,
    pairs_1500,
    importance,
)
