"""How this package's hot loops are compiled."""

from typing import Any

from numba import njit

# They work in scratch arrays that the caller owns. Without reference counts, passing a tuple of arrays costs nothing,
# and they compile in half the time.
_OPTIONS: dict[str, Any] = {"cache": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS["fastmath"] = {"reassoc", "contract", "nsz"}  # sums may be vectorised; infinite bounds keep their meaning

kernel = njit(**_OPTIONS)
inner = njit(**_OPTIONS, no_cpython_wrapper=True)  # only for other kernels to call
# Each level of calls compiles all that is below it again, so the upper levels are merged into their one caller.
merged = njit(**_OPTIONS, inline="always")
