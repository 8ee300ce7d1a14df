"""Arguments in, exit code out. Nothing heavy is imported until a command runs."""

import gc
import io
import sys

from unserved.cli.app import build_app


def main() -> None:
    gc.set_threshold(50_000)  # at the default, collecting takes a tenth of the time to import and compile
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may be unable to show a name; that must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    build_app()(prog_name="unserved")
