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
    rows, elements = np.divmod(np.flatnonzero(out), out.shape[1] or 1)  # far quicker than `nonzero` in two dimensions
    sizes = np.bincount(rows, minlength=len(out))
    states = np.full((len(out), sizes.max(initial=0)), -1, np.int32)
    states[rows, np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]] = elements
    return states


def members(state: States) -> States:
    """One row without its padding."""
    return state[state >= 0]


def stacked(blocks: Sequence[States]) -> States:
    states = np.full((sum(map(len, blocks)), max((b.shape[1] for b in blocks), default=0)), -1, np.int32)
    row = 0
    for block in blocks:
        states[row : row + len(block), : block.shape[1]] = block
        row += len(block)
    return states


def distinct(states: States) -> tuple[States, Ints]:
    """The different states, smallest first, and each row's place among them."""
    marks = np.random.default_rng(0).integers(2**48, 2**48 + 2**40, states.max(initial=0) + 2)
    marks[-1] = 0
    # Sorting by a hash brings equal rows together; the rows themselves are then compared.
    order = np.argsort(sum((marks[column] for column in states.T), np.zeros(len(states), np.int64)), kind="stable")
    ranked, fresh = states[order], np.ones(len(states), bool)
    fresh[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    places = np.empty(len(states), np.int64)
    places[order] = np.cumsum(fresh) - 1
    return ranked[fresh], places


def lists(rows: Any) -> tuple[Ints, Ints]:
    """A compressed sparse matrix's starts and indices. Unsigned, so that kernels need no check for negatives."""
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)
