"""The conditions that one failure takes a yard through, with how often each arises and how long it lasts."""

from dataclasses import dataclass, replace
from functools import cache

from unserved.model.switchgear.restoration import restoration
from unserved.model.switchgear.yard import Yard


@dataclass(frozen=True)
class Condition:
    """`mode` is active or passive until the part is isolated, and repair from then on; or stuck, or normal."""

    mode: str = "normal"
    part: int = -1
    rate: float = 0.0  # a year
    duration_h: float = 0.0
    faulted: frozenset[str] = frozenset()
    dead: frozenset[str] = frozenset()
    opened: frozenset[int] = frozenset()
    closed: frozenset[int] = frozenset()
    stuck: frozenset[int] = frozenset()
    switched: bool = False  # whether the operators have had their turn


def conditions(yard: Yard, simple: bool) -> tuple[list[Condition], list[Condition]]:
    """Those that may overlap, starting with normal running, and those with a stuck breaker.

    The simple model has repairs only, with every other switch as normal.
    """
    restored = cache(lambda dead: frozenset() if simple else restoration(yard, dead))
    ordinary, stuck = [Condition()], []
    for index, part in enumerate(yard.parts):
        data, points = part.data, frozenset(part.points)
        if not (data.failure_rate or data.planned_rate):
            continue
        switching_h = 0.0 if simple else min(data.switching_h, data.repair_h)
        dead = yard.isolated_for(part)
        repair = Condition("repair", index, data.failure_rate, data.repair_h - switching_h, dead=dead)
        ordinary.append(replace(repair, closed=restored(dead), switched=not simple))
        if simple:
            continue
        if rate := data.failure_rate * (1 - data.active_share):
            passive = Condition("passive", index, rate, switching_h)
            is_switch = len(part.points) == 2
            ordinary.append(replace(passive, opened=frozenset([index])) if is_switch else replace(passive, dead=points))
        if rate := data.failure_rate * data.active_share:
            active = Condition("active", index, rate, switching_h, faulted=points)
            ordinary.append(active)
            stuck += [
                replace(active, mode="stuck", rate=rate * chance, stuck=frozenset([breaker]))
                for breaker in yard.tripped_by(part)
                if (chance := yard.parts[breaker].data.stuck_probability)
            ]
    return ordinary, stuck
