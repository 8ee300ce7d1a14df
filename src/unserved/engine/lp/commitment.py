"""Decides which units run when each must be off or at least at its minimum."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from unserved.arrays import Floats, Ints
from unserved.errors import SolverError
from unserved.problem import Problem

_MARGIN = 1e-8
_INFEASIBLE = 2


def committed(problem: Problem, state: Ints, minima: Mapping[str, float], cost: Floats) -> Problem:
    """The problem with each unit held off or on, so as to serve the most, then fairest, then cheapest.

    A unit's minimum applies to its first output: power, if it makes any.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed

    outputs = problem.columns.iloc[problem.of_kind("source", "power", "heat")]
    units = [(minima[name], rows.index.to_numpy()) for name, rows in outputs.groupby("owner") if name in minima]
    if not units:
        return problem
    priorities, rank = np.unique(problem.priority, return_inverse=True)
    levels, width = len(problem.lower) + np.arange(len(priorities)), len(problem.lower) + len(priorities)
    lower, upper = (np.pad(bound, (0, len(levels) + len(units))) for bound in problem.bounds(state))
    upper[len(problem.lower) :] = 1
    # Whole numbers leave no duals to hold, so the units are chosen for each total and its least share alone.
    claim, demands = np.where(problem.claims < 0, problem.served, problem.claims), np.arange(len(rank))
    terms = np.append(np.ones(len(rank)), -upper[claim]), (np.tile(demands, 2), np.append(claim, levels[rank]))
    shares = sparse.csr_array(terms, (len(rank), len(lower)))
    switches = sparse.lil_array((sum(len(columns) + 1 for _, columns in units), len(lower)))
    row = 0
    for unit, (least, columns) in enumerate(units):
        switches[row, [columns[0], width + unit]] = -1, least
        for row, column in enumerate(columns, row + 1):  # noqa: B020
            switches[row, [column, width + unit]] = 1, -min(upper[column], 100 * problem.demand_mw.sum())
        row += 1
    balance = sparse.hstack([problem.matrix, sparse.csc_array((len(problem.rhs), len(levels) + len(units)))])
    constraints = [LinearConstraint(balance, problem.rhs, problem.rhs), LinearConstraint(switches.tocsr(), ub=0)]
    constraints.append(LinearConstraint(shares, lb=0))
    goals = [goal for number, level in enumerate(levels) for goal in (claim[rank == number], [level])]
    objectives = [-np.isin(np.arange(len(lower)), goal).astype(float) for goal in goals]
    integer = np.arange(len(lower)) >= width
    for objective in (*objectives, np.pad(cost, (0, len(lower) - len(cost)))):
        best = milp(
            objective,
            integrality=integer,
            bounds=Bounds(lower, upper),
            constraints=constraints,
            options={"mip_rel_gap": 0},
        )
        if best.status == _INFEASIBLE and objective is objectives[0]:
            return problem  # all units off would do, so no dispatch is feasible at all, as the evaluator will say
        if not best.success:
            raise SolverError(f"The units that run could not be chosen: {best.message} Try without --min-output.")
        constraints.append(LinearConstraint(objective, ub=best.fun + _MARGIN * (1 + abs(best.fun))))
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for (least, columns), running in zip(units, best.x[width:] > 0.5, strict=True):
        if running:
            lower[columns[0]] = least
        else:
            upper[columns] = 0
    return replace(problem, lower=lower, upper=upper)
