"""Whole commands, each in a new process, by the clock on the wall. A first run starts with no compiled kernels; the
difference from a later run is the time to compile them.
"""

import os
import subprocess
import sys
import tempfile
import time

import psutil

from benchmarks.harness import Row, Timing

TITLE = "Start-up and first run"


def command(arguments: str, cache: str) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder}
        start, peak = time.perf_counter(), 0
        running = psutil.Popen(
            [sys.executable, "-m", "unserved", *arguments.split()], env=os.environ | {"NUMBA_CACHE_DIR": cache}, **quiet
        )
        while running.poll() is None:
            peak = max(peak, running.memory_info().rss)
            time.sleep(0.005)
        if running.returncode:
            raise RuntimeError(f"unserved {arguments} failed")
        return Timing(time.perf_counter() - start, peak / 2**20)


def commands() -> list[Row]:
    rows = []
    for arguments, target, compiles in (
        ("--help", "0.3 s", False),
        ("solve town --off chp", "", False),
        ("criticality lithuania --order 3", "", True),
        ("criticality rts79 --order 3", "", True),
        ("assess lithuania", "60 s", True),
    ):
        with tempfile.TemporaryDirectory() as cache:
            first, later = command(arguments, cache), command(arguments, cache)
        note = f"first run {first.seconds:.0f} s and {first.peak_mb:.0f} MB" if compiles else "compiles nothing"
        rows.append(Row(f"`unserved {arguments}`", later, target=target, note=note))
    return rows


CASES = (commands,)
