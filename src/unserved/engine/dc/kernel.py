"""`engine.jit`, for loops that allocate nothing: they work in scratch arrays that the caller owns.

Such loops need no reference counts, which would cost more than the work itself each time a tuple of arrays is passed.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numba import njit

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS["fastmath"] = {"reassoc", "contract", "nsz"}  # sums may be vectorised; infinite bounds keep their meaning

# Numba compiles a function once more for each constant integer passed to it, unless that is given a type.
integer: Any = np.int64

_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
inner: Any = njit(**_INNER)  # only for other kernels to call
# Each level of calls compiles all that is below it again, so a short function near the top is merged into its caller.
merged: Any = njit(**_OPTIONS, inline="always")


def kernel(function: Callable[..., Any]) -> Any:
    compiled: Any = njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere is writable
        compiled.enable_caching()
    return compiled
