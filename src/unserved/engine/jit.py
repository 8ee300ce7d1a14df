"""How hot loops are compiled. Users wait for it on their first run, so nothing is generated that is not called."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Division by zero gives inf or NaN as in NumPy, which spares a check in every loop.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. It is cached beside the package, else in the user's cache folder."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere is writable
        return njit(**_OPTIONS)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call; it is cached as a part of each. Never call it from Python."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
