"""The DC lines of a problem, and how their flows answer to injections and to outages.

With C the node × line incidence matrix and X the reactances, flows f and angles θ solve

    X f + Cᵀ θ = shift - gap,    C f = -injection.

Flows stay among the unknowns, so a reactance may be zero or negative. A line is taken out by opening a gap in the
angles across it, just so wide that its flow stops.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from unserved.arrays import Flags, Floats, Ints
from unserved.jit import unrolled_kernel
from unserved.problem import Problem

Bits = NDArray[np.uint64]
MOST_LINES = 17_000  # the factors are dense: 2.3 GB
_BLOCK = 64  # right-hand sides solved together


class UnsuitableError(Exception):
    """Distribution factors do not describe this network."""


class Forest(NamedTuple):
    """A spanning forest, numbered depth first so that every subtree is a range of places."""

    island: Ints  # by node
    place: Ints  # by node
    below: Ints  # lines × (first place, end place) of the subtree that hangs on it; empty for other lines
    cycles: Bits  # lines × words: the fundamental cycles through it. Lines form a cut if these cancel.


class Factors(NamedTuple):
    lodf_terms: Floats  # lines × lines, symmetric: flow per unit of gap. Row k over its own entry is minus k's LODF.
    ptdf: Floats  # nodes × lines: flow per MW sent from the node to its island's first node
    circulating: Floats  # the flows that phase shifters drive


@dataclass(frozen=True, eq=False)
class Grid:
    nodes: int  # all of the problem's; one with no DC line is an island
    start: Ints
    end: Ints
    reactance: Floats
    shift: Floats
    flow: Ints  # each line's column in the problem
    reverse: Ints  # or -1
    gap: Ints
    row: Ints  # of its voltage law

    @classmethod
    def of(cls, problem: Problem) -> "Grid":
        return cls(len(problem.nodes), **problem.lines._asdict())

    def __len__(self) -> int:
        return len(self.start)

    def limits(self, lower: Floats, upper: Floats) -> Floats:
        """The least and the most flow of each line, as two rows, from the bounds of the problem's columns."""
        return np.array([lower[self.flow] - np.where(self.reverse < 0, 0, upper[self.reverse]), upper[self.flow]])

    @cached_property
    def incidence(self) -> sparse.csr_array:
        places = np.append(self.start, self.end), np.tile(np.arange(len(self)), 2)
        return sparse.csr_array((np.repeat([-1.0, 1.0], len(self)), places), (self.nodes, len(self)))

    @cached_property
    def shorted(self) -> Flags:
        """The lines of zero reactance in clusters where they close a loop, so that no law divides the flow."""
        zero = self.reactance == 0
        count, cluster = _components(self.nodes, self.start[zero], self.end[zero])
        looped = np.bincount(cluster[self.start[zero]], minlength=count) >= np.bincount(cluster)
        return zero & looped[cluster[self.start]]

    @cached_property
    def forest(self) -> Forest:
        _, island = _components(self.nodes, self.start, self.end)
        # With the best connected node as the root, what hangs on a bridge is nearly always its smaller side.
        busiest = np.argsort(-np.bincount(np.append(self.start, self.end), minlength=self.nodes), kind="stable")
        roots, top = busiest[np.unique(island[busiest], return_index=True)[1]], self.nodes
        graph = _graph(top + 1, np.append(self.start, roots), np.append(self.end, np.full(len(roots), top)))
        order, parent = csgraph.depth_first_order(graph, top, directed=False)
        place = np.argsort(order)[:top] - 1
        child = np.where(parent[self.end] == self.start, self.end, -1)
        child = np.where(parent[self.start] == self.end, self.start, child)
        children, tree = np.unique(child, return_index=True)
        children, tree = children[children >= 0], tree[children >= 0]
        chords = np.setdiff1d(np.arange(len(self)), tree)
        cycles = np.zeros((len(self), len(chords) // 64 + 1), np.uint64)
        bit = np.arange(len(chords))
        cycles[chords, bit // 64] = np.uint64(1) << (bit % 64).astype(np.uint64)
        size = [1] * (top + 1)
        for node, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist(), strict=True):
            size[above] += size[node]
        below = np.zeros((len(self), 2), np.int64)
        below[tree] = np.column_stack([place[children], place[children] + np.array(size)[children]])
        # A chord's cycle runs through a tree line if just one of its ends is in the subtree.
        ends = np.zeros((top + 1, cycles.shape[1]), np.uint64)
        for side in (self.start, self.end):
            np.bitwise_xor.at(ends, place[side[chords]] + 1, cycles[chords])
        running = np.bitwise_xor.accumulate(ends)
        cycles[tree] = running[below[tree, 0]] ^ running[below[tree, 1]]
        return Forest(island.astype(np.int64), place, below, cycles)

    @cached_property
    def factors(self) -> Factors:
        lines = len(self)
        if lines > MOST_LINES:
            raise UnsuitableError(f"it has {lines:,} lines, and distribution factors are kept for {MOST_LINES:,}")
        if self.shorted.any():
            raise UnsuitableError("lines of zero reactance form a loop")
        free = np.setdiff1d(np.arange(self.nodes), np.unique(self.forest.island, return_index=True)[1])
        joined = self.incidence[free]
        system = sparse.block_array([[sparse.diags_array(self.reactance), joined.T], [joined, None]], format="csc")
        try:
            lu = splu(system)
        except RuntimeError:
            raise UnsuitableError("reactances cancel round a loop") from None
        lodf_terms, ptdf = np.empty((lines, lines)), np.zeros((self.nodes, lines))
        lower, upper = _by_row(sparse.tril(lu.L, -1)), _by_row(sparse.triu(lu.U, 1))
        order = lu.perm_r.astype(np.int64), lu.perm_c.astype(np.int64)
        scratch = np.empty((system.shape[0], _BLOCK)), np.empty(system.shape[0], bool)
        _invert(lower, upper, lu.U.diagonal(), *order, free, *scratch, lodf_terms, ptdf)
        # Close to resonance the factors are huge, and mostly rounding error.
        probe = np.cos(np.arange(self.nodes))
        flows = probe @ ptdf
        if not (abs(joined @ flows + probe[free]).max() < 1e-9 and abs(flows).max() < 1e3 * self.nodes):
            raise UnsuitableError("reactances all but cancel round a loop")
        shifters = np.flatnonzero(self.shift)
        return Factors(lodf_terms, ptdf, self.shift[shifters] @ lodf_terms[shifters])


def _graph(nodes: int, start: Ints, end: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), (nodes, nodes))


def _components(nodes: int, start: Ints, end: Ints) -> tuple[int, Ints]:
    return csgraph.connected_components(_graph(nodes, start, end), directed=False)


def _by_row(matrix: sparse.sparray) -> tuple[Ints, Ints, Floats]:
    rows = sparse.csr_array(matrix)
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data


@unrolled_kernel
def _invert(
    lower: tuple[Ints, Ints, Floats],
    upper: tuple[Ints, Ints, Floats],
    diagonal: Floats,
    row_order: Ints,
    column_order: Ints,
    free: Ints,
    work: Floats,
    reached: Flags,
    lodf_terms: Floats,
    ptdf: Floats,
) -> None:
    """One solve per line. The system is symmetric, so the angles that it gives are that line's PTDFs."""
    size, block = work.shape
    lines = len(lodf_terms)
    for first in range(0, lines, block):
        count = min(block, lines - first)
        for i in range(size):
            reached[i] = False  # few rows are, on the way down; the others stay zero
            for b in range(block):
                work[i, b] = 0.0
        for b in range(count):
            work[row_order[first + b], b], reached[row_order[first + b]] = 1.0, True
        for sweep in range(2):
            start, index, value = upper if sweep else lower
            for step in range(size):
                i = size - 1 - step if sweep else step
                target = work[i]
                for k in range(start[i], start[i + 1]):
                    if reached[index[k]]:
                        source, weight, reached[i] = work[index[k]], value[k], True
                        for b in range(block):
                            target[b] -= weight * source[b]
                if sweep:
                    weight = 1.0 / diagonal[i]
                    for b in range(block):
                        target[b] *= weight
        for i in range(size):
            target = lodf_terms[i, first:] if i < lines else ptdf[free[i - lines], first:]
            source, weight = work[column_order[i]], 1.0 if i < lines else -1.0
            for b in range(count):
                target[b] = weight * source[b]
