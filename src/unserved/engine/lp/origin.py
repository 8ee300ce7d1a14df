"""Chooses the dispatch that every state starts from."""

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.lp.basis import find_column, pivot
from unserved.engine.lp.batch import solve_states
from unserved.engine.lp.bounds import copy, empty_basis
from unserved.engine.lp.compiled import UNPROVED
from unserved.engine.lp.reduction import Reduction, Solver
from unserved.engine.outcomes import Outcomes
from unserved.jit import kernel
from unserved.problem import Conditions

_LOADINGS = (0.9, 0.8, 0.7, 0.6, 0.45)
_MOST_TRIES = 8  # at each loading


def find_origin(reduction: Reduction, outcomes: Outcomes, spread: bool) -> None:
    """With `spread`, everything is loaded as lightly as it can be, so that an outage rarely needs much re-dispatch."""
    s, problem = reduction.solver, reduction.problem
    e, width = s.effects, len(reduction.columns)
    given = reduction.conditions(Conditions.fixed(problem))
    limits = np.array([e.lower, e.upper])
    s.origin.demand[0] = problem.demand_mw.sum() or 1.0

    def attempt(loading: Floats) -> int:
        e.lower[:], e.upper[:] = limits * loading
        out, conditions = np.zeros(1, np.int32), given._replace(nominal=e.upper[:width].copy())
        asked = np.zeros((1, 0), np.int32), np.zeros(1, np.int64), np.ones(1), np.zeros(2)
        solve_states(reduction.reference, outcomes.with_room(), conditions, *asked, out, asked[0])
        return int(out[0])

    def keep() -> None:
        x = s.basis.x[:width]
        room = np.minimum(x - limits[0, :width], limits[1, :width] - x) + 1e-6 * (limits[1, :width] - x).clip(0, 1e3)
        room[s.rule.variable] = -1
        _keep(reduction.reference, np.argsort(-room, kind="stable"))

    if reduction.grid:
        _guess(reduction)
    loading = np.ones(len(e.lower))
    if (intact := attempt(loading)) != UNPROVED:
        keep()
        easing = np.arange(len(loading)) < width + 2 * len(s.helps)
        easing[s.rule.variable] = False
        for share in _LOADINGS if spread else ():
            for _ in range(_MOST_TRIES):
                found = attempt(np.where(easing, share, loading))
                if found == intact:
                    loading[easing] = share
                    keep()
                if found in (intact, UNPROVED) or not (easing & (s.binding > 0)).any():
                    break
                easing &= s.binding == 0
    e.lower[:], e.upper[:] = limits


def _guess(reduction: Reduction) -> None:
    """Every unit on the grid at the same share of its capacity spreads the flows, and overloads few lines."""
    s, problem, grid = reduction.solver, reduction.problem, reduction.grid
    assert grid is not None
    on_grid = np.unique([grid.start, grid.end])
    feeds = problem.matrix[on_grid].sum(axis=0)[reduction.columns]
    kind, upper = problem.columns["kind"].to_numpy()[reduction.columns], problem.upper[reduction.columns]
    x = np.where(kind == "served", upper, 0.0)
    load = x @ (feeds < 0)
    capacity = np.where((feeds > 0) & np.isin(kind, ("source", "power")), np.minimum(upper, load), 0.0)
    x += capacity * min(1.0, load / (capacity.sum() or 1.0))
    s.origin.x[: len(x)], s.origin.x[s.origin.basic] = x, reduction.matrix @ x
    s.origin.whole[:] += x @ s.matrix.by_column


@kernel
def _keep(s: Solver, preferred: Ints) -> None:
    """Makes the present point the origin, with as many of these columns in its basis as fit, the earliest first."""
    m, b, origin = s.matrix, s.basis, s.origin
    fixed, width = len(origin.basic), len(b.counted)
    copy(origin.x, b.x)
    copy(origin.whole, b.whole)
    empty_basis(b, fixed)
    left = fixed
    for v in preferred:
        if not left:
            break
        find_column(m, b, v)
        row, size = -1, 0.2
        for i in range(fixed):
            if b.basic[i] >= width and abs(b.column[i]) > size:
                row, size = i, abs(b.column[i])
        if row >= 0:
            pivot(b, row, v)
            left -= 1
    for k in range(fixed):
        origin.basic[k], origin.norms[k] = b.basic[k], b.norms[k]
        for i in range(fixed):
            origin.inverse[k, i] = b.inverse[k, i]
