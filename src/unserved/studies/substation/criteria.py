"""The ways in which a yard can let its users down, each as the states in which it does."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import and_, or_

import numpy as np
import pandas as pd

from unserved.model.switchgear.cuts import ACTIVE, Outcome, States
from unserved.model.switchgear.flood import Flood
from unserved.model.switchgear.yard import Yard

LOAD, TRANSIT, FEEDS = "load", "transit", "all feeding lines"
HALF, HEALTHY = "half of the connections", "healthy line with a faulted one"


@dataclass(frozen=True)
class Criterion:
    name: str
    connection: int  # the position of its part, or -1 for a criterion of the whole yard
    cuts: pd.DataFrame  # from `States.minimal`
    never_met: bool  # not even in normal running


class _Judge:
    def __init__(self, yard: Yard) -> None:
        parts = [yard.parts[index] for index in yard.connections]
        self.count = len(parts)
        self.feeds, self.loads, self.ins, self.outs, self.lines = (
            [position for position, part in enumerate(parts) if getattr(part, field) == value]
            for field, value in (
                ("role", "feed"),
                ("role", "load"),
                ("transit", "in"),
                ("transit", "out"),
                ("kind", "line"),
            )
        )
        self.shared = [position for position in self.loads if not parts[position].load_mw]
        wanted = {LOAD: self.shared, TRANSIT: self.ins, FEEDS: self.feeds, HALF: parts}
        self.names = [name for name, members in wanted.items() if members]

    def parted(self, flood: Flood, everything: int) -> list[int]:
        """When each connection is joined to no other. Two numbers differ in some bit, so few floods tell."""
        joined = [0] * self.count
        for bit in range((self.count - 1).bit_length()):
            for side in (0, 1):
                reached = flood(position for position in range(self.count) if position >> bit & 1 == side)
                for position in (position for position in range(self.count) if position >> bit & 1 != side):
                    joined[position] |= reached[position]
        return [everything ^ states for states in joined]

    def __call__(self, flood: Flood, everything: int) -> list[int]:
        out, fed, through = self.parted(flood, everything), flood(self.feeds), flood(self.ins)
        for position in self.loads:
            out[position] = everything ^ fed[position]
        at_least = [everything] + [0] * -(-self.count // 2)
        for states in out:
            at_least[1:] = [more | fewer & states for fewer, more in pairwise(at_least)]
        whole = {
            LOAD: reduce(and_, (out[position] for position in self.shared), everything),
            TRANSIT: everything ^ reduce(or_, (through[position] for position in self.outs), 0),
            FEEDS: reduce(and_, (out[position] for position in self.feeds)),
            HALF: at_least[-1],
        }
        return [*(whole[name] for name in self.names), *out]

    def as_kutjuns(self, flood: Flood, everything: int) -> list[int]:
        """Kutjuns asks only whether a connection is on its busbar, and not whether that busbar is fed."""
        out = self.parted(flood, everything)
        return [
            *(reduce(and_, (out[position] for position in group), everything) for group in (self.shared, self.feeds)),
            *out,
        ]


def criteria(states: States) -> list[Criterion]:
    """Those of the whole yard, then one for each connection."""
    yard, judge = states.yard, _Judge(states.yard)
    outcomes = states.outcomes(judge)
    whole, each = dict(zip(judge.names, outcomes, strict=False)), outcomes[len(judge.names) :]
    if len(judge.lines) > 1:
        whole[HEALTHY] = _healthy(states, {yard.connections[position]: each[position] for position in judge.lines})
    named = [(name, -1, outcome) for name, outcome in whole.items()]
    named += [(yard.parts[index].id, index, outcome) for index, outcome in zip(yard.connections, each, strict=True)]
    found = []
    for name, connection, outcome in named:
        never_met = bool(outcome.pairs[0, 0])
        counted = Outcome(np.zeros_like(outcome.pairs), np.zeros_like(outcome.stuck)) if never_met else outcome
        found.append(Criterion(name, connection, states.minimal(counted), never_met))
    return found


def _healthy(states: States, lines: dict[int, Outcome]) -> Outcome:
    """While a short circuit on one line is being cleared, another goes out that was in service."""
    pairs = np.zeros((len(states.part),) * 2, bool)
    stuck = np.zeros(len(states.stuck), bool)
    faults = np.flatnonzero((states.mode == ACTIVE) & np.isin(states.part, list(lines)))
    stuck_on = states.part[states.stuck_fault]
    for line, out in lines.items():
        others = faults[states.part[faults] != line]
        pairs[others] |= out.pairs[others] & ~out.pairs[0]
        stuck |= out.stuck & ~out.pairs[0, 0] & (stuck_on != line) & np.isin(stuck_on, list(lines))
    return Outcome(pairs | pairs.T, stuck)


def kutjuns_hours(states: States) -> dict[tuple[str, int], float]:
    """Hours a year by the formulas of Kutjuns's tables 5.2 and 5.3, where transit is the worse of its lines."""
    yard, judge = states.yard, _Judge(states.yard)
    load, feeds, *each = (float(states.minimal(out)["hours"].sum()) for out in states.outcomes(judge.as_kutjuns))
    transit = max((each[position] for position in (*judge.ins, *judge.outs)), default=np.nan)
    hours = {(yard.parts[index].id, index): value for index, value in zip(yard.connections, each, strict=True)}
    return hours | {(LOAD, -1): load, (FEEDS, -1): feeds, (TRANSIT, -1): transit}
