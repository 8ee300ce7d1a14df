"""Public data sets, which are not part of the repository."""

import os
from pathlib import Path

import pytest

_ROOT = Path(os.environ.get("UNSERVED_DATA") or Path(__file__).parents[3] / "shared" / "data").resolve()


def public_data(name):
    path = _ROOT / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is absent; set UNSERVED_DATA to the folder that holds it")
    return path
