"""Arguments in, exit code out. Nothing heavy is imported until a command runs."""

import errno
import gc
import io
import sys

from unserved.cli.app import build_app
from unserved.cli.messages import discard, tell

_UNWRITABLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF, errno.EPIPE)


def main() -> None:
    gc.set_threshold(50_000)  # at the default, collecting takes a tenth of the time to import and compile
    # Once a block this large has been freed, glibc keeps freed memory, and large arrays cause half the page faults.
    bytes(32_000_000)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may be unable to show a name; that must not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            build_app()(prog_name="unserved")
        finally:
            gc.freeze()  # or the interpreter looks through it all once more on its way out
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        # Files are named in their errors, and those are reported where they arise.
        if error.filename is not None or error.errno not in _UNWRITABLE:
            raise
        discard(sys.stdout)
        if error.errno != errno.EPIPE:
            tell(f"Error: the output cannot be written ({error.strerror}). Make room, or send it elsewhere.")
        sys.exit(1)
