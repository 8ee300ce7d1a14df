"""Array types, and the form in which outage sets travel."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
# One outage set a row: ascending element positions as int32, padded on the right with -1.
States = NDArray[np.int32]


def states_from_sets(sets: Sequence[Iterable[int]]) -> States:
    rows = [sorted(set(members)) for members in sets]
    states = np.full((len(rows), max(map(len, rows), default=0)), -1, np.int32)
    for state, row in zip(states, rows, strict=True):
        state[: len(row)] = row
    return states


def states_from_mask(out: Flags) -> States:
    """From a states × elements mask of what is out."""
    rows, elements = np.nonzero(out)
    sizes = np.bincount(rows, minlength=len(out))
    states = np.full((len(out), sizes.max(initial=0)), -1, np.int32)
    states[rows, np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]] = elements
    return states


def members(state: States) -> States:
    """One row without its padding."""
    return state[state >= 0]
