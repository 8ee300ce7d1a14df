"""Random numbers: one counter-based stream per (seed, element id).

Draw i of an element depends on nothing else, so results depend neither on the workers nor on row order, and two
scenarios share their draws.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from unserved.arrays import Flags, Floats, States, states_from_mask
from unserved.jit import inlined, kernel

DEFAULT_SEED = 2015

Keys = NDArray[np.uint64]


def stream_keys(seed: int, names: Iterable[str], purpose: str = "") -> Keys:
    """A key per name. Another `purpose` gives independent streams for the same names."""
    digests = (hashlib.blake2b(f"{seed}\0{purpose}\0{name}".encode(), digest_size=8).digest() for name in names)
    return np.array([int.from_bytes(digest, "little") for digest in digests], np.uint64)


@inlined
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: np.uint64, counter: int) -> float:
    """Draw number `counter` of a stream, strictly between 0 and 1. For use inside kernels."""
    # Mixing the counter first keeps two streams from being shifted copies of each other.
    bits = _mix(np.uint64(key) ^ _mix((np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)))
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def _fill(keys: Keys, first: int, draws: Floats) -> None:
    for row in range(len(draws)):
        for stream in range(len(keys)):
            draws[row, stream] = uniform(keys[stream], first + row)


def uniforms(keys: Keys, first: int, count: int) -> Floats:
    """Draws first … first + count - 1 of every stream, as count × streams."""
    _fill(keys, first, draws := np.empty((count, len(keys))))
    return draws


@kernel
def _compare(keys: Keys, probability: Floats, first: int, out: Flags) -> None:
    for row in range(len(out)):
        for element in range(len(keys)):
            out[row, element] = uniform(keys[element], first + row) < probability[element]


def sample_mask(keys: Keys, probability: Floats, first: int, count: int) -> Flags:
    """Samples × elements: which are out."""
    _compare(keys, probability, first, out := np.empty((count, len(keys)), bool))
    return out


def sample_states(keys: Keys, probability: Floats, first: int, count: int) -> States:
    return states_from_mask(sample_mask(keys, probability, first, count))
