"""The whole `substation` call is timed, from the layout's name to its ranked cut sets, for one type of breaker.
A bay is one line or transformer; the last case has twenty diameters, and so forty bays. Every criterion is judged in
every pair of conditions. No open peer derives cut sets from a diagram, so there is no baseline.
"""

import unserved
from benchmarks.harness import Row, timed

TITLE = "Substation cut sets"


def measure(layout: str, bays: int, target: str = "") -> Row:
    unserved.substation("ring")
    ours = timed(lambda: unserved.substation(layout, lines=bays // 2, transformers=bays // 2, breakers="sf6"), 3)
    note = f"{len(ours.value.diagram)} parts; {len(ours.value.cut_sets):,} cut sets"
    return Row(f"`{layout}`, {bays} bays", ours, target=target, note=note)


def twenty_bays() -> list[Row]:
    return [measure("breaker_and_a_half", 20, "about 1 s"), measure("double_busbar_bypass", 20)]


def forty_bays() -> Row:
    return measure("breaker_and_a_half", 40)


CASES = (twenty_bays, forty_bays)
