"""The same calls on the same models, in this version and in the first release, which git supplies. Each side runs in a
process of its own, once to compile and then for the figure; the better of two turns counts, but two rows have one.
Both sides use the release's own `lithuania`, but for the last two rows. There each assesses its own example, and ours
has a further scenario and a what-if. Our assessments also explain every listed outage, and write a workbook.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import Row, Timing
from tests.support.data import public_data

TITLE = "Beside the first release"
_RELEASE = "c0e3585"
_ROOT = Path(__file__).parent.parent
_SCRIPT = """
import sys, time, numpy as np, unserved as u
model = u.load(sys.argv[1])
{warm}
seconds = []
for _ in range({repeats}):
    start = time.process_time()
    {call}
    seconds.append(time.process_time() - start)
print(np.median(seconds))
"""
# The work; the example, or None for the large grid; a call that compiles; the call that is timed; and how often.
_CALLS = (
    ("N-3, `lithuania`", "lithuania", "u.criticality(model, 2)", "u.criticality(model, 3)", 9),
    (
        "`importance`, 100,000 samples",
        "lithuania",
        "u.importance(model, samples=50)",
        "u.importance(model, samples=10**5)",
        1,
    ),
    ("`rts79`, EENS to 1%", "rts79", "u.adequacy(model, samples=10)", "u.adequacy(model, 'sample', rel_error=0.01)", 3),
    (
        "`rts79` as a copper plate, 5,000 years",
        "rts79",
        "u.adequacy(model, copper_plate=True, years=9)",
        "u.adequacy(model, copper_plate=True, years=5000)",
        3,
    ),
    (
        "`sweep` of `lithuania-grid`, 336,000 states",
        "lithuania-grid",
        "u.sweep(model, replications=2)",
        "u.sweep(model, p_fail=np.arange(1, 101) / 100, p_repair=1, replications=20, exclude='main tie')",
        1,
    ),
    (
        "Branch N-2, flows only, 1,354 buses",
        None,
        "u.outages(model, 1, flows_only=True)",
        "u.outages(model, 2, flows_only=True, only='links')",
        1,
    ),
    (
        "Branch N-2 with load cut, 1,354 buses",
        None,
        "u.criticality(model, 1)",
        "u.criticality(model, 2, only='links')",
        1,
    ),
)


@contextmanager
def _sources() -> Iterator[tuple[Path, Path]]:
    archive = subprocess.run(["git", "archive", _RELEASE, "src"], cwd=_ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield _ROOT / "src", Path(folder, "src")


def _run(source: Path, *arguments: str | Path, cache: str = "") -> Timing:
    """The process's own time, and what it printed."""
    variables = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": "", "NUMBA_CACHE_DIR": cache}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as printed:
        quiet = {"stdout": printed, "stderr": subprocess.DEVNULL, "cwd": folder, "env": variables}
        _, status, used = os.wait4(subprocess.Popen([sys.executable, *arguments], **quiet).pid, 0)
        assert status == 0, arguments
        printed.seek(0)
        return Timing(used.ru_utime + used.ru_stime, used.ru_maxrss / 2**10, printed.read())


def _row(work: str, measure: Callable[[Path], Timing], sources: tuple[Path, Path], target: str, turns: int = 2) -> Row:
    found = [[measure(source) for source in sources] for _ in range(turns)]
    ours, theirs = (min(side, key=lambda timing: timing.seconds) for side in zip(*found, strict=True))
    return Row(work, ours, "the release", theirs.seconds, target)


def calls() -> list[Row]:
    rows = []
    with _sources() as sources:
        for work, example, warm, call, repeats in _CALLS:
            grid = public_data("pglib/pglib_opf_case1354_pegase.m")
            path = sources[1] / "unserved" / "examples" / example if example else grid
            arguments = "-c", _SCRIPT.format(warm=warm, call=call, repeats=repeats), path

            def measure(source: Path, arguments: tuple = arguments) -> Timing:
                whole = _run(source, *arguments)
                return Timing(float(whole.value), whole.peak_mb)

            rows.append(_row(work, measure, sources, "0.83×"))
    return rows


def assessments() -> list[Row]:
    with _sources() as sources, tempfile.TemporaryDirectory() as caches:

        def assess(model: str | Path) -> Callable[[Path], Timing]:
            return lambda source: _run(
                source, "-m", "unserved", "assess", model, cache=f"{caches}/{source == sources[0]}"
            )

        first = _row("`assess lithuania`, with nothing compiled", assess("lithuania"), sources, "2×", 1)
        same = _row(
            "`assess` of the release's `lithuania`", assess(sources[1] / "unserved/examples/lithuania"), sources, "", 1
        )
        return [same, first, _row("`assess lithuania`", assess("lithuania"), sources, "2.5×")]


CASES = (calls, assessments)
