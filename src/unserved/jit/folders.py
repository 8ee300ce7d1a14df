"""Where compiled kernels are kept between runs."""

import hashlib
import os
import re
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from unserved\.([\w.]+) import", re.MULTILINE)


def fingerprint(path: Path, package: Path = _PACKAGE) -> str:
    """Of a module's source, and that of every module from which it could take compiled code or a constant."""
    digest, seen, waiting = hashlib.sha256(), set(), [path]
    while waiting:
        if (path := waiting.pop()) in seen or not path.is_file():
            continue
        seen.add(path)
        digest.update((text := path.read_text("utf-8")).encode())
        if len(seen) == 1 or "unserved.jit" in text or path.name == "__init__.py":
            for module in _IMPORT.findall(text):
                stem = package.joinpath(*module.split("."))
                waiting += [stem.with_suffix(".py"), stem / "__init__.py"]
    return digest.hexdigest()[:12]


@cache
def cache_folder(module: str, chosen: str) -> str:
    """Numba notices an edit only in a kernel's own file, so the folder is named after all that it is made of."""
    mark = fingerprint(Path(sys.modules[module].__file__ or ""))
    private = Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "unserved"
    for root in (Path(chosen),) if chosen else (_PACKAGE / "__pycache__", private):
        with suppress(OSError, RuntimeError):
            folder = root.expanduser() / f"{module}-{mark}"
            folder.mkdir(parents=True, exist_ok=True)
            if root.is_relative_to(_PACKAGE):  # elsewhere, another installation may own them
                for stale in {*root.glob(f"{module}-*")} - {folder}:
                    shutil.rmtree(stale, ignore_errors=True)
            if os.access(folder, os.W_OK):
                return str(folder)
    return chosen
