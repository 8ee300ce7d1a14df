"""Random numbers for histories that each need their own count of them."""

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.jit import kernel
from unserved.stochastic import Keys, uniform


def draws(keys: Keys, histories: Ints, events: Ints) -> Floats:
    """For each history, the draw of its stream (or of one stream for all) at its own count of events."""
    values = np.empty(len(histories))
    _fill(np.broadcast_to(keys, histories.shape).copy(), (histories.astype(np.int64) << 32) + events, values)
    return values


@kernel
def _fill(keys: Keys, counters: Ints, values: Floats) -> None:
    for row in range(len(keys)):
        values[row] = uniform(keys[row], counters[row])
