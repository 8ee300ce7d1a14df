"""A problem as the compiled solver holds it: without angles, and with a balance for each island of the grid."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from unserved.arrays import Floats, Ints, lists
from unserved.engine.flows.dc_grid import Grid, UnsuitableError
from unserved.engine.lp.basis import HEIGHT, Basis, Matrix
from unserved.engine.lp.lexicographic import Rule
from unserved.jit import refer
from unserved.problem import Conditions, Problem

_MOST_ROWS = 3000  # the inverse is dense; beyond this, HiGHS is the faster
_MOST_FACTORS = 120_000_000  # lines × columns, kept twice
_MOST_LINE_ROWS = 600
_WIDEST_RANGE = 1e7  # of the reactances; beyond it a real pivot could be taken for rounding
_TOLERANCE = 1e-13  # of the total demand
_RELUCTANCE = 1e3  # to lower a demand while other ways are open


class Effects(NamedTuple):
    """What a state does to the variables' bounds."""

    lower: Floats  # with nothing out, in the present condition
    upper: Floats
    closes_start: Ints  # by element
    closes: Ints
    opens_start: Ints
    opens: Ints  # lines, or where there are no factors the gaps' columns
    left: Floats
    served: Ints  # by demand
    wanted: Floats
    joints: Ints  # links × (start node, end node, a variable for each direction)
    units: Ints  # supply × (variable, node, whether it holds an island); empty if all do
    parent: Ints  # work space, by node


class Origin(NamedTuple):
    """A dispatch of the intact system, and a basis for it. States start here, so rounding errors cannot pile up."""

    x: Floats
    whole: Floats
    circulating: Floats  # the part of the flows that phase shifters drive
    inverse: Floats
    norms: Floats
    basic: Ints
    demand: Floats  # one number: the total that it is for


class Solver(NamedTuple):
    matrix: Matrix
    basis: Basis
    rule: Rule
    effects: Effects
    origin: Origin
    binding: Ints  # by variable: 1 if some goal would have gained from a higher bound, 2 from a lower, or both
    helps: Floats  # by line: above 0 if taking it out might lower the loss
    items_of_row: Ints  # by added row: how many items it adds up
    routine: int  # the address of `run_rule`


class Reduction:
    """It raises `UnsuitableError` for a problem that is better left to HiGHS.

    Python reads `solver`, and kernels are given its `reference`.
    """

    def __init__(self, problem: Problem, rule: Rule) -> None:
        self.problem, self.grid = problem, _usable_grid(problem)
        matrix, rhs = sparse.csr_array(problem.matrix), problem.rhs
        self.columns, lines = np.arange(matrix.shape[1]), len(self.grid) if self.grid else 0
        by_column, lodf_terms = np.zeros((matrix.shape[1], 0)), np.zeros((0, 0))
        gap_scale, circulating = np.zeros((2, 0))
        if grid := self.grid:
            gone = np.concatenate([grid.flow, grid.reverse, grid.gap, problem.of_kind("angle")])
            self.columns = np.setdiff1d(self.columns, gone)
            others = np.setdiff1d(np.arange(grid.nodes, len(rhs)), grid.row)
            injects = matrix[: grid.nodes][:, self.columns]
            islands = sparse.csr_array((np.ones(grid.nodes), (grid.forest.island, np.arange(grid.nodes))))
            matrix = sparse.vstack([islands @ injects, matrix[others][:, self.columns]], format="csr")
            matrix.eliminate_zeros()
            rhs = np.append(islands @ rhs[: grid.nodes], rhs[others])
            by_column, lodf_terms = np.ascontiguousarray(injects.T @ grid.factors.ptdf), grid.factors.lodf_terms
            in_loop, circulating = grid.forest.cycles.any(axis=1), grid.factors.circulating
            gap_scale = in_loop / np.where(in_loop, lodf_terms.diagonal(), 1.0)
        used = np.flatnonzero((np.diff(matrix.indptr) > 0) | (rhs != 0))
        matrix, rhs, width = matrix[used], rhs[used], len(self.columns)
        if len(used) > _MOST_ROWS:
            raise UnsuitableError("it has too many rows for a dense inverse")
        # Each column's variable; both directions of a line have that of its flow.
        self.variable = np.full(len(problem.lower) + 1, -1)
        self.variable[self.columns] = np.arange(width)
        if grid:
            self.variable[grid.gap] = width + np.arange(lines)
            self.variable[grid.flow] = self.variable[grid.reverse] = width + lines + np.arange(lines)
            self.variable[-1] = -1
        rule = rule._replace(variable=self.variable[rule.variable])
        price = np.ones((3, width)) + np.arange(width) * 40503 % 1024 / 1024  # uneven, so that there are no ties
        place = (rule.sign > 0).astype(np.int64), rule.variable
        price[place] = _RELUCTANCE + 0.1 * price[place]  # nearly equal, so that a search ends near the best total
        price[2] = by_column.any(axis=1)
        factors = by_column, np.ascontiguousarray(by_column.T), lodf_terms, gap_scale
        tolerance = _TOLERANCE * max(float(problem.demand_mw.sum()), 1e-3)
        fixed = Matrix(*_entries(matrix.tocsc()), *_entries(matrix), *factors, price, tolerance, 0)
        room = min(lines, _MOST_LINE_ROWS) + 2 * (len(np.unique(rule.rank)) + len(rule.rank) - rule.customers) + 8
        basis = _slack_basis(width, lines, len(used), room, matrix.nnz)
        effects = self._effects(rhs, room)
        start = basis.inverse[: len(used), : len(used)].copy(), np.ones(len(used)), basis.basic[: len(used)].copy()
        origin = Origin(np.zeros(len(basis.x)), circulating.copy(), circulating.copy(), *start, np.ones(1))
        notes = np.zeros(len(basis.x), np.uint8), np.zeros(lines), np.full(room, -1)
        self.solver, self.matrix = Solver(fixed, basis, rule, effects, origin, *notes, 0), matrix
        self.reference = refer(self.solver)

    def link(self, routine: int, overloads: int) -> None:
        self.solver = self.solver._replace(routine=routine, matrix=self.solver.matrix._replace(overloads=overloads))
        self.reference = refer(self.solver)

    def conditions(self, given: Conditions) -> Conditions:
        own = given.nominal[self.columns], given.multiplier[self.columns].astype(np.int64)
        return Conditions(*own, np.ascontiguousarray(given.factors, float), given.of_demand.astype(np.int64))

    def _effects(self, rhs: Floats, room: int) -> Effects:
        problem, grid, variable = self.problem, self.grid, self.variable
        limits = grid.limits(problem.lower, problem.upper) if grid else np.zeros((2, 0))
        lower, upper = (
            np.concatenate([bound[self.columns], 0 * np.isnan(limit), limit, rhs, np.full(room, far)])
            for bound, limit, far in zip((problem.lower, problem.upper), limits, (-np.inf, np.inf), strict=True)
        )
        known = np.flatnonzero(variable >= 0)
        mapping = sparse.csr_array((np.ones(len(known)), (known, variable[known])), (len(problem.lower), len(lower)))
        closes, opens = lists(problem.closes @ mapping), lists(problem.frees[:, grid.gap] if grid else problem.frees)
        links, units = problem.links, problem.islanding
        back = variable[np.where(links.reverse < 0, links.flow, links.reverse)]
        joints = np.column_stack([links.start, links.end, variable[links.flow], back])
        holds = np.repeat([0, 1], [len(units.follower), len(units.holder)])
        places = variable[np.append(units.follower, units.holder)], np.append(units.follower_node, units.holder_node)
        islands = (
            np.array(joints, np.int64, order="C"),
            np.array(np.column_stack([*places, holds]), np.int64, order="C"),
        )
        demands = variable[problem.served], np.zeros(len(problem.served))
        parent = np.zeros(2 * len(problem.nodes), np.int64)
        return Effects(lower, upper, *closes, *opens, np.array(problem.left, float), *demands, *islands, parent)


def _usable_grid(problem: Problem) -> Grid | None:
    """None where distribution factors do not describe the lines; the angles then stay among the columns."""
    if not problem.has_lines:
        return None
    grid, sizes = Grid.of(problem), abs(problem.lines.reactance[problem.lines.reactance != 0])
    if len(sizes) and sizes.max() > _WIDEST_RANGE * sizes.min():
        raise UnsuitableError("its reactances differ too widely")
    # A line that draws auxiliary power, or stands in a further row, is more than a flow between two balances.
    plain = np.diff(problem.matrix.indptr)[grid.flow] == 2 + (grid.reactance != 0)
    plain &= abs(problem.matrix[: grid.nodes][:, grid.flow] - grid.incidence).sum(axis=0) == 0
    if plain.all() and not problem.rhs[: grid.nodes].any() and len(grid) * len(problem.lower) <= 4 * _MOST_FACTORS:
        with suppress(UnsuitableError):
            # Where the rest of a loop is in resonance, a gap drives nothing through its own line, and has no LODF.
            own = abs(grid.factors.lodf_terms.diagonal()[grid.forest.cycles.any(axis=1)])
            return grid if (own * sizes.sum() > 1e-7).all() else None
    return None


def _slack_basis(width: int, lines: int, fixed: int, room: int, entries: int) -> Basis:
    size, most = width + 2 * lines + fixed + room, fixed + room
    own = (width + 2 * lines + np.arange(most)).astype(np.uint32)
    place, counts = np.full(size, -1, np.int32), np.zeros(6, np.int64)
    place[own[:fixed]], counts[HEIGHT] = np.arange(fixed), fixed
    return Basis(
        counts=counts,
        inverse=np.eye(most),
        norms=np.ones(most),
        dirty=np.zeros(most, bool),
        basic=own.copy(),
        place=place,
        own=own,
        added=np.zeros((room, width + lines)),
        gaps=np.zeros(lines, np.uint32),
        x=np.zeros(size),
        lower=np.zeros(size),
        upper=np.zeros(size),
        counted=np.zeros(width),
        whole=np.zeros(lines),
        flows=np.zeros(lines),
        proved=np.zeros(size, np.int64),
        proof=np.zeros(size + 1),
        shift=np.zeros(most),
        column=np.zeros(most),
        by_place=np.zeros((3, most)),
        by_variable=np.zeros((4, size)),
        listed=np.zeros((3, size + entries), np.uint32),
        heap=np.zeros(size),
    )


def _entries(matrix: sparse.csr_array | sparse.csc_array) -> tuple[Ints, Ints, Floats]:
    return *lists(matrix), np.array(matrix.data, float)
