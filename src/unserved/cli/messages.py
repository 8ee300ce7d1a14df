"""Everything that goes to standard error: messages and progress."""

import sys
import time
from typing import Any

from unserved.errors import printable

_QUIET_SECONDS = 10
_BAR = 20


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class Progress:
    """A bar on a terminal; in a log, a line at each end and every few seconds."""

    def __init__(self) -> None:
        self._bars: Any = None
        self._label, self._task, self._told = "", None, 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        fresh, self._label = label != self._label, label
        if sys.stderr.isatty():
            self._draw(label, done, total, fresh)
        elif fresh or done >= total or time.monotonic() - self._told > _QUIET_SECONDS:
            share = min(done / total, 1) if total else 1
            tell(f"[{'#' * round(_BAR * share):<{_BAR}}] {share:4.0%} {label}")
            self._told = time.monotonic()

    def _draw(self, label: str, done: int, total: int, fresh: bool) -> None:
        from rich import progress
        from rich.console import Console

        if self._bars is None:
            name = progress.TextColumn("{task.description}", markup=False)
            columns = name, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()
            self._bars = progress.Progress(*columns, console=Console(stderr=True), transient=True)
            self._bars.start()
            self._task = self._bars.add_task(label)
        if fresh:
            self._bars.reset(self._task)
        self._bars.update(self._task, description=label, completed=done, total=total)

    def close(self) -> None:
        if self._bars is not None:
            self._bars.stop()
