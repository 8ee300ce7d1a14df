"""Unserved MW for sampled states, each in its own step and at its own level of load."""

import numpy as np

from unserved.arrays import Flags, Floats, Ints, States, states_from_mask
from unserved.engine import Detail, Evaluator, Outcomes
from unserved.stochastic.mixture.system import System


class Shortfalls:
    """A *condition* is a level of load and a step in one number: level × steps + step."""

    def __init__(self, system: System, reuse: bool = True, detail: Detail = "demands") -> None:
        self.system, self._detail = system, detail
        self.evaluator = Evaluator(system.problem, detail, reuse)
        self.unsolved = np.zeros(0, bool)  # of the states last asked about

    def __call__(self, down: Flags, condition: Ints) -> Floats:
        """States × demands, or × groups for that detail, from a states × causes mask."""
        # Sorted with the commonest causes first, like states follow each other, and equal ones are solved once.
        bits = np.packbits(down[:, np.argsort(-down.sum(axis=0), kind="stable")], axis=1)
        rows = np.ascontiguousarray(np.hstack([condition.astype(">u4")[:, None].view(np.uint8), bits]))
        _, first, inverse = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_index=True, return_inverse=True)
        numbers, outcomes = self._shed(states_from_mask(down[first]), condition[first])
        numbers = numbers[inverse]
        self.unsolved = outcomes.status[numbers] > 0
        return outcomes.group_mw[numbers] if self._detail == "groups" else outcomes.dense()[numbers]

    def with_cores(self, down: Flags, condition: Ints) -> tuple[Floats, Flags]:
        """States × groups, and the causes that each state's losses may rest on."""
        states = states_from_mask(down)
        numbers, outcomes = self._shed(states, condition, cores := states.copy())
        needed = np.zeros((len(down), down.shape[1] + 1), bool)
        np.put_along_axis(needed, cores, True, axis=1)
        return outcomes.group_mw[numbers], needed[:, :-1]

    def _shed(self, states: States, condition: Ints, cores: States | None = None) -> tuple[Ints, Outcomes]:
        period = self.system.period
        level, step = np.divmod(condition, len(period.hours))
        return self.evaluator.shed(states, self.system.conditions, step, period.scales[level], cores)
