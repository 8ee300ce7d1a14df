"""The store of proofs.

A *core* is an outage set whose outcome is known; taking more out cannot improve on it. A *witness* is a dispatch
with some outcome, kept as the bitset of elements that it uses. A state that holds a core, and that a witness of the
core's outcome avoids, has that outcome. Cores lie in a trie whose edges are in one hash table. Most states have no
loss, so its witnesses are also kept by element, 64 to a word, and are tried a word at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unserved.arrays import Ints, States
from unserved.jit import inlined, kernel, subroutine

Bits = NDArray[np.uint64]
_ONE = np.uint64(1)
# A suspect that so many witnesses in a row could not clear most likely has another outcome, so that is tried first.
_PATIENCE = 8
# Among many like units near their limit, witnesses prove little, and a long search would cost more than a solve.
_MOST_TRIED, _MOST_WORDS, _MOST_OUTCOMES = 4096, 512, 16
_MOST_CORES_TRIED = 512  # per state; stopping early costs a solve, never a wrong answer
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Pool(NamedTuple):
    used: Bits  # witnesses × words
    older: Ints  # each witness's predecessor with the same outcome, or -1
    newest: Ints  # each outcome's latest witness, or -1
    harmless: Ints  # the witnesses of no loss, in turn
    turn: Ints  # each witness's place among those, or -1
    users: Bits  # words × elements: which of them use each element
    edges: Ints  # slots × (parent node << 32 | element, child node); -1 where free
    outcome: Ints  # each trie node's, or -1 if no core ends there
    counts: Ints  # witnesses, trie nodes, witnesses of no loss
    state: Ints  # the state that could not be proved
    suspects: Bits  # for an extension: the elements that the fitting witnesses of the base's outcome all use
    found: Ints  # work space


def new_pool(elements: int) -> Pool:
    used = np.zeros((256, elements // 64 + 1), np.uint64)
    work = _unset(elements + 1), np.zeros(used.shape[1], np.uint64), np.zeros((_MOST_CORES_TRIED, 2), np.int64)
    witnesses = used, _unset(256), _unset(256), _unset(256), _unset(256), np.zeros((256 // 64, elements), np.uint64)
    return Pool(*witnesses, np.full((4096, 2), -1), _unset(1024), np.array([0, 1, 0]), *work)


@subroutine
def lacks_room(pool: Pool, outcomes: int) -> bool:
    """For one more outcome, witness and core."""
    witnesses, nodes = pool.counts[0], pool.counts[1]
    return witnesses == len(pool.older) or outcomes >= len(pool.newest) or nodes + len(pool.state) > len(pool.outcome)


def with_room(pool: Pool, outcomes: int) -> Pool:
    witnesses, nodes = pool.counts[:2].tolist()
    if witnesses == len(pool.older):
        used, users = (np.concatenate([bits, np.zeros_like(bits)]) for bits in (pool.used, pool.users))
        older, harmless, turn = map(_doubled, (pool.older, pool.harmless, pool.turn))
        pool = pool._replace(used=used, older=older, harmless=harmless, turn=turn, users=users)
    while outcomes >= len(pool.newest):
        pool = pool._replace(newest=_doubled(pool.newest))
    while nodes + len(pool.state) > len(pool.outcome):
        edges = np.full((2 * len(pool.edges), 2), -1)
        _rehash(pool.edges, edges)
        pool = pool._replace(edges=edges, outcome=_doubled(pool.outcome))
    return pool


def _unset(size: int) -> Ints:
    return np.full(size, -1, np.int32)


def _doubled(array: Ints) -> Ints:
    return np.concatenate([array, _unset(len(array))])


@inlined
def _slot(edges: Ints, key: int) -> int:
    mask = len(edges) - 1
    slot = np.int64((np.uint64(key) * _SCATTER) >> np.uint64(32)) & mask
    while edges[slot, 0] >= 0 and edges[slot, 0] != key:
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def _rehash(old: Ints, new: Ints) -> None:
    for k in range(len(old)):
        if old[k, 0] >= 0:
            slot = _slot(new, old[k, 0])
            new[slot, 0], new[slot, 1] = old[k, 0], old[k, 1]


@subroutine
def add_core(pool: Pool, core: Ints, outcome: int) -> int:
    """The outcome that the core has afterwards: this one, unless it had one already."""
    node = 0
    for element in core:
        key = (node << 32) | element
        slot = _slot(pool.edges, key)
        if pool.edges[slot, 0] < 0:
            pool.edges[slot, 0], pool.edges[slot, 1] = key, pool.counts[1]
            pool.counts[1] += 1
        node = pool.edges[slot, 1]
    if pool.outcome[node] < 0:
        pool.outcome[node] = outcome
    return pool.outcome[node]


@subroutine
def add_witness(pool: Pool, outcome: int) -> None:
    """The caller has written it to the next row of `used`."""
    witness, turn, users = pool.counts[0], pool.counts[2], pool.users
    pool.older[witness], pool.newest[outcome], pool.counts[0] = pool.newest[outcome], witness, witness + 1
    if outcome == 0:
        pool.harmless[turn], pool.turn[witness], pool.counts[2] = witness, turn, turn + 1
        for element in range(users.shape[1]):
            uses = pool.used[witness, element >> 6] >> np.uint64(element & 63) & _ONE
            users[turn >> 6, element] |= uses << np.uint64(63 - (turn & 63))


@subroutine
def _avoiding(pool: Pool, witness: int, state: Ints) -> int:
    """This witness or the next older one of its outcome that avoids the state; -1 if none is found."""
    used, older, users = pool.used, pool.older, pool.users
    if witness >= 0 and pool.turn[witness] >= 0:
        turn = pool.turn[witness]
        unfit = (_ONE << np.uint64(63 - (turn & 63))) - _ONE  # the newest has the lowest bit
        for word in range(turn >> 6, max((turn >> 6) - _MOST_WORDS, -1), -1):
            for element in state:
                unfit |= users[word, element]
            if ~unfit:
                return pool.harmless[64 * word + 63 - _lowest(~unfit)]
            unfit = np.uint64(0)
        return -1
    for _ in range(_MOST_TRIED):
        if witness < 0:
            break
        touched = np.uint64(0)
        for element in state:
            touched |= used[witness, element >> 6] >> np.uint64(element & 63)
        if not touched & _ONE:
            return witness
        witness = older[witness]
    return -1


@inlined
def _lowest(bits: np.uint64) -> int:
    """The place of the lowest bit that is set."""
    place = 0
    for step in range(5, -1, -1):
        place += (bits >> np.uint64(place) & ((_ONE << np.uint64(1 << step)) - _ONE) == 0) << step
    return place


@subroutine
def _prove(pool: Pool, state: Ints, size: int, needed: int) -> int:
    """The outcome of a state, or -1. Only cores that hold the element at position `needed` are tried, if it is >= 0."""
    edges, found = pool.edges, pool.found
    # Breadth first over the cores inside the state; a row of `found` is a trie node and the next position to try.
    found[0, 0] = found[0, 1] = 0
    head, count = 0, 1
    while head < count:
        node, first = found[head, 0], found[head, 1]
        head += 1
        for k in range(first, needed + 1 if first <= needed else size):
            child = edges[_slot(edges, (node << 32) | state[k]), 1]
            if child >= 0 and count < len(found):
                found[count, 0], found[count, 1] = child, k + 1
                count += 1
    # Many cores can share an outcome, whose witnesses need trying once; the second column now lists those tried.
    tried = 0
    for k in range(count - 1, -1, -1):
        outcome = pool.outcome[found[k, 0]] if found[k, 1] > needed else -1
        for earlier in range(tried):
            outcome = -1 if outcome == found[count - 1 - earlier, 1] else outcome
        if outcome >= 0:
            if _avoiding(pool, pool.newest[outcome], state[:size]) >= 0:
                return outcome
            found[count - 1 - tried, 1] = outcome
            tried += 1
            if tried == _MOST_OUTCOMES:
                break
    return -1


@inlined
def _size(state: Ints) -> int:
    size = 0
    while size < len(state) and state[size] >= 0:
        size += 1
    return size


@subroutine
def prove_states(pool: Pool, states: States, at: Ints, out: Ints) -> int:
    """Fills `out` from the row in `at` on. At a state that it cannot prove it stops, as `prove_extensions` does."""
    for row in range(at[0], len(states)):
        size = _size(states[row])
        out[row] = _prove(pool, states[row], size, -1)
        if out[row] < 0:
            for k in range(size):
                pool.state[k] = states[row, k]
            at[0] = row
            return size
    return -1


@subroutine
def prove_extensions(pool: Pool, bases: States, known: Ints, ends: Ints, at: Ints, out: Ints) -> int:
    """Fills `out` as `Evaluator.extend` does, from the (base, element) in `at`; base i's part ends at ends[i + 1].

    It stops at a state that it cannot prove, leaves that in `at` and `pool.state`, and returns its size; -1 when done.
    """
    used, older, state, suspects = pool.used, pool.older, pool.state, pool.suspects
    first = at[1]
    for row in range(at[0], len(bases)):
        base, outcome, offset = bases[row], known[row], ends[row]
        size, limit = _size(base), ends[row + 1] - offset
        words = (limit + 63) >> 6
        for word in range(len(suspects)):
            suspects[word] = ~np.uint64(0) if word < words else np.uint64(0)
        if limit & 63:
            suspects[words - 1] = (_ONE << np.uint64(limit & 63)) - _ONE
        witness, left, idle = pool.newest[outcome], _ONE, 0
        while witness >= 0 and left and idle < _PATIENCE:
            witness = _avoiding(pool, witness, base[:size])
            if witness >= 0:
                left, idle = np.uint64(0), idle + 1
                for word in range(words):
                    if suspects[word] & ~used[witness, word]:
                        idle = 0
                    suspects[word] &= used[witness, word]
                    left |= suspects[word]
                witness = older[witness]
        for element in range(first, limit):
            out[offset + element] = outcome
        for element in range(first, limit if left else 0):
            if suspects[element >> 6] >> np.uint64(element & 63) & _ONE:
                position = 0
                while position < size and base[position] < element:
                    state[position] = base[position]
                    position += 1
                if position < size and base[position] == element:
                    continue
                state[position] = element
                for k in range(position, size):
                    state[k + 1] = base[k]
                changed = _prove(pool, state, size + 1, position)
                if changed >= 0:
                    out[offset + element] = changed
                elif _avoiding(pool, witness, state[: size + 1]) < 0:
                    at[0], at[1] = row, element
                    return size + 1
        first = 0
    return -1
